"""Works out from the first lines how a file is split into cells, and where its samples begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise
from operator import not_

from latido.domain.errors import RefusedError
from latido.recordings.text.cells import bare, is_lead_off, is_missing, is_number

SEPARATORS = ("\t", ";", ",", "|", None)
"""None stands for any run of spaces."""
BLANK = ' \t,;"\0\xa0'
"""What an empty row of a spreadsheet is made of."""
_IDE_STAMP = re.compile(r'([\d:.," ]{1,30})->')
"""What the Arduino IDE puts before the line that it received."""
_LABELLED = re.compile(
    r"(?<![^\W\d])([^\W\d][^:=,;\t|\d]{0,30}\d?[^:=,;\t|\d]{0,9})[:=]"
    r" *([+-]?\d[\d.]*(?:[eE][+-]?\d+)?(?: ?[mun]?[Vs]\b)?)"
)
_DECIMAL_COMMA = re.compile(r"[^,]+(?:,\d+(?:[eE][+-]?\d+)?)?")
_TOTAL = re.compile(r'total"?[,;\t]', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
LONGEST_LINE = 4000
"""A layout, a name or a rate shows within this many characters of a line."""
_ROWS_TRIED = 200
_FEWEST_ROWS = 5


@dataclass(frozen=True, slots=True)
class Splitter:
    """One way to split a line into cells."""

    separator: str | None = None
    labels: tuple[str, ...] = ()
    """For lines such as `ECG:512 BPM:72`, the name before each value."""
    decimal_commas: bool = False
    """Unquoted commas are decimal marks, and every second one a separator."""
    named_rows: bool = False
    """Rows open with a name, as in `ECG: 512`. If not, such a line is a status, and no sample."""

    def holds_sample(self, line: str) -> bool:
        """Whether a line holds a sample's place, as a remark or a status does not."""
        if line[:1].isdigit() and "->" not in line:
            return True
        return not is_remark(line) and (self.named_rows or not _is_named(line))

    def split(self, line: str) -> list[str]:
        """The line's cells, without the empty ones at its end."""
        stamp, line = _part_stamp(line)
        if self.labels:
            values = dict(_labelled(line))
            cells = [values.get(label, "") for label in self.labels]
            cells = [line] if is_lead_off(line) else cells
        elif self.decimal_commas:
            cells = _DECIMAL_COMMA.findall(line)
        elif self.separator and '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        while cells and not cells[-1].strip(BLANK):
            cells.pop()
        return [stamp, *cells] if stamp and cells else cells


@dataclass(frozen=True, slots=True)
class Layout:
    """How the lines are split, which cells hold numbers, and the first line of samples."""

    splitter: Splitter
    numeric: tuple[int, ...]
    first_line: int


