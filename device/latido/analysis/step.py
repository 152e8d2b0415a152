"""What the first two stages hand to the later ones, every two seconds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ
from latido.domain.episode import Unreadable

STEP_S = 2
HISTORY_S = 12
STEP, HISTORY = STEP_S * RATE_HZ, HISTORY_S * RATE_HZ
"""The same in samples."""
LOOK_AHEAD_S = 1.2
"""How much signal the network has seen beyond the beats that it reports."""
CELL_S = 0.4
"""A whole number of cycles of both 50 and 60 Hz."""
FRESH_CELLS = round(STEP_S / CELL_S)
AHEAD_CELLS = round(LOOK_AHEAD_S / CELL_S)

NOISY = 0.5
"""Above this probability of noise, a shape is not to be trusted."""
CLEAR_BEAT = 0.6
SURE_BEAT = 0.78
"""Heights of the heat map that leave no doubt of a beat: in clean signal, and in noise."""
HINT_OF_BEAT = 0.2
"""A lower peak that is no beat, but keeps a pause or a dropped beat from being sure."""


@dataclass(slots=True)
class Cell:
    """What is known of 0.4 s of signal. Millivolts are at the gain that the network sees."""

    start: float
    end: float
    level_mv: float
    """The mean of the raw signal, in which an electrode's step shows."""
    swing_mv: float
    """From peak to peak."""
    wiggles: float
    """How many times the trace travels that swing: about 3 for a QRS, and 9 for hiss."""
    hum: bool
    """There is much more hum than when beats were last seen, as when an electrode loosens."""
    flat: bool
    complete: bool
    """Too few samples are lost, or have a lead off, for a beat to hide among them."""
    fault: Unreadable | None
    """What is plainly wrong with the signal, whatever the network makes of it."""
    likeliest_beat: float = 0.0
    ventricular: float = 0.0
    vf: float = 0.0
    noisy: float = 0.0
    swamped: float = 0.0
    """The frame network's highest beat, and its mean of four other outputs."""
    unreadable: Unreadable | None = None
    """Why no beats are taken from it: its fault, or noise."""
    rhythm_seen: bool = False
    """Whether a heart has shown itself on these electrodes."""


@dataclass(slots=True)
class Detection:
    """A QRS complex, as the frame network saw it."""

    t: float
    strength: float
    """How sure the network is that this is a beat, from 0 to 1."""
    classes: list[float]
    """The probabilities of N, S, V and paced."""
    noise: float
    af: float
    flutter: float
    ventricular: float
    """The probability that the beat lies within ventricular tachycardia."""
    p_wave: float
    """The strength of the likeliest P wave that could have led to it."""
    height_mv: float
    """Peak to peak; negative where the main deflection is downward."""
    after_break: bool = False
    """The time since the beat before is no RR interval: the start or lost signal came first."""

    @property
    def clear(self) -> bool:
        """Whether it leaves no doubt."""
        return self.strength > (CLEAR_BEAT if self.noise < NOISY else SURE_BEAT)


class PWave(NamedTuple):
    """The peak of a P wave, and how sure the network is of it."""

    t: float
    strength: float


@dataclass(slots=True, eq=False)
class Step:
    """The last 12 s of signal, and what is new in it. After a long gap, time jumps."""

    start_s: float
    """The time of the signal's first sample."""
    signal_mv: NDArray[np.float32]
    """At 360 Hz, 0.5-40 Hz, free of mains. Where the gain is unknown, a QRS is made about 1 mV."""
    read_s: float
    """The position of the newest sample that this step used."""
    known_s: float
    """Cells, detections and P waves are complete up to here."""
    cells: list[Cell]
    ahead: list[Cell]
    """A first sight of the cells after `known_s`, which the next step will report properly."""
    detections: list[Detection]
    next_beat_s: float
    """A first sight of the next beat after `known_s`; infinite if there is none."""
    p_waves: list[PWave]
    inverted: bool
    """Whether the beats look as they do with the two arm leads swapped."""
    last: bool
    """The recording has ended: give up every pending beat, and end every episode at `known_s`."""

    def index(self, t: float) -> int:
        """Where a time lies in the signal."""
        return round((t - self.start_s) * RATE_HZ)

    def after(self, number: int) -> list[Cell]:
        """The look-ahead of one of the step's cells."""
        return (self.cells + self.ahead)[number + 1 : number + 1 + AHEAD_CELLS]
