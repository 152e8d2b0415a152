"""Trains the frame network and writes models/frame.tflite."""

import numpy as np

from training import patients
from training.constructed.hearts import Hearts
from training.frame import network
from training.frame.batches import Batches
from training.frame.constructed import constructed_tracks
from training.frame.databases import real_tracks
from training.frame.drawn import drawn_tracks
from training.frame.fit import fit
from training.frame.noise import gross_noise_bank, noise_bank
from training.patients import Names
from training.run import Run

_SCHEDULE = ((30_000, 0.012), (8_000, 0.004))
"""Each stage's batches, and its peak learning rate."""
_DRAWN_PATIENTS = 2500
_CONSTRUCTED_PATIENTS = 14_000
_SHARES = {
    "mitdb": 4,
    "mitdb, other leads": 3,
    "svdb": 2,
    "svdb, other leads": 3,
    "qtdb": 1,
    "qtdb, other leads": 2,
    "S": 5.5,
    "S, other leads": 5,
    "V": 7,
    "V, other leads": 8,
    "paced": 3,
    "paced strips": 1,
    "short VT": 2,
    "spliced": 4,
    "artefact": 1.5,
    "VF": 5,
    "VT": 2.5,
    "arrest": 3.5,
    "ludb": 2,
    "ICU VT": 2,
    "ICU false": 3,
    "ICU": 3,
    "hand-held": 3,
    "hand-held AF": 2,
    "hand-held noise": 0.7,
    "worn": 2,
    "worn AF": 3,
    "worn ectopy": 2,
    "worn, disturbed": 2,
    "worn, misleading": 1,
    "resting": 3.5,
    "resting AF": 3,
    "Holter AF": 1.5,
    "flutter": 3.5,
    "constructed": 23,
    "drawn": 7.5,
}
"""How often each pool is drawn on."""


def batches(names: Names, run: Run, rng: np.random.Generator) -> Batches:
    """Windows of the named records, and of constructed and drawn patients."""
    hearts = Hearts(patients.donors(names), rng, look_alikes=True)
    tracks = [
        *real_tracks(names, rng),
        *constructed_tracks(hearts, rng, run.scaled(_CONSTRUCTED_PATIENTS)),
        *drawn_tracks(rng, run.scaled(_DRAWN_PATIENTS)),
    ]
    return Batches(tracks, noise_bank(rng), gross_noise_bank(rng), _SHARES, rng)


def train(run: Run) -> None:
    """Fit without the validation patients, then finish on all of `train`."""
    rng, model = run.seeded(), network.build()
    # Both are read first, so that a bad record is met in minutes and not after an hour.
    material = [batches(stage.names, run, rng) for stage in run.stages]
    for stage, windows, (steps, peak_rate) in zip(run.stages, material, _SCHEDULE, strict=True):
        for progress in fit(model, windows, run.scaled(steps), peak_rate):
            print(f"frame: {progress}", flush=True)
            stage.write("frame", network.with_probabilities(model))
