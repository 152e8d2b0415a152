"""How each group of weights is chosen. In every one, no patient may outvote the others."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from latido.analysis.band import RATE_HZ
from latido.analysis.beats.labels import RUN, label_of
from latido.analysis.rhythm.atrial import AtrialWatch, weigh
from latido.analysis.rhythm.lethal import JUDGED_OVER_S, USUAL_HZ
from latido.analysis.rhythm.pace import measure_pace
from latido.analysis.thresholds import Thresholds, log_odds
from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind
from latido.evaluation.reference import read_annotations
from latido.evaluation.spans import within
from latido.evaluation.tally import Tally
from training import records
from training.beats import May
from training.thresholds.opinions import Opinions, steps

_AF_TO_FIND = 0.9
"""The bias is the lowest that finds this share of AF, short strips included."""
_FALSE_AF_COSTS = 15
"""The aims would make it 40 in ordinary wear, but these records were picked for their ectopy."""
_FALSE_FLUTTER_COSTS = 4
_FLUTTER_COUNTS = 0.1
"""Against AF: for finding it, and as much again for naming it."""
_MOVES = (1, -1, 2, -2, 3, -3)

_Calls = tuple[NDArray[np.float64], NDArray[np.bool_]]
"""The truth of each example, and whether it was called."""


def for_labels(leads: Sequence[Opinions], start: Thresholds) -> Thresholds:
    """The weights with the best sum of F1 for V and for S beats."""

    def merit(weights: Thresholds) -> float:
        v = s = Tally()
        for lead in leads:
            before, may = "", lead.truth.may
            for beat in lead.beats:
                before += label_of(beat, before[-RUN:], weights)
            labels = np.array(list(before))
            sure = np.isin(may, (May.N, May.S, May.V))
            v += Tally.of(may[sure] == May.V, labels[sure] == Label.VENTRICULAR)
            sure &= lead.truth.af == 0
            s += Tally.of(may[sure] == May.S, labels[sure] == Label.SUPRAVENTRICULAR)
        return (v.f1_pct or 0) + (s.f1_pct or 0)

    steps_of = {"frame_share": 0.1, "v_bias": 0.25, "s_bias": 0.25}
    return _climb(start, steps_of, merit)


def for_atria(
    leads: Sequence[Opinions], flutter: Sequence[bool | None], start: Thresholds
) -> Thresholds:
    """Fit the three opinions of AF to single beats, then the biases to whole episodes."""
    inputs = [
        [(log_odds(b.found.af, 1 - b.found.af), b.af_odds, b.af_by_timing) for b in lead.beats]
        for lead in leads
    ]
    slopes, bias = _logistic([np.array(x) for x in inputs], [lead.truth.af for lead in leads])
    fitted = replace(
        start, af_by_frame=slopes[0], af_by_beat=slopes[1], af_by_timing=slopes[2], af_bias=bias
    )
    fibrillating = [lead for lead in leads if (lead.truth.af == 1).any()]

    def finds_enough(weights: Thresholds) -> bool:
        calls = [np.logical_or(*_atrial_beats(lead, weights)) for lead in fibrillating]
        truths = [lead.truth.af for lead in fibrillating]
        return _gain(list(zip(truths, calls, strict=True)), 0) >= _AF_TO_FIND

    def merit(weights: Thresholds) -> float:
        either: list[_Calls] = []
        found: list[_Calls] = []
        named = []
        for lead, fluttering in zip(leads, flutter, strict=True):
            af, flutters = _atrial_beats(lead, weights)
            truth = np.where(bool(fluttering), 1, lead.truth.af)
            called = af if fluttering is None else af | flutters
            (found if fluttering else either).append((truth, called))
            named.append((np.where(truth == 1, bool(fluttering), np.nan), flutters))
        of_flutter = _gain(found, 0) + _gain(named, _FALSE_FLUTTER_COSTS)
        return _gain(either, _FALSE_AF_COSTS) + _FLUTTER_COUNTS * of_flutter

    # AF comes first and alone, or flutter would be found by calling more AF.
    trials = (replace(fitted, af_bias=each) for each in np.arange(-1, bias, 0.25).tolist())
    for_af = next(filter(finds_enough, trials), fitted)
    return _climb(for_af, {"flutter_bias": 0.5, "flutter_name_bias": 0.5}, merit)


def for_vf(start: Thresholds) -> Thresholds:
    """Fit the naming of VF and VT to the frequency.

    That owes nothing to the network, so all of `train` is used: validation has too few patients.
    """
    stretches = (
        list(_ventricular_stretches(database, name))
        for database in ("vfdb", "cudb")
        for name in records.train_records(database)
    )
    found = [np.array(rows) for rows in stretches if rows]
    (by_rate,), bias = _logistic([x[:, 1:] for x in found], [x[:, 0] for x in found])
    return replace(start, vf_by_rate=by_rate, vf_bias=bias)


def _ventricular_stretches(database: str, name: str) -> Iterator[tuple[int, float]]:
    """For each step of VT or VF that the network sees: 1 for VF, and the log of its frequency."""
    for lead in records.read_leads(database, name):
        reference = read_annotations(records.data_folder() / database / name, len(lead) / RATE_HZ)
        spans = [
            (vf, span)
            for vf in (0, 1)
            for span in (reference.spans(("VT", "VF")[vf]) if reference else ())
        ]
        for step in steps(lead):
            start = step.known_s - JUDGED_OVER_S
            truth = [vf for vf, (first, last) in spans if first <= start and step.known_s <= last]
            if truth and step.cells and min(cell.ventricular for cell in step.cells) > 0.5:
                pace = measure_pace(step.signal_mv[step.index(start) : step.index(step.known_s)])
                yield truth[0], math.log(pace.hz / USUAL_HZ)


def _atrial_beats(
    lead: Opinions, weights: Thresholds
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which beats fall in episodes of AF, and which in flutter."""
    watch, times_s = AtrialWatch(), np.array([beat.t for beat in lead.beats])
    for beat in lead.beats:
        watch.add(beat.t, *weigh(beat, weights))
    evidence = watch.take_evidence(times_s[-1], last=True)
    af, flutter = (
        within(
            times_s, [(e.start, np.inf if on else e.end) for e, on in evidence if e.kind is kind]
        )
        for kind in (EpisodeKind.AF, EpisodeKind.FLUTTER)
    )
    return af, flutter


