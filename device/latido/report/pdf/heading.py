"""The top and foot of page one: whose recording it is, how much could be read, and who read it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import HRFlowable, Spacer

from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Unreadable
from latido.report.changes import note_lines
from latido.report.clock import written_date
from latido.report.pdf import style
from latido.report.pdf.contents import Contents, Standing
from latido.report.pdf.long_text import CONCLUSION, opening
from latido.report.pdf.text import as_markup
from latido.words.text import sentence_case

_UNWORN = (Unreadable.GAP, Unreadable.LEAD_OFF)
_ORDER = ("referrer", "indication", "medication")


def heading(contents: Contents) -> Iterator[Any]:
    """The title, the patient, the order and the recording."""
    holter, clock, words = contents.holter, contents.clock, contents.words
    title = style.text(words.say("pdf.title"), 18, style.ACCENT, bold=True)
    middle = ("VALIGN", (0, 0), (-1, -1), "MIDDLE")
    yield style.columns([title, _badge(contents)], [89, 96], middle)
    yield HRFlowable(
        style.WIDTH, 1, hAlign="LEFT", color=style.ACCENT, spaceBefore=1.5 * mm, spaceAfter=2 * mm
    )
    patient = holter.patient
    who = [
        style.text(patient.name or words.say("pdf.unnamed"), 11, bold=bool(patient.name)),
        style.text(sentence_case(" · ".join(words.patient_details(holter)))),
    ]
    for name in _ORDER:
        if given := getattr(patient, name):
            label = style.muted(f"{words.say(f'pdf.order.{name}')}:")
            who.append(style.rich(f"{label} {as_markup(given)}"))
    source = words.say(
        "pdf.study" if holter.unit else "pdf.recording", name=holter.name, unit=holter.unit
    )
    who += [
        style.text(patient.notes or ""),
        style.text(
            " · ".join([source, *words.signal_details(holter.signal.info)]), 6.5, style.MUTED
        ),
    ]
    facts = {
        "start": clock.full(0),
        "end": clock.full(round(holter.duration_s)),
        **_times(contents),
    }
    rows = [
        [style.text(words.say(f"pdf.time.{name}"), colour=style.MUTED), style.text(value)]
        for name, value in facts.items()
    ]
    yield style.columns([who, "", style.table(rows, [20, 76], heads=0, padding=0.6)], [85, 4, 96])


def _badge(contents: Contents) -> Any:
    standing, words = contents.standing, contents.words
    tones = style.WARNING, style.WARNING_WASH
    if standing is Standing.REVIEWED:
        tones = style.CALM, style.CALM_WASH
    name, meaning = (words.say(f"pdf.{table}.{standing}") for table in ("standing", "meaning"))
    return style.callout(style.rich(f"<b>{name}</b>: {meaning}", 7.5, tones[0]), *tones, 96)


def _times(contents: Contents) -> dict[str, str]:
    holter, words, readable_s = contents.holter, contents.words, contents.summary.readable_s
    lost_s: dict[Unreadable, float] = defaultdict(float)
    for episode in holter.episodes:
        if episode.kind is EpisodeKind.UNREADABLE:
            lost_s[episode.reason or Unreadable.NOISE] += episode.duration_s
    worn_s = max(holter.duration_s - sum(lost_s.get(reason, 0) for reason in _UNWORN), readable_s)
    worn, whole, readable = map(words.length, (worn_s, holter.duration_s, readable_s))
    times = {
        "worn": words.say("pdf.time.of", part=worn, whole=whole),
        "readable": words.say(
            "pdf.time.share", part=readable, share=words.share(readable_s, worn_s)
        ),
    }
    most_first = sorted(lost_s.items(), key=lambda item: -item[1])
    if lost := [f"{words.say(f'unreadable.{r}')} {words.length(s)}" for r, s in most_first]:
        times["lost"] = ", ".join(lost)
    return times


def closing(contents: Contents) -> Iterator[Any]:
    """The cautions, and the reader's conclusion or the room for one."""
    clock, words, reviewed = contents.clock, contents.words, contents.reviewed
    notes = words.cautions(contents.holter, contents.trace)
    notes += [
        words.say("pdf.clock_change", before=clock.full(t - 1), after=clock.time(t))
        for t in clock.changes()
    ]
    notes += note_lines(reviewed, contents.holter, words.language) if reviewed else []
    if notes:
        yield style.subheading(words.say("pdf.notes"))
        yield from (style.text(note, 7) for note in notes)
    yield style.subheading(words.say("pdf.conclusion"))
    conclusion = opening(contents, CONCLUSION)
    yield style.text("\n".join(conclusion), 8) if conclusion else Spacer(0, 10 * mm)
    yield Spacer(0, 2 * mm)
    line = ("LINEABOVE", (2, 0), (2, 0), 0.4, style.MUTED)
    notice = style.text(words.notice, 6.5, style.MUTED)
    yield style.columns([notice, "", style.rich(_signature(contents), 7)], [85, 4, 96], line)


def _signature(contents: Contents) -> str:
    words = contents.words
    if contents.reviewed is None:
        return style.muted(words.say("pdf.signature.blank"))
    review = contents.reviewed.review
    reader = review.reviewer.strip() or words.say("pdf.signature.unnamed")
    signed = words.say(f"pdf.signature.{'final' if review.final else 'draft'}", name=reader)
    if review.saved:
        signed += f", {written_date(review.saved, words.language)}"
    if contents.standing in (Standing.REVIEWED, Standing.DRAFT):
        return as_markup(signed)
    spans = [
        words.say("pdf.signature.span", start=start, end=end)
        for span in review.spans[:5]
        for start, end in [[contents.clock.stamp(t - contents.holter.origin_s) for t in span]]
    ]
    return as_markup(signed) + style.muted(words.say("pdf.signature.only", spans="; ".join(spans)))
