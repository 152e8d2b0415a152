"""Runs the frame network over a sliding window, and keeps what has enough signal after it."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ
from latido.analysis.runtime import Model
from latido.analysis.signal.conditioning import Conditioner, Gain
from latido.analysis.signal.quality import Quality, Survey
from latido.analysis.step import (
    CLEAR_BEAT,
    FRESH_CELLS,
    HISTORY,
    HISTORY_S,
    LOOK_AHEAD_S,
    NOISY,
    Cell,
    Detection,
    PWave,
    Step,
)
from latido.analysis.waves import peaks
from latido.analysis.waves.frames import CLASSES, WINDOW_S, Output, network_input
from latido.analysis.waves.noise import NoiseWatch
from latido.analysis.waves.readout import Readout, read_out
from latido.domain.signal import SignalInfo

_ALONE_S = 2.5
_P_OVER_QRS = 0.3
_P_STEEPNESS = 45.0
"""A P wave rises by less than this many times its height in a second; a faded QRS by more."""
_MAYBE_VENTRICULAR = 0.3
_BEAT, _VENTRICULAR, _AF, _FLUTTER, _NOISY = map(
    int, (Output.BEAT, Output.VENTRICULAR, Output.AF, Output.FLUTTER, Output.NOISY)
)


class WaveFinder:
    """Clean beats also set the gain and the baseline, the only things that flow back."""

    def __init__(self, info: SignalInfo) -> None:
        self._gain = Gain(info)
        self._quality = Quality(info.rate_hz)
        self._network = Model("frame")
        self._noise = NoiseWatch()
        self._fiducial = peaks.Fiducial()
        self._last_cell: Cell | None = None
        self._beats_s: deque[float] = deque(maxlen=9)
        self._last_p_s = -math.inf
        self._foreseen: Sequence[Detection] = ()

    def find(self, signal: Conditioner, start_s: float, stop_s: float) -> list[Step]:
        """The newest steps of a recording that spans these times; its end may be infinite."""
        surveys, histories = self._quality.survey(signal), signal.by_step(signal.filtered, HISTORY)
        each = zip(
            surveys, histories, self._readouts(signal.windows()), signal.reads_s, strict=True
        )
        return [self._step(*parts, start_s, stop_s) for parts in each]

    def _readouts(self, windows: NDArray[np.float32]) -> Iterator[Readout]:
        """Each window, read at the gain that the steps before it have left.

        A known gain is seldom changed, so the windows are first read together as they are.
        """
        as_they_are = self._read(windows) if self._gain.for_network == 1 else []
        for number, window in enumerate(windows):
            if not self._noise.rhythm_seen:
                self._gain.guess(window)
            gain = self._gain.for_network
            unchanged = as_they_are and gain == 1
            yield as_they_are[number] if unchanged else self._read(window[None] * gain)[0]

    def _read(self, windows_mv: NDArray[np.float32]) -> list[Readout]:
        return read_out(self._network.each(network_input(windows_mv)))

    def _step(
        self,
        survey: Survey,
        filtered: NDArray[np.float32],
        readout: Readout,
        read_s: float,
        start_s: float,
        stop_s: float,
    ) -> Step:
        to_mv, end_s = self._gain.to_mv, survey.end_s
        cells, ahead = self._cells(survey, readout, start_s, stop_s)
        known_s = min(end_s - LOOK_AHEAD_S, stop_s)
        step = Step(
            start_s=end_s - HISTORY_S,
            signal_mv=filtered if to_mv == 1 else filtered * to_mv,
            read_s=read_s,
            known_s=known_s,
            cells=cells,
            ahead=ahead,
            detections=[],
            next_beat_s=math.inf,
            p_waves=self._p_waves(readout, end_s - WINDOW_S, known_s),
            inverted=self._fiducial.inverted,
            last=known_s >= stop_s,
        )
        self._settle(step, self._candidates(readout, end_s, start_s, stop_s))
        for beat in step.detections:
            beat.t = min(max(beat.t, start_s), stop_s)
        self._learn(survey, step)
        return step

    def _cells(
        self, survey: Survey, readout: Readout, start_s: float, stop_s: float
    ) -> tuple[list[Cell], list[Cell]]:
        """The new cells that lie in the recording, and those of the look-ahead."""
        cells = self._quality.judge(survey, self._gain.for_network)
        for cell, outputs in zip(cells, readout.cells, strict=True):
            cell.likeliest_beat, cell.ventricular, cell.vf, cell.noisy, cell.swamped = outputs
        fresh = []
        for cell in cells[:FRESH_CELLS]:
            if cell.end > start_s + 1e-6 and cell.start < stop_s - 1e-6:
                # If the recording ends in this cell, that is no fault: things stand as they stood.
                last = self._last_cell if cell.end > stop_s + 1e-6 else None
                self._last_cell = replace(last, start=cell.start, end=stop_s) if last else cell
                fresh.append(self._last_cell)
        return fresh, [cell for cell in cells[FRESH_CELLS:] if cell.end <= stop_s + 1e-6]

    def _candidates(
        self, readout: Readout, end_s: float, start_s: float, stop_s: float
    ) -> deque[Detection]:
        """The beats of the heat map that have not been reported yet, roughly timed."""
        found: deque[Detection] = deque()
        earlier_s, latest_s = list(self._beats_s), min(stop_s, end_s - peaks.MARGIN_S)
        for into_window_s, outputs, p_wave in readout.beats:
            t, strength, noise = end_s - WINDOW_S + into_window_s, outputs[_BEAT], outputs[_NOISY]
            earliest_s = earlier_s[-1] + peaks.REFRACTORY_S if earlier_s else start_s
            if earliest_s <= t < latest_s and peaks.convincing(
                t, strength, noise, earlier_s, self._foreseen
            ):
                earlier_s.append(t)
                rhythms = outputs[_AF], outputs[_FLUTTER], outputs[_VENTRICULAR]
                found.append(Detection(t, strength, outputs[CLASSES], noise, *rhythms, p_wave, 0.0))
        return found

    def _p_waves(self, readout: Readout, window_s: float, known_s: float) -> list[PWave]:
        found = []
        for into_window_s, strength in readout.p_waves:
            if self._last_p_s + peaks.REFRACTORY_S < (t := window_s + into_window_s) < known_s:
                self._last_p_s = t
                found.append(PWave(t, strength))
        return found

    def _settle(self, step: Step, pending: deque[Detection]) -> None:
        """Give the step the beats of its readable cells, finely timed."""
        for number, cell in enumerate(step.cells):
            self._noise.judge(cell, step.after(number))
            while pending and pending[0].t < cell.end:
                beat = pending.popleft()
                index = step.index(beat.t)
                if self._too_small(step, beat):
                    if beat.clear and all(
                        abs(wave.t - beat.t) > peaks.REFRACTORY_S for wave in step.p_waves
                    ):
                        step.p_waves = sorted([*step.p_waves, PWave(beat.t, beat.strength)])
                elif cell.unreadable is None:
                    usual = beat.classes[2] < _MAYBE_VENTRICULAR and beat.noise < NOISY
                    placed = self._fiducial.place(step.signal_mv, index, usual=usual)
                    beat.t, beat.after_break = step.start_s + placed / RATE_HZ, self._noise.lost
                    beat.height_mv = peaks.signed_height(step.signal_mv, index)
                    self._noise.hear(beat)
                    self._beats_s.append(beat.t)
                    step.detections.append(beat)
        ahead_s = (beat.t for beat in pending if not self._too_small(step, beat))
        step.next_beat_s, self._foreseen = next(ahead_s, math.inf), pending

    def _too_small(self, step: Step, beat: Detection) -> bool:
        """Whether a peak in a silence is a P wave or a ripple.

        Once no QRS is left in its window, the network cannot know how small it is.
        """
        last_s = self._beats_s[-1] if self._beats_s else 0
        if beat.t - last_s < _ALONE_S or not self._noise.rhythm_seen:
            return False
        index = step.index(beat.t)
        height_mv = abs(peaks.signed_height(step.signal_mv, index))
        small = height_mv < _P_OVER_QRS * self._gain.usual_qrs_mv
        smooth = peaks.steepest_mv_s(step.signal_mv, index) < _P_STEEPNESS * height_mv
        return small and (smooth or not beat.clear)

    def _learn(self, survey: Survey, step: Step) -> None:
        to_mv = self._gain.to_mv
        clean = [b for b in step.detections if b.noise < NOISY and b.strength > CLEAR_BEAT]
        for beat in clean:
            self._gain.follow(abs(beat.height_mv) / to_mv)
        if clean:
            self._quality.note_beat(survey, step.index(clean[0].t))
