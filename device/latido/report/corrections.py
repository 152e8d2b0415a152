"""Applies a review to a Holter. The original is kept beside the result, and never changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from latido.analysis.measure.rates import NO_RATE
from latido.analysis.measure.typical import EVERY_S
from latido.analysis.settings import AnalysisSettings
from latido.domain.beat import Beat
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import AV_BLOCKS, EpisodeKind
from latido.domain.episode import Episode
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.measurement import Measurement
from latido.report.correction.beats import NEAREST_BEAT_S, edit_beats, edit_group, make_room
from latido.report.correction.episodes import change_episodes
from latido.report.correction.matching import match_added, match_verdicts
from latido.report.correction.recount import recount
from latido.report.correction.spans import Spans
from latido.report.correction.state import (
    INSERTED,
    REJECTED,
    SAME_BEAT_S,
    BeatChange,
    Change,
    EditNote,
    EpisodeChange,
    Mishap,
    ReviewState,
)
from latido.report.marks import remeasure
from latido.report.review import Review, ReviewStep, steps_of

_SAME_SPAN_S = 1.0


@dataclass(frozen=True, slots=True)
class Reviewed:
    """A whole study or recording, before and after a review."""

    review: Review
    original: Holter
    corrected: Holter
    beats: Sequence[tuple[Beat, Beat | None]]
    """Each beat that was corrected by itself, as analysed and as it ended; None if rejected."""
    notes: Sequence[EditNote]
    state: ReviewState

    @property
    def changes(self) -> Sequence[Change]:
        """What each edit changed, in the order in which they were made."""
        return self.state.changes

    def summary_of(self, holter: Holter) -> str | None:
        """The reader's own summary, if it was written of the span that `holter` holds."""
        if (summary := self.review.summary) is None:
            return None
        edges_s = summary.start - holter.origin_s, summary.end - holter.origin_s - holter.duration_s
        return summary.text.strip() or None if max(map(abs, edges_s)) < _SAME_SPAN_S else None


def apply_review(holter: Holter, review: Review, limits: AnalysisSettings) -> Reviewed:
    """Make the reader's corrections in their order, and remake all that follows from them."""
    return conclude(replay(holter, review, limits), review)


def replay(holter: Holter, review: Review, limits: AnalysisSettings) -> ReviewState:
    """The beats and episodes after every step."""
    state = ReviewState.of(holter)
    check_belongs(review, state)
    for step in steps_of(review):
        state = take_step(state, step, limits)
    return state


def check_belongs(review: Review, state: ReviewState) -> None:
    """Refuse a review of another study or recording."""
    name = state.original.name
    if review.recording != name.encode(errors="replace").decode():
        raise RefusedError(
            f"the review is of {review.recording[:80]!r}, not {name!r}; "
            "give that recording, or that study with --study"
        )
    if 2 * np.count_nonzero(state.find(np.array(review.landmarks)) < 0) > len(review.landmarks):
        raise RefusedError(
            f"the review's beats are not those of this {name!r}; "
            "give the recording, --lead and --rate that the viewer was made from"
        )


def take_step(earlier: ReviewState, step: ReviewStep, limits: AnalysisSettings) -> ReviewState:
    """The state after one more action. The earlier one is left as it was."""
    state = earlier.copy()
    make_room(state, step.inserted)
    before = state.codes.copy()
    named = edit_beats(state, step.inserted, NEAREST_BEAT_S)
    for group in step.groups:
        edit_group(state, group)
    named += edit_beats(state, step.beats, SAME_BEAT_S)
    recount(state, before, limits)
    if step.episodes or step.added:
        asked = list(match_verdicts(state, step.episodes, earlier.episodes))
        change_episodes(state, [*asked, *match_added(state, step.added)], named, limits)
    return state


def all_notes(state: ReviewState) -> list[EditNote]:
    """Every edit that did not go as asked, or whose effect a later one took away unasked."""
    notes = [
        note
        for note in dict.fromkeys(state.notes)
        if note.mishap is not Mishap.RUN_STAYS
        or any((e.kind, e.start) == (note.kind, note.t) for e in state.episodes)
    ]
    return sorted([*notes, *_overturned(state)], key=lambda note: note.t)


