"""What the beat network takes and gives: one row for each of the last 48 beats.

A row holds four stretches of the beat, each scaled to unit length so that beats are compared by
shape, then their sizes, the beat's timing, and how it compares with the wearer's own template.
"""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

WINDOW_BEATS = 48
LOOK_AHEAD_S = 2.0
"""A beat is judged with those that follow within this time, which one more step always brings."""

EARLY_P, P_WAVE, QRS, T_WAVE = slice(0, 10), slice(10, 22), slice(22, 46), slice(46, 56)
STRETCHES = (EARLY_P, P_WAVE, QRS, T_WAVE)
SHAPE = slice(0, 56)
LOG_SIZES = slice(56, 60)
LOG_RR, AFTER_BREAK, NEAR_PREVIOUS, NEAR_SECOND_PREVIOUS = range(60, 64)
OWN_KNOWN, OWN_QRS, OWN_T, OWN_SIZE = range(64, 68)
COLUMNS = 68
QRS_SIZE = LOG_SIZES.start + STRETCHES.index(QRS)

_BINS = ((-152, 8), (-94, 6), (-36, 3), (36, 11))
"""For each stretch, its first sample from the middle of the QRS, and the samples in each point."""
_AROUND = np.arange(-152, 146)
_SEARCH = np.arange(-54, 55)
_USUAL_RR_S = 0.8


class Logit(IntEnum):
    """The network's columns, as logits. Paced beats count as the wearer's normal ones."""

    N = 0
    S = 1
    V = 2
    AF = 3
    AF_BY_TIMING = 4
    """From the intervals alone, so that no baseline can hide it."""


def _averaging() -> NDArray[np.float32]:
    """The matrix that turns the samples around a beat into its stretches, free of wander."""
    parts = []
    for stretch, (first, width) in zip(STRETCHES, _BINS, strict=True):
        points = np.arange(stretch.stop - stretch.start)
        means = ((_AROUND[:, None] - first) // width == points) / width
        trend = np.vander(points, 2 if stretch.stop <= P_WAVE.stop else 1)
        parts.append(means - means @ trend @ np.linalg.pinv(trend))
    return np.hstack(parts).astype(np.float32)


_AVERAGING = _averaging()
_STRETCH_OF = np.repeat(np.arange(len(STRETCHES)), [s.stop - s.start for s in STRETCHES])
BY_STRETCH = np.eye(len(STRETCHES), dtype=np.float32)[_STRETCH_OF]
"""Sums the columns of a shape, stretch by stretch."""
_SAME_STRETCH = BY_STRETCH @ BY_STRETCH.T
_QRS_AND_T = np.pad(BY_STRETCH[:, 2:], ((0, COLUMNS - SHAPE.stop), (0, 0)))
_TAPER = np.minimum(1, 3 * np.hanning(len(_SEARCH) - 2))
_MOMENTS = np.stack([_TAPER, _TAPER * _SEARCH[1:-1]], axis=1).astype(np.float32)


def _each_times(rows: NDArray[np.floating], matrix: NDArray[np.float32]) -> NDArray[np.floating]:
    """`rows @ matrix`, but rounded alike however many rows there are."""
    return (rows[:, None] @ matrix)[:, 0]


def qrs_middles(signal_mv: NDArray[np.float32], near: NDArray[np.int64]) -> NDArray[np.int64]:
    """The centre of each QRS's steepest slopes, which does not hop between the R and S waves."""
    qrs = signal_mv.take(near[:, None] + _SEARCH, mode="clip")
    # A fourth power overflows float32 in a file that states far too large a gain.
    slopes = (qrs[:, 2:] - qrs[:, :-2]).astype(np.float64)
    moments = _each_times(np.square(np.square(slopes)), _MOMENTS)
    middles: NDArray[np.int64] = near + np.rint(moments[:, 1] / (moments[:, 0] + 1e-20)).astype(int)
    return middles


def beat_rows(
    signal_mv: NDArray[np.float32],
    middles: NDArray[np.int64],
    times_s: Sequence[float],
    after_break: Sequence[bool],
) -> NDArray[np.float32]:
    """One row for each beat. `times_s` starts with the times of the two beats before them."""
    rows = np.zeros((len(middles), COLUMNS), np.float32)
    points = _each_times(signal_mv.take(middles[:, None] + _AROUND, mode="clip"), _AVERAGING)
    sizes = np.sqrt(_each_times(points * points, BY_STRETCH) + 1e-6)
    rows[:, SHAPE] = points / sizes.take(_STRETCH_OF, axis=1)
    rows[:, LOG_SIZES] = np.log(sizes)
    rows[:, LOG_RR : NEAR_SECOND_PREVIOUS + 1] = [
        (
            0 if broken else math.log(min(max(t - previous, 0.15), 4) / _USUAL_RR_S),
            broken,
            t - previous < LOOK_AHEAD_S,
            t - second < LOOK_AHEAD_S,
        )
        for second, previous, t, broken in zip(
            times_s, times_s[1:], times_s[2:], after_break, strict=False
        )
    ]
    return rows


def compare(rows: NDArray[np.float32], templates: NDArray[np.float32]) -> None:
    """Fill in how each row stands to the template whose QRS is most like it."""
    own = templates.take(rows[:, QRS].dot(templates[:, QRS].T).argmax(axis=1), axis=0)
    rows[:, OWN_KNOWN] = 1
    rows[:, OWN_QRS : OWN_T + 1] = (rows * own).dot(_QRS_AND_T)
    rows[:, OWN_SIZE] = rows[:, QRS_SIZE] - own[:, QRS_SIZE]


def as_template(mean_row: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mean of some rows, with each stretch back at unit length."""
    template = mean_row.copy()
    shape = template[SHAPE]
    shape /= np.sqrt((shape * shape).dot(_SAME_STRETCH) + 1e-6)
    return template
