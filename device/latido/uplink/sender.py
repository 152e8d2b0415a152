"""The thread that keeps the unit connected and empties its outbox."""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from typing import Protocol

import msgspec

from latido.domain.message import Message, Urgency
from latido.uplink.broker import Broker
from latido.uplink.connection import Answered, BrokerError, Connection, Received, Waker
from latido.uplink.discovery import discovery_payload
from latido.uplink.relays import Relays
from latido.uplink.settings import MqttSettings
from latido.uplink.topics import (
    HEARTBEAT,
    HOME_ASSISTANT_STATUS,
    OFFLINE,
    ONLINE,
    Topic,
    discovery_topic,
    heartbeat_topic,
    parse_topic,
)
from latido.uplink.window import REFUSED_RETRY_S, Window

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 5.0
_GOODBYE_S = 1.0
_REMEMBERED = 1000


class MessageStore(Protocol):
    """Where messages wait for the broker. No method may block."""

    def add(self, message: Message) -> None:
        """Keep a message."""

    def remove(self, key: str) -> None:
        """Forget one."""

    def pending(self) -> list[Message]:
        """What is owed, oldest first."""


class Sender:
    """Its public methods are safe to call from any thread, and only `close` blocks."""

    def __init__(
        self,
        settings: MqttSettings,
        unit: str,
        outbox: MessageStore,
        relays: Relays,
        on_command: Callable[[Received], None],
    ) -> None:
        self.delivered: dict[str, None] = {}
        """The ids of the last alarms that the broker has confirmed."""
        self._broker = Broker(settings)
        self._home_assistant = settings.home_assistant
        self._unit = unit
        # Unguessable, since a broker lets any client take over the session of an id that it knows.
        self._client_id = f"latido-{unit}-{secrets.token_hex(6)}"
        self._outbox = outbox
        self._on_command = on_command
        self._offered: dict[str, Message] = {}
        self._disowned: set[str] = set()
        """Refused topics of an id that the unit once had. They are tried again at each start."""
        self._lock = threading.Lock()
        self._accepting = False
        self._relays = relays
        self._close_by = math.inf
        self._waker = Waker()
        self._thread = threading.Thread(target=self._run, name="uplink", daemon=True)

    def start(self) -> None:
        """Begin connecting."""
        self._thread.start()

    def send(self, message: Message) -> None:
        """Send a message that must arrive, however late."""
        self._outbox.add(message)
        self._waker.wake()

    def offer(self, messages: Iterable[Message]) -> None:
        """Send messages not worth keeping on disk. Each replaces a waiting one with its slot."""
        with self._lock:
            for message in messages:
                self._offered[_slot(message)] = message
        self._waker.wake()

    def offered(self) -> list[Message]:
        """The offered messages that are still waiting."""
        with self._lock:
            return list(self._offered.values())

    def is_up(self) -> bool:
        """Whether the broker takes our messages, and every relay that was heard is still there."""
        return self._accepting and all(self._relays.alive().values())

    def close(self, timeout_s: float) -> None:
        """Deliver what can be delivered in time, then say `offline`."""
        self._close_by = time.monotonic() + max(timeout_s - _GOODBYE_S, timeout_s / 2)
        self._waker.wake()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        if not self._thread.is_alive():
            self._waker.close()

    def _run(self) -> None:
        retry_s, told = FIRST_RETRY_S, None
        while True:
            last, began = self._close_by < math.inf, time.monotonic()
            try:
                return self._serve()
            except Exception as error:
                if str(error) != told or self._accepting:
                    log.warning("%s", error, exc_info=not isinstance(error, BrokerError))
                told = str(error)
            finally:
                self._accepting = False
            if last or time.monotonic() > self._close_by:
                return None
            steady = time.monotonic() - began > LONGEST_RETRY_S
            retry_s = FIRST_RETRY_S if steady else min(2 * retry_s, LONGEST_RETRY_S)
            self._rest(retry_s)

    def _rest(self, duration_s: float) -> None:
        """Wait to connect again; less if an alarm comes or the unit is closing."""
        until, owed = time.monotonic() + duration_s, len(self._outbox.pending())
        time.sleep(FIRST_RETRY_S)
        while self._close_by == math.inf and (left_s := until - time.monotonic()) > 0:
            if any(message.raises for message in self._outbox.pending()[owed:]):
                return
            self._waker.sleep(left_s)

    def _serve(self) -> None:
        connection = self._broker.connect(self._client_id, will=self._status(OFFLINE))
        try:
            log.info("connected to the broker at %s", self._broker.endpoint)
            self._greet(connection)
            window = Window()
            while self._fill(connection, window):
                self._listen(connection, window)
            self._say_goodbye(connection)
        finally:
            connection.close(orderly=False)

    def _greet(self, connection: Connection) -> None:
        connection.subscribe({Topic.COMMAND.of(self._unit): 1}, as_published=True)
        # One by one, since a broker may refuse some, and then the others must still hold.
        connection.subscribe({Topic.STATUS.of(self._unit): 0})
        connection.subscribe({Topic.RECEIPT.of(self._unit): 1})
        connection.subscribe({HEARTBEAT: 0})
        connection.subscribe({heartbeat_topic("+"): 0})
        self.offer([self._status(ONLINE)])
        if self._home_assistant:
            connection.subscribe({HOME_ASSISTANT_STATUS: 0})
            self._announce()

    def _fill(self, connection: Connection, window: Window) -> bool:
        """Send what there is room for. False once the unit is closing and can do no more."""
        now = time.monotonic()
        closing = self._close_by < math.inf  # Read first: the last messages come before it is set.
        if window.unanswered_s(now) > self._broker.timeout_s:
            raise BrokerError(f"the broker at {self._broker.endpoint} has stopped answering")
        offered = self.offered()
        first = [message for message in offered if message.urgency is Urgency.LIVE]
        later = [message for message in offered if message.urgency is not Urgency.LIVE]
        owed = [m for m in self._outbox.pending() if m.topic not in self._disowned]
        for message in window.next_to_send([*first, *owed, *later], now):
            window.in_flight[connection.publish(message)] = message, now
        return not closing or (bool(window.in_flight) and now < self._close_by)

    def _listen(self, connection: Connection, window: Window) -> None:
        waiting = window.in_flight or window.refused
        for event in connection.poll(REFUSED_RETRY_S / 4 if waiting else math.inf, self._waker):
            if isinstance(event, Answered):
                self._settle(event, window)
            else:
                self._receive(event)

    def _settle(self, answer: Answered, window: Window) -> None:
        accepted = answer.refusal is None
        known = set(window.refused)
        message = window.settle(answer.mid, accepted=accepted, now=time.monotonic())
        if message is None:
            return
        if not accepted and message.topic not in known:
            log.warning("the broker refuses %s (%s); check its ACL", message.topic, answer.refusal)
        # A broker may well keep units out of Home Assistant's topics; nobody's care hangs on them.
        if accepted or message.topic == discovery_topic(self._unit):
            window.refused.pop(message.topic, None)
            self._forget(message)
        elif (named := parse_topic(message.topic)) and named[0] != self._unit:
            del window.refused[message.topic]
            self._disowned.add(message.topic)
            return
        if message.topic != discovery_topic(self._unit):
            self._accepting = not window.refused

    def _forget(self, message: Message) -> None:
        if message.raises is not None:
            self.delivered[message.raises] = None
            if len(self.delivered) > _REMEMBERED:
                del self.delivered[next(iter(self.delivered))]
        with self._lock:
            if self._offered.get(_slot(message)) is message:
                del self._offered[_slot(message)]
        if not message.retain:
            self._outbox.remove(message.key)

    def _receive(self, received: Received) -> None:
        if received.topic == Topic.COMMAND.of(self._unit):
            self._on_command(received)
        elif received.topic.startswith(HEARTBEAT):
            self._relays.hear_heartbeat(received)
        elif received.topic == Topic.RECEIPT.of(self._unit):
            self._relays.hear_receipt(received)
        elif received.retained:
            return
        elif received.topic == HOME_ASSISTANT_STATUS and received.payload == ONLINE:
            self._announce()
        elif received.topic == Topic.STATUS.of(self._unit) and received.payload == OFFLINE:
            # The last will of a connection from before a power cut, which the broker missed late.
            self.offer([self._status(ONLINE)])

    def _say_goodbye(self, connection: Connection) -> None:
        mid = connection.publish(self._status(OFFLINE))
        deadline = time.monotonic() + _GOODBYE_S
        while (left_s := deadline - time.monotonic()) > 0:
            if Answered(mid, None) in connection.poll(left_s):
                connection.close()
                return

    def _announce(self) -> None:
        payload = msgspec.json.encode(discovery_payload(self._unit))
        self.offer([Message(discovery_topic(self._unit), payload, retain=True)])

    def _status(self, status: bytes) -> Message:
        return Message(Topic.STATUS.of(self._unit), status, Urgency.LIVE, retain=True)


def _slot(message: Message) -> str:
    """Of the retained messages on a topic only the newest matters."""
    return message.topic if message.retain else message.key
