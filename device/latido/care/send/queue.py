"""The queue of notices. Each is tried until it is through, and no route holds up another."""

import heapq
import itertools
import logging
import queue
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from latido.care.address.directory import Directory
from latido.care.notice import Notice, NoticeKind
from latido.care.send.lanes import Lane, Lanes
from latido.care.send.senders import Senders
from latido.care.send.services import is_email, scheme, takes_attachments
from latido.care.send.wording import OutgoingNotice
from latido.care.settings import Category, Contact, StudyKey
from latido.care.store import RecordTable, RelayStore
from latido.care.view import StudyView

log = logging.getLogger(__name__)

LONGEST_RETRY_S = 60.0
REPORTED_AT_FAILURE = 7
"""About a minute of trying."""
ATTACHMENT_TRIES = 30
"""Words are tried for ever; a file may simply be more than the service takes."""


class QueuedNotice(Struct, frozen=True):
    """A notice for one of a contact's addresses. The URL is looked up at each try."""

    notice: Notice
    contact: str
    address: int


@dataclass(frozen=True, slots=True)
class QueueHooks:
    """What the queue asks of the rest of the relay."""

    deliver: Callable[[OutgoingNotice], bool]
    """Runs in a thread of its own."""
    wake: Callable[[], None]
    view: Callable[[StudyKey], StudyView]
    link: Callable[[Notice, Contact], str | None]
    tried: Callable[[Notice, str, int, bool], None]
    """A test alarm, the contact's name, the number of the address, and whether it took it."""


_Sequence = tuple[str, int, tuple[str, str]]
"""A contact, one of their addresses, and a subject."""


@dataclass(slots=True)
class _Waiting:
    delivery: QueuedNotice
    released: bool = False
    """Whether no words on its subject are ahead of it any more."""
    failures: int = 0

    @property
    def sequence(self) -> _Sequence:
        return self.delivery.contact, self.delivery.address, self.delivery.notice.subject


