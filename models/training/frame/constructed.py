"""Tracks of constructed rhythms: the only ones in which blocked P waves are marked."""

from collections.abc import Iterator

import numpy as np

from latido.analysis.waves.frames import Output
from training.constructed import plans
from training.constructed.hearts import Hearts
from training.frame.tracks import SMALLEST_P, Track

_BEATS = 36
_SHARES: dict[plans.Rhythm, float] = {
    plans.wenckebach: 13,
    plans.dropped_beats: 16,
    plans.complete_block: 17,
    plans.blocked_ectopics: 7,
    plans.slow_sinus: 9,
    plans.ectopy: 17,
    plans.junctional: 6,
    plans.ventricular: 6,
    plans.ventricular_tachycardia: 5,
    plans.fibrillation: 11,
    plans.wide_fibrillation: 7,
    plans.flutter: 17,
}


def constructed_tracks(hearts: Hearts, rng: np.random.Generator, count: int) -> Iterator[Track]:
    """`count` wearers, each with a few sinus beats and then one rhythm."""
    for _ in range(count):
        plan = plans.after_sinus(plans.any_plan(_SHARES, rng, _BEATS), rng)
        heart = hearts.build(plan)
        track = Track(heart.lead, plan.beats, np.sort(heart.p_peaks_s))
        track.mark_readable()
        track.mark(Output.P_WAVE, 1)
        for peak_s in heart.p_peaks_s[heart.p_sizes < SMALLEST_P]:
            track.mark(Output.P_WAVE, np.nan, peak_s - 0.1, peak_s + 0.1)
        track.mark_af(flutter=1 if plan.flutter_s else np.nan)
        track.mark_ventricular_runs()
        track.anchors_s = {"constructed": np.linspace(6, max(6, track.duration_s - 6), 12)}
        yield track
