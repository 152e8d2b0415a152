"""Keeps the last few dozen beats for the beat network, and labels each new one twice."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from latido.analysis.band import RATE_HZ
from latido.analysis.beats import features
from latido.analysis.beats.features import COLUMNS, OWN_KNOWN, WINDOW_BEATS
from latido.analysis.beats.labels import RUN, LabelledBeat, label_of, ventricular_odds
from latido.analysis.beats.templates import Likeness, Rows, Templates, likeness
from latido.analysis.runtime import Model
from latido.analysis.step import HISTORY, STEP_S, Detection, Step
from latido.analysis.thresholds import chosen
from latido.domain.beat import Label

_FORGET_S = 20.0
"""After this long without a beat the electrodes may have been moved, so the window starts anew."""
_FIBRILLATING = 0.5
"""The peaks of VF are no beats to compare others with, so they leave the window as well."""
_EARLY = 0.93
"""A run of S beats starts with an interval under this share of the longest of the last few."""
_RECENT_INTERVALS = 8
_PACED_ABOVE, _PACED_ABOVE_WITH_PACEMAKER = 0.5, 0.25
_SURELY_PACED = 0.95
PACING_NEEDS_HZ = 100
"""At a lower sample rate every QRS looks smooth and wide, as a paced one does."""
_SHARPNESS = 15.0
"""A beat whose QRS correlates 0.95 with another's has half a say in whether the other is paced."""
_SURELY_OWN, _SURELY_V = -1.5, 2.0
"""The log odds of V beyond which a beat teaches the templates, or is taken out of them."""

Labelled = tuple[list[LabelledBeat], list[LabelledBeat]]


class Labeller:
    """A beat is labelled when it is new, and for good one step later, with the beats after it."""

    def __init__(self, rate_hz: float, templates: Templates, *, pacemaker: bool) -> None:
        self._network, self._weights, self._templates = Model("beat"), chosen(), templates
        blind_to_pacing = rate_hz < PACING_NEEDS_HZ
        self._paced_above = (
            _PACED_ABOVE_WITH_PACEMAKER if pacemaker else 1.0 if blind_to_pacing else _PACED_ABOVE
        )
        self._doubts_pacing = not pacemaker
        self._rows = np.zeros((WINDOW_BEATS, COLUMNS), np.float32)
        self._paced: deque[float] = deque(maxlen=WINDOW_BEATS)
        """For each row in use, the frame network's probability of pacing."""
        self._middles_s = [-_FORGET_S, -_FORGET_S]
        self._last_t = self._vf_s = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=_RECENT_INTERVALS)
        self._provisional: list[LabelledBeat] = []
        self._last_final = ""

    def label(self, steps: Sequence[Step]) -> list[Labelled]:
        """For each step, the beats of the one before, whose labels are now final, and its own."""
        rows, labelled = self._describe(steps), []
        for step in steps:
            count = len(step.detections)
            labelled.append(self._label(step, rows[:count]))
            rows = rows[count:]
        return labelled

    def _describe(self, steps: Sequence[Step]) -> Rows:
        """The rows of all these steps' beats, but for how they compare with the templates."""
        found = [(n, step, beat) for n, step in enumerate(steps) for beat in step.detections]
        if not found:
            return self._rows[:0]
        joined_mv = np.concatenate([step.signal_mv for step in steps])
        near = np.array([n * HISTORY + step.index(beat.t) for n, step, beat in found])
        middles = features.qrs_middles(joined_mv, near)
        times_s = self._middles_s + [
            step.start_s + middle % HISTORY / RATE_HZ
            for (_, step, _), middle in zip(found, middles.tolist(), strict=True)
        ]
        self._middles_s = times_s[-2:]
        return features.beat_rows(joined_mv, middles, times_s, [b.after_break for *_, b in found])

    def _label(self, step: Step, rows: Rows) -> Labelled:
        final, self._provisional = self._provisional, []
        if step.cells and step.cells[0].vf > _FIBRILLATING:
            self._vf_s = step.known_s
        if step.detections:
            long_gone = step.detections[0].t - self._last_t > _FORGET_S
            if long_gone or step.known_s - self._vf_s < 2.5 * STEP_S:
                self._keep_only(len(final))
            self._provisional = self._add(step.detections, rows)
            self._judge(final + self._provisional)
        if final:
            self._last_final = (self._last_final + "".join([b.label for b in final]))[-RUN:]
            self._teach(final)
        return final, [beat.copy() for beat in self._provisional]

    def _keep_only(self, newest: int) -> None:
        count = len(self._paced)
        self._rows[:newest] = self._rows[count - newest : count]
        self._rows[newest:] = 0
        self._paced = deque(list(self._paced)[count - newest :], maxlen=WINDOW_BEATS)

    def _add(self, found: list[Detection], new: Rows) -> list[LabelledBeat]:
        self._templates.compare(new)
        before = len(self._paced)
        self._paced.extend(beat.classes[3] for beat in found)
        kept = len(self._paced) - len(found)
        self._rows[:kept] = self._rows[before - kept : before]
        self._rows[kept : kept + len(found)] = new
        compared = new[:, OWN_KNOWN:].tolist()
        return [self._time(b, likeness(*each)) for b, each in zip(found, compared, strict=True)]

    def _time(self, found: Detection, alike: Likeness) -> LabelledBeat:
        rr_s, self._last_t = found.t - self._last_t, found.t
        if found.after_break:
            return LabelledBeat(found, None, early=False, likeness=alike)
        self._intervals_s.append(rr_s)
        return LabelledBeat(found, rr_s, rr_s < _EARLY * max(self._intervals_s), alike)

    def _judge(self, beats: list[LabelledBeat]) -> None:
        newest = slice(len(self._paced) - len(beats), len(self._paced))
        logits, before = self._network(self._rows)[newest].tolist(), self._last_final
        for beat, (n, s, v, af, by_timing), paced in zip(
            beats, logits, self._pacing(newest), strict=True
        ):
            beat.s_odds, beat.v_odds, beat.af_odds, beat.af_by_timing = s - n, v - n, af, by_timing
            # A steady ventricular rhythm looks much like pacing, unless a pacemaker is known of.
            doubted = self._doubts_pacing and beat.likeness is Likeness.FOREIGN and beat.v_odds > 0
            is_paced = paced > max(self._paced_above, _SURELY_PACED * doubted)
            beat.label = Label.PACED if is_paced else label_of(beat, before, self._weights)
            before += beat.label

    def _pacing(self, newest: slice) -> list[float]:
        """One pacing spike is easily lost in the band, so beats of like shape share the odds."""
        if max(self._paced) <= self._paced_above:
            return [0.0] * (newest.stop - newest.start)
        shapes = self._rows[: newest.stop, features.QRS]
        weights = np.exp(_SHARPNESS * (shapes[newest] @ shapes.T))
        return list((weights @ np.array(self._paced) / weights.sum(axis=1)).tolist())

    def _teach(self, final: list[LabelledBeat]) -> None:
        """One beat a step is enough. They take turns, so that no pattern hides either shape."""
        number = int(final[0].t * 1000) % len(final)
        beat = final[number]
        if beat.noisy:
            return
        row = self._rows[len(self._paced) - len(self._provisional) - len(final) + number]
        v_odds = ventricular_odds(beat, self._weights)
        if beat.label is Label.VENTRICULAR:
            if v_odds > _SURELY_V:
                self._templates.unlearn(row)
        elif beat.label is Label.PACED or v_odds < _SURELY_OWN:
            self._templates.learn(row)
