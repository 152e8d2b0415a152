"""Passages: stretches of ECG, each with its beats and a few of the wearer's own to compare with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ
from training import labelling, records
from training.beats import Beats, May
from training.patients import Names, Patient

_SMALLEST_QRS_MV = 0.25


@dataclass(frozen=True)
class Passage:
    """One or more leads at 360 Hz, each scaled to a QRS of about 1, and their beats."""

    leads: NDArray[np.float32]
    beats: Beats
    earlier: Beats
    """A few beats from elsewhere in the leads, whose N beats make the wearer's template."""


def passages_of(patients: Iterable[Patient]) -> list[Passage]:
    """Whole records, less the leads that are too small to show the beats of the best one."""
    passages = []
    for patient in patients:
        if len(patient.beats) > 4:
            around = (patient.beats.times_s * RATE_HZ).astype(int)[:, None] + np.arange(-30, 31)
            leads = np.stack(patient.leads)
            heights = np.median(np.ptp(leads.take(around, axis=1, mode="clip"), axis=2), axis=1)
            kept = heights >= min(_SMALLEST_QRS_MV, heights.max())
            beats = _unpaced(patient.beats)
            passages.append(Passage(leads[kept] / heights[kept, None], beats, beats[:0]))
    return passages


def hand_held(names: Names) -> Iterator[Patient]:
    """Strips with one verdict each. Their beats are model-labelled."""
    verdicts = records.read_table("challenge2017", "REFERENCE.csv")
    for name in names("challenge2017"):
        verdict, leads = verdicts[name][0], records.read_leads("challenge2017", name)
        beats = labelling.agree(leads).beats
        may = np.where((beats.may & May.V == 0) & (verdict in "NA"), May.N, May.ANY)
        af = np.full(len(beats), np.nan if verdict == "~" else float(verdict == "A"))
        # The challenge's "other" rhythms are any but sinus rhythm and AF, so flutter is among them.
        yield Patient(
            leads, Beats(beats.times_s, may, af), flutter=None if verdict == "O" else False
        )


def _unpaced(beats: Beats) -> Beats:
    """To this network, paced beats are the wearer's normal ones."""
    return replace(
        beats, may=np.where(beats.may & May.PACED, beats.may ^ May.PACED | May.N, beats.may)
    )
