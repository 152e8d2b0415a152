"""The JSON result of `latido analyze`. Other programs read it: add keys, never rename one."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import msgspec
import numpy as np

from latido.analysis.measure.findings import list_findings
from latido.analysis.summary import summarise_holter
from latido.domain.beat import Beat, Label, Waves
from latido.domain.beat_columns import BeatColumns
from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Episode
from latido.domain.holter import Holter
from latido.words import say

SCHEMA = 1
Result = dict[str, Any]
_DECIMALS = 4
_LITTLE_SHARE = 0.25
_ENOUGH_S = 30.0
_ORDINARY = (Label.NORMAL.value, Label.SUPRAVENTRICULAR.value, Label.PACED.value)
_A_PULSE = 6
"""So many ordinary beats in a row show that there is a heart."""
_MARKS = tuple(field.name for field in fields(Waves))
_NO_WAVES = Waves()


def build_result(holter: Holter, *, families: bool = False) -> Result:
    """An analysed recording as plain values. None means not measurable."""
    info = holter.signal.info
    columns = BeatColumns.of(holter.beats)
    in_columns = replace(holter, beats=columns)
    summary = summarise_holter(in_columns)
    figures = {
        "schema": SCHEMA,
        # A file name need not be valid UTF-8.
        "recording": holter.name.encode(errors="replace").decode(),
        "started": holter.started and holter.started.isoformat(),
        "duration_s": holter.duration_s,
        "readable_s": summary.readable_s,
        "signal": {
            "lead": info.lead,
            "rate_hz": info.rate_hz,
            "gain_known": info.mv_per_unit is not None,
            "band_hz": info.band_hz,
        },
        "heart_rate": summary.heart_rate and asdict(summary.heart_rate),
        "sinus_rate": summary.sinus_rate and asdict(summary.sinus_rate),
        "af_rate": summary.af_rate and asdict(summary.af_rate),
        "beat_counts": {label.value: count for label, count in summary.beats.items()},
        "runs": {"V": asdict(summary.ventricular), "S": asdict(summary.supraventricular)},
        "sustained_vt": summary.sustained_vt,
        "non_sustained_vt": summary.non_sustained_vt,
        "af_burden_pct": summary.af_burden_pct,
        "af_flutter_burden_pct": summary.af_flutter_burden_pct,
        "longest_pause_s": summary.longest_pause_s,
        "episodes": _picked(holter.episodes, "kind start end rate_bpm beats reason detail"),
        "alarms": _picked(
            holter.alarms, "kind priority onset raised ended count rate_bpm reason detail pause_s"
        ),
        "blocked_p_waves": list(holter.blocked_p_waves),
        "intervals": summary.intervals and asdict(summary.intervals),
        "measurements": [asdict(measurement) for measurement in holter.measurements],
        "hrv": summary.hrv and asdict(summary.hrv),
        "findings": [asdict(finding) for finding in list_findings(in_columns, summary=summary)],
        "warnings": [
            *holter.warnings,
            *_of_little_read(summary.readable_s, holter.duration_s),
            *_of_no_pulse(columns, holter.episodes),
        ],
    }
    result: Result = _rounded(figures)
    result["beats"] = [_beat(beat) for beat in holter.beats]
    if families:
        from latido.analysis.families.grouping import find_families

        for beat, number in zip(result["beats"], find_families(holter).numbers, strict=True):
            beat["family"] = int(number)
    return result


def encode_result(result: Result) -> bytes:
    """The result as one line of UTF-8."""
    return msgspec.json.encode(result) + b"\n"


def _of_little_read(readable_s: float, duration_s: float) -> list[str]:
    """A few seconds of noise may pass for a rhythm."""
    times = {"readable": f"{readable_s:.0f}", "duration": f"{duration_s:.0f}"}
    little = readable_s < min(_LITTLE_SHARE * duration_s, _ENOUGH_S)
    return [say("file_warning.unreadable", "en", **times)] * little


def _of_no_pulse(beats: BeatColumns, episodes: Sequence[Episode]) -> list[str]:
    """Smooth noise can look just like VF. What tells them apart is a heartbeat before or after."""
    lethal = any(episode.kind in (EpisodeKind.VT, EpisodeKind.VF) for episode in episodes)
    ordinary = np.isin(beats.labels, _ORDINARY) & ~beats.noisy
    never = bytes([True] * _A_PULSE) not in ordinary.tobytes()
    return [say("file_warning.no_pulse", "en")] * (lethal and never)


def _beat(beat: Beat) -> dict[str, Any]:
    entry = {"t": round(float(beat.t), _DECIMALS), "label": beat.label, "noisy": bool(beat.noisy)}
    for mark in _MARKS:
        t = getattr(beat.waves or _NO_WAVES, mark)
        entry[mark] = None if t is None else round(float(t), _DECIMALS)
    return entry


def _picked(items: Any, keys: str) -> list[dict[str, Any]]:
    return [{key: getattr(item, key) for key in keys.split()} for item in items]


def _rounded(value: Any) -> Any:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return value
