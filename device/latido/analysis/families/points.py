"""Each beat's shape as a point, kept small enough for a week of beats to fit on the unit."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from latido.analysis.families.waveforms import OFFSETS_S, cut_waveforms
from latido.domain.signal import Signal

Rows = NDArray[np.float32]
Members = NDArray[np.intp]

_WEIGHTS = (0.3 + 0.7 * np.exp(-0.5 * ((OFFSETS_S - 0.01) / 0.08) ** 2)).astype(np.float32)
"""The QRS counts most, since P and T ride on the baseline and on the beat before."""
_BATCH_BEATS = 5000
_UNIT = np.iinfo(np.int16).max


class Points:
    """A typical beat lies at about 1 from the origin. Each is a direction and a length."""

    def __init__(self, signal: Signal, times: NDArray[np.float64]) -> None:
        self._directions = np.empty((len(times), len(OFFSETS_S)), np.int16)
        sizes = np.empty(len(times), np.float32)
        for first in range(0, len(times), _BATCH_BEATS):
            batch = slice(first, first + _BATCH_BEATS)
            waveforms = cut_waveforms(signal, times[batch])
            rows = (waveforms - (waveforms @ _WEIGHTS)[:, None] / _WEIGHTS.sum()) * _WEIGHTS
            sizes[batch] = np.linalg.norm(rows, axis=1)
            self._directions[batch] = np.rint(rows / (sizes[batch, None] + 1e-20) * _UNIT)
        usual = np.median(sizes[sizes > 0]) if sizes.any() else 1
        # Height counts by its root alone, since breathing and posture change it.
        self._steps = np.sqrt(sizes / usual) / _UNIT

    def of(self, members: Members) -> Rows:
        """The points of a few beats."""
        return np.asarray(self._directions[members] * self._steps[members, None], np.float32)

    def batches(self, members: Members) -> Iterator[Rows]:
        """The points of any number of beats, some at a time."""
        for first in range(0, len(members), _BATCH_BEATS):
            yield self.of(members[first : first + _BATCH_BEATS])

    def mean(self, members: Members) -> Rows:
        """Their middle."""
        total = np.sum([rows.sum(axis=0) for rows in self.batches(members)], axis=0)
        return np.asarray(total / len(members), np.float32)
