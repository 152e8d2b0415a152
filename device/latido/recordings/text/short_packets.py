"""Rows that each hold a few consecutive samples: in cells of their own, in one cell or in a list.

They are told from rows with one sample of each lead by their values: a packet's follow on from one
another, and from the packet before, more closely than any column follows itself.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from latido.recordings.text.cells import read_cell
from latido.recordings.text.layout import LONGEST_LINE, is_remark

_NUMBER = re.compile(
    r"(?<![\w.+/-])[+-]?(?:\d[\d.:]*+(?:e[+-]?\d+)?|nan|null|n/a|inf(?:inity)?|#[a-z/0]++)(?![/-])"
    r"|(?<![^,;\t])(?=[,;\t])",
    re.IGNORECASE,
)
"""A number, or a cell that keeps the place of one."""
_GROUPED = r"\d{1,3}(?:[, \xa0\u202f']\d{3})+"
_GROUPED_STAMP = re.compile(rf'"{_GROUPED}"(?=[,;\t])|{_GROUPED}(?=[;\t])')
_BETWEEN_HEADINGS = re.compile(r"[\t;,|]")
_ROWS_EXAMINED = range(20, 2000)
_NUMBERS_EXAMINED = 20_000
_MOST_BEFORE, _MOST_AFTER = 3, 2
"""Stamps, counters and the like, on either side of the samples."""
_CLOSER = 0.7
_LARGEST_VALUE = 1e12


@dataclass(frozen=True, slots=True)
class Packets:
    """How many numbers a row has as a rule, and how many at each end are no samples."""

    width: int
    before: int
    after: int
    grouped: bool
    """Whether the first cell is one number with thousands marks."""

    def unpack_first(self, lines: Sequence[str]) -> list[str]:
        """As `unpack`, with the headings that are still needed."""
        start = next((i for i, line in enumerate(lines) if self._packet(line)), 0)
        above = list(lines[:start])
        if above and not is_remark(above[-1]):
            above[-1] = self._first_line(_BETWEEN_HEADINGS.split(above[-1]))
        return above + self.unpack(lines[start:])

    def unpack(self, lines: Sequence[str]) -> list[str]:
        """A line for each sample. The first of a packet keeps the other numbers of its row."""
        unpacked, blanks = [], "\t" * self.before
        for line in lines:
            if numbers := self._packet(line):
                unpacked.append(self._first_line(numbers))
                unpacked += [blanks + n for n in numbers[self.before + 1 : -self.after or None]]
            else:
                unpacked.append(line)
        return unpacked

    def _first_line(self, cells: list[str]) -> str:
        return "\t".join(cells[: self.before + 1] + cells[len(cells) - self.after :])

    def _packet(self, line: str) -> list[str]:
        numbers = _numbers(line, grouped=self.grouped)
        return numbers if abs(len(numbers) - self.width) <= self.width / 5 else []


def find_packets(lines: Sequence[str]) -> Packets | None:
    """The packets in the first batch of lines; None for another layout."""
    first = [line[:LONGEST_LINE] for line in lines[: _ROWS_EXAMINED.stop]]
    ways = (True, False) if any(map(_GROUPED_STAMP.match, first)) else (False,)
    tables = {way: _usual_rows([_numbers(line, grouped=way) for line in first]) for way in ways}
    for grouped, rows in sorted(tables.items(), key=lambda table: -len(table[1])):
        if len(rows) >= _ROWS_EXAMINED.start and (ends := _ends(rows)):
            return Packets(len(rows[0]), *ends, grouped)
    return None


def _usual_rows(rows: list[list[str]]) -> list[list[str]]:
    widths = Counter(len(row) for row in rows if row)
    usual = max(widths, key=widths.__getitem__, default=None)
    return [row for row in rows if len(row) == usual]


def _ends(rows: list[list[str]]) -> tuple[int, int] | None:
    """The fewest numbers to leave out at each end of the rows, for the rest to run on."""
    width = len(rows[0])
    table = np.array([list(map(_value, row)) for row in rows[: _NUMBERS_EXAMINED // width + 2]])
    table = np.nan_to_num(table).clip(-_LARGEST_VALUE, _LARGEST_VALUE)
    for before, after in sorted(product(range(_MOST_BEFORE + 1), range(_MOST_AFTER + 1)), key=sum):
        if width - before - after > 1 and _run_on(table[:, before : width - after]):
            return before, after
    return None


def _numbers(line: str, *, grouped: bool) -> list[str]:
    if is_remark(line) or not any(map(str.isdigit, line)):
        return []
    if grouped and (stamp := _GROUPED_STAMP.match(line)):
        line = re.sub(r"\D", "", stamp[0]) + line[stamp.end() :]
    return [number or "nan" for number in _NUMBER.findall(line)]


def _value(number: str) -> float:
    try:
        return float(number)
    except ValueError:
        return read_cell(number)


def _run_on(table: NDArray[np.float64]) -> bool:
    """Whether the rows, end to end, are one signal."""
    onward = np.diff(table.ravel()[: 1 - table.shape[1]]).reshape(-1, table.shape[1])
    downward = np.diff(table, axis=0)
    closer = np.abs(onward).mean(axis=0).max() < _CLOSER * np.abs(downward).mean(axis=0).min()
    return bool(closer and (onward < 0).any())
