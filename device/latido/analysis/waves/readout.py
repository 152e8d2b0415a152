"""Reduces the frame network's output to what is new in each window: its peaks and its cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latido.analysis.step import AHEAD_CELLS, FRESH_CELLS, LOOK_AHEAD_S, STEP_S
from latido.analysis.waves.frames import FRAME_HZ, WINDOW_S, Output
from latido.analysis.waves.peaks import FAINTEST_BEAT, vertex

_FRESH_FRAME = round((WINDOW_S - LOOK_AHEAD_S - STEP_S) * FRAME_HZ)
_FIRST_FRAME = _FRESH_FRAME - 2
"""Two windows may place one wave on either side of their border; neither must lose it."""
_NEIGHBOURS = np.arange(-4, 5)
"""A peak is the highest of these frames."""
_P_FRAMES = np.arange(-15, -1)
"""The P wave that leads to a beat may lie up to half a second before it."""
_FAINTEST_P = 0.15


class Readout(NamedTuple):
    """One window. Times are in seconds from its start."""

    beats: list[tuple[float, list[float], float]]
    """The time of each peak, every `Output` there, and the strength of its likeliest P wave."""
    p_waves: list[tuple[float, float]]
    """The time and strength of each."""
    cells: list[list[float]]
    """For each new cell, the highest BEAT and the means of VENTRICULAR, VF, NOISY and SWAMPED."""


def read_out(frames: NDArray[np.float32]) -> list[Readout]:
    """Read several windows, given by window, frame and `Output`."""
    by_cell = frames[:, _FRESH_FRAME:, : Output.AF].reshape(
        len(frames), FRESH_CELLS + AHEAD_CELLS, -1, Output.AF
    )
    cells = by_cell.mean(axis=2)
    cells[..., Output.BEAT] = by_cell[..., Output.BEAT].max(axis=2)
    readouts = [Readout([], [], each) for each in cells.tolist()]

    beat_heat, p_heat = frames[..., Output.BEAT], frames[..., Output.P_WAVE]
    windows, at, times_s = _peaks(beat_heat, FAINTEST_BEAT)
    leading_p = p_heat[windows[:, None], at[:, None] + _P_FRAMES].max(axis=1)
    beats = zip(times_s, frames[windows, at].tolist(), leading_p.tolist(), strict=True)
    for window, beat in zip(windows.tolist(), beats, strict=True):
        readouts[window].beats.append(beat)

    windows, at, times_s = _peaks(p_heat, _FAINTEST_P)
    p_waves = zip(times_s, p_heat[windows, at].tolist(), strict=True)
    for window, p_wave in zip(windows.tolist(), p_waves, strict=True):
        readouts[window].p_waves.append(p_wave)
    return readouts


def _peaks(
    heat: NDArray[np.float32], faintest: float
) -> tuple[NDArray[np.intp], NDArray[np.intp], list[float]]:
    """The window, frame and time of each new peak in a heat map."""
    windows, at = (heat[:, _FIRST_FRAME:-1] > faintest).nonzero()
    at += _FIRST_FRAME
    around = heat[windows, np.minimum(at + _NEIGHBOURS[:, None], heat.shape[1] - 1)]
    middle = len(_NEIGHBOURS) // 2
    highest = around[middle] == around.max(axis=0)
    windows, at, tops = windows[highest], at[highest], around[middle - 1 : middle + 2, highest]
    times_s = [
        (i + vertex(*top)) / FRAME_HZ for i, top in zip(at.tolist(), tops.T.tolist(), strict=True)
    ]
    return windows, at, times_s
