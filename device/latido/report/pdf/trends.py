"""The charts against time: heart rate, episodes, ectopic beats and blocked P waves."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.analysis.intervals import covered_s
from latido.analysis.measure.rates import AF_OR_FLUTTER, EXTREMES_OVER_S, NO_RATE
from latido.analysis.summary import rate_trend
from latido.domain.beat import Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import AV_BLOCKS, EPISODES_GRAVEST_FIRST, EpisodeKind
from latido.domain.excerpt import between
from latido.report.clock import DAY_S, HOUR_S, Clock
from latido.report.pdf import style
from latido.report.pdf.chart import Axis, Chart
from latido.report.pdf.contents import Contents

_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)
_TICKS_H = (1, 2, 3, 6, 12, 24)
_RATE_POINTS = 400
_BINS_S = (10, 60, 600, HOUR_S)
_LETHAL = tuple(kind for kind in EpisodeKind if kind.lethal)
# The kinds behind each tint of the rate's chart, by the key of its name.
_WASHES = {
    "unreadable": ((EpisodeKind.UNREADABLE,), style.RULE),
    "af": (AF_OR_FLUTTER, style.ATRIAL_WASH),
    "block": (AV_BLOCKS, style.WARNING_TINT),
    "lethal": (_LETHAL, style.DANGER_TINT),
}


def time_axis(
    clock: Clock, start: float = 0.0, end: float | None = None, most_ticks: int = 12
) -> Axis:
    """Ticks on round clock times, with each midnight named for its day."""
    end = clock.duration_s if end is None else end
    steps = (*_TICKS_S, *(hours * HOUR_S for hours in _TICKS_H))
    fitting = (step for step in steps if (end - start) / step <= most_ticks)
    step = next(fitting, DAY_S * ceil((end - start) / DAY_S / most_ticks))
    fine = min(step, HOUR_S)
    ticks = []
    for t in np.arange(start + -clock.reading_s(start) % fine, end + 0.001, fine).tolist():
        reading = round(clock.reading_s(t))
        if reading % step == 0:
            words = clock.time(t + 0.001).split()[0]
            if clock.started and step >= 60:
                words = words[:-3] if reading % DAY_S else clock.day(t + 0.001)
                # A narrow chart has no room for the month.
                words = words if most_ticks >= 12 else " ".join(words.split()[:2])
            ticks.append((t, words))
    return Axis(start, end, ticks)


def rate_chart(
    contents: Contents, title: str, x: Axis, height_mm: float, width: float = style.WIDTH
) -> Chart:
    """The mean rate, inside the band of its 10-second extremes."""
    holter, span_s = contents.holter, x.high - x.low
    fine_s = min(EXTREMES_OVER_S, max(span_s / 30, 1.0))
    group = ceil(span_s / fine_s / _RATE_POINTS)
    fine = rate_trend(holter.beats, holter.episodes, x.low, x.high, fine_s)
    # A rate from a scrap of a step could lie outside the extremes that page one quotes.
    edges = x.low + fine_s * np.arange(len(fine) + 1)
    fine[covered_s(holter.episodes, NO_RATE, edges) > fine_s / 3] = np.nan
    groups = np.append(fine, np.full(-len(fine) % group, np.nan)).reshape(-1, group)
    starts = x.low + fine_s * group * np.arange(len(groups))
    lows, highs = np.fmin.reduce(groups, axis=1), np.fmax.reduce(groups, axis=1)
    means = np.ma.masked_invalid(groups).mean(axis=1).filled(np.nan)
    rate = contents.summary.heart_rate
    reach = [50, 100, *([rate.min_bpm, rate.max_bpm] if rate else []), *lows, *highs]
    words, found = contents.words, {episode.kind for episode in holter.episodes}
    washes = {name: wash for name, wash in _WASHES.items() if found.intersection(wash[0])}
    unit = words.say("pdf.trend.range" if group > 1 and width == style.WIDTH else "holter.bpm")
    y = Axis.around(words, reach, unit)
    chart = Chart(title, x, y, height_mm, width)
    for name, (kinds, wash) in washes.items():
        chart.legend(wash, words.say(f"pdf.wash.{name}"))
        spans = ((e.start, e.end, y.low, y.high) for e in holter.episodes if e.kind in kinds)
        chart.boxes(spans, wash, least=0.8 if kinds[0].condition.serious else 0)
    bands = np.column_stack([starts, starts + 1.1 * fine_s * group, lows, highs])
    chart.boxes(bands[~np.isnan(means)].tolist(), style.ACCENT_WASH)
    middles = starts + fine_s * group / 2
    chart.line(middles, means, style.ACCENT)
    alone = np.isnan(np.roll(means, 1)) & np.isnan(np.roll(means, -1))
    chart.dots(middles[alone], means[alone], style.ACCENT, 1.8)
    return chart


def trend_pages(contents: Contents) -> Iterator[Any]:
    """The section of trends. A strip too short to have any gets none."""
    x, words = time_axis(contents.clock), contents.words
    if contents.brief or not contents.summary.readable_s:
        return
    yield from style.section(words.say("pdf.trend.title"), room_mm=130)
    yield rate_chart(contents, words.say("pdf.trend.rate"), x, 34)
    yield from _lanes(contents, x)
    beats = BeatColumns.of(contents.holter.beats)
    for label in (Label.VENTRICULAR, Label.SUPRAVENTRICULAR):
        times, title = beats.times[beats.labels == label.value], f"pdf.label_beats.{label}"
        yield from _counts(contents, x, title, times, style.LABEL_COLOURS[label])
    blocked = np.array(contents.holter.blocked_p_waves, np.float64)
    yield from _counts(contents, x, "pdf.trend.blocked", blocked, style.WARNING)
    yield from _days(contents)


def _lanes(contents: Contents, x: Axis) -> Iterator[Chart]:
    holter, beats = contents.holter, BeatColumns.of(contents.holter.beats)
    lanes: list[tuple[str, Any, Sequence[Sequence[float]]]] = [
        (
            kind,
            style.GROUP_COLOURS[kind.condition.group],
            [(episode.start, episode.end) for episode in holter.episodes if episode.kind is kind],
        )
        for kind in EPISODES_GRAVEST_FIRST
    ]
    lanes += [
        ("alarm", style.DANGER, [(a.raised,) * 2 for a in holter.alarms if not a.kind.technical]),
        ("diary", style.CALM, [(symptom.t, symptom.t) for symptom in holter.symptoms]),
        ("moving", style.CALM, beats.moving_spans()),
    ]
    if lanes := [lane for lane in reversed(lanes) if lane[2]]:
        names = [contents.words.say(f"pdf.lane.{lane[0]}") for lane in lanes]
        y = Axis(-0.6, len(lanes) - 0.4, list(enumerate(names)))
        chart = Chart(contents.words.say("pdf.trend.lanes"), x, y, 3.4 * len(lanes))
        for i, (_, colour, spans) in enumerate(lanes):
            chart.boxes(((a, b, i - 0.33, i + 0.33) for a, b in spans), colour, least=0.7)
        yield chart


def _counts(
    contents: Contents, x: Axis, title_key: str, times: NDArray[np.float64], colour: Any
) -> Iterator[Chart]:
    if len(times):
        words, bin_s = contents.words, next((s for s in _BINS_S if x.high / s <= 100), HOUR_S)
        edges = np.arange(-(contents.clock.reading_s(0) % bin_s), x.high + bin_s, bin_s)
        counts = np.histogram(times, edges)[0]
        each = words.say("pdf.trend.each", length="10 s" if bin_s < 60 else words.length(bin_s))
        y = Axis.around(words, [0, 4, counts.max()], each, whole=True)
        chart = Chart(words.say(title_key), x, y, 17)
        bars = zip(edges + 0.08 * bin_s, edges + 0.92 * bin_s, 0 * counts, counts, strict=False)
        chart.boxes(bars, colour)
        yield chart


def day_edges(clock: Clock) -> list[float]:
    """The start, each midnight and the end."""
    midnights = [t for t in clock.hours() if round(clock.reading_s(t)) % DAY_S == 0]
    return [0.0, *midnights, clock.duration_s]


def day_name(contents: Contents, number: int, start: float) -> str:
    """Its date or, where the start is unknown, its number."""
    return contents.clock.day(start + 1) or contents.words.say("pdf.trend.day", number=number)


def _days(contents: Contents) -> Iterator[Any]:
    clock, words = contents.clock, contents.words
    if clock.duration_s < 1.5 * DAY_S:
        return
    yield from style.section(words.say("pdf.trend.by_day"), words.say("pdf.trend.midnight"))
    for number, (start, end) in enumerate(pairwise(day_edges(clock)), 1):
        if between(contents.holter.beats, start, end):
            first = end - DAY_S if start == 0 else start
            x = time_axis(clock, first, first + DAY_S if end == clock.duration_s else end)
            yield rate_chart(contents, day_name(contents, number, start), x, 17)
