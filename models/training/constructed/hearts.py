"""Gives a plan the real waves of a training patient, which overlap as they would in life."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from latido.analysis.band import HIGH_PASS_HZ, RATE_HZ
from training.beats import Beats, May
from training.constructed.donors import ATRIAL, VENTRICULAR, Donor, Waves, donors_in, v_beats_in
from training.constructed.ectopy import between
from training.constructed.plans import Plan
from training.patients import Patient

_QRS_END = 25
_WIDE_S = 0.12
_ABERRANT_WEARERS, _FAINT_FOCI = 0.3, 0.3
_HIGH_PASS = signal.butter(2, HIGH_PASS_HZ, "highpass", fs=RATE_HZ)


@dataclass(frozen=True)
class Heart:
    """A constructed lead, with a QRS of about 1."""

    lead: Waves
    p_peaks_s: NDArray[np.float64]
    p_sizes: NDArray[np.float64]


class Hearts:
    """The waves of many patients.

    With `look_alikes`, some wearers have aberrant beats, which look like V beats, or V beats so
    small in this lead that they look like blocked P waves.
    """

    def __init__(
        self, patients: Iterable[Patient], rng: np.random.Generator, *, look_alikes: bool = False
    ) -> None:
        self._rng, self._look_alikes = rng, look_alikes
        self._donors: list[Donor] = []
        self._v_beats: list[Waves] = []
        for patient in patients:
            for lead in patient.leads:
                self._donors += donors_in(lead, patient.cycles, rng)
                if patient.agreement is None:
                    self._v_beats += v_beats_in(lead, patient.beats, rng)
        self._wide = [donor for donor in self._donors if donor.qrs_s > _WIDE_S]
        self._f_waves = np.concatenate([_f_waves(rng) for _ in range(30)])

    def build(self, plan: Plan) -> Heart:
        """A lead in which the plan comes to pass. Its first beat must be a second in."""
        rng, beats = self._rng, plan.beats
        donor = self._donor(wide=plan.wide or (not plan.narrow and rng.random() < 0.15))
        size = round((beats.times_s[-1] + 1) * RATE_HZ)
        p_waves, p_peaks_s, p_sizes = self._atria(donor, plan)
        lead = _lay(p_waves, p_peaks_s, ATRIAL, size)
        lead += _lay(self._ventricles(donor, plan), beats.times_s, VENTRICULAR, size)
        seconds = np.arange(size) / RATE_HZ
        if (beats.af == 1).any():
            f_waves = self._f_waves.take(np.arange(size) + rng.integers(10**6), mode="wrap")
            lead += np.interp(seconds, beats.times_s, beats.af == 1) * f_waves * _f_size(rng)
        if plan.flutter_s:
            fluttering = np.interp(seconds, beats.times_s, np.isnan(beats.af))
            lead += fluttering * _sawtooth(seconds / plan.flutter_s, rng)
        return Heart(signal.lfilter(*_HIGH_PASS, lead).astype(np.float32), p_peaks_s, p_sizes)

    def _donor(self, *, wide: bool = False) -> Donor:
        donors = self._wide if wide and self._wide else self._donors
        return donors[self._rng.integers(len(donors))]

    def _atria(
        self, donor: Donor, plan: Plan
    ) -> tuple[Waves, NDArray[np.float64], NDArray[np.float64]]:
        """Each P wave, its time and its size. An ectopic one may hardly differ in this lead."""
        rng, sinus = self._rng, donor.p_waves.mean(axis=0)
        shapes, shifts_s = [sinus], [0.0]
        for _ in range(rng.choice([1, 1, 2, 4])):
            own = rng.uniform(0.6, 1.1) if rng.random() < 0.4 else rng.uniform(-1, 0.7)
            foreign = self._donor().p_waves.mean(axis=0)
            scale = rng.normal(0, 0.45) * np.ptp(sinus) / (np.ptp(foreign) + 1e-6)
            shapes.append(own * sinus + scale * foreign)
            shifts_s.append(rng.uniform(-0.04, 0.025))
        focus = np.r_[
            np.zeros(len(plan.sinus_p_s), int),
            rng.integers(1, len(shapes), size=len(plan.ectopic_p_s)),
        ]
        # Some leads show no P wave, and then timing alone must do.
        gain = 0.15 if rng.random() < 0.08 else rng.lognormal(0, 0.25)
        waves = gain * np.array(shapes)[focus]
        wobble = (donor.p_waves - sinus)[np.arange(len(focus)) % len(donor.p_waves)]
        peaks_s = np.r_[plan.sinus_p_s, plan.ectopic_p_s] + np.array(shifts_s)[focus]
        return waves + 0.6 * wobble, peaks_s - donor.p_lead_s, np.ptp(waves, axis=1)

    def _ventricles(self, donor: Donor, plan: Plan) -> Waves:
        """Each beat's QRS and T wave, with a QT that follows the rate."""
        rng, beats = self._rng, plan.beats
        complexes = donor.complexes[np.arange(len(beats)) % len(donor.complexes)]
        if not plan.narrow and rng.random() < (0.15 if plan.wide else 0.05):
            # A block so broad that every beat is as wide as a V.
            wide = self._ectopic(len(beats))
            complexes = 0.3 * wide + 0.7 * wide.mean(axis=0)
        elif rng.random() < 0.12:
            u_wave = (VENTRICULAR / RATE_HZ - rng.uniform(0.42, 0.56)) / rng.uniform(0.03, 0.05)
            complexes += rng.uniform(0.03, 0.13) * np.exp(-0.5 * u_wave**2)
        rr_s = np.diff(beats.times_s, prepend=2 * beats.times_s[0] - beats.times_s[1])
        if self._look_alikes and not plan.narrow and rng.random() < _ABERRANT_WEARERS:
            complexes = _with_aberrancy(complexes, beats, rr_s, rng)
        foci = 1 if np.mean(beats.may == May.V) > 0.7 else rng.choice([1, 1, 2, 3])
        focus = np.where(beats.may == May.V, rng.integers(foci, size=len(beats)), -1)
        for each in range(foci):
            ectopics = self._ectopic(np.count_nonzero(focus == each))
            now_and_then = 0 < len(ectopics) < 0.4 * len(beats)
            if self._look_alikes and now_and_then and rng.random() < _FAINT_FOCI:
                ectopics *= rng.uniform(0.22, 0.5) / np.ptp(ectopics, axis=1).mean()
            complexes[focus == each] = ectopics
        slowly_s = signal.lfilter([0.2], [1, -0.8], rr_s, zi=[0.8 * rr_s[0]])[0]
        haste = np.clip(donor.rr_s / (0.35 * rr_s + 0.65 * slowly_s), 0.8, 4)[:, None] ** 0.55
        source = np.minimum(VENTRICULAR, _QRS_END) + np.maximum(VENTRICULAR - _QRS_END, 0) * haste
        index = np.minimum(np.rint(source).astype(int), VENTRICULAR[-1]) - VENTRICULAR[0]
        fade = np.minimum(1, (VENTRICULAR[-1] - VENTRICULAR) / 25)
        return np.asarray(np.take_along_axis(complexes, index, axis=1) * fade)

    def _ectopic(self, count: int | np.intp) -> Waves:
        """Complexes of one patient's V beats. One focus gives much the same shape each time."""
        rng = self._rng
        shapes = self._v_beats[rng.integers(len(self._v_beats))]
        shapes = shapes[0] + rng.choice([0.05, 0.3, 1]) * (shapes - shapes[0])
        gain = rng.choice([-1, 1]) * rng.uniform(0.7, 1.3)
        return np.asarray(gain * shapes[rng.integers(len(shapes), size=count)], np.float32)


