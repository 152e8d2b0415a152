"""Turns a batch of lines into columns of numbers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latido.recordings.text.cells import is_lead_off, read_cell
from latido.recordings.text.layout import Splitter

_OPENS_WITH_WORD = re.compile(r"\n[^\d\s+.,;-]")


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """One row for each line that holds a sample's place, with NaN for a cell with no number."""

    columns: dict[int, NDArray[np.float64]]
    lead_off: NDArray[np.bool_]


def split_rows(lines: Sequence[str], splitter: Splitter) -> list[list[str]]:
    """The cells of each line that holds a sample's place."""
    return list(filter(None, map(splitter.split, filter(splitter.holds_sample, lines))))


def read_rows(
    lines: Sequence[str], splitter: Splitter, group_marks: Mapping[int, str | None]
) -> Rows:
    """The columns that `group_marks` lists, each read with its own thousands mark."""
    if not any(group_marks.values()) and (plain := _plain_rows(lines, splitter, [*group_marks])):
        return plain
    rows = split_rows(lines, splitter)
    columns = {
        i: _numbers([cells[i] if i < len(cells) else "" for cells in rows], mark)
        for i, mark in group_marks.items()
    }
    lead_off = np.zeros(len(rows), bool)
    for row in np.flatnonzero(np.isnan(sum(columns.values()))):
        lead_off[row] = any(map(is_lead_off, rows[row]))
    return Rows(columns, lead_off)


def _plain_rows(lines: Sequence[str], splitter: Splitter, wanted: list[int]) -> Rows | None:
    """The quick way, for a batch in which nothing is out of the ordinary."""
    text = "\n".join(["", *lines])
    if splitter.labels or splitter.decimal_commas or not text.strip():
        return None
    # NumPy would split inside quotes, and read a remark that has numbers in the right places.
    if '"' in text or ">" in text or _OPENS_WITH_WORD.search(text):
        return None
    try:
        table = np.loadtxt(
            lines, delimiter=splitter.separator, usecols=wanted, comments=None, ndmin=2
        )
    except ValueError:
        return None
    table[np.isinf(table)] = math.nan
    return Rows(dict(zip(wanted, table.T, strict=True)), np.zeros(len(table), bool))


def _numbers(cells: Sequence[str], group_mark: str | None) -> NDArray[np.float64]:
    def read(cell: str) -> float:
        try:
            return read_cell(cell, group_mark) if group_mark else float(cell.replace(",", "."))
        except ValueError:
            return read_cell(cell)

    numbers = np.fromiter(map(read, cells), np.float64, len(cells))
    return np.where(np.isinf(numbers), math.nan, numbers)