def find_layout(lines: Sequence[str]) -> Layout:
    """The layout under which most lines are rows of numbers."""
    filled = [line for line in lines if line.strip(BLANK) and not is_remark(line)]
    if not filled:
        raise RefusedError("it is empty, or holds only comments; record or export it again")
    rows = [line for line in filled if not is_lead_off(_part_stamp(line)[1])]
    rows = [line for line in rows if any(map(str.isdigit, line))]
    tried = [line[:LONGEST_LINE] for line in rows[:: max(1, len(rows) // _ROWS_TRIED)]]
    labels = Counter(tuple(dict(_labelled(_part_stamp(line)[1]))) for line in tried)
    splitters = [Splitter(separator) for separator in SEPARATORS]
    splitters += [Splitter(labels=names) for names, _ in labels.most_common(1) if names]
    splitter = max(splitters, key=lambda splitter: _merit(splitter, tried))
    if splitter.separator == "," and _has_decimal_commas(rows[len(rows) // 4 :][:2000]):
        splitter = Splitter(decimal_commas=True)
    named_rows = bool(splitter.labels) or sum(map(_is_named, tried)) > len(tried) / 2
    splitter = replace(splitter, named_rows=named_rows)
    numeric, count = _usual_shape(splitter, tried)
    if count < max(_FEWEST_ROWS, len(tried) / 4):
        raise RefusedError(
            f"it holds {_lack(filled[-1])}; give a file with a number for each sample"
        )
    return Layout(splitter, numeric, _first_row(lines, splitter, numeric))


def is_remark(line: str) -> bool:
    """Whether a line is a comment, a code fence or a total, and so holds no sample's place."""
    text = line.lstrip(' "')
    if _TOTAL.match(text):
        return True
    return text.startswith(("#", "//", "%", "```")) and not is_missing(re.split("[,;\t]", text)[0])


def _part_stamp(line: str) -> tuple[str, str]:
    found = _IDE_STAMP.match(line) if "->" in line else None
    return (found[1], line[found.end() :]) if found else ("", line)


def _is_named(line: str) -> bool:
    return _LABELLED.match(_part_stamp(line)[1].strip()) is not None


def _lack(line: str) -> str:
    if is_lead_off(_part_stamp(line)[1]):
        return "only lead-off marks"
    if is_missing(re.split("[,;\t]", line)[0]):
        return "only missing values (NaN)"
    return "no samples, or too few"


def _labelled(line: str) -> list[tuple[str, str]]:
    return [(label.strip(), value) for label, value in _LABELLED.findall(line)]


def _shape(cells: Sequence[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(cells) if is_number(cell))


def _usual_shape(splitter: Splitter, lines: Sequence[str]) -> tuple[tuple[int, ...], int]:
    """The cells that hold a number in many rows, and how many rows have any of them."""
    shapes = [_shape(splitter.split(line)) for line in lines]
    counts = Counter(i for shape in shapes for i in shape)
    most = max(counts.values(), default=0)
    return tuple(sorted(i for i, count in counts.items() if count > most / 3)), most


def _merit(splitter: Splitter, lines: Sequence[str]) -> tuple[int, float]:
    """The digits that a splitter reads as numbers; then the numbers, less the garbled cells."""
    rows = (splitter.split(_QUOTED.sub(_unworded, line)) for line in lines)
    # The first cells are empty in most rows where each packet has one stamp.
    cells = [cell for row in rows for cell in dropwhile(not_, row)]
    numbers = list(filter(is_number, cells))
    digits = sum(map(str.isdigit, "".join(numbers)))
    return digits, len(numbers) - 0.1 * (len(cells) - len(numbers))


def _unworded(quoted: re.Match[str]) -> str:
    """Text in quotes is one cell, whatever separators and numbers it holds."""
    whole_line = quoted[0] == quoted.string.strip()
    is_one_cell = quoted[0][1:-1].isidentifier() or is_number(quoted[0])
    return quoted[0] if whole_line or is_one_cell else "text"


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether `0,045` is one number. Fractions, unlike integers, often begin with a zero."""
    rows = [Splitter(",").split(_part_stamp(line)[1]) for line in lines if '"' not in line]
    wholes = [bare(cell) for row in rows for cell in row[::2]]
    fractions = [cell.rstrip() for row in rows for cell in row[1::2]]
    plain = sum(re.fullmatch(r"-?(0|[1-9]\d*)", cell) is not None for cell in wholes)
    unsigned = sum(re.fullmatch(r"\d+([eE][+-]?\d+)?", cell) is not None for cell in fractions)
    if plain < 0.95 * len(wholes) or unsigned < 0.95 * len(fractions) or not fractions:
        return False
    counts_up = sum(a != b and (len(a), a) < (len(b), b) for a, b in pairwise(wholes))
    padded = sum(len(cell) > 1 and cell[0] == "0" for cell in fractions) + wholes.count("-0")
    return padded > 2 and counts_up < 0.9 * len(wholes)


def _first_row(lines: Sequence[str], splitter: Splitter, numeric: tuple[int, ...]) -> int:
    """The line from which rows of samples follow one another."""
    run: list[int] = []
    for number, line in enumerate(lines):
        cells = splitter.split(line)
        if not cells or is_remark(line):
            continue
        wanted = [cells[i] for i in numeric if i < len(cells)]
        is_row = any(map(is_number, wanted)) and not _is_setting(cells, numeric)
        if is_row or is_lead_off(cells[-1]) or (wanted and all(map(is_missing, wanted))):
            run.append(number)
        elif len(run) < 2:
            run.clear()
        if len(run) == _FEWEST_ROWS:
            break
    return run[0] if run else 0


def _is_setting(cells: Sequence[str], numeric: tuple[int, ...]) -> bool:
    """Whether it reads like `Sample rate,250`, or like a row of units with an interval in it."""
    worded = [cells[i] for i in numeric if i < len(cells) and not is_missing(cells[i])]
    return any(bare(cell) and not any(map(str.isdigit, cell)) for cell in worded)
