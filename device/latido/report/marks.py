"""Intervals from the wave marks that a reader has moved, and their place in the trends."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from latido.domain.beat import Beat, Label, Waves
from latido.domain.excerpt import between
from latido.domain.measurement import Measurement
from latido.words import say

INTERVAL_NAMES = {"p_ms": "P", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}

_ENDS = {
    "p_ms": ("p_on", "p_off"),
    "pr_ms": ("p_on", "qrs_on"),
    "qrs_ms": ("qrs_on", "qrs_off"),
    "qt_ms": ("qrs_on", "t_end"),
}
_UNMOVED_MS = 1.5
"""The viewer rounds each mark to the millisecond."""
_LONGEST_RR_S = 2.5
_REACH_S = 300.0
_REMOVED = say("withheld.marks_removed", "en")


def intervals_ms(waves: Waves | None) -> dict[str, float | None]:
    """A beat's intervals, by their names in a Measurement."""
    ends = {name: [getattr(waves, mark, None) for mark in marks] for name, marks in _ENDS.items()}
    return {
        name: None if start is None or end is None else 1000 * (end - start)
        for name, (start, end) in ends.items()
    }


def moved_intervals(before: Waves | None, after: Waves | None) -> dict[str, float | None]:
    """The new length of each interval that differs."""
    old = intervals_ms(before)
    return {name: ms for name, ms in intervals_ms(after).items() if _differs(old[name], ms)}


def remeasure(
    measurements: Sequence[Measurement], beats: Sequence[Beat], marked: Sequence[tuple[Beat, Beat]]
) -> list[Measurement]:
    """The trends, in which a re-marked normal beat overrules the point that it went into.

    `marked` holds each such beat before and after.
    """
    points = {measurement.t: measurement for measurement in measurements}
    times = list(points)
    overruled: dict[float, dict[str, list[float | None]]] = defaultdict(lambda: defaultdict(list))
    for before, after in marked:
        if after.label is not Label.NORMAL:
            continue
        index = min(bisect_left(times, after.t), len(times) - 1)
        t = times[index] if times and abs(times[index] - after.t) < _REACH_S else after.t
        earlier = between(beats, after.t - _LONGEST_RR_S, after.t)
        rr_ms = 1000 * (after.t - earlier[-1].t) if earlier else None
        points.setdefault(t, Measurement(t, beats=1, rr_ms=rr_ms))
        for name, ms in moved_intervals(before.waves, after.waves).items():
            overruled[t][name].append(ms)
    return [
        _overrule(points[t], overruled[t]) if t in overruled else points[t] for t in sorted(points)
    ]


def _differs(old_ms: float | None, new_ms: float | None) -> bool:
    if old_ms is None or new_ms is None:
        return old_ms is not new_ms
    return abs(new_ms - old_ms) > _UNMOVED_MS


def _overrule(point: Measurement, lengths: dict[str, list[float | None]]) -> Measurement:
    values: dict[str, Any] = {}
    for name, each_ms in lengths.items():
        known = [ms for ms in each_ms if ms is not None]
        values[name] = median(known) if known else None
    if "qt_ms" in values:
        for name, power in (("qtc_bazett_ms", 1 / 2), ("qtc_fridericia_ms", 1 / 3)):
            qt_ms, rr_ms = values["qt_ms"], point.rr_ms
            values[name] = qt_ms / (rr_ms / 1000) ** power if qt_ms and rr_ms else None
    withheld = {name: reason for name, reason in point.withheld.items() if name not in values}
    withheld |= {name: _REMOVED for name, value in values.items() if value is None}
    return replace(point, withheld=withheld, **values)
