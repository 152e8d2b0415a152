"""Page one: what a cardiologist reads first. Every extreme on it names its strip."""

from collections.abc import Iterator
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import KeepInFrame, Spacer

from latido.analysis.measure.rates import AF_OR_FLUTTER
from latido.domain.alarm import Alarm, Priority
from latido.domain.beat import Label
from latido.report.narrative import Sentence
from latido.report.pdf import style, tables
from latido.report.pdf.contents import Contents
from latido.report.pdf.diary import PRIORITY_COLOURS, overruled
from latido.report.pdf.heading import closing, heading
from latido.report.pdf.long_text import SUMMARY, opening
from latido.report.pdf.strips import KEY_WIDTH_MM, key_strip
from latido.report.pdf.text import as_markup
from latido.report.pdf.trends import rate_chart, time_axis

_POOR_SHARE = 0.5


def first_page(contents: Contents) -> Any:
    """The page, shrunk a little where a busy study would not fit."""
    parts = [*heading(contents), *_warning(contents), Spacer(0, 2.6 * mm), _summary(contents)]
    if contents.summary.readable_s:
        parts += [Spacer(0, 2 * mm), _tiles(contents), *tables.episodes(contents)]
        parts += [*tables.beats(contents), *tables.rates_and_pauses(contents)]
        parts += tables.intervals(contents)
    lists = [list(_findings(contents)), "", list(_alarms(contents))]
    parts += [Spacer(0, 2.2 * mm), style.columns(lists, [117, 4, 64]), *closing(contents)]
    return KeepInFrame(0, 0, parts, mode="shrink", fakeWidth=False, hAlign="CENTER")


def _warning(contents: Contents) -> Iterator[Any]:
    if 0 < contents.summary.readable_s < _POOR_SHARE * contents.holter.duration_s:
        words = style.text(contents.words.say("pdf.poor"), 8, style.WARNING, bold=True)
        yield Spacer(0, 2.5 * mm)
        yield style.callout(words, style.WARNING, style.WARNING_WASH)


def _summary(contents: Contents) -> Any:
    """The sentences and, beside them, the key strip over the course of the rate."""
    written = opening(contents, SUMMARY)
    sentences = list(map(Sentence, written)) or contents.sentences
    text = [style.subheading(contents.words.say("pdf.summary"))]
    for sentence in sentences:
        colour = style.DANGER if sentence.urgent else style.INK
        text.append(style.text(sentence.text, 8, colour, bold=sentence.urgent, after_mm=0.9))
    if contents.brief or not contents.summary.readable_s:
        return style.columns([text], [style.WIDTH / mm])
    x = time_axis(contents.clock, most_ticks=7)
    title = contents.words.say("pdf.trend.rate")
    pictures = [*key_strip(contents), rate_chart(contents, title, x, 13, KEY_WIDTH_MM * mm)]
    return style.columns([text, "", pictures], [181 - KEY_WIDTH_MM, 4, KEY_WIDTH_MM])


def _tiles(contents: Contents) -> Any:
    figures, summary, words = contents.figures, contents.summary, contents.words

    def where(t: float, key: Any) -> str:
        return f"{contents.clock.stamp(t)} · {contents.see(key)}"

    tiles = dict.fromkeys(("mean", "minimum", "maximum"), (style.NONE, ""))
    if rate := summary.heart_rate:
        tiles["mean"] = (
            words.bpm(rate.mean_bpm),
            words.say_count("holter.beats", figures.beat_count),
        )
        tiles["minimum"] = words.bpm(rate.min_bpm), where(rate.min_t, "minimum")
        tiles["maximum"] = words.bpm(rate.max_bpm), where(rate.max_t, "maximum")
    tiles["pause"] = words.say("pdf.tile.none"), ""
    if figures.pauses:
        pause = figures.pauses.longest
        tiles["pause"] = words.length(pause.duration_s), where(pause.start, pause)
    counts = [summary.episodes.get(kind, 0) for kind in AF_OR_FLUTTER]
    tiles["af_flutter" if counts[1] else "af"] = (
        words.share(summary.af_flutter_burden_pct or 0.0, 100),
        words.say_count("holter.episodes", sum(counts)),
    )
    if figures.af_in_doubt and not any(counts):
        tiles["af"] = style.NONE, ""
    tiles["ventricular"] = (
        figures.beat_share(Label.VENTRICULAR) if figures.beat_count else style.NONE,
        words.say_count("holter.beats", summary.beats[Label.VENTRICULAR]),
    )
    cells = [
        [
            style.text(words.say(f"pdf.tile.{name}"), 6.8, style.MUTED),
            style.text(value, 12, bold=True),
            style.rich(note, 6.3, style.MUTED),
        ]
        for name, (value, note) in tiles.items()
    ]
    every = (0, 0), (-1, -1)
    look = (
        ("BACKGROUND", *every, style.WASH),
        ("GRID", *every, 2, "white"),
        ("LEFTPADDING", *every, 5),
    )
    return style.table([cells], [185 / len(cells)] * len(cells), *look, heads=0, padding=3.5)


def _findings(contents: Contents) -> Iterator[Any]:
    words, findings = contents.words, contents.figures.findings
    yield style.subheading(words.say("pdf.findings.title"))
    for finding in findings:
        line = f"<b>{as_markup(finding.title)}</b> · {as_markup(finding.reason)}"
        if finding.t is not None:
            line += f" · {contents.see(finding)}"
        yield style.rich(line, 7.2, after_mm=0.4)
    if not findings:
        measured = contents.summary.intervals and contents.summary.intervals.beats
        key = "pdf.findings.none" if measured else "pdf.findings.unmeasured"
        yield style.text(words.say(key), 7.2, style.MUTED)


def _alarms(contents: Contents) -> Iterator[Any]:
    words = contents.words
    groups: dict[tuple[Priority, str], list[Alarm]] = {}
    for alarm in sorted(contents.holter.alarms, key=lambda a: (a.kind.technical, -a.priority.rank)):
        priority = Priority.LOW if alarm.kind.technical else alarm.priority
        groups.setdefault((priority, words.alarm_name(alarm)), []).append(alarm)
    yield style.subheading(words.say("pdf.alarms.raised"))
    for (priority, name), alarms in groups.items():
        detail = words.say(f"pdf.priority.{'technical' if alarms[0].kind.technical else priority}")
        if dropped := sum(overruled(contents, alarm) for alarm in alarms):
            detail += ", " + words.say_count("pdf.alarms.overruled", dropped)
        line = f"{len(alarms)} × {as_markup(name)} {style.muted(f'({detail})')}"
        yield style.rich(line, 7.2, PRIORITY_COLOURS[priority])
    if not groups:
        yield style.text(words.say("pdf.alarms.none"), 7.2, style.MUTED)
