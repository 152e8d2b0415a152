"""A part of a Holter, with its times counted from the part's first sample."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Protocol, TypeVar

from latido.domain.alarm import Alarm
from latido.domain.beat import Beat, Waves
from latido.domain.beat_columns import MARKS, BeatColumns
from latido.domain.episode import Episode
from latido.domain.holter import Holter, Segment
from latido.domain.signal import ArraySignal, Block, Signal, SignalInfo


class _Timed(Protocol):
    @property
    def t(self) -> float: ...


_Point = TypeVar("_Point", bound=_Timed)
_Stretch = TypeVar("_Stretch", Episode, Segment)


@dataclass(frozen=True, slots=True)
class _Window:
    source: Signal
    first: int
    length: int

    @property
    def info(self) -> SignalInfo:
        return self.source.info

    def read(self, start: int, stop: int) -> Block:
        start = min(max(start, 0), self.length)
        stop = min(max(stop, start), self.length)
        block = self.source.read(self.first + start, self.first + stop)
        return Block(start, block.values, block.flags)


def excerpt(holter: Holter, start: float, end: float) -> Holter:
    """As `window`, but with its own copy of the samples, so that it outlives its source."""
    part = window(holter, start, end)
    block = part.signal.read(0, part.signal.length)
    copy = Block(0, block.values.copy(), block.flags.copy())
    return replace(part, signal=ArraySignal(part.signal.info, copy))


def window(holter: Holter, start: float, end: float) -> Holter:
    """What lies between two times, with the samples still read from the source.

    Episodes and segments are cut at the edges. An alarm in force at any time between them keeps
    its true times, which may be negative or past the end.
    """
    rate_hz = holter.signal.info.rate_hz
    first = round(min(max(start, 0.0), holter.duration_s) * rate_hz)
    stop = max(first, round(min(max(end, 0.0), holter.duration_s) * rate_hz))
    start, end = first / rate_hz, stop / rate_hz
    # A symptom or measurement of just now lies at, or a moment past, the newest sample.
    last_note = math.inf if stop == holter.signal.length else end
    part = replace(
        holter,
        signal=_Window(holter.signal, first, stop - first),
        segments=_cut(holter.segments, start, end),
        beats=between(holter.beats, start, end),
        episodes=_cut(holter.episodes, start, end),
        alarms=[
            alarm
            for alarm in holter.alarms
            if alarm.onset <= end and (alarm.ended is None or alarm.ended >= start)
        ],
        measurements=between(holter.measurements, start, last_note),
        symptoms=[symptom for symptom in holter.symptoms if start <= symptom.t <= last_note],
        blocked_p_waves=[t for t in holter.blocked_p_waves if start <= t < end],
    )
    return counted_from(part, start)


def counted_from(holter: Holter, origin: float) -> Holter:
    """The Holter with every time counted from `origin`. Its signal is left as it is."""
    return replace(
        holter,
        origin_s=holter.origin_s + origin,
        started=holter.started and later(holter.started, origin),
        segments=[_shift_stretch(segment, origin) for segment in holter.segments],
        beats=_shift_beats(holter.beats, origin),
        episodes=[_shift_stretch(episode, origin) for episode in holter.episodes],
        alarms=[_shift_alarm(alarm, origin) for alarm in holter.alarms],
        measurements=[replace(point, t=point.t - origin) for point in holter.measurements],
        symptoms=[replace(symptom, t=symptom.t - origin) for symptom in holter.symptoms],
        blocked_p_waves=[t - origin for t in holter.blocked_p_waves],
    )


def between(points: Sequence[_Point], start: float, end: float) -> Sequence[_Point]:
    """The beats, measurements or symptoms from `start` up to, but not at, `end`."""
    first, stop = (bisect_left(points, t, key=lambda point: point.t) for t in (start, end))
    return points[first:stop]


def later(moment: datetime, seconds: float) -> datetime:
    """The time so many seconds after another, in the same zone."""
    step = timedelta(seconds=seconds)
    if moment.tzinfo is None:
        return moment + step
    # Adding to a local time would be an hour out across a daylight-saving change.
    return (moment.astimezone(UTC) + step).astimezone(moment.tzinfo)


def _cut(stretches: Sequence[_Stretch], start: float, end: float) -> list[_Stretch]:
    return [
        replace(stretch, start=max(stretch.start, start), end=min(stretch.end, end))
        for stretch in stretches
        if stretch.start < end and stretch.end > start
    ]


def _shift(t: float | None, origin: float) -> float | None:
    return None if t is None else t - origin


def _shift_stretch(stretch: _Stretch, origin: float) -> _Stretch:
    return replace(stretch, start=stretch.start - origin, end=stretch.end - origin)


def _shift_beats(beats: Sequence[Beat], origin: float) -> Sequence[Beat]:
    if isinstance(beats, BeatColumns):
        return beats.shifted(-origin)
    return [_shift_beat(beat, origin) for beat in beats]


def _shift_beat(beat: Beat, origin: float) -> Beat:
    waves = beat.waves and Waves(*(_shift(getattr(beat.waves, mark), origin) for mark in MARKS))
    return replace(beat, t=beat.t - origin, waves=waves)


def _shift_alarm(alarm: Alarm, origin: float) -> Alarm:
    return replace(
        alarm,
        onset=alarm.onset - origin,
        raised=alarm.raised - origin,
        ended=_shift(alarm.ended, origin),
        acknowledged=_shift(alarm.acknowledged, origin),
    )
