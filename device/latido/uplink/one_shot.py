"""Short visits to the broker: a check, a clean-up, one command. Each refuses with cause and fix."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from latido.domain.errors import RefusedError
from latido.domain.message import Message
from latido.uplink.broker import Broker
from latido.uplink.connection import Answered, BrokerError, Connection, Received
from latido.uplink.ecg import Parts
from latido.uplink.payloads import CommandPayload, Payload, ReplyPayload, Request, decode, encode
from latido.uplink.settings import BrokerSettings
from latido.uplink.topics import Topic, discovery_topic


def round_trip(settings: BrokerSettings, unit: str) -> float:
    """The seconds that a message takes to come back. A running unit is not disturbed."""
    probe = Message(Topic.PROBE.of(unit), encode(Payload(unit=unit, time=datetime.now(UTC))))
    with visit(settings) as connection:
        connection.subscribe({probe.topic: 1})
        began = time.monotonic()
        for received in _publish(connection, probe, settings.timeout_s):
            if received.payload == probe.payload:
                return time.monotonic() - began
    raise RefusedError(f"{probe.topic} did not come back; let this user read it in the ACL")


def clear_retained(settings: BrokerSettings, unit: str) -> None:
    """Erase what the broker keeps about a unit. Stop the unit first, or it publishes again."""
    needed = [Topic.STATE.of(unit), Topic.STATUS.of(unit)]
    # A broker that will not let the unit write these holds nothing of the unit's there.
    optional = [Topic.ESCALATION.of(unit), Topic.COMMAND.of(unit), discovery_topic(unit)]
    with visit(settings) as connection:
        waiting = {connection.publish(Message(t, b"", retain=True)): t for t in needed + optional}
        for event in _events(connection, settings.timeout_s):
            if isinstance(event, Answered) and (topic := waiting.pop(event.mid, None)):
                if event.refusal and topic in needed:
                    raise refused_topic(topic, event)
                if not waiting:
                    return
    raise RefusedError("the broker did not confirm the erasure; try again")


def command_message(unit: str, request: Request, **details: Any) -> tuple[str, Message]:
    """A new command's id, and the message that carries it."""
    command = CommandPayload(
        id=secrets.token_hex(8), command=request, time=datetime.now(UTC), unit=unit, **details
    )
    return command.id, Message(Topic.COMMAND.of(unit), encode(command))


def ask(
    settings: BrokerSettings, unit: str, request: Request, **details: Any
) -> tuple[str, bytes | None]:
    """Send a command, and give the unit's answer with the packed excerpt, if there is one."""
    command_id, message = command_message(unit, request, **details)
    parts = Parts()
    with visit(settings) as connection:
        connection.subscribe({Topic.REPLY.of(unit): 1})
        for received in _publish(connection, message, settings.timeout_s):
            reply = decode(received.payload, ReplyPayload)
            if reply is None or reply.id != command_id:
                continue
            if not reply.ok:
                raise RefusedError(f"unit {unit} refused: {reply.message}")
            packed = parts.add(reply)
            if packed is not None or reply.data is None:
                return reply.message, packed
    raise RefusedError(f"unit {unit} did not answer; see whether it is online with latido watch")


@contextmanager
def visit(settings: BrokerSettings) -> Iterator[Connection]:
    """A connection for one `with` block, in which a lost broker becomes a refusal."""
    try:
        connection = Broker(settings).connect(f"latido-{secrets.token_hex(8)}")
        try:
            yield connection
        finally:
            connection.close()
    except BrokerError as error:
        raise RefusedError(str(error)) from None


def _publish(connection: Connection, message: Message, timeout_s: float) -> Iterator[Received]:
    """Publish, and give whatever arrives afterwards."""
    mid = connection.publish(message)
    for event in _events(connection, timeout_s):
        if isinstance(event, Received):
            yield event
        elif event.mid == mid and event.refusal:
            raise refused_topic(message.topic, event)


def _events(connection: Connection, timeout_s: float) -> Iterator[Received | Answered]:
    """Everything from the broker, until it has been quiet for that long."""
    deadline = time.monotonic() + timeout_s
    while (left_s := deadline - time.monotonic()) > 0:
        for event in connection.poll(left_s):
            yield event
            deadline = time.monotonic() + timeout_s


def refused_topic(topic: str, answer: Answered) -> RefusedError:
    """The error for a message that the broker would not take."""
    return RefusedError(
        f"the broker refused {topic} ({answer.refusal}); "
        "check the unit's id, and that the ACL lets this user write there"
    )
