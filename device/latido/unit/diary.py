"""The wearer's diary: its entries, how fast they may come, and when each is told to caregivers."""

import secrets
from collections import defaultdict, deque
from dataclasses import replace

from latido.domain.command import NAMING_S
from latido.domain.errors import RefusedError
from latido.domain.patient import AFTER_SYMPTOM_S, Symptom, SymptomKind

MAX_PER_MINUTE = 20
MAX_PER_HOUR = 200


class Diary:
    """Receivers drop a repeated id, so a mark is not told until it is named or too old to name."""

    def __init__(self, study_id: str) -> None:
        self._study_id = study_id
        self._mark: Symptom | None = None
        self._untold: list[Symptom] = []
        self._awaiting_strips: list[Symptom] = []
        self._recent: dict[tuple[bool, bool], deque[float]] = defaultdict(
            lambda: deque(maxlen=MAX_PER_HOUR)
        )

    def add(self, now: float, kind: SymptomKind, text: str = "") -> Symptom:
        """A new entry."""
        self._untold.append(self._entry(now, kind, text))
        return self._untold[-1]

    def mark(self, now: float) -> Symptom:
        """A new entry that waits for its name."""
        entry = self._entry(now, SymptomKind.UNNAMED, "")
        self._close_mark()
        self._mark = entry
        return entry

    def name_mark(self, now: float, kind: SymptomKind) -> Symptom:
        """The waiting mark under that name, or else a new entry."""
        if self._mark is None:
            return self.add(now, kind)
        named = self._mark = replace(self._mark, kind=kind)
        self._close_mark()
        return named

    def take_untold(self, now: float) -> list[Symptom]:
        """The entries whose time to be told has come."""
        if self._mark is not None and now - self._mark.t > NAMING_S:
            self._close_mark()
        told, self._untold = self._untold, []
        self._awaiting_strips += told
        return told

    def take_ready_for_strips(self, now: float) -> list[Symptom]:
        """The entries that have been told, and whose ECG has all come."""
        ready = [entry for entry in self._awaiting_strips if entry.t + AFTER_SYMPTOM_S <= now]
        self._awaiting_strips = [e for e in self._awaiting_strips if e.t + AFTER_SYMPTOM_S > now]
        return ready

    def _close_mark(self) -> None:
        if self._mark is not None:
            self._untold.append(self._mark)
            self._mark = None

    def _entry(self, now: float, kind: SymptomKind, text: str) -> Symptom:
        # Urgent entries and marks are each counted apart, so that nothing else crowds them out.
        recent = self._recent[kind.urgent, kind is SymptomKind.UNNAMED]
        for limit, span_s in ((MAX_PER_MINUTE, 60), (MAX_PER_HOUR, 3600)):
            if len(recent) >= limit and now - recent[-limit] < span_s:
                raise RefusedError(
                    f"the diary takes {MAX_PER_MINUTE} entries a minute and {MAX_PER_HOUR} an "
                    "hour; wait, or put several in one"
                )
        recent.append(now)
        return Symptom(f"{self._study_id}-s{secrets.token_hex(4)}", now, kind, text)
