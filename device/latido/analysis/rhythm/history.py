"""The last minute or so of final beats, and the runs that their labels are making."""

import math
from collections.abc import Iterator, Sequence

from latido.analysis.beats.labels import LabelledBeat
from latido.analysis.rhythm.decoder import Evidence
from latido.analysis.rhythm.runs import find_runs
from latido.analysis.settings import AnalysisSettings
from latido.domain.conditions import EpisodeKind as Kind

_KEPT_BEATS = 64
_RECENT_BEATS = 8
_LONGEST_INTERVAL_S = 3.5
"""Beats further apart than this are not part of one run."""
_BEATS_TO_END = {Kind.BIGEMINY: 2, Kind.TRIGEMINY: 3, Kind.COUPLET: 0, Kind.TRIPLET: 0}
"""How many later beats show that an episode is over. For a run it is one."""
_SUSTAINED_S = 2.0
"""Once final labels have shown VT for this long, provisional ones may prolong it."""


class History:
    """Looks at the labels again whenever new ones could be part of a run."""

    def __init__(self, settings: AnalysisSettings) -> None:
        self._settings = settings
        self.beats: list[LabelledBeat] = []
        self._labels = ""
        self._times_s: list[float] = []
        self._unread = 0

    def times_s(self, fresh: Sequence[LabelledBeat]) -> list[float]:
        """The times of the kept beats, and then of these."""
        return self._times_s + [beat.t for beat in fresh]

    def mostly(self, letters: str) -> bool:
        """Whether most of the last few beats have one of these labels."""
        recent = self._labels[-_RECENT_BEATS:]
        return 3 * sum(map(recent.count, letters)) > 2 * len(recent)

    def runs(
        self, final: list[LabelledBeat], fresh: list[LabelledBeat], now: float, *, wait: bool
    ) -> list[Evidence]:
        """Take a step's final beats. With `wait`, what they show is left for a later step."""
        self.beats = (self.beats + final)[-_KEPT_BEATS:]
        self._labels = (self._labels + "".join([beat.label for beat in final]))[-_KEPT_BEATS:]
        self._times_s = self.times_s(final)[-_KEPT_BEATS:]
        self._unread += len(final)
        if wait and self._unread < _KEPT_BEATS // 2:
            return []
        unread, self._unread = self._unread, 0
        recent = self._labels[-unread - 4 :]
        if "V" not in recent and "SS" not in recent:
            return []
        return list(self._evidence(unread, fresh, now))

    def _evidence(self, unread: int, fresh: list[LabelledBeat], now: float) -> Iterator[Evidence]:
        beats, times_s = self.beats, self.times_s(fresh)
        breaks = [
            i
            for i, beat in enumerate(beats + fresh)
            if (beat.rr_s or math.inf) > _LONGEST_INTERVAL_S
        ]
        final_breaks = [i for i in breaks if i < len(beats)]
        for run in find_runs(times_s, self._labels, final_breaks, self._settings):
            after = len(beats) - 1 - times_s.index(run.end)
            to_end = _BEATS_TO_END.get(run.kind, 1)
            if after >= unread + max(to_end, 1):
                continue
            next_s = times_s[len(beats)] if fresh else now
            goes_on = after < to_end and next_s - times_s[len(beats) - 1] < _LONGEST_INTERVAL_S
            if run.kind is Kind.VT and goes_on and run.duration_s >= _SUSTAINED_S:
                labels = self._labels + "".join(beat.label for beat in fresh)
                longer = find_runs(times_s, labels, breaks, self._settings)
                run = next((e for e in longer if (e.kind, e.start) == (run.kind, run.start)), run)
                goes_on = run.end == times_s[-1] and now - run.end < _SUSTAINED_S
            yield Evidence(run, goes_on)
