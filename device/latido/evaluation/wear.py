"""What a wearer meets: each alarm, whether anything bears it out, and the time that was read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from latido.analysis.measure.rates import AF_OR_FLUTTER
from latido.domain.alarm import Alarm, Priority
from latido.domain.conditions import AV_BLOCKS, AlarmKind, EpisodeKind
from latido.domain.holter import Holter
from latido.domain.signal import Signal
from latido.evaluation.episodes import truths
from latido.evaluation.reference import Annotations
from latido.evaluation.rhythms import is_false
from latido.evaluation.spans import covered_s, episode_spans, overlaps

_DROPOUT_S = 1.0
"""No amplifier with a body on it gives one value for this long."""
_LOOK_BACK_S = 60.0
"""An alarm is judged by at most this much of the signal before it."""
_ALIKE = (
    (EpisodeKind.VF, EpisodeKind.VT),
    (EpisodeKind.ASYSTOLE, EpisodeKind.PAUSE),
    AV_BLOCKS,
    AF_OR_FLUTTER,
    (EpisodeKind.SVT, EpisodeKind.TACHYCARDIA),
)
"""Kinds that bear one another out."""


class Support(StrEnum):
    """What the reference says of an alarm or, where it says nothing, the record's other leads."""

    BORNE_OUT = "borne_out"
    CONTRADICTED = "contradicted"
    UNCHECKED = "unchecked"
    DROPOUT = "dropout"
    """The recorder that made the record had stopped, which a wearer would not meet."""


@dataclass(frozen=True, slots=True)
class CheckedAlarm:
    """An alarm in a named recording."""

    recording: str
    alarm: Alarm
    support: Support

    @property
    def worth_a_look(self) -> bool:
        """Whether it is listed and drawn, to be judged by eye."""
        return self.alarm.priority is Priority.HIGH or self.alarm.kind is AlarmKind.AV_BLOCK


def count_alarms(
    alarms: Sequence[CheckedAlarm],
) -> dict[tuple[AlarmKind, Priority], Counter[Support]]:
    """The number of each kind and priority, most urgent first."""
    counts: dict[tuple[AlarmKind, Priority], Counter[Support]] = {}
    for checked in sorted(alarms, key=lambda c: (-c.alarm.priority.rank, c.alarm.kind)):
        alarm = checked.alarm
        counts.setdefault((alarm.kind, alarm.priority), Counter())[checked.support] += 1
    return counts


def readable_s(holter: Holter) -> float:
    """The time outside every `unreadable` episode."""
    unreadable = episode_spans(holter, EpisodeKind.UNREADABLE)
    return holter.duration_s - covered_s(unreadable, 0, holter.duration_s)


def check_alarm(
    alarm: Alarm,
    reference: Annotations | None,
    other_leads: Sequence[Holter],
    recorded: Sequence[Signal],
) -> Support:
    """`other_leads` have been analysed; `recorded` are all the leads, before any distortion."""
    start, end = max(alarm.onset, alarm.raised - _LOOK_BACK_S), alarm.raised
    if recorded and _dropout_s(recorded, start, end) >= max(_DROPOUT_S, (end - start) / 2):
        return Support.DROPOUT
    kinds = _kinds_that_bear_out(alarm.kind)
    if reference and alarm.kind.lethal:
        return _support(not is_false(alarm, reference))
    known = truths(reference) if reference else {}
    if kinds and all(kind in known for kind in kinds):
        return _support(any(overlaps(known[kind].allowed, start, end) for kind in kinds))
    if any(overlaps(episode_spans(lead, *kinds), start, end) for lead in other_leads):
        return Support.BORNE_OUT
    blind_s = [
        covered_s(episode_spans(lead, EpisodeKind.UNREADABLE), start, end) for lead in other_leads
    ]
    seen = any(seconds <= (end - start) / 2 for seconds in blind_s)
    return Support.CONTRADICTED if kinds and seen else Support.UNCHECKED


def _support(true: bool) -> Support:
    return Support.BORNE_OUT if true else Support.CONTRADICTED


def _kinds_that_bear_out(kind: AlarmKind) -> tuple[EpisodeKind, ...]:
    if kind.technical or not kind.episodes:
        return ()
    return next((alike for alike in _ALIKE if kind.episodes[0] in alike), kind.episodes)


def _dropout_s(leads: Sequence[Signal], start: float, end: float) -> float:
    """The longest time for which every lead stands still or is missing."""
    grid = np.arange(start, end, 1 / max(lead.info.rate_hz for lead in leads))
    changed = np.zeros(len(grid), bool)
    for lead in leads:
        at = (grid * lead.info.rate_hz).astype(np.intp)
        block = lead.read(int(start * lead.info.rate_hz), int(end * lead.info.rate_hz) + 1)
        if len(block.values):
            values = np.nan_to_num(block.values).take(at - block.start, mode="clip")
            changed[1:] |= np.diff(values) != 0
    return float(np.diff([start, *grid[changed], end]).max())
