"""Places rows on an even grid by their time column.

Stamps of arrival are rounded, late and bunched, while converters are steady, so time is drawn
through the means of a few seconds of them. Stamps of sampling are followed as they are. They are
told apart by what comes after a late row: a rush of those that were held up, or nothing.
"""

from array import array
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from latido.domain.errors import RefusedError
from latido.recordings.text.columns import mean_step

_SMALLEST_GAP_S = 0.1
_LONGEST_STALL_S = 2.0
_MEAN_OVER_S = 2.0
_STRAIGHT_WITHIN_S = 0.03
"""Rows that keep this close to a steady rate are taken as they are, with no resampling."""
_FEWEST_STAMPS = 4
_RUSH = 0.3
"""Rows that follow one another within this share of the mean period came in a rush."""
_UNEVEN_BY_S = 0.004
"""Stamps of sampling that keep this close to their means move no beat enough to matter."""
_JITTER_ROWS = 8
_ROWS_A_KNOT = 4
_WRAPS_S = (60.0, 3600.0, 43_200.0, 86_400.0, 2**32 / 1e6)
"""Clock times come round, and so does an Arduino's micros()."""
_RESTART_GAP_S = 1.0


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """Where each sample lies among the rows: straight lines between knots, and gaps."""

    rate_hz: float
    samples: NDArray[np.float64]
    rows: NDArray[np.float64]
    gaps: NDArray[np.float64]
    """The first sample of each gap and the first after it, in turn."""
    uneven: bool = False
    """Whether single stamps were followed anywhere."""

    @classmethod
    def even(cls, rate_hz: float, count: int) -> "Grid":
        """One row to a sample."""
        ends = np.array([0.0, count - 1])
        return cls(rate_hz, ends, ends, np.empty(0))

    @property
    def length(self) -> int:
        """The number of samples."""
        return int(self.samples[-1]) + 1


@dataclass(slots=True)
class _StampedRun:
    first_row: int
    last_row: int
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    uneven: bool = False


