"""One connection to the broker, driven by the one thread that owns it.

paho's callbacks only fill a list that `poll` hands over, so no fault of ours can end its loop.
Each connection has a new paho client, whose own queue would resend in the wrong order.
"""

import select
import socket
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from latido.domain.message import Message

KEEPALIVE_S = 30
_READS_PER_POLL = 25


class BrokerError(Exception):
    """The broker cannot be reached, or has been lost. The message names the cause and the fix."""


@dataclass(frozen=True, slots=True)
class Received:
    """A message from the broker."""

    topic: str
    payload: bytes
    retained: bool = False
    mid: int = 0
    qos: int = 0


@dataclass(frozen=True, slots=True)
class Answered:
    """The broker's answer to a publish or a subscription."""

    mid: int
    refusal: str | None


class Waker:
    """Lets another thread, or a signal handler, end a `poll` or a `sleep`."""

    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)

    def fileno(self) -> int:
        """What to wait on."""
        return self._reader.fileno()

    def wake(self) -> None:
        """End the present wait, or the next."""
        with suppress(OSError):
            self._writer.send(b"!")

    def sleep(self, timeout_s: float) -> None:
        """Wait to be woken."""
        if select.select([self], [], [], max(timeout_s, 0))[0]:
            self._reader.recv(4096)

    def close(self) -> None:
        """Free its sockets."""
        self._reader.close()
        self._writer.close()


class Connection:
    """Made by `Broker.connect`. Any method but `close` may raise `BrokerError`."""

    def __init__(self, client: paho.Client) -> None:
        self.v5 = client.protocol == MQTTProtocolVersion.MQTTv5
        self._client = client
        self._events: list[Received | Answered] = []
        self._login_answer: ReasonCode | None = None
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.on_publish = lambda _client, _data, mid, code, _: self._on_answer(mid, [code])
        client.on_subscribe = lambda _client, _data, mid, codes, _: self._on_answer(mid, codes)

    def login_answer(self, timeout_s: float) -> ReasonCode | None:
        """The broker's answer to the login; None if it gave none in time, or hung up."""
        deadline = time.monotonic() + timeout_s
        with suppress(BrokerError):
            while self._login_answer is None and (left_s := deadline - time.monotonic()) > 0:
                self._exchange(left_s, None)
        return self._login_answer

    def publish(self, message: Message, expiry_s: int | None = None) -> int:
        """Send at QoS 1. An `Answered` with the number returned follows."""
        properties = None
        if expiry_s is not None and self.v5:
            properties = packet_properties(PacketTypes.PUBLISH, MessageExpiryInterval=expiry_s)
        return self._client.publish(
            message.topic, message.payload, 1, message.retain, properties
        ).mid

    def subscribe(self, qos: Mapping[str, int], *, as_published: bool = False) -> int | None:
        """With `as_published`, a message is marked as retained even if it comes straight away."""
        filters: list[tuple[str, Any]] = [
            (topic, SubscribeOptions(level, retainAsPublished=as_published) if self.v5 else level)
            for topic, level in qos.items()
        ]
        return self._client.subscribe(filters)[1]

    def acknowledge(self, message: Received) -> None:
        """In a persistent session, tell the broker that it may forget a message."""
        self._client.ack(message.mid, message.qos)

    def poll(self, timeout_s: float, waker: Waker | None = None) -> list[Received | Answered]:
        """What the broker has sent, waiting for it if there is nothing yet."""
        try:
            self._exchange(0 if self._events else min(timeout_s, KEEPALIVE_S / 4), waker)
        except BrokerError:
            if not self._events:
                raise
        events, self._events = self._events, []
        return events

    def close(self, *, orderly: bool = True) -> None:
        """Hang up. Unless it is orderly, the broker publishes the last will."""
        if orderly:
            self._client.disconnect()
        if (channel := self._client.socket()) is not None:
            channel.close()

    def _exchange(self, timeout_s: float, waker: Waker | None) -> None:
        client = self._client
        for _ in range(_READS_PER_POLL):
            if (channel := client.socket()) is None:
                break
            buffered = isinstance(channel, ssl.SSLSocket) and channel.pending() > 0
            watched: list[Any] = [channel, waker] if waker else [channel]
            readable, writable, _ = select.select(
                watched,
                [channel] if client.want_write() else [],
                [],
                0 if buffered else max(timeout_s, 0),
            )
            if waker in readable and waker is not None:
                waker.sleep(0)
            if writable:
                client.loop_write()
            if not (buffered or channel in readable):
                break
            client.loop_read()
            timeout_s = 0
        client.loop_misc()
        if client.socket() is None:
            raise BrokerError("the broker closed the connection")

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        self._login_answer = code

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        payload = bytes(message.payload)
        self._events.append(
            Received(message.topic, payload, message.retain, message.mid, message.qos)
        )

    def _on_answer(self, mid: int, codes: list[ReasonCode]) -> None:
        refusal = next((str(code) for code in codes if code.is_failure), None)
        self._events.append(Answered(mid, refusal))


def packet_properties(packet: int, **values: int) -> Properties:
    """MQTT 5 properties for one kind of packet."""
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties
