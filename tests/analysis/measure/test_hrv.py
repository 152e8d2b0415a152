from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import welch

from latido.analysis.measure.hrv import hrv_by_window, measure_hrv, nn_intervals
from latido.domain.beat import Beat, Label
from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Episode
from latido.evaluation.reference import read_annotations
from latido.pipeline import analyse_recording
from latido.recordings.reader import open_recording
from tests.support.measuring import beats_from


def swaying(duration_s, waves, mean_s=0.85):
    """Beats whose interval is a sum of sines, given as {Hz: ms}. Each has a power of ms² / 2."""
    t, rr_s = 0.0, []
    while t < duration_s:
        rr_s.append(
            mean_s + sum(ms * np.sin(2 * np.pi * hz * t) for hz, ms in waves.items()) / 1000
        )
        t += rr_s[-1]
    return beats_from(rr_s)


def test_time_figures_follow_their_definitions():
    hrv = measure_hrv(beats_from([0.80, 0.86, 0.82, 0.80] * 10 + [0.80]), [])
    assert hrv.intervals == 41
    assert hrv.mean_nn_ms == pytest.approx(819.512)
    assert hrv.sdnn_ms == pytest.approx(24.69, abs=0.01)
    assert hrv.rmssd_ms == pytest.approx(np.sqrt((60**2 + 40**2 + 20**2) / 4), abs=0.01)
    assert hrv.pnn50_pct == 25


def test_alternating_intervals_lie_across_the_poincare_diagonal():
    hrv = measure_hrv(beats_from([0.8, 0.9] * 50), [])
    assert (hrv.sd1_ms, hrv.sd2_ms) == pytest.approx((100 / np.sqrt(2), 0), abs=0.5)


