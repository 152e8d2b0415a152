"""The wearer's own complexes: a few templates, which outlast any run and a restart."""

from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from latido.analysis.beats import features
from latido.analysis.beats.features import COLUMNS, QRS

Rows = NDArray[np.float32]

_FORMAT = b"latido templates 1\n"
_SLOTS = 8
"""Room for a few postures, a second kind of conduction and pacing."""
_ALIKE = 0.94
_TRUSTED = 3
"""A shape is the wearer's own once it has been learnt this many times."""
_MEMORY = 30
_OWN_QRS = 0.93
_OWN_SIZE = 0.35
"""How like a template a complex must be to match it: a correlation, and a log of their sizes."""
_FOREIGN_QRS = 0.8


class Likeness(Enum):
    """How a complex stands to the wearer's templates."""

    OWN = auto()
    UNCLEAR = auto()
    FOREIGN = auto()
    NO_TEMPLATE = auto()


class Templates:
    """Each is the mean row of like beats that were surely conducted from the atria, or paced."""

    def __init__(self, saved: bytes | None = None) -> None:
        """What `saved` holds is ignored unless it is whole."""
        self._rows = np.zeros((_SLOTS, COLUMNS), np.float32)
        self._counts = [0] * _SLOTS
        self._newest_last = list(range(_SLOTS))
        self._trusted = _load(saved or b"")
        for slot, row in enumerate(self._trusted):
            self._rows[slot], self._counts[slot] = row, _MEMORY

    def saved(self) -> bytes:
        """The trusted templates, to start another analyser from."""
        return _FORMAT + self._trusted.astype("<f4").tobytes()

    def compare(self, rows: Rows) -> None:
        """Fill in each row's likeness to the wearer's own, if any is known."""
        if len(self._trusted):
            features.compare(rows, self._trusted)

    def learn(self, row: Rows) -> None:
        """Take a beat that is surely the wearer's own."""
        slot, alike = self._nearest(row)
        if not alike:
            # An untrusted shape gives way first, so that noise cannot push the real ones out.
            slot = min(self._newest_last, key=lambda each: self._counts[each] >= _TRUSTED)
            self._counts[slot] = 0
        self._counts[slot] = count = min(self._counts[slot] + 1, _MEMORY)
        old = self._rows[slot]
        self._rows[slot] = features.as_template(old + (row - old) / count)
        self._newest_last.remove(slot)
        self._newest_last.append(slot)
        self._gather()

    def unlearn(self, row: Rows) -> None:
        """Take a beat that is surely ventricular, in case its shape was learnt by mistake."""
        slot, alike = self._nearest(row)
        if alike:
            self._counts[slot] = max(self._counts[slot] - 1, 0)
            self._gather()

    def _nearest(self, row: Rows) -> tuple[int, bool]:
        cosines = self._rows[:, QRS].dot(row[QRS]).tolist()
        return cosines.index(best := max(cosines)), best > _ALIKE

    def _gather(self) -> None:
        self._trusted = self._rows.compress([n >= _TRUSTED for n in self._counts], axis=0)


def likeness(known: float, qrs: float, _t_wave: float, log_size: float) -> Likeness:
    """Sum up the four columns in which a row is compared with its template."""
    if not known:
        return Likeness.NO_TEMPLATE
    if qrs < _FOREIGN_QRS:
        return Likeness.FOREIGN
    return Likeness.OWN if qrs > _OWN_QRS and abs(log_size) < _OWN_SIZE else Likeness.UNCLEAR


def _load(saved: bytes) -> Rows:
    body = saved.removeprefix(_FORMAT)
    if len(body) < len(saved) and len(body) % (4 * COLUMNS) == 0:
        rows = np.frombuffer(body, "<f4").reshape(-1, COLUMNS)[:_SLOTS]
        if (np.abs(rows) < 100).all() and (
            np.abs(np.square(rows[:, QRS]).sum(axis=1) - 1) < 0.01
        ).all():
            return rows.astype(np.float32)
    return np.zeros((0, COLUMNS), np.float32)
