"""Marks the waves of each beat with the wave network."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latido.analysis.measure.window import AFTER, BEFORE, LENGTH, STRIDE
from latido.analysis.runtime import Model
from latido.analysis.step import Step
from latido.domain.beat import Beat, Label, Waves

_TEMPLATE_BEATS = 4
"""About how many beats of its class the template that goes with a beat is the mean of."""


class WaveMarker:
    """Shows the network each beat beside the mean of recent ones, in which noise has cancelled."""

    def __init__(self) -> None:
        self._network = Model("wave")
        self._templates = {label: np.zeros(LENGTH, np.float32) for label in Label}
        self._counts = dict.fromkeys(Label, 0)

    def mark(self, steps: Sequence[Step], beats: Sequence[Sequence[Beat]]) -> list[list[Beat]]:
        """Each step's beats with their waves, less any that reach outside the recording."""
        marked = [list(each) for each in beats]
        in_view = [
            (step, its_beats, number, index)
            for step, its_beats in zip(steps, marked, strict=True)
            for number, beat in enumerate(its_beats)
            if BEFORE <= (index := step.index(beat.t)) <= len(step.signal_mv) - AFTER
        ]
        views = np.empty((len(in_view), LENGTH, 2), np.float32)
        for row, (step, its_beats, number, index) in enumerate(in_view):
            views[row, :, 0] = mv = step.signal_mv[index - BEFORE : index + AFTER : STRIDE]
            views[row, :, 1] = self._template(its_beats[number].label, mv)
        outputs = self._network.each(views).tolist()
        for (step, its_beats, number, _), output in zip(in_view, outputs, strict=True):
            beat = its_beats[number]
            waves = _waves(beat.t, output, step.known_s if step.last else math.inf)
            its_beats[number] = Beat(beat.t, beat.label, beat.noisy, waves, beat.activity)
        return marked

    def _template(self, label: Label, mv: NDArray[np.float32]) -> NDArray[np.float32]:
        count = self._counts[label] = min(self._counts[label] + 1, _TEMPLATE_BEATS)
        template = self._templates[label]
        template += (mv - template) / count
        return template


def _waves(t: float, output: list[float], latest_s: float) -> Waves:
    p1, p2, p3, on, off, t1, t2, t3, p_seen, t_seen = output
    on, off = t + min(on, 0.0), t + max(off, 0.0)
    p_on, p_peak, p_off = sorted((t + p1, t + p2, t + p3))
    t_on, t_peak, t_end = sorted((t + t1, t + t2, t + t3))
    has_p = p_seen > 0.5 and p_on >= 0 and p_peak < on
    has_t = t_seen > 0.5 and off < t_peak and t_end <= latest_s
    return Waves(
        p_on if has_p else None,
        p_peak if has_p else None,
        min(p_off, on) if has_p else None,
        on if on >= 0 else None,
        off if off <= latest_s else None,
        max(t_on, off) if has_t else None,
        t_peak if has_t else None,
        t_end if has_t else None,
    )
