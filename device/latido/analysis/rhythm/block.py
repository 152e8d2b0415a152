"""The definitions of heart block, from the times of the P waves and the beats.

| episode | definition |
| --- | --- |
| second degree | a P wave comes on time and no beat follows, while the others lead their beats |
| complete | P waves and slow, regular beats each keep their own time |

Where P waves are too small to see, neither is claimed.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from latido.analysis.step import PWave
from latido.domain.episode import Detail

SEEN_P = 0.45
FAINT_P = 0.25
PR_S = (0.06, 0.55)
"""From the peak of a P wave to the beat that it may have led to."""
ESCAPE_S = 0.95
"""The shortest interval of an escape rhythm."""
_PP_S = (0.4, 1.6)
_ON_TIME = 0.12
"""How far a P wave may be from its turn, as a share of the cycle. An ectopic one is earlier."""
_SAME_CYCLE = (0.94, 1.15)
"""The cycles of a pause against those beside it. An ectopic P wave resets them, and shortens it."""
_SAME_PR_S = 0.035
_WENCKEBACH_S = 0.06
"""A PR that grows by this much, and resets after a cycle of twice the length, hid a P wave."""
_REGULAR = 1.12
_FEWEST_ESCAPES = 6
_FIXED_SHARE = 0.55
"""With more of the beats than this at one distance from a P wave, they are conducted."""
_CYCLES_S = [_PP_S[0] * 1.02**n for n in range(62)]


class Interval(NamedTuple):
    """From one beat to the next, with the P waves that might have led to the second."""

    start: float
    end: float
    rr_s: float
    p_waves: list[PWave]
    lead: PWave | None
    """The likeliest of them to have done so."""
    clean: bool
    """No noise, and no hint of a beat that was missed."""
    conducted: bool
    """Neither beat is ventricular or paced."""


class DroppedBeat(NamedTuple):
    """The type of block that one interval shows, and its blocked P waves."""

    detail: Detail
    blocked: list[PWave]
    strength: float
    """That of the faintest P wave that it rests on."""


def leading(p_waves: Sequence[PWave], beat_s: float) -> PWave | None:
    """The last P wave within reach of a beat, unless it is faint beside the one before."""
    near = [wave for wave in p_waves if beat_s - wave.t <= PR_S[1]]
    if len(near) < 2:
        return near[0] if near else None
    strongest = max(wave.strength for wave in near)
    return next((wave for wave in reversed(near) if wave.strength > 0.6 * strongest), None)


def dropped_beat(
    earlier: Interval, before: Interval, this: Interval, after: Interval
) -> DroppedBeat | None:
    """What `this` interval shows, in the light of the two before it and the one after."""
    if not (this.clean and this.conducted and before.lead and this.lead and after.lead):
        return None
    first, last = before.lead, this.lead
    shortened_s = (before.end - first.t) - (this.end - last.t)
    cycles_s = [last.t - first.t, after.lead.t - last.t]
    cycles_s += [first.t - earlier.lead.t] if earlier.lead else []
    # The atrial cycles on either side, where the beats there came sooner.
    beside_s = [
        cycle_s
        for cycle_s, interval in zip(cycles_s[1:], (after, before), strict=False)
        if interval.conducted and cycle_s < 0.7 * cycles_s[0]
    ]
    blocked = _on_time(first, last, this.p_waves)
    if not blocked and len(beside_s) == 2 and shortened_s > _WENCKEBACH_S:
        blocked = _hidden_by_wenckebach(earlier, first, last, before.end - first.t)
    pp_s = cycles_s[0] / (len(blocked) + 1)
    if not blocked or (beside_s and not _keeps_cycle(pp_s, beside_s)):
        return None
    next_change_s = (after.end - after.lead.t) - (this.end - last.t)
    fixed_pr = max(abs(shortened_s), abs(next_change_s)) < _SAME_PR_S
    if shortened_s < -_SAME_PR_S or not (beside_s or fixed_pr):
        # With no fixed PR, P waves between slow beats may be complete block.
        return None
    follows_two = len(cycles_s) > 2 and cycles_s[2] in beside_s
    by_pr = Detail.WENCKEBACH if shortened_s > _SAME_PR_S else Detail.MOBITZ_2
    detail = Detail.HIGH_GRADE if len(blocked) > 1 else by_pr if follows_two else Detail.TWO_TO_ONE
    return DroppedBeat(detail, blocked, min(wave.strength for wave in (first, last, *blocked)))


def escapes(intervals: Sequence[Interval]) -> Sequence[Interval]:
    """The last intervals, as far back as they are slow and alike."""
    longest = shortest = intervals[-1].rr_s
    for count, interval in enumerate(reversed(intervals)):
        longest, shortest = max(longest, interval.rr_s), min(shortest, interval.rr_s)
        if shortest < ESCAPE_S or longest > _REGULAR * shortest:
            return intervals[len(intervals) - count :]
    return intervals


def dissociated(intervals: Sequence[Interval]) -> list[PWave]:
    """The P waves among regular beats, if they run steadily, faster, and with no fixed PR."""
    if len(intervals) < _FEWEST_ESCAPES or 2 * sum(i.clean for i in intervals) < len(intervals):
        return []
    lags_s = sorted([i.end - w.t for i in intervals for w in i.p_waves if w.strength > FAINT_P])
    most = int(_FIXED_SHARE * len(intervals))
    if any(
        last - first < 2 * _SAME_PR_S for first, last in zip(lags_s, lags_s[most:], strict=False)
    ):
        return []
    waves = [wave for each in intervals for wave in each.p_waves if wave.strength > FAINT_P]
    if sum(wave.strength > SEEN_P for wave in waves) < max(5, 0.6 * len(intervals)):
        return []
    share, pp_s = max((_in_step(waves, cycle_s), cycle_s) for cycle_s in _CYCLES_S)
    return waves if share > 0.5 and pp_s < 0.9 * intervals[-1].rr_s else []


def _on_time(first: PWave, last: PWave, p_waves: Sequence[PWave]) -> list[PWave]:
    """The P waves that part the time between two others evenly, if no plain one is left over."""
    between = [wave for wave in p_waves if first.t < wave.t < last.t]
    for count in range(min(len(between), 4), 0, -1):
        pp_s = (last.t - first.t) / (count + 1)
        turns = [
            [wave for wave in between if abs(wave.t - first.t - n * pp_s) < _ON_TIME * pp_s]
            for n in range(1, count + 1)
        ]
        if _PP_S[0] < pp_s < _PP_S[1] and all(turns):
            found = [max(turn, key=lambda wave: wave.strength) for turn in turns]
            if all(wave in found or wave.strength < SEEN_P for wave in between):
                return found
    return []


def _keeps_cycle(pp_s: float, beside_s: Sequence[float]) -> bool:
    """Whether a cycle is that of its neighbours, which may hold a blocked wave of their own."""
    shares = [pp_s * max(1, round(s / pp_s)) / s for s in beside_s]
    near = all(abs(share - 1) < 2 * _ON_TIME for share in shares)
    return near and _SAME_CYCLE[0] < sum(shares) / len(shares) < _SAME_CYCLE[1]


def _hidden_by_wenckebach(earlier: Interval, first: PWave, last: PWave, pr_s: float) -> list[PWave]:
    """The blocked wave lies on the T wave, but the PR had been growing over the beats before."""
    if (
        earlier.lead
        and earlier.rr_s < 0.7 * (last.t - first.t)
        and earlier.end - earlier.lead.t < pr_s + 0.01
    ):
        return [PWave((first.t + last.t) / 2, FAINT_P)]
    return []


def _in_step(waves: Sequence[PWave], cycle_s: float) -> float:
    """How well the waves keep to a cycle, up to 1. Some may be hidden in a QRS or a T wave."""
    turns = [(later.t - earlier.t) / cycle_s for earlier, later in pairwise(waves)]
    misses = [abs(n - round(n)) for n in turns if 0.5 < n < 3.5]
    kept = sum(1 - (miss / 0.2) ** 2 for miss in misses if miss < 0.2)
    # A finer cycle fits anything, and so pays for each of its turns that shows no wave.
    return kept / (0.6 * len(turns) + 0.4 * max(sum(turns), len(turns)))
