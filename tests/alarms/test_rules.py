"""Each rule raises what it should, when it should, and nothing just short of its limit."""

import re
from pathlib import Path

import msgspec
import pytest

from latido.alarms.rules import AMBULATORY
from latido.alarms.settings import AlarmSettings
from latido.domain.beat import Beat, Label
from latido.domain.conditions import AlarmKind
from latido.domain.episode import Unreadable
from latido.domain.measurement import Measurement
from tests.support.course import Course

MANUAL = Path(__file__).parents[2] / "docs" / "alarms.md"


@pytest.mark.parametrize(
    ("profile", "episode", "expected"),
    [
        ("ambulatory", ("vf", 20), [("vf", "high", 1)]),
        ("ambulatory", ("asystole", 20), [("asystole", "high", 1)]),
        ("ambulatory", ("vt", 90, 200), [("vt", "high", 5)]),
        ("ambulatory", ("vt", 6, 120), [("vt", "high", 5)]),
        ("ambulatory", ("vt", 3, 180), [("ventricular_run", "medium", 3)]),
        ("ambulatory", ("vt", 40, 110), [("ventricular_run", "medium", 5), ("vt", "high", 30)]),
        ("ambulatory", ("svt", 59, 170), []),
        ("ambulatory", ("svt", 200, 140), []),
        ("ambulatory", ("svt", 200, 170), [("svt", "high", 60)]),
        ("ambulatory", ("pause", 2), []),
        ("ambulatory", ("pause", 3), [("pause", "medium", 3)]),
        ("ambulatory", ("af", 29), []),
        ("ambulatory", ("af", 600), [("af", "medium", 30)]),
        ("ambulatory", ("flutter", 29), []),
        ("ambulatory", ("flutter", 600), [("flutter", "medium", 30)]),
        ("ambulatory", ("idioventricular", 29, 70), []),
        ("ambulatory", ("idioventricular", 90, 70), [("idioventricular", "medium", 30)]),
        ("ambulatory", ("junctional", 90, 50), []),
        ("ambulatory", ("av_block_2", 20, 41, "wenckebach"), []),
        ("ambulatory", ("av_block_2", 20, 40, "wenckebach"), [("av_block", "medium", 1)]),
        ("ambulatory", ("av_block_2", 20, 60, "mobitz_2"), [("av_block", "medium", 1)]),
        ("ambulatory", ("av_block_2", 20, 45, "two_to_one"), [("av_block", "medium", 1)]),
        ("ambulatory", ("av_block_2", 20, 35, "high_grade"), [("av_block", "medium", 1)]),
        ("ambulatory", ("av_block_3", 90, 40), [("av_block", "medium", 1)]),
        ("ambulatory", ("av_block_3", 14, 39), [("av_block", "medium", 1)]),
        (
            "ambulatory",
            ("av_block_3", 90, 25),
            [("av_block", "medium", 1), ("av_block", "high", 15)],
        ),
        ("ambulatory", ("vt", 8, 110, "vt_or_vf"), [("vt", "high", 5)]),
        *[("ambulatory", (kind, 5), []) for kind in ("couplet", "triplet", "bigeminy")],
        ("sensitive", ("vt", 3, 105), [("vt", "high", 1)]),
        ("sensitive", ("svt", 200, 120), [("svt", "high", 60)]),
        ("sensitive", ("pause", 2), [("pause", "high", 2)]),
        ("sensitive", ("af", 10), [("af", "medium", 1)]),
        ("sensitive", ("couplet", 1), [("couplet", "medium", 1)]),
        ("sensitive", ("triplet", 1), [("triplet", "medium", 1)]),
        ("sensitive", ("trigeminy", 60), []),
    ],
)
def test_an_episode_raises_what_its_profile_says(profile, episode, expected):
    assert Course(profile=profile).episode(*episode).run(30).raised() == expected


@pytest.mark.parametrize(
    ("profile", "bpm", "moving", "expected"),
    [
        ("ambulatory", 40, None, []),
        ("ambulatory", 39, None, [("bradycardia", "medium", 31)]),
        ("ambulatory", 29, None, [("bradycardia", "high", 16)]),
        ("ambulatory", 150, None, []),
        ("ambulatory", 151, None, [("tachycardia", "medium", 61)]),
        ("ambulatory", 170, True, []),
        ("ambulatory", 191, True, [("tachycardia", "high", 31)]),
        ("sensitive", 59, None, [("bradycardia", "medium", 61)]),
        ("sensitive", 29, None, [("bradycardia", "high", 16)]),
    ],
)
def test_a_steady_rate_raises_what_its_profile_says(profile, bpm, moving, expected):
    assert Course(profile=profile).run(200, bpm=bpm, moving=moving).raised() == expected


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("lead_off", [("low", 4), ("medium", 301)]),
        ("frontend_lost", [("low", 1), ("medium", 301)]),
        ("battery_low", [("low", 1), ("medium", 301)]),
        ("storage", [("low", 1), ("medium", 301)]),
        ("link_lost", [("low", 61)]),
        ("panel_fault", [("medium", 11)]),
        ("outing_overrun", [("medium", 1)]),
        ("break_overrun", [("medium", 1)]),
    ],
)
def test_a_fault_raises_low_and_rises_after_five_minutes(fault, expected):
    course = Course().run(900, faults={AlarmKind(fault)})
    assert course.raised() == [(fault, *row) for row in expected]


