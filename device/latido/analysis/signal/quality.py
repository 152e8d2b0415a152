"""Judges the signal itself, in cells of 0.4 s: is there anything here that could be an ECG?"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import LOW_PASS_HZ, RATE_HZ
from latido.analysis.signal.conditioning import Conditioner
from latido.analysis.signal.intake import ABSENT, LEAD_OFF, LOST
from latido.analysis.step import AHEAD_CELLS, CELL_S, FRESH_CELLS, HISTORY, Cell
from latido.domain.episode import Unreadable

_MAINS_HZ = (50, 60)
_CELL = round(CELL_S * RATE_HZ)
_FLAT_MV = 1e-4
_FLAT_CELLS = 7
"""A noiseless test signal at 20 bpm is flat for 2.4 s between beats, and is still an ECG."""
_NEW = FRESH_CELLS + AHEAD_CELLS
_CELLS = _NEW + _FLAT_CELLS
_RAIL_RIPPLE_MV = 0.05
_RAIL_DISTANCE_MV = 1.0
_RAIL_CELLS = 2
_HUM_MV = 0.15
_HUM_OVER_QRS = 12
_FOLDED_SHARE = 0.22
"""Folded hum makes this share of the swing in every cell, which no heart in a rhythm does."""
_FOLDED_CELLS = AHEAD_CELLS + 1
_HEART_HZ = 12
_SETTLING_CELLS = 2
_MISSING_SAMPLES = 0.15 * _CELL

Faults = list[Unreadable | None]


class Survey(NamedTuple):
    """What can be measured of a step's last 15 cells before the gain is known."""

    end_s: float
    raw: NDArray[np.float64]
    flags: NDArray[np.uint8]
    """The step's whole 12 s."""
    flagged: bool
    ripple: list[float]
    """The raw signal from peak to peak."""
    level: list[float]
    hum: list[float]
    folded_hum: list[list[float]]
    swing: list[float]
    wiggles: list[float]


class Quality:
    """Remembers the baseline and the hum of the beating heart, to tell asystole from a fault."""

    def __init__(self, rate_hz: float) -> None:
        self._before_beat: NDArray[np.float64] | None = None
        self._usual_hum = 0.0
        self._mains = _tone_finder(_MAINS_HZ)
        self._folded = [_tone_finder((hz,)) for hz in _telltale_tones(rate_hz)]

    def survey(self, signal: Conditioner) -> list[Survey]:
        """Measure the cells of all the signal's steps at once."""
        unused = HISTORY - _CELLS * _CELL
        raw = signal.raw[unused:].reshape(-1, _CELL)
        filtered = signal.filtered[unused:].reshape(-1, _CELL)
        ripple = (raw.max(axis=1) - raw.min(axis=1)).tolist()
        swing = (filtered.max(axis=1) - filtered.min(axis=1)).astype(np.float64)
        travel = np.abs(filtered[:, 1:] - filtered[:, :-1]).sum(axis=1)
        swings, wiggles = swing.tolist(), (travel / (swing + 1e-20)).tolist()
        hum, level = _tone_and_level(raw, self._mains)
        folded_hum = [_tone_and_level(raw, finder)[0] for finder in self._folded]
        raws, flags = signal.by_step(signal.raw, HISTORY), signal.by_step(signal.flags, HISTORY)
        flagged = np.any(flags[:, unused:], axis=1)
        surveys = []
        for step, end_s in enumerate(signal.ends_s):
            cells = slice(step * FRESH_CELLS, step * FRESH_CELLS + _CELLS)
            surveys.append(
                Survey(
                    end_s,
                    raws[step],
                    flags[step],
                    flagged.item(step),
                    ripple[cells],
                    level[cells],
                    hum[cells],
                    [tone[cells] for tone in folded_hum],
                    swings[cells],
                    wiggles[cells],
                )
            )
        return surveys

    def judge(self, survey: Survey, gain: float) -> list[Cell]:
        """The cells that are new in this step, then those of the look-ahead."""
        end_s, _, flags, flagged, ripple, level, _, folded_hum, swing, wiggles = survey
        faults: Faults = [None] * _CELLS
        grown = self._mark_hum(faults, survey, gain)
        for tone in folded_hum:
            humming = tone > np.maximum(_FOLDED_SHARE * np.array(ripple), _HUM_MV / gain)
            _mark_runs(faults, humming.tolist(), _FOLDED_CELLS, Unreadable.HUM)
        if min(ripple) * gain < _RAIL_RIPPLE_MV:
            self._mark_stuck(faults, survey, gain)
        missing = _mark_flagged(faults, _in_cells(flags)) if flagged else [0] * _CELLS
        return [
            Cell(
                end_s - (_CELLS - i) * CELL_S,
                end_s - (_CELLS - i - 1) * CELL_S,
                level[i] * gain,
                swing[i] * gain,
                wiggles[i],
                grown[i],
                ripple[i] * gain < _FLAT_MV,
                missing[i] < _MISSING_SAMPLES,
                faults[i],
            )
            for i in range(_FLAT_CELLS, _CELLS)
        ]

    def note_beat(self, survey: Survey, index: int) -> None:
        """Remember how the signal stood before a clean beat."""
        self._before_beat = survey.raw[index - RATE_HZ : index]
        cell = _CELLS - 2 - (HISTORY - index) // _CELL
        self._usual_hum += 0.3 * (survey.hum[cell] - self._usual_hum)

    def _mark_hum(self, faults: Faults, survey: Survey, gain: float) -> list[bool]:
        """Mark where hum clips the board or dwarfs the beats, and say where it has grown."""
        if max(survey.hum) < _HUM_MV / gain:
            return [False] * _CELLS
        hum, ripples = np.array(survey.hum), np.array(survey.ripple)
        swing = max(survey.swing[-_NEW:])
        humming = hum > np.maximum(0.25 * ripples, _HUM_MV / gain)
        grown = humming & (hum > 2 * self._usual_hum)
        # A sine's amplitude is half its ripple; only clipping makes it more.
        drowned = (hum > 0.55 * ripples) | (grown & (hum > _HUM_OVER_QRS * swing))
        _mark_runs(faults, (humming & drowned).tolist(), 2, Unreadable.HUM, 1)
        return list(grown.tolist())

    def _mark_stuck(self, faults: Faults, survey: Survey, gain: float) -> None:
        # What was held over a gap, or before the start, is not the signal standing still.
        held = _in_cells(survey.flags)[:, 0] & ABSENT
        ripple_mv = np.where(held, np.inf, np.array(survey.ripple) * gain)
        _mark_runs(faults, (ripple_mv < _FLAT_MV).tolist(), _FLAT_CELLS, Unreadable.FLAT)
        if self._before_beat is not None:
            baseline = self._before_beat.sum() / RATE_HZ
            far = np.abs(np.array(survey.level) - baseline) * gain > _RAIL_DISTANCE_MV
            railed = far & (ripple_mv < _RAIL_RIPPLE_MV)
            _mark_runs(faults, railed.tolist(), _RAIL_CELLS, Unreadable.RAILED, _SETTLING_CELLS)


