"""The wearer, and what they tell the unit."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from latido.words import LANGUAGES


class Language(StrEnum):
    """The languages of screens, notices and reports: one for each catalogue in `latido/words`."""

    ENGLISH = "en"
    SPANISH = "es"
    _ignore_ = "code"
    for code in sorted(set(LANGUAGES) - {"en", "es"}):
        vars()[code.upper()] = code


@dataclass(frozen=True, slots=True)
class Patient:
    """The details given at the start of a study. All are optional."""

    name: str | None = None
    id: str | None = None
    born: date | None = None
    sex: str | None = None
    pacemaker: bool = False
    known_af: bool = False
    language: Language | None = None
    notes: str | None = None
    referrer: str | None = None
    """The physician who ordered the study."""
    indication: str | None = None
    medication: str | None = None


class SymptomKind(StrEnum):
    """What a diary entry says that the wearer felt."""

    PALPITATIONS = "palpitations"
    DIZZINESS = "dizziness"
    BREATHLESSNESS = "breathlessness"
    CHEST_PAIN = "chest_pain"
    FAINTING = "fainting"
    OTHER = "other"
    UNNAMED = "unnamed"
    """The wearer held the button and chose nothing, perhaps because they could not."""

    @property
    def urgent(self) -> bool:
        """Whether it calls for emergency services, whatever the ECG shows."""
        return self in (SymptomKind.CHEST_PAIN, SymptomKind.FAINTING)


NAMED_SYMPTOMS = tuple(kind for kind in SymptomKind if kind is not SymptomKind.UNNAMED)
"""The short list that the button offers."""


BEFORE_SYMPTOM_S = 60.0
AFTER_SYMPTOM_S = 15.0
"""The ECG that goes with a diary entry reaches this far to each side of it."""


@dataclass(frozen=True, slots=True)
class Symptom:
    """An entry in the diary."""

    id: str
    t: float
    kind: SymptomKind
    text: str = ""
