"""The simulator's scenarios, which no network was trained on, through the whole analysis."""

from functools import cache

import numpy as np
import pytest

from latido.domain.signal import Block
from latido.simulator.patient import SyntheticPatient
from latido.simulator.scenarios import SCENARIOS
from latido.simulator.script import BeatShape, Heart, Stretch
from tests.support.patients import episodes, high_alarms, on_the_unit, skin_mv, updates_of

NAMED = ("av_block_2", "av_block_3", "af", "flutter", "idioventricular", "junctional", "svt", "vt")


@cache
def scenario(name):
    return on_the_unit(*SCENARIOS[name].script)


def longest(holter):
    return max(episodes(holter, *NAMED), key=lambda episode: episode.duration_s)


@pytest.mark.parametrize(
    ("name", "kind", "detail", "start", "end"),
    [
        ("wenckebach", "av_block_2", "wenckebach", 22, 89),
        ("mobitz-2", "av_block_2", "mobitz_2", 22, 90),
        ("two-to-one", "av_block_2", "two_to_one", 20, 90),
        ("high-grade-block", "av_block_2", "high_grade", 20, 90),
        ("complete-block", "av_block_3", None, 24, 100),
        ("complete-block-narrow", "av_block_3", None, 20, 100),
        ("flutter", "flutter", None, 20, 120),
        ("flutter-variable", "flutter", None, 20, 120),
        ("idioventricular", "idioventricular", None, 20, 80),
        ("junctional", "junctional", None, 40, 100),
    ],
)
def test_a_rhythm_is_named_from_its_start_to_its_end(name, kind, detail, start, end):
    episode = longest(scenario(name))
    assert (episode.kind, episode.detail) == (kind, detail)
    assert (episode.start, episode.end) == pytest.approx((start, end), abs=6)


@pytest.mark.parametrize("name", ["wenckebach", "mobitz-2", "two-to-one"])
def test_blocked_p_waves_are_marked_and_no_beat_beside_them_is_s(name):
    holter, patient = scenario(name), SyntheticPatient(SCENARIOS[name].script)
    away_s = np.abs(np.subtract.outer(holter.blocked_p_waves, patient.blocked_p_waves()))
    assert away_s.min(axis=1).max() < 0.08
    assert np.mean(away_s.min(axis=0) < 0.08) > 0.9
    assert {beat.label for beat in holter.beats} == {"N"}


def test_a_pr_is_given_in_block_only_where_it_is_fixed():
    growing, fixed = (scenario(name).measurements[1] for name in ("wenckebach", "mobitz-2"))
    assert "no one distance" in growing.withheld["pr_ms"]
    assert fixed.pr_ms == pytest.approx(BeatShape().pr_ms, abs=25)


def test_complete_block_under_40_bpm_is_a_high_alarm():
    assert [(a.kind, a.detail) for a in high_alarms(scenario("complete-block"))] == [
        ("av_block", "complete")
    ]


@pytest.mark.parametrize(
    "stretch",
    [
        Stretch(90, rate_bpm=38),
        Stretch(90, rate_bpm=50, variability=4),
        Stretch(90, rate_bpm=55, shape=BeatShape(pr_ms=340)),
        Stretch(90, rate_bpm=42, pattern="NB", shape=BeatShape(p_mv=0)),
    ],
)
def test_slow_rhythms_with_no_blocked_p_wave_to_see_are_only_slow(stretch):
    assert {episode.kind for episode in on_the_unit(stretch).episodes} - {"pause"} == {
        "bradycardia"
    }


def test_slow_af_is_af_and_not_block():
    assert {e.kind for e in episodes(on_the_unit(Stretch(90, Heart.AF, 42)), *NAMED)} == {"af"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("sinus-pauses", "sinus"), ("standstill", "av_block"), ("conversion-pause", "conversion")],
)
def test_a_pause_has_its_cause(name, cause):
    assert {episode.detail for episode in episodes(scenario(name), "pause", "asystole")} == {cause}


def test_p_waves_do_not_end_a_standstill():
    (asystole,) = episodes(scenario("standstill"), "asystole")
    assert asystole.duration_s == pytest.approx(12.5, abs=1)


def test_a_regular_rhythm_with_no_p_wave_is_neither_af_nor_sinus():
    regular = Stretch(60, variability=0, shape=BeatShape(p_mv=0))
    assert {u.rhythm for u in updates_of([Block.of(0, skin_mv(regular))])[6:-1]} == {"other"}


def test_vf_that_gives_way_to_an_escape_rhythm_has_not_recovered():
    holter = scenario("vf-to-escape")
    assert longest(holter).kind == "idioventricular"
    assert [(alarm.kind, alarm.ended) for alarm in high_alarms(holter)] == [("vf", None)]