def _in_cells(flags: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return flags[-_CELLS * _CELL :].reshape(_CELLS, _CELL)


def _telltale_tones(rate_hz: float) -> set[float]:
    """The tones that betray hum which a low sample rate has folded into the heart's own band.

    Mains itself comes back as a slower tone. So does its second harmonic, which strong hum brings.
    """
    tones = set()
    for hz in _MAINS_HZ:
        folded_hz, harmonic_hz = (abs(f - rate_hz * round(f / rate_hz)) for f in (hz, 2 * hz))
        if folded_hz > 2 and (folded_hz < LOW_PASS_HZ or 2 < harmonic_hz < _HEART_HZ):
            tones.add(folded_hz)
    return tones


def _tone_finder(hz: tuple[float, ...]) -> NDArray[np.float64]:
    """The matrix that gives a cell's mean, then its sine and cosine at these frequencies."""
    phase = 2 * np.pi * np.arange(_CELL)[:, None] / RATE_HZ * np.array(hz)
    taper = np.hanning(_CELL)[:, None] / np.hanning(_CELL).sum()
    tones = 2 * taper * np.hstack((np.cos(phase), np.sin(phase)))
    return np.hstack((np.full((_CELL, 1), 1 / _CELL), tones - taper * tones.sum(axis=0)))


def _tone_and_level(
    raw: NDArray[np.float64], finder: NDArray[np.float64]
) -> tuple[list[float], list[float]]:
    # One product for each step's cells: in a longer one, their place would change the rounding.
    parts = (raw.reshape(-1, FRESH_CELLS, _CELL) @ finder).reshape(len(raw), -1)
    return np.sqrt(np.square(parts[:, 1:]).sum(axis=1)).tolist(), parts[:, 0].tolist()


def _mark_flagged(faults: Faults, flags: NDArray[np.uint8]) -> list[int]:
    """Mark gaps and loose leads, and count the samples that each cell loses to them."""
    lost = np.count_nonzero(flags & LOST, axis=1)
    _mark_runs(faults, (lost > 0.75 * _CELL).tolist(), 1, Unreadable.GAP)
    off = np.count_nonzero(flags & LEAD_OFF, axis=1)
    _mark_runs(faults, (off > 0.25 * _CELL).tolist(), 1, Unreadable.LEAD_OFF, _SETTLING_CELLS)
    return list((lost + off).tolist())


def _mark_runs(
    faults: Faults, found: list[bool], shortest: int, fault: Unreadable, settling: int = 0
) -> None:
    """Give the fault to each long enough run of cells, and to those in which the board settles."""
    run = 0
    for i, is_found in enumerate([*found, False]):
        if not is_found and run >= shortest:
            for cell in range(i - run, min(i + settling, _CELLS)):
                faults[cell] = fault
        run = run + 1 if is_found else 0