def _with_aberrancy(
    complexes: Waves, beats: Beats, rr_s: NDArray[np.float64], rng: np.random.Generator
) -> Waves:
    """Let the earliest beats from above find a bundle branch not yet ready.

    Such a beat starts as the wearer's own do, which a V beat does not, and ends late and wide.
    """
    earliness = np.log(np.roll(rr_s, 1) / rr_s) + rng.normal(0, 0.08, len(rr_s))
    early_in_af = (beats.af == 1) & (earliness > rng.uniform(0.35, 0.7))
    aberrant = early_in_af | ((beats.may == May.S) & (earliness > rng.uniform(-0.15, 0.45)))
    degree = (aberrant * rng.uniform(0.5, 1, len(rr_s)))[:, None]
    seconds, late_mv = VENTRICULAR / RATE_HZ, rng.choice([-1, 1]) * rng.uniform(0.25, 1.1)
    late = np.exp(-0.5 * ((seconds - rng.uniform(0.035, 0.07)) / rng.uniform(0.015, 0.028)) ** 2)
    t_wave = np.exp(-0.5 * ((seconds - rng.uniform(0.26, 0.34)) / 0.06) ** 2)
    delayed = late_mv * (late - rng.uniform(0.1, 0.35) * t_wave)
    return np.asarray(
        complexes * (1 + degree * rng.uniform(-0.5, 0.2)) + degree * delayed, np.float32
    )


def _lay(
    waves: Waves, times_s: NDArray[np.float64], span: NDArray[np.int64], size: int
) -> NDArray[np.float64]:
    at = np.clip(np.rint(times_s * RATE_HZ).astype(int)[:, None] + span, 0, size - 1)
    return np.asarray(np.bincount(at.ravel(), waves.ravel(), size), np.float64)


def _f_size(rng: np.random.Generator) -> float:
    """From too fine to see, to as coarse as a P wave."""
    return between(rng, 0.004, 0.1)


def _f_waves(rng: np.random.Generator) -> NDArray[np.float64]:
    """A minute of fibrillation waves, of unit RMS."""
    hz, spread = rng.uniform(4.5, 8), rng.uniform(1.15, 1.6)
    band = signal.butter(2, [hz / spread, hz * spread], "bandpass", fs=RATE_HZ, output="sos")
    waves = signal.sosfilt(band, rng.normal(size=60 * RATE_HZ))
    return np.asarray(waves / waves.std())


def _sawtooth(cycles: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """Flutter waves, all nearly alike: from a lean sawtooth to peaks on a level baseline."""
    lean, phase = rng.uniform(0.1, 0.65), rng.uniform(0, 2 * np.pi)
    knots = np.arange(cycles[-1] + 2)
    early, larger = (np.interp(cycles, knots, rng.normal(size=len(knots))) for _ in range(2))
    angle = 2 * np.pi * (cycles + rng.random() + rng.uniform(0, 0.04) * early)
    wave = sum(lean ** (k - 1) * np.sin(k * angle + (k - 1) * phase) for k in (1, 2, 3, 4))
    return np.asarray(between(rng, 0.025, 0.25) * wave * (1 + rng.uniform(0, 0.15) * larger))
