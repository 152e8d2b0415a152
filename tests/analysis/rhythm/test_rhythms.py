"""Scripted patients, whom the beat network never saw, through the whole analysis."""

import itertools

import numpy as np
import pytest

from latido.analysis.rhythm.lethal import FibrillationWatch
from latido.domain.signal import Block, SampleFlag
from latido.simulator.script import BeatShape, Heart, Stretch
from tests.support.patients import episodes, from_values, on_the_unit, skin_mv, updates_of


def labels(holter, start=0, end=np.inf):
    return "".join(beat.label for beat in holter.beats if start <= beat.t < end)


def live(*script):
    return updates_of([Block.of(0, skin_mv(*script))])


@pytest.mark.parametrize("bpm", [20, 30, 45, 80, 140, 200, 250, 300])
def test_the_heart_rate_is_within_2_bpm(bpm):
    shown = [u.heart_rate_bpm for u in live(Stretch(40, rate_bpm=bpm, variability=0))[8:-1]]
    assert shown == pytest.approx([bpm] * len(shown), abs=2)


def test_t_waves_taller_than_r_do_not_double_the_rate():
    tall = Stretch(30, rate_bpm=80, variability=0, shape=BeatShape(r_mv=0.6, t_mv=0.9))
    assert live(tall)[-2].heart_rate_bpm == pytest.approx(80, abs=2)


@pytest.mark.parametrize(
    ("stretch", "rhythm"),
    [
        (Stretch(40), "sinus"),
        (Stretch(40, rate_bpm=45), "bradycardia"),
        (Stretch(40, rate_bpm=120), "tachycardia"),
        (Stretch(40, Heart.PACED, 70), "paced"),
        (Stretch(40, Heart.AF, 110), "af"),
    ],
)
def test_the_rhythm_is_named(stretch, rhythm):
    assert live(stretch)[-3].rhythm == rhythm


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [("NV", "bigeminy"), ("NNV", "trigeminy"), ("NNNNNVVNN", "couplet"), ("NNNNNVVVNN", "triplet")],
)
def test_v_patterns_are_found_and_are_not_af(pattern, kind):
    holter = on_the_unit(Stretch(10), Stretch(40, pattern=pattern), Stretch(5))
    assert {e.kind for e in holter.episodes} - {"tachycardia"} == {kind}


@pytest.mark.parametrize("bpm", [60, 100, 150])
def test_af_is_dated_to_within_8_s_and_holds_no_s_beats(bpm):
    holter = on_the_unit(Stretch(40), Stretch(80, Heart.AF, bpm), Stretch(60))
    (af,) = episodes(holter, "af")
    assert (af.start, af.end) == pytest.approx((40, 120), abs=8)
    assert "S" not in labels(holter, 55, 115)


@pytest.mark.parametrize("seconds", [9, 30])
def test_af_covers_a_short_strip(seconds):
    (af,) = episodes(on_the_unit(Stretch(seconds, Heart.AF, 100)), "af")
    assert af.duration_s > 0.7 * seconds
    assert af.end == seconds


@pytest.mark.parametrize("pattern", ["NA", "NNANANNNAANNNNAN", "NNVNANNNVNNANA", "NNN-NNNNN-NN-"])
def test_ectopy_and_dropped_beats_are_not_af(pattern):
    holter = on_the_unit(Stretch(90, pattern=pattern))
    assert len(holter.beats) > 60
    assert episodes(holter, "af") == []


def test_the_beats_around_dropped_ones_stay_normal():
    assert set(labels(on_the_unit(Stretch(60, pattern="NNNN-NNNNNN-")))) == {"N"}


@pytest.mark.parametrize("bpm", [150, 180, 220])
def test_a_long_svt_is_one_episode_of_s_beats(bpm):
    holter = on_the_unit(Stretch(20), Stretch(100, Heart.SVT, bpm), Stretch(20))
    (svt,) = episodes(holter, "svt")
    assert (svt.start, svt.end) == pytest.approx((20, 120), abs=1.5)
    assert svt.rate_bpm == pytest.approx(bpm, rel=0.05)
    assert set(labels(holter, 22, 119)) == {"S"}
    assert set(labels(holter, 122)) == {"N"}


def test_svt_outlasts_a_loose_lead():
    svt = Stretch(30, Heart.SVT, 180)
    loose = Stretch(3, Heart.SVT, 180, lead_off=SampleFlag.LEFT_ARM_OFF)
    assert episodes(on_the_unit(Stretch(20), svt, loose, svt), "svt")[-1].end == 83


def test_exercise_is_tachycardia_but_not_svt():
    holter = on_the_unit(*(Stretch(6, rate_bpm=bpm) for bpm in range(70, 180, 8)))
    assert [episode.kind for episode in holter.episodes] == ["tachycardia"]


def test_bundle_branch_block_is_normal_and_its_v_beats_still_stand_out():
    holter = on_the_unit(Stretch(60, pattern="NNNNNNNV", shape=BeatShape(qrs_ms=150)))
    assert "NNNNNNNV" * 7 in labels(holter)


@pytest.mark.parametrize("gain", [-1, 0.4])
def test_labels_are_right_within_5_s_of_moving_the_electrodes(gain):
    before = skin_mv(Stretch(40))
    after = gain * skin_mv(Stretch(40, pattern="NNNNNNNV", shape=BeatShape(qrs_ms=115, t_mv=-0.2)))
    holter = from_values(np.concatenate([before, after]))
    assert labels(holter, 45, 79) in "NNNNNNNV" * 7
    assert episodes(holter, "vt", "svt", "af") == []


@pytest.mark.parametrize("bpm", [140, 180, 220])
def test_a_long_vt_is_never_learnt_as_the_wearers_own_beat(bpm):
    holter = on_the_unit(Stretch(20), Stretch(40, Heart.VT, bpm), Stretch(15))
    assert set(labels(holter, 21, 59)) == {"V"}
    assert set(labels(holter, 62)) == {"N"}
    assert episodes(holter, "couplet", "triplet", "svt") == []


def test_a_run_stays_one_episode_through_a_long_suspicion_of_vf(monkeypatch):
    suspected = (step > 15 for step in itertools.count())
    monkeypatch.setattr(FibrillationWatch, "may_be_vf", property(lambda _: next(suspected)))
    (run,) = episodes(on_the_unit(Stretch(16), Stretch(70, Heart.VT, 70)), "idioventricular")
    assert run.duration_s == pytest.approx(70, abs=2)
