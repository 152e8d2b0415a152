"""Keeps the last 12 s of signal, raw and in the networks' band, and sets the gain they see."""

from statistics import median
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import KERNEL_TAPS, MAINS_DELAY, RATE_HZ, band_kernel
from latido.analysis.signal.intake import ABSENT, LEAD_OFF, Piece
from latido.analysis.step import HISTORY, STEP
from latido.analysis.waves.frames import INPUT_HZ, WINDOW_S
from latido.domain.signal import SignalInfo

_KEPT = HISTORY - STEP
_WINDOW = WINDOW_S * RATE_HZ
_STRIDE = RATE_HZ // INPUT_HZ
_FFT_SIZE = STEP + KERNEL_TAPS - 1
_RAILED_S, _SETTLING_S = 0.25, 1.5
_SWING_S = 0.5
"""Waves slower than this are taken for the board's own while it settles."""
_USUAL_QRS_MV = 1.3
_COMFORTABLE_QRS_MV = (0.7, 3.0)
"""A known gain is left alone while the QRS is within this range."""

_Sample = TypeVar("_Sample", bound=np.generic)


class Conditioner:
    """The steps of the newest piece, and the 10 s before them. All three signals end together."""

    def __init__(self, info: SignalInfo) -> None:
        low_hz, high_hz = info.band_hz or (0.0, np.inf)
        kernel = band_kernel(high_pass=low_hz < 0.3, low_pass=high_hz > 60)
        self._response = np.fft.rfft(kernel, _FFT_SIZE)
        self._raw = np.zeros(HISTORY + MAINS_DELAY)
        self._flags = np.full(HISTORY + MAINS_DELAY, ABSENT, np.uint8)
        self._direct_gain = float(kernel.sum())
        self._disconnected = True
        self.filtered = np.zeros(HISTORY, np.float32)
        self.ends_s: list[float] = []
        """Where each step's signal ends."""
        self.reads_s: list[float] = []

    @property
    def raw(self) -> NDArray[np.float64]:
        """The signal through no filter of ours."""
        return self._raw[:-MAINS_DELAY]

    @property
    def flags(self) -> NDArray[np.uint8]:
        """The flags of each sample."""
        return self._flags[:-MAINS_DELAY]

    def add(self, piece: Piece) -> None:
        """Move on by one piece."""
        if self._disconnected:
            # Start from the new electrode offset, or the high-pass would ring for seconds.
            self._raw = np.full(len(self._raw), median(piece.values[:STEP].tolist()))
            self.filtered = np.full(HISTORY, self._raw[0] * self._direct_gain, np.float32)
        self._disconnected = bool((piece.flags & (ABSENT | LEAD_OFF)).all())
        self._raw = np.concatenate((self._raw[-_KEPT - MAINS_DELAY :], piece.values))
        self._flags = np.concatenate((self._flags[-_KEPT - MAINS_DELAY :], piece.flags))
        self.ends_s = [(stop - MAINS_DELAY) / RATE_HZ for stop in piece.stops]
        self.reads_s = piece.reads_s
        spectra = np.fft.rfft(self.by_step(self._raw, _FFT_SIZE))
        spectra *= self._response
        fresh = np.fft.irfft(spectra)[:, -STEP:]
        self.filtered = np.concatenate((self.filtered[-_KEPT:], fresh.ravel()), dtype=np.float32)

    def by_step(self, samples: NDArray[_Sample], count: int) -> NDArray[_Sample]:
        """A row for each step: a view of the last `count` of these samples, as it ends."""
        steps, size = len(self.ends_s), samples.itemsize
        first = len(samples) - (steps - 1) * STEP - count
        return np.ndarray((steps, count), samples.dtype, samples, first * size, (STEP * size, size))

    def windows(self) -> NDArray[np.float32]:
        """For each step, the frame network's 8 s, at its own rate and about zero."""
        windows = self.by_step(self.filtered, _WINDOW)[:, ::_STRIDE].copy()
        if self._flags.any():
            off = self.by_step(self.flags, _WINDOW)[:, ::_STRIDE] & LEAD_OFF > 0
            for step in np.flatnonzero(off.any(axis=1)):
                windows[step] = _without_settling(windows[step], off[step])
        windows -= windows.sum(axis=1, keepdims=True) / np.float32(windows.shape[1])
        return windows


def _without_settling(window: NDArray[np.float32], off: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Take out the board's swing from the rail after a lead comes back, which would hide VF."""

    def since_off(seconds: float) -> NDArray[np.bool_]:
        return np.convolve(off, np.ones(round(seconds * INPUT_HZ)))[: len(off)] > 0

    measured, smooth = ~since_off(_RAILED_S), np.hanning(round(_SWING_S * INPUT_HZ))
    weight = np.convolve(measured, smooth, "same") + 1e-6
    swing = np.convolve(window * measured, smooth, "same") / weight
    settling = np.convolve(since_off(_SETTLING_S), smooth / smooth.sum(), "same")
    return np.asarray((window - settling * swing) * measured, np.float32)


class Gain:
    """Scales the signal so that the wearer's QRS has a size that the network knows.

    It follows beats alone. Were it to follow the signal, it would turn asystole into noise.
    """

    def __init__(self, info: SignalInfo) -> None:
        self._known = info.mv_per_unit is not None
        self._height: float | None = None

    @property
    def for_network(self) -> float:
        """What to multiply the signal by."""
        if self._height is None:
            return 1.0
        low, high = _COMFORTABLE_QRS_MV if self._known else (_USUAL_QRS_MV, _USUAL_QRS_MV)
        return min(max(self._height, low), high) / self._height

    @property
    def to_mv(self) -> float:
        """What makes millivolts of the signal, or something like them if the gain is unknown."""
        return 1.0 if self._known else self.for_network

    @property
    def usual_qrs_mv(self) -> float:
        """The size of the wearer's beats, as far as it has been followed."""
        return (self._height or _USUAL_QRS_MV) * self.to_mv

    def guess(self, window: NDArray[np.float32]) -> None:
        """With no rhythm to go by, take the largest swings for beats."""
        swings = np.ptp(window.reshape(WINDOW_S // 2, -1), axis=1)
        height = float(median(swings[swings >= 0.1 * swings.max()].tolist()))
        if self._known:
            self._height = height if height > _COMFORTABLE_QRS_MV[1] else None
        elif height > 1e-12:
            self._height = height

    def follow(self, height: float) -> None:
        """Move a little towards the size of one clean beat."""
        current = self._height or _USUAL_QRS_MV
        self._height = current * min(max(height / current, 0.3), 3) ** 0.1
