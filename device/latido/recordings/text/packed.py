"""Tables with many samples in one cell of each row: a whole recording, or a packet."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from latido.domain.errors import RefusedError
from latido.recordings.leads import find_lead, list_leads
from latido.recordings.text.cells import bare, is_missing, is_number
from latido.recordings.text.layout import LONGEST_LINE, SEPARATORS
from latido.recordings.text.lines import open_lines
from latido.words import say

_LONGEST_ROW = 20_000_000
_MOST_LINES_ABOVE = 20
_MOST_COLUMNS = 200
_MOST_RECORDINGS = 100_000
_PACKET_SAMPLES = range(16, 1025)
"""Fewer may be one sample of each lead; more are a recording."""
_BATCH_LINES = 100_000
_BETWEEN_SAMPLES = re.compile(r" ?[,;] ?| ")
_RATE_NAME = re.compile(r"(?!.*(heart|pulse|card)).*(freq|rate|\bfs\b|hz)", re.IGNORECASE)

# The limit is the process's, and its default holds less than a minute of ECG.
csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_ROW))


@dataclass(frozen=True, slots=True)
class Unpacked:
    """The samples, written out as batches of the lines of an ordinary file."""

    batches: Iterator[list[str]]
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class _PackedTable:
    path: Path
    separator: str
    headings: list[str]
    column: int
    first_row: int

    def rows(self) -> Iterator[list[str]]:
        """Those that have samples."""
        rows = islice(_rows(self.path, self.separator), self.first_row, None)
        return (row for row in rows if re.search(r"\d", bare(_cell(row, self.column))))

    def facts(self, row: list[str]) -> list[str]:
        """The date and the rate in a row, as comments."""
        cells = [pair for pair in zip(self.headings, row, strict=False) if len(pair[1]) < 100]
        rates = [f"# fs={cell}" for name, cell in cells if _RATE_NAME.match(name) and cell]
        dates = [f"# {cell}" for name, cell in cells if "birth" not in name.lower() and ":" in cell]
        return [*dates[:1], *rates[:1]]


def read_packed(path: Path, lead: str | None) -> Unpacked | None:
    """All the packets, or the recording that `lead` names; None for another layout."""
    table = _find_table(path)
    if table is None:
        return None
    if len(_samples(next(table.rows())[table.column])) in _PACKET_SAMPLES:
        lines = _packets(table)
        return Unpacked(iter(lambda: list(islice(lines, _BATCH_LINES)), []), [])
    names = [_name(row[0][:40]) for row in islice(table.rows(), _MOST_RECORDINGS)]
    chosen = find_lead(names, lead) or 0
    row = next(islice(table.rows(), chosen, None))
    whole = [*table.facts(row), table.headings[table.column], *_samples(row[table.column])]
    fields = {"count": len(names), "name": names[chosen], "leads": list_leads(names)}
    choice = say("file_warning.which_recording", "en", **fields)
    return Unpacked(iter([whole]), [choice] if names[1:] and lead is None else [])


def _find_table(path: Path) -> _PackedTable | None:
    """Near the top, a cell of many numbers, under a heading that names it among others."""
    with open_lines(path) as file:
        opening = file.read(LONGEST_LINE)
    for separator in (mark for mark in SEPARATORS if mark and mark in opening):
        headings: list[str] = []
        # In another layout, a quote need not be closed.
        with suppress(RefusedError):
            for number, row in enumerate(islice(_rows(path, separator), _MOST_LINES_ABOVE)):
                if len(row) > _MOST_COLUMNS:
                    break
                if 1 < len(row) <= len(headings) and any(packed := list(map(_is_packed, row))):
                    return _PackedTable(path, separator, headings, packed.index(True), number)
                if not any(map(is_number, row)) and len(set(row)) > len(set(headings)):
                    headings = list(map(_name, row))
    return None


def _rows(path: Path, separator: str) -> Iterator[list[str]]:
    with open_lines(path) as file:
        lines = iter(lambda: file.readline(_LONGEST_ROW), "")
        try:
            yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
        except csv.Error as error:
            raise RefusedError(
                "it has a cell too long to read, or a quote that is never closed; "
                "save one sample a line"
            ) from error


def _packets(table: _PackedTable) -> Iterator[str]:
    """A line for each sample. The first of a packet has the row's first other cell, its stamp."""
    stamp, rows = int(not table.column), table.rows()
    yield from table.facts(first := next(rows))
    yield f"{table.headings[stamp]}\t{table.headings[table.column]}"
    for row in chain([first], rows):
        for i, sample in enumerate(_samples(row[table.column])):
            yield f"{'' if i else _name(_cell(row, stamp))}\t{sample}"


def _is_packed(cell: str) -> bool:
    first = _samples(cell[:LONGEST_LINE])[: _PACKET_SAMPLES.start]
    numbers = [sample for sample in first if is_number(sample) or is_missing(sample)]
    # A quote that is never closed takes in the lines after it.
    on_one_line = "\n" not in cell[: 2 * _PACKET_SAMPLES.start]
    return len(numbers) == _PACKET_SAMPLES.start and on_one_line and any(map(is_number, first))


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _samples(cell: str) -> list[str]:
    return _BETWEEN_SAMPLES.split(" ".join(bare(cell).split()))


def _name(cell: str) -> str:
    return "".join(filter(str.isprintable, cell[:60])).strip()
