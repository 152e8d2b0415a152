"""Reads the records that have beats, marked or model-labelled, into one form for every network."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from training import labelling, records
from training.beats import Beats, May, beats_of
from training.labelling import Agreement

Names = Callable[[str], list[str]]

_LUDB_LEADS = ("ii", "i", "iii", "avf", "v5")
_AF = {"164889003", "afib"}
_FLUTTER = {"164890007", "aflt"}
_V_BEATS = {"17338001", "11157007", "75532003", "251180001", "pvc", "bigu", "trigu", "prc(s)"}
_S_BEATS = {"284470004", "251173003", "pac", "svarr", "svtac", "psvt", "bigu", "trigu", "prc(s)"}
"""Diagnoses: SNOMED codes in Chapman-Shaoxing, and SCP codes in PTB-XL."""
_IRREGULAR = 0.07
"""The median change from one interval to the next, as a share of it, that only AF keeps up."""


@dataclass(frozen=True)
class Patient:
    """One record: its leads in mV at 360 Hz, and its beats."""

    leads: list[NDArray[np.float32]]
    beats: Beats
    agreement: Agreement | None = None
    """Where the beats are model-labelled."""
    flutter: bool | None = False
    """None where the record's verdict leaves it open."""

    @cached_property
    def cycles(self) -> NDArray[np.float64]:
        """Its sinus beats, with their P waves, which are model-labelled."""
        sinus = self.beats[:0] if self.flutter else self.beats
        return labelling.sinus_cycles(self.leads, sinus)


def holters(names: Names) -> Iterator[tuple[str, str, Patient]]:
    """The half-hour records whose every beat has a class, each after its database and name."""
    for database in ("mitdb", "svdb", "qtdb"):
        for name in names(database):
            if (records.data_folder() / database / f"{name}.atr").exists():
                yield database, name, _holter(database, name)


def worn(names: Names) -> list[Patient]:
    """Holter excerpts with no beat marks, in which AF is known by the record."""
    return [_worn(database, name) for database in ("afpdb", "aftdb") for name in names(database)]


def resting(names: Names) -> list[Patient]:
    """Ten-second strips with diagnoses, rich in AF and bundle branch block."""
    return [_resting(db, name) for db in ("chapman", "ptbxl") for name in names(db)]


def marked_strips(names: Names) -> list[Patient]:
    """Ten-second strips whose beats are marked, but for the first and the last."""
    return [strip for strip in map(_marked_strip, names("ludb")) if len(strip.beats) >= 3]


def donors(names: Names) -> list[Patient]:
    """Everyone whose waves may go into a constructed rhythm."""
    annotated = [patient for _, _, patient in holters(names)]
    return annotated + marked_strips(names) + resting(names) + worn(names)


@cache
def _holter(database: str, name: str) -> Patient:
    return Patient(records.read_leads(database, name), beats_of(records.read_marks(database, name)))


@cache
def _worn(database: str, name: str) -> Patient:
    leads = records.read_leads(database, name)
    agreement = labelling.agree(leads)
    beats = agreement.beats
    af = np.full(len(beats), 1.0 if database == "aftdb" else np.nan if name[0] == "t" else 0.0)
    if database == "afpdb" and name[0] == "p" and name[-1] == "c" and int(name[1:3]) % 2 == 0:
        # These start in AF, which may soon end. It is taken to last while the pulse is irregular.
        changes = np.abs(np.diff(np.log(np.diff(beats.times_s)), prepend=[0, 0]))
        irregular = ndimage.median_filter(changes, 31) > _IRREGULAR
        af = np.where(np.logical_and.accumulate(irregular | (beats.times_s < 10)), 1.0, np.nan)
    no_s = np.where(beats.may & May.S, beats.may & ~May.S | May.N, beats.may)
    return Patient(leads, Beats(beats.times_s, np.where(af == 1, no_s, beats.may), af), agreement)


@cache
def _resting(database: str, name: str) -> Patient:
    found = set(records.read_comments(database, name).split("dx:")[1].replace(",", " ").split())
    leads = records.read_leads(database, name)
    agreement = labelling.agree(leads)
    allowed = May.N | May.S * bool(found & _S_BEATS) | May.V * bool(found & _V_BEATS)
    allowed |= May.PACED * ("pace" in found)
    beats, flutter = agreement.beats, bool(found & _FLUTTER)
    # The diagnosis outranks the network, save where the network sees a V beat and nothing else.
    may = np.where(beats.may & allowed, beats.may & allowed, allowed)
    may = np.where((beats.may == May.V) & (np.mean(beats.may == May.V) < 0.25), may | May.V, may)
    af = np.full(len(beats), np.nan if flutter else float(bool(found & _AF)))
    return Patient(leads, Beats(beats.times_s, may, af), agreement, flutter)


@cache
def _marked_strip(name: str) -> Patient:
    diagnoses = records.read_comments("ludb", name)
    beats = beats_of(records.read_marks("ludb", name, "ii"))
    paced, flutter = "ventricular pacing" in diagnoses, "flutter" in diagnoses
    unclear = "extrasystole" in diagnoses or "iii degree" in diagnoses
    may = May.ANY if unclear else May.PACED if paced else May.N
    af = np.nan if flutter or paced else float("atrial fibrillation" in diagnoses)
    beats = replace(beats, may=np.full(len(beats), may), af=np.full(len(beats), af))
    return Patient(records.read_leads("ludb", name, _LUDB_LEADS), beats, flutter=flutter)
