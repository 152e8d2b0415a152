"""Decides which peaks of the heat map are beats, and times each beat to a fraction of a sample."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import RATE_HZ
from latido.analysis.step import NOISY, Detection

_THRESHOLD = 0.36
FAINTEST_BEAT = 0.18
"""In noise, so low a peak is a beat if one is due."""
_THRESHOLD_WHEN_EARLY = 0.5
REFRACTORY_S = 0.16
"""Under the 0.2 s between beats at 300 bpm."""
_HALF_QRS = round(0.08 * RATE_HZ)
_SEARCH = round(0.05 * RATE_HZ)
MARGIN_S = (_HALF_QRS + _SEARCH + 2) / RATE_HZ
"""How much signal is needed on each side of a beat."""
_OFFSETS = np.arange(-_HALF_QRS, _HALF_QRS + 1, dtype=np.float32)
_MEAN = np.full(len(_OFFSETS), 1 / len(_OFFSETS), np.float32)
_ALIKE, _AKIN = 0.85, 0.7
"""Correlations with the template: enough to teach it, and enough to time a usual beat by it."""
_LEARN_EVERY = 3
_STRANGERS_TO_RELEARN = 4


def convincing(
    t: float,
    strength: float,
    noise: float,
    earlier_s: Sequence[float],
    foreseen: Sequence[Detection],
) -> bool:
    """Whether a peak is a beat. In noise, the rhythm so far gets a say.

    Otherwise the last window does, if it saw a beat ahead here: something far larger may since
    have come into view, and dwarfed it.
    """
    threshold = _THRESHOLD
    if noise <= NOISY and strength <= threshold:
        seen = (beat.strength for beat in foreseen if abs(beat.t - t) < REFRACTORY_S / 2)
        strength = (strength + next(seen, 0.0)) / 2
    elif noise > NOISY and len(earlier_s) > 4:
        periods = (t - earlier_s[-1]) / median(b - a for a, b in pairwise(earlier_s[-9:]))
        if periods < 0.65:
            threshold = _THRESHOLD_WHEN_EARLY
        elif periods < 2.5 and abs(periods - round(periods)) < 0.15:
            threshold = FAINTEST_BEAT
    return strength > threshold


class Fiducial:
    """Times like beats alike, by sliding each along the wearer's usual QRS.

    The tallest sample would not do: it hops between R and S, or along a clipped peak, and every
    hop would count as heart rate variability.
    """

    def __init__(self) -> None:
        self._usual: NDArray[np.float32] | None = None
        self._polarity = 1
        self._peak = 0.0
        """Where the template's main wave lies, in samples from its middle."""
        self._strangers = 0
        self._seen = 0
        self.inverted = False
        """Whether the usual QRS points well downward, as it does with the arm leads swapped."""

    def place(self, signal: NDArray[np.float32], near: int, *, usual: bool) -> float:
        """The index of the beat near `near`. A beat of the `usual` kind teaches the template."""
        around = signal[near - _SEARCH - _HALF_QRS : near + _SEARCH + _HALF_QRS + 1]
        slid = None
        if self._usual is not None:
            match = np.correlate(around, self._usual)
            best = int(match.argmax())
            qrs, size = _centred(around[best : best + len(_OFFSETS)])
            if 0 < best < 2 * _SEARCH and match.item(best) > _AKIN * size:
                slid = best + vertex(*match[best - 1 : best + 2].tolist()) + self._peak
            if slid is not None and match.item(best) > _ALIKE * size:
                if usual:
                    self._strangers, self._seen = 0, self._seen + 1
                    if self._seen % _LEARN_EVERY == 0:
                        self._learn(self._usual + 0.2 / size * qrs)
                return near - _SEARCH + slid
        middle = around[_HALF_QRS:-_HALF_QRS] - around.sum() / len(around)
        best = int(np.abs(middle).argmax())
        self._strangers += usual
        if usual and (self._usual is None or self._strangers >= _STRANGERS_TO_RELEARN):
            self._polarity = 1 if middle[best] > 0 else -1
            self._learn(around[best : best + 2 * _HALF_QRS + 1])
        return near - _SEARCH + (slid if usual and slid is not None else best)

    def _learn(self, qrs: NDArray[np.float32]) -> None:
        """Adopt a template, and keep its main wave in the middle, or over days it would creep."""
        usual = _unit(qrs)
        up, bottom = _extremes(usual)
        down = -bottom
        if max(up, down) > 2 * min(up, down):
            self._polarity = 1 if up > down else -1
        crest = np.maximum(self._polarity * usual - (up if self._polarity > 0 else down) / 2, 0)
        self._peak = float(crest.dot(_OFFSETS)) / (float(crest.dot(_MEAN)) * len(crest) + 1e-20)
        if shift := int(self._peak):
            usual = usual.take(np.arange(len(usual)) + shift, mode="clip")
            usual, self._peak = _unit(usual), self._peak - shift
        self._usual, self._strangers, self.inverted = usual, 0, down > 2 * up


def signed_height(signal: NDArray[np.float32], index: int) -> float:
    """A QRS from peak to peak; negative where it points down."""
    qrs = signal[index - _HALF_QRS : index + _HALF_QRS + 1]
    top, bottom = _extremes(qrs)
    return math.copysign(top - bottom, top + bottom - qrs.item(0) - qrs.item(-1))


def steepest_mv_s(signal: NDArray[np.float32], index: int) -> float:
    """The steepest slope of a complex."""
    return float(np.abs(np.diff(signal[index - _HALF_QRS : index + _HALF_QRS + 1])).max()) * RATE_HZ


def _extremes(wave: NDArray[np.float32]) -> tuple[float, float]:
    """The top and the bottom. On so few samples, `max` and `min` take several times as long."""
    return wave.item(wave.argmax()), wave.item(wave.argmin())


def _centred(qrs: NDArray[np.float32]) -> tuple[NDArray[np.float32], float]:
    """A complex about zero, and its length as a vector."""
    centred = qrs - qrs.dot(_MEAN)
    return centred, math.sqrt(centred.dot(centred)) + 1e-20


def _unit(qrs: NDArray[np.float32]) -> NDArray[np.float32]:
    centred, size = _centred(qrs)
    return centred / size


def vertex(before: float, peak: float, after: float) -> float:
    """How far from the middle of three points their parabola peaks."""
    bend = 2 * peak - before - after
    return (after - before) / (2 * bend) if bend > 0 else 0.0
