"""An EDF, EDF+ or BDF file as a Holter, read a few data records at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.patient import Patient
from latido.domain.signal import SignalInfo
from latido.recordings.edf_header import BLOCK_BYTES, MONTHS, Fields, read_fields
from latido.recordings.file_signal import FileSignal, recorded_segments
from latido.recordings.leads import choose_lead, mv_per
from latido.recordings.notes import MARKS_MISSING, stated_band
from latido.words import say

MAGIC = (b"0       ", b"\xffBIOSEMI")
_BATCH_BYTES = 8_000_000
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")


@dataclass(frozen=True, slots=True)
class _Records:
    """Where the data records lie in the file."""

    path: Path
    offset: int
    count: int
    sample_bytes: int
    edges: list[int]
    """The byte at which each signal begins within a record, and then the record's size."""

    def read(self, signal: int, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        """One signal's bytes, a row to a record."""
        size = self.edges[-1]
        batch = max(1, _BATCH_BYTES // size)
        for start in range(first, stop, batch):
            count = min(batch, stop - start)
            data = np.fromfile(self.path, np.uint8, count * size, offset=self.offset + start * size)
            yield data.reshape(count, size)[:, self.edges[signal] : self.edges[signal + 1]].copy()

    def samples(self, signal: int, first: int, stop: int) -> NDArray[np.float32]:
        """One signal's stored values, a row to a record."""
        data = np.concatenate(list(self.read(signal, first, stop)))
        wide = np.zeros((data.size // self.sample_bytes, 4), np.uint8)
        wide[:, 4 - self.sample_bytes :] = data.reshape(-1, self.sample_bytes)
        values = wide.view("<i4") >> 8 * (4 - self.sample_bytes)
        return np.asarray(values.reshape(stop - first, -1), np.float32)


def read_edf(path: Path, lead: str | None) -> Holter:
    """Open one lead of the file."""
    with path.open("rb") as file:
        own, signals = read_fields(file)
    notes = [i for i, signal in enumerate(signals) if signal["label"].endswith("DF Annotations")]
    leads = [i for i in range(len(signals)) if i not in notes]
    names, units = ([signals[i][key] for i in leads] for key in ("label", "unit"))
    chosen, warnings = choose_lead(names, units, lead)
    index = leads[chosen]
    try:
        records = _find_records(path, own, signals)
        record_s, size = _number(own["record_s"]), int(signals[index]["samples"])
        info = _signal_info(signals[index], size / record_s)
        firsts = np.arange(records.count) * size
        if own["reserved"][3:5] == "+D" and notes:
            firsts = _interrupted(records, notes[0], info.rate_hz, size)
    except (ValueError, ArithmeticError) as error:
        raise RefusedError("its EDF header is damaged; export or copy it again") from error
    marked = MARKS_MISSING in signals[index]["transducer"]
    missing = _number(signals[index]["digital_min"]) if marked else math.nan

    def fetch(start: int, stop: int) -> NDArray[np.float32]:
        first, after = np.searchsorted(firsts, [start - size + 1, stop]).tolist()
        values = np.full(stop - start + 2 * size, np.nan, np.float32)
        if after > first:
            places = firsts[first:after, None] + np.arange(size) - start + size
            values[places] = records.samples(index, first, after)
        values[values == missing] = np.nan
        return values[size:-size]

    # Missing samples at the very end only fill up the last data record.
    last = int(firsts[-1])
    filled = np.flatnonzero(np.isfinite(fetch(last, last + size))).max(initial=0) + 1
    signal = FileSignal(info, last + int(filled), fetch)
    if records.count < (listed := int(own["records"])):
        warnings.append(say("file_warning.truncated", "en", stored=records.count, listed=listed))
    breaks = np.flatnonzero(np.diff(firsts) > size + 1)
    gaps = np.column_stack((firsts[breaks] + size, firsts[breaks + 1])).tolist()
    return Holter(
        path.stem,
        signal,
        started=_started(own),
        patient=_patient(own),
        segments=recorded_segments(gaps, signal.length, info.rate_hz),
        warnings=warnings,
    )


def _number(text: str) -> float:
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _find_records(path: Path, own: Fields, signals: list[Fields]) -> _Records:
    sample_bytes = 3 if "BIOSEMI" in own["version"] else 2
    sizes = [int(signal["samples"]) * sample_bytes for signal in signals]
    if min(sizes) < 1:
        raise ValueError(sizes)
    offset = BLOCK_BYTES * (len(signals) + 1)
    stored, listed = (path.stat().st_size - offset) // sum(sizes), int(own["records"])
    # A recorder that was never stopped leaves the count at -1, or one ahead of what it wrote.
    if stored < max(listed - 1, 1):
        raise RefusedError(
            f"it is truncated: it holds {stored:,} data records where its header lists "
            f"{listed:,}; export or copy it again"
        )
    edges = np.cumsum([0, *sizes]).tolist()
    return _Records(
        path, offset, min(listed, stored) if listed > 0 else stored, sample_bytes, edges
    )


def _signal_info(signal: Fields, rate_hz: float) -> SignalInfo:
    low, high = _number(signal["digital_min"]), _number(signal["digital_max"])
    least, most = _number(signal["physical_min"]), _number(signal["physical_max"])
    lead = signal["label"].removeprefix("ECG ") or "ECG"
    info = SignalInfo(rate_hz, None, band_hz=stated_band([signal["prefiltering"]]), lead=lead)
    if max(abs(low), abs(high)) > 2**32:
        raise ValueError(low, high)
    if high == low or most == least:
        return info
    gain, unit_mv = (most - least) / (high - low), mv_per(signal["unit"])
    if not 1e-15 < abs(gain) < 1e12:
        raise ValueError(gain)
    return replace(info, mv_per_unit=unit_mv and unit_mv * gain, zero=low - least / gain)


def _interrupted(records: _Records, notes: int, rate_hz: float, size: int) -> NDArray[np.int64]:
    """The first sample of each record of EDF+D, whose annotations open with the record's time."""
    rows = (row for batch in records.read(notes, 0, records.count) for row in batch)
    stamps = (_ONSET.match(row.tobytes()) for row in rows)
    onsets = np.array([float(stamp[0]) if stamp else math.nan for stamp in stamps])
    firsts = np.round((onsets - onsets[0]) * rate_hz)
    if not (np.all(np.diff(firsts) >= size - 1) and firsts[-1] < 2**53):
        raise ValueError("record times")
    return np.asarray(firsts, np.int64)


def _started(own: Fields) -> datetime | None:
    if own["recording"].startswith("Startdate X"):
        return None
    try:
        day, month, year, *time = map(int, re.findall(r"\d+", f"{own['date']} {own['time']}"))
        hour, minute, second = time
        # EDF's two-digit years run from 1985.
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None


def _patient(own: Fields) -> Patient:
    """EDF+ gives code, sex, birth date and name, with X for what is unknown."""
    words = own["patient"].split()
    if own["reserved"][3:4] != "+" or len(words) < 4:
        return Patient()
    code, sex, born, name = (None if word == "X" else word.replace("_", " ") for word in words[:4])
    try:
        day, month, year = (born or "").upper().split("-")
        birth = date(int(year), MONTHS.index(month) + 1, int(day))
    except (ValueError, OverflowError):
        birth = None
    return Patient(name, code, birth, sex, pacemaker="pacemaker" in words[4:])
