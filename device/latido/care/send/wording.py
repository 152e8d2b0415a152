"""A notice in words: what to do, then who, what and when, in the reader's language and zone."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from enum import IntEnum

from latido.care import advice
from latido.care.alarms import (
    as_alarm,
    from_symptom,
    gravest,
    is_emergency,
    is_symptom,
    shows_no_heartbeat,
)
from latido.care.notice import Notice, NoticeKind, notice_of
from latido.care.settings import StudyContacts
from latido.care.view import StudyView
from latido.domain.alarm import Priority
from latido.domain.patient import Language
from latido.domain.state import Shutdown
from latido.uplink.payloads import AlarmPayload
from latido.words import say, say_count
from latido.words.text import one_line

OLD_S = 180.0

_Kind = NoticeKind
_ROUTINE = (
    *(_Kind.ACKNOWLEDGED, _Kind.RECOVERED, _Kind.PATIENT_OK, _Kind.PICTURE, _Kind.VIEWER),
    *(_Kind.DIGEST, _Kind.RETURNED, _Kind.FINISHED, _Kind.BROKER_BACK),
)
_UNWATCHED = (_Kind.ENDED, _Kind.SILENT, _Kind.RESTARTING, _Kind.OUTING_OVERRUN, _Kind.BROKER_LOST)


class Loudness(IntEnum):
    """How much a notice should disturb its reader."""

    QUIET = 0
    USUAL = 1
    LOUD = 2
    WAKING = 3


@dataclass(frozen=True, slots=True)
class OutgoingNotice:
    """All that is needed to send a notice, so that a thread can take it away."""

    url: str
    notice: Notice
    reader: str
    study: StudyContacts
    view: StudyView
    language: Language
    zone: tzinfo | None
    link: str | None = None
    ecg: bytes | None = None


@dataclass(frozen=True, slots=True)
class NoticeText:
    """A notice as it is read."""

    title: str
    body: str
    sms: str
    """For a service with no title, which may cut the text at 160 characters."""
    loudness: Loudness
    answers: str | None
    """The id of the alarm that its button acknowledges."""


def write(outgoing: OutgoingNotice, now: datetime) -> NoticeText:
    """While an emergency goes on, the newest notice on the phone reads as that emergency."""
    notice, language = outgoing.notice, outgoing.language
    title, first, rest = _title(outgoing, now), _actions(outgoing), _facts(outgoing, now)
    if (emergency := _emergency_behind(outgoing)) is not None:
        aside = [say("notice.also", language, title=title), *rest]
        outgoing = replace(outgoing, notice=notice_of(_Kind.ALARM, emergency))
        # Its age is no news: it was told when it came.
        began = outgoing.notice.time
        title, first, rest = _title(outgoing, began), _actions(outgoing), _facts(outgoing, began)
        if notice.is_attachment:
            title += f" ({say(f'notice.attached.{notice.about}', language)})"
        rest += [] if notice.about is _Kind.PICTURE else aside
    link = [outgoing.link] if outgoing.link else []
    short = _short_call(outgoing, now)
    if short:
        sms = [short, *link, _words(outgoing)["what"], *first[1:], *rest]
    else:
        sms = [*first[:1], title, *link, *first[1:], *rest]
    return NoticeText(
        one_line(title),
        _lines([*first, *rest, *link]),
        _lines(sms),
        _loudness(outgoing.notice),
        _answers(outgoing, now),
    )


def _emergency_behind(outgoing: OutgoingNotice) -> AlarmPayload | None:
    """The emergency that this lesser notice would hide from someone who has been told of it."""
    notice, view = outgoing.notice, outgoing.view
    if notice.is_urgent or notice.about is _Kind.ACKNOWLEDGED:
        return None
    found = list(view.waiting) if outgoing.reader in view.called else []
    if notice.is_attachment:
        found += [a for a in view.active if a.id == notice.event_id and is_emergency(a)]
    elif notice.about is not _Kind.FINISHED:
        found = [alarm for alarm in found if not alarm.is_over and alarm.id != notice.event_id]
    return gravest(found) if found else None


def _event(notice: Notice) -> AlarmPayload | None:
    return from_symptom(notice.symptom) if notice.symptom else notice.alarm


def _words(outgoing: OutgoingNotice) -> dict[str, str]:
    notice, language, patient = outgoing.notice, outgoing.language, outgoing.study.patient
    event = _event(notice)
    who = "notice.named" if patient else "notice.unit"
    return {
        "who": say(who, language, patient=patient, unit=notice.unit),
        "what": advice.event_name(event, language) if event else "",
        "when": advice.when(notice.time.astimezone(outgoing.zone), language),
        "unit": notice.unit,
        "study": notice.study,
        "detail": notice.detail or say("notice.someone", language),
    }


def _marks(notice: Notice, language: Language, now: datetime) -> list[str]:
    urgent, old = ["urgent"] * notice.is_urgent, ["old"] * _is_old(notice, now)
    return [
        say(f"notice.mark.{m}", language) for m in (["test"] if notice.is_test else urgent + old)
    ]


def _is_old(notice: Notice, now: datetime) -> bool:
    first = notice.about in (_Kind.ALARM, _Kind.SYMPTOM)
    return first and (now - notice.time).total_seconds() > OLD_S


def _title(outgoing: OutgoingNotice, now: datetime) -> str:
    notice, language = outgoing.notice, outgoing.language
    title = say(f"notice.title.{notice.about}", language, **_words(outgoing))
    return ", ".join([*_marks(notice, language, now), title])


def _short_call(outgoing: OutgoingNotice, now: datetime) -> str | None:
    """What to do in an emergency, in so few words that the link fits in the same SMS."""
    notice, study, language = outgoing.notice, outgoing.study, outgoing.language
    if not notice.is_urgent:
        return None
    return say(
        f"notice.sms.{'symptom' if notice.symptom else 'alarm'}",
        language,
        marks=", ".join(_marks(notice, language, now)),
        who=study.patient or say("notice.sms.patient", language, unit=notice.unit),
        phone=f", {study.phone}" if study.phone else "",
    )


def _actions(outgoing: OutgoingNotice) -> list[str]:
    notice, study, language = outgoing.notice, outgoing.study, outgoing.language
    if notice.is_test:
        return [say("notice.answer_test", language)] if outgoing.link else []
    if notice.is_call and (event := _event(notice)):
        return advice.steps(event, study, language)
    if notice.about is _Kind.ENDED:
        return advice.check_on_patient(study, language)
    if notice.about in (_Kind.SILENT, _Kind.RESTARTING):
        return [advice.check_unit(study, language)]
    if notice.about is _Kind.OUTING_OVERRUN:
        return [advice.ask_whereabouts(study, language)]
    return []


def _facts(outgoing: OutgoingNotice, now: datetime) -> list[str]:
    notice, language = outgoing.notice, outgoing.language
    lines = [say(f"notice.opening.{notice.about}", language, **_words(outgoing))]
    if _is_old(notice, now):
        age = advice.duration((now - notice.time).total_seconds())
        lines.append(say("notice.old", language, age=age))
    if notice.is_call and (event := _event(notice)):
        lines.append(advice.meaning(event, language))
    if notice.about is _Kind.REMINDER and (said := outgoing.view.patient_ok()):
        lines.append(advice.patient_ok(said.astimezone(outgoing.zone), language))
    lines += _particulars(notice, language)
    return [*lines, "" if notice.clock_certain else say("notice.no_clock", language)]


def _particulars(notice: Notice, language: Language) -> list[str]:
    match notice.about:
        case _Kind.SILENT if notice.detail in (*Shutdown, "twin"):
            return [say(f"notice.cause.{notice.detail}", language)]
        case _Kind.NO_CONTACTS | _Kind.UNMATCHED if notice.detail:
            return [say(f"notice.perhaps.{notice.about}", language, studies=notice.detail)]
        case _Kind.RECOVERED if notice.alarm and not notice.alarm.is_technical:
            return _recovery(notice.alarm, language)
        case _Kind.FINISHED if notice.listed:
            return [say("notice.cut_short", language, alarms=_names(notice.listed, language))]
        case _Kind.DIGEST:
            return _digest(notice, language)
    return []


def _recovery(alarm: AlarmPayload, language: Language) -> list[str]:
    known = as_alarm(alarm)
    if known and known.restarted and known.count > 1:
        return [say("notice.pauses_may_return", language)]
    still_see = [say("notice.still_see", language)] * is_emergency(alarm)
    return [say("notice.rhythm_back", language), *still_see]


def _digest(notice: Notice, language: Language) -> list[str]:
    if (day := notice.period) is None:
        return []
    lines = [say("digest.readable", language, time=advice.duration(day.readable_s))]
    if day.mean_bpm and day.min_bpm and day.max_bpm:
        rates = {"mean": day.mean_bpm, "low": day.min_bpm, "high": day.max_bpm}
        lines.append(say("digest.rate", language, **rates))
    if day.early_beats:
        lines.append(say_count("digest.early_beats", language, day.early_beats))
    if day.af_flutter_s:
        lines.append(say("digest.af", language, time=advice.duration(day.af_flutter_s)))
    if day.longest_pause_s:
        lines.append(say("digest.pause", language, seconds=day.longest_pause_s))
    alarms = tuple(event for event in notice.listed if not is_symptom(event))
    diary = tuple(filter(is_symptom, notice.listed))
    none = say("digest.none", language)
    lines.append(say("digest.alarms", language, names=_names(alarms, language) or none))
    lines.append(say("digest.diary", language, names=_names(diary, language) or none))
    return [*lines, say("digest.caution", language)]


def _names(alarms: tuple[AlarmPayload, ...], language: Language) -> str:
    counts = Counter(advice.event_name(alarm, language) for alarm in alarms)
    return ", ".join(name if n == 1 else f"{name} ({n})" for name, n in counts.items())


def _loudness(notice: Notice) -> Loudness:
    """A test is as loud as what it stands for, to prove that the phone would wake its owner."""
    alarm = notice.alarm if notice.is_call else None
    if notice.is_urgent or notice.is_test or (alarm and shows_no_heartbeat(alarm)):
        return Loudness.WAKING
    if notice.about in _ROUTINE or (alarm and alarm.priority is Priority.LOW):
        return Loudness.QUIET
    return Loudness.LOUD if notice.about in _UNWATCHED else Loudness.USUAL


def _answers(outgoing: OutgoingNotice, now: datetime) -> str | None:
    notice, view = outgoing.notice, outgoing.view
    if notice.is_urgent:
        return view.waiting[-1].id if view.waiting else None
    unanswered = {alarm.id for alarm in view.unanswered(outgoing.reader, now)}
    return notice.event_id if notice.is_call and notice.event_id in unanswered else None


def _lines(lines: list[str]) -> str:
    return "\n".join(one_line(line) for line in lines if line)
