"""Noise to train against: recorded electrode motion, muscle and wander, and drawn kinds."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from latido.analysis.band import RATE_HZ
from training import records

_DRAWN_S = 8


def noise_bank(rng: np.random.Generator) -> NDArray[np.float32]:
    """Hours of noise at 360 Hz, each kind of unit RMS, repeated in the proportions wanted."""
    motion, second_motion = records.read_leads("nstdb", "em")
    # The stress test adds the first signal in minutes 5-7, 9-11 and so on, so those stay unseen.
    minute = np.arange(len(motion)) / RATE_HZ / 60
    unused = (minute < 4.95) | ((minute > 5) & ((minute - 5) % 4 > 2.1) & ((minute - 5) % 4 < 3.95))
    recorded = [
        *[motion[unused]] * 8,
        second_motion,
        *records.read_leads("nstdb", "ma"),
        records.read_leads("nstdb", "bw")[0],
    ]
    drawn = [records.in_band(_drawn(rng), RATE_HZ) for _ in range(1000)]
    return np.concatenate([part / part.std() for part in recorded + drawn])


def gross_noise_bank(rng: np.random.Generator) -> NDArray[np.float32]:
    """What an electrode gives that has all but lost the skin: far larger than any heartbeat."""
    kinds = [_railing] * 600 + [_narrow_band] * 200
    drawn = [records.in_band(kind(rng), RATE_HZ) for kind in kinds]
    return np.concatenate([part / part.std() for part in drawn])


def _railing(rng: np.random.Generator) -> NDArray[np.float64]:
    """An amplifier thrown about, now gently and now from rail to rail, at no one frequency."""
    size = _DRAWN_S * RATE_HZ
    low_hz = np.exp(rng.uniform(np.log(0.3), np.log(3)))
    band = [low_hz, low_hz * rng.uniform(6, 20)]
    wild = signal.sosfilt(
        signal.butter(2, band, "bandpass", fs=RATE_HZ, output="sos"), rng.normal(size=size)
    )
    force = np.exp(rng.uniform(-1, 2.2) + 0.5 * signal.resample(rng.normal(size=12), size))
    railed = np.clip(force * (wild / wild.std() + rng.normal(0, 0.5)), -1, 1)
    return np.asarray(railed + 0.003 * rng.normal(size=size))


def _narrow_band(rng: np.random.Generator) -> NDArray[np.float64]:
    """Smooth noise, slower or faster than any fibrillation: a swaying cable, or a tremor."""
    if rng.random() < 0.7:
        band = rng.uniform(0.3, 1), rng.uniform(2, 4.2)
    else:
        low_hz = np.exp(rng.uniform(np.log(8), np.log(20)))
        band = low_hz, low_hz * rng.uniform(1.4, 3)
    steep = signal.butter(rng.integers(2, 7), band, "bandpass", fs=RATE_HZ, output="sos")
    settled = np.s_[_DRAWN_S * RATE_HZ :]
    return np.asarray(signal.sosfilt(steep, rng.normal(size=2 * _DRAWN_S * RATE_HZ))[settled])


def _drawn(rng: np.random.Generator) -> NDArray[np.float64]:
    size = _DRAWN_S * RATE_HZ
    white = rng.normal(size=size)
    choice = rng.random()
    if choice < 0.04:
        # A bench generator, well below or above any rate at which a heart flutters.
        hz = rng.uniform(0.3, 1.2) if choice < 0.025 else rng.uniform(12, 42)
        return np.asarray(np.sin(2 * np.pi * hz * np.arange(size) / RATE_HZ) + 0.002 * white)
    if choice < 0.17:
        return white
    if choice < 0.21:
        # Brain waves, for a recording of the wrong channel: slow drift and a waxing rhythm.
        hz = rng.uniform(7.5, 13)
        alpha = signal.sosfilt(
            signal.butter(2, [hz - 1, hz + 1], "band", fs=RATE_HZ, output="sos"), white
        )
        drift = signal.lfilter([1], [1, -rng.uniform(0.9, 0.985)], rng.normal(size=size))
        return np.asarray(drift / drift.std() + rng.uniform(0, 1) * alpha / alpha.std())
    if choice < 0.32:
        # Footsteps or chest compressions: a slow wave with overtones, never quite in step.
        pace_hz = rng.uniform(0.6, 2.2) * (1 + 0.15 * signal.resample(white[:12], size))
        phase = 2 * np.pi * np.cumsum(pace_hz) / RATE_HZ
        sway = sum(rng.uniform(0.2, 1) * np.sin(k * phase + 9 * white[k]) / k**2 for k in (1, 2, 3))
        return np.asarray(sway * np.exp(0.4 * signal.resample(white[-16:], size)) + 0.03 * white)
    if choice < 0.55:
        # An electrode that pops: sudden steps, each draining away.
        steps = white * (rng.random(size) < rng.uniform(0.5, 4) / RATE_HZ)
        drain = 1 - np.exp(rng.uniform(np.log(0.002), np.log(0.04)))
        return np.asarray(signal.lfilter([1], [1, -drain], steps) + 0.01 * rng.normal(size=size))
    if choice < 0.65:
        return _narrow_band(rng)
    # Only wide bands cross 5 Hz: a narrow one there is fibrillation, as far as anyone could tell.
    low_hz = np.exp(rng.uniform(np.log(0.2), np.log(1.5) if choice < 0.92 else np.log(25)))
    high_hz = min(120, low_hz * rng.uniform(6, 30))
    band = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfilt(band, white))
