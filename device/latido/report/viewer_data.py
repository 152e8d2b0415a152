"""What the viewer's scripts are told of a Holter, but for its trace.

Times are counted from the start of the whole study, as those of a review are.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from latido.analysis.families.grouping import PARTS, find_families
from latido.analysis.families.waveforms import OFFSETS_S, cut_waveforms
from latido.analysis.measure.rates import NO_RATE, PAUSES
from latido.analysis.summary import rate_trend
from latido.domain.beat import Beat, Label
from latido.domain.beat_columns import MARKS, BeatColumns
from latido.domain.conditions import AV_BLOCKS, EPISODES_GRAVEST_FIRST, EpisodeKind, Group
from latido.domain.episode import Detail, Episode, Unreadable
from latido.domain.holter import Holter
from latido.report import chunks
from latido.report import review as review_file
from latido.report.changes import gathered, note_line
from latido.report.clock import Clock
from latido.report.correction import verdicts
from latido.report.correction.beats import NEAREST_BEAT_S
from latido.report.correction.state import INSERTED, REJECTED, SAME_BEAT_S, ReviewState, code
from latido.report.corrections import all_notes, blocked_p_waves
from latido.report.figures import HolterFigures
from latido.report.narrative import narrate
from latido.report.review import SCHEMA, Review
from latido.report.trace import Trace
from latido.report.wording import Wording
from latido.words import catalogue

Data = dict[str, object]

_TREND_POINTS = 1500
_SHORTEST_STEP_S = 4.0
_LANDMARKS = 16
_BEATS_A_PART = 10
_PAUSE_CAUSES = (Detail.SINUS, Detail.AV_BLOCK, Detail.CONVERSION, Detail.AF)
_DETAILS = {
    EpisodeKind.AV_BLOCK_2: (
        *(Detail.WENCKEBACH, Detail.MOBITZ_2),
        *(Detail.TWO_TO_ONE, Detail.HIGH_GRADE),
    ),
    EpisodeKind.PAUSE: _PAUSE_CAUSES,
    EpisodeKind.ASYSTOLE: _PAUSE_CAUSES,
}
"""Those that a reader can choose."""
_SHARED_WORDS = ("viewer.", "review.beat", "review.change.", "holter.", "number.")


class ViewerData:
    """Of a Holter as it was analysed, which may be a part of the study that a review is of."""

    def __init__(self, holter: Holter, language: str) -> None:
        self._beats = BeatColumns.of(holter.beats)
        self.holter = replace(holter, beats=self._beats)
        self.trace = Trace.of(self.holter)
        self.clock = Clock.of(holter, language)
        self.words = Wording(language)
        self._rows: dict[tuple[Episode, float], tuple[object, ...]] = {}

    def new_review(self) -> Review:
        """One with nothing in it yet."""
        landmarks = self._beats.times[:: len(self._beats) // _LANDMARKS + 1].tolist()
        name = self.holter.name.encode(errors="replace").decode()
        span = self._at(0), self._at(self.holter.duration_s)
        return Review(SCHEMA, name, tuple(map(self._at, landmarks)), (span,), draft=True)

    def study(self) -> Data:
        """All that no correction changes."""
        holter, clock, words, at = self.holter, self.clock, self.words, self._at
        opening = opening_time(holter)
        return {
            "start": at(0),
            "end": at(holter.duration_s),
            "opening": None if opening is None else at(opening),
            "dated": holter.started is not None,
            "clock": [
                {"from": at(t), "offset": clock.reading_s(t) - at(t), "zone": _zone_name(clock, t)}
                for t in [0.0, *clock.changes()]
            ],
            "trace": {
                "rate": self.trace.rate_hz,
                "calibrated": self.trace.calibrated,
                "chunks": chunks.chunk_count(self.trace),
                "chunkPoints": chunks.chunk_points(self.trace),
                "mvPerStep": chunks.MV_PER_STEP,
                "missing": chunks.MISSING,
            },
            "marks": chunks.MARKS,
            "times": chunks.pack_times(holter.origin_s + self._beats.times, at(0)),
            "labels": chunks.pack_bytes(ReviewState.of(holter).codes.tobytes()),
            "episodes": self._episodes(holter.episodes, holter.origin_s),
            "blocked": [at(t) for t in holter.blocked_p_waves],
            "alarms": [
                (at(alarm.onset), at(alarm.raised), words.alarm_name(alarm), alarm.priority)
                for alarm in holter.alarms
            ],
            "symptoms": [(at(entry.t), words.symptom_line(entry)) for entry in holter.symptoms],
            "moving": [(at(start), at(end)) for start, end in self._beats.moving_spans()],
            "sensesMotion": bool((self._beats.moving | self._beats.resting).any()),
            "trend": self._trend(self._beats, holter.episodes, 0.0),
            "blank": msgspec.to_builtins(self.new_review()),
            **_vocabulary(words),
        }

    def settled(self, state: ReviewState) -> Data:
        """The beats and episodes of this span as a review of the whole study has left them."""
        start, end = self.holter.origin_s, self.holter.origin_s + self.holter.duration_s
        whole = state.original
        inside = (state.times >= start) & (state.times < end)
        inserted = inside & (state.rows == INSERTED)
        episodes = [
            e if start <= e.start and e.end <= end else _cut(e, start, end)
            for e in state.episodes
            if e.start < end and e.end > start
        ]
        present = state.times[inside & (state.codes != REJECTED)]
        clock = Clock.of(whole, self.words.language)
        return {
            "labels": chunks.pack_bytes(state.codes[self._own_rows(state)].tobytes()),
            "inserted": np.c_[state.times[inserted], state.codes[inserted]].tolist(),
            "episodes": self._episodes(episodes, 0.0),
            "blocked": [round(t, 3) for t in blocked_p_waves(state) if start <= t < end],
            "trend": self._trend(_beats_at(present), episodes, start),
            "notes": [
                (note.t, note_line(note, self.words, clock)) for note in gathered(all_notes(state))
            ],
        }

    def families(self) -> Data:
        """Each beat's part of a family, and a few waveforms of each part to draw its card."""
        found = find_families(self.holter)
        parts = (found.numbers * PARTS + found.parts).astype(np.uint8)
        order = np.argsort(parts, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)
        drawn = np.sort(np.concatenate([g[:: len(g) // _BEATS_A_PART + 1] for g in groups]))
        waveforms = cut_waveforms(self.holter.signal, self._beats.times[drawn]) * self.trace.scale
        return {
            "grouping": f"{zlib.crc32(parts.tobytes()):08x}",
            "partsEach": PARTS,
            "parts": chunks.pack_bytes(parts.tobytes()),
            "drawn": parts[drawn].tolist(),
            "waveforms": chunks.pack_points(waveforms.ravel()),
            "waveformPoints": len(OFFSETS_S),
        }

    def draft(self, corrected: Holter, dropped: Sequence[str]) -> Data:
        """What page one would say of this span: its summary, main figures and findings."""
        words = self.words
        figures = HolterFigures.of(corrected, words.language)
        kept = [finding for finding in figures.findings if finding.name not in dropped]
        return {
            "summary": "\n".join(s.text for s in narrate(replace(figures, findings=kept))),
            "figures": [(words.say(f"viewer.figure.{k}"), v) for k, v in _main_figures(figures)],
            "findings": [
                (f.name, f.title, f.reason, None if f.t is None else self._at(f.t))
                for f in figures.findings
            ],
        }

    def _at(self, t: float) -> float:
        return round(self.holter.origin_s + t, 3)

    def _own_rows(self, state: ReviewState) -> NDArray[np.intp]:
        analysed = np.flatnonzero(state.rows != INSERTED)
        first_s = self.holter.origin_s + self._beats.times[:1].sum() - 1e-6
        first = np.searchsorted(state.times[analysed], first_s)
        return analysed[first : first + len(self._beats)]

    def _episodes(self, episodes: Sequence[Episode], origin_s: float) -> list[tuple[object, ...]]:
        """Their rows are kept, since an edit leaves nearly all of a week's as they were."""
        rows = []
        for episode in episodes:
            if (row := self._rows.get((episode, origin_s))) is None:
                row = self._rows[episode, origin_s] = (
                    episode.kind,
                    round(origin_s + episode.start, 3),
                    round(origin_s + episode.end, 3),
                    self.words.episode_detail(episode),
                    episode.detail,
                    episode.reason is Unreadable.GAP,
                )
            rows.append(row)
        return rows

    def _trend(self, beats: Sequence[Beat], episodes: Sequence[Episode], start: float) -> Data:
        step_s = max(_SHORTEST_STEP_S, self.holter.duration_s / _TREND_POINTS)
        bpm = rate_trend(beats, episodes, start, start + self.holter.duration_s, step_s)
        return {"step": step_s, "bpm": [None if math.isnan(b) else round(b) for b in bpm.tolist()]}


def opening_time(holter: Holter) -> float | None:
    """Where to look first: the newest of the gravest alarms, else the newest symptom."""
    if alarms := [alarm for alarm in holter.alarms if not alarm.kind.technical]:
        return max(alarms, key=lambda alarm: (alarm.priority.rank, alarm.raised)).onset
    return holter.symptoms[-1].t if holter.symptoms else None


def _beats_at(times: NDArray[np.float64]) -> BeatColumns:
    """Beats with nothing but their times, which is all that a rate needs and costs no copying."""
    labels, no = (np.broadcast_to(value, len(times)) for value in (Label.NORMAL.value, False))
    marks_ms = np.broadcast_to(np.float32("nan"), (len(times), len(MARKS)))
    return BeatColumns(times, labels, no, no, no, marks_ms)


def _cut(episode: Episode, start: float, end: float) -> Episode:
    return replace(episode, start=max(episode.start, start), end=min(episode.end, end))


def _zone_name(clock: Clock, t: float) -> str:
    moment = clock.moment(t)
    return (moment.tzname() or "") if moment else ""


def _main_figures(figures: HolterFigures) -> Iterator[tuple[str, str]]:
    words, summary = figures.words, figures.summary
    yield "readable", words.length(summary.readable_s)
    if rate := summary.heart_rate:
        rates = " / ".join(map(words.number, (rate.min_bpm, rate.mean_bpm, rate.max_bpm)))
        yield "rate", f"{rates} {words.say('holter.bpm')}"
    yield "pvc", figures.beat_share(Label.VENTRICULAR)
    yield "af", figures.burden(EpisodeKind.AF)
    if summary.longest_pause_s:
        yield "pause", words.length(summary.longest_pause_s)
    if summary.hrv and summary.hrv.sdnn_ms is not None:
        yield "sdnn", f"{words.number(summary.hrv.sdnn_ms)} ms"


def _vocabulary(words: Wording) -> Data:
    """The words, the table of conditions and the limits, so that the scripts hold no copy."""
    kinds = (None, *EPISODES_GRAVEST_FIRST)
    phrases = {**catalogue("en"), **catalogue(words.language)}
    return {
        "words": {key: text for key, text in phrases.items() if key.startswith(_SHARED_WORDS)},
        "kinds": {kind: _kind(kind, words) for kind in EPISODES_GRAVEST_FIRST},
        "relabelling": {
            f"{old or ''}>{new or ''}": _relabelling(old, new) for old in kinds for new in kinds
        },
        "limits": {
            "schema": SCHEMA,
            "bytes": review_file.MAX_BYTES,
            "steps": review_file.MAX_STEPS,
            "strips": review_file.MAX_STRIPS,
            "letters": review_file.MAX_LETTERS,
            "sameBeat": SAME_BEAT_S,
            "nearestBeat": NEAREST_BEAT_S,
        },
    }


def _kind(kind: EpisodeKind, words: Wording) -> Data:
    def name(detail: Detail) -> str:
        return words.episode_name(Episode(kind, 0, 0, detail=detail))

    either = (Detail.VT_OR_VF,) if kind in (EpisodeKind.VT, EpisodeKind.VF) else ()
    return {
        "name": words.kind_name(kind),
        "details": {detail: name(detail) for detail in (*_DETAILS.get(kind, ()), *either)},
        "choices": _DETAILS.get(kind, ()),
        "tone": "lethal" if kind.lethal else kind.condition.group.name.lower(),
        "minor": kind.condition.group is Group.RATE,
        "blind": kind in NO_RATE,
        "pause": kind in PAUSES,
        "beatless": kind in verdicts.BEATLESS,
        "displaces": [other for other in EpisodeKind if verdicts.displaces(kind, other)],
        "block": kind in AV_BLOCKS,
        "run": kind in verdicts.RUNS,
        "madeOf": verdicts.MADE_OF.get(kind),
        "beats": verdicts.EXACT_BEATS.get(kind),
    }


def _relabelling(old: EpisodeKind | None, new: EpisodeKind | None) -> str:
    """The letter that each of N, S, V, P and Q becomes, then "-" if the end beats are spared."""
    changes = {} if old is new else verdicts.relabelling(old, new)
    letters = bytes(code(changes.get(label, label)) for label in Label).decode()
    return letters + "-" * verdicts.spares_ends(old, new)
