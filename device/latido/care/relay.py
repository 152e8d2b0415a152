"""`latido relay`: one loop that listens, decides, commits, confirms and only then sends."""

import hashlib
import logging
import secrets
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from latido.care.address.links import Links, read_secret
from latido.care.address.sources import ContactSources
from latido.care.answer.feed import PageAccess, PageAnswer
from latido.care.answer.page_process import PageProcess
from latido.care.decide.context import RelayContext
from latido.care.notice import Notice, NoticeKind
from latido.care.receive.router import SUBSCRIPTIONS, Router
from latido.care.receive.subscription import Subscription
from latido.care.send import services
from latido.care.send.queue import DeliveryQueue, QueueHooks
from latido.care.send.wording import OutgoingNotice
from latido.care.settings import NO_STUDY, Category, Contact, Staff
from latido.care.store import RelayStore
from latido.domain.errors import RefusedError
from latido.domain.message import Message
from latido.service import notify
from latido.uplink.broker import Broker
from latido.uplink.payloads import HeartbeatPayload, encode
from latido.uplink.topics import HEARTBEAT, heartbeat_topic

log = logging.getLogger(__name__)

TICK_S = 0.5
HEARTBEAT_S = 10.0
HEARTBEAT_KEPT_S = 3600
"""A unit that restarts within this long of the last beat, as for a new battery, still misses it."""
_PRUNE_S = 3600.0
_FAULT_REPORT_S = 6 * 3600.0
_PAGE_FAILURES = 3
_LAST_SENDS_S = 5.0
_BACKLOG = 20
_GIVE_WAY_S = 0.1
_ABOUT_NO_PAGE = (NoticeKind.UNMATCHED, NoticeKind.FINISHED)


