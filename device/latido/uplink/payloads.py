"""Every MQTT payload, for the unit, the relay and the ward board alike; see docs/mqtt.md.

Senders fill in every field. Readers need only those without a default, and `decode` passes over
any other that it cannot use: an odd detail must never cost an alarm.
"""

from datetime import UTC, datetime
from enum import StrEnum
from functools import cache
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from latido.domain.alarm import Alarm, AlarmState, Ending, Priority
from latido.domain.beat import Beat
from latido.domain.conditions import AlarmKind
from latido.domain.episode import Detail, Episode, Unreadable
from latido.domain.measurement import Measurement
from latido.domain.patient import Symptom, SymptomKind
from latido.domain.receipt import ContactReceipt
from latido.domain.state import Phase, Shutdown

SCHEMA = 1
MAX_PAYLOAD_BYTES = 1_000_000
MAX_BY_LENGTH = 80
"""Of the name of whoever acknowledges."""
_KINDS = {kind.value: kind for kind in AlarmKind}

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Text = Annotated[str, Meta(max_length=2000)]
Figure = Annotated[float, Meta(ge=0, le=1e9)]
Countdown = Annotated[int, Meta(ge=-1_000_000_000, le=1_000_000_000)]


class Payload(Struct, frozen=True, kw_only=True):
    """What every message about a unit carries. Trust the topic for the unit: ACLs guard that."""

    schema: int = SCHEMA
    unit: Text = ""
    study: Text = ""
    time: datetime | None = None
    """When it happened, which after an outage is long before it arrives."""
    clock_certain: bool = True
    run: Text = ""
    """The id of the unit's process that made it; empty from the first release."""


class AlarmPayload(Payload, frozen=True, kw_only=True):
    """`alarm`: one change in an alarm. `kind` is an `AlarmKind`, or one from a later release."""

    id: Name
    kind: Name
    priority: Priority
    state: AlarmState
    onset: datetime | None = None
    raised: datetime | None = None
    ended: datetime | None = None
    ending: Ending | None = None
    acknowledged: datetime | None = None
    acknowledged_by: Text | None = None
    count: Annotated[int, Meta(ge=1, le=1_000_000_000)] = 1
    rate_bpm: Figure | None = None
    reason: Unreadable | None = None
    detail: Detail | None = None
    pause_s: Figure | None = None
    """Of an asystole after which the heart has started again: how long it stood still."""
    replaces: Name | None = None
    condition: Text = ""
    sentence: Text = ""

    @property
    def known_kind(self) -> AlarmKind | None:
        """Its kind, if this release has heard of it."""
        return _KINDS.get(self.kind)

    @property
    def is_technical(self) -> bool:
        """Whether it concerns the unit rather than the heart."""
        return self.known_kind is not None and self.known_kind.technical

    @property
    def is_over(self) -> bool:
        """Whether its condition has ended."""
        return self.state is AlarmState.CLEARED or self.ended is not None

    @property
    def is_acknowledged(self) -> bool:
        """Whether a caregiver has seen it."""
        return self.state is AlarmState.ACKNOWLEDGED or self.acknowledged is not None


class StatePayload(Payload, frozen=True, kw_only=True):
    """`state`: how the unit stands."""

    phase: Phase = Phase.RECORDING
    pause_left_s: Countdown | None = None
    outing_left_s: Countdown | None = None
    shutdown: Shutdown | None = None
    patient: Text | None = None
    heart_rate_bpm: int | None = None
    rhythm: Text = "unknown"
    signal: Text = "unknown"
    battery_pct: int | None = None
    storage_ok: bool = True
    failed_parts: tuple[Text, ...] = ()
    patient_ok: datetime | None = None
    """When the wearer said "I'm OK", unless a heart alarm or an urgent symptom has come since."""
    running_s: Figure | None = None
    monitored_s: Figure | None = None
    """How much signal this run has analysed; None from the first release."""
    time_zone: Text | None = None
    language: Text | None = None
    alarms: tuple[AlarmPayload, ...] = ()


class RatePayload(Struct, frozen=True):
    """The heart rate in a summary."""

    mean_bpm: float
    min_bpm: float
    min_time: datetime
    max_bpm: float
    max_time: datetime


class PotassiumPayload(Struct, frozen=True):
    """The potassium in a summary. Only a calibrated unit gives it."""

    index: float
    mmol_l: float | None
    level: str | None
    extrapolated: bool
    experimental: bool = True


class SummaryPayload(Payload, frozen=True, kw_only=True):
    """`summary`: the figures of one clock hour, or of a part of one."""

    id: Name
    start: datetime
    end: datetime
    readable_s: float
    beats: dict[str, int]
    heart_rate: RatePayload | None
    ventricular: dict[str, int]
    supraventricular: dict[str, int]
    episodes: dict[str, int]
    af_burden_pct: float | None
    longest_pause_s: float | None
    intervals: dict[str, float | None] | None
    hrv: dict[str, float | None] | None
    potassium: PotassiumPayload | None
    af_flutter_burden_pct: float | None = None


class SymptomPayload(Payload, frozen=True, kw_only=True):
    """`symptom`: an entry in the diary."""

    id: Name
    kind: SymptomKind = SymptomKind.OTHER
    text: Text = ""
    urgent: bool = False


