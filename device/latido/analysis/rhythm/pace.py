"""How fast a stretch goes, where its complexes may be too smooth to count."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ

_CYCLE_S = (0.15, 0.8)
_SIZE = 4096
_HZ = np.fft.rfftfreq(_SIZE, 1 / RATE_HZ)
_ABOVE_WANDER = _HZ >= 1.5


class Pace(NamedTuple):
    """The rate of a stretch, in two ways."""

    bpm: float
    hz: float
    """The frequency that parts its power in halves, which needs no cycle to be found."""


def measure_pace(signal: NDArray[np.float32]) -> Pace:
    """The pace of a few seconds, from their likeness to themselves one cycle later."""
    power = np.abs(np.fft.rfft(signal - signal.mean(), _SIZE)) ** 2
    shortest, longest = (round(seconds * RATE_HZ) for seconds in _CYCLE_S)
    likeness = np.fft.irfft(power)[:longest]
    # The first lags are high only because the signal is smooth; a period comes after the dip.
    shortest = max(shortest, int((np.diff(likeness) > 0).argmax()))
    period = shortest + int(likeness[shortest:].argmax())
    below = np.cumsum(power[_ABOVE_WANDER])
    hz = float(_HZ[_ABOVE_WANDER][np.searchsorted(below, below[-1] / 2)])
    return Pace(60 * RATE_HZ / period, hz)
