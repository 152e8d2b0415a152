"""Reads the wave marks of LUDB and the QT Database as beats, and LUDB's diagnoses."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from latido.domain.beat import Beat, Label, Waves
from latido.evaluation.reference import read_marks
from latido.recordings.wfdb_header import read_header

_LONGEST_P_TO_QRS_S = 0.45
_LONGEST_QRS_TO_T_S = 0.7
_DIAGNOSES = {
    "sinus_bradycardia": ("Rhythm: Sinus bradycardia",),
    "sinus_tachycardia": ("Rhythm: Sinus tachycardia",),
    "irregular_rhythm_with_p_waves": ("Rhythm: Sinus arrhythmia", "Rhythm: Irregular sinus"),
    "irregular_rhythm_without_p_waves": ("Rhythm: Atrial fibrillation",),
    "first_degree_av_block": ("I degree AV block",),
    "wide_qrs": ("Complete left bundle", "Complete right bundle"),
}
"""How the lines of a header begin that confirm each finding. Amplitudes in LUDB are not real."""


class _Wave(NamedTuple):
    symbol: str
    on: float | None
    peak: float
    off: float | None


_NO_WAVE = _Wave("", None, 0.0, None)


def read_marked_beats(record: Path, extension: str) -> list[Beat]:
    """Each marked QRS complex, with the P wave before it and the T wave after it."""
    waves = [_NO_WAVE, *_read_waves(record, extension), _NO_WAVE]
    beats = []
    for p, qrs, t in zip(waves, waves[1:], waves[2:], strict=False):
        if qrs.symbol in "pt":
            continue
        has_p = p.symbol == "p" and qrs.peak - p.peak < _LONGEST_P_TO_QRS_S
        has_t = t.symbol == "t" and t.peak - qrs.peak < _LONGEST_QRS_TO_T_S
        marks = Waves(qrs_on=qrs.on, qrs_off=qrs.off)
        if has_p:
            marks = replace(marks, p_on=p.on, p_peak=p.peak, p_off=p.off)
        if has_t:
            marks = replace(marks, t_on=t.on, t_peak=t.peak, t_end=t.off)
        beats.append(Beat(qrs.peak, Label.UNCLASSIFIED, waves=marks))
    return beats


def read_diagnoses(record: Path) -> dict[str, bool]:
    """Whether each finding holds; nothing for a record that has no diagnoses or is paced."""
    lines = read_header(Path(f"{record}.hea")).comments
    if "<diagnoses>:" not in lines or any("pacing" in line for line in lines):
        return {}
    return {
        name: any(line.startswith(starts) for line in lines) for name, starts in _DIAGNOSES.items()
    }


def _read_waves(record: Path, extension: str) -> Iterator[_Wave]:
    """Both databases write a wave as its peak between brackets, either of which may be missing."""
    marks = read_marks(record, extension)
    times, symbols = (marks.sample / marks.fs).tolist(), [*marks.symbol, ""]
    for i, symbol in enumerate(marks.symbol):
        if symbol not in "()u":
            on = times[i - 1] if symbols[i - 1] == "(" else None
            off = times[i + 1] if symbols[i + 1] == ")" else None
            yield _Wave(symbol, on, times[i], off)
