"""The summary in sentences: the underlying rhythm, then what was found, the most urgent first."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from latido.analysis.measure.finding import Finding, amount
from latido.analysis.measure.rates import AF_OR_FLUTTER, OTHER_RHYTHMS, PAUSES
from latido.analysis.measure.rules import RULES
from latido.analysis.measure.wave_findings import MOST_PACED
from latido.domain.beat import Label
from latido.domain.conditions import AV_BLOCKS, EpisodeKind, Group
from latido.domain.episode import Detail
from latido.domain.summary import RateFigures
from latido.report.episode_groups import EpisodeGroup
from latido.report.figures import SECOND_SHAPE, HolterFigures, at_symptom
from latido.report.wording import mid_sentence
from latido.words import say

_LOOKED_FOR = {
    "vt": (EpisodeKind.VF, EpisodeKind.VT),
    "block": AV_BLOCKS,
    "pause": PAUSES,
    "af": AF_OR_FLUTTER,
    "svt": (EpisodeKind.SVT,),
}
_RULES = {rule.name: rule for rule in RULES}
_LEAST_SINUS = 0.2
"""With less of the time left for it, another rhythm is the underlying one."""


@dataclass(frozen=True, slots=True)
class Sentence:
    """One statement of the summary."""

    text: str
    shows: Hashable = None
    """The episode, finding or shape of beat whose strip bears it out."""
    urgent: bool = False


def narrate(figures: HolterFigures) -> list[Sentence]:
    """The summary. Each number in it is one of the figures, and none is worked out here."""
    if not figures.summary.readable_s:
        return [Sentence(figures.words.say("narrative.unreadable"))]
    rhythms = [g for g in figures.groups if g.kind in (*OTHER_RHYTHMS, *PAUSES)]
    main = _main_rhythm(figures, rhythms)
    return [
        _underlying(figures, main),
        *(_rhythm(figures, group) for group in rhythms if group is not main),
        *_conduction(figures),
        *_ectopy(figures),
        *_not_found(figures),
        *_diary(figures, rhythms),
    ]


def _main_rhythm(figures: HolterFigures, rhythms: list[EpisodeGroup]) -> EpisodeGroup | None:
    """What holds most of the time in place of sinus rhythm, which second-degree block still is."""
    rivals = [g for g in rhythms if g.kind not in (EpisodeKind.AV_BLOCK_2, *PAUSES)]
    left = 1 - sum(group.total_s for group in rivals) / figures.summary.readable_s
    main = max(rivals, key=lambda group: group.total_s, default=None)
    if main is None or main.kind.lethal:
        return None
    return main if left < (_LEAST_SINUS if _p_seen(figures) else 0.5) else None


def _p_seen(figures: HolterFigures) -> bool:
    """Second-degree block is told by its P waves, even where they are too small to measure."""
    measured = figures.summary.intervals is not None and figures.summary.intervals.pr_ms is not None
    return measured or any(group.kind is EpisodeKind.AV_BLOCK_2 for group in figures.groups)


def _underlying(figures: HolterFigures, main: EpisodeGroup | None) -> Sentence:
    words, summary = figures.words, figures.summary
    rate = _rate(figures, "all", summary.heart_rate)
    if main:
        if main.kind in AF_OR_FLUTTER:
            share, rate = figures.burden(main.kind), _af_rate(figures)
        else:
            share = words.share(min(main.total_s, summary.readable_s), summary.readable_s)
            rate = _rate(figures, "own", figures.group_rates.get(main.name)) or rate
        text = words.say("narrative.underlying.named", name=mid_sentence(main.name), share=share)
        return Sentence(text + rate, main.longest, main.urgent)
    if 2 * summary.beats[Label.PACED] > figures.beat_count:
        text = words.say("narrative.underlying.paced", share=figures.beat_share(Label.PACED))
        return Sentence(text + rate)
    if _p_seen(figures):
        kinds = ("inverted_p", "sinus_bradycardia", "sinus_tachycardia")
        key = next((name for name in kinds if figures.finding(name)), "sinus")
        key = "ectopic" if 2 * summary.beats[Label.SUPRAVENTRICULAR] > figures.beat_count else key
        if summary.sinus_rate and summary.sinus_rate != summary.heart_rate:
            rate = _rate(figures, "sinus", summary.sinus_rate)
    else:
        key = "no_p" if summary.intervals and summary.intervals.p_shape else "unmeasured"
        key = "irregular" if figures.af_in_doubt else key
    return Sentence(words.say(f"narrative.underlying.{key}") + rate)


def _rate(figures: HolterFigures, part: str, rate: RateFigures | None) -> str:
    if rate is None:
        return ""
    words = figures.words
    extremes = {"low": words.number(rate.min_bpm), "high": words.number(rate.max_bpm)}
    span = "" if len(set(extremes.values())) == 1 else words.say("narrative.range", **extremes)
    return " " + words.say(f"narrative.rate.{part}", mean=words.bpm(rate.mean_bpm), range=span)


def _af_rate(figures: HolterFigures) -> str:
    both = sum(group.kind in AF_OR_FLUTTER for group in figures.groups) > 1
    return _rate(figures, "both" if both else "own", figures.summary.af_rate)


def _rhythm(figures: HolterFigures, group: EpisodeGroup) -> Sentence:
    if group.kind in PAUSES:
        return Sentence(_pauses(figures, group), group.longest, group.urgent)
    words, longest, count = figures.words, group.longest, len(group.episodes)
    length = words.length(longest.duration_s)
    if longest.beats:
        length += f" ({words.say_count('holter.beats', longest.beats)})"
    values = {"name": group.name, "length": length, "total": words.length(group.total_s)}
    if group.fastest and group.fastest.rate_bpm:
        rate = words.bpm(group.fastest.rate_bpm)
        text = words.say_count("narrative.runs", count, rate=rate, **values)
    else:
        text = words.say_count("narrative.episodes", count, **values)
        text += _rate(figures, "own", figures.group_rates.get(group.name))
    if group.kind is EpisodeKind.VT and (uncounted := sum(not e.beats for e in group.episodes)):
        text += " " + words.say("narrative.uncounted", count=uncounted, all=count)
    if group.kind in AF_OR_FLUTTER:
        text += " " + words.say("narrative.burden", share=figures.burden(group.kind))
        if group is [g for g in figures.groups if g.kind in AF_OR_FLUTTER][-1]:
            text += _af_rate(figures)
    if group.kind is EpisodeKind.AV_BLOCK_2 and (blocked := figures.blocked_in(group)):
        text += " " + words.say_count("narrative.blocked", blocked)
    return Sentence(text, longest, group.urgent)


def _pauses(figures: HolterFigures, group: EpisodeGroup) -> str:
    words, count = figures.words, len(group.episodes)
    counts: Counter[Detail | None] = Counter(pause.detail for pause in group.episodes)
    causes = [
        (f"{words.number(n)} " if counts.keys() - {detail} else "")
        + words.say(f"narrative.cause.{detail or 'unknown'}")
        for detail, n in counts.most_common()
    ]
    text = words.say_count(
        "narrative.pauses",
        count,
        causes=f" ({words.listed(causes)})" if any(counts) else "",
        length=words.length(group.longest.duration_s),
    )
    if standstills := sum(pause.kind is EpisodeKind.ASYSTOLE for pause in group.episodes):
        several = words.say_count("narrative.asystole", standstills)
        text += " " + (several if count > 1 else words.say("narrative.only_asystole"))
    if figures.finding("sinus_node_disease"):
        text += " " + words.say("narrative.sinus_node")
    return text


def _conduction(figures: HolterFigures) -> Iterator[Sentence]:
    """The findings that no episode has already told of."""
    words = figures.words
    untold = ["dropped_beats", "leads_swapped"]
    if not any(group.kind in AV_BLOCKS for group in figures.groups):
        untold.append("second_degree_av_block")
    for finding in filter(None, map(figures.finding, untold)):
        yield Sentence(f"{finding.title}.", finding)
    if shape := figures.finding(SECOND_SHAPE):
        yield Sentence(words.say("narrative.second_shape", reason=shape.reason), shape)
    if found := [finding for finding in figures.findings if finding.name in _RULES]:
        titles = [_with_figure(figures, finding) for finding in found]
        passing = next((finding for finding in found if finding.t is not None), None)
        yield Sentence(words.say("narrative.waves", findings=words.listed(titles)), passing)


def _with_figure(figures: HolterFigures, finding: Finding) -> str:
    """Such as "wide QRS (142 ms)". One that passes has no figure of the whole recording."""
    title, rule, words = mid_sentence(finding.title), _RULES[finding.name], figures.words
    if finding.t is not None:
        return words.say("narrative.at_times", title=title)
    value = amount(getattr(figures.summary.intervals, rule.field), rule.unit, words.language)
    quantity = words.say(f"finding.quantity.{rule.field}")
    return f"{title} ({value})" if quantity.split()[0] in title else f"{title} ({quantity} {value})"


def _ectopy(figures: HolterFigures) -> Iterator[Sentence]:
    words, summary = figures.words, figures.summary
    runs = {
        Label.VENTRICULAR: summary.ventricular,
        Label.SUPRAVENTRICULAR: summary.supraventricular,
    }
    if figures.beat_count and not any(summary.beats[label] for label in runs):
        yield Sentence(words.say("narrative.no_ectopy"))
    for label, counts in runs.items():
        if not summary.beats[label]:
            continue
        rows = {"couplets": counts.couplets, "triplets": counts.triplets, "runs": counts.runs}
        forms = [words.say_count(f"narrative.form.{name}", n) for name, n in rows.items() if n]
        shapes, high = "", None
        if label is Label.VENTRICULAR:
            patterns = (EpisodeKind.BIGEMINY, EpisodeKind.TRIGEMINY)
            forms += [
                words.say(f"narrative.form.{g.kind}") for g in figures.groups if g.kind in patterns
            ]
            if len(figures.pvc_shapes) > 1:
                shapes = words.say("narrative.shapes")
            high = figures.finding("frequent_pvcs")
        text = words.say_count(
            f"narrative.ectopic.{label}",
            summary.beats[label],
            share=figures.beat_share(label),
            shapes=shapes,
            forms=words.say("narrative.with", forms=words.listed(forms)) if forms else "",
        )
        if high:
            commonest = next(iter(figures.pvc_shapes), None)
            yield Sentence(f"{text} {words.say('narrative.high_burden')}", commonest)
        else:
            yield Sentence(text)


def _not_found(figures: HolterFigures) -> Iterator[Sentence]:
    """Nothing is ruled out that a finding puts in doubt, or that pacing or small P waves hide."""
    kinds = {group.kind for group in figures.groups}
    first_analyser = say("study_warning.first_analyser", "en") in figures.holter.warnings
    paced = figures.summary.beats[Label.PACED] > MOST_PACED * figures.beat_count
    doubts = {
        "block": first_analyser
        or paced
        or not _p_seen(figures)
        or any(episode.detail is Detail.AV_BLOCK for episode in figures.holter.episodes)
        or any(map(figures.finding, ("second_degree_av_block", "dropped_beats"))),
        "af": first_analyser or paced or figures.af_in_doubt,
    }
    absent = [
        figures.words.say(f"narrative.absent.{name}")
        for name, sought in _LOOKED_FOR.items()
        if kinds.isdisjoint(sought) and not doubts.get(name)
    ]
    if absent and figures.beat_count:
        yield Sentence(figures.words.say("narrative.not_found", names=", ".join(absent)))


def _diary(figures: HolterFigures, rhythms: list[EpisodeGroup]) -> Iterator[Sentence]:
    words, symptoms = figures.words, figures.holter.symptoms
    if not symptoms:
        return
    urgent = dict.fromkeys(words.say(f"symptom.{s.kind}") for s in symptoms if s.kind.urgent)
    among = words.say("narrative.with", forms=words.listed(list(urgent))) if urgent else ""
    text = words.say_count("narrative.diary", len(symptoms), among=among)
    lost = [e for e in figures.holter.episodes if e.kind.condition.group is Group.TECHNICAL]
    counts = {
        mid_sentence(group.name): sum(at_symptom(symptom, group.episodes) for symptom in symptoms)
        for group in rhythms
    }
    if found := [
        words.say("narrative.in_entries", name=name, count=count, all=len(symptoms))
        for name, count in counts.items()
        if count
    ]:
        text += " " + words.say("narrative.came_with", rhythms=words.listed(found))
    else:
        text += " " + words.say("narrative.came_with_none")
    if blind := sum(any(e.start <= symptom.t <= e.end for e in lost) for symptom in symptoms):
        text += " " + words.say("narrative.came_unread", count=blind, all=len(symptoms))
    yield Sentence(text, urgent=bool(urgent))
