"""Draws training windows from tracks, and ill-treats them as a day of wear would."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from latido.analysis.band import RATE_HZ, two_pole
from latido.analysis.waves.frames import FRAME_HZ, INPUT_HZ, WINDOW_S, Output, network_input
from training.beats import May
from training.frame.tracks import Track

Floats = NDArray[np.float32]

_LEAD_IN_S = 1
"""Drawn before the window and dropped, so that filters have settled."""
_SAMPLE_S = np.arange(-_LEAD_IN_S * INPUT_HZ, WINDOW_S * INPUT_HZ) / INPUT_HZ
_PER_FRAME = INPUT_HZ // FRAME_HZ
_FRAME_S = _SAMPLE_S[::_PER_FRAME]
_NEVER = (1e9, 2e9)
_HEAT_SD_S = 0.037
_P_HEAT_SD_S = 0.032
_WEAK_POOL = "ICU VT"
_BY_RATE_POOLS = (_WEAK_POOL, "VF", "VT")
"""Their rate is part of their name, so they are played at nearly their own speed."""


class Batch(NamedTuple):
    """Windows and their targets."""

    inputs: Floats
    truth: Floats
    """By frame and output column; NaN where not known."""
    classes: Floats
    """By frame, 1 for each class that a beat there may belong to."""
    marked: Floats
    """By frame, how much a marked beat's class counts; NaN where beats were not marked."""
    holds_vt: Floats
    """1 for a window with VT somewhere in it, nobody having said where."""


