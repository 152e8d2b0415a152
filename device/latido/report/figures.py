"""Every figure of a report, worked out once, so that its summary, tables and Bundle agree."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from latido.analysis.families.shapes import QrsShape, find_shapes
from latido.analysis.measure.findings import Finding, list_findings
from latido.analysis.measure.rates import PAUSES, Rates
from latido.analysis.measure.rules import OURS
from latido.analysis.measure.wave_findings import MOST_PACED
from latido.analysis.summary import summarise_holter
from latido.domain.beat import Beat, Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import AV_BLOCKS, EpisodeKind
from latido.domain.episode import Episode
from latido.domain.holter import Holter
from latido.domain.patient import AFTER_SYMPTOM_S, BEFORE_SYMPTOM_S, Symptom
from latido.domain.summary import RateFigures, Summary
from latido.report.clock import DAY_S, HOUR_S, Clock
from latido.report.episode_groups import EpisodeGroup, group_episodes
from latido.report.runs import ectopic_runs
from latido.report.wording import Wording

NIGHT_HOURS = (22, 6)
SECOND_SHAPE = "second_conducted_shape"

_SLOW_RHYTHMS = (*AV_BLOCKS, EpisodeKind.IDIOVENTRICULAR, EpisodeKind.JUNCTIONAL)
_MOST_PVC_SHAPES = 4
_LEAST_SHAPE_PCT = 3.0
_LEAST_SHAPE_BEATS = 20


@dataclass(frozen=True, slots=True)
class RatePart:
    """The heart rate in one part of the time. The catalogues word its name."""

    name: str
    rate: RateFigures
    ventricular_per_hour: float | None = None
    """Only for a part that the rhythm itself does not define."""


@dataclass(frozen=True, slots=True)
class HolterFigures:
    """A Holter, after any corrections, with what is said of it in one language."""

    holter: Holter
    words: Wording
    clock: Clock
    summary: Summary
    groups: Sequence[EpisodeGroup]
    findings: Sequence[Finding]
    """Less those that a reader dropped."""
    rate_parts: Sequence[RatePart]
    group_rates: Mapping[str, RateFigures | None]
    """The ventricles' rate in heart block and in escape rhythms, by the name of the group."""
    pvc_shapes: Sequence[QrsShape]
    longest_runs: Mapping[Label, Sequence[Beat]]
    """The longest row of each ectopic class that has two or more."""

    @classmethod
    def of(
        cls, holter: Holter, language: str = "en", dropped: Collection[str] = ()
    ) -> "HolterFigures":
        """Sum up a Holter whose signal can still be read."""
        holter = replace(holter, beats=BeatColumns.of(holter.beats))
        words, clock = Wording(language), Clock.of(holter, language)
        summary = summarise_holter(holter)
        findings = [
            *list_findings(holter, language, summary),
            *_second_shape(holter, summary, words),
        ]
        shapes = find_shapes(holter, {Label.VENTRICULAR})[:_MOST_PVC_SHAPES]
        runs = {
            label: max(ectopic_runs(holter.beats, holter.episodes, label), key=len, default=())
            for label in (Label.VENTRICULAR, Label.SUPRAVENTRICULAR)
        }
        rates, groups = Rates(holter.beats, holter.episodes), group_episodes(holter, words)
        return cls(
            holter,
            words,
            clock,
            summary,
            groups,
            [finding for finding in findings if finding.name not in dropped],
            list(_rate_parts(rates, clock, summary)),
            {g.name: rates.of_episodes(g.episodes) for g in groups if g.kind in _SLOW_RHYTHMS},
            [shape for shape in shapes if shape.share_pct >= _LEAST_SHAPE_PCT],
            {label: run for label, run in runs.items() if len(run) > 1},
        )

    @property
    def beat_count(self) -> int:
        """Of all classes."""
        return sum(self.summary.beats.values())

    @property
    def pauses(self) -> EpisodeGroup | None:
        """Asystole included."""
        return next((group for group in self.groups if group.kind in PAUSES), None)

    @property
    def af_in_doubt(self) -> bool:
        """Whether the rhythm looks like AF where no episode says so. Then there is no burden."""
        irregular = self.finding("irregular_rhythm_without_p_waves")
        return irregular is not None and irregular.t is None

    def finding(self, name: str) -> Finding | None:
        """The finding of this name, if it holds."""
        return next((finding for finding in self.findings if finding.name == name), None)

    def beat_share(self, label: Label) -> str:
        """The share of all beats that have a label."""
        return self.words.share(self.summary.beats[label], self.beat_count)

    def burden(self, kind: EpisodeKind) -> str:
        """The share of the readable time that was spent in AF, or in flutter."""
        af_pct = self.summary.af_burden_pct or 0.0
        flutter_pct = (self.summary.af_flutter_burden_pct or 0.0) - af_pct
        return self.words.share(af_pct if kind is EpisodeKind.AF else flutter_pct, 100)

    def blocked_in(self, group: EpisodeGroup) -> int:
        """How many P waves were blocked during a group's episodes."""
        spans = [(episode.start - 0.01, episode.end + 0.01) for episode in group.episodes]
        return int(np.diff(np.searchsorted(self.holter.blocked_p_waves, spans)).sum())


def at_symptom(symptom: Symptom, episodes: Sequence[Episode]) -> bool:
    """Whether any of the episodes came with a diary entry, which is made after the feeling."""
    start, end = symptom.t - BEFORE_SYMPTOM_S, symptom.t + AFTER_SYMPTOM_S
    return any(episode.start < end and episode.end > start for episode in episodes)


def _second_shape(holter: Holter, summary: Summary, words: Wording) -> Iterator[Finding]:
    """An intermittent change of conduction, such as bundle branch block or pre-excitation."""
    if summary.beats[Label.PACED] > MOST_PACED * sum(summary.beats.values()):
        return  # Beats that fuse with paced ones take every shape.
    for shape in find_shapes(holter, {Label.NORMAL})[1:2]:
        if shape.share_pct >= _LEAST_SHAPE_PCT and shape.count >= _LEAST_SHAPE_BEATS:
            reason = words.say("finding.shape", share=words.share(round(shape.share_pct), 100))
            yield Finding.worded(SECOND_SHAPE, reason, OURS, words.language, shape.typical_t)


def _rate_parts(rates: Rates, clock: Clock, summary: Summary) -> Iterator[RatePart]:
    if summary.heart_rate is None:
        return
    beats = rates.beats
    ventricular = beats.labels[1:] == Label.VENTRICULAR.value
    by_rhythm = {"sinus": summary.sinus_rate, "af": summary.af_rate}
    yield from (RatePart(name, rate) for name, rate in by_rhythm.items() if rate)
    pairs = [{"rest": beats.resting[1:], "moving": beats.moving[1:]}]
    if clock.started:
        edges = [0.0, *clock.hours()]
        hours = np.array([clock.reading_s(t + 0.001) % DAY_S // HOUR_S for t in edges])
        dark = (hours >= NIGHT_HOURS[0]) | (hours < NIGHT_HOURS[1])
        night = dark[np.searchsorted(edges[1:], beats.times[1:], "right")]
        pairs.insert(0, {"day": ~night, "night": night})
    for pair in pairs:
        both = [
            RatePart(name, rate, HOUR_S * int((ventricular & chosen).sum()) / rates.seconds(chosen))
            for name, chosen in pair.items()
            if (rate := rates.within(chosen))
        ]
        if len(both) == len(pair):
            yield from both