class TimeColumn:
    """Takes the time column batch by batch, and keeps only its knots."""

    def __init__(self, head_s: NDArray[np.float64]) -> None:
        self._period_s = mean_step(head_s)
        stamped = np.flatnonzero(np.isfinite(head_s))
        self._packet_rows = int(np.median(np.diff(stamped)))
        steps = np.diff(head_s[stamped])
        if (usual := np.median(steps)) > _RUSH * self._period_s:
            self._tick_s = float(usual)
        else:
            self._tick_s = float(max(np.percentile(steps, 99.5), np.median(steps[steps > 0])))
        # Where a packet has one stamp, the loss of a single packet can be seen.
        ticks = 0.6 if self._packet_rows > 1 else 2.5
        self._gap_s = max(_SMALLEST_GAP_S, ticks * self._tick_s)
        self._carried_s = head_s[stamped[0]] - (stamped[0] + 1) * self._period_s
        self._stretches: list[_StampedRun] = []
        self._offset_s = self._last_s = 0.0
        self._count = 0
        self.restarts = self.unstamped = 0

    def add(self, times_s: NDArray[np.float64], lead_off: NDArray[np.bool_]) -> None:
        """The next rows' times, with NaN for those that have none."""
        if self._packet_rows > 1:
            times_s = self._within_packets(times_s)
        else:
            self.unstamped += int(np.isnan(times_s[~lead_off]).sum())
        stamped = np.flatnonzero(np.isfinite(times_s))
        # A spoilt stamp breaks the time twice; without it, its neighbours join up again.
        kept = [run for run in self._runs(stamped, times_s) if len(run) >= _FEWEST_STAMPS]
        for run in self._runs(np.concatenate(kept), times_s) if kept else ():
            self._add_run(run + self._count, times_s[run])
        self._count += len(times_s)

    def grid(self) -> Grid:
        """The grid at the rows' mean rate."""
        span_s = sum(s.times_s[-1] - s.times_s[0] for s in self._stretches)
        if span_s <= 0:
            raise RefusedError("its time column does not advance; give the rate with --rate HZ")
        rate_hz = sum(s.rows[-1] - s.rows[0] for s in self._stretches) / span_s
        if abs(rate_hz - round(rate_hz)) < min(0.01, 0.1 / span_s):
            rate_hz = float(round(rate_hz))
        knots = [self._knots(stretch, rate_hz) for stretch in self._stretches]
        origin, end = knots[0][0][0], -1.0
        samples, gaps = [], []
        for positions, _ in knots:
            first = max(round(positions[0] - origin), end + 1)
            gaps += [end + 1, first] * bool(first > end + 1)
            samples.append(first + np.round(positions - positions[0], 6))
            end = np.floor(samples[-1][-1])
        rows = np.concatenate([rows for _, rows in knots])
        uneven = any(stretch.uneven for stretch in self._stretches)
        return Grid(rate_hz, np.concatenate(samples), rows, np.array(gaps, np.float64), uneven)

    def _within_packets(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """A time for every row, counted on from its packet's stamp."""
        times_s = np.concatenate(([self._carried_s], times_s))
        rows = np.arange(len(times_s))
        stamped = np.maximum.accumulate(np.where(np.isfinite(times_s), rows, 0))
        times_s = times_s[stamped] + (rows - stamped) * self._period_s
        self._carried_s = times_s[-1]
        return times_s[1:]

    def _runs(self, rows: NDArray[np.intp], times_s: NDArray[np.float64]) -> list[NDArray[np.intp]]:
        lags_s = times_s[rows] - rows * self._period_s
        jumps_s = np.diff(lags_s)
        at = np.flatnonzero(np.abs(jumps_s) > self._gap_s)
        # A logger that stalls has lost nothing if the rows that it owes then come in a rush.
        stall_s = np.clip(jumps_s[at], 0, _LONGEST_STALL_S)
        caught_up = np.minimum(at + 1 + stall_s // self._period_s, len(rows) - 1).astype(np.intp)
        lasting = np.abs(lags_s[caught_up] - lags_s[at]) > np.abs(jumps_s[at]) / 2
        spoilt = lags_s[at + 1] - lags_s[np.minimum(at + 2, len(rows) - 1)] > self._gap_s
        return np.split(rows, at[lasting | spoilt] + 1)

    def _add_run(self, rows: NDArray[np.intp], times_s: NDArray[np.float64]) -> None:
        if not self._stretches:
            self._offset_s = -times_s[0]
        if not self._stretches or not self._follows_on(int(rows[0]), times_s[0]):
            self._stretches.append(_StampedRun(int(rows[0]), 0))
        stretch, times_s = self._stretches[-1], times_s + self._offset_s
        count = round(len(rows) * self._period_s / max(_MEAN_OVER_S, 8 * self._tick_s))
        parts = np.array_split(np.arange(len(rows)), min(max(2, count), len(rows)))
        knots = np.array([(rows[part].mean(), times_s[part].mean()) for part in parts]).T
        if self._packet_rows == 1 and len(rows) > 1 and _sampled_unevenly(rows, times_s, *knots):
            stretch.uneven, kept = True, _turning_points(times_s)
            knots = np.array([rows[kept], times_s[kept]])
        stretch.rows.extend(knots[0])
        stretch.times_s.extend(knots[1])
        stretch.last_row, self._last_s = int(rows[-1]), times_s[-1]

    def _follows_on(self, row: int, time_s: float) -> bool:
        """Whether a run carries on from the last. A clock that went back is moved on."""
        step_s = time_s + self._offset_s - self._last_s
        jump_s = step_s - (row - self._stretches[-1].last_row) * self._period_s
        for wrap_s in (0.0, *_WRAPS_S):
            if abs(jump_s + wrap_s) <= self._gap_s:
                self._offset_s += wrap_s
                return True
        if step_s < 0:
            self._offset_s += _RESTART_GAP_S - step_s
            self.restarts += 1
        return False

    def _knots(
        self, stretch: _StampedRun, rate_hz: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Positions on the grid, and the rows that lie there."""
        ends = np.array([stretch.first_row, stretch.last_row], np.float64)
        lags = np.array(stretch.times_s) * rate_hz - stretch.rows
        straight = np.ptp(lags) <= max(2 * _STRAIGHT_WITHIN_S, self._tick_s) * rate_hz
        if straight and not stretch.uneven:
            return ends + lags.mean(), ends
        # The rows before the first mean, and after the last, go at the pace of those beside them.
        rows = np.concatenate((ends[:1], stretch.rows, ends[1:]))
        slopes = (lags[[1, -1]] - lags[[0, -2]]) / (rows[[2, -2]] - rows[[1, -3]])
        first, last = lags[[0, -1]] + slopes * (ends - rows[[1, -2]])
        return np.maximum.accumulate(rows + np.concatenate(([first], lags, [last]))), rows


def _sampled_unevenly(
    rows: NDArray[np.intp],
    times_s: NDArray[np.float64],
    mean_rows: NDArray[np.float64],
    mean_times_s: NDArray[np.float64],
) -> bool:
    """Whether these are stamps of sampling, and stray from their means by more than rounding."""
    steps_s = np.diff(times_s) / np.diff(rows)
    early_s = np.maximum(steps_s.mean() - steps_s, 0)
    rushed = steps_s < _RUSH * steps_s.mean()
    if early_s[rushed].sum() >= early_s.sum() / 4:
        return False
    inner = (rows >= mean_rows[0]) & (rows <= mean_rows[-1])
    if inner.sum() < _JITTER_ROWS:
        return False
    astray_s = times_s[inner] - np.interp(rows[inner], mean_rows, mean_times_s)
    lasting_s = np.convolve(astray_s, np.ones(_JITTER_ROWS) / _JITTER_ROWS, "valid")
    rounding_s = 0.75 * float(np.percentile(steps_s, 1))
    return bool(np.abs(lasting_s).max() > max(_UNEVEN_BY_S, rounding_s))


def _turning_points(times_s: NDArray[np.float64]) -> NDArray[np.intp]:
    """Every few stamps, and those on both sides of a long step: enough to draw them all."""
    steps_s = np.diff(times_s)
    long = np.flatnonzero(steps_s > 1.5 * np.median(steps_s))
    regular = np.arange(0, len(times_s), _ROWS_A_KNOT)
    return np.unique(np.concatenate((regular, long, long + 1, [len(times_s) - 1])))
