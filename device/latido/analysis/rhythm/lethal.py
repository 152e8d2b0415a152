"""The rules that decide a lethal rhythm. `alarms/rules.py` says which episodes alarm, and when.

| episode | evidence |
| --- | --- |
| VT | four V labels in a row above 100 bpm, as `runs.py` defines it |
| VF, or VT too smooth to count | the frame network is nearly sure of it for 4.8 s, or thinks it likely for 6.8 s, and no plain beats say otherwise |
| asystole | 4 s with no beat on a quiet baseline, after a rhythm has been seen |

A sign of an electrode fault holds asystole back until 15 s after the last beat, and no longer.
"""  # noqa: E501

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from latido.analysis.beats.labels import LabelledBeat
from latido.analysis.rhythm.decoder import Evidence
from latido.analysis.rhythm.pace import Pace, measure_pace
from latido.analysis.settings import AnalysisSettings
from latido.analysis.step import CELL_S, HINT_OF_BEAT, NOISY, SURE_BEAT, Cell, Detection, Step
from latido.analysis.thresholds import Thresholds, chosen, log_odds
from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind as Kind
from latido.domain.episode import Detail, Episode, Unreadable

_SUSPECT, _LIKELY, _CLEAR = 0.25, 0.55, 0.8
_PROOFS = ((12, _CLEAR), (17, _LIKELY))
"""Cells, look-ahead included, and the mean score over them that is proof. Both fit in 10 s."""
_FINEST_MV = 0.08
"""Anything finer cannot be told from a baseline, and is left to be called asystole."""
_LIFT_S = 1.7
"""An electrode that is off for no longer says nothing either way."""
JUDGED_OVER_S = 4.0
_CONDUCTED_SHARE = 0.4
"""With this share of its cycles conducted or paced, a stretch is left to the labels."""
_STEADY = 1.3
_FLUTTER_BPM, _FLUTTER_ODDS = 265, 1.0
"""However regular, anything faster is ventricular flutter, which counts as VF."""
USUAL_HZ = 4.0
_NETWORK_HEEDED = 0.4
"""The network calls every smooth rhythm VF, so it has this say only when it calls one VT."""
_NAMING_PACE = 0.06
"""The log odds of VF against VT are averaged over some 7 s, or the name would keep changing."""
_TO_RENAME, _LEANING = 0.15, 0.6
_SURELY_VT = -1.4
"""The words leave VF out only below these log odds, since that is the worse mistake."""

_T_WAVE_S = 0.5
_QUIET_MV = 0.45
"""More than a P wave that is not conducted, or the wander of breathing."""
_STILL_MV = 0.25
_DISTURBED_CELLS = 2
"""How many cells of an asystole may be disturbed, by a gasp or a fall."""
_JOLT_MV = 0.4
"""A baseline this far outside its range before the last beat has stepped or drifted."""
_RESTLESS_MV = 1.0
"""A baseline that has spanned this much in the 3 s before the last beat was already failing."""
_FADED = 0.5
"""A last beat under this share of the usual height was fading as an electrode lost the skin."""
_HOLD_S = 11.6
"""With the look-ahead and the step, the alarm then comes within 15 s of the last beat."""
_BEATS_TO_RECOVER = 3


