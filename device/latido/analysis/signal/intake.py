"""Turns blocks of any size and rate into steps of two seconds at 360 Hz, on a fixed grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import MAINS_DELAY, MAX_RATE_HZ, MIN_RATE_HZ, RATE_HZ
from latido.analysis.step import HISTORY, STEP
from latido.domain.errors import RefusedError
from latido.domain.signal import Block, SampleFlag, SignalInfo

ABSENT = 128
"""A flag of our own, beside those of `SampleFlag`: there is no sample here."""
LEAD_OFF = int(SampleFlag.LEAD_OFF)
LOST = ABSENT | int(SampleFlag.MISSED)
_SINC_LOBES = 6
_LARGEST_VALUE = 1e12
"""No converter gives more, and the squares of larger values would overflow."""


@dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """Whole steps at 360 Hz, in mV where the gain is known. A step with a flag comes alone."""

    stops: range
    """For each step, the index at 360 Hz after its last sample."""
    values: NDArray[np.float64]
    flags: NDArray[np.uint8]
    reads_s: list[float]
    """For each step, the position of the newest sample that it used."""


class Intake:
    """Holds samples until a step is complete, so that block size changes nothing."""

    def __init__(self, info: SignalInfo, most_steps: int = 1) -> None:
        if not MIN_RATE_HZ <= info.rate_hz <= MAX_RATE_HZ:
            raise RefusedError(
                f"a sample rate of {info.rate_hz:g} Hz cannot be analysed; "
                f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        self._info = info
        self._ratio = info.rate_hz / RATE_HZ
        self._reach = 0 if self._ratio == 1 else math.ceil(_SINC_LOBES * max(1, self._ratio))
        self._waiting: list[Block] = []
        self._most_steps = self._steps = most_steps
        self._stop = 0
        self._received = 0
        self._held: float | None = None
        self.start_s = 0.0

    @property
    def end_s(self) -> float:
        """The time after the newest sample."""
        return self._received / self._info.rate_hz

    def feed(self, block: Block) -> Iterator[Piece]:
        """The pieces that this block completes. Samples that came before are ignored."""
        if block.values.ndim != 1 or block.flags.shape != block.values.shape:
            raise RefusedError(
                f"a block has values of shape {block.values.shape} and flags of shape "
                f"{block.flags.shape}; give one lead, as a flat array with a flag for each value"
            )
        if block.start < self._received:
            block = block.cut(self._received, block.stop)
        if not len(block.values):
            return
        if not self._received:
            self.start_s = block.start / self._info.rate_hz
            # Pieces lead the grid by the filter's delay, so that filtered steps fall on it.
            self._stop = round(block.start / self._ratio) + MAINS_DELAY
        # The caller may use its arrays again.
        self._waiting.append(Block(block.start, block.values.copy(), block.flags.copy()))
        gap_began, self._received = self._received, block.stop
        gap_fills_history = max(gap_began / self._ratio, self.start_s * RATE_HZ) + HISTORY
        while self._complete(self._stop + STEP):
            if self._stop > gap_fills_history:
                # Every stage now holds nothing but the gap, so the rest of it can be skipped.
                self._stop += max(0, int(block.start / self._ratio - self._stop) // STEP - 1) * STEP
            yield self._piece(sum(1 for _ in takewhile(self._complete, self._stops(self._steps))))

    def drain(self) -> Iterator[Piece]:
        """Steps past the end of the recording, for as long as the caller needs them."""
        while self._received:
            yield self._piece(1)

    def _stops(self, steps: int) -> range:
        return range(self._stop + STEP, self._stop + steps * STEP + 1, STEP)

    def _first(self, stop: int) -> int:
        """The first input sample of the step that ends at `stop`."""
        return math.floor((stop - STEP) * self._ratio) - self._reach

    def _after(self, stop: int) -> int:
        """The input sample after its last."""
        return math.floor((stop - 1) * self._ratio) + self._reach + 1 + (self._reach > 0)

    def _complete(self, stop: int) -> bool:
        return self._after(stop) <= self._received

    def _piece(self, steps: int) -> Piece:
        stops = self._stops(steps)
        values, flags = self._gather(self._first(stops[0]), self._after(stops[-1]))
        if not flags.any():
            self._held, self._steps = values[-1], min(2 * self._steps, self._most_steps)
        elif steps == 1:
            values = self._bridge(values, np.flatnonzero(flags & (ABSENT | LEAD_OFF) == 0))
        else:
            self._steps = 1
            return self._piece(1)
        self._stop, next_first = stops[-1], self._first(stops[-1] + STEP)
        self._waiting = [block for block in self._waiting if block.stop > next_first]
        if self._reach:
            values, flags = self._resampled(values, flags, stops)
        reads_s = [min(self._after(stop), self._received) / self._info.rate_hz for stop in stops]
        return Piece(stops, values, flags, reads_s)

    def _gather(self, first: int, after: int) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        values, flags = np.full(after - first, np.nan), np.zeros(after - first, np.uint8)
        for block in self._waiting:
            part = block.cut(first, after)
            span = slice(part.start - first, part.stop - first)
            values[span], flags[span] = part.values, part.flags
        values -= self._info.zero
        values *= self._info.mv_per_unit or 1.0
        flags[~(np.abs(values) < _LARGEST_VALUE)] |= ABSENT
        return values, flags

    def _resampled(
        self, values: NDArray[np.float64], flags: NDArray[np.uint8], stops: range
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        first, new_values, new_flags = self._first(stops[0]), [], []
        for stop in stops:
            span = slice(self._first(stop) - first, self._after(stop) - first)
            phase = round((stop - STEP) * self._ratio % 1, 6)
            taps, weights = _resampling(self._ratio, self._reach, phase)
            new_values.append(np.einsum("ij,ij->i", values[span].take(taps, mode="clip"), weights))
            new_flags.append(flags[span].take(taps[:, self._reach], mode="clip"))
        return np.concatenate(new_values), np.concatenate(new_flags)

    def _bridge(self, values: NDArray[np.float64], good: NDArray[np.intp]) -> NDArray[np.float64]:
        if not len(good):
            return np.full(len(values), self._held or 0.0)
        self._held = values[good[-1]]
        return np.asarray(np.interp(np.arange(len(values)), good, values[good]))


@lru_cache(maxsize=2)
def _resampling(
    ratio: float, reach: int, phase: float
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each sample of a step, which input samples to sum and with what weights."""
    centres = reach + phase + ratio * np.arange(STEP)[:, None]
    taps = centres.astype(np.intp) + np.arange(-reach, reach + 1)
    away = taps - centres
    weights = np.sinc(away / max(1, ratio)) * np.cos(np.pi / 2 * away / (reach + 1)) ** 2
    return taps, weights / weights.sum(axis=1, keepdims=True)