class Batches:
    """All tracks end to end, so that a whole batch is cut with a few array operations."""

    def __init__(
        self,
        tracks: Sequence[Track],
        noise: Floats,
        gross_noise: Floats,
        shares: Mapping[str, float],
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._noise, self._gross_noise = rng, noise, gross_noise
        self._starts_s = np.cumsum([0] + [track.duration_s for track in tracks])[:-1]
        self._mv = np.concatenate([track.mv for track in tracks])
        self._truth = np.concatenate([track.truth for track in tracks])
        self._unmarked_kind = np.concatenate([track.unmarked_kind for track in tracks])
        self._heights_mv = np.array([max(track.height_mv(), 0.05) for track in tracks])
        placed = list(zip(self._starts_s, tracks, strict=True))
        self._beats_s = np.concatenate([[-99], *(s + t.beats.times_s for s, t in placed), _NEVER])
        self._p_peaks_s = np.concatenate([[-99], *(s + t.p_peaks_s for s, t in placed), _NEVER])
        self._may = np.concatenate([[0], *(track.beats.may for track in tracks), [0, 0]])
        anchors, odds, pools = [], [], []
        for pool, share in shares.items():
            found = [s + t.anchors_s[pool] for s, t in placed if len(t.anchors_s.get(pool, ()))]
            if not found:
                continue
            # A patient with a hundred times the examples is drawn ten times as often.
            weights = np.concatenate([np.full(len(times), len(times) ** -0.5) for times in found])
            anchors += found
            odds.append(share * weights / weights.sum())
            pools.append(np.full((len(weights), 2), [pool == _WEAK_POOL, pool in _BY_RATE_POOLS]))
        self._anchors_s = np.concatenate(anchors)
        self._weak, self._by_rate = np.concatenate(pools).T
        self._odds = np.cumsum(np.concatenate(odds))

    def draw(self, size: int) -> Batch:
        """A fresh batch."""
        rng = self._rng
        chosen = np.searchsorted(self._odds, rng.random(size) * self._odds[-1])
        anchors_s, weak = self._anchors_s[chosen, None], self._weak[chosen, None]
        leeway = np.where(self._by_rate[chosen, None], 0.11, 0.22)
        speed = np.exp(rng.uniform(-1, 1, (size, 1)) * leeway)
        origin_s = anchors_s - speed * (WINDOW_S / 2 + rng.uniform(-1, 1, (size, 1)) * ~weak)
        track = np.searchsorted(self._starts_s, anchors_s, "right") - 1
        gain = self._log_uniform(0.3, 3.5, size) / np.sqrt(self._heights_mv[track])
        gain = np.where(rng.random((size, 1)) < 0.1, gain * 0.55, gain)
        mv = _read(self._mv, origin_s + speed * _SAMPLE_S) * gain * self._signs(size)
        truth, classes, marked = self._targets(origin_s + speed * _FRAME_S, speed)
        beating = self._stop_hearts(origin_s, speed, truth, marked)
        mv = mv * beating
        mv += self._add_noise(gain * self._heights_mv[track], beating, truth, marked, weak)
        mv *= self._cut_short(truth, marked, weak)
        self._lift_electrodes(mv, truth, marked)
        mv = self._front_end(mv)[:, _LEAD_IN_S * INPUT_HZ :]
        holds_vt = weak[:, 0].astype(np.float32)
        kept = np.s_[:, _LEAD_IN_S * FRAME_HZ :]
        return Batch(network_input(mv), truth[kept], classes[kept], marked[kept], holds_vt)

    def _log_uniform(self, low: float, high: float, size: int) -> NDArray[np.float64]:
        return np.exp(self._rng.uniform(np.log(low), np.log(high), (size, 1)))

    def _signs(self, size: int) -> NDArray[np.int64]:
        return np.where(self._rng.random((size, 1)) < 0.4, -1, 1)

    def _targets(
        self, times_s: NDArray[np.float64], speed: NDArray[np.float64]
    ) -> tuple[Floats, Floats, Floats]:
        frames = np.rint(times_s * FRAME_HZ).astype(int)
        truth = self._truth.take(frames, axis=0, mode="clip").astype(np.float32)
        nearest = _nearest(self._beats_s, times_s)
        away_s = (times_s - self._beats_s[nearest]) / speed
        truth[..., Output.BEAT] *= _heat(away_s / _HEAT_SD_S)
        from_p_s = (times_s - self._p_peaks_s[_nearest(self._p_peaks_s, times_s)]) / speed
        truth[..., Output.P_WAVE] *= _heat(from_p_s / _P_HEAT_SD_S)
        unmarked = self._unmarked_kind.take(frames, mode="clip")
        kinds = np.where(unmarked, unmarked, self._may[nearest])
        marked = np.where(unmarked, np.nan, np.abs(away_s) < 0.06)
        classes = (kinds[..., None] & np.array([May.N, May.S, May.V, May.PACED])) > 0
        return truth, classes.astype(np.float32), marked.astype(np.float32)

    def _stop_hearts(
        self,
        origin_s: NDArray[np.float64],
        speed: NDArray[np.float64],
        truth: Floats,
        marked: Floats,
    ) -> NDArray[np.float64]:
        """Silence some windows from after one T wave to before a later P wave; 1 where beating."""
        rng, size = self._rng, len(speed)
        known = np.isfinite(truth[..., Output.BEAT]).all(axis=1, keepdims=True)
        stopped = known & (rng.random((size, 1)) < 0.12)
        wanted_s = rng.uniform(-6, 6, (size, 1)) + np.c_[np.zeros(size), rng.uniform(1, 24, size)]
        beat = np.searchsorted(self._beats_s, origin_s + speed * wanted_s)
        between_s = 0.35 * self._beats_s[beat - 1] + 0.65 * self._beats_s[beat]
        start_s, end_s = np.hsplit((between_s - origin_s) / speed, 2)
        inside_s = np.minimum(_SAMPLE_S - start_s, end_s - _SAMPLE_S)
        beating = np.where(stopped, np.clip(0.5 - inside_s / 0.12, 0, 1), 1)
        silent = beating[:, ::_PER_FRAME] < 0.5
        truth[silent], marked[silent] = 0, 0
        # The cut leaves timing that no heart made, so it says nothing of AF.
        truth[stopped[:, 0], :, Output.AF] = truth[stopped[:, 0], :, Output.FLUTTER] = np.nan
        return beating

    def _add_noise(
        self,
        height_mv: NDArray[np.float64],
        beating: NDArray[np.float64],
        truth: Floats,
        marked: Floats,
        weak: NDArray[np.bool_],
    ) -> NDArray[np.float64]:
        """Noise for each window; its known level becomes the target of the two noise outputs."""
        rng, size = self._rng, len(height_mv)
        stopped = (beating < 0.5).any(axis=1, keepdims=True)
        ventricular = weak | (truth[..., Output.VENTRICULAR] == 1).any(axis=1, keepdims=True)
        luck = rng.random((size, 1))
        gross = (luck > 0.965) & ~ventricular
        level = np.select(
            [gross, stopped, ventricular, luck < 0.015, luck < 0.29, luck < 0.46],
            [
                self._log_uniform(0.6, 4, size),
                self._log_uniform(0.1, 1.5, size) * (luck < 0.5),
                self._log_uniform(0.02, 0.12, size) * (luck < 0.4),
                self._log_uniform(0.6, 2, size),
                self._log_uniform(0.17, 0.48, size),
                self._log_uniform(0.03, 0.16, size),
            ],
        )
        from_s = rng.uniform(-9, 6, (size, 1))
        to_s = np.maximum(from_s, 0) + rng.uniform(1, 20, (size, 1))
        burst = np.clip(np.minimum(_SAMPLE_S - from_s, to_s - _SAMPLE_S) / 0.2, 0, 1)
        burst = np.where(stopped, np.maximum(1 - beating, burst * (from_s < -5)), burst)
        loud = self._some_of(self._noise, size)
        loud[gross[:, 0]] = self._some_of(self._gross_noise, int(gross.sum()))
        loud *= burst * level * height_mv
        power = ndimage.uniform_filter1d(loud[:, ::_PER_FRAME] ** 2, 45, axis=1)
        rms_mv = np.sqrt(np.maximum(power, 1e-9))
        silent = beating[:, ::_PER_FRAME] < 0.5
        noisy = np.where(silent, _ramp(rms_mv, 0.03, 0.07), _ramp(rms_mv / height_mv, 0.08, 0.2))
        swamped = np.where(silent, noisy, _ramp(rms_mv / height_mv, 0.5, 1.1))
        for column, value in ((Output.NOISY, noisy), (Output.SWAMPED, swamped)):
            truth[..., column] = np.where(value > 0.01, value, truth[..., column])
        # Mostly, the heat map is not told that loud noise may be all there is, or it would give
        # up on beats that are merely hard to see. That verdict is left to SWAMPED.
        untold = np.where(silent, rng.random((size, 1)) < 0.8, True)
        truth[..., Output.BEAT][(swamped > 0.9) & untold] = np.nan
        # Nor is it asked to guess at P waves that the noise has buried.
        truth[..., Output.P_WAVE] *= 1 - noisy
        marked *= 1 - swamped
        quiet_mv = np.minimum(self._log_uniform(0.001, 0.035, size), 0.035 * height_mv)
        return np.asarray(loud + self._some_of(self._noise, size) * quiet_mv)

    def _cut_short(
        self, truth: Floats, marked: Floats, weak: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Let the recording start or end inside some windows; true where it exists."""
        luck, edge_s = self._rng.random(weak.shape), self._rng.uniform(0, 7, weak.shape)
        absent = ((luck < 0.05) & (edge_s > _SAMPLE_S)) | ((luck > 0.98) & (edge_s < _SAMPLE_S - 1))
        absent &= ~weak
        truth[absent[:, ::_PER_FRAME]], marked[absent[:, ::_PER_FRAME]] = 0, 0
        return np.asarray(~absent)

    def _lift_electrodes(self, mv: NDArray[np.float64], truth: Floats, marked: Floats) -> None:
        """Bridge short stretches of a few windows, as the analyser does while a lead is off."""
        rng = self._rng
        for row in np.flatnonzero(rng.random(len(mv)) < 0.06):
            off = (_SAMPLE_S + rng.uniform(0, 9)) % rng.uniform(1.8, 7) < rng.uniform(0.2, 0.8)
            returns = np.diff(off, prepend=False) & ~off
            steps = returns * rng.normal(0, rng.choice([0, 0.3, 1]), len(off))
            settled = mv[row] + signal.lfilter([1], [1, -rng.uniform(0.88, 0.98)], steps)
            mv[row] = np.interp(_SAMPLE_S, _SAMPLE_S[~off], settled[~off])
            hidden = ndimage.maximum_filter1d(off[::_PER_FRAME], 5)
            truth[row, hidden, Output.BEAT] = truth[row, hidden, Output.P_WAVE] = np.nan
            truth[row, :, Output.NOISY], marked[row, hidden] = np.nan, 0

    def _some_of(self, noise: Floats, size: int) -> NDArray[np.float64]:
        start_s = self._rng.uniform(2, len(noise) / RATE_HZ - 14, (size, 1))
        times_s = start_s + self._log_uniform(0.85, 1.2, size) * _SAMPLE_S
        return _read(noise, times_s) * self._signs(size)

    def _front_end(self, mv: NDArray[np.float64]) -> Floats:
        """Clip some windows at the rails, and pass some through another band."""
        size = len(mv)
        rail_mv = np.where(self._rng.random((size, 1)) < 0.5, self._log_uniform(1, 1.8, size), 20)
        clipped = np.clip(mv, -rail_mv, rail_mv).astype(np.float32)
        hz = fft.rfftfreq(len(_SAMPLE_S), 1 / INPUT_HZ)
        response = np.ones((size, len(hz)), np.complex64)
        for row, luck in enumerate(self._rng.random(size)):
            if luck < 0.15:
                response[row] = two_pole(hz, self._rng.uniform(0.3, 1.3), high=True)
            elif luck < 0.17:
                response[row] = two_pole(hz, self._rng.uniform(3, 7), high=True)
            if 0.1 < luck < 0.22:
                response[row] *= np.abs(two_pole(hz, self._rng.uniform(18, 40), high=False))
            elif luck > 0.92:
                response[row] /= np.abs(two_pole(hz, 40, high=False))
        response *= np.clip((49 - hz) / 6, 0, 1)
        return np.asarray(fft.irfft(fft.rfft(clipped) * response), np.float32)


def _read(mv: Floats, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    position = times_s * RATE_HZ
    before = position.astype(np.int64)
    left, right = mv.take(before, mode="clip"), mv.take(before + 1, mode="clip")
    return np.asarray(left + (right - left) * (position - before))


def _nearest(peaks_s: NDArray[np.float64], times_s: NDArray[np.float64]) -> NDArray[np.int64]:
    after = np.searchsorted(peaks_s, times_s)
    return np.asarray(after - (times_s - peaks_s[after - 1] < peaks_s[after] - times_s))


def _heat(deviations: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.exp(-0.5 * np.minimum(np.abs(deviations), 8) ** 2))


def _ramp(value: NDArray[np.float64], low: float, high: float) -> NDArray[np.float64]:
    return np.asarray(np.clip(np.log(value / low) / np.log(high / low), 0, 1))
