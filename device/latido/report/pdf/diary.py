"""The diary beside the rhythm at each entry, and the log of alarms."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import Spacer

from latido.analysis.summary import summarise_holter
from latido.domain.alarm import Alarm, Ending, Priority
from latido.domain.beat import Label
from latido.domain.excerpt import between
from latido.domain.holter import Holter
from latido.domain.patient import AFTER_SYMPTOM_S, BEFORE_SYMPTOM_S, Symptom
from latido.report.figures import at_symptom
from latido.report.pdf import style
from latido.report.pdf.contents import Contents
from latido.report.pdf.strips import strip_block
from latido.report.wording import mid_sentence
from latido.words.text import sentence_case

MOST_LINES = 300

PRIORITY_COLOURS = {
    Priority.HIGH: style.DANGER,
    Priority.MEDIUM: style.INK,
    Priority.LOW: style.MUTED,
}


def diary_pages(contents: Contents) -> Iterator[Any]:
    """The section, if the wearer noted anything."""
    symptoms, words = contents.holter.symptoms, contents.words
    if not symptoms:
        return
    lead = words.say("pdf.diary.lead", before=BEFORE_SYMPTOM_S, after=AFTER_SYMPTOM_S)
    if len(symptoms) > MOST_LINES:
        lead += " " + words.say("pdf.diary.first", most=MOST_LINES, all=words.number(len(symptoms)))
    yield from style.section(words.say("pdf.diary.title"), lead)
    rows = [_entry(contents, symptom) for symptom in symptoms[:MOST_LINES]]
    head = [
        words.say(f"pdf.diary.{name}") for name in ("time", "entry", "rhythm", "rate", "activity")
    ]
    yield style.table([[*head, ""], *rows], [33, 50, 48, 21, 19, 14])
    yield Spacer(0, 4 * mm)
    for number, strip in enumerate(contents.strips, 1):
        if strip.in_diary:
            yield strip_block(contents, number)


def _entry(contents: Contents, symptom: Symptom) -> list[Any]:
    holter, words = contents.holter, contents.words
    start = max(symptom.t - BEFORE_SYMPTOM_S, 0.0)
    end = min(symptom.t + AFTER_SYMPTOM_S, holter.duration_s)
    summary = summarise_holter(holter, start, end)
    found = [
        mid_sentence(g.name) for g in contents.figures.groups if at_symptom(symptom, g.episodes)
    ]
    if summary.readable_s <= 0.9 * (end - start):
        found.append(words.say("pdf.diary.partly" if summary.readable_s else "episode.unreadable"))
    for label in (Label.VENTRICULAR, Label.SUPRAVENTRICULAR, Label.PACED):
        if summary.beats[label]:
            found.append(words.say_count("pdf.diary.beats", summary.beats[label], label=label))
    rate = summary.heart_rate
    activity = Counter(b.activity for b in between(holter.beats, start, end) if b.activity)
    return [
        style.text(contents.clock.stamp(symptom.t)),
        style.text(words.symptom_line(symptom), bold=symptom.kind.urgent),
        style.text(sentence_case(", ".join(found)) or words.say("pdf.diary.nothing")),
        f"{rate.mean_bpm:.0f} ({rate.min_bpm:.0f}–{rate.max_bpm:.0f})" if rate else style.NONE,
        words.say(f"pdf.rates.{activity.most_common(1)[0][0]}") if activity else style.NONE,
        style.rich(contents.see(symptom)),
    ]


def overruled(contents: Contents, alarm: Alarm) -> bool:
    """Whether the review did away with the episode that an alarm was raised for."""
    if contents.reviewed is None or alarm.kind.technical:
        return False
    kinds = alarm.kind.episodes
    onset, raised = (contents.holter.origin_s + t for t in (alarm.onset, alarm.raised))

    def backs(holter: Holter) -> bool:
        return any(e.start <= raised and e.end > onset and e.kind in kinds for e in holter.episodes)

    return backs(contents.reviewed.original) and not backs(contents.reviewed.corrected)


def alarm_pages(contents: Contents) -> Iterator[Any]:
    """The section, if any alarm was raised."""
    alarms, words = contents.holter.alarms, contents.words
    if not alarms:
        return
    lead = words.say("pdf.alarms.of_unit" if contents.holter.unit else "pdf.alarms.of_file")
    if len(alarms) > MOST_LINES:
        lead += " " + words.say("pdf.alarms.first", most=MOST_LINES, all=words.number(len(alarms)))
    urgent = sorted(alarms, key=lambda alarm: -alarm.priority.rank)[:MOST_LINES]
    rows = [_logged(contents, alarm) for alarm in sorted(urgent, key=lambda alarm: alarm.onset)]
    yield from style.section(words.say("pdf.alarms.title"), lead, room_mm=35)
    names = ("onset", "alarm", "priority", "delay", "outcome")
    head = [words.say(f"pdf.alarms.{name}") for name in names]
    yield style.table([[*head, ""], *rows], [36, 51, 15, 20, 49, 14], size=7)


def _logged(contents: Contents, alarm: Alarm) -> list[Any]:
    words = contents.words
    name = words.alarm_name(alarm) + (f" (×{alarm.count})" if alarm.count > 1 else "")
    outcome = [words.say("pdf.outcome.active")]
    if alarm.ended is not None:
        length = words.length(alarm.ended - alarm.onset)
        outcome = [words.say(f"pdf.outcome.{alarm.ending or Ending.RECOVERED}", length=length)]
    if alarm.acknowledged is not None:
        key = "pdf.outcome.seen_by" if alarm.acknowledged_by else "pdf.outcome.seen"
        time = contents.clock.time(alarm.acknowledged)
        outcome.append(words.say(key, time=time, name=alarm.acknowledged_by))
    if overruled(contents, alarm):
        outcome.append(words.say("pdf.outcome.overruled"))
    return [
        contents.clock.stamp(alarm.onset),
        style.text(name, 7, PRIORITY_COLOURS[alarm.priority], bold=alarm.priority is Priority.HIGH),
        words.say(f"pdf.priority.{alarm.priority}"),
        words.length(alarm.raised - alarm.onset),
        style.text("; ".join(outcome), 7),
        style.rich(contents.see(alarm), 7),
    ]
