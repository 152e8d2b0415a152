"""Reads what the lines above the samples say: column names, units, rate, band and start."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from latido.recordings.leads import mv_per
from latido.recordings.notes import stated_band
from latido.recordings.text.cells import bare, is_number, read_cell, unit_of
from latido.recordings.text.layout import (
    BLANK,
    LONGEST_LINE,
    SEPARATORS,
    Layout,
    Splitter,
    is_remark,
)

_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "second", "seg", "segundo", "sekunde", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "milli", "millisecond", "milisegundo"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micro", "microsecond"), 1e-6),
    **dict.fromkeys(("ns", "nano", "nanosecond"), 1e-9),
    **dict.fromkeys(("min", "minute"), 60.0),
}
_FIGURE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE_KEY = (
    r"sampl\w{0,8}[ _-]?(?:rate|freq)|\b(?:fs|sr|srate)\b|muestreo|amostragem|abtast|messrate"
    r"|chantillonnage|campionamento"
)
_RATE_PATTERNS = (
    re.compile(rf"(?:{_RATE_KEY})\D{{0,24}}{_FIGURE} ?(k?)"),
    re.compile(rf"(?<![\d.-]){_FIGURE} ?(k?)(?:hert?z|hercios|sps|samples ?/ ?s|赫|ヘルツ|гц)"),
    re.compile(r"(?<![\d.-])(\d{3,5}(?:[.,]\d+)?) ?()hz"),
)
_NOT_A_RATE = re.compile(r"filt|notch|mains|band|pass|cut|\b[hl]pf?\b")
_INTERVAL = re.compile(rf"sampl\w{{0,8}}[ _-]?(?:interval|period)\D{{0,24}}{_FIGURE} ?([mμu]?s)")
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|[+-]\d\d:?\d\d)?")
_NAMES_KEY = re.compile(
    r"\b(?:format|columns?|fields|labels?|lead|header)\"?(?: ?:=?|[,;\t])", re.I
)
_NO_UNIT = re.compile(r"[-–—?/]*|n/?a|none", re.IGNORECASE)
_OTHER_UNITS = re.compile(
    rf"{_NO_UNIT.pattern}|adu|adc|raw|counts?|lsb|a\.?u\.?|bpm|[hms:.]{{5,}}.*"
)
_LONGEST_NAME = 60


@dataclass(frozen=True, slots=True)
class Preamble:
    """All of it optional. `names` and `units` are by column."""

    names: dict[int, str]
    units: dict[int, str]
    rate_hz: float | None = None
    band_hz: tuple[float, float] | None = None
    started: datetime | None = None
    signals: tuple[int, ...] | None = None
    """The columns that are signals, where the file says so."""


def read_preamble(lines: Sequence[str], layout: Layout) -> Preamble:
    """Read the lines above the layout's first row."""
    above = [line for line in lines[: layout.first_line] if line.strip(BLANK)][-200:]
    if described := _open_signals(above):
        return described
    above = [line[:LONGEST_LINE] for line in above]
    first_row = lines[layout.first_line][:LONGEST_LINE]
    names, units = _headings(above, layout, layout.splitter.split(first_row))
    intervals_s = [read_cell(u) * (seconds_per(unit_of(u)) or 0) for u in units.values()]
    rate_hz = _stated_rate(above) or next((1 / s for s in intervals_s if s > 0), None)
    unit = _stated_unit(above)
    return Preamble(
        names,
        {i: units.get(i) or unit_in(names.get(i, "")) or unit for i in {*layout.numeric, *names}},
        rate_hz,
        stated_band([*above, first_row]),
        _started([first_row, *(line for line in above if "birth" not in line.lower())]),
    )


def seconds_per(unit: str) -> float | None:
    """The seconds in one of a unit, or None for what is not a time."""
    word = unit.casefold()
    return _SECONDS_PER_UNIT.get(word) or _SECONDS_PER_UNIT.get(word.removesuffix("s"))


def unit_in(name: str) -> str:
    """The unit in a name such as `ecg [uV]`, `time_ms` or `voltageMv`."""
    words = re.findall(r"[^\W_]+", name) + re.findall(r"(?<=[a-z]{3})[A-Z][A-Za-z]*$", name)
    return next((word for word in reversed(words) if mv_per(word) or seconds_per(word)), "")


