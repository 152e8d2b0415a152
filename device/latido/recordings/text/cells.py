"""Reads one cell as a number or a time, however it is spelt."""

import math
import re
import unicodedata
from collections.abc import Sequence

_WRAPPING = " \t\"'()[]{}\0"
_LONGEST_NUMBER = 100
_BYTES_LITERAL = re.compile(r"^b'|\\[rn]")
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][+-]?\d+)?) ?([mμun]?[Vvs]|sec)?X?"
)
_ACCOUNTANTS_MINUS = re.compile(r"\((\d+(?:[.,]\d+)*)\)|(\d+(?:[.,]\d+)*)-")
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_CLOCK = re.compile(
    r"(?:(?:[\d/.-]{8,10}|\w{1,9}[ -]\w{1,9},?[ -]\d{2,4}),?[ T_])?"
    r"(?:(\d+):)?(\d+):(\d\d?)(?:[.,](\d+)|:(\d{3}))?"
    r" ?(?:Z|[AP]M|[+-]\d\d:?\d\d|[\d/]{8,10})?"
)
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|none|-|#[a-z/0]+[!?]?", re.IGNORECASE)
_LEAD_OFF = re.compile(r"!+X?|leads?[ _-]?off\b.*", re.IGNORECASE)


def bare(cell: str) -> str:
    """A cell without its quotes and brackets, and in ordinary characters."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\ufeff", "")
    if "\\" in cell or cell.startswith("b'"):
        cell = _BYTES_LITERAL.sub("", cell)
    return cell.strip(_WRAPPING)


def read_cell(cell: str, group_mark: str | None = None) -> float:
    """A number, or a clock time in seconds; NaN for anything else.

    A lone point or comma is a decimal mark, unless it is the column's `group_mark`.
    """
    text = bare(cell)
    if len(text) > _LONGEST_NUMBER:
        return math.nan
    if ":" in text:
        return _clock_s(text)
    if negative := _ACCOUNTANTS_MINUS.fullmatch(cell.strip(' "')):
        text = f"-{negative[1] or negative[2]}"
    found = _NUMBER.fullmatch(text) or _NUMBER.fullmatch(_GROUP_SPACE.sub("", text))
    if not found:
        return math.nan
    digits = found[1]
    if "," in digits and "." in digits:
        group_mark = min(",.", key=digits.index)
    group_mark = next((mark for mark in ",." if digits.count(mark) > 1), group_mark)
    if group_mark and re.search(rf"\{group_mark}(?!\d{{3}}(?!\d))", digits):
        return math.nan
    if group_mark:
        digits = digits.replace(group_mark, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    """Whether it holds a number or a clock time."""
    return math.isfinite(read_cell(cell))


def is_missing(cell: str) -> bool:
    """Whether it says that there is no number, as NaN, n/a and a spreadsheet's errors do."""
    return _MISSING.fullmatch(bare(cell)) is not None


def is_lead_off(cell: str) -> bool:
    """Whether it is what AD8232 sketches print in place of a sample."""
    return _LEAD_OFF.fullmatch(bare(cell)) is not None


def unit_of(cell: str) -> str:
    """The unit that is typed beside the number, if any. A clock time is in seconds."""
    found = _NUMBER.fullmatch(bare(cell))
    return (found[2] or "") if found else "s" * (":" in cell)


def find_group_mark(cells: Sequence[str]) -> str | None:
    """The mark between a column's thousands: one that sets in as its numbers pass 999."""
    numbers = [found[1] for cell in cells if (found := _NUMBER.fullmatch(bare(cell)))]
    for mark in ",.":
        marked = [number for number in numbers if mark in number]
        grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+")
        if marked and all(map(grouped.fullmatch, marked)):
            in_hundreds = sum(len(n.lstrip("+-")) == 3 and mark not in n for n in numbers)
            if in_hundreds > 1 or any(number.count(mark) > 1 for number in marked):
                return mark
    return None


def _clock_s(text: str) -> float:
    found = _CLOCK.fullmatch(text)
    if not found:
        return math.nan
    hours, minutes, seconds, fraction, milliseconds = found.groups("")
    whole = 3600 * float(hours or 0) + 60 * float(minutes) + float(seconds)
    return whole + float(f"0.{fraction or milliseconds}0")
