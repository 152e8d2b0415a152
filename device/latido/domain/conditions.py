"""Every condition that Latido knows, as one table.

A condition goes by up to three names: an episode in the study, an alarm, and the rhythm of the
moment. To add one, give it those names and a row, its words in `latido/words`, and, if it alarms,
its limits in `alarms/rules.py`.
"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto


class EpisodeKind(StrEnum):
    """The kinds of episode; docs/alarms.md defines each."""

    VF = "vf"
    ASYSTOLE = "asystole"
    VT = "vt"
    AV_BLOCK_3 = "av_block_3"
    AV_BLOCK_2 = "av_block_2"
    PAUSE = "pause"
    IDIOVENTRICULAR = "idioventricular"
    SVT = "svt"
    AF = "af"
    FLUTTER = "flutter"
    JUNCTIONAL = "junctional"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    COUPLET = "couplet"
    TRIPLET = "triplet"
    BIGEMINY = "bigeminy"
    TRIGEMINY = "trigeminy"
    UNREADABLE = "unreadable"

    @property
    def condition(self) -> "Condition":
        """Its row."""
        return _BY_EPISODE[self]

    @property
    def lethal(self) -> bool:
        """Whether it may mean cardiac arrest."""
        return self.condition.lethal


class AlarmKind(StrEnum):
    """The kinds of alarm; docs/alarms.md gives the limits of each."""

    VF = "vf"
    ASYSTOLE = "asystole"
    VT = "vt"
    VENTRICULAR_RUN = "ventricular_run"
    AV_BLOCK = "av_block"
    IDIOVENTRICULAR = "idioventricular"
    SVT = "svt"
    PAUSE = "pause"
    AF = "af"
    FLUTTER = "flutter"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    COUPLET = "couplet"
    TRIPLET = "triplet"
    BIGEMINY = "bigeminy"
    TRIGEMINY = "trigeminy"
    FREQUENT_ECTOPY = "frequent_ectopy"
    POTASSIUM_LOW = "potassium_low"
    POTASSIUM_HIGH = "potassium_high"
    UNREADABLE = "unreadable"
    LEAD_OFF = "lead_off"
    FRONTEND_LOST = "frontend_lost"
    BATTERY_LOW = "battery_low"
    STORAGE = "storage"
    PANEL_FAULT = "panel_fault"
    LINK_LOST = "link_lost"
    BREAK_OVERRUN = "break_overrun"
    OUTING_OVERRUN = "outing_overrun"
    TEST = "test"

    @property
    def condition(self) -> "Condition":
        """Its row, or the gravest of its rows."""
        return _BY_ALARM[self]

    @property
    def episodes(self) -> tuple[EpisodeKind, ...]:
        """The kinds of episode that it stands for."""
        return tuple(row.episode for row in CONDITIONS if row.alarm is self and row.episode)

    @property
    def technical(self) -> bool:
        """Whether it concerns the unit rather than the heart."""
        return self.condition.group is Group.TECHNICAL

    @property
    def lethal(self) -> bool:
        """Whether it may mean cardiac arrest."""
        return self.condition.lethal


class Rhythm(StrEnum):
    """The present rhythm in one word. None of them says that the heart is normal."""

    UNKNOWN = "unknown"
    """No rhythm can be read."""
    OTHER = "other"
    """Beats are seen, in a rhythm that cannot be named."""
    SINUS = "sinus"
    PACED = "paced"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    JUNCTIONAL = "junctional"
    AF = "af"
    FLUTTER = "flutter"
    SVT = "svt"
    IDIOVENTRICULAR = "idioventricular"
    AV_BLOCK = "av_block"
    VT = "vt"
    VF = "vf"
    ASYSTOLE = "asystole"

    @property
    def lethal(self) -> bool:
        """Whether it may mean cardiac arrest."""
        return any(row.lethal for row in CONDITIONS if row.rhythm is self)


class Group(Enum):
    """Where a condition arises. The report and the viewer colour it by this."""

    VENTRICULAR = auto()
    ATRIAL = auto()
    CONDUCTION = auto()
    """Beats that fail to come, and the escape rhythm of the AV junction."""
    RATE = auto()
    OTHER = auto()
    TECHNICAL = auto()


@dataclass(frozen=True, slots=True)
class Condition:
    """One row. A name that the condition lacks is None."""

    episode: EpisodeKind | None
    alarm: AlarmKind | None
    rhythm: Rhythm | None
    group: Group
    wfdb: str | None = None
    """Its rhythm annotation in a WFDB export."""
    lethal: bool = False
    serious: bool = False
    """A report shows a strip of it before any other kind."""
    brief: bool = False
    """It is over by the time that anyone is told."""


_E, _A, _R = EpisodeKind, AlarmKind, Rhythm
_VENTRICULAR, _ATRIAL, _CONDUCTION = Group.VENTRICULAR, Group.ATRIAL, Group.CONDUCTION

CONDITIONS = (
    Condition(_E.VF, _A.VF, _R.VF, _VENTRICULAR, "(VF", lethal=True, serious=True),
    Condition(
        _E.ASYSTOLE, _A.ASYSTOLE, _R.ASYSTOLE, _CONDUCTION, "(ASYS", lethal=True, serious=True
    ),
    Condition(_E.VT, _A.VT, _R.VT, _VENTRICULAR, "(VT", lethal=True, serious=True),
    Condition(_E.VT, _A.VENTRICULAR_RUN, None, _VENTRICULAR, brief=True),
    Condition(_E.AV_BLOCK_3, _A.AV_BLOCK, _R.AV_BLOCK, _CONDUCTION, "(B3", serious=True),
    Condition(_E.AV_BLOCK_2, _A.AV_BLOCK, _R.AV_BLOCK, _CONDUCTION, "(BII", serious=True),
    Condition(_E.PAUSE, _A.PAUSE, None, _CONDUCTION, serious=True, brief=True),
    Condition(
        _E.IDIOVENTRICULAR,
        _A.IDIOVENTRICULAR,
        _R.IDIOVENTRICULAR,
        _VENTRICULAR,
        "(IVR",
        serious=True,
    ),
    Condition(_E.AF, _A.AF, _R.AF, _ATRIAL, "(AFIB", serious=True),
    Condition(_E.FLUTTER, _A.FLUTTER, _R.FLUTTER, _ATRIAL, "(AFL", serious=True),
    Condition(_E.SVT, _A.SVT, _R.SVT, _ATRIAL, "(SVTA", serious=True),
    Condition(_E.JUNCTIONAL, None, _R.JUNCTIONAL, _CONDUCTION, "(NOD"),
    Condition(_E.TRIPLET, _A.TRIPLET, None, _VENTRICULAR, brief=True),
    Condition(_E.COUPLET, _A.COUPLET, None, _VENTRICULAR, brief=True),
    Condition(_E.BIGEMINY, _A.BIGEMINY, None, _VENTRICULAR, "(B"),
    Condition(_E.TRIGEMINY, _A.TRIGEMINY, None, _VENTRICULAR, "(T"),
    Condition(_E.BRADYCARDIA, _A.BRADYCARDIA, _R.BRADYCARDIA, Group.RATE),
    Condition(_E.TACHYCARDIA, _A.TACHYCARDIA, _R.TACHYCARDIA, Group.RATE),
    Condition(None, _A.FREQUENT_ECTOPY, None, Group.OTHER, brief=True),
    Condition(None, _A.POTASSIUM_HIGH, None, Group.OTHER),
    Condition(None, _A.POTASSIUM_LOW, None, Group.OTHER),
    Condition(_E.UNREADABLE, _A.UNREADABLE, None, Group.TECHNICAL, "(NOISE"),
    Condition(None, _A.LEAD_OFF, None, Group.TECHNICAL),
    Condition(None, _A.FRONTEND_LOST, None, Group.TECHNICAL),
    Condition(None, _A.BREAK_OVERRUN, None, Group.TECHNICAL),
    Condition(None, _A.OUTING_OVERRUN, None, Group.TECHNICAL),
    Condition(None, _A.BATTERY_LOW, None, Group.TECHNICAL),
    Condition(None, _A.STORAGE, None, Group.TECHNICAL),
    Condition(None, _A.PANEL_FAULT, None, Group.TECHNICAL),
    Condition(None, _A.LINK_LOST, None, Group.TECHNICAL, brief=True),
    Condition(None, _A.TEST, None, Group.OTHER),
)
"""Gravest first: the order of a report, and the order in which open episodes name the rhythm."""

_BY_EPISODE = {row.episode: row for row in reversed(CONDITIONS) if row.episode}
_BY_ALARM = {row.alarm: row for row in reversed(CONDITIONS) if row.alarm}

EPISODES_GRAVEST_FIRST = tuple(dict.fromkeys(row.episode for row in CONDITIONS if row.episode))
AV_BLOCKS = AlarmKind.AV_BLOCK.episodes
