"""When the atria and the ventricles fire, in heart block, escape rhythms, AF and flutter."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from training.beats import Beats, May
from training.constructed.ectopy import Rng, between, invented_beats, sinus_cycles

Times = NDArray[np.float64]

SINUS_BEATS = 6
"""How many beats `after_sinus` puts in front."""
_FLUTTER_RATIOS = ([2], [2], [3], [4], [4], [2, 4], [2, 2, 3], [2, 3, 4], [2, 3, 4], [3, 4, 5, 6])


@dataclass(frozen=True)
class Plan:
    """A P wave's time is that of the beat which it would lead to, with the donor's own PR."""

    beats: Beats
    sinus_p_s: Times = field(default_factory=lambda: np.zeros(0))
    ectopic_p_s: Times = field(default_factory=lambda: np.zeros(0))
    flutter_s: float | None = None
    """The length of a flutter wave, for the beats whose `af` is NaN."""
    narrow: bool = False
    """Nothing but its width would tell this rhythm from a ventricular one."""
    wide: bool = False
    """The wearer has a bundle branch block."""


Rhythm = Callable[[Rng, int], Plan]
"""Makes a plan of so many beats."""


def conducted(beats: Beats, rng: Rng) -> Plan:
    """These beats, each N and S led by its P wave. Some wearers have a long PR."""
    slow = np.median(np.diff(beats.times_s)) > 0.7
    p_s = beats.times_s - rng.uniform(0, 0.22) * (slow and rng.random() < 0.18)
    led = beats.af == 0
    return Plan(beats, p_s[led & (beats.may & May.N > 0)], p_s[led & (beats.may == May.S)])


def after_sinus(plan: Plan, rng: Rng) -> Plan:
    """The plan, after a few sinus beats."""
    rr_s = between(rng, 0.6, 1.1)
    sinus = _beats(1 + rr_s * np.arange(SINUS_BEATS))
    shift_s = sinus.times_s[-1] + rr_s - min([plan.beats.times_s[0], *plan.sinus_p_s[:1]])
    return replace(
        plan,
        beats=sinus.then(plan.beats, shift_s),
        sinus_p_s=np.r_[sinus.times_s, plan.sinus_p_s + shift_s],
        ectopic_p_s=plan.ectopic_p_s + shift_s,
    )


def ectopy(rng: Rng, length: int) -> Plan:
    """Sinus rhythm at any rate, with its pauses, early beats and runs."""
    return conducted(invented_beats(rng, length), rng)


def slow_sinus(rng: Rng, length: int) -> Plan:
    """What looks most like block, and is not."""
    return conducted(_beats(_sinus(rng, between(rng, 0.9, 2.2), length, 0.15)), rng)


def wenckebach(rng: Rng, length: int) -> Plan:
    """The PR grows, by less each time, until a P wave is blocked."""
    p_s = _sinus(rng, between(rng, 0.55, 1.15), 2 * length)
    usual, varies = int(rng.integers(2, 7)), rng.random() < 0.5
    first_s, growth_s = rng.uniform(0, 0.08), rng.uniform(0.05, 0.24)
    delays_s: list[float] = []
    while len(delays_s) < len(p_s):
        count = max(1, usual + varies * int(rng.integers(-1, 3)))
        delays_s += [
            *(first_s + growth_s * np.linspace(0, 1, count) ** rng.uniform(0.5, 1)),
            np.nan,
        ]
    times_s = p_s + delays_s[: len(p_s)]
    return _cut(Plan(_beats(times_s[np.isfinite(times_s)]), p_s), length)


def dropped_beats(rng: Rng, length: int) -> Plan:
    """A fixed PR, with P waves blocked now and then, or all but every second, third or fourth."""
    p_s = _sinus(rng, between(rng, 0.5, 1.1), 5 * length)
    index, every = np.arange(len(p_s)), rng.choice([2, 2, 2, 2, 3, 4])
    if rng.random() < 0.5:
        blocked = (index % every > 0) & (index > rng.integers(-10, length // 2))
        # A cycle that holds a QRS is a little shorter than one that does not.
        p_s = p_s - rng.uniform(0, 0.04) * (index % every == 1)
    else:
        blocked = index % rng.integers(3, 8) == 2
        blocked |= rng.random(len(p_s)) < rng.choice([0, 0.12])
    delay_s = rng.uniform(0, 0.14) * (rng.random() < 0.3)
    return _cut(Plan(_beats(p_s[~blocked] + delay_s), p_s), length)


def complete_block(rng: Rng, length: int) -> Plan:
    """The atria and an escape rhythm, narrow or wide, each keep their own time."""
    times_s = _steady(rng, between(rng, 1, 2.6) * rng.choice([1, 3], p=[0.92, 0.08]), length)
    narrow = rng.random() < 0.6
    beats = _beats(times_s, May.N if narrow else May.V)
    return Plan(beats, _sinus_until(rng, times_s[-1]), narrow=narrow)


def blocked_ectopics(rng: Rng, length: int) -> Plan:
    """Early P waves that are not conducted, and reset the sinus node."""
    cycles_s = np.diff(_sinus(rng, between(rng, 0.65, 1.2), length + 1))
    blocked = rng.random(length) < rng.choice([0.15, 0.4, 1])
    early_s = cycles_s * rng.uniform(0.42, 0.7) * rng.normal(1, 0.03, length)
    lengths_s = np.where(blocked, early_s + cycles_s * rng.uniform(1, 1.2), cycles_s)
    times_s = np.cumsum(lengths_s) - lengths_s
    return Plan(_beats(times_s), times_s, (times_s + early_s)[blocked])


def junctional(rng: Rng, length: int) -> Plan:
    """Regular and narrow, with no P wave or one that runs backward."""
    times_s = _steady(rng, between(rng, 0.6, 1.8), length)
    backward_s = times_s + rng.uniform(0.12, 0.3) if rng.random() < 0.3 else times_s[:0]
    return Plan(_beats(times_s), ectopic_p_s=backward_s, narrow=True)


def ventricular(rng: Rng, length: int) -> Plan:
    """A ventricular rhythm that goes on, slow or fast, with or without P waves of their own."""
    times_s = _steady(rng, between(rng, 0.3, 1.8), length)
    p_s = _sinus_until(rng, times_s[-1]) if rng.random() < 0.4 else times_s[:0]
    return Plan(_beats(times_s, May.V), p_s)


def ventricular_tachycardia(rng: Rng, length: int) -> Plan:
    """VT of one shape, too fast for anything else to be seen."""
    return Plan(_beats(_steady(rng, between(rng, 0.26, 0.5), length), May.V))


def fibrillation(rng: Rng, length: int) -> Plan:
    """AF, from very slow to very fast."""
    return Plan(_fibrillating(rng, between(rng, 0.32, 1.5), length))


def wide_fibrillation(rng: Rng, length: int) -> Plan:
    """Fast AF with bundle branch block, which only its irregularity tells from VT."""
    return Plan(_fibrillating(rng, between(rng, 0.34, 0.6), length), wide=True)


def flutter(rng: Rng, length: int) -> Plan:
    """Flutter waves, of which a fixed or a changing share is conducted."""
    wave_s = rng.uniform(0.17, 0.28)
    ratios = _FLUTTER_RATIOS[rng.integers(len(_FLUTTER_RATIOS))]
    counts = rng.choice(ratios, length)
    # After a short cycle the AV node takes longer.
    times_s = wave_s * np.cumsum(counts) + rng.uniform(0, 0.2) / counts
    unsteady_s = between(rng, 0.004, 0.035) if len(ratios) > 1 else 0.004
    return Plan(_beats(times_s + rng.normal(0, unsteady_s, length), af=np.nan), flutter_s=wave_s)


def any_plan(shares: dict[Rhythm, float], rng: Rng, length: int) -> Plan:
    """One of these rhythms, each as often as its share."""
    odds = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(odds), p=odds / odds.sum())](rng, length)


def _beats(times_s: Times, may: May = May.N, af: float = 0) -> Beats:
    return Beats(times_s, np.full(len(times_s), may), np.full(len(times_s), float(af)))


def _fibrillating(rng: Rng, usual_s: float, count: int) -> Beats:
    rr_s = usual_s * (0.6 + 0.4 * rng.lognormal(0, rng.uniform(0.25, 0.6), count))
    return _beats(np.cumsum(rr_s), af=1)


def _sinus(rng: Rng, usual_s: float, count: int, most_sway: float = 0.05) -> Times:
    return np.cumsum(list(islice(sinus_cycles(rng, usual_s, most_sway), count)))


def _sinus_until(rng: Rng, end_s: float) -> Times:
    usual_s = between(rng, 0.5, 1.05)
    p_s = _sinus(rng, usual_s, int(1.2 * end_s / usual_s)) - rng.uniform(0, usual_s)
    return np.asarray(p_s[p_s < end_s])


def _steady(rng: Rng, usual_s: float, count: int) -> Times:
    return np.cumsum(usual_s * rng.normal(1, between(rng, 0.001, 0.025), count))


def _cut(plan: Plan, length: int) -> Plan:
    beats = plan.beats[:length]
    return replace(plan, beats=beats, sinus_p_s=plan.sinus_p_s[plan.sinus_p_s <= beats.times_s[-1]])
