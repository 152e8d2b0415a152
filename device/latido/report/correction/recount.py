"""Brings the episodes that follow from the beats up to date, wherever beats have changed.

Elsewhere the analyser's episodes stand, as do those that the reader has named.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from latido.analysis.intervals import covered_s
from latido.analysis.measure.rates import LONGEST_RR_S, NO_RATE, PAUSES
from latido.analysis.rhythm.runs import find_runs
from latido.analysis.settings import AnalysisSettings
from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Episode
from latido.report.correction.spans import EDGE_S, Spans
from latido.report.correction.state import REJECTED, Mishap, ReviewState, code
from latido.report.correction.verdicts import EXACT_BEATS, MADE_OF, RUNS

_FEW_BEATS = 12
"""A longer run whose beats mostly have other labels was told by more than its labels."""
_MARGIN_BEATS = 200


def has_gaps(state: ReviewState, codes: NDArray[np.uint8], episode: Episode) -> bool:
    """Whether a run holds beats that were never told apart."""
    part = state.within(episode.start, episode.end)
    times = state.times[part][codes[part] != REJECTED]
    longest_s = np.diff(times, prepend=episode.start, append=episode.end).max()
    return bool(longest_s > LONGEST_RR_S.get(episode.kind, np.inf))


def rests_on_labels(state: ReviewState, codes: NDArray[np.uint8], episode: Episode) -> bool:
    """Whether an episode is no more than its beats' labels, and so changes with them."""
    if episode.kind not in RUNS or episode.kind in EXACT_BEATS:
        return episode.kind in MADE_OF
    own = codes[state.within(episode.start, episode.end)]
    count = np.count_nonzero(own != REJECTED)
    mislabelled = (
        count > _FEW_BEATS and 2 * np.count_nonzero(own == code(RUNS[episode.kind])) < count
    )
    return not mislabelled and not has_gaps(state, codes, episode)


def recount(
    state: ReviewState,
    before: NDArray[np.uint8],
    limits: AnalysisSettings,
    removed: Iterable[Episode] = (),
) -> None:
    """Remake the runs, patterns and pauses around each beat whose code differs from `before`.

    The beats of `removed` episodes are counted afresh too, whatever their codes.
    """
    afresh = state.codes != before
    for episode in removed:
        afresh[state.within(episode.start, episode.end)] = True
    changed = np.flatnonzero(afresh)
    if not len(changed):
        return
    first, last = max(changed[0] - _MARGIN_BEATS, 0), changed[-1] + _MARGIN_BEATS
    start, end = state.times[[first, min(last, len(before) - 1)]].tolist()
    near = [e for e in state.episodes if e.start <= end and e.end >= start]
    far = [e for e in state.episodes if e.start > end or e.end < start]
    made = [e for e in near if e.kind in MADE_OF]
    part = state.within(min([start, *(e.start for e in made)]), max([end, *(e.end for e in made)]))
    part = slice(max(part.start - 1, 0), part.stop + 1)
    present = state.codes[part] != REJECTED
    times, codes = state.times[part][present], state.codes[part][present]

    firm: list[Episode] = []
    loose: list[Episode] = []
    for episode in made:
        (loose if rests_on_labels(state, before, episode) else firm).append(episode)
    for episode in firm:
        own = state.within(episode.start, episode.end)
        if (afresh[own] & (state.codes[own] != code(MADE_OF[episode.kind]))).any():
            state.note(Mishap.RUN_STAYS, episode.start, episode.kind)
    blind = [e for e in near if e.kind in NO_RATE]
    breaks = np.flatnonzero(covered_s(blind, NO_RATE, times) > EDGE_S) + 1
    implied = find_runs(times.tolist(), codes.tobytes().decode(), breaks.tolist(), limits)
    others = [e for e in near if e.kind not in MADE_OF and e.kind not in PAUSES]
    patterns = _patterns(loose, implied, Spans.of(firm), state.times[changed], times)

    moved = changed[(state.codes[changed] == REJECTED) != (before[changed] == REJECTED)]
    pauses = [e for e in near if e.kind in PAUSES]
    if len(moved):
        pauses = _pauses(state, pauses, Spans.of(blind + firm), state.times[moved], limits)
    state.episodes = sorted(far + others + firm + patterns + pauses, key=lambda e: e.start)


def pause_between(start: float, end: float, limits: AnalysisSettings) -> Iterator[Episode]:
    """The pause or asystole that so long without a beat is, if any."""
    if end - start > limits.pause_s:
        long = end - start >= limits.asystole_s
        yield Episode(EpisodeKind.ASYSTOLE if long else EpisodeKind.PAUSE, start, end)


def _sort_of(episode: Episode) -> tuple[Label, bool]:
    """Two episodes of one sort cannot share a beat."""
    return MADE_OF[episode.kind], episode.kind in RUNS


def _by_sort(episodes: list[Episode]) -> dict[tuple[Label, bool], Spans]:
    sorts: dict[tuple[Label, bool], list[Episode]] = {
        (label, kind in RUNS): [] for kind, label in MADE_OF.items()
    }
    for episode in episodes:
        sorts[_sort_of(episode)].append(episode)
    return {sort: Spans.of(some) for sort, some in sorts.items()}


def _patterns(
    old: list[Episode],
    implied: list[Episode],
    firm: Spans,
    changed: NDArray[np.float64],
    times: NDArray[np.float64],
) -> list[Episode]:
    padded = np.concatenate(([-np.inf], times, [np.inf]))
    around = Spans(
        padded[np.searchsorted(times, changed)],
        padded[np.searchsorted(times, changed, "right") + 1],
    )
    at = Spans(changed, changed)
    kept: list[Episode] = []
    gone: list[Episode] = []
    for episode in old:
        # Bigeminy needs its V beats single, so the beats beside it count too.
        (gone if (at if episode.kind in RUNS else around).touch(episode) else kept).append(episode)
    freed, standing = Spans.of(gone), _by_sort(kept)
    new = [
        e
        for e in implied
        if (around.touch(e) or freed.overlap(e))
        and not (standing[_sort_of(e)].cover(e) or firm.overlap(e))
    ]
    grown = _by_sort(new)
    return new + [e for e in kept if not grown[_sort_of(e)].overlap(e)]


def _pauses(
    state: ReviewState,
    old: list[Episode],
    untimed: Spans,
    moved: NDArray[np.float64],
    limits: AnalysisSettings,
) -> list[Episode]:
    times, at = state.times[state.codes != REJECTED], Spans(moved, moved)
    long = np.flatnonzero(np.diff(times) > limits.pause_s)
    new = [
        pause
        for start, end in zip(times[long].tolist(), times[long + 1].tolist(), strict=True)
        for pause in pause_between(start, end, limits)
        if at.touch(pause) and not untimed.overlap(pause)
    ]
    remade, kept = Spans.of(new), []
    for pause in old:
        if remade.overlap(pause):
            continue
        if not at.overlap(pause):
            kept.append(pause)
            continue
        # It may end at no beat, as where the recording stops, so it is divided and not remade.
        part = state.within(pause.start, pause.end, ends=False)
        inside = state.times[part][state.codes[part] != REJECTED].tolist()
        for start, end in pairwise([pause.start, *inside, pause.end]):
            kept += [replace(p, detail=pause.detail) for p in pause_between(start, end, limits)]
    return new + kept
