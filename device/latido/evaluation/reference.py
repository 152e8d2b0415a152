"""What a database's annotators say of a record."""

import csv
import math
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.domain.conditions import EpisodeKind
from latido.domain.errors import RefusedError
from latido.evaluation.spans import Span, merge, overlaps
from latido.recordings.leads import names_ecg
from latido.recordings.wfdb_header import read_header

BEAT_CLASSES = {
    **dict.fromkeys("NLRejB", "N"),
    **dict.fromkeys("AaJSn", "S"),
    **dict.fromkeys("VEr", "V"),
    "/": "P",
    "F": "F",
    **dict.fromkeys("fQ?", "Q"),
}
"""PhysioNet's beat symbols by class. F is a fusion of a ventricular and a normal beat."""

RUN_BEATS = 4
RUN_BPM = 100.0
"""A run of this many beats, faster than this, is a tachycardia."""

_LABELLED_FROM_S = 10.0
_SAME_RHYTHM = {"VFIB": "VF", "VFL": "VF", "[": "VF"}
_ICU_KINDS = {
    "Asystole": EpisodeKind.ASYSTOLE,
    "Ventricular_Tachycardia": EpisodeKind.VT,
    "Ventricular_Flutter_Fib": EpisodeKind.VF,
}
_UNCLASSIFIED_DATABASES = ("cudb",)
"""These mark every beat N, whatever it is."""


@dataclass(frozen=True, slots=True)
class IcuAlarm:
    """A bedside monitor's alarm in the 2015 Challenge, and whether the reviewers upheld it."""

    kind: EpisodeKind
    true: bool


@dataclass(frozen=True, slots=True)
class ReferenceRun:
    """Reference beats of one class in a row."""

    span: Span
    beats: int
    rate_bpm: float
    """The fastest mean over four beats, as for our own runs; 0 for a shorter run."""


@dataclass(frozen=True, slots=True, eq=False)
class Annotations:
    """The beats and rhythms of an annotation file."""

    times_s: NDArray[np.float64]
    classes: NDArray[np.str_]
    rhythms: dict[str, list[Span]] = field(default_factory=dict)
    """By PhysioNet's name, without the bracket. Fibrillation and flutter are both under VF."""
    classified: bool = True

    def spans(self, *names: str) -> list[Span]:
        """When any of some rhythms held."""
        return merge(span for name in names for span in self.rhythms.get(name, ()))

    @property
    def labelled_throughout(self) -> bool:
        """Whether rhythms are labelled from the start. If not, a missing label says nothing."""
        return any(start < _LABELLED_FROM_S for start, _ in self.spans(*self.rhythms))

    def runs(self, beat_class: str) -> list[ReferenceRun]:
        """Every run of two or more beats of a class."""
        runs = []
        beats = zip(self.classes.tolist(), self.times_s.tolist(), strict=True)
        for found, alike in groupby(beats, key=lambda beat: beat[0]):
            times = [t for _, t in alike]
            if found == beat_class and len(times) > 1:
                lasting = (b - a for a, b in zip(times, times[RUN_BEATS - 1 :], strict=False))
                rate_bpm = 60 * (RUN_BEATS - 1) / max(min(lasting, default=math.inf), 1e-3)
                runs.append(ReferenceRun((times[0], times[-1]), len(times), rate_bpm))
        return runs

    def gaps(self, least_s: float, most_s: float = math.inf) -> list[Span]:
        """The intervals between beats of some length, but for those that VF fills."""
        times, lengths = self.times_s.tolist(), np.diff(self.times_s)
        at = np.flatnonzero((lengths >= least_s) & (lengths < most_s)).tolist()
        fibrillating = self.spans("VF")
        gaps = ((times[i], times[i + 1]) for i in at)
        return [gap for gap in gaps if not overlaps(fibrillating, *gap)]


def read_marks(record: Path, extension: str) -> Any:
    """One of the record's annotation files, as wfdb gives it."""
    import wfdb

    try:
        return wfdb.rdann(str(record.resolve()), extension)
    except (ValueError, IndexError) as error:
        raise RefusedError(f"{record}.{extension} is damaged ({error}); copy it again") from error


def read_annotations(record: Path, duration_s: float) -> Annotations | None:
    """The record's .atr file, if it has one."""
    if not Path(f"{record}.atr").is_file():
        return None
    marks = read_marks(record, "atr")
    times, symbols = marks.sample / marks.fs, marks.symbol
    beats = [i for i, symbol in enumerate(symbols) if symbol in BEAT_CLASSES]
    changes = [
        (t, note.strip("(\0 "))
        for t, symbol, note in zip(times, symbols, marks.aux_note, strict=True)
        if symbol == "+" and note.startswith("(")
    ]
    brackets = [(t, s) for t, s in zip(times, symbols, strict=True) if s in ("[", "]")]
    rhythms: dict[str, list[Span]] = {}
    for track in (changes, brackets):
        for (start, name), (end, _) in zip(track, [*track[1:], (duration_s, "")], strict=False):
            if name != "]":
                rhythms.setdefault(_SAME_RHYTHM.get(name, name), []).append((start, end))
    classes = np.array([BEAT_CLASSES[symbols[i]] for i in beats], np.str_)
    classified = record.resolve().parent.name not in _UNCLASSIFIED_DATABASES
    return Annotations(times[beats], classes, rhythms, classified)


def header_field(record: Path, name: str) -> str:
    """What follows `name:` in a comment of the record's header, or nothing."""
    fields = (comment.partition(":") for comment in read_header(Path(f"{record}.hea")).comments)
    return next((value.strip() for key, _, value in fields if key == name), "")


def ecg_leads(record: Path) -> list[str]:
    """The indices of a record's ECG leads, as `--lead` takes them."""
    channels = read_header(Path(f"{record}.hea")).channels
    named = [str(index) for index, channel in enumerate(channels) if names_ecg(channel.name)]
    return named or [str(index) for index, channel in enumerate(channels) if channel.unit == "mV"]


def af_throughout(record: Path) -> bool | None:
    """True for aftdb, which is all AF; False for afpdb's `n` records, which have none."""
    database = record.resolve().parent.name
    if database == "afpdb" and record.name.startswith("n"):
        return False
    return True if database == "aftdb" else None


def read_icu_alarm(record: Path) -> IcuAlarm | None:
    """The lethal alarm that the record's header names, if any."""
    comments = read_header(Path(f"{record}.hea")).comments
    kinds = [_ICU_KINDS[comment] for comment in comments if comment in _ICU_KINDS]
    if kinds and {"True alarm", "False alarm"} & set(comments):
        return IcuAlarm(kinds[0], "True alarm" in comments)
    return None


def read_strip_label(record: Path) -> str | None:
    """The 2017 Challenge's label (N, A, O or ~), from the REFERENCE.csv beside the record."""
    return _strip_labels(record.with_name("REFERENCE.csv")).get(record.name)


@cache
def _strip_labels(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    with path.open(newline="", errors="replace") as table:
        return {row[0]: row[1] for row in csv.reader(table) if len(row) > 1}
