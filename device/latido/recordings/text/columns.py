"""Decides which column is the time and which the ECG, by their names and by how they behave."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from latido.analysis.band import MAX_RATE_HZ, MIN_RATE_HZ
from latido.domain.errors import RefusedError
from latido.recordings.leads import doubts_about, find_lead, list_leads, names_ecg, possible_leads
from latido.recordings.text.cells import find_group_mark, is_missing, is_number, unit_of
from latido.recordings.text.layout import Layout
from latido.recordings.text.preamble import Preamble, seconds_per
from latido.recordings.text.rows import read_rows, split_rows
from latido.words import say

_ROWS_EXAMINED = 20_000
_TIME_NAME = re.compile(r"time|temp[os]|tiempo|zeit|elapsed|hora|stamp|^t(?![a-z])", re.IGNORECASE)
_LEAD_OFF_NAME = re.compile(r"lo[ _]?([+-]|p|n|plus|minus)?|leads?[ _]?off.*", re.IGNORECASE)
_DERIVED_NAME = re.compile(r"bpm|rate|(?<![a-z])(hr|rr|ibi)(?![a-z])|peak|mark|acc|gyr", re.I)
_FEWEST_LEVELS = 8
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_LONGEST_STEP_S = 0.9
"""A time with no unit is taken to be in the largest one that makes its steps shorter than this."""
_UNIX_TIMES_S = (1e9, 2**32)
_PACKET_ROWS = 50
_SPARSE_ROWS_EXAMINED = 3000


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """A column, and its first numbers."""

    index: int
    name: str
    unit: str
    group_mark: str | None
    head: NDArray[np.float64]
    padded: bool = False
    """Whether 0 stands in the rows that have no stamp."""

    def unpadded(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """These numbers of the column, with NaN for any padding."""
        return np.where(values == 0, np.nan, values) if self.padded else values

    @property
    def steps(self) -> NDArray[np.float64]:
        """From each number to the next."""
        return np.diff(self.head[np.isfinite(self.head)])


@dataclass(frozen=True, slots=True)
class Roles:
    """What each column that matters is for."""

    signal: Column
    time: Column | None
    seconds_per_unit: float
    unit_is_known: bool
    """Whether the time's unit is stated or is Unix time's, rather than guessed from its steps."""
    lead_off: list[Column]
    warnings: list[str]


def assign_roles(
    lines: Sequence[str], layout: Layout, preamble: Preamble, lead: str | None
) -> Roles:
    """`lines` is the first batch, from its first row of samples."""
    columns = _columns(lines, layout, preamble)
    counting = [c for c in columns if _counts_up(c) or _is_named_time(c)]
    lead_off = [c for c in columns if _LEAD_OFF_NAME.fullmatch(c.name) and _levels(c) <= 2]
    signals = [c for c in columns if c not in counting and c not in lead_off]
    signals = [c for c in signals if c.index in layout.numeric or names_ecg(c.name)]
    if preamble.signals:
        signals, counting = [c for c in columns if c.index in preamble.signals], []
    if not signals:
        raise RefusedError(
            "no column holds samples, only times, counts or missing values (NaN); "
            "export it again with the ECG column"
        )
    signal, warnings = _choose_signal(signals, lead)
    clocks = [(c, scale) for c in counting if (scale := _seconds_per_unit(c))]
    time, scale = min(clocks, key=lambda clock: _doubt(*clock), default=(None, 1.0))
    return Roles(signal, time, scale, bool(time and _known_unit(time)), lead_off, warnings)


def mean_step(values: NDArray[np.float64]) -> float:
    """The usual advance from row to row, whatever the bursts, gaps and spoilt cells."""
    rows = np.flatnonzero(np.isfinite(values))
    reach = max(1, min(len(rows) // 8, 1000))
    advances = (values[rows[reach:]] - values[rows[:-reach]]) / (rows[reach:] - rows[:-reach])
    return float(np.median(advances)) if len(advances) else 0.0


def _columns(lines: Sequence[str], layout: Layout, preamble: Preamble) -> list[Column]:
    spread = split_rows(lines[:: max(1, len(lines) // 1000)], layout.splitter)
    # A lead that begins with a long gap shows no number yet.
    indices = {*layout.numeric, *(i for i, name in preamble.names.items() if names_ecg(name))}
    cells = {i: [row[i] for row in spread if i < len(row)] for i in indices}
    # Where each packet has one stamp, most rows of the time column are empty.
    first = split_rows(lines[:_SPARSE_ROWS_EXAMINED], layout.splitter)
    for i in set(range(max(map(len, first), default=0))) - indices:
        filled = [row[i] for row in first if i < len(row) and _is_filled(row[i])]
        if 1 < len(filled) < len(first) / 2 and all(map(is_number, filled[:10])):
            cells[i] = filled
    cells = dict(sorted(cells.items()))
    marks = {i: find_group_mark(column) for i, column in cells.items()}
    heads = read_rows(lines[:_ROWS_EXAMINED], layout.splitter, marks).columns
    columns = (
        Column(
            i,
            preamble.names.get(i, ""),
            unit_of(column[len(column) // 2] if column else "") or preamble.units.get(i, ""),
            marks[i],
            heads[i],
        )
        for i, column in cells.items()
    )
    return list(map(_without_padding, columns))


def _without_padding(column: Column) -> Column:
    stamps = column.head[np.isfinite(column.head) & (column.head != 0)]
    rising = len(stamps) > 3 and np.mean(np.diff(stamps) > 0) > 0.95
    if not rising or np.mean(column.head == 0) < 0.4:
        return column
    padded = replace(column, padded=True)
    return replace(padded, head=padded.unpadded(column.head))


def _is_filled(cell: str) -> bool:
    return bool(cell.strip()) and not is_missing(cell)


def _counts_up(column: Column) -> bool:
    """Whether it rises as a time does, or as a counter that may wrap."""
    steps = column.steps
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    # Stamps that are counted on from each packet's arrival step back between packets.
    if _is_named_time(column) and len(steps) > 10 * _PACKET_ROWS:
        falls = min(falls, np.count_nonzero(np.convolve(steps, np.ones(_PACKET_ROWS), "valid") < 0))
    return bool((rises > 3 and falls <= rises / 20) or np.sum(steps == 1) > 0.85 * len(steps))


def _is_named_time(column: Column) -> bool:
    named = _TIME_NAME.search(column.name) or seconds_per(column.unit)
    return bool(named) and not names_ecg(column.name)


def _levels(column: Column) -> int:
    return len(np.unique(column.head))


def _seconds_per_unit(column: Column) -> float | None:
    step, steps = mean_step(column.head), column.steps
    if step < 0 and np.mean(steps <= 0) > 0.95:
        raise RefusedError("its times run backwards; sort the rows with the oldest first")
    if step <= 0 or not _counts_up(column):
        return None
    if known := _known_unit(column):
        return known
    # Steps of 1 may be milliseconds or a count of samples: only a name and some jitter tell.
    if np.median(steps) == 1 and (np.all(steps == 1) or not _is_named_time(column)):
        return None
    unit_s = next((unit for unit in _UNITS_S if step * unit < _LONGEST_STEP_S), None)
    return unit_s if step >= 1 / MAX_RATE_HZ else None


def _known_unit(column: Column) -> float | None:
    middle, step = float(np.nanmedian(column.head)), mean_step(column.head)
    first, last = _UNIX_TIMES_S
    unix = (unit for unit in _UNITS_S if first < middle * unit < last and step * unit < 2)
    return seconds_per(column.unit) or next(unix, None)


def _doubt(column: Column, unit_s: float) -> tuple[bool, float]:
    """Of a phone's time of arrival and a sensor's own, the steadier is the sensor's."""
    step = mean_step(column.head)
    steps = column.steps / np.diff(np.flatnonzero(np.isfinite(column.head)))
    too_slow = step * unit_s * MIN_RATE_HZ > 1.001
    return too_slow, round(float(np.percentile(np.abs(steps - step), 90)) / step, 2)


def _choose_signal(signals: Sequence[Column], lead: str | None) -> tuple[Column, list[str]]:
    names = [column.name or f"column {column.index + 1}" for column in signals]
    if lead is not None:
        asked = signals[find_lead(names, lead) or 0]
        return asked, doubts_about(asked.name)
    possible = [signals[i] for i in possible_leads(names)]
    measured = [c for c in possible if not _DERIVED_NAME.search(c.name)] or possible
    varied = [c for c in measured if _levels(c) >= _FEWEST_LEVELS]
    # A column such as `ECG status` is passed over, but a flat lead is read if it is the only one.
    for columns in filter(None, (varied, measured)):
        if (named := find_lead([column.name for column in columns], None)) is not None:
            return columns[named], []
    first, *others = varied or measured
    name, leads = names[signals.index(first)], list_leads(names)
    warning = say("file_warning.which_column", "en", count=len(others) + 1, name=name, leads=leads)
    return first, [warning] if others else []
