"""How the unit's files stand, taken together, and when that is an alarm."""

import math

from latido.store.outbox import Outbox
from latido.store.resume import StudyHistory
from latido.unit.study import Study

DAMAGE_ALARM_S = 120.0
"""New damage raises `storage` for this long, though it is dealt with, so that someone hears."""


class StorageWatch:
    """Follows the outbox, the open study, and finished ones that have yet to reach the disk."""

    def __init__(self, outbox: Outbox, study: Study, history: StudyHistory) -> None:
        self._outbox = outbox
        self._study = study
        self._finished: list[Study] = []
        rows = history.damaged
        self._damage = [f"rows of {rows} were mended or left out"] if rows else []
        self._told = set() if history.damage_is_new else set(self._damage)
        self._alarm_until = -math.inf

    def switch_to(self, study: Study) -> None:
        """Follow a new open study."""
        self._finished = [old for old in (*self._finished, self._study) if old.is_writing]
        self._study = study

    def fault(self) -> str | None:
        """Why something is not reaching the disk, or soon will not."""
        earlier = (old.storage_fault for old in self._finished if old.is_writing)
        return next(filter(None, [self._study.storage_fault, *earlier, self._outbox.fault]), None)

    def damage(self) -> list[str]:
        """What this run has found damaged."""
        asides = filter(None, (self._study.set_aside, self._outbox.set_aside))
        return [*self._damage, *(f"a file was set aside as {name}" for name in asides)]

    def is_alarming(self, now: float) -> bool:
        """Whether there is a fault, or damage that is new."""
        if new := set(self.damage()) - self._told:
            self._told |= new
            self._alarm_until = now + DAMAGE_ALARM_S
        return now < self._alarm_until or self.fault() is not None

    def close(self, reason: str) -> None:
        """Close every study."""
        for study in (self._study, *self._finished):
            study.close(reason)