class DeliveryQueue:
    """For the relay's one thread; each send has another thread to itself."""

    def __init__(self, store: RelayStore, directory: Directory, hooks: QueueHooks) -> None:
        self._store = store
        self._directory = directory
        self._hooks = hooks
        self._waiting: dict[str, _Waiting] = {}
        self._sequences: dict[_Sequence, list[str]] = {}
        self._due: list[tuple[float, int, str]] = []
        """A heap of those released, by the time of their next try and then in order."""
        self._order = itertools.count()
        self._lanes = Lanes()
        self._senders = Senders()
        self._results: queue.SimpleQueue[tuple[str, Lane, bool]] = queue.SimpleQueue()
        self._reported: set[str] = set()
        for key, delivery in store.load(RecordTable.DELIVERY, QueuedNotice).items():
            self._add(key, delivery)

    @property
    def sending(self) -> bool:
        """Whether any notice is on its way."""
        return self._lanes.in_use

    @property
    def is_backed_up(self) -> bool:
        """Whether notices that are due stand in line behind others."""
        return self._lanes.has_line

    def post(self, notice: Notice, contacts: Iterable[Contact]) -> None:
        """Queue a notice for every address of these contacts that can take it."""
        for contact in contacts:
            for address, url in enumerate(contact.notify):
                if self._suits(notice, contact, address, url):
                    key = secrets.token_hex(8)
                    delivery = QueuedNotice(notice, contact.name, address)
                    self._store.put(RecordTable.DELIVERY, key, delivery)
                    self._add(key, delivery)

    def wait(self, timeout_s: float) -> None:
        """Wait a little for a send to end."""
        with suppress(queue.Empty):
            self._results.put(self._results.get(timeout=timeout_s))

    def collect(self, now: float) -> None:
        """Take note of the sends that have ended."""
        while not self._results.empty():
            key, lane, done = self._results.get()
            delivery = self._waiting[key].delivery
            self._lanes.free(lane)
            self._senders.note_end()
            if delivery.notice.is_test:
                self._hooks.tried(delivery.notice, delivery.contact, delivery.address, done)
            if done:
                log.info("sent %s", _describe(delivery, lane.url))
                self._reported.discard(lane.url)
                self._forget(key)
            else:
                self._failed(key, lane.url, now)

    def dispatch(self, now: float) -> bool:
        """Start what is due and has room, the urgent first. Say whether anything was started."""
        while self._due and self._due[0][0] <= now:
            key = heapq.heappop(self._due)[2]
            if found := self._look_up(key):
                notice = self._waiting[key].delivery.notice
                self._lanes.add(key, Lane(found[1], notice.is_attachment), urgent=notice.is_urgent)
        taken = self._lanes.take()
        for key, lane in taken:
            self._start(key, lane)
        self._senders.dismiss_idle()
        return bool(taken)

    def _add(self, key: str, delivery: QueuedNotice) -> None:
        waiting = self._waiting[key] = _Waiting(delivery)
        self._sequences.setdefault(waiting.sequence, []).append(key)
        self._release(waiting.sequence)

    def _release(self, sequence: _Sequence) -> None:
        """Words go one at a time and in order. A file follows its words, and holds up nothing."""
        for key in self._sequences[sequence]:
            waiting = self._waiting[key]
            if not waiting.released:
                waiting.released = True
                self._try_at(key, 0.0)
            if not waiting.delivery.notice.is_attachment:
                return

    def _try_at(self, key: str, time: float) -> None:
        heapq.heappush(self._due, (time, next(self._order), key))

    def _suits(self, notice: Notice, contact: Contact, address: int, url: str) -> bool:
        if notice.about is NoticeKind.REMINDER:
            # Reminders must not pile up behind a service that is down.
            ahead = self._sequences.get((contact.name, address, notice.subject), ())
            return not any(self._waiting[key].delivery.notice.is_urgent for key in ahead)
        if notice.about is NoticeKind.VIEWER:
            return is_email(url)
        return notice.about is not NoticeKind.PICTURE or bool(takes_attachments(url))

    def _look_up(self, key: str) -> tuple[Contact, str] | None:
        """The contact and the URL as they now stand. A notice for one who has gone is dropped."""
        delivery = self._waiting[key].delivery
        contact = self._directory.find(delivery.notice.key, delivery.contact)
        if contact is None or delivery.address >= len(contact.notify):
            log.warning("dropped %s: no longer a contact", _describe(delivery, "removed"))
            self._forget(key)
            return None
        return contact, contact.notify[delivery.address]

    def _start(self, key: str, lane: Lane) -> None:
        found = self._look_up(key)
        if found is None or found[1] != lane.url:  # The contacts changed while it stood in line.
            self._lanes.free(lane)
            if found is not None:
                self._try_at(key, 0.0)
            self._hooks.wake()
            return
        outgoing = self._pack(self._waiting[key].delivery.notice, *found)
        self._senders.start(partial(self._send, key, lane, outgoing))

    def _pack(self, notice: Notice, contact: Contact, url: str) -> OutgoingNotice:
        attach = notice.ecg if takes_attachments(url) else None
        return OutgoingNotice(
            url,
            notice,
            contact.name,
            self._directory.study(notice.key),
            self._hooks.view(notice.key),
            self._directory.language(contact),
            self._directory.zone(contact),
            self._hooks.link(notice, contact),
            self._store.get(RecordTable.ECG, attach, bytes) if attach else None,
        )

    def _send(self, key: str, lane: Lane, outgoing: OutgoingNotice) -> None:
        try:
            done = self._hooks.deliver(outgoing)
        except Exception as error:
            log.error("sending failed with %s", type(error).__name__)  # Its text may hold the URL.
            done = False
        self._results.put((key, lane, done))
        self._hooks.wake()

    def _failed(self, key: str, url: str, now: float) -> None:
        waiting = self._waiting[key]
        delivery, notice = waiting.delivery, waiting.delivery.notice
        retry_s = min(2.0 ** min(waiting.failures, 16), LONGEST_RETRY_S)
        waiting.failures += 1
        log.warning("could not send %s (try %d)", _describe(delivery, url), waiting.failures)
        if notice.is_attachment and waiting.failures >= ATTACHMENT_TRIES:
            self._forget(key)
            return
        self._try_at(key, now + retry_s)
        if notice.is_attachment:
            return
        if notice.ecg is not None:
            # The picture may be what the service refuses.
            waiting.delivery = replace(delivery, notice=replace(notice, ecg=None))
        elif waiting.failures >= REPORTED_AT_FAILURE and url not in self._reported:
            self._reported.add(url)
            route = f"{delivery.contact} ({scheme(url)})"
            technicians = self._directory.recipients(notice.key, Category.RELAY)
            self.post(
                Notice(NoticeKind.UNDELIVERED, notice.unit, notice.study, detail=route),
                [contact for contact in technicians if contact.notify != (url,)],
            )

    def _forget(self, key: str) -> None:
        sequence = self._waiting.pop(key).sequence
        self._store.drop(RecordTable.DELIVERY, key)
        self._sequences[sequence].remove(key)
        self._release(sequence)
        if not self._sequences[sequence]:
            del self._sequences[sequence]


def _describe(delivery: QueuedNotice, url: str) -> str:
    notice = delivery.notice
    unit = f" of unit {notice.unit}" if notice.unit else ""
    return f"{notice.about}{unit} to {delivery.contact} ({scheme(url)})"
