"""The last stage of the analysis: marks every beat's waves, and measures twice a minute."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.analysis.measure import morphology
from latido.analysis.measure.cycles import Cycle, cut_cycle, marks_of
from latido.analysis.measure.high_pass import InverseHighPass
from latido.analysis.measure.marks import WaveMarker
from latido.analysis.measure.morphology import AMPLITUDE_FIELDS, P_FIELDS, T_FIELDS
from latido.analysis.measure.potassium import Calibration, with_estimate
from latido.analysis.measure.t_slope import BEATS, INDEX_FIELDS, PotassiumIndex
from latido.analysis.measure.typical import EVERY_S, OPTIONAL_FIELDS
from latido.analysis.measure.window import Mark
from latido.analysis.step import Step
from latido.domain.beat import Beat
from latido.domain.measurement import Measurement, Shape
from latido.domain.signal import SignalInfo
from latido.words import say

NEEDED_BAND_HZ = (0.7, 30.0)
_MIN_CYCLES = 3
_STEADY_PR_S = 0.04
_NEAR_RAIL = 0.92


class Measurer:
    """Holds no beat back: each leaves in the step in which it came."""

    def __init__(self, info: SignalInfo, potassium: Calibration | None = None) -> None:
        low_hz, high_hz = info.band_hz or (0.0, math.inf)
        high_hz = min(high_hz, info.rate_hz / 2)
        narrow = low_hz > NEEDED_BAND_HZ[0] or high_hz < NEEDED_BAND_HZ[1]
        self._too_narrow = _reason("band", low=low_hz, high=high_hz) if narrow else None
        self._high_pass = InverseHighPass(info)
        self._gain_known = info.mv_per_unit is not None
        self._rail_mv = _rail_mv(info)
        self._calibration = potassium
        self._marker = WaveMarker()
        self._index = PotassiumIndex()
        self._previous: Beat | None = None
        self._cycles: list[Cycle] = []
        self._beats_s: list[float] = []
        self._blocked = 0
        self._measured_s: float | None = None
        self._measured_any = False

    def calibrate(self, potassium: Calibration | None) -> None:
        """Use another potassium line from the next measurement on, or none."""
        self._calibration = potassium

    def mark(self, steps: Sequence[Step], beats: list[list[Beat]]) -> list[list[Beat]]:
        """Each step's beats with their waves."""
        return beats if self._too_narrow else self._marker.mark(steps, beats)

    def step(
        self, step: Step, marked: Sequence[Beat], blocked_p_waves: Sequence[float] = ()
    ) -> tuple[Measurement, ...]:
        """Take a step's marked beats, and give a measurement if one is due."""
        if self._measured_s is None:
            self._measured_s = step.known_s
        for beat in marked:
            if self._previous and (cycle := cut_cycle(step, self._previous, beat)):
                self._cycles.append(cycle)
            self._previous = beat
            self._beats_s.append(beat.t)
        self._blocked += len(blocked_p_waves)
        closing = step.last and (len(self._cycles) >= _MIN_CYCLES or not self._measured_any)
        due_s = self._measured_s + EVERY_S
        if step.known_s < due_s - 1e-3 and not closing:
            return ()
        # Dated before any jump in time, and just inside a span that ends with the recording.
        measurement = self._measure(max(min(step.known_s, due_s) - 1e-3, 0.0))
        self._cycles, self._beats_s, self._blocked = [], [], 0
        self._measured_s, self._measured_any = step.known_s, True
        return (with_estimate(measurement, self._calibration),)

    def _measure(self, t: float) -> Measurement:
        cycles = self._cycles
        if len(cycles) < _MIN_CYCLES:
            reason = self._too_narrow or _reason("few_beats", least=_MIN_CYCLES)
            withheld = dict.fromkeys(OPTIONAL_FIELDS, reason)
            return Measurement(t, blocked_p_waves=self._blocked, withheld=withheld)
        marks_s = marks_of(cycles)
        beats_mv, drift_mv = self._high_pass.restore(cycles, marks_s[:, Mark.QRS_ON])
        typical_s, rr_s = morphology.median_marks(marks_s), _rr_s(cycles, self._beats_s)
        index = self._index.read(t, beats_mv, marks_s, drift_mv)
        values: dict[str, Any] = {
            "rr_ms": round(1000 * rr_s, 1),
            **morphology.intervals(typical_s, rr_s),
            **morphology.amplitudes(morphology.median_beat(beats_mv), typical_s),
            **(index or {}),
        }
        withheld = self._withheld(values, typical_s, rr_s)
        if self._blocked > 1 and _pr_varies(marks_s):
            # The P wave is then smeared out of the median beat, too.
            withheld |= dict.fromkeys((*P_FIELDS, "p_shape"), _reason("p_moves"))
        kept = {name: value for name, value in values.items() if name not in withheld}
        return Measurement(t, len(cycles), blocked_p_waves=self._blocked, withheld=withheld, **kept)

    def _withheld(
        self, values: dict[str, Any], marks_s: list[float], rr_s: float
    ) -> dict[str, str]:
        """The fields that the signal cannot support. Of two reasons, the later one stands."""
        middle_mv = self._cycles[len(self._cycles) // 2].mv
        few_beats = INDEX_FIELDS[0] not in values
        p_on_t = rr_s + marks_s[Mark.P_ON] < marks_s[Mark.T_END]
        doubts = (
            (few_beats, INDEX_FIELDS, "unsteady"),
            (values["p_shape"] is Shape.FLAT, P_FIELDS, "small_p"),
            (values["p_shape"] is Shape.ABSENT, P_FIELDS, "no_p"),
            (values["t_shape"] is Shape.ABSENT, T_FIELDS, "no_t"),
            (p_on_t, ("p_ms", "p_mv", "p_shape", *INDEX_FIELDS), "p_on_t"),
            (middle_mv.max() > self._rail_mv, ("r_mv",), "clipped"),
            (middle_mv.min() < -self._rail_mv, ("q_mv", "s_mv"), "clipped"),
            (not self._gain_known, AMPLITUDE_FIELDS + INDEX_FIELDS, "gain"),
        )
        return {
            name: _reason(key, beats=BEATS)
            for holds, names, key in doubts
            if holds
            for name in names
        }


def _reason(key: str, **values: object) -> str:
    """Studies and results keep their reasons in English; a report translates them."""
    return say(f"withheld.{key}", "en", **values)


def _pr_varies(marks_s: NDArray[np.float64]) -> bool:
    pr_s = marks_s[:, Mark.QRS_ON] - marks_s[:, Mark.P_ON]
    known_s = pr_s[np.isfinite(pr_s)]
    return len(known_s) > 1 and bool(np.ptp(np.percentile(known_s, (20, 80))) > _STEADY_PR_S)


def _rr_s(cycles: Sequence[Cycle], beats_s: Sequence[float]) -> float:
    """The usual interval between normal beats or, in bigeminy, the mean over whole pairs."""
    normal = [cycle.rr_s for cycle in cycles if cycle.next_normal]
    if len(normal) >= _MIN_CYCLES:
        return median(normal)
    pairs_s = [later - earlier for earlier, later in zip(beats_s, beats_s[2:], strict=False)]
    return median(pairs_s) / 2


def _rail_mv(info: SignalInfo) -> float:
    """About where the amplifier clips. It rests midway between its rails, whatever the ADC's."""
    if info.limits is None or info.mv_per_unit is None:
        return math.inf
    return _NEAR_RAIL * min(abs((limit - info.zero) * info.mv_per_unit) for limit in info.limits)
