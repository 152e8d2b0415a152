"""A text file as a Holter."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from latido.analysis.band import MAX_RATE_HZ, MIN_RATE_HZ
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.signal import SignalInfo
from latido.recordings.file_signal import recorded_segments
from latido.recordings.leads import mv_per
from latido.recordings.text.columns import Column, Roles, assign_roles
from latido.recordings.text.dropouts import find_dropouts
from latido.recordings.text.layout import Splitter, find_layout
from latido.recordings.text.lines import read_lines
from latido.recordings.text.packed import read_packed
from latido.recordings.text.preamble import read_preamble
from latido.recordings.text.repair import bridge, find_spikes
from latido.recordings.text.rows import read_rows
from latido.recordings.text.short_packets import find_packets
from latido.recordings.text.sources import find_source
from latido.recordings.text.spool import Spool, SpooledSignal
from latido.recordings.text.stamps import Grid, TimeColumn
from latido.words import say, say_count

_SAME_RATE = 0.01
_LARGEST_VALUE = 1e12
_EXACT_IN_32_BITS = 2**23
_SWING_AT_THE_SKIN_MV = (0.01, 25.0)
"""Outside this, a voltage was measured after an amplifier, or its unit is misnamed."""


@dataclass(slots=True)
class _Parsed:
    times: TimeColumn | None
    spool: Spool = field(default_factory=Spool)
    no_value: int = 0
    lost: int = 0
    spikes: int = 0


def read_text(
    path: Path,
    lead: str | None,
    rate_hz: float | None,
    progress: Callable[[float], None] | None = None,
) -> Holter:
    """Read one column of a text file. Its rate is `rate_hz`, else its times', else as stated."""
    packed = read_packed(path, lead)
    batches = packed.batches if packed else read_lines(path, progress)
    head = next(batches, [])
    if not packed and (packets := find_packets(head)):
        head, batches = packets.unpack_first(head), map(packets.unpack, batches)
    layout = find_layout(head)
    preamble = read_preamble(head, layout)
    rows = head[layout.first_line :]
    if source := find_source(rows, layout, preamble, lead):
        rows, batches = source.keep(rows), map(source.keep, batches)
    lead_is_used = packed or (source and source.asked_for)
    roles = assign_roles(rows, layout, preamble, None if lead_is_used else lead)
    stated_hz = preamble.rate_hz if np.isfinite(preamble.rate_hz or 0) else None
    if not (rate_hz or roles.time or stated_hz):
        raise RefusedError(
            "it states no sample rate, and has no column of times in a clear unit; "
            "give the rate with --rate HZ"
        )
    known = roles.signal.head[np.abs(roles.signal.head) < _LARGEST_VALUE]
    middle = float(np.sort(known)[len(known) // 2]) if len(known) else 0.0
    offset = middle if abs(middle) > _EXACT_IN_32_BITS else 0.0
    parsed = _parse(chain([rows], batches), layout.splitter, roles, offset)
    if parsed.no_value == parsed.spool.count:
        raise RefusedError(
            "its ECG column holds no numbers, only NaN, text or a list for several leads; "
            "export it again with one number in each cell"
        )
    grid, timing = _choose_grid(parsed, roles, rate_hz, stated_hz)
    mv_per_unit, scaling = _gain(roles.signal, grid.rate_hz)
    info = SignalInfo(
        grid.rate_hz,
        mv_per_unit,
        zero=(middle if mv_per_unit is None else 0.0) - offset,
        band_hz=preamble.band_hz,
        lead=source.name if source else roles.signal.name or "ECG",
    )
    warnings = [*(packed.warnings if packed else ()), *roles.warnings]
    if source and source.skipped:
        count, name = source.skipped, source.name
        warnings.append(say_count("file_warning.other_source", "en", count, name=name))
    return Holter(
        path.stem,
        SpooledSignal(info, parsed.spool, grid),
        started=preamble.started,
        segments=recorded_segments(grid.gaps.reshape(-1, 2), grid.length, grid.rate_hz),
        warnings=[*warnings, *_losses(parsed, grid), *timing, *scaling],
    )


def _parse(
    batches: Iterable[list[str]], splitter: Splitter, roles: Roles, offset: float
) -> _Parsed:
    time, scale = roles.time, roles.seconds_per_unit
    parsed = _Parsed(TimeColumn(time.head * scale) if time else None)
    marks = {c.index: c.group_mark for c in (roles.signal, time, *roles.lead_off) if c}
    for lines in batches:
        rows = read_rows(lines, splitter, marks)
        values = rows.columns[roles.signal.index]
        values = np.where(np.abs(values) < _LARGEST_VALUE, values - offset, np.nan)
        if time and parsed.times:
            parsed.times.add(time.unpadded(rows.columns[time.index]) * scale, rows.lead_off)
        parsed.no_value += int(np.isnan(values[~rows.lead_off]).sum())
        lost = find_dropouts(values)
        values[lost] = np.nan
        spikes = find_spikes(values) & (mv_per(roles.signal.unit) is None)
        values[spikes] = np.nan
        parsed.lost += int(lost.sum())
        parsed.spikes += int(spikes.sum())
        lead_off = np.any([rows.lead_off, *(rows.columns[c.index] > 0 for c in roles.lead_off)], 0)
        parsed.spool.append(bridge(values, lead_off), lead_off)
    return parsed


def _choose_grid(
    parsed: _Parsed, roles: Roles, asked_hz: float | None, stated_hz: float | None
) -> tuple[Grid, list[str]]:
    try:
        timed = parsed.times.grid() if parsed.times else None
    except RefusedError:
        if not asked_hz:
            raise
        timed = None
    timed_hz = timed and timed.rate_hz
    rates = {"rate": asked_hz, "stamps": timed_hz, "header": stated_hz}
    if timed_hz and timed_hz < MIN_RATE_HZ and not roles.unit_is_known:
        # Slow steps in a unit that was only guessed may be no times at all.
        rates = {"rate": asked_hz, "header": stated_hz, "stamps": timed_hz}
    (origin, rate_hz), *others = [(origin, hz) for origin, hz in rates.items() if hz]
    if origin == "stamps" and rate_hz < MIN_RATE_HZ:
        raise RefusedError(
            f"by its time stamps, its sample rate of {rate_hz:.3g} Hz is too slow for an ECG; "
            f"record at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, with one sample a row, or if the stamps "
            'are in another unit, name it in their heading, as in "time (us)"'
        )
    warnings = [
        say(f"file_warning.{origin}_over_{other}", "en", used=f"{rate_hz:.5g}", other=f"{hz:.5g}")
        for other, hz in others
        if abs(hz / rate_hz - 1) > _SAME_RATE
    ]
    if timed and abs(timed.rate_hz / rate_hz - 1) <= _SAME_RATE:
        return timed, warnings + [say("file_warning.uneven", "en")] * timed.uneven
    return Grid.even(rate_hz, parsed.spool.count), warnings


def _gain(column: Column, rate_hz: float) -> tuple[float | None, list[str]]:
    unit_mv = mv_per(column.unit)
    known = column.head[np.abs(column.head) < _LARGEST_VALUE]
    if unit_mv is None or not len(known):
        return unit_mv, []
    pieces = np.array_split(known, max(1, int(len(known) / max(rate_hz, MIN_RATE_HZ) / 2)))
    swings = [swing for piece in pieces if (swing := np.ptp(piece) * unit_mv)]
    low, high = _SWING_AT_THE_SKIN_MV
    if not swings or low <= np.median(swings) <= high:
        return unit_mv, []
    swing_mv = f"{np.median(swings):.4g}"
    return None, [say("file_warning.amplified", "en", unit=column.unit, swing=swing_mv)]


def _losses(parsed: _Parsed, grid: Grid) -> list[str]:
    lost_s = np.sum(grid.gaps[1::2] - grid.gaps[::2]) / grid.rate_hz
    counts = {
        "no_number": parsed.no_value + (parsed.times.unstamped if parsed.times else 0),
        "spikes": parsed.spikes,
        "lost": parsed.lost,
        "gaps": len(grid.gaps) // 2,
        "restarts": parsed.times.restarts if parsed.times and len(grid.gaps) else 0,
    }
    return [
        say_count(f"file_warning.{key}", "en", count, seconds=f"{lost_s:.1f}")
        for key, count in counts.items()
        if count
    ]
