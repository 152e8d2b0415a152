"""Heart rates of a span or of chosen parts of it, all read from the same 10-second windows.

So no part's slowest or fastest rate can lie outside those of the whole.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from latido.analysis.intervals import covered_s
from latido.domain.beat import Beat, Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import EpisodeKind, Group
from latido.domain.episode import Episode
from latido.domain.summary import RateFigures

EXTREMES_OVER_S = 10.0

NO_RATE = (EpisodeKind.UNREADABLE, EpisodeKind.VF)
PAUSES = (EpisodeKind.PAUSE, EpisodeKind.ASYSTOLE)
AF_OR_FLUTTER = (EpisodeKind.AF, EpisodeKind.FLUTTER)
OTHER_RHYTHMS = tuple(
    kind for kind in EpisodeKind if kind.condition.rhythm and kind.condition.group is not Group.RATE
)
"""The rhythms in which the sinus node does not time every beat."""
NOT_SINUS = (*OTHER_RHYTHMS, EpisodeKind.PAUSE, EpisodeKind.UNREADABLE)

LONGEST_RR_S = {EpisodeKind.VT: 1.5, EpisodeKind.SVT: 1.5, EpisodeKind.IDIOVENTRICULAR: 4.0}
"""In an episode whose beats could not be counted, a longer interval has missed some."""
_TOUCHING_S = 1e-3

Chosen = NDArray[np.bool_]
"""One value for each interval between consecutive beats."""


def timed_intervals(times: NDArray[np.float64], episodes: Sequence[Episode]) -> Chosen:
    """Which intervals truly run from one heartbeat to the next."""
    timed = covered_s(episodes, NO_RATE, times) == 0
    uncounted = [episode for episode in episodes if episode.beats is None]
    for kind in LONGEST_RR_S.keys() & {episode.kind for episode in uncounted}:
        inside = covered_s(uncounted, [kind], times) > _TOUCHING_S
        timed &= ~inside | (np.diff(times) <= LONGEST_RR_S[kind])
    return np.asarray(timed)


class Rates:
    """The intervals of a span, and the rate over the 10 s that end with each."""

    def __init__(self, beats: Sequence[Beat], episodes: Sequence[Episode]) -> None:
        self.beats, self._episodes = BeatColumns.of(beats), episodes
        times = self.beats.times
        self._timed = timed_intervals(times, episodes)
        self._ends, self._rr_s = times[1:][self._timed], np.diff(times)[self._timed]
        elapsed = np.append(0, np.cumsum(self._rr_s))
        over_s = min(EXTREMES_OVER_S, elapsed[-1]) or EXTREMES_OVER_S
        self._last = np.flatnonzero(elapsed >= over_s)
        self._first = np.searchsorted(elapsed, elapsed[self._last] - over_s, "right") - 1
        self._bpm = 60 * (self._last - self._first) / (elapsed[self._last] - elapsed[self._first])

    def overall(self) -> RateFigures | None:
        """Of every interval."""
        if not len(self._bpm):
            return None
        mean = float(60 / self._rr_s.mean())
        (low, low_t), (high, high_t) = self._extremes(np.arange(len(self._bpm)))
        # In a short span the windows can all lie to one side of the mean.
        return RateFigures(mean, min(low, mean), low_t, max(high, mean), high_t)

    def within(self, chosen: Chosen) -> RateFigures | None:
        """Of the windows that hold none but the chosen intervals."""
        others = np.append(0, np.cumsum(~chosen[self._timed]))
        if not others[-1]:
            return self.overall()
        windows = np.flatnonzero(others[self._last] == others[self._first])
        if not len(windows):
            return None
        opened, closed = (
            np.bincount(edges[windows], minlength=len(others))
            for edges in (self._first, self._last)
        )
        mean = float(60 / self._rr_s[np.cumsum(opened - closed)[:-1] > 0].mean())
        (low, low_t), (high, high_t) = self._extremes(windows)
        return RateFigures(min(max(mean, low), high), low, low_t, high, high_t)

    def seconds(self, chosen: Chosen) -> float:
        """How long the chosen intervals last together."""
        return float(self._rr_s[chosen[self._timed]].sum())

    def during(self, kinds: Collection[EpisodeKind]) -> Chosen:
        """The intervals that reach into episodes of these kinds."""
        return covered_s(self._episodes, kinds, self.beats.times) > _TOUCHING_S

    def of_episodes(self, episodes: Sequence[Episode]) -> RateFigures | None:
        """During these episodes alone."""
        return self.within(covered_s(episodes, tuple(EpisodeKind), self.beats.times) > _TOUCHING_S)

    def sinus(self) -> RateFigures | None:
        """Outside other rhythms, pauses, pacing and runs; None if pacing and runs leave little.

        A single ectopic beat stays in: the pause after it about makes up for its coming early.
        """
        labels = self.beats.labels
        normal = np.pad(labels == Label.NORMAL.value, 1, constant_values=True)
        single = normal[:-2] & normal[2:] & (labels != Label.PACED.value)
        kept = normal[1:-1] | single
        outside = ~self.during(NOT_SINUS)
        chosen = kept[:-1] & kept[1:] & outside
        return self.within(chosen) if 2 * self.seconds(chosen) > self.seconds(outside) else None

    def _extremes(self, windows: NDArray[np.intp]) -> list[tuple[float, float]]:
        """The slowest and the fastest of some windows, each with the time of its middle."""
        bpm = self._bpm[windows]
        return [
            (float(self._bpm[i]), float(self._ends[(self._first[i] + self._last[i] - 1) // 2]))
            for i in windows[[bpm.argmin(), bpm.argmax()]]
        ]
