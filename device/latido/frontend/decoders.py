"""Turns a serial sensor's bytes into samples; firmware/README.md defines the three formats.

Each decoder takes bytes in pieces of any size, keeps only a few, and finds its place again after
bytes that are lost, added or changed.
"""

import binascii
import re
import struct
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from latido.domain.errors import RefusedError
from latido.domain.signal import SampleFlag
from latido.frontend.settings import FrontendSettings, SerialFormat

FRAME_SAMPLES = 8
NUMBERS = FRAME_SAMPLES << 16
"""Sample numbers start again from 0 here."""
TWO_BYTE_RATE_HZ = 1e6 / 2760
"""Sgarlatta 2016, section 3.3: fifteen timer overflows of 184 microseconds."""

_FRAME = struct.Struct(f">BBH{FRAME_SAMPLES}HH")
_SYNC = 0xA5
_FRAME_RATES_HZ = {1: 360.0, 2: 1e6 / 2780}
_COUNT_BITS = 10
_MAX_HELD = 4
_MAX_TOKEN = 8

Sample = tuple[int, int]
"""A count and its `SampleFlag` mask."""


@dataclass(frozen=True, slots=True)
class SampleRun:
    """Consecutive samples at the sensor's own rate."""

    rate_hz: float
    samples: list[Sample]
    number: int | None = None
    """The sensor's number for the first, in a format that has one."""


class Decoder(Protocol):
    """The state of one connection's byte stream."""

    def feed(self, data: bytes) -> list[SampleRun]:
        """The samples that these bytes complete."""


def make_decoder(settings: FrontendSettings) -> Decoder:
    """A decoder for the configured format."""
    if settings.format is SerialFormat.FRAMES:
        return FrameDecoder()
    if settings.format is SerialFormat.TWO_BYTE:
        return TwoByteDecoder()
    assert settings.rate_hz
    return TextDecoder(settings.rate_hz, settings.levels)


class FrameDecoder:
    """Latido's firmware: numbered frames of eight samples, with a CRC."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[SampleRun]:
        """The intact frames, joined where they follow one another."""
        data, runs = self._rest + data, list[SampleRun]()
        at, expected = 0, None
        while 0 <= (at := data.find(_SYNC, at)) <= len(data) - _FRAME.size:
            # A CRC taken over a message and its own CRC comes to zero.
            if binascii.crc_hqx(data[at : at + _FRAME.size], 0xFFFF):
                at += 1
                continue
            _, kind, sequence, *words, _ = _FRAME.unpack_from(data, at)
            if any(word >> _COUNT_BITS > SampleFlag.LEAD_OFF for word in words):
                at += 1  # One false start in 65,536 passes the CRC.
                continue
            if kind not in _FRAME_RATES_HZ:
                self._rest = b""
                raise RefusedError(f"the sensor sends frames of format {kind}; update Latido")
            if sequence != expected:
                runs.append(SampleRun(_FRAME_RATES_HZ[kind], [], sequence * FRAME_SAMPLES))
            runs[-1].samples.extend((w % (1 << _COUNT_BITS), w >> _COUNT_BITS) for w in words)
            at, expected = at + _FRAME.size, sequence + 1
        self._rest = data[at:] if at >= 0 else b""
        return runs


class TwoByteDecoder:
    """Sgarlatta's firmware: 0000hhhh, then 11llllll."""

    def __init__(self) -> None:
        self._high: int | None = None
        self._repair = _SampleRepair(TWO_BYTE_RATE_HZ, 1 << _COUNT_BITS)

    def feed(self, data: bytes) -> list[SampleRun]:
        """The samples; a byte without its partner stands for one that was lost."""
        samples: list[Sample | None] = []
        for byte in data:
            if byte >= 0xC0:
                samples.append(None if self._high is None else (self._high << 6 | byte & 0x3F, 0))
                self._high = None
            elif byte < 0x10:
                if self._high is not None:
                    samples.append(None)
                self._high = byte
        return self._repair.mend(samples)


class TextDecoder:
    """An Arduino sketch: decimal counts ended by X or a newline, and ! for a loose lead."""

    def __init__(self, rate_hz: float, levels: int) -> None:
        self._levels = levels
        self._rest = b"?"  # The first count may have lost its first digits, so it is spoilt.
        self._count = levels // 2
        self._repair = _SampleRepair(rate_hz, levels)

    def feed(self, data: bytes) -> list[SampleRun]:
        """The samples; anything that is not a count stands for one that was lost."""
        *tokens, rest = re.split(rb"[X\r\n]", self._rest + data.replace(b"!", b"!X"))
        self._rest = rest[: _MAX_TOKEN + 1]
        return self._repair.mend(self._parse(token) for token in tokens if token)

    def _parse(self, token: bytes) -> Sample | None:
        if token.strip() == b"!":
            return self._count, SampleFlag.LEAD_OFF
        if len(token) > _MAX_TOKEN or not token.strip().isdigit() or int(token) >= self._levels:
            return None
        self._count = int(token)
        return self._count, 0


class _SampleRepair:
    """Stands in for a checksum: a lost or impossible sample repeats the one before, flagged."""

    def __init__(self, rate_hz: float, levels: int) -> None:
        self._rate_hz, self._spike = rate_hz, levels // 25
        self._window: deque[Sample] = deque(maxlen=5)
        self._lost = 0

    def mend(self, samples: Iterable[Sample | None]) -> list[SampleRun]:
        """The samples, two behind, since each is judged by two neighbours on either side."""
        mended = []
        for sample in samples:
            if sample is None:
                self._lost += 1
                continue
            if not self._window:
                self._window.extend([sample, sample])
            elif 0 < self._lost <= _MAX_HELD:
                # Any more is rubbish, whose length says nothing of how many samples it replaced.
                for _ in range(self._lost):
                    mended += self._push((self._window[-1][0], SampleFlag.MISSED))
            self._lost = 0
            mended += self._push(sample)
        return [SampleRun(self._rate_hz, mended)] if mended else []

    def _push(self, sample: Sample) -> list[Sample]:
        window = self._window
        window.append(sample)
        if len(window) < 5:
            return []
        a, b, middle, d, e = (count for count, _ in window)
        # Through the board's low-pass, no wave leaps out and back while its neighbours lie still.
        leap = max(middle - max(b, d), min(b, d) - middle)
        alone = leap > max(self._spike, 3 * abs(b - a), 3 * abs(e - d))
        # A count that is cut in two gives pieces whose product is less than it. Once the first is
        # mended, the second is alone.
        dip = min(b, e) - max(middle, d)
        cut = middle * d < b and dip > max(self._spike, 3 * abs(b - a), 3 * abs(e - b))
        if alone or cut:
            window[2] = (b, SampleFlag.MISSED)
        return [window[2]]
