"""Finds where a logger wrote one fixed value, as a rule 0, in place of samples that it lost.

The value is known by how it behaves and never by its size, so adding a constant to all the values
changes nothing. A signal that truly reaches a rail, as clipped hum or a deep S wave does, can be
seen going there. Few losses show by how abruptly they begin and end; many show, even under heavy
hum, by falling at random.
"""

import math

import numpy as np
from numpy.typing import NDArray

_FEWEST_VALUES = 100
_VALUES_TRIED = 2
_NEARBY_STEPS = 4
_ABRUPT = 2.0
"""A loss is a leap of this many times the steepest step nearby."""
_ABRUPT_AT_A_RAIL = 5.0
_RAIL_SHARE = 0.2
"""A value is a rail if the signal arrives at it smoothly this often, or mostly in a QRS."""
_OVER_QRS = 1.5
"""The leap is also this many times the steepest hundredth of all steps, which are the QRS's."""
_FEWEST_AT_RANDOM = 5
_HUM_PERIOD = 5
"""Hum of so few samples a cycle can leap to a rail, but then does so in every cycle."""
_LAGS = (-3, -2, -1, 1, 2, 3)
"""Hum of any frequency is strongly correlated with itself at one of these."""


def find_dropouts(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values stand for lost samples."""
    if np.isfinite(values).sum() < _FEWEST_VALUES:
        return np.zeros(len(values), bool)
    lost = _abrupt(values) | _at_random(values)
    apart = np.diff(np.flatnonzero(np.diff(lost, prepend=False) & lost))
    is_hum = len(apart) > _FEWEST_AT_RANDOM and np.percentile(apart, 75) <= _HUM_PERIOD
    return lost & (not is_hum)


def _abrupt(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Runs of one value, to which the signal leaps and from which it leaps back."""
    steps = _steps(values)
    edges = np.flatnonzero(steps)
    levels, lengths = values[edges[:-1]], np.diff(edges)
    there, back = steps[edges[:-1]], -steps[edges[1:]]
    leaps = np.where(there * back < 0, 0, np.nan_to_num(np.fmin(np.abs(there), np.abs(back))))
    excess = np.maximum(leaps - _ABRUPT * _steepest_beside(edges, steps, 1), 0)
    suspects, which = np.unique(levels[excess > 0], return_inverse=True)
    suspicion = np.bincount(which, (excess**2 * np.minimum(lengths, 3))[excess > 0])
    lost = np.zeros(len(levels), bool)
    for level in suspects[np.argsort(suspicion)[-_VALUES_TRIED:]]:
        others = np.abs(_steps(np.where(values == level, math.nan, values)))
        # With no signal beside it, a value may as well be one side of a square wave.
        if np.count_nonzero(others > 0) < len(values) / 10:
            continue
        runs, nearby = levels == level, _steepest_beside(edges, others, _NEARBY_STEPS)
        usual, qrs = np.nanpercentile(others, [90, 99])
        in_each_qrs = np.median(nearby[runs]) > 2 * usual
        is_rail = in_each_qrs or np.mean(leaps[runs] <= nearby[runs]) > _RAIL_SHARE
        least = (_ABRUPT_AT_A_RAIL if is_rail else _ABRUPT) * nearby
        sure = runs & (leaps > np.maximum(least, _OVER_QRS * qrs))
        # One sample alone does not show that the value is a fixed one.
        if lengths[sure].sum() > 1:
            lost |= runs & (leaps > _ABRUPT * nearby) if is_rail else runs
    return np.repeat(lost, lengths)


def _steps(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.diff(values, prepend=math.nan, append=math.nan)


def _steepest_beside(
    edges: NDArray[np.intp], steps: NDArray[np.float64], reach: int
) -> NDArray[np.float64]:
    """For each run between two edges, the largest of the few steps before and after its own."""
    sizes = np.pad(np.nan_to_num(np.abs(steps)), reach)
    steepest = np.max([sizes[i : len(sizes) - reach + 1 + i] for i in range(reach)], axis=0)
    return np.asarray(np.maximum(steepest[edges[:-1]], steepest[edges[1:] + reach + 1]))


def _at_random(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The lowest value, if it lies clear of the rest and the samples around it are like any."""
    none = np.zeros(len(values), bool)
    heights = values - np.nanmin(values)
    lowest, others = heights == 0, heights[heights > 0]
    losses = np.count_nonzero(np.diff(lowest, prepend=False) & lowest)
    if losses < _FEWEST_AT_RANDOM or len(others) < len(values) / 4:
        return none
    clearance, usual = np.percentile(others, [1, 50])
    level_step = np.diff(np.unique(others)).min(initial=math.inf)
    if clearance < max(usual / 10, 3 * level_step):
        return none
    chance = max(0.5, 3 / math.sqrt(losses)) * others.std()
    for lag in _LAGS:
        around = heights[np.roll(lowest, lag) & (heights > 0)]
        if not len(around) or abs(around.mean() - others.mean()) > chance:
            return none
    return np.asarray(lowest)
