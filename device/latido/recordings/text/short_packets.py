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

_NUMBER = re.compile(r"(?<![\w.+/-])(?:[+-]?\d[\d.:]*+(?:e[+-]?\d+)?|nan|null)(?![/-])", re.I)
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

    def unpack_first(self, lines: Sequence[str]) -> list[str]:
        """As `unpack`, with the headings that are still needed."""
        start = next(i for i, line in enumerate(lines) if self._is_packet(_numbers(line)))
        above = list(lines[:start])
        if above and not is_remark(above[-1]):
            above[-1] = "\t".join(_BETWEEN_HEADINGS.split(above[-1])[: self.before + 1])
        return above + self.unpack(lines[start:])

    def unpack(self, lines: Sequence[str]) -> list[str]:
        """A line for each sample. The first of a packet keeps the numbers that came before it."""
        unpacked, blanks = [], "\t" * self.before
        for line in lines:
            if self._is_packet(numbers := _numbers(line)):
                unpacked.append("\t".join(numbers[: self.before + 1]))
                unpacked += [blanks + n for n in numbers[self.before + 1 : -self.after or None]]
            else:
                unpacked.append(line)
        return unpacked

    def _is_packet(self, numbers: Sequence[str]) -> bool:
        return abs(len(numbers) - self.width) <= self.width / 5


def find_packets(lines: Sequence[str]) -> Packets | None:
    """The packets in the first batch of lines; None for another layout."""
    rows = [_numbers(line[:LONGEST_LINE]) for line in lines[: _ROWS_EXAMINED.stop]]
    widths = Counter(len(row) for row in rows if row)
    width = max(widths, key=widths.__getitem__, default=0)
    if width < 2 or widths[width] < _ROWS_EXAMINED.start:
        return None
    alike = [row for row in rows if len(row) == width][: _NUMBERS_EXAMINED // width + 2]
    table = np.array([list(map(_value, row)) for row in alike])
    table = np.nan_to_num(table).clip(-_LARGEST_VALUE, _LARGEST_VALUE)
    for before, after in sorted(product(range(_MOST_BEFORE + 1), range(_MOST_AFTER + 1)), key=sum):
        if width - before - after > 1 and _run_on(table[:, before : width - after]):
            return Packets(width, before, after)
    return None


def _numbers(line: str) -> list[str]:
    return [] if is_remark(line) else _NUMBER.findall(line)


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