class EcgPayload(Payload, frozen=True, kw_only=True):
    """`strip/<id>`, and an excerpt once put together. Times in lists are seconds from `start`."""

    id: Name
    start: datetime | None = None
    origin_s: float = 0.0
    """How far into the study it starts."""
    time_zone: Text | None = None
    patient: Text | None = None
    pacemaker: bool = False
    lead: Text = "ECG"
    rate_hz: Annotated[float, Meta(ge=1, le=2000)]
    band_hz: tuple[float, float] | None = None
    limits_uv: tuple[float, float] | None = None
    beats: tuple[Beat, ...] = ()
    episodes: tuple[Episode, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    symptoms: tuple[Symptom, ...] = ()
    measurements: tuple[Measurement, ...] = ()
    blocked_p_waves: tuple[float, ...] = ()
    exact: dict[str, msgspec.Raw] = msgspec.field(default_factory=dict)
    """Those of the lists above in which a name had to be changed or left out, as they really are.

    The first release drops a whole strip for one name that it does not know.
    """
    samples_uv: msgspec.Raw
    """A list of integers, and null in a gap. Left as text: an hour of them would take 50 MB."""


class Request(StrEnum):
    """What may be asked over MQTT. None of it can stop the monitoring."""

    ACKNOWLEDGE = "acknowledge"
    SYMPTOM = "symptom"
    STRIP = "strip"
    EXCERPT = "excerpt"
    TEST_ALARM = "test_alarm"


class CommandPayload(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """`command`: read strictly, since a misspelt `alarm_id` would acknowledge every alarm."""

    id: Name
    command: Request
    time: Annotated[datetime, Meta(tz=True)]
    schema: Annotated[int, Meta(ge=1, le=SCHEMA)] = SCHEMA
    unit: Text = ""
    study: Text = ""
    by: Annotated[str, Meta(min_length=1, max_length=MAX_BY_LENGTH)] = "a caregiver"
    alarm_id: Name | None = None
    kind: SymptomKind = SymptomKind.OTHER
    text: Text = ""
    duration_s: Annotated[float, Meta(ge=1)] | None = None
    until: Annotated[datetime, Meta(tz=True)] | None = None


class ReplyPayload(Payload, frozen=True, kw_only=True):
    """`reply`: the answer to the command with the same id. An excerpt comes in numbered parts."""

    id: Name | None
    ok: bool
    message: Text = ""
    part: Annotated[int, Meta(ge=1, le=1000)] = 1
    parts: Annotated[int, Meta(ge=1, le=1000)] = 1
    data: bytes | None = None


class EscalationPayload(Payload, frozen=True, kw_only=True):
    """`escalation`, from the relay: the high alarms that no caregiver has acknowledged."""

    alarms: tuple[AlarmPayload, ...] = ()


class ReceiptPayload(Payload, frozen=True, kw_only=True):
    """`receipt`, from the relay: what has become of the test alarm with this id so far."""

    id: Name
    relay: Text = ""
    contacts: tuple[ContactReceipt, ...] = ()
    unattended: bool = False


class HeartbeatPayload(Struct, frozen=True, kw_only=True):
    """The relay is alive, and will say so again in `interval_s`."""

    schema: int = SCHEMA
    time: datetime | None = None
    interval_s: Annotated[float, Meta(ge=0.1, le=3600)]
    relay: Text = ""
    """Its name, which is the same at each start; empty from the first release."""


_Struct = TypeVar("_Struct", bound=Struct)
_fields = cache(msgspec.structs.fields)
_ENCODER = msgspec.json.Encoder(enc_hook=lambda number: number.item())  # NumPy's scalars
UNREADABLE_JSON = (msgspec.DecodeError, ValueError, RecursionError)


def encode(payload: Struct | tuple[object, ...]) -> bytes:
    """The payload as JSON."""
    return _ENCODER.encode(payload)


def decode(data: bytes, kind: type[_Struct]) -> _Struct | None:
    """As much of a payload as can be used; None if it lacks a field that it cannot do without."""
    if len(data) > MAX_PAYLOAD_BYTES:
        return None
    try:
        return _read(msgspec.json.decode(data), kind)
    except UNREADABLE_JSON:
        return None


def _read(document: object, kind: type[_Struct]) -> _Struct | None:
    if not isinstance(document, dict):
        return None
    usable = {}
    for field in _fields(kind):
        try:
            usable[field.name] = _convert(document[field.name], field.type)
        except (KeyError, ValueError, OverflowError, msgspec.ValidationError):
            if field.required:
                return None
    return kind(**usable)


def _convert(value: object, kind: Any) -> object:
    if kind in (Name, Text) and type(value) is int:
        value = str(value)
    if kind == tuple[AlarmPayload, ...] and isinstance(value, list):
        return tuple(filter(None, (_read(item, AlarmPayload) for item in value)))
    converted = msgspec.convert(value, kind)
    if not isinstance(converted, datetime):
        return converted
    if not 1970 <= converted.year < 3000:
        raise ValueError("not a time at which a unit ran")
    return converted.astimezone(UTC) if converted.tzinfo else converted.replace(tzinfo=UTC)
