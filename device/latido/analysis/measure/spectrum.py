"""The power spectrum of a series of heartbeat intervals.

Written on NumPy alone: the unit takes a spectrum every hour, and SciPy's interpolation and signal
packages would cost it tens of megabytes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

GRID_HZ = 4
SEGMENT_S = 300
MIN_COVERAGE = 0.8
"""The share of a stretch that true intervals must fill for its spectrum to be taken."""

_LONG_POINTS = 2**17
"""Nine hours of the grid."""


class Intervals(NamedTuple):
    """Intervals between beats, each at the time of the beat that ends it."""

    t: NDArray[np.float64]
    ms: NDArray[np.float64]

    @property
    def adjacent(self) -> NDArray[np.bool_]:
        """For each interval but the first, whether it begins where the one before ends."""
        return np.asarray(np.abs(np.diff(self.t) - self.ms[1:] / 1000) < 1e-3)

    def within(self, start: float, end: float) -> "Intervals":
        """Those that end between two times."""
        part = slice(*np.searchsorted(self.t, (start, end)))
        return Intervals(self.t[part], self.ms[part])


class Spectrum(NamedTuple):
    """A one-sided power spectral density."""

    hz: NDArray[np.float64]
    ms2_per_hz: NDArray[np.float64]

    def power_ms2(self, low_hz: float, high_hz: float) -> float:
        """The power above one frequency and up to another."""
        inside = (self.hz > low_hz) & (self.hz <= high_hz)
        return float(self.ms2_per_hz[inside].sum() * self.hz[1])


def spectrum(nn: Intervals) -> Spectrum | None:
    """Welch's mean over half-overlapping 5 minutes; None if none of them is complete enough."""
    if len(nn.t) < 4:
        return None
    series, known = _on_grid(nn)
    size = min(len(series), SEGMENT_S * GRID_HZ)
    count = 1 + round(2 * (len(series) - size) / size)
    starts = np.linspace(0, len(series) - size, count).astype(int)
    parts = [slice(start, start + size) for start in starts]
    parts = [part for part in parts if known[part].mean() >= MIN_COVERAGE]
    taper, ramp = np.hanning(size), np.linspace(-1, 1, size)
    levels = (series[part] - series[part].mean() for part in parts)
    densities = (_density(ms - ramp * (ms @ ramp) / (ramp @ ramp), taper) for ms in levels)
    if (first := next(densities, None)) is None:
        return None
    total = sum((density.ms2_per_hz for density in densities), first.ms2_per_hz)
    return Spectrum(first.hz, total / len(parts))


def slow_spectrum(nn: Intervals) -> Spectrum:
    """The spectrum of the whole series in one piece, for waves too slow to fit in a segment."""
    series, known = _on_grid(nn)
    series -= np.mean(series, where=known)
    # One point a second serves bands that end at 0.04 Hz, and a week's then fit in a unit's memory.
    step = GRID_HZ if len(series) > _LONG_POINTS else 1
    means = series[: len(series) // step * step].reshape(-1, step).mean(axis=1)
    return _density(means, np.ones(len(means)), GRID_HZ / step)


def _density(
    series: NDArray[np.float64], taper: NDArray[np.float64], rate_hz: float = GRID_HZ
) -> Spectrum:
    size = 1 << max(len(series) - 1, 2047).bit_length()
    power = np.abs(np.fft.rfft(series * taper, size)) ** 2
    return Spectrum(np.arange(len(power)) * rate_hz / size, 2 * power / (rate_hz * taper @ taper))


def _on_grid(nn: Intervals) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The series at an even rate, and where it rests on true intervals.

    A cubic spline joins adjacent intervals, since straight lines would lose a third of the
    breathing band. Gaps are crossed by a straight line, where a spline would swing.
    """
    steps, adjacent = np.diff(nn.t), nn.adjacent
    bends = _spline_bends(steps, np.diff(nn.ms) / steps, adjacent)
    series = np.arange(nn.t[0], nn.t[-1], 1 / GRID_HZ)
    known = np.empty(len(series), np.bool_)
    for first in range(0, len(series), _LONG_POINTS):
        part = slice(first, first + _LONG_POINTS)
        grid = series[part]
        i = np.minimum(np.searchsorted(nn.t, grid, "right") - 1, len(steps) - 1)
        along = (grid - nn.t[i]) / steps[i]
        bulge = along * (1 - along) * ((2 - along) * bends[i] + (1 + along) * bends[i + 1])
        # Each time gives way to its value, so that a week needs one long array.
        series[part] = np.interp(grid, nn.t, nn.ms) - bulge * steps[i] ** 2 / 6
        known[part] = adjacent[i]
    return series, known


def _spline_bends(
    steps: NDArray[np.float64], slopes: NDArray[np.float64], adjacent: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """The second derivatives of a natural spline through each unbroken run."""
    bends = np.zeros(len(steps) + 1)
    weight = (adjacent[:-1] & adjacent[1:]) / (2 * (steps[:-1] + steps[1:]))
    turns = 6 * np.diff(slopes)
    # Each round of Jacobi's method at least halves the error.
    for _ in range(12):
        bends[1:-1] = weight * (turns - steps[:-1] * bends[:-2] - steps[1:] * bends[2:])
    return bends
