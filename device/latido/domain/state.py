"""How the unit stands at one moment: what the panel shows and the uplink publishes."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from latido.domain.alarm import Alarm
from latido.domain.beat import Label
from latido.domain.conditions import Rhythm
from latido.domain.episode import Unreadable
from latido.domain.excerpt import later
from latido.domain.measurement import Measurement
from latido.domain.patient import Language, Symptom
from latido.domain.signal import SampleFlag
from latido.domain.summary import RateFigures, Summary


class Phase(StrEnum):
    """Where the study stands."""

    RECORDING = "recording"
    PAUSED = "paused"
    FINISHED = "finished"


class Link(StrEnum):
    """Whether caregivers can be reached."""

    NONE = "none"
    """No broker is configured."""
    DOWN = "down"
    UP = "up"


class Shutdown(StrEnum):
    """Why the unit is about to go silent."""

    BUTTON = "button"
    BATTERY = "battery"
    SERVICE = "service"
    """Stopped by systemd or a technician."""
    REPLAY_ENDED = "replay_ended"

    @property
    def powers_off(self) -> bool:
        """Whether the Pi halts too."""
        return self in (Shutdown.BUTTON, Shutdown.BATTERY)


@dataclass(frozen=True, slots=True)
class ActiveAlarm:
    """An alarm that is in force, or that has ended and is latched until someone has seen it."""

    alarm: Alarm
    audible: bool
    """False while its sound is paused, at night for the quiet kinds, and after a single tone."""
    delivered: bool = False
    """Whether the broker has it."""


@dataclass(frozen=True, slots=True)
class Figures:
    """The study so far, for the pages of the panel."""

    beats: dict[Label, int] = field(default_factory=dict)
    heart_rate: RateFigures | None = None
    trend_bpm: tuple[float | None, ...] = ()
    """One mean a minute for up to two hours, oldest first."""
    hours: tuple[Summary, ...] = ()
    """The last few clock hours, oldest first."""
    alarms: tuple[Alarm, ...] = ()
    """The last few alarms, oldest first."""
    measurement: Measurement | None = None
    sdnn_ms: float | None = None
    """Of the last five minutes."""


@dataclass(frozen=True, slots=True)
class UnitState:
    """A snapshot, at study time `t`."""

    unit: str
    study: str
    t: float
    time: datetime
    """In the unit's time zone."""
    clock_certain: bool = True
    phase: Phase = Phase.RECORDING
    pause_left_s: float | None = None
    """Negative once the pause has overrun."""
    language: Language = Language.ENGLISH
    patient_name: str | None = None
    heart_rate_bpm: float | None = None
    rhythm: Rhythm = Rhythm.UNKNOWN
    unreadable: Unreadable | None = None
    loose_leads: SampleFlag | None = None
    inverted: bool = False
    alarms: tuple[ActiveAlarm, ...] = ()
    """Most urgent first."""
    urgent_symptom: Symptom | None = None
    """The last that calls for an ambulance, since the unit started."""
    symptom_seen_by: str | None = None
    """The caregiver who has acknowledged it."""
    patient_ok_t: float | None = None
    """When the wearer said "I'm OK". A later heart alarm or urgent symptom withdraws it."""
    outing_left_s: float | None = None
    """Negative once the outing has overrun."""
    link: Link = Link.NONE
    owed: int = 0
    """Messages waiting in the outbox."""
    battery_pct: int | None = None
    failed_parts: tuple[str, ...] = ()
    """Those of the panel: `oled`, `led`, `buzzer`, `button`."""
    technician_phone: str | None = None
    run: str = ""
    """A random id of this process, which tells restarts, and two units with one id, apart."""
    running_s: float = 0.0
    monitored_s: float = 0.0
    """How much signal this run has analysed and held against the alarm rules."""
    storage_ok: bool = True
    storage_free_mb: float | None = None
    shutdown: Shutdown | None = None
    figures: Figures = field(default_factory=Figures)

    def time_of(self, t: float) -> datetime:
        """When a study time fell, or will, in the unit's time zone."""
        return later(self.time, float(t - self.t))