class Relay:
    """Joins the five steps. `deliver` hands a notice to its service."""

    def __init__(
        self,
        sources: ContactSources,
        deliver: Callable[[OutgoingNotice], bool] = services.deliver,
    ) -> None:
        self._sources, directory = sources, sources.directory
        broker, web = Broker(directory.config.mqtt), directory.config.web
        self._store = store = RelayStore(sources.folder)
        self._subscription = Subscription(broker, store.client_id, SUBSCRIPTIONS, persistent=True)
        wake = self._subscription.wake
        self._name = directory.settings.name or _public_name(store.client_id)
        self._base_url = web.base_url or ""
        self._secret = _link_secret(sources.folder) if self._base_url else b""
        self.links = Links(self._secret, self._base_url, directory) if self._base_url else None
        self._pages = PageProcess(web.address, wake) if self._base_url else None
        self._context = RelayContext(
            store, directory, lambda *notice: self._queue.post(*notice), self._subscription.publish
        )
        self._router = router = Router(self._context, self._name)
        hooks = QueueHooks(deliver, wake, router.view, self._link, router.receipts.sent)
        self._queue: DeliveryQueue = DeliveryQueue(store, directory, hooks)
        self._stopping = False
        self._next_tick = self._next_beat = self._next_prune = 0.0
        self._next_report: dict[NoticeKind, float] = {}

    @property
    def is_following(self) -> bool:
        """Whether it has the broker."""
        return self._subscription.fault is None

    def run(self) -> None:
        """Work until `stop`. It is ready without the broker, whose absence it must report."""
        notify("READY=1")
        try:
            self._reload(self._sources.reload_register)
            if self._pages is not None:
                self._admit_visitors()
                self._update_pages(tick=True)
                self._pages.start()
            while not self._stopping:
                self._step()
            notify("STOPPING=1")
            self._finish_sending()
        finally:
            if self._pages is not None:
                self._pages.close()
            self._subscription.close()
            self._store.close()

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True
        self._subscription.wake()

    def _step(self) -> None:
        messages = self._subscription.poll(self._next_tick - time.monotonic())
        now = time.monotonic()
        self._reload(self._sources.reload_register)
        # What is already on disk need not wait for this step's commit.
        self._queue.collect(now)
        started = self._queue.dispatch(now)
        for received in messages:
            self._router.receive(received, now)
        for request in (requests := self._pages.requests() if self._pages else []):
            if isinstance(request, PageAnswer):
                self._router.answer(request.key, request.name, request.alarm_ids, now)
            else:
                self._router.excerpts.fetch_for_page(request.key, now)
        if tick := now >= self._next_tick:
            self._tick(now)
        if self._queue.is_backed_up and not (messages or requests or tick):
            # Only sends have ended. A commit after each would hold the line to the disk's pace.
            return
        if self._store.commit():
            self._subscription.confirm()
        else:
            self._report(NoticeKind.BAD_DISK, self._store.fault or "", now)
        self._update_pages(tick=tick)
        if (self._queue.dispatch(now) or started) and len(messages) >= _BACKLOG:
            # Working through a backlog of states, this thread would starve those that send.
            self._queue.wait(_GIVE_WAY_S)

    def _tick(self, now: float) -> None:
        self._next_tick = now + TICK_S
        self._reload(self._sources.reload_file)
        self._router.tick(now, self._subscription.fault)
        notify("WATCHDOG=1")
        if not self.is_following:
            self._next_beat = now
        elif now >= self._next_beat:
            self._next_beat = now + HEARTBEAT_S
            self._beat()
        if self._pages is not None and self._pages.failures >= _PAGE_FAILURES:
            self._report(NoticeKind.BAD_PAGES, self._pages.fault, now)
        if now >= self._next_prune:
            self._next_prune = now + _PRUNE_S
            self._router.prune()
            self._store.prune()

    def _beat(self) -> None:
        beat = HeartbeatPayload(time=datetime.now(UTC), interval_s=HEARTBEAT_S, relay=self._name)
        for topic in (heartbeat_topic(self._name), HEARTBEAT):
            self._subscription.publish(Message(topic, encode(beat), retain=True), HEARTBEAT_KEPT_S)

    def _reload(self, reload: Callable[[], bool]) -> None:
        try:
            if reload():
                self._admit_visitors()
        except RefusedError as error:
            log.error("%s", error)
            self._context.tell(Notice(NoticeKind.BAD_CONFIG, detail=str(error)), Category.RELAY)

    def _report(self, kind: NoticeKind, fault: str, now: float) -> None:
        """Tell technicians of a lasting fault, a few times a day."""
        if now >= self._next_report.get(kind, now):
            self._next_report[kind] = now + _FAULT_REPORT_S
            self._context.tell(Notice(kind, detail=fault), Category.RELAY)

    def _link(self, notice: Notice, contact: Contact) -> str | None:
        """Staff get the board where the study has no page."""
        if self.links is None:
            return None
        no_page = not notice.unit or notice.about in _ABOUT_NO_PAGE
        if isinstance(contact, Staff) and no_page and not self._router.view(notice.key).waiting:
            return self.links.url(NO_STUDY, contact)
        return self.links.url(notice.key, contact)

    def _admit_visitors(self) -> None:
        if self._pages is not None:
            directory, folder = self._sources.directory, str(self._sources.folder)
            self._pages.admit(
                PageAccess(
                    directory.config, directory.register, self._secret, self._base_url, folder
                )
            )

    def _update_pages(self, *, tick: bool) -> None:
        """It follows the commit, so that a page shows no answer that a power cut could undo."""
        changed, histories = self._context.changed, self._router.histories
        if self._pages is not None and (tick or changed or histories.changed):
            self._pages.show(
                {key: self._router.view(key) for key in changed},
                {key: histories.by_study.get(key) for key in histories.changed},
                has_broker=self.is_following,
            )
        changed.clear()
        histories.changed.clear()

    def _finish_sending(self) -> None:
        """A send that ends unrecorded would be repeated at the next start."""
        deadline = time.monotonic() + _LAST_SENDS_S
        while self._queue.sending and time.monotonic() < deadline:
            self._queue.wait(_GIVE_WAY_S)
            self._queue.collect(time.monotonic())


def _link_secret(folder: Path) -> bytes:
    """A full disk must not keep the relay from starting."""
    try:
        return read_secret(folder)
    except RefusedError as error:
        log.error("%s; links will last only until the relay stops", error)
        return secrets.token_bytes()


def _public_name(client_id: str) -> str:
    """The same at each start, and no clue to the secret id."""
    return f"relay-{hashlib.sha256(client_id.encode()).hexdigest()[:8]}"
