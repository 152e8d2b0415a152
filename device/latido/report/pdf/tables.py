"""The tables of page one: episodes, beats, rates, pauses and intervals."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple
from statistics import median
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import Spacer

from latido.analysis.measure.rates import PAUSES
from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind, Group
from latido.domain.measurement import Measurement
from latido.report.episode_groups import COUNTED_AS_BEATS, EpisodeGroup
from latido.report.figures import NIGHT_HOURS, RatePart
from latido.report.marks import INTERVAL_NAMES, moved_intervals
from latido.report.pdf import style
from latido.report.pdf.contents import Contents

_PAUSE_EDGES_S = (3, 6)
_INTERVALS = {
    "pr_ms": "PR",
    "qrs_ms": "QRS",
    "qt_ms": "QT",
    "qtc_fridericia_ms": "QTc Fridericia",
    "qtc_bazett_ms": "QTc Bazett",
}
_PADDING = 0.8
_FIGURES_RIGHT = ("ALIGN", (1, 0), (-1, -1), "RIGHT")


def episodes(contents: Contents) -> Iterator[Any]:
    """A row for each group of episodes."""
    groups = [group for group in contents.figures.groups if group.kind not in COUNTED_AS_BEATS]
    if groups:
        head = _heads(contents, "episodes", "title", "count", "total", "worst")
        right = ("ALIGN", (1, 0), (2, -1), "RIGHT"), ("LEFTPADDING", (3, 0), (3, -1), 10)
        yield Spacer(0, 2 * mm)
        rows = [head, *(_episode_row(contents, group) for group in groups)]
        yield style.titled_table(rows, [56, 13, 20, 96], *right, padding=_PADDING)


def _episode_row(contents: Contents, group: EpisodeGroup) -> list[Any]:
    words, lines = contents.words, []
    for episode in dict.fromkeys([group.longest, group.fastest or group.longest]):
        detail = (
            words.episode_detail(episode) if group.fastest else words.length(episode.duration_s)
        )
        if group.kind in PAUSES and episode.detail:
            detail += f", {words.say(f'detail.{episode.detail}')}"
        when = style.muted(contents.clock.stamp(episode.start))
        lines.append(f"{detail} · {when} · {contents.see(episode)}")
    if group.kind is EpisodeKind.AV_BLOCK_2 and (blocked := contents.figures.blocked_in(group)):
        lines[0] += f" · {words.say_count('pdf.episodes.blocked', blocked)}"
    colour = style.MUTED if group.kind.condition.group is Group.RATE else style.INK
    return [
        style.text(group.name, colour=style.DANGER if group.urgent else colour),
        words.number(len(group.episodes)),
        words.length(group.total_s),
        style.rich("<br/>".join(lines)),
    ]


def beats(contents: Contents) -> Iterator[Any]:
    """A row for each class of beat, then the shapes of the ventricular ones."""
    figures, summary, words = contents.figures, contents.summary, contents.words
    runs = {
        Label.VENTRICULAR: summary.ventricular,
        Label.SUPRAVENTRICULAR: summary.supraventricular,
    }
    names = ("title", "count", "share", "singles", "couplets", "triplets", "runs", "most")
    rows = [_heads(contents, "beats", *names)]
    for label in Label:
        if summary.beats[label] or label in runs:
            counts = map(words.number, astuple(runs[label])) if label in runs else [""] * 4
            run = figures.longest_runs.get(label)
            most = f"{words.number(len(run))} · {contents.see(label)}" if run else ""
            start = [words.label_name(label), words.number(summary.beats[label])]
            rows.append([*start, figures.beat_share(label), *counts, style.rich(most, right=True)])
    yield Spacer(0, 2 * mm)
    widths = [45, 18, 18, 18, 18, 18, 22, 28]
    yield style.titled_table(rows, widths, _FIGURES_RIGHT, padding=_PADDING)
    if shapes := [
        f"{words.share(round(shape.share_pct), 100)} ({contents.see(shape)})"
        for shape in figures.pvc_shapes
    ]:
        yield Spacer(0, 0.5 * mm)
        yield style.rich(f"{style.muted(words.say('pdf.beats.shapes'))} {' · '.join(shapes)}", 7)


def rates_and_pauses(contents: Contents) -> Iterator[Any]:
    """Side by side: the rate in each part of the time, and the pauses by their length."""
    parts, pauses = contents.figures.rate_parts, _pauses(contents)
    if not parts or contents.brief:
        yield from (Spacer(0, 2 * mm), pauses) if pauses else ()
        return
    names = _heads(contents, "rates", "title", "mean", "range", "ventricular")
    rows = zip(names, *(_rate_column(contents, part) for part in parts), strict=True)
    widths = [29, *[min(120 / len(parts), 26)] * len(parts)]
    filled = [list(row) for row in rows if any(row[1:])]
    table = style.titled_table(filled, widths, _FIGURES_RIGHT, padding=_PADDING)
    yield Spacer(0, 2 * mm)
    yield style.columns([table, "", pauses], [sum(widths), 4, 32])


def _rate_column(contents: Contents, part: RatePart) -> list[str]:
    words, rate, per_hour = contents.words, part.rate, part.ventricular_per_hour
    start, end = NIGHT_HOURS
    return [
        words.say(f"pdf.rates.{part.name}", start=f"{start:02}", end=f"{end:02}"),
        words.number(rate.mean_bpm),
        f"{rate.min_bpm:.0f}–{rate.max_bpm:.0f}",
        "" if per_hour is None else words.number(per_hour, 1 if 0 < per_hour < 10 else 0),
    ]


def _pauses(contents: Contents) -> Any:
    words, group = contents.words, contents.figures.pauses
    if group is None:
        return ""
    counts = Counter(bisect_right(_PAUSE_EDGES_S, round(e.duration_s, 1)) for e in group.episodes)
    short, long = _PAUSE_EDGES_S
    names = (f"< {short} s", f"{short}–{long} s", f"≥ {long} s")
    rows = [[name, words.number(counts[i])] for i, name in enumerate(names)]
    head = [words.say("pdf.rates.pauses"), ""]
    return style.titled_table([head, *rows], [18, 14], _FIGURES_RIGHT, padding=_PADDING)


def intervals(contents: Contents) -> Iterator[Any]:
    """The typical intervals, why any is missing, and those that the reader marked."""
    words, hrv = contents.words, contents.summary.hrv
    typical = contents.summary.intervals or Measurement(0.0)
    lengths_ms = {title: getattr(typical, name) for name, title in _INTERVALS.items()}
    # The few intervals that suffice for RMSSD in a strip say nothing of a longer recording.
    hrv = hrv if hrv and (hrv.sdnn_ms is not None or contents.brief) else None
    lengths_ms |= {"SDNN": hrv and hrv.sdnn_ms, "RMSSD": hrv and hrv.rmssd_ms}
    rows = [
        [words.say("pdf.intervals.title"), *lengths_ms],
        [
            words.say("pdf.intervals.median"),
            *(style.figure(words, ms, 0, "ms") for ms in lengths_ms.values()),
        ],
    ]
    yield Spacer(0, 2 * mm)
    yield style.titled_table(rows, [45, *[20] * 7], _FIGURES_RIGHT, padding=_PADDING)
    yield from style.reasons(words, _INTERVALS, typical.withheld)
    if typical.potassium_mmol_l is not None:
        parts = [style.figure(words, typical.potassium_mmol_l, 1, "mmol/L")]
        if typical.potassium_level:
            parts.append(words.say(f"pdf.potassium.{typical.potassium_level}"))
        parts += [words.say("pdf.potassium.outside")] * typical.potassium_extrapolated
        yield style.text(words.say("pdf.potassium.line", value=", ".join(parts)), 7)
    if marked := _marked_by_reader(contents):
        yield style.text(words.say("pdf.intervals.marked", intervals=", ".join(marked)), 7)


def _marked_by_reader(contents: Contents) -> list[str]:
    start, pairs = contents.holter.origin_s, contents.reviewed.beats if contents.reviewed else []
    moved = [
        moved_intervals(old.waves, new.waves)
        for old, new in pairs
        if new and 0 <= old.t - start < contents.holter.duration_s
    ]
    lengths = {
        title: [ms for m in moved if (ms := m.get(n))] for n, title in INTERVAL_NAMES.items()
    }
    return [f"{title} {median(each_ms):.0f} ms" for title, each_ms in lengths.items() if each_ms]


def _heads(contents: Contents, table: str, *names: str) -> list[Any]:
    return [contents.words.say(f"pdf.{table}.{name}") for name in names]
