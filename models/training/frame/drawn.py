"""Drawn ECGs, for what the databases hardly hold: extreme rates, tall T waves, pacing, standstill.

Each patient's waves are Gaussian bumps of random size and place. This generator shares nothing
with `latido.simulator`, which therefore stays a fair test.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ
from latido.analysis.waves.frames import Output
from training.beats import Beats, May
from training.frame.tracks import Track
from training.records import in_band

_DURATION_S = 24
_TIME_S = np.arange(_DURATION_S * RATE_HZ) / RATE_HZ
_FLUTTER_S = 60 / 230
"""Annotators call a faster ventricular rhythm either VT or flutter."""
_RHYTHMS = {
    "sinus": 0.31,
    "pulses": 0.1,
    "af": 0.07,
    "paced": 0.15,
    "vt": 0.22,
    "vf": 0.1,
    "standstill": 0.05,
}

Bump = tuple[float, float, float]
"""Seconds after the beat, standard deviation in seconds, height in mV."""
Shape = tuple[list[Bump], Bump]
"""A QRS, and its T wave at 60 bpm."""


def drawn_tracks(rng: np.random.Generator, count: int) -> Iterator[Track]:
    """`count` patients, each with one rhythm, which may break out of sinus rhythm."""
    for rhythm in rng.choice(list(_RHYTHMS), count, p=list(_RHYTHMS.values())):
        track = _patient(rng, rhythm)
        track.anchors_s = {"drawn": np.arange(6.0, _DURATION_S - 5)}
        yield track


def _patient(rng: np.random.Generator, rhythm: str) -> Track:
    onset_s = rng.uniform(-5, 16) if rhythm in ("vt", "vf", "standstill") else np.inf
    if rhythm == "standstill":
        # Beats must come first, or the P waves would set the gain and be as tall as a QRS.
        onset_s = rng.uniform(5, 12)
    before = "pulses" if rhythm == "vt" and rng.random() < 0.2 else rhythm
    beats = _underlying_beats(rng, before, onset_s)
    if rhythm == "vt":
        interval_s = 60 / rng.uniform(110, 290)
        times = np.arange(max(onset_s, 0), _DURATION_S, interval_s)
        beats += [(t + rng.normal(0, 0.003), May.V, interval_s) for t in times]
    mv, p_peaks_s = _draw_beats(rng, beats, before)
    if rhythm == "vt" and onset_s > 3 and rng.random() < 0.6:
        # The wearer's own beats may be small in this lead, and their VT several times as large.
        own, vt = np.split(mv, [round((onset_s - 0.2) * RATE_HZ)])
        sizes = np.ptp(vt) / np.ptp(own) / rng.uniform(2, 6), 1
        mv *= 1.3 * np.interp(_TIME_S, [onset_s - 0.25, onset_s - 0.12], sizes)
    if rhythm == "af":
        mv += _wobble(rng, rng.uniform(5, 8)) * rng.uniform(0.01, 0.07)
    elif rhythm == "vf":
        mv += _wobble(rng, rng.uniform(3.5, 7.5)) * rng.uniform(0.12, 0.7) * (onset_s < _TIME_S)
    elif rhythm == "standstill":
        p_wave = (0.0, rng.uniform(0.018, 0.03), rng.uniform(0.04, 0.14))
        for t in np.arange(max(onset_s, 0), _DURATION_S, rng.uniform(0.55, 1.2)):
            _add(mv, t, p_wave)
            p_peaks_s.append(t)
    times_s, kinds = np.array([b[0] for b in beats]), np.array([b[1] for b in beats], np.int64)
    af = np.full(len(beats), np.nan if rhythm == "paced" else float(rhythm == "af"))
    track = Track(in_band(mv, RATE_HZ), Beats(times_s, kinds, af), np.sort(p_peaks_s))
    track.mark_readable()
    track.mark(Output.P_WAVE, 1, 0, onset_s if rhythm == "vt" else 1e9)
    track.mark_af()
    track.mark_ventricular_runs()
    if rhythm == "vt" and interval_s < _FLUTTER_S:
        track.mark(Output.VF, np.nan, onset_s)
    if rhythm == "vf":
        for column, value in ((Output.BEAT, np.nan), (Output.VENTRICULAR, 1), (Output.VF, 1)):
            track.mark(column, value, onset_s)
    return track


def _underlying_beats(
    rng: np.random.Generator, rhythm: str, until_s: float
) -> list[tuple[float, May, float]]:
    """Each beat's time, class and the interval that sets its QT."""
    low, high = {"sinus": (18, 320), "pulses": (25, 250), "af": (50, 170)}.get(rhythm, (50, 115))
    usual_s = 60 / np.exp(rng.uniform(np.log(low), np.log(high)))
    spread = 0.22 if rhythm == "af" else rng.uniform(0, 0.03)
    ectopy = rng.choice([0, 0.1, 0.4]) if 0.5 < usual_s < 1.4 and rhythm != "pulses" else 0
    usual = May.PACED if rhythm == "paced" else May.N
    early = May.S if rhythm == "sinus" and rng.random() < 0.5 else May.V
    beats, t = [], rng.uniform(0.2, 1)
    while t < min(until_s - 0.3, _DURATION_S):
        beats.append((t, usual, usual_s))
        if rng.random() < ectopy and t + usual_s < until_s - 0.3:
            coupling_s = usual_s * rng.uniform(0.55, 0.78)
            beats.append((t + coupling_s, early, usual_s * 0.85))
            t += usual_s if early == May.V else coupling_s + 0.08 * usual_s
        t += max(0.18, usual_s * np.exp(rng.normal(0, spread)))
    return beats


