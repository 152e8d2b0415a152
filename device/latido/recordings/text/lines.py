"""Turns a file into batches of lines, in bounded memory, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from pathlib import Path

from latido.domain.errors import RefusedError

MAX_BYTES = 4_000_000_000
_BATCH_CHARACTERS = 1_000_000
_PROBE_BYTES = 65_536
_MOST_CONTROL_SHARE = 0.05
"""A serial log may open with a little garbage; random bytes are a tenth control codes."""
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,2000}+"(?![^,;\t\n])')
_LONG_ROW_CELLS = 200
_ENDED_BY_X = re.compile(r"[Xx](?:[\d!]++[Xx]){3}")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    b"%PDF": "a PDF; export the samples themselves as CSV or EDF",
    b"SQLite format 3": "a database; make a recording of a study with `latido export`",
    b"MATLAB": "a MATLAB file; save it as CSV, or put its WFDB header beside it",
}


def open_lines(path: Path) -> "io.TextIOWrapper[io.BufferedReader]":
    """The file as text, in the encoding that it turns out to have."""
    size = path.stat().st_size
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(_PROBE_BYTES))
    if size > MAX_BYTES:
        raise RefusedError(
            f"it is too large, at {size / 1e9:.1f} GB of text where the limit is "
            f"{MAX_BYTES / 1e9:.0f} GB; split it, or convert it to EDF or WFDB"
        )
    return io.TextIOWrapper(path.open("rb"), encoding, "replace")


def read_lines(path: Path, progress: Callable[[float], None] | None = None) -> Iterator[list[str]]:
    """The file's lines. Samples that share one long line come out on a line each."""
    with open_lines(path) as file:
        pieces = _one_sample_a_line(iter(lambda: file.read(_BATCH_CHARACTERS), ""))
        rest = ""
        for piece, following in pairwise(chain(pieces, [""])):
            lines = _unbroken(rest + piece).split("\n")
            rest = lines.pop() if following else ""
            if len(rest) >= _BATCH_CHARACTERS:
                raise RefusedError("it has a line too long to be samples; save one sample a line")
            yield lines
            if progress:
                progress(file.buffer.tell() / path.stat().st_size)


def _encoding(probe: bytes) -> str:
    for magic, what in _OTHER_FORMATS.items():
        if probe.startswith(magic):
            raise RefusedError(f"it is {what}")
    if probe.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif (b"\0" in probe[::2]) != (b"\0" in probe[1::2]) and probe.count(0) > len(probe) / 3:
        encoding = "utf-16-be" if b"\0" in probe[::2] else "utf-16-le"
    else:
        # Where it is not UTF-8, the one character that matters is Windows's micro sign.
        encoding = "cp1252" if "\ufffd" in probe.decode("utf-8", "replace")[:-1] else "utf-8-sig"
    # A power cut leaves zeros at the end of a log.
    text = probe.decode(encoding, "replace")
    text = text.rstrip("\0\n") or text
    if len(_CONTROL.findall(text)) > _MOST_CONTROL_SHARE * len(text):
        raise RefusedError(
            "it is binary, not a recording that can be read; "
            "give a WFDB record with its .hea file, an EDF file, or text"
        )
    return encoding


def _unbroken(text: str) -> str:
    """With a space for each line break inside a quoted cell. A stray quote joins nothing."""
    return _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text) if '"' in text else text


def _one_sample_a_line(pieces: Iterator[str]) -> Iterator[str]:
    head = next(pieces, "")
    if _ENDED_BY_X.search(head[:_PROBE_BYTES]):
        return (re.sub(r"(?<![^\d!])[Xx]", "\n", piece) for piece in chain([head], pieces))
    offset = 0
    for line in head.split("\n", _LONG_ROW_CELLS)[:_LONG_ROW_CELLS]:
        if separator := _separator_along(line):
            return _broken_at(separator, head[:offset], chain([head[offset:]], pieces))
        offset += len(line) + 1
    return chain([head], pieces)


def _separator_along(line: str) -> str | None:
    """What separates the samples, if this line holds a long run of them."""
    if line.startswith("#") or sum(map(str.isalpha, line[:2000])) > len(line[:2000]) / 4:
        return None
    # A space after a comma is padding; a space beside decimal commas is the separator.
    counts = {mark: line.count(mark) for mark in (";", "\t", "|", ", ", " ", ",")}
    return next((mark[0] for mark, count in counts.items() if count > _LONG_ROW_CELLS), None)


def _broken_at(separator: str, preamble: str, pieces: Iterator[str]) -> Iterator[str]:
    ended = False
    for piece in pieces:
        later = piece if ended else piece.partition("\n")[2]
        if later.count(separator) > _LONG_ROW_CELLS:
            raise RefusedError(
                "its samples run along several rows, which may be leads or pieces of one; "
                "save each lead as a column"
            )
        ended = ended or "\n" in piece
        yield preamble + piece.replace(separator, "\n")
        preamble = ""