def test_an_unreadable_signal_raises_with_its_reason():
    course = Course().run(400, unreadable=Unreadable.HUM)
    assert course.raised() == [("unreadable", "low", 31), ("unreadable", "medium", 301)]
    low, medium = course.alarms()
    assert (medium.reason, medium.replaces, medium.onset) == ("hum", low.id, 1)


def test_four_fast_beats_do_not_make_a_slower_svt_high():
    assert Course().episode("svt", 200, 170, mean_bpm=130).raised() == []
    assert Course().episode("svt", 200, 170, mean_bpm=160).raised()[0][:2] == ("svt", "high")


def test_a_moment_of_noise_does_not_restart_a_rate_rule_but_a_long_spell_does():
    def after_noise(seconds):
        return Course().run(10, bpm=25).run(seconds, unreadable=Unreadable.NOISE).run(5, bpm=25)

    assert after_noise(4).raised() == [("bradycardia", "high", 16)]
    assert after_noise(20).raised() == []


@pytest.mark.parametrize(("every_s", "expected"), [(3, ["frequent_ectopy"]), (4, [])])
def test_ectopics_count_over_a_sliding_hour(every_s, expected):
    course = Course()
    for number in range(1500):
        label = (Label.VENTRICULAR, Label.SUPRAVENTRICULAR)[number % 2]
        course.run(1, beats=(Beat(course.now, label), Beat(course.now, Label.NORMAL))).run(
            every_s - 1
        )
    assert [alarm.kind for alarm in course.alarms()] == expected


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ([5.6] * 8, ["potassium_high"]),
        ([3.1, None] * 4, ["potassium_low"]),
        ([4.2, 5.6] * 8, []),
        ([5.6] + [None] * 20, []),
        ([None] * 8, []),
    ],
)
def test_potassium_must_be_calibrated_and_stay_out_of_range(estimates, expected):
    course = Course()
    for mmol_l in estimates:
        course.run(1, measurements=(Measurement(course.now, potassium_mmol_l=mmol_l),)).run(29)
    assert [alarm.kind for alarm in course.alarms()] == expected


def test_known_af_excuses_af_and_flutter_and_nothing_else():
    course = Course(known_af=True).episode("af", 600).episode("flutter", 600).episode("pause", 3)
    assert course.story() == ["pause raised"]


@pytest.mark.parametrize(("kind", "detail"), [("av_block_2", "wenckebach"), ("av_block_3", None)])
def test_one_slow_moment_does_not_make_a_block_slow(kind, detail):
    course = Course().episode(kind, 90, 33, detail, mean_bpm=52)
    assert course.raised() == [("av_block", "medium", 1)] * (kind == "av_block_3")


@pytest.mark.parametrize(
    ("episode", "detail"),
    [
        (("av_block_2", 5, 50, "mobitz_2"), "mobitz_2"),
        (("av_block_3", 5, 50), "complete"),
        (("pause", 3, None, "conversion"), "conversion"),
        (("asystole", 5, None, "av_block"), "av_block"),
        (("vf", 5, None, "vt_or_vf"), "vt_or_vf"),
        (("vt", 2, 200, "vt_or_vf"), None),
    ],
)
def test_an_alarm_carries_the_detail_of_its_episode(episode, detail):
    assert [alarm.detail for alarm in Course().episode(*episode).alarms()] == [detail]


def test_limit_time_priority_and_switch_can_each_be_configured():
    rules = {
        "bradycardia": {"limit": 50, "after_s": 5, "priority": "low"},
        "bigeminy": {"enabled": True},
        "af": {"enabled": False},
    }
    course = Course(rules=rules).run(10, bpm=45).episode("bigeminy", 5).episode("af", 99)
    assert course.raised() == [("bradycardia", "low", 6), ("bigeminy", "medium", 11)]


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"bradicardia": {}}, "no alarm rule 'bradicardia'; use vf"),
        ({"vf": {"limit": 3}}, "vf has no limit"),
        ({"af": {"medium_after_s": 3}}, "technical"),
        ({"af": {"after": 3}}, "unknown field `after`"),
        ({"af": {"after_s": float("nan")}}, "after_s"),
    ],
)
def test_a_bad_rule_is_refused_by_name(rules, named):
    with pytest.raises(msgspec.ValidationError, match=named):
        msgspec.convert({"rules": rules}, AlarmSettings)


def test_every_kind_has_a_rule_and_every_rule_is_in_the_manual():
    assert {rule.kind for rule in AMBULATORY.values()} == set(AlarmKind)
    manual = MANUAL.read_text(encoding="utf-8")
    assert [name for name in AMBULATORY if not re.search(rf"^\|[^|]*`{name}`", manual, re.M)] == []


def test_the_example_in_the_manual_is_accepted():
    example = MANUAL.read_text(encoding="utf-8").split("```toml")[1].split("```")[0]
    settings = msgspec.toml.decode(example, type=dict[str, AlarmSettings])["alarms"]
    assert settings.table()["bradycardia"].limit == 35
