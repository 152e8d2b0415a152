"""Many beats in little memory: a week of `Beat` objects would take 290 MB."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latido.domain.beat import Activity, Beat, Label, Waves

MARKS = tuple(field.name for field in fields(Waves))
_LABELS = {label.value: label for label in Label}
_BEATS_AT_ONCE = 4096


@dataclass(frozen=True, slots=True, eq=False)
class BeatColumns(Sequence[Beat]):
    """Reads as a list of beats, each made when it is asked for. A slice shares the arrays."""

    times: NDArray[np.float64]
    labels: NDArray[np.str_]
    noisy: NDArray[np.bool_]
    moving: NDArray[np.bool_]
    resting: NDArray[np.bool_]
    marks_ms: NDArray[np.float32]
    """For each beat, each of `MARKS` as an offset from it; NaN where the beat lacks that mark."""

    @staticmethod
    def of(beats: Sequence[Beat]) -> "BeatColumns":
        """Any beats as columns."""
        if isinstance(beats, BeatColumns):
            return beats
        times = np.array([beat.t for beat in beats], np.float64)
        marks = np.empty((len(beats), len(MARKS)), np.float32)
        for column, mark in enumerate(MARKS):
            at = np.array([getattr(beat.waves, mark, None) for beat in beats], np.float64)
            marks[:, column] = (at - times) * 1000
        return BeatColumns(
            times,
            np.array([beat.label.value for beat in beats], "U1"),
            np.array([beat.noisy for beat in beats], np.bool_),
            np.array([beat.activity is Activity.MOVING for beat in beats], np.bool_),
            np.array([beat.activity is Activity.REST for beat in beats], np.bool_),
            marks,
        )

    @staticmethod
    def joined(parts: Iterable["BeatColumns"]) -> "BeatColumns":
        """The parts, one after another."""
        arrays = [part._arrays() for part in (BeatColumns.of(()), *parts)]
        return BeatColumns(*(np.concatenate(column) for column in zip(*arrays, strict=True)))

    def select(self, which: slice | NDArray[np.bool_] | NDArray[np.integer]) -> "BeatColumns":
        """The beats that a slice, a mask or indices pick."""
        return BeatColumns(*(column[which] for column in self._arrays()))

    def shifted(self, seconds: float) -> "BeatColumns":
        """The same beats, that much later."""
        return replace(self, times=self.times + seconds)

    def relabelled(self, labels: ArrayLike) -> "BeatColumns":
        """The same beats, with one new label for each."""
        return replace(self, labels=np.asarray(labels, "U1"))

    def merged(self, beats: Sequence[Beat]) -> "BeatColumns":
        """These beats and some more, in order of time."""
        both = BeatColumns.joined([self, BeatColumns.of(beats)])
        return both.select(np.argsort(both.times, kind="stable"))

    def moving_spans(self) -> list[list[float]]:
        """The times of the first and last beat of each stretch of movement."""
        edges = np.flatnonzero(np.diff(self.moving, prepend=False, append=False))
        spans: list[list[float]] = self.times[edges.reshape(-1, 2) - (0, 1)].tolist()
        return spans

    def __len__(self) -> int:
        return len(self.times)

    @overload
    def __getitem__(self, index: int) -> Beat: ...

    @overload
    def __getitem__(self, index: slice) -> "BeatColumns": ...

    def __getitem__(self, index: int | slice) -> "Beat | BeatColumns":
        if isinstance(index, slice):
            return self.select(index)
        return _beat(*(column[index].tolist() for column in self._arrays()))

    def __iter__(self) -> Iterator[Beat]:
        for first in range(0, len(self), _BEATS_AT_ONCE):
            part = slice(first, first + _BEATS_AT_ONCE)
            yield from map(_beat, *(column[part].tolist() for column in self._arrays()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def _arrays(self) -> tuple[NDArray[Any], ...]:
        return self.times, self.labels, self.noisy, self.moving, self.resting, self.marks_ms


def _beat(
    t: float, label: str, noisy: bool, moving: bool, resting: bool, marks_ms: list[float]
) -> Beat:
    # NaN alone is unequal to itself, and this is the quickest test for it.
    marks = [t + ms / 1000 if ms == ms else None for ms in marks_ms]
    waves = None if marks.count(None) == len(marks) else Waves(*marks)
    activity = Activity.MOVING if moving else Activity.REST if resting else None
    return Beat(t, _LABELS[label], noisy, waves, activity)