def blocked_p_waves(state: ReviewState) -> list[float]:
    """Those that the reader has not done away with."""
    cleared = _cleared(state)
    return [t for t in state.original.blocked_p_waves if not cleared.hold(t)]


def conclude(state: ReviewState, review: Review) -> Reviewed:
    """The corrected Holter, with the account of how it came about."""
    holter = state.original
    edited = sorted({change.t for change in state.changes if isinstance(change, BeatChange)})
    pairs = [
        (holter.beats[state.rows[index]], state.beat(index))
        for index in state.find(np.array(edited)).tolist()
        if state.rows[index] != INSERTED
    ]
    corrected = holter
    if state.changes:
        beats = _beats(state)
        marked = [(old, new) for old, new in pairs if new and new.waves != old.waves]
        corrected = replace(
            holter,
            beats=beats,
            episodes=state.episodes,
            measurements=remeasure(list(_measurements(state)), beats, marked),
            blocked_p_waves=blocked_p_waves(state),
        )
    return Reviewed(review, holter, corrected, pairs, all_notes(state), state)


def _beats(state: ReviewState) -> BeatColumns:
    present = state.codes != REJECTED
    apart = state.rows == INSERTED
    apart[state.find(np.array(list(state.waves)))] = True
    plain = present & ~apart
    labels = state.codes[plain].astype(np.uint32).view("U1")
    beats = BeatColumns.of(state.original.beats).select(state.rows[plain]).relabelled(labels)
    others = [beat for index in np.flatnonzero(apart).tolist() if (beat := state.beat(index))]
    return beats.merged(others) if others else beats


def _episode_changes(state: ReviewState) -> list[EpisodeChange]:
    return [change for change in state.changes if isinstance(change, EpisodeChange)]


def _blinded(state: ReviewState) -> list[Episode]:
    return [c.after for c in _episode_changes(state) if c.after and c.after.kind in NO_RATE]


def _cleared(state: ReviewState) -> Spans:
    """Where the reader saw no heart block after all, or no readable signal."""
    blocks = Spans.of(e for e in state.episodes if e.kind in AV_BLOCKS)
    judged = (c.before for c in _episode_changes(state) if c.before and c.before.kind in AV_BLOCKS)
    # A block's first and last blocked P waves may lie at its very ends.
    wider = (replace(e, start=e.start - 0.1, end=e.end + 0.1) for e in judged)
    return Spans.of([*(part for e in wider for part in blocks.cut(e)), *_blinded(state)])


def _measurements(state: ReviewState) -> Iterator[Measurement]:
    blinded, cleared = Spans.of(_blinded(state)), _cleared(state)
    for point in state.original.measurements:
        if blinded.hold(point.t - EVERY_S / 2):
            continue
        taken = Episode(EpisodeKind.AV_BLOCK_2, point.t - EVERY_S, point.t)
        overruled = point.blocked_p_waves and cleared.overlap(taken)
        yield replace(point, blocked_p_waves=0) if overruled else point


def _overturned(state: ReviewState) -> Iterator[EditNote]:
    """Verdicts that the final episodes belie, though no later verdict on that kind was given."""
    changes = _episode_changes(state)
    kinds = {episode.kind for c in changes for episode in (c.before, c.after) if episode}
    final = {kind: Spans.of(e for e in state.episodes if e.kind is kind) for kind in kinds}
    asked = [episode for c in changes if (episode := c.after or c.before)]
    starts, ends = np.array([(e.start, e.end) for e in asked]).reshape(-1, 2).T
    noted = Spans(*[np.array([note.t for note in state.notes])] * 2)
    for index, (change, episode) in enumerate(zip(changes, asked, strict=True)):
        if final[episode.kind].overlap(episode) == bool(change.after) or noted.touch(episode):
            continue
        later = np.flatnonzero((starts < episode.end) & (ends > episode.start))
        rejudged = any(
            other and other.kind is episode.kind
            for number in later[later > index].tolist()
            for other in (changes[number].before, changes[number].after)
        )
        if not rejudged:
            mishap = Mishap.LOST_LATER if change.after else Mishap.BACK_LATER
            yield EditNote(mishap, episode.start, episode.kind)