def _headings(
    above: Sequence[str], layout: Layout, first_row: Sequence[str]
) -> tuple[dict[int, str], dict[int, str]]:
    """The names and the units of the columns, from the nearest lines that fit them."""
    width = layout.numeric[-1] + 1
    if labels := layout.splitter.labels:
        return dict(enumerate(map(_name, labels), max(0, width - len(labels)))), {}
    if width == 1 and len(first_row) == 1:
        return _lone_heading(above)
    units: dict[int, str] | None = None
    for line in reversed(above):
        text = _NAMES_KEY.sub("", line) if is_remark(line) else line
        spaced = line is above[-1] or layout.splitter.separator in (None, "\t")
        cells = _heading_cells(text.lstrip("#%/ "), width, max(width, len(first_row)), spaced)
        if cells and units is None and _are_units(cells):
            units = {i: bare(c) for i, c in enumerate(cells) if not _NO_UNIT.fullmatch(bare(c))}
        elif cells and not any(is_number(cell) and "." in cell for cell in cells):
            return dict(enumerate(cells)), units or {}
    return {}, units or {}


def _lone_heading(above: Sequence[str]) -> tuple[dict[int, str], dict[int, str]]:
    """Above one column any line would fit, so only `Lead,II` or a bare last line is a name."""
    lines = [line.strip(BLANK) for line in above]
    units = {0: bare(lines.pop())} if lines and _are_units(lines[-1:]) else {}
    keyed = [line[found.end() :] for line in lines if (found := _NAMES_KEY.search(line))]
    unkeyed = [line for line in lines[-1:] if not re.search("[:=,;\t#`]", line)]
    return dict(enumerate(map(_name, (keyed + unkeyed)[-1:]))), units


def _heading_cells(text: str, least: int, usual: int, spaced: bool) -> list[str]:
    """The line as one heading a column, under whichever separator gives that."""
    splits = [Splitter(mark).split(text) for mark in SEPARATORS if mark and mark in text]
    if spaced and not splits and ": " not in text:
        # A unit belongs to the name before it, even where spaces separate the columns.
        joined = re.sub(r" +(?=[(\[])", "", text)
        splits = [re.split(r" {2,}", text.strip()), joined.split(), text.split()]
        splits = [cells for cells in splits if len(cells) <= usual]
    # Columns that are empty in the first row may follow.
    fitting = sorted((cells for cells in splits if len(cells) >= least), key=len)
    return [_name(cell) for cell in next(iter(fitting), [])]


def _name(cell: str) -> str:
    name = bare(f"<{cell}>")[1:-1].strip(" \t\"'#")
    return "".join(filter(str.isprintable, name))[:_LONGEST_NAME]


def _are_units(cells: Sequence[str]) -> bool:
    texts = [bare(cell) for cell in cells]
    known = [text for text in texts if mv_per(text) or seconds_per(text) or unit_of(text)]
    other = [text for text in texts if _OTHER_UNITS.fullmatch(text.lower())]
    return bool(known) and len({*known, *other}) > len(set(texts)) / 2


def _stated_rate(lines: Sequence[str]) -> float | None:
    texts = [bare(line).lower() for line in lines]
    for pattern in _RATE_PATTERNS:
        for text in texts:
            found = pattern.search(text)
            if found and (pattern is _RATE_PATTERNS[0] or not _NOT_A_RATE.search(text)):
                thousands = re.fullmatch(r"\d[.,]000", found[1]) or found[2]
                return read_cell(found[1]) * (1000 if thousands else 1)
    for found in filter(None, map(_INTERVAL.search, texts)):
        if interval_s := read_cell(found[1]) * (seconds_per(found[2]) or 0):
            return 1 / interval_s
    return None


def _stated_unit(lines: Sequence[str]) -> str:
    """The unit on a line of its own kind, such as `Unit,µV` in any language."""
    for line in lines:
        words = re.findall(r"[^\W_]+", bare(line))
        volts = [word for word in words if mv_per(word)]
        if volts and 1 < len(words) <= 3 and not re.search(r"[\d(\[_]", line):
            return str(volts[0])
    return ""


def _started(lines: Sequence[str]) -> datetime | None:
    for found in filter(None, map(_MOMENT.search, lines)):
        try:
            return datetime.fromisoformat(found[1] + (found[2] or ""))
        except ValueError:
            continue
    return None


def _open_signals(lines: Sequence[str]) -> Preamble | None:
    """BITalino's header: JSON that names each device's columns, and the sensors on some of them."""
    try:
        described = json.loads(next(line for line in lines if line.startswith("# {"))[1:])
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        sensors = [
            (column, dict(zip(device["label"], device["sensor"], strict=False)).get(column))
            for device in devices
            for column in device["column"]
        ]
        rate_hz = read_cell(str(devices[0]["sampling rate"]))
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    names = {i: _name(f"{column} {sensor}") for i, (column, sensor) in enumerate(sensors) if sensor}
    return Preamble(names, {}, rate_hz if rate_hz > 0 else None, signals=tuple(names) or None)