def test_known_sines_land_in_their_bands():
    hrv = measure_hrv(swaying(1800, {0.015: 50, 0.1: 40, 0.25: 20}), [])
    assert (hrv.vlf_ms2, hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((1250, 800, 200), rel=0.05)
    assert (hrv.lf_hf, hrv.lf_nu, hrv.hf_nu) == pytest.approx((4, 80, 20), rel=0.05)


def test_a_days_rhythm_is_ulf_and_sdann():
    hrv = measure_hrv(swaying(86_400, {1 / 43_200: 100, 0.1: 20}, mean_s=1.0), [])
    assert (hrv.ulf_ms2, hrv.lf_ms2) == pytest.approx((5000, 200), rel=0.03)
    assert hrv.sdann_ms == pytest.approx(100 / np.sqrt(2), rel=0.02)


def test_the_spectrum_agrees_with_scipy_on_a_random_series():
    beats = beats_from(0.8 + np.random.default_rng(1).normal(0, 0.04, 3000))
    nn, hrv = nn_intervals(beats, []), measure_hrv(beats, [])
    even = CubicSpline(nn.t, nn.ms)(np.arange(nn.t[0], nn.t[-1], 0.25))
    hz, density = welch(even, 4, nperseg=1200, nfft=4096)
    bands = [density[(hz > a) & (hz <= b)].sum() * hz[1] for a, b in ((0.04, 0.15), (0.15, 0.4))]
    assert [hrv.lf_ms2, hrv.hf_ms2] == pytest.approx(bands, rel=0.05)


def test_ectopic_and_noisy_beats_leave_no_trace():
    beats = swaying(600, {0.1: 30, 0.25: 20})
    clean = measure_hrv(beats, [])
    for i in range(20, 680, 60):
        beats[i] = Beat(
            beats[i].t - 0.3, Label.VENTRICULAR if i % 120 == 20 else Label.SUPRAVENTRICULAR
        )
    beats[50] = replace(beats[50], t=beats[50].t + 0.1, noisy=True)
    hrv = measure_hrv(beats, [])
    assert hrv.intervals == clean.intervals - 24
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == pytest.approx((clean.sdnn_ms, clean.rmssd_ms), rel=0.03)
    assert hrv.lf_hf == pytest.approx(clean.lf_hf, rel=0.1)


def test_effort_counts_in_sdnn_although_it_is_noisy_but_its_jitter_stays_out_of_rmssd():
    rr_s = 0.9 - 0.3 * np.exp(-(((np.arange(700) - 350) / 40) ** 2))
    beats = [Beat(t, Label.NORMAL) for t in np.cumsum(rr_s).tolist()]
    true = measure_hrv(beats, [])
    for i in range(300, 400):
        beats[i] = replace(beats[i], t=beats[i].t + 0.01 * (i % 2), noisy=True)
    hrv = measure_hrv(beats, [])
    assert hrv.sdnn_ms == pytest.approx(true.sdnn_ms, rel=0.01)
    assert hrv.rmssd_ms < true.rmssd_ms


def test_a_missed_beat_leaves_no_trace():
    beats = swaying(600, {0.25: 20})
    whole, missed = measure_hrv(beats, []), measure_hrv(beats[:300] + beats[301:], [])
    assert missed.intervals == whole.intervals - 2
    assert missed.rmssd_ms == pytest.approx(whole.rmssd_ms, rel=0.01)


@pytest.mark.parametrize(("name", "rmssd_ms"), [("122", 19.1), ("230", 28.4)])
def test_a_lead_whose_r_and_s_waves_vie_gives_the_reference_rmssd(data, name, rmssd_ms):
    holter = analyse_recording(open_recording(data / "mitdb" / name, "1"))
    assert measure_hrv(holter.beats, holter.episodes).rmssd_ms == pytest.approx(rmssd_ms, rel=0.05)


def test_deep_sinus_arrhythmia_is_kept_whole():
    beats = swaying(120, {0.25: 220}, mean_s=1.0)
    assert measure_hrv(beats, []).intervals == len(beats) - 1


@pytest.mark.parametrize("kind", [EpisodeKind.AF, EpisodeKind.UNREADABLE, EpisodeKind.PAUSE])
def test_intervals_within_an_episode_are_left_out(kind):
    beats = beats_from([1.0] * 30 + [0.5, 2.5, 0.7, 1.3] + [1.0] * 30)
    hrv = measure_hrv(beats, [Episode(kind, 31, 36)])
    assert (hrv.intervals, hrv.sdnn_ms) == (60, 0)


def test_no_change_is_taken_across_a_gap():
    beats = beats_from([1.0] * 30 + [9.0] + [0.6] * 30)
    assert measure_hrv(beats, [Episode(EpisodeKind.UNREADABLE, 32, 39)]).rmssd_ms == 0


@pytest.mark.parametrize(
    ("duration_s", "given_last", "withheld_first"),
    [
        (10, "rmssd_ms", "sdnn_ms"),
        (30, "sdnn_ms", "hf_ms2"),
        (60, "hf_ms2", "lf_hf"),
        (120, "lf_hf", "vlf_ms2"),
        (300, "vlf_ms2", "sdann_ms"),
        (1800, "sdann_ms", "ulf_ms2"),
    ],
)
def test_each_figure_waits_for_enough_signal(duration_s, given_last, withheld_first):
    hrv = measure_hrv(swaying(duration_s, {0.1: 30, 0.25: 20}), [])
    assert getattr(hrv, given_last) is not None
    assert getattr(hrv, withheld_first) is None
    assert hrv.withheld[withheld_first].startswith("needs")


def test_windows_follow_a_change():
    beats = beats_from([1.0] * 298 + [0.6] * 600)
    windows = hrv_by_window(beats, [], 0, 1000)
    assert [(w.start, w.end) for w in windows] == [(0, 300), (300, 600), (600, 900), (900, 1000)]
    assert [w.mean_nn_ms and round(w.mean_nn_ms, -1) for w in windows] == [1000, 600, 600, None]


@given(st.lists(st.tuples(st.floats(0.2, 30), st.sampled_from("NNNNSV")), max_size=120))
def test_every_figure_is_a_number_or_has_a_reason(series):
    beats = beats_from([rr for rr, _ in series], "".join(label for _, label in series))
    hrv = measure_hrv(beats, [])
    for name in ("mean_nn_ms", "rmssd_ms", "sd2_ms", "sdann_ms", "vlf_ms2", "hf_ms2", "lf_hf"):
        value = getattr(hrv, name)
        assert name in hrv.withheld if value is None else 0 <= value < np.inf


@pytest.mark.parametrize("name", ["115", "122"])
def test_the_whole_path_is_within_five_percent_of_the_reference_beats(data, name):
    holter = analyse_recording(open_recording(data / "mitdb" / name))
    marks = read_annotations(data / "mitdb" / name, holter.duration_s)
    truth = measure_hrv(list(map(Beat, marks.times_s, map(Label, marks.classes))), [])
    hrv = measure_hrv(holter.beats, holter.episodes)
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == pytest.approx((truth.sdnn_ms, truth.rmssd_ms), rel=0.05)
