"""Reads the rhythm from step to step: gathers each source's evidence, and has it decoded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from latido.analysis.beats.labels import LabelledBeat
from latido.analysis.rhythm.atrial import AtrialWatch, weigh
from latido.analysis.rhythm.conduction import BlockWatch
from latido.analysis.rhythm.decoder import Evidence, RhythmDecoder
from latido.analysis.rhythm.history import History
from latido.analysis.rhythm.lethal import FibrillationWatch, SilenceWatch
from latido.analysis.rhythm.paroxysm import Paroxysm
from latido.analysis.rhythm.pauses import cause_of_pause
from latido.analysis.rhythm.rate import HeartRate
from latido.analysis.rhythm.sinus import SinusWatch
from latido.analysis.settings import AnalysisSettings
from latido.analysis.step import Step
from latido.analysis.thresholds import chosen
from latido.domain.beat import Beat, Label
from latido.domain.conditions import AV_BLOCKS, CONDITIONS, Rhythm
from latido.domain.conditions import EpisodeKind as Kind
from latido.domain.episode import Detail, Episode, Unreadable

_NAMED_BY_EPISODE = {
    row.episode: row.rhythm
    for row in CONDITIONS
    if row.episode and row.rhythm and row.episode not in (Kind.BRADYCARDIA, Kind.TACHYCARDIA)
}
"""Gravest first."""
_BLOCK_NAMED_S = 15.0
"""Block is the rhythm of the moment for this long after it was last seen."""
_PATIENCE_S = 8.0
"""How long a suspicion of VF may keep a silence from being timed. Doubt must not hide an arrest."""


@dataclass(frozen=True, slots=True)
class RhythmReading:
    """The rhythm after one step, with the beats whose label has become final."""

    beats: list[Beat]
    heart_rate_bpm: float | None
    rhythm: Rhythm
    unreadable: Unreadable | None
    ongoing: tuple[Episode, ...]
    ended: tuple[Episode, ...]
    blocked_p_waves: tuple[float, ...]


class RhythmReader:
    """Takes every step of one recording, in order."""

    def __init__(self, settings: AnalysisSettings) -> None:
        self._weights = chosen()
        self._fibrillation, self._silence = FibrillationWatch(settings), SilenceWatch(settings)
        self._rate, self._history = HeartRate(settings), History(settings)
        self._atria, self._paroxysm = AtrialWatch(), Paroxysm()
        self._block, self._sinus = BlockWatch(), SinusWatch()
        self._decoder = RhythmDecoder()
        self._vf_s = (math.inf, -math.inf)
        """The last stretch of VF, whose peaks are no beats."""
        self._heard_s = -math.inf

    def read(
        self, step: Step, final: list[LabelledBeat], fresh: list[LabelledBeat]
    ) -> RhythmReading:
        """Take a step, the beats of the step before, which are now final, and its own."""
        evidence = list(self._watch_for_arrest(step, [*self._history.beats, *final, *fresh]))
        final, fresh = self._outside_vf(final), self._outside_vf(fresh)
        if any(cell.unreadable and not cell.rhythm_seen for cell in step.cells):
            # Peaks that gave way to noise before they made a rhythm were noise as well.
            final = []
        self._block.see(step.cells, step.p_waves)
        for beat in fresh:
            evidence += self._rate.add(beat.t, beat.rr_s)
            self._block.add(beat)
        if step.last:
            final, fresh = final + fresh, []
        for number, beat in enumerate(final):
            self._settle(beat, final[number + 1 :] + fresh)
            if junctional := self._sinus.add(beat):
                evidence.append(junctional)
        settled_s = fresh[0].t if fresh else step.known_s
        evidence += self._atria.take_evidence(settled_s, last=step.last)
        # A run that is already named does not wait, or it would close and begin again.
        running = any(map(self._decoder.is_open, (Kind.VT, Kind.IDIOVENTRICULAR)))
        waiting = self._fibrillation.may_be_vf and not running and not step.last
        evidence += self._history.runs(final, fresh, step.known_s, wait=waiting)
        evidence += [self._explained(each, fresh) for each in self._silence.take_evidence()]
        blocks, blocked_p_waves = self._block.take_evidence(step.known_s if step.last else math.inf)
        ongoing, ended = self._decoder.step(
            step.known_s,
            self._readable_to_end(step, evidence + blocks),
            self._history.times_s(fresh),
            last=step.last,
        )
        rhythm, bpm, unreadable = self._name(step, ongoing)
        beats = [Beat(beat.t, beat.label, beat.noisy) for beat in final]
        return RhythmReading(beats, bpm, rhythm, unreadable, ongoing, ended, blocked_p_waves)

    def _watch_for_arrest(self, step: Step, beats: Sequence[LabelledBeat]) -> Iterator[Evidence]:
        fibrillation, silence = self._fibrillation, self._silence
        pending = step.detections[::-1]
        for number, cell in enumerate(step.cells):
            ahead = step.after(number)
            while pending and (pending[-1].t < cell.end or cell is step.cells[-1]):
                self._heard_s = pending[-1].t
                silence.beat(pending.pop(), cell)
            if span := fibrillation.see(step, cell, ahead, beats):
                self._vf_s = (span.start, span.end) if span.kind is Kind.VF else self._vf_s
                yield Evidence(span, goes_on=cell is step.cells[-1])
            suspected = fibrillation.suspicious and cell.ventricular > 0.5 and not cell.unreadable
            if fibrillation.kind or (suspected and 1 < cell.end - self._heard_s < _PATIENCE_S):
                silence.ventricular(cell, proven=fibrillation.kind is not None)
            else:
                silence.see(cell, ahead, pending[-1].t if pending else step.next_beat_s)

    def _outside_vf(self, beats: list[LabelledBeat]) -> list[LabelledBeat]:
        start, end = self._vf_s
        kept = [beat for beat in beats if not start <= beat.t <= end]
        for beat in kept:
            if beat.rr_s and beat.t - beat.rr_s <= end < beat.t:
                beat.rr_s = None
        return kept

    def _settle(self, beat: LabelledBeat, later: list[LabelledBeat]) -> None:
        """Weigh a final beat, and let the rhythm decide between N and S."""
        self._atria.add(beat.t, *weigh(beat, self._weights))
        if self._atria.state or any(map(self._decoder.is_open, AV_BLOCKS)):
            # In AF there is no beat to be early for, and in block the short interval is on time.
            self._paroxysm.forget()
            if beat.label is Label.SUPRAVENTRICULAR:
                beat.label = Label.NORMAL
        elif self._paroxysm.add(beat, later) and beat.label is Label.NORMAL:
            beat.label = Label.SUPRAVENTRICULAR

    def _explained(self, evidence: Evidence, fresh: list[LabelledBeat]) -> Evidence:
        """A pause or an asystole, with its cause."""
        span = evidence.span
        if span.kind is Kind.UNREADABLE:
            return evidence
        p_waves = self._block.p_waves_between(span.start, span.end)
        beats = self._history.beats + fresh
        detail, blocked = cause_of_pause(span, p_waves, beats, in_af=self._atria.state is not None)
        if detail is Detail.AV_BLOCK:
            self._block.mark_blocked(blocked)
        return evidence._replace(span=replace(span, detail=detail))

    def _readable_to_end(self, step: Step, evidence: list[Evidence]) -> list[Evidence]:
        """A rhythm runs to the end of a recording only if the signal does."""
        if not (step.last and self._silence.span):
            return evidence
        return [
            Evidence(span, goes_on and span.end >= step.known_s - 1e-6)
            for span, goes_on in evidence
        ]

    def _name(
        self, step: Step, ongoing: Sequence[Episode]
    ) -> tuple[Rhythm, float | None, Unreadable | None]:
        """The rhythm of the moment, the heart rate, and why neither can be read."""
        decoder, lost = self._decoder, self._silence.span
        if decoder.is_open(Kind.VF) and (self._fibrillation.kind or lost):
            return Rhythm.VF, None, None
        if lost:
            return Rhythm.UNKNOWN if lost.reason else Rhythm.ASYSTOLE, None, lost.reason
        bpm = self._rate.bpm(step.known_s)
        if Kind.VT in decoder.current:
            return Rhythm.VT, bpm or next(e.rate_bpm for e in ongoing if e.kind is Kind.VT), None
        if not self._silence.recovered:
            # Naming a rhythm would end a lethal alarm.
            return Rhythm.UNKNOWN, None, None
        if bpm is None or self._fibrillation.suspicious:
            return Rhythm.UNKNOWN, bpm, None
        blocks = {
            e.kind for e in ongoing if e.kind in AV_BLOCKS and step.known_s - e.end < _BLOCK_NAMED_S
        }
        for kind, rhythm in _NAMED_BY_EPISODE.items():
            if kind in decoder.current or kind in blocks:
                return rhythm, bpm, None
        return self._plain_rhythm(bpm), bpm, None

    def _plain_rhythm(self, bpm: float) -> Rhythm:
        """A rhythm that no episode names. It is sinus only if P waves are seen to lead it."""
        if self._history.mostly("P"):
            return Rhythm.PACED
        if self._history.mostly("VQ"):
            return Rhythm.OTHER
        return self._rate.beyond_limits(bpm) or (Rhythm.SINUS if self._sinus.led else Rhythm.OTHER)
