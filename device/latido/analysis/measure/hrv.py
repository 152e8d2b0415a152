"""Heart rate variability, from the intervals between consecutive normal beats.

The figures and bands are those of the 1996 Task Force standard (European Heart Journal 17:354).
"""

from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from latido.analysis.intervals import covered_s, in_words
from latido.analysis.measure.rates import NOT_SINUS
from latido.analysis.measure.spectrum import Intervals, slow_spectrum, spectrum
from latido.domain.beat import Beat, Label
from latido.domain.beat_columns import BeatColumns
from latido.domain.episode import Episode
from latido.domain.excerpt import between
from latido.domain.measurement import Hrv
from latido.words import say

WINDOW_S = 300.0
BANDS_HZ = {"ulf": (0.0, 0.003), "vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}

_FIGURES = tuple(field.name for field in fields(Hrv) if field.default is None)
_MIN_INTERVALS = 4
_MIN_SLOW_COVERAGE = 0.7
_MISSING_BEAT, _AROUND = 1.7, 5
"""No breath stretches one interval to this many times the median of those around it. One beat
that was missed, or never came, would outweigh a whole hour of sinus beats."""
_IN_STEP = 0.1
# The seconds of intervals that each figure needs.
_NEEDS_S = {
    **dict.fromkeys(("sdnn_ms", "pnn50_pct", "sd2_ms"), 20),
    "hf_ms2": 55,
    **dict.fromkeys(("lf_ms2", "lf_nu", "hf_nu", "lf_hf"), 115),
    "vlf_ms2": 240,
    "sdann_ms": 1500,
    "ulf_ms2": 18 * 3600,
}


def nn_intervals(
    beats: Sequence[Beat],
    episodes: Sequence[Episode],
    start: float | None = None,
    end: float | None = None,
) -> Intervals:
    """The intervals between clean normal beats, outside other rhythms, pauses and lost signal."""
    return _intervals(beats, episodes, start, end)[0]


def _intervals(
    beats: Sequence[Beat], episodes: Sequence[Episode], start: float | None, end: float | None
) -> tuple[Intervals, Intervals]:
    """Those of clean beats; and with them, those of noisy beats that keep in step.

    Noise blurs a beat's time too much for the change from one interval to the next. But it comes
    with effort, so the slow figures would lose their fastest stretches without it.
    """
    columns = BeatColumns.of(between(beats, start or 0.0, np.inf if end is None else end))
    times, normal = columns.times, columns.labels == Label.NORMAL.value
    kept = normal[:-1] & normal[1:] & (covered_s(episodes, NOT_SINUS, times) < 1e-3)
    ends, ms = times[1:][kept], 1000 * np.diff(times)[kept]
    stretch = _against_neighbours(ms)
    clean = ~(columns.noisy[:-1] | columns.noisy[1:])[kept] & (stretch <= _MISSING_BEAT)
    steady = clean | (np.abs(stretch - 1) < _IN_STEP)
    return Intervals(ends[clean], ms[clean]), Intervals(ends[steady], ms[steady])


def _against_neighbours(ms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each interval over the median of those around it."""
    if len(ms) < _AROUND:
        return np.ones(len(ms))
    around = sliding_window_view(np.pad(ms, _AROUND // 2, "reflect"), _AROUND)
    return np.asarray(ms / np.median(around, axis=1))


def measure_hrv(
    beats: Sequence[Beat],
    episodes: Sequence[Episode],
    start: float | None = None,
    end: float | None = None,
) -> Hrv:
    """The variability between two times, or of all the beats."""
    last = beats[-1].t if beats else 0.0
    nn, steady = _intervals(beats, episodes, start, end)
    return _hrv_of(nn, steady, start or 0.0, last if end is None else end)


def hrv_by_window(
    beats: Sequence[Beat],
    episodes: Sequence[Episode],
    start: float,
    end: float,
    window_s: float = WINDOW_S,
) -> list[Hrv]:
    """The variability of each 5 minutes from `start`."""
    nn, steady = _intervals(beats, episodes, start, end)
    spans = pairwise([*np.arange(start, end, window_s).tolist(), end])
    return [_hrv_of(nn.within(*span), steady.within(*span), *span) for span in spans]


def _hrv_of(nn: Intervals, steady: Intervals, start: float, end: float) -> Hrv:
    """Each figure that these intervals can support, and for the others the reason."""
    if len(nn.t) < _MIN_INTERVALS:
        reason = say("withheld.few_intervals", "en", least=_MIN_INTERVALS)
        return Hrv(start, end, len(nn.t), withheld=dict.fromkeys(_FIGURES, reason))
    total_s = nn.ms.sum() / 1000
    found = _spread(steady) | _beat_to_beat(nn)
    found |= _in_frequency(nn) if total_s >= _NEEDS_S["hf_ms2"] else {}
    values: dict[str, Any] = {}
    withheld = {}
    for name in _FIGURES:
        if total_s < _NEEDS_S.get(name, 0):
            withheld[name] = say("withheld.too_short", "en", length=in_words(_NEEDS_S[name]))
        elif name in found:
            values[name] = round(float(found[name]), 3)
        else:
            withheld[name] = say("withheld.interrupted", "en")
    return Hrv(start, end, len(nn.t), withheld=withheld, **values)


def _beat_to_beat(nn: Intervals) -> dict[str, float]:
    figures = {}
    earlier, later = nn.ms[:-1][nn.adjacent], nn.ms[1:][nn.adjacent]
    if len(later) >= _MIN_INTERVALS - 1:
        changes = later - earlier
        figures["rmssd_ms"] = np.sqrt(np.mean(changes**2))
        # Rounding keeps a change of exactly 50 ms, which is 18 samples, from counting by chance.
        figures["pnn50_pct"] = 100 * np.mean(np.abs(changes).round(3) > 50)
        figures["sd1_ms"] = changes.std(ddof=1) / np.sqrt(2)
        figures["sd2_ms"] = (later + earlier).std(ddof=1) / np.sqrt(2)
    return {name: float(value) for name, value in figures.items()}


def _spread(nn: Intervals) -> dict[str, float]:
    figures = {"mean_nn_ms": nn.ms.mean(), "sdnn_ms": nn.ms.std(ddof=1)}
    window = ((nn.t - nn.t[0]) // WINDOW_S).astype(int)
    sums_ms, counts = np.bincount(window, nn.ms), np.bincount(window)
    filled = sums_ms >= 1000 * WINDOW_S / 2
    if np.count_nonzero(filled) >= 5:
        figures["sdann_ms"] = (sums_ms[filled] / counts[filled]).std(ddof=1)
    return {name: float(value) for name, value in figures.items()}


def _in_frequency(nn: Intervals) -> dict[str, float]:
    figures = {}
    if density := spectrum(nn):
        lf, hf = (density.power_ms2(*BANDS_HZ[band]) for band in ("lf", "hf"))
        figures = {"lf_ms2": lf, "hf_ms2": hf}
        if hf > 1e-3:
            figures |= {"lf_nu": 100 * lf / (lf + hf), "hf_nu": 100 * hf / (lf + hf)}
            figures["lf_hf"] = lf / hf
    if nn.ms.sum() / 1000 >= _MIN_SLOW_COVERAGE * (nn.t[-1] - nn.t[0]):
        slow = slow_spectrum(nn)
        figures |= {f"{band}_ms2": slow.power_ms2(*BANDS_HZ[band]) for band in ("ulf", "vlf")}
    return figures
