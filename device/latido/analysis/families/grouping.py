"""Sorts a recording's beats into families, so that one verdict can correct thousands.

The beats of each label start as one family. The family that gains most by it is halved, again
and again, until all are alike within or there are `MOST_FAMILIES`. The constants were chosen on
svdb's `train` records, by the score of `latido evaluate --families`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latido.analysis.families.points import Members, Points, Rows
from latido.domain.beat import Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.holter import Holter

MOST_FAMILIES = 50
PARTS = 4
"""Each family is divided once more into so many, for a reader who wants to split it."""

_ALIKE = 0.15
"""The RMS distance from their mean, in typical beats, within which beats are one family."""
_ODD = 0.3
"""Beats this far from the mean leave a family that is otherwise alike."""
_ECTOPIC_WEIGHT = 3.0
"""Ectopic beats are split sooner: a wrong label among them matters more."""
_FEW_ECTOPICS = 10
"""A larger family of them must be more alike still: aberrant beats can look much like PVCs."""
_FITTED_BEATS = 3000
_ROUNDS = 8


@dataclass(frozen=True, slots=True, eq=False)
class Families:
    """One entry for each beat of a Holter."""

    numbers: NDArray[np.int16]
    """Its family; 0 is the largest."""
    parts: NDArray[np.int16]
    """Its part of that family, below `PARTS`."""


@dataclass(frozen=True, slots=True, eq=False)
class _Family:
    members: Members
    weight: float
    gain: float = 0.0
    side: NDArray[np.bool_] | None = None
    """How it would be halved."""


def find_families(holter: Holter) -> Families:
    """Group the beats by label and shape."""
    beats = BeatColumns.of(holter.beats)
    points = Points(holter.signal, beats.times)
    seeds = []
    for label in Label:
        weight = _ECTOPIC_WEIGHT if label in (Label.VENTRICULAR, Label.SUPRAVENTRICULAR) else 1.0
        if len(members := np.flatnonzero(beats.labels == label.value)):
            seeds.append(_family(points, members, weight, _ALIKE))
    numbers, parts = np.zeros((2, len(beats)), np.int16)
    for number, members in enumerate(_divide(points, seeds, MOST_FAMILIES, _ALIKE)):
        numbers[members] = number
        for part, some in enumerate(_divide(points, [_family(points, members, 1, 0)], PARTS, 0)):
            parts[some] = part
    return Families(numbers, parts)


def _divide(points: Points, families: list[_Family], most: int, alike: float) -> list[Members]:
    """The members of up to `most` families, largest first."""
    while 0 < len(families) < most:
        best = max(families, key=lambda family: family.gain)
        if best.side is None:
            break
        halves = (best.members[best.side], best.members[~best.side])
        families = [family for family in families if family is not best]
        families += [_family(points, members, best.weight, alike) for members in halves]
    return sorted((family.members for family in families), key=len, reverse=True)


def _family(points: Points, members: Members, weight: float, alike: float) -> _Family:
    count, mean = len(members), points.mean(members)
    centred = (rows - mean for rows in points.batches(members))
    squares = np.concatenate([np.einsum("ij,ij->i", rows, rows) for rows in centred])
    limit = alike * min(1.0, _FEW_ECTOPICS / count) ** 0.5 if weight > 1 else alike
    if squares.mean() <= limit**2:
        side = squares > _ODD**2
    else:
        axis, border = _two_means(points.of(members[:: count // _FITTED_BEATS + 1]) - mean)
        side = np.concatenate([(rows - mean) @ axis > border for rows in points.batches(members)])
    taken = int(side.sum())
    if not 0 < taken < count:
        return _Family(members, weight)
    # The variance between the halves. By the root of the count, small families get their turn.
    between = float(np.square(points.mean(members[side]) - mean).sum()) * taken / (count - taken)
    return _Family(members, weight, weight * (between + 1e-12) * count**0.5, side)


def _two_means(centred: Rows) -> tuple[Rows, float]:
    """The axis and the border between two clusters, starting from the axis of most spread."""
    axis, border = np.linalg.eigh(centred.T @ centred)[1][:, -1], 0.0
    for _ in range(_ROUNDS):
        side = centred @ axis > border
        if side.all() or not side.any():
            break
        one, other = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        axis, border = one - other, float(one @ one - other @ other) / 2
    return axis, border
