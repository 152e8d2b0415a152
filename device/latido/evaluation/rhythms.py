"""Scores the rhythms that have rules of their own: VF, VT, ICU alarms, and AF."""

import math
from itertools import pairwise

from latido.analysis.measure.rates import AF_OR_FLUTTER
from latido.domain.alarm import Alarm, Priority
from latido.domain.beat import Label
from latido.domain.conditions import AlarmKind, EpisodeKind
from latido.domain.episode import Detail, Episode
from latido.domain.holter import Holter
from latido.evaluation.reference import RUN_BEATS, Annotations, IcuAlarm
from latido.evaluation.spans import covered_s, episode_spans, overlaps, seconds_of, within
from latido.evaluation.tally import Tally

SHORTEST_VF_S = 8.0
PROMPT_ALARM_S = 10.0
LATE_ALARM_S = 20.0
_BEFORE_S, _AFTER_S = 5.0, 10.0
"""The margins around a reference rhythm that VF specificity leaves out."""
_NEAR_S = 10.0
_GAP_S = 3.0
_ICU_WINDOW_S = (284.0, 300.0)
_VENTRICULAR = (EpisodeKind.VF, EpisodeKind.VT)
_EDGE_S = 0.2
"""An episode's first and last beats may lie this far outside it."""
_UNRESOLVED_S = 1.0
"""In a rhythm above 100 bpm, this long without a beat means that beats could not be told apart."""


def vf_delays(reference: Annotations, holter: Holter) -> list[tuple[float, float | None]]:
    """Each reference VF's onset, and the seconds to its high alarm, or None if it was missed."""
    found = episode_spans(holter, *_VENTRICULAR)
    delays = []
    for start, end in reference.spans("VF"):
        if end - start < SHORTEST_VF_S:
            continue
        waits = [
            max(0.0, alarm.raised - start)
            for alarm in holter.alarms
            if alarm.priority is Priority.HIGH
            and alarm.raised <= end + _NEAR_S
            and overlaps([(alarm.onset, alarm.ended or math.inf)], start, end)
        ]
        delays.append((start, min(waits) if waits and overlaps(found, start, end) else None))
    return delays


def seconds_without_vf(reference: Annotations, holter: Holter) -> Tally:
    """The seconds that are well clear of VF, VT and noise, and those of them called VF."""
    doubtful = [(a - _BEFORE_S, b + _AFTER_S) for a, b in reference.spans("VF", "VT", "NOISE")]
    seconds = seconds_of(holter, left_out=doubtful)
    return Tally.of(False, within(seconds, episode_spans(holter, EpisodeKind.VF)))


def is_false(alarm: Alarm, reference: Annotations) -> bool:
    """Whether a lethal alarm has nothing of its kind near it in the reference."""
    if alarm.kind is AlarmKind.ASYSTOLE:
        spans = reference.gaps(_GAP_S) + reference.spans("ASYS")
    else:
        runs = [run.span for run in reference.runs("V") if run.beats >= RUN_BEATS]
        spans = runs + reference.spans("VF", "VT")
    return not overlaps(spans, alarm.onset - _NEAR_S, alarm.raised + _NEAR_S)


def false_alarms(reference: Annotations, holter: Holter) -> list[Alarm]:
    """The high lethal alarms that are false."""
    high = [a for a in holter.alarms if a.kind.lethal and a.priority is Priority.HIGH]
    return [alarm for alarm in high if is_false(alarm, reference)]


def vf_or_vt(reference: Annotations, holter: Holter, *, sure_only: bool = False) -> Tally:
    """The seconds of reference VF or VT that were called one of the two. VF is the positive."""
    unsure = [(e.start, e.end) for e in holter.episodes if e.detail is Detail.VT_OR_VF]
    seconds = seconds_of(holter, left_out=unsure if sure_only else ())
    called = within(seconds, episode_spans(holter, *_VENTRICULAR))
    seconds = seconds[called & within(seconds, reference.spans("VF", "VT"))]
    called_vf = within(seconds, episode_spans(holter, EpisodeKind.VF))
    return Tally.of(within(seconds, reference.spans("VF")), called_vf)


def vt_against_labels(holter: Holter) -> Tally:
    """VT episodes that our own beat labels support, and those that they contradict."""
    runs = [episode for episode in holter.episodes if episode.kind is EpisodeKind.VT]
    return Tally.of([_labels_support(run, holter) for run in runs], True)


def vt_while_readable(holter: Holter) -> Tally:
    """VT episodes in signal that was called readable, and those that reach into any other."""
    unreadable, runs = (episode_spans(holter, k) for k in (EpisodeKind.UNREADABLE, EpisodeKind.VT))
    return Tally.of([covered_s(unreadable, *run) <= _EDGE_S for run in runs], True)


def _labels_support(run: Episode, holter: Holter) -> bool:
    """Whether it holds four V labels in a row, or beats that could not be found or classed."""
    beats = [b for b in holter.beats if run.start - _EDGE_S <= b.t <= run.end + _EDGE_S]
    labels = "".join(beat.label for beat in beats)
    times = [run.start, *(beat.t for beat in beats), run.end]
    return (
        Label.VENTRICULAR * RUN_BEATS in labels
        or 2 * labels.count(Label.UNCLASSIFIED) >= len(labels)
        or any(later - earlier > _UNRESOLVED_S for earlier, later in pairwise(times))
    )


def icu_tally(alarm: IcuAlarm, holter: Holter) -> Tally:
    """Whether the bedside alarm was kept. VT and VF each match either."""
    kinds = _VENTRICULAR if alarm.kind in _VENTRICULAR else (alarm.kind,)
    return Tally.of(alarm.true, overlaps(episode_spans(holter, *kinds), *_ICU_WINDOW_S))


def af_seconds(reference: Annotations, holter: Holter) -> Tally:
    """AF second by second, with atrial flutter left out."""
    seconds = seconds_of(holter, left_out=reference.spans("AFL"))
    called = within(seconds, episode_spans(holter, EpisodeKind.AF))
    return Tally.of(within(seconds, reference.spans("AFIB")), called)


def af_or_flutter_seconds(truth: Annotations | bool, holter: Holter) -> Tally:
    """Either rhythm second by second, against labels or one verdict for the whole record."""
    seconds = seconds_of(holter)
    is_so = truth if isinstance(truth, bool) else within(seconds, truth.spans("AFIB", "AFL"))
    return Tally.of(is_so, within(seconds, episode_spans(holter, *AF_OR_FLUTTER)))


def strip_tally(truth: bool, holter: Holter, *kinds: EpisodeKind) -> Tally:
    """A short strip is given a rhythm's name when that rhythm covers half of it."""
    held_s = covered_s(episode_spans(holter, *kinds), 0, holter.duration_s)
    return Tally.of(truth, held_s >= holter.duration_s / 2)
