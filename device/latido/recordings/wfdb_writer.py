"""Writes a Holter as a WFDB record: a header, samples in format 16, and annotations."""

import heapq
import re
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from latido.domain.beat import Label
from latido.domain.conditions import CONDITIONS, EpisodeKind
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.recordings.annotations import BLOCKED_P_WAVE, Annotation, list_facts
from latido.recordings.counts import Counts
from latido.recordings.private import private_file
from latido.recordings.wfdb_samples import MISSING_16
from latido.words.text import one_line

# The codes of the MIT annotation format, from the WFDB Applications Guide's annot(5).
_BEAT_CODES = {
    Label.NORMAL: 1,
    Label.VENTRICULAR: 5,
    Label.SUPRAVENTRICULAR: 9,
    Label.PACED: 12,
    Label.UNCLASSIFIED: 13,
}
_NOTE, _RHYTHM, _BLOCKED_P, _SKIP, _TEXT = 22, 28, 37, 59, 63
_TIME_BITS = 10
_RHYTHMS = {
    row.episode: row.wfdb
    for row in sorted(
        CONDITIONS, key=lambda r: (not r.lethal, r.episode is not EpisodeKind.UNREADABLE)
    )
    if row.episode and row.wfdb
}
"""A record has one rhythm at a time. The gravest, but noise hides all that are not lethal."""
_BLOCK_SAMPLES = 250_000


def write_wfdb(
    holter: Holter, annotations: Sequence[Annotation], path: Path, progress: Callable[[float], None]
) -> None:
    """Write NAME.dat and NAME.atr beside the header at `path`. The header appears last."""
    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem) or path.suffix != ".hea":
        raise RefusedError(
            f"{path.name} cannot name a WFDB record; use letters, digits, - and _, then .hea"
        )
    counts = Counts.of(holter.signal)
    with (
        private_file(path) as header,
        private_file(path.with_suffix(".atr")) as marks,
        private_file(path.with_suffix(".dat")) as samples,
    ):
        first, total = None, 0
        for block in counts.blocks(_BLOCK_SAMPLES, MISSING_16, progress):
            samples.write(block.tobytes())
            first = int(block[0]) if first is None else first
            total += int(block.sum(dtype=np.int64))
        marks.writelines(_encode(_marks(holter, annotations)))
        header.write(_header(holter, path.stem, counts, first or 0, total).encode())


def _header(holter: Holter, name: str, counts: Counts, first: int, total: int) -> str:
    info = holter.signal.info
    start = f" {holter.started:%H:%M:%S.%f %d/%m/%Y}" if holter.started else ""
    gain, unit = (counts.per_mv, "mV") if counts.per_mv else (counts.scale, "adu")
    checksum = (total + 2**15) % 2**16 - 2**15
    lines = [
        f"{name} 1 {info.rate_hz:.12g} {holter.signal.length}{start}",
        f"{name}.dat 16 {gain:.12g}({round(counts.zero)})/{unit} 16 0 {first} {checksum} 0 "
        + one_line(info.lead),
        *(f"# {fact}" for fact in list_facts(holter)),
    ]
    return "\n".join(lines) + "\n"


def _marks(holter: Holter, annotations: Sequence[Annotation]) -> Iterable[tuple[int, int, str]]:
    """The sample, code and text of each, in order. A week's beats are never all held at once."""
    rate_hz, last = holter.signal.info.rate_hz, holter.signal.length - 1

    def sample(t: float) -> int:
        return min(max(round(t * rate_hz), 0), last)

    return heapq.merge(
        [(0, _NOTE, f"## time resolution: {rate_hz:.12g}")],
        ((sample(t), _RHYTHM, name) for t, name in _rhythm_changes(holter)),
        # Readers take a note at sample 0 for a definition, and leave it out.
        ((sample(a.t) or 1, _NOTE, a.text) for a in annotations if a.text != BLOCKED_P_WAVE),
        ((sample(t), _BLOCKED_P, "") for t in holter.blocked_p_waves),
        ((sample(beat.t), _BEAT_CODES[beat.label], "") for beat in holter.beats),
        key=lambda mark: mark[0],
    )


def _rhythm_changes(holter: Holter) -> Iterator[tuple[float, str]]:
    edges = [(0.0, EpisodeKind.VF, 0)]
    for episode in holter.episodes:
        edges += [(episode.start, episode.kind, 1), (episode.end, episode.kind, -1)]
    holding: Counter[EpisodeKind] = Counter()
    named = None
    for t, together in groupby(sorted(edges), key=lambda edge: edge[0]):
        for _, kind, change in together:
            holding[kind] += change
        name = next((name for kind, name in _RHYTHMS.items() if holding[kind]), "(N")
        if name != named and t < holter.duration_s:
            yield t, name
        named = name


def _encode(marks: Iterable[tuple[int, int, str]]) -> Iterator[bytes]:
    previous = 0
    for sample, code, text in marks:
        step, previous = sample - previous, sample
        if step >> _TIME_BITS:
            yield struct.pack("<3H", _SKIP << _TIME_BITS, step >> 16, step & 0xFFFF)
            step = 0
        yield struct.pack("<H", code << _TIME_BITS | step)
        if data := text.encode():
            yield (
                struct.pack("<H", _TEXT << _TIME_BITS | len(data)) + data + b"\0" * (len(data) % 2)
            )
    yield b"\0\0"