class FibrillationWatch:
    """Follows what looks like VF, or like VT whose complexes cannot be told apart."""

    def __init__(self, settings: AnalysisSettings) -> None:
        self._vt_bpm, self._weights = settings.vt_bpm, chosen()
        self._cells: deque[Cell] = deque(maxlen=_PROOFS[-1][0])
        self._since = self._vf_odds = 0.0
        self.kind: Kind | None = None
        """What the last cell was proven to be."""

    @property
    def suspicious(self) -> bool:
        """Whether the last cell looked ventricular, proven or not."""
        return bool(self._cells)

    @property
    def may_be_vf(self) -> bool:
        """Whether a verdict is near. Until then, the first peaks of VF must not be named VT."""
        return not self.kind and 0 < len(self._cells) < _PROOFS[0][0]

    def see(
        self, step: Step, cell: Cell, ahead: Sequence[Cell], beats: Sequence[LabelledBeat]
    ) -> Episode | None:
        """Take the next cell, and give it back as evidence if it is proven."""
        if self._cells and not cell.complete and cell.end - self._cells[-1].end < _LIFT_S:
            return None
        ahead = [later for later in ahead if later.complete]
        if _score(cell) < _SUSPECT and not (self._cells and _mean([cell, *ahead]) >= _SUSPECT):
            self._cells.clear()
            self.kind = None
            return None
        if not self._cells:
            self._since = cell.start
        self._cells.append(cell)
        recent = [*self._cells, *ahead]
        if not (self.kind or any(len(recent) >= n and _mean(recent[-n:]) > s for n, s in _PROOFS)):
            return None
        start = max(self._since, cell.end - JUDGED_OVER_S)
        pace = measure_pace(step.signal_mv[max(0, step.index(start)) : step.index(cell.end)])
        if self._left_to_labels(
            [b for b in beats if start <= b.t <= cell.end], cell.end - start, pace
        ):
            self._cells.popleft()
            self.kind, self._since = None, self._cells[0].start
            return None
        return self._named(vf_log_odds(recent, pace, self._weights), pace, cell)

    def _left_to_labels(self, beats: Sequence[LabelledBeat], span_s: float, pace: Pace) -> bool:
        """Whether these beats explain the stretch: they are not V beats, or plainly slow."""
        if sum(map(_conducted, beats)) >= max(2, _CONDUCTED_SHARE * span_s * pace.bpm / 60):
            return True
        rr_s = [beat.rr_s or 0.0 for beat in beats if beat.found.strength > SURE_BEAT]
        steady = len(rr_s) == len(beats) >= 3 and max(rr_s) < _STEADY * min(rr_s)
        return steady and 60 * len(rr_s) / sum(rr_s) <= self._vt_bpm

    def _named(self, vf_odds: float, pace: Pace, cell: Cell) -> Episode | None:
        was = self.kind
        self._vf_odds += (vf_odds - self._vf_odds) * (_NAMING_PACE if was else 1)
        if was is None or abs(self._vf_odds) > _TO_RENAME:
            self.kind = Kind.VF if self._vf_odds > 0 else Kind.VT
        if was and was is not self.kind:
            self._since = cell.start
        detail = Detail.VT_OR_VF if _SURELY_VT < self._vf_odds < _LEANING else None
        if self.kind is Kind.VF:
            return Episode(Kind.VF, self._since, cell.end, detail=detail)
        bpm = pace.bpm if self._vf_odds < -_LEANING else None
        if bpm and bpm <= self._vt_bpm:
            self.kind, self._since = None, cell.start
            return None
        return Episode(Kind.VT, self._since, cell.end, bpm, detail=detail)


def vf_log_odds(cells: Sequence[Cell], pace: Pace, weights: Thresholds) -> float:
    """The log odds of VF against VT, which rise with the frequency."""
    return (
        weights.vf_by_rate * math.log(pace.hz / USUAL_HZ)
        + weights.vf_bias
        + _NETWORK_HEEDED * min(_vf_odds(cells), 0)
        + _FLUTTER_ODDS * (pace.bpm > _FLUTTER_BPM)
    )


def _score(cell: Cell) -> float:
    broken = cell.fault and cell.fault is not Unreadable.LEAD_OFF
    if broken or not cell.complete or cell.swing_mv < _FINEST_MV:
        return 0.0
    return cell.ventricular * (1 - cell.swamped)


def _mean(cells: Sequence[Cell]) -> float:
    return sum(map(_score, cells)) / len(cells)


