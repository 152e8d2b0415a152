"""A Holter's episodes, alarms, symptoms and blocked P waves, as every export words them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from latido import __version__
from latido.domain.episode import Episode
from latido.domain.holter import Holter
from latido.recordings.notes import band_note
from latido.words.text import one_line

BLOCKED_P_WAVE = "blocked P wave"
_LONGEST_BYTES = 200
"""WFDB holds 255 bytes in a note, and EDF pays for the longest one in every data record."""


@dataclass(frozen=True, slots=True)
class Annotation:
    """Its text is one printable line that opens with a word of ours."""

    t: float
    duration_s: float
    text: str


def list_annotations(holter: Holter, remarks: Sequence[str] = ()) -> list[Annotation]:
    """All in order of time, within the signal. A long text goes on in further annotations.

    `remarks` concern the whole, and stand at its start.
    """
    last_s = (holter.signal.length - 1) / holter.signal.info.rate_hz
    annotations = []
    for start, end, text in (*((0.0, 0.0, remark) for remark in remarks), *_spans(holter)):
        t = min(max(start, 0.0), last_s)
        duration_s = max(0.0, min(end, holter.duration_s) - t)
        annotations += [Annotation(t, duration_s, piece) for piece in _pieces(one_line(text))]
    annotations += [Annotation(min(t, last_s), 0.0, BLOCKED_P_WAVE) for t in holter.blocked_p_waves]
    return sorted(annotations, key=lambda annotation: annotation.t)


def list_facts(holter: Holter) -> list[str]:
    """What is known of the study as a whole, as `name: value`."""
    patient, info = holter.patient, holter.signal.info
    facts = {
        "exported by": f"Latido {__version__} (not a certified medical device)",
        "study": holter.name,
        "unit": holter.unit,
        "started": holter.started and holter.started.isoformat(timespec="milliseconds"),
        "lead": info.lead,
        "sample rate": f"{info.rate_hz:.10g} Hz",
        "gain": info.mv_per_unit and f"{1 / info.mv_per_unit:.10g} counts per mV",
        "zero": f"{info.zero:.10g} counts",
        "analog band": band_note(info),
        "patient": patient.name,
        "patient id": patient.id,
        "born": patient.born,
        "sex": patient.sex,
        "pacemaker": patient.pacemaker and "yes",
    }
    return [one_line(f"{name}: {value}") for name, value in facts.items() if value]


def _spans(holter: Holter) -> Iterator[tuple[float, float, str]]:
    for episode in holter.episodes:
        yield episode.start, episode.end, _episode_text(episode)
    for alarm in holter.alarms:
        end = holter.duration_s if alarm.ended is None else alarm.ended
        yield alarm.raised, end, f"alarm {alarm.priority} {alarm.kind} {alarm.detail or ''}".strip()
    for symptom in holter.symptoms:
        words = f": {symptom.text}" if symptom.text else ""
        yield symptom.t, symptom.t, f"symptom {symptom.kind}{words}"
    for segment in holter.segments:
        if not segment.clock_certain:
            yield segment.start, segment.end, "clock uncertain"


def _episode_text(episode: Episode) -> str:
    rate = f"{episode.rate_bpm:.0f} bpm" if episode.rate_bpm else None
    return " ".join(filter(None, (episode.kind, episode.reason or rate, episode.detail)))


def _pieces(text: str) -> Iterator[str]:
    opening = ""
    while text:
        piece = text.encode()[:_LONGEST_BYTES].decode(errors="ignore")
        yield opening + piece
        opening, text = "continued: ", text[len(piece) :]
