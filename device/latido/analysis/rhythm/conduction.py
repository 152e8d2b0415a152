"""Follows the P waves from beat to beat, and turns what `block.py` finds in them into evidence."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

from latido.analysis.beats.labels import LabelledBeat
from latido.analysis.rhythm import block
from latido.analysis.rhythm.block import ESCAPE_S, FAINT_P, PR_S, SEEN_P, Interval
from latido.analysis.rhythm.decoder import TABLE, Evidence
from latido.analysis.step import CLEAR_BEAT, HINT_OF_BEAT, NOISY, Cell, PWave
from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind as Kind
from latido.domain.episode import Detail, Episode

_SURE_P = 0.6
_DROPS_NEEDED = ((_SURE_P, 1), (SEEN_P, 2), (FAINT_P, 4))
"""An episode needs one dropped beat with P waves this strong, or more with fainter ones."""
_KEPT_INTERVALS = 16
_SMALLEST_QRS_MV = 0.22
"""Among smaller beats, one that seems dropped may only be too small to find."""
_UNJUDGED_S = 7.0
_RATE_OVER_S = 10.0
_AROUND_BEAT_S = 0.15
_LONG = 1.35
"""Only an interval this many times a neighbour's, or a slow one, can hide a dropped beat."""


class BlockWatch:
    """Judges each interval once the one after it is known."""

    def __init__(self) -> None:
        self._p_waves: deque[PWave] = deque(maxlen=200)
        self._doubts: deque[Cell] = deque(maxlen=8)
        self._intervals: list[Interval] = []
        self._previous: LabelledBeat | None = None
        self._types: Counter[Detail] = Counter()
        self._unproven: list[tuple[Episode, block.DroppedBeat]] = []
        self._dropped_s = self._blocked_s = -1e9
        self._evidence: list[Evidence] = []
        self._latest: Episode | None = None
        self._blocked: list[float] = []

    def see(self, cells: Sequence[Cell], p_waves: Sequence[PWave]) -> None:
        """Take a step's cells and P waves, before its beats."""
        self._p_waves.extend(p_waves)
        self._doubts.extend(
            c for c in cells if c.noisy > NOISY or HINT_OF_BEAT < c.likeliest_beat < CLEAR_BEAT
        )

    def add(self, beat: LabelledBeat) -> None:
        """Take the next beat."""
        previous, self._previous = self._previous, beat
        if previous is None or beat.rr_s is None:
            self._intervals.clear()
            return
        start, end = previous.t, beat.t
        while self._doubts and self._doubts[0].start < start:
            self._doubts.popleft()
        doubted = any(
            start + _AROUND_BEAT_S < c.start and c.end < end - _AROUND_BEAT_S for c in self._doubts
        )
        labels = (previous.label, beat.label)
        p_waves = self.p_waves_between(start - PR_S[0], end - PR_S[0])
        self._intervals.append(
            Interval(
                start,
                end,
                end - start,
                p_waves,
                block.leading(p_waves, end),
                clean=not doubted and _plain(previous) and _plain(beat),
                conducted=Label.VENTRICULAR not in labels and Label.PACED not in labels,
            )
        )
        del self._intervals[:-_KEPT_INTERVALS]
        if end - start > ESCAPE_S and beat.label is not Label.PACED:
            self._look_for_complete_block()
        if len(self._intervals) >= 4:
            before, this = self._intervals[-3:-1]
            if this.rr_s > min(ESCAPE_S, _LONG * before.rr_s):
                self._look_for_dropped_beat()

    def p_waves_between(self, start: float, end: float) -> list[PWave]:
        """The recent P waves between two times."""
        found = []
        for wave in reversed(self._p_waves):
            if wave.t <= start:
                break
            if wave.t <= end:
                found.append(wave)
        return found[::-1]

    def mark_blocked(self, p_waves: Sequence[PWave]) -> None:
        """Report P waves as blocked, unless they have been."""
        self._blocked += [wave.t for wave in p_waves if wave.t > self._blocked_s]
        self._blocked_s = self._blocked[-1] if self._blocked else self._blocked_s

    def take_evidence(self, end_s: float = math.inf) -> tuple[list[Evidence], tuple[float, ...]]:
        """The evidence since the last call, and the times of the P waves that were blocked.

        A block that was seen just before `end_s`, the end of the recording, goes on to there.
        """
        self._latest = self._evidence[-1].span if self._evidence else self._latest
        if self._latest and end_s - self._latest.end < _UNJUDGED_S:
            self._evidence.append(Evidence(self._latest, goes_on=True))
        taken = self._evidence, tuple(self._blocked)
        self._evidence, self._blocked = [], []
        return taken

    def _look_for_dropped_beat(self) -> None:
        if not (dropped := block.dropped_beat(*self._intervals[-4:])):
            return
        this = self._intervals[-2]
        lately_s = this.start - TABLE[Kind.AV_BLOCK_2].join_s
        span = Episode(Kind.AV_BLOCK_2, this.start, this.end, self._rate_bpm())
        self._unproven = [
            *(pair for pair in self._unproven if pair[0].end > lately_s),
            (span, dropped),
        ]
        if self._dropped_s < lately_s:
            counts = [
                sum(_worth(each) for _, each in self._unproven if each.strength >= least) / needed
                for least, needed in _DROPS_NEEDED
            ]
            if max(counts) < 1:
                return
            self._types.clear()
        self._types.update(each.detail for _, each in self._unproven)
        for span, each in self._unproven:
            self.mark_blocked(each.blocked)
            self._evidence.append(Evidence(replace(span, detail=_type_of(self._types))))
        self._unproven, self._dropped_s = [], this.end

    def _look_for_complete_block(self) -> None:
        escapes = block.escapes(self._intervals)
        if p_waves := block.dissociated(escapes):
            self.mark_blocked(p_waves)
            span = Episode(Kind.AV_BLOCK_3, escapes[0].start, escapes[-1].end, self._rate_bpm())
            self._evidence.append(Evidence(span))

    def _rate_bpm(self) -> float:
        end = self._intervals[-1].end
        recent = [each for each in self._intervals if each.end > end - _RATE_OVER_S]
        return 60 * len(recent) / (end - recent[0].start)


def _plain(beat: LabelledBeat) -> bool:
    return not beat.noisy and abs(beat.found.height_mv) > _SMALLEST_QRS_MV


def _worth(dropped: block.DroppedBeat) -> float:
    """With no conducted cycle before it to show the P wave's turn, a U wave can pass for one."""
    return 0.25 if dropped.detail is Detail.TWO_TO_ONE else 1


def _type_of(types: Counter[Detail]) -> Detail:
    """The commonest type of an episode; but high-grade block is never outvoted once it recurs."""
    return Detail.HIGH_GRADE if types[Detail.HIGH_GRADE] > 2 else types.most_common(1)[0][0]
