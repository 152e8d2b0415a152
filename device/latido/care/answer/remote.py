"""Commands from a terminal that wait to see what the relay made of them."""

import time
from datetime import UTC, datetime
from pathlib import Path

from latido.care.decide.receipts import TriedAlarm
from latido.care.store import RecordTable, is_in_use, read_record
from latido.domain.errors import RefusedError
from latido.domain.receipt import Delivery
from latido.uplink.connection import Answered, Connection
from latido.uplink.one_shot import ask, command_message, refused_topic, visit
from latido.uplink.payloads import ReplyPayload, Request, decode
from latido.uplink.settings import BrokerSettings
from latido.uplink.topics import Topic

_UNIT_GRACE_S = 3.0
"""How much longer the unit has to answer, once the relay has."""
_LOOK_S = 0.2


def acknowledge(settings: BrokerSettings, unit: str, by: str) -> str:
    """Acknowledge a unit's alarms. It is done if either the unit or the relay takes it."""
    with visit(settings) as connection:
        reply, relay_took_it = _send_and_listen(connection, unit, by, settings.timeout_s)
    if reply is not None and reply.ok:
        return reply.message
    outcome = f"refused: {reply.message}" if reply else "is out of reach"
    if relay_took_it:
        return f"The relay has acknowledged it, and the reminders stop. Unit {unit} {outcome}"
    if reply is not None:
        raise RefusedError(f"unit {unit} {outcome}")
    raise RefusedError(
        f"unit {unit} did not answer, and no relay took it; see how it stands with latido watch"
    )


def _send_and_listen(
    connection: Connection, unit: str, by: str, timeout_s: float
) -> tuple[ReplyPayload | None, bool]:
    """The relay shows that it has taken the command by erasing its list of what waits."""
    command_id, message = command_message(unit, Request.ACKNOWLEDGE, by=by)
    connection.subscribe({Topic.REPLY.of(unit): 1, Topic.ESCALATION.of(unit): 1})
    sent = connection.publish(message)
    deadline, reply, taken = time.monotonic() + timeout_s, None, False
    while (left_s := deadline - time.monotonic()) > 0 and not (reply and (reply.ok or taken)):
        for event in connection.poll(left_s):
            if isinstance(event, Answered):
                if event.mid == sent and event.refusal:
                    raise refused_topic(message.topic, event)
                continue
            answer = decode(event.payload, ReplyPayload)
            if event.topic == Topic.ESCALATION.of(unit) and not event.payload:
                taken = True
            elif answer is not None and answer.id == command_id:
                reply = answer
            else:
                continue
            deadline = min(deadline, time.monotonic() + _UNIT_GRACE_S)
    return reply, taken


def run_test(
    settings: BrokerSettings,
    folder: Path,
    unit: str,
    *,
    wait_s: float,
    alarm_id: str | None,
    answerable: bool,
) -> TriedAlarm:
    """Raise a test alarm, unless one is named, and wait for the relay's record of it to fill."""
    if not is_in_use(folder):
        raise RefusedError(f"no relay is running on {folder}; start it, or check --data")
    began = datetime.now(UTC)
    if alarm_id is None:
        ask(settings, unit, Request.TEST_ALARM)
    asked, test = time.monotonic(), None
    while time.monotonic() - asked < (wait_s if test else max(wait_s, settings.timeout_s)):
        found = read_record(folder, RecordTable.TEST, unit, TriedAlarm)
        if found and (found.alarm.id == alarm_id if alarm_id else found.heard >= began):
            test = found
            if _is_complete(test, answerable):
                break
        time.sleep(_LOOK_S)
    if test is None:
        raise RefusedError(
            f"the relay has seen no such test alarm of unit {unit}; check its log and the ACL"
        )
    return test


def _is_complete(test: TriedAlarm, answerable: bool) -> bool:
    tried = all(contact.receipt.delivery is not Delivery.PENDING for contact in test.contacts)
    awaited = [
        contact
        for contact in test.contacts
        if answerable and not contact.staff and Delivery.DELIVERED in contact.addresses
    ]
    return tried and all(contact.answered for contact in awaited)
