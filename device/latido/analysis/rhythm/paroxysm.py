"""Recognises a sudden, regular, narrow tachycardia, and remembers it for as long as it lasts.

The beat network sees the last few dozen beats. A minute into an SVT they are all alike, and only
the way it began tells it from sinus tachycardia, which gathers speed over many beats.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice
from statistics import median

from latido.analysis.beats.labels import LabelledBeat
from latido.domain.beat import Label

_SLOWEST_ONSET_S = 60 / 130
_JUMP = 1.3
"""How many times faster than the rhythm before it a paroxysm must be."""
_REGULAR = 1.12
"""The longest of its first intervals over the shortest."""
_SLOWED = 1.22
"""It is over when its intervals have grown by this much."""
_BEFORE, _AHEAD = 8, 4
_NARROW = (Label.NORMAL, Label.SUPRAVENTRICULAR)


class Paroxysm:
    """Takes the final beats in order."""

    def __init__(self) -> None:
        self._before: deque[float] = deque(maxlen=_BEFORE)
        self._longest_s: float | None = None
        self._was_early = False

    def add(self, beat: LabelledBeat, later: Iterable[LabelledBeat]) -> bool:
        """Whether a beat keeps the pace of a paroxysm, in the light of the beats after it."""
        if (rr_s := beat.rr_s) is None:
            return self._longest_s is not None
        if self._longest_s is None:
            if rr_s < _SLOWEST_ONSET_S:
                self._longest_s = self._onset([beat, *islice(later, _AHEAD)])
        elif rr_s > self._longest_s:
            # One long interval is a missed beat or the pause after a V; two are the end.
            following = next(iter(later), beat)
            if (following.rr_s or rr_s) > self._longest_s:
                self._longest_s = None
        # Within a run, the pace before it is kept: a run may take a while to grow regular.
        early = beat.label is Label.SUPRAVENTRICULAR
        if not (early and self._was_early):
            self._before.append(rr_s)
        self._was_early = early
        return self._longest_s is not None and rr_s <= self._longest_s

    def forget(self) -> None:
        """Start afresh."""
        self._before.clear()
        self._longest_s = None

    def _onset(self, run: Sequence[LabelledBeat]) -> float | None:
        """If these beats begin a paroxysm, the longest interval that will belong to it."""
        ahead_s = [beat.rr_s for beat in run[1:] if beat.rr_s]
        if len(ahead_s) < _AHEAD or len(self._before) < _BEFORE // 2:
            return None
        pace_s = median(ahead_s)
        sudden = pace_s < _SLOWEST_ONSET_S and median(self._before) > _JUMP * pace_s
        regular = max(ahead_s) < _REGULAR * min(ahead_s)
        narrow = all(beat.label in _NARROW and not beat.noisy for beat in run)
        return _SLOWED * pace_s if sudden and regular and narrow else None
