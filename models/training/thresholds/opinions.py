"""Runs recordings through the first three stages, and keeps what the networks said."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import HIGH_PASS_HZ, LOW_PASS_HZ, RATE_HZ
from latido.analysis.beats.labeller import Labeller
from latido.analysis.beats.labels import LabelledBeat
from latido.analysis.beats.templates import Templates
from latido.analysis.signal.conditioning import Conditioner
from latido.analysis.signal.intake import Intake
from latido.analysis.step import Step
from latido.analysis.waves.finder import WaveFinder
from latido.domain.signal import Block, SignalInfo
from training.beats import Beats

_INFO = SignalInfo(RATE_HZ, band_hz=(HIGH_PASS_HZ, LOW_PASS_HZ))
_MATCH_S = 0.15
_STEPS_AT_ONCE = 64


@dataclass(frozen=True)
class Opinions:
    """One lead's beats as the networks saw them, and the reference beat that each matches."""

    beats: list[LabelledBeat]
    truth: Beats


def steps(lead: NDArray[np.float32]) -> Iterator[Step]:
    """Each step of a lead that is already in the networks' band."""
    intake, signal, waves = Intake(_INFO, _STEPS_AT_ONCE), Conditioner(_INFO), WaveFinder(_INFO)
    for pieces, ended in ((intake.feed(Block.of(0, lead)), False), (intake.drain(), True)):
        for piece in pieces:
            signal.add(piece)
            for step in waves.find(signal, 0, intake.end_s if ended else math.inf):
                yield step
                if step.last:
                    return


def opinions(lead: NDArray[np.float32], truth: Beats) -> Opinions:
    """Beats that match none of the reference are left out."""
    labeller, beats = Labeller(RATE_HZ, Templates(), pacemaker=False), []
    for step in steps(lead):
        ((final, fresh),) = labeller.label([step])
        beats += final + fresh if step.last else final
    times_s = np.array([beat.t for beat in beats])
    nearest = np.searchsorted(truth.times_s, times_s - _MATCH_S).clip(0, len(truth) - 1)
    matched = np.abs(truth.times_s[nearest] - times_s) < _MATCH_S
    return Opinions([beats[i] for i in np.flatnonzero(matched)], truth[nearest[matched]])
