"""The tables by day and by clock hour."""

from collections.abc import Iterator
from dataclasses import astuple
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from reportlab.lib.units import mm

from latido.analysis.intervals import covered_s
from latido.analysis.measure.rates import PAUSES
from latido.analysis.summary import summarise_holter
from latido.domain.beat import Label
from latido.domain.conditions import AV_BLOCKS
from latido.domain.excerpt import between
from latido.domain.summary import Summary
from latido.report.clock import DAY_S
from latido.report.pdf import style
from latido.report.pdf.contents import Contents
from latido.report.pdf.text import BOLD
from latido.report.pdf.trends import day_edges, day_name

_ECTOPIC = {"count": 11, "couplets": 8, "triplets": 8, "runs": 8}
# The keys of each group of columns and of its columns, with their shares of the width.
_COLUMNS = {
    "time": {"from": 17, "read": 9, "beats": 13},
    "rate": {"min": 8, "mean": 9, "max": 8},
    "ventricular": _ECTOPIC,
    "supraventricular": _ECTOPIC,
    "block": {"block_time": 10, "blocked": 9},
    "others": {"pauses": 11, "af": 9, "qtc": 9, "alarms": 11, "diary": 9},
}
_SIZE = 6.5
_ZERO = "·"


def hour_pages(contents: Contents) -> Iterator[Any]:
    """The section, for a span that is more than a strip."""
    holter, clock, words = contents.holter, contents.clock, contents.words
    if contents.brief or not contents.summary.readable_s:
        return
    key = words.say("pdf.hours.key")
    total = [words.say("pdf.hours.all"), *_cells(contents, contents.summary)]
    if holter.duration_s > 1.5 * DAY_S:
        rows = [
            [
                day_name(contents, number, span[0]),
                *_cells(contents, summarise_holter(holter, *span)),
            ]
            for number, span in enumerate(pairwise(day_edges(clock)), 1)
        ]
        yield from style.section(words.say("pdf.hours.by_day"), key)
        yield _table(contents, [*rows, total])
        key = ""
    yield from style.section(words.say("pdf.hours.by_hour"), key)
    yield _table(contents, [*_hour_rows(contents), total])


def _hour_rows(contents: Contents) -> Iterator[list[str]]:
    clock, words = contents.clock, contents.words
    edges = [0.0, *clock.hours(), clock.duration_s]
    hours = (summarise_holter(contents.holter, *span) for span in pairwise(edges))
    for day, of_day in groupby(hours, lambda hour: clock.day(hour.start + 0.001)):
        if day:
            yield [day]
        for silent, group in groupby(of_day, lambda hour: _is_silent(contents, hour)):
            same = list(group)
            for hour in same[:1] if silent else same:
                time, *zone = clock.time(hour.start + 0.001).split()
                name = " ".join([time[:-3], *zone])
                blank = words.say(
                    "pdf.hours.silent", length=words.length(same[-1].end - hour.start)
                )
                yield [name, *([blank] if silent else _cells(contents, hour))]


def _is_silent(contents: Contents, hour: Summary) -> bool:
    return not hour.readable_s and not between(contents.holter.symptoms, hour.start, hour.end)


def _has_block(contents: Contents) -> bool:
    return any(group.kind in AV_BLOCKS for group in contents.figures.groups)


def _cells(contents: Contents, span: Summary) -> list[str]:
    holter, words, rate = contents.holter, contents.words, span.heart_rate

    def count(number: float, unit: str = "") -> str:
        return words.number(number) + unit if number else _ZERO if span.readable_s else style.NONE

    def percent(share_pct: float) -> str:
        return "<1%" if 0 < share_pct < 1 else count(share_pct, "%")

    rates = (rate.min_bpm, rate.mean_bpm, rate.max_bpm) if rate else (None, None, None)
    edges, block = np.array([span.start, span.end]), []
    if _has_block(contents):
        block_s = min(covered_s(holter.episodes, AV_BLOCKS, edges).item(), span.readable_s)
        blocked = np.diff(np.searchsorted(holter.blocked_p_waves, edges)).item()
        block = [percent(block_s and 100 * block_s / span.readable_s), count(blocked)]
    alarms = sum(span.start <= a.raised < span.end and not a.kind.technical for a in holter.alarms)
    return [
        f"{100 * span.readable_s / (span.end - span.start):.0f}%",
        count(sum(span.beats.values())),
        *(style.figure(words, bpm) for bpm in rates),
        *map(count, (span.beats[Label.VENTRICULAR], *astuple(span.ventricular)[1:])),
        *map(count, (span.beats[Label.SUPRAVENTRICULAR], *astuple(span.supraventricular)[1:])),
        *block,
        count(sum(span.episodes.get(kind, 0) for kind in PAUSES)),
        percent(span.af_flutter_burden_pct or 0.0),
        style.figure(words, span.intervals.qtc_fridericia_ms if span.intervals else None),
        count(alarms),
        count(len(between(holter.symptoms, span.start, span.end))),
    ]


def _table(contents: Contents, rows: list[list[str]]) -> Any:
    groups: list[str] = []
    names: list[str] = []
    shares: list[float] = []
    rules: list[tuple[Any, ...]] = [
        ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
        ("ALIGN", (0, 0), (-1, 0), "CENTER"),
        ("RIGHTPADDING", (1, 1), (-1, -1), 2),
    ]
    for group, columns in _COLUMNS.items():
        if group == "block" and not _has_block(contents):
            continue
        first = len(names)
        title = "" if group in ("time", "others") else contents.words.say(f"pdf.hours.{group}")
        groups += [title, *[""] * (len(columns) - 1)]
        names += [contents.words.say(f"pdf.column.{name}") for name in columns]
        shares += columns.values()
        rules.append(("SPAN", (first, 0), (len(names) - 1, 0)))
        if first:
            rules.append(("LINEBEFORE", (first, 0), (first, -1), 0.3, style.RULE))
    for index, row in enumerate(rows, 2):
        whole = (0, index), (-1, index)
        if len(row) == 1 or row is rows[-1]:
            rules += [
                ("FONT", *whole, BOLD, _SIZE - 0.3, 1.3 * _SIZE),
                ("BACKGROUND", *whole, style.WASH),
            ]
        if len(row) < len(names):
            words = (len(row) - 1, index), (-1, index)
            rules += [("SPAN", *words), ("ALIGN", *words, "LEFT")]
        if len(row) == 1:
            rules.append(("NOSPLIT", (0, index), (-1, index + 1)))
    body = [row + [""] * (len(names) - len(row)) for row in rows]
    widths = [style.WIDTH / mm * share / sum(shares) for share in shares]
    return style.table([groups, names, *body], widths, *rules, heads=2, size=_SIZE, padding=0.9)
