"""The words for a physician that the report and the viewer share, in any language."""

import re
from dataclasses import dataclass
from functools import cache
from string import Formatter

from latido.alarms import wording as names
from latido.domain.alarm import Alarm
from latido.domain.beat import Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import EpisodeKind, Group
from latido.domain.episode import Detail, Episode
from latido.domain.holter import Holter
from latido.domain.patient import Language, Symptom, SymptomKind
from latido.domain.signal import SignalInfo
from latido.report.clock import written_date
from latido.report.trace import FILTER_HZ, Trace
from latido.words import catalogue, numbers, say
from latido.words.text import sentence_case

_SLOW = (EpisodeKind.BRADYCARDIA, EpisodeKind.IDIOVENTRICULAR)
_FIELD = re.compile(r"\{(\w+)[^}]*\}")


def mid_sentence(name: str) -> str:
    """A name without its capital, unless it opens with an abbreviation such as "ST" or "P"."""
    first = name.split()[0]
    return name if first.isupper() or not first[1:].islower() else name[0].lower() + name[1:]


def shortened(text: str, most: int) -> str:
    """On one line, and cut to so many letters."""
    line = " ".join(text.split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


@dataclass(frozen=True, slots=True)
class Wording:
    """Names, numbers and phrases in one language. Names begin with a capital."""

    language: str = "en"

    def say(self, key: str, /, **values: object) -> str:
        """The catalogue's words for a key."""
        return say(key, self.language, **values)

    def say_count(self, key: str, count: int, /, **values: object) -> str:
        """The key's singular or plural, with the count written as the language writes numbers."""
        form = "one" if count == 1 else "other"
        return self.say(f"{key}.{form}", count=self.number(count), **values)

    def number(self, value: float, digits: int = 0) -> str:
        """Such as "1,200" or "−0.15"."""
        return numbers.number(value, self.language, digits)

    def length(self, seconds: float) -> str:
        """Such as "3.1 s" or "2 h 5 min"."""
        return numbers.length(seconds, self.language)

    def share(self, part: float, whole: float) -> str:
        """Such as "6.3 %"."""
        return numbers.share(part, whole, self.language)

    def bpm(self, rate_bpm: float) -> str:
        """Such as "72 bpm"."""
        return f"{self.number(rate_bpm)} {self.say('holter.bpm')}"

    def listed(self, items: list[str]) -> str:
        """Such as "a, b and c"."""
        if len(items) < 2:
            return "".join(items)
        return self.say("holter.and", first=", ".join(items[:-1]), last=items[-1])

    def translated(self, english: str) -> str:
        """A warning or a reason for withholding, which studies and results keep in English."""
        for key, pattern in _stored_phrases().items():
            if match := pattern.fullmatch(english):
                values = dict(
                    zip(_FIELD.findall(catalogue("en")[key]), match.groups(), strict=True)
                )
                words = catalogue(self.language).get(key, catalogue("en")[key])
                return _FIELD.sub(r"{\1}", words).format_map(values)
        return english

    @property
    def notice(self) -> str:
        """What every report and viewer says of itself."""
        return self.say("holter.notice")

    def kind_name(self, kind: EpisodeKind) -> str:
        """The name of a kind of episode."""
        return sentence_case(self.say(f"episode.{kind}"))

    def label_name(self, label: Label) -> str:
        """The name of a class of beat."""
        return self.say(f"holter.label.{label}")

    def episode_name(self, episode: Episode) -> str:
        """Its kind, with the type of a block or the cause of a pause."""
        if (episode.kind, episode.detail) == (EpisodeKind.PAUSE, Detail.SINUS):
            return sentence_case(self.say("detail.sinus"))
        return sentence_case(names.episode_name(episode, Language(self.language)))

    def alarm_name(self, alarm: Alarm) -> str:
        """The condition that an alarm was raised for."""
        return sentence_case(names.alarm_name(alarm, Language(self.language)))

    def episode_detail(self, episode: Episode) -> str:
        """Such as "9 beats, 3.1 s, up to 170 bpm"."""
        parts = [self.length(episode.duration_s)]
        if episode.beats:
            parts.insert(0, self.say_count("holter.beats", episode.beats))
        if episode.rate_bpm:
            slow = episode.kind in _SLOW or episode.kind.condition.group is Group.CONDUCTION
            extreme = "down_to" if slow else "up_to"
            parts.append(self.say(f"holter.{extreme}", rate=self.bpm(episode.rate_bpm)))
        if episode.reason:
            parts.insert(0, self.say(f"unreadable.{episode.reason}"))
        return ", ".join(parts)

    def symptom_line(self, symptom: Symptom) -> str:
        """What the wearer chose, and what they wrote."""
        if symptom.kind is SymptomKind.OTHER and symptom.text:
            return symptom.text
        name = sentence_case(self.say(f"symptom.{symptom.kind}"))
        return f"{name}: {symptom.text}" if symptom.text else name

    def patient_details(self, holter: Holter) -> list[str]:
        """What is known of the wearer, but for the name."""
        patient = holter.patient
        details = [self.say("holter.patient.id", id=patient.id)] if patient.id else []
        if born := patient.born:
            details.append(self.say("holter.patient.born", date=written_date(born, self.language)))
            if day := holter.started:
                years = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
                details[-1] += " " + self.say("holter.patient.age", years=years)
        if patient.sex:
            details.append(patient.sex)
        if patient.pacemaker:
            details.append(self.say("holter.patient.pacemaker"))
        if patient.known_af:
            details.append(self.say("holter.patient.known_af"))
        return details

    def signal_details(self, info: SignalInfo) -> list[str]:
        """The lead, rate and band."""

        def plain(value: float) -> str:
            return f"{value:.5g}".replace(".", self.say("number.decimal"))

        band = self.say("holter.signal.band_unknown")
        if info.band_hz:
            band = "–".join(map(plain, info.band_hz)) + " Hz"
        lead = self.say("holter.signal.lead", lead=info.lead)
        return [lead, self.say("holter.signal.rate", rate=plain(info.rate_hz)), band]

    def cautions(self, holter: Holter, trace: Trace) -> list[str]:
        """What a reader must know before trusting the trace or its times."""
        paced = Label.PACED.value in BeatColumns.of(holter.beats).labels
        apply = {
            "paced": paced or holter.patient.pacemaker,
            "hum": trace.filtered,
            "gain": not trace.calibrated,
            "start": holter.started is None,
        }
        notes = [self.say(f"holter.caution.{key}", hz=FILTER_HZ) for key in apply if apply[key]]
        warnings = map(self.translated, holter.warnings)
        return notes + [f"{sentence_case(warning).rstrip('.')}." for warning in warnings]


@cache
def _stored_phrases() -> dict[str, re.Pattern[str]]:
    """For each key of a warning or a reason, what its English looks like once filled in."""
    return {
        key: re.compile(
            "".join(
                re.escape(text) + ("(.+?)" if name else "")
                for text, name, _, _ in Formatter().parse(words)
            )
        )
        for key, words in catalogue("en").items()
        if "warning." in key or key.startswith("withheld.")
    }