def _votes(truths: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """A weight for each example: the two classes count alike, and a long record by its root."""
    truth = np.concatenate(truths)
    votes = np.concatenate([np.full(len(each), len(each) ** -0.5) for each in truths])
    for value in (0, 1):
        votes[truth == value] /= votes[truth == value].sum()
    return np.where(np.isfinite(truth), votes, 0)


def _logistic(
    inputs: Sequence[NDArray[np.float64]], truths: Sequence[NDArray[np.float64]]
) -> tuple[list[float], float]:
    votes = _votes(truths)
    known = votes > 0
    model = LogisticRegression(C=1000).fit(
        np.concatenate(inputs)[known], np.concatenate(truths)[known], votes[known]
    )
    return [round(float(w), 2) for w in model.coef_[0]], round(float(model.intercept_[0]), 2)


def _gain(pairs: Sequence[_Calls], cost: float) -> float:
    """The share of true examples that are called, less `cost` times that of the false ones."""
    truth, called = (np.concatenate(column) for column in zip(*pairs, strict=True))
    votes = _votes([each for each, _ in pairs]) * called
    return float(votes[truth == 1].sum() - cost * votes[truth == 0].sum())


def _climb(
    start: Thresholds, steps_of: Mapping[str, float], merit: Callable[[Thresholds], float]
) -> Thresholds:
    """Move one weight by a few steps at a time, for as long as any move gains."""
    best, best_merit, moved = start, merit(start), True
    while moved:
        moved = False
        for name, size in steps_of.items():
            for move in _MOVES:
                trial = replace(best, **{name: round(getattr(best, name) + move * size, 2)})
                if (trial_merit := merit(trial)) > best_merit:
                    best, best_merit, moved = trial, trial_merit, True
                    break
    return best