def _vf_odds(cells: Sequence[Cell]) -> float:
    vf, either = sum(c.vf for c in cells), sum(c.ventricular for c in cells)
    return log_odds(vf / len(cells), max(either - vf, 0) / len(cells))


def _conducted(beat: LabelledBeat) -> bool:
    plain = beat.own or beat.found.strength > SURE_BEAT
    return plain and beat.label not in (Label.VENTRICULAR, Label.UNCLASSIFIED)


class SilenceWatch:
    """Says what a lack of beats means: a pause, asystole, or a signal that cannot be read."""

    def __init__(self, settings: AnalysisSettings) -> None:
        self._settings = settings
        self.span: Episode | None = None
        """The asystole or unreadable stretch that is going on."""
        self._evidence: list[Evidence] = []
        self._quiet: deque[Cell] = deque(maxlen=round(settings.asystole_s / CELL_S))
        self._quiet_from = self._heard_s = -math.inf
        self._levels_mv: deque[float] = deque([0.0], maxlen=8)
        self._baseline_mv = (-math.inf, math.inf)
        self._height_mv = 0.0
        self._unbroken = self._electrode_suspect = False
        self._owed_beats = 0

    @property
    def recovered(self) -> bool:
        """Whether clear beats have followed any arrest. Noise must not pass for a recovery."""
        return self._owed_beats == 0

    def take_evidence(self) -> list[Evidence]:
        """What has been seen since the last call. A silence that is held back is not yet any."""
        evidence, self._evidence = self._evidence, []
        if self.span and self.span.reason is not Unreadable.CONTACT:
            evidence.append(Evidence(self.span, goes_on=True))
        return evidence

    def beat(self, beat: Detection, cell: Cell) -> None:
        """Take a beat, before its cell."""
        silent_s = beat.t - self._quiet_from
        if self.span:
            self._end_span(beat.t)
        elif silent_s > self._settings.pause_s and cell.rhythm_seen and self._unbroken:
            self._evidence += map(Evidence, self._ended_by(beat))
        if self._owed_beats:
            self._owed_beats = self._owed_beats - 1 if beat.clear else _BEATS_TO_RECOVER
        self._hear(beat.t)
        levels_mv = sorted(self._levels_mv)
        restless = levels_mv[-1] - levels_mv[0] > _RESTLESS_MV
        self._unbroken, self._electrode_suspect = True, restless or self._doubtful(beat)
        # The two extremes are left out, or one jolt would hide the next.
        usual_mv = levels_mv[1:-1] or levels_mv
        self._baseline_mv = usual_mv[0] - _JOLT_MV, usual_mv[-1] + _JOLT_MV
        self._height_mv += 0.15 * (abs(beat.height_mv) - self._height_mv)

    def ventricular(self, cell: Cell, *, proven: bool) -> None:
        """Take a cell of VT or VF, which is no silence although it may have no beats."""
        if proven:
            self._end_span(cell.start)
            self._owed_beats = _BEATS_TO_RECOVER
        elif self.span:
            self.span = replace(self.span, end=cell.end)
        self._hear(cell.end)
        self._unbroken = self._electrode_suspect = False
        self._baseline_mv = (-math.inf, math.inf)

    def see(self, cell: Cell, ahead: Sequence[Cell], next_beat_s: float) -> None:
        """Take any other cell, after its beats."""
        self._levels_mv.append(cell.level_mv)
        if self._quiet_from == -math.inf:
            self._quiet_from = cell.start
        if cell.unreadable:
            self._lose(cell, cell.unreadable, max(cell.start, self._quiet_from))
            self._restart(cell.end)
            self._electrode_suspect = True
            return
        if self._quiet_from + _T_WAVE_S < cell.start and cell.end + CELL_S / 2 < next_beat_s:
            self._quiet.append(cell)
        if self._heard_s < cell.start and cell.end < next_beat_s:
            lowest, highest = self._baseline_mv
            self._electrode_suspect |= not lowest < cell.level_mv < highest
        if self.span:
            # Only a beat ends it, or a silence long enough to be judged.
            self.span = replace(self.span, end=cell.end)
        if cell.end - self._quiet_from >= self._settings.asystole_s - 1e-6:
            self._explain(cell, ahead, next_beat_s)

    def _explain(self, cell: Cell, ahead: Sequence[Cell], next_beat_s: float) -> None:
        """Name a silence that has lasted as long as asystole."""
        stopped = self.span is not None and self.span.kind is Kind.ASYSTOLE
        reason = self._why_unreadable(cell, ahead)
        if stopped and reason is Unreadable.NOISE and cell.swing_mv < _STILL_MV and cell.complete:
            # With no beat left in its window to compare with, the network takes ripple for noise.
            reason = None
        held = cell.end - self._heard_s < _HOLD_S or next_beat_s < math.inf
        if reason is None and not stopped and self._electrode_suspect and held:
            reason = (self.span and self.span.reason) or Unreadable.CONTACT
        if reason:
            self._lose(cell, reason, self._quiet_from)
            if stopped or reason in (Unreadable.HUM, Unreadable.FLAT):
                self._restart(cell.end)
        elif not stopped:
            start = self._quiet_from
            if self.span and self.span.reason is not Unreadable.CONTACT:
                start = max(start, cell.end - self._settings.asystole_s)
                self._end_span(start)
            self.span, self._owed_beats = Episode(Kind.ASYSTOLE, start, cell.end), _BEATS_TO_RECOVER

    def _why_unreadable(self, cell: Cell, ahead: Sequence[Cell]) -> Unreadable | None:
        if cell.hum:
            return Unreadable.HUM
        if all(later.flat for later in ahead or [cell]):
            return Unreadable.FLAT
        noisy_ahead = sum(later.noisy > NOISY for later in ahead)
        if sum(map(_disturbed, self._quiet)) + noisy_ahead > _DISTURBED_CELLS:
            return Unreadable.NOISE
        return None if cell.rhythm_seen else Unreadable.NO_RHYTHM

    def _ended_by(self, beat: Detection) -> list[Episode]:
        """What a silence was that a beat has ended before it was named."""
        start = self._quiet_from
        if self._electrode_suspect or self._doubtful(beat):
            return [Episode(Kind.UNREADABLE, start, beat.t, reason=Unreadable.CONTACT)]
        if any(_disturbed(cell) or cell.likeliest_beat > HINT_OF_BEAT for cell in self._quiet):
            return []
        long = beat.t - start >= self._settings.asystole_s
        return [Episode(Kind.ASYSTOLE if long else Kind.PAUSE, start, beat.t)]

    def _doubtful(self, beat: Detection) -> bool:
        """Whether a beat lies in a jolt, or is fading."""
        return beat.noise > NOISY or abs(beat.height_mv) < _FADED * self._height_mv

    def _lose(self, cell: Cell, reason: Unreadable, start: float) -> None:
        """The signal cannot be read in this cell, nor since `start` unless that is spoken for."""
        if self.span and self.span.reason is not reason:
            start = max(self.span.start, cell.start)
            self._end_span(start)
        start = self.span.start if self.span else start
        self.span = Episode(Kind.UNREADABLE, start, max(start, cell.end), reason=reason)
        self._unbroken = False

    def _end_span(self, end: float) -> None:
        if self.span:
            self._evidence.append(Evidence(replace(self.span, end=max(end, self.span.start))))
        self.span = None

    def _hear(self, t: float) -> None:
        self._heard_s = t
        self._restart(t)

    def _restart(self, t: float) -> None:
        self._quiet_from = t
        self._quiet.clear()


def _disturbed(cell: Cell) -> bool:
    """Whether a beat could have gone unnoticed here."""
    return cell.noisy > NOISY or cell.swing_mv > _QUIET_MV or not cell.complete
