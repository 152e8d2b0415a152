"""The section that sets a review beside the original analysis."""

from collections.abc import Iterator
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import Spacer

from latido.domain.beat import Label
from latido.domain.conditions import EPISODES_GRAVEST_FIRST, EpisodeKind
from latido.domain.summary import Summary
from latido.report.changes import change_lines
from latido.report.pdf import style
from latido.report.pdf.contents import Contents
from latido.report.pdf.diary import MOST_LINES
from latido.report.wording import Wording


def review_pages(contents: Contents) -> Iterator[Any]:
    """The section, if the reader corrected anything in this span."""
    reviewed, words, start = contents.reviewed, contents.words, contents.holter.origin_s
    end = start + contents.holter.duration_s
    lines = change_lines(reviewed, words.language) if reviewed else []
    changes = sorted(change for change in lines if start <= change[0] < end)
    if contents.uncorrected is None or not changes:
        return
    lead = words.say_count("pdf.audit.lead", len(changes))
    if len(changes) > MOST_LINES:
        lead += " " + words.say("pdf.audit.first", most=MOST_LINES)
    yield from style.section(words.say("pdf.audit.title"), lead, room_mm=45)
    before = _figures(contents.uncorrected, words)
    after = _figures(contents.summary, words)
    head = [words.say("pdf.audit.automatic"), words.say("pdf.audit.after")]
    if differing := [
        [name, was, after[name]] for name, was in before.items() if was != after[name]
    ]:
        yield style.table([[words.say("pdf.audit.figure"), *head], *differing], [55, 65, 65])
        yield Spacer(0, 3 * mm)
    rows = [
        [contents.clock.stamp(t - start), *map(style.text, sides)]
        for t, *sides in changes[:MOST_LINES]
    ]
    yield style.table([[words.say("pdf.diary.time"), *head], *rows], [55, 65, 65])


def _figures(summary: Summary, words: Wording) -> dict[str, str]:
    rate, hrv, runs = summary.heart_rate, summary.hrv, summary.ventricular
    counts = summary.episodes | {
        EpisodeKind.COUPLET: runs.couplets,
        EpisodeKind.TRIPLET: runs.triplets,
    }
    figures = {words.say(f"pdf.label_beats.{k}"): words.number(summary.beats[k]) for k in Label}
    figures |= {words.kind_name(k): words.number(counts.get(k, 0)) for k in EPISODES_GRAVEST_FIRST}
    others = {
        "min_rate": words.bpm(rate.min_bpm) if rate else style.NONE,
        "mean_rate": words.bpm(rate.mean_bpm) if rate else style.NONE,
        "max_rate": words.bpm(rate.max_bpm) if rate else style.NONE,
        "af_flutter_burden": words.share(summary.af_flutter_burden_pct or 0.0, 100),
        "longest_pause": style.figure(words, summary.longest_pause_s, 1, "s"),
        "sdnn_ms": style.figure(words, hrv.sdnn_ms if hrv else None, 0, "ms"),
    }
    return figures | {words.say(f"figure.{name}"): value for name, value in others.items()}