def _narrow(rng: np.random.Generator) -> Shape:
    u = rng.uniform
    width_s, height = u(0.007, 0.015), u(0.5, 1.6)
    qrs = [
        (-u(2, 3.2) * width_s, u(0.6, 1.1) * width_s, -u(0, 0.25) * height),
        (0.0, width_s, height),
        (u(2, 3.2) * width_s, u(0.7, 1.4) * width_s, -(u(0, 0.9) ** 2) * height),
    ]
    if rng.random() < 0.3:
        return qrs, (u(0.22, 0.33), u(0.03, 0.06), u(0.6, 1.8) * height)
    return qrs, (u(0.22, 0.36), u(0.035, 0.075), u(-0.2, 0.5) * height)


def _wide(rng: np.random.Generator) -> Shape:
    u = rng.uniform
    width_s, height = u(0.022, 0.042), u(0.7, 2) * rng.choice([-1, 1])
    qrs = [
        (-u(1, 2) * width_s, u(0.4, 0.8) * width_s, u(-0.25, 0.25) * height),
        (0.0, width_s, height),
        (u(1.2, 2.5) * width_s, u(0.6, 1.1) * width_s, u(-0.7, 0.3) * height),
    ]
    return qrs, (u(0.25, 0.38), u(0.05, 0.085), -u(0.2, 0.6) * height)


def _draw_beats(
    rng: np.random.Generator, beats: list[tuple[float, May, float]], rhythm: str
) -> tuple[NDArray[np.float64], list[float]]:
    """The lead, and the times of its P waves."""
    u = rng.uniform
    narrow, paced = _narrow(rng), _wide(rng)
    if rhythm in ("sinus", "af") and beats[0][2] > 0.42 and rng.random() < 0.15:
        # Bundle branch block: wide, and yet conducted from the atria.
        block, t_wave = _wide(rng)
        narrow = [(0.75 * after_s, 0.75 * sd_s, mv) for after_s, sd_s, mv in block], t_wave
    if rhythm == "pulses":
        # A test generator's QRS: one bare peak, with no P wave and often no T wave.
        peak = (0.0, u(0.007, 0.028), u(0.8, 1.6))
        narrow = [peak], (u(0.2, 0.3), 0.04, u(0, 0.6) * (rng.random() < 0.3))
    spike = (-u(0.04, 0.1), u(0.0012, 0.003), u(0.5, 4) * rng.choice([-1, 1]))
    paced[0].append(spike)
    if rng.random() < 0.25:
        paced[0].append((spike[0] - u(0.14, 0.2), spike[1], spike[2] * u(0.3, 1)))
    shapes = {May.N: narrow, May.S: narrow, May.V: _wide(rng), May.PACED: paced}
    p_waves = {May.N: (-u(0.12, 0.24), u(0.016, 0.03), u(0.04, 0.25))}
    p_waves[May.S] = (-u(0.1, 0.18), u(0.016, 0.03), u(-0.15, 0.15))
    breathing = 1 + u(0, 0.12) * np.sin(u(1, 2) * _TIME_S)
    shortening = u(0.4, 0.6)
    mv, p_peaks_s = np.zeros(len(_TIME_S)), []
    for t, kind, interval_s in beats:
        qrs, (after_s, width_s, height) = shapes[kind]
        qt_scale = min(interval_s, 1.5) ** shortening
        for bump in [*qrs, (after_s * qt_scale, width_s * qt_scale, height)]:
            _add(mv, t, bump)
        if kind in p_waves and rhythm not in ("af", "pulses"):
            before_s, width_s, height = p_waves[kind]
            p_peaks_s.append(t + before_s * min(1, qt_scale * 1.2))
            _add(mv, p_peaks_s[-1], (0, width_s, height))
    return np.asarray(mv * breathing), p_peaks_s


def _add(mv: NDArray[np.float64], beat_s: float, bump: Bump) -> None:
    after_s, width_s, height = bump
    centre_s = beat_s + after_s
    span = slice(*(max(0, int((centre_s + side * width_s) * RATE_HZ)) for side in (-4, 5)))
    mv[span] += height * np.exp(-0.5 * ((_TIME_S[span] - centre_s) / width_s) ** 2)


def _wobble(rng: np.random.Generator, hz: float) -> NDArray[np.float64]:
    """An oscillation that waxes, wanes and drifts around one frequency."""

    def drift(points_per_s: float) -> NDArray[np.float64]:
        knots = np.arange(0, _DURATION_S + 1, 1 / points_per_s)
        return np.asarray(np.interp(_TIME_S, knots, rng.normal(size=len(knots))))

    if rng.random() < 0.4:
        tones = hz * rng.uniform(0.72, 1.28, (rng.integers(3, 12), 1))
        waves = np.sin(2 * np.pi * (tones * _TIME_S + rng.random(tones.shape)))
        return np.asarray(waves.sum(axis=0) / np.sqrt(len(tones)))
    phase = 2 * np.pi * np.cumsum(hz * (1 + rng.uniform(0.05, 0.22) * drift(4))) / RATE_HZ
    wave = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 6))
    return np.asarray(wave * np.exp(rng.uniform(0.15, 0.45) * drift(2)))
