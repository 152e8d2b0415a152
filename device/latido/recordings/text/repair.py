"""Finds counts that a serial line spoilt, and mends short holes.

Every test here is on differences, so adding a constant to all the values changes nothing.
"""

import numpy as np
from numpy.typing import NDArray

_LONGEST_BRIDGE = 3
_FEWEST_VALUES = 100
_SPIKE_STEEPNESS = 3.0
_SPIKE_REACH = 1.5


def find_spikes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Lone ADC counts that lost a digit on a serial line, or ran into the next.

    They are steeper than the signal ever is, and lie well beyond all the rest of it.
    """
    steps = np.abs(np.diff(values))
    steps = steps[np.isfinite(steps)]
    if len(steps) < _FEWEST_VALUES or not _are_whole(values):
        return np.zeros(len(values), bool)
    padded = np.pad(values, 1, "reflect")
    low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    limit = _SPIKE_STEEPNESS * max(float(np.percentile(steps, 98)), 1.0)
    steep = (values < low - limit) | (values > high + limit)
    heights = values - np.nanmedian(values)
    rest = heights[~steep & np.isfinite(heights)]
    least, most = _SPIKE_REACH * rest.min(initial=0), _SPIKE_REACH * rest.max(initial=0)
    return np.asarray(steep & ((heights < least) | (heights > most)))


def bridge(values: NDArray[np.float64], lead_off: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Draw a line across a few missing samples, and across lead-off, which stays flagged."""
    known = np.flatnonzero(np.isfinite(values))
    holes = np.flatnonzero(~np.isfinite(values))
    if not len(known):
        return np.where(lead_off, 0.0, values)
    edges = np.concatenate(([-1], known, [len(values)]))
    after = np.searchsorted(edges, holes)
    short = edges[after] - edges[after - 1] - 1 <= _LONGEST_BRIDGE
    filled = holes[short | lead_off[holes]]
    origin = values[known[0]]
    mended = values.copy()
    mended[filled] = origin + rounded_like(np.interp(filled, known, values[known] - origin), values)
    return mended


def rounded_like(made: NDArray[np.float64], values: NDArray[np.floating]) -> NDArray[np.float64]:
    """Values made from whole counts stay whole, and so exact in 32 bits at any offset."""
    return np.rint(made) if _are_whole(values) else made


def _are_whole(values: NDArray[np.floating]) -> bool:
    return not np.any(values[np.isfinite(values)] % 1)
