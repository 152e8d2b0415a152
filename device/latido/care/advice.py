"""An event in lay words, and what to do about it: the same in a notice and on a page."""

import re
from datetime import datetime

from latido.alarms.wording import alarm_name, symptom_name, what_happened, what_to_do
from latido.care.alarms import as_alarm, as_symptom, is_emergency, is_fault, is_test
from latido.care.settings import StudyContacts
from latido.domain.alarm import Ending
from latido.domain.conditions import AlarmKind
from latido.domain.patient import Language
from latido.uplink.payloads import AlarmPayload
from latido.words import say


def event_name(alarm: AlarmPayload, language: Language) -> str:
    """Its name in full; for a kind from a later release, the unit's own name for it."""
    if symptom := as_symptom(alarm):
        return symptom_name(symptom.kind, language)
    known = as_alarm(alarm)
    return alarm_name(known, language) if known else alarm.condition or alarm.kind


def meaning(alarm: AlarmPayload, language: Language) -> str:
    """What has happened, or what the wearer wrote."""
    if symptom := as_symptom(alarm):
        return symptom.text and say("advice.in_words", language, text=symptom.text)
    known = as_alarm(alarm)
    if is_emergency(alarm) and alarm.is_over and not (known and known.restarted):
        return say(f"advice.since_{'stopped' if _is_unresolved(alarm) else 'ended'}", language)
    return what_happened(known, language) if known else alarm.sentence


def steps(alarm: AlarmPayload, study: StudyContacts, language: Language) -> list[str]:
    """What to do, in order."""
    known = as_alarm(alarm)
    if is_test(alarm):
        return []
    if as_symptom(alarm):
        return [call_patient(study, language), _to_address("ambulance_now", study, language)]
    if known and (known.restarted or known.no_heartbeat):
        address = study.address and say("advice.address", language, address=study.address)
        return [
            call_patient(study, language),
            what_to_do(known, language),
            *filter(None, [address]),
        ]
    if is_emergency(alarm):
        arrest = known is not None and known.kind.lethal and _is_unresolved(alarm)
        return [*check_on_patient(study, language), *[say("advice.cpr", language)] * arrest]
    if alarm.known_kind is AlarmKind.OUTING_OVERRUN:
        return [ask_whereabouts(study, language)]
    return [_on_phone("check_unit" if is_fault(alarm) else "review", study, language)]


def call_patient(study: StudyContacts, language: Language) -> str:
    """The first step in any emergency."""
    return _on_phone("call", study, language)


def check_on_patient(study: StudyContacts, language: Language) -> list[str]:
    """Call, and send an ambulance if need be."""
    return [call_patient(study, language), _to_address("ambulance", study, language)]


def check_unit(study: StudyContacts, language: Language) -> str:
    """What to do about a fault of the unit."""
    return _on_phone("check_unit", study, language)


def ask_whereabouts(study: StudyContacts, language: Language) -> str:
    """What to do about a wearer who is late back."""
    return _on_phone("whereabouts", study, language)


def patient_ok(time: datetime, language: Language) -> str:
    """The wearer's own word, which is no proof."""
    return say("advice.patient_ok", language, time=time)


def when(time: datetime, language: Language) -> str:
    """A time in full, with its zone."""
    zone = time.tzname() or ""
    # Zones with no abbreviation have a bare offset for a name, which reads as part of the time.
    return say("advice.when", language, time=time, zone=zone if zone.isalpha() else f"UTC{zone}")


def duration(seconds: float) -> str:
    """Hours and minutes, or seconds under a minute."""
    if seconds < 60:
        return f"{max(seconds, 0):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def dial(phone: str | None) -> str | None:
    """The `tel:` link of a number as people write it; None if it holds no number."""
    found = re.search(r"\+?\d[\d ().-]*", (phone or "").replace("(0)", ""), re.ASCII)
    return found and "tel:" + re.sub(r"[^+\d]", "", found[0])


def _is_unresolved(alarm: AlarmPayload) -> bool:
    return not alarm.is_over or alarm.ending is Ending.STOPPED


def _on_phone(key: str, study: StudyContacts, language: Language) -> str:
    phone = say("advice.on_phone", language, phone=study.phone) if study.phone else ""
    return say(f"advice.{key}", language, on_phone=phone)


def _to_address(key: str, study: StudyContacts, language: Language) -> str:
    address = say("advice.to_address", language, address=study.address) if study.address else ""
    return say(f"advice.{key}", language, to_address=address)
