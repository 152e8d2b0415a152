"""What the beat network is shown, in what shares, and the run that makes models/beat.tflite."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from training import patients, records
from training.beat import network, passages, windows
from training.beat.fit import BATCH_SIZE, fit
from training.beat.passages import Passage, passages_of
from training.beats import Beats, May, beats_of
from training.constructed import plans
from training.constructed.hearts import Hearts
from training.frame.noise import noise_bank
from training.patients import Names
from training.run import Run

STEPS = 9_000
FINAL_STEPS = 7_000
_SHOWINGS = 7
"""How often each window is shown, on average; drawing one costs more than learning from it."""
_PLANNED: dict[plans.Rhythm, float] = {
    plans.ectopy: 15,
    plans.ventricular: 5,
    plans.wenckebach: 2.5,
    plans.dropped_beats: 1.5,
    plans.complete_block: 2,
    plans.blocked_ectopics: 1,
    plans.junctional: 2,
    plans.fibrillation: 2,
    plans.flutter: 1,
}


def sources(names: Names, rng: np.random.Generator) -> list[tuple[float, Callable[[], Passage]]]:
    """Each source of passages, with its share of the windows."""
    holters = passages_of(patient for _, _, patient in patients.holters(names))
    worn = passages_of(patients.worn(names))
    resting = passages_of(patients.marked_strips(names) + patients.resting(names))
    hearts = Hearts(patients.donors(names), rng)
    timings = [holter.beats for holter in holters] + [
        beats_of(records.read_marks(database, name))
        for database in ("ltafdb", "incartdb", "nsrdb")
        for name in names(database)
    ]
    real = (
        (10, holters, _any),
        (15, holters, _atrial),
        (13, holters, _ventricular),
        (2, holters, _in_af),
        (3, worn, _any),
        (3, worn, _atrial),
        (5, worn, _in_af),
        (13, passages_of(passages.hand_held(names)), _any),
        (7, resting, _any),
    )
    dressed = ((2, _any), (6, _atrial), (3, _ventricular), (7, _in_af), (2, _af_changes))
    return [
        *(
            (share, windows.real_source(some, wanted, rng))
            for share, some, wanted in real
            if any(wanted(passage.beats).any() for passage in some)
        ),
        *(
            (share, windows.dressed_source(timings, wanted, hearts, rng))
            for share, wanted in dressed
        ),
        *((share, windows.planned_source(plan, hearts, rng)) for plan, share in _PLANNED.items()),
    ]


def train(run: Run) -> None:
    """Fit without the validation patients, then go on with all of `train`."""
    rng, model = run.seeded(), network.build()
    noise = noise_bank(rng)
    for stage, steps in zip(run.stages, map(run.scaled, (STEPS, FINAL_STEPS)), strict=True):
        size = steps * BATCH_SIZE // _SHOWINGS
        drawn = windows.draw_windows(sources(stage.names, rng), noise, size, rng)
        for progress in fit(model, drawn, steps, rng):
            print(f"beat: {progress}", flush=True)
        stage.write("beat", model)


def _any(beats: Beats) -> NDArray[np.bool_]:
    return np.ones(len(beats), bool)


def _atrial(beats: Beats) -> NDArray[np.bool_]:
    return np.equal(beats.may, May.S)


def _ventricular(beats: Beats) -> NDArray[np.bool_]:
    return np.equal(beats.may, May.V)


def _in_af(beats: Beats) -> NDArray[np.bool_]:
    return np.equal(beats.af, 1)


def _af_changes(beats: Beats) -> NDArray[np.bool_]:
    return np.isin(np.diff(beats.af, prepend=beats.af[0]), (-1, 1))
