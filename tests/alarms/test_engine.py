"""The life of an alarm: doubt, latching, silence, grouping and restarts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.domain.alarm import AlarmState, Ending
from latido.domain.conditions import AlarmKind, Rhythm
from latido.domain.episode import Unreadable
from tests.support.course import LETHAL, Course

CLEARED = AlarmState.CLEARED
NOISE, NO_RHYTHM = Unreadable.NOISE, Unreadable.NO_RHYTHM


def open_kinds(course):
    return [a.alarm.kind for a in course.engine.active(course.now) if a.alarm.ended is None]


@pytest.mark.parametrize("kind", LETHAL)
@pytest.mark.parametrize("reason", Unreadable)
def test_no_doubt_press_or_pause_ends_a_lethal_alarm(kind, reason):
    course = Course().episode(kind, 10, 200).run(400, unreadable=reason).press()
    course.run(200, unreadable=reason, tick={"paused": True}).press().run(130, unreadable=reason)
    assert kind in open_kinds(course)
    assert course.active()[0] == (kind, True)


def test_a_rate_with_no_known_rhythm_does_not_end_a_lethal_alarm():
    assert open_kinds(Course().episode("vf", 10).run(60, rhythm=Rhythm.UNKNOWN)) == ["vf"]


def test_scraps_of_rhythm_between_noise_do_not_end_a_lethal_alarm():
    course = Course().episode("vf", 10)
    for _ in range(5):
        course.run(6).run(2, unreadable=NOISE)
    assert course.story() == ["vf raised"]


ESCAPES = {
    "idioventricular": lambda course: course.episode("idioventricular", 120, 45),
    "complete block": lambda course: course.episode("av_block_3", 120, 45),
    "other": lambda course: course.run(120, rhythm=Rhythm.OTHER),
    "very slow": lambda course: course.run(120, bpm=25),
}


@pytest.mark.parametrize("kind", ["vf", "vt"])
@pytest.mark.parametrize("escape", ESCAPES)
def test_an_escape_rhythm_is_no_recovery_but_a_caregiver_may_end_the_alarm(kind, escape):
    course = ESCAPES[escape](Course().episode(kind, 10, 200))
    assert (course.story(), course.active()) == ([f"{kind} raised"], [(kind, True)])
    assert [alarm.ending for alarm in course.acknowledge().alarms(CLEARED)] == [Ending.STOPPED]


def test_sinus_rhythm_after_an_escape_is_a_recovery():
    course = Course().episode("vf", 10).episode("idioventricular", 40, 45).run(12)
    assert [(a.ended, a.ending) for a in course.alarms(CLEARED)] == [(51, Ending.RECOVERED)]


def test_the_wearer_can_end_a_lethal_alarm_only_after_a_minute_of_unnamed_beats():
    course = Course().episode("vt", 10, 200).episode("idioventricular", 90, 45).press()
    assert open_kinds(course.run(50, rhythm=Rhythm.OTHER).press()) == ["vt"]
    course.run(15, rhythm=Rhythm.OTHER).press()
    assert [alarm.ending for alarm in course.alarms(CLEARED)] == [Ending.STOPPED]


def test_vf_outlasts_an_electrode_that_keeps_lifting():
    course = Course().episode("vf", 6)
    for _ in range(40):
        course.episode("vf", 1, unreadable=Unreadable.LEAD_OFF).episode("vf", 2).acknowledge()
    assert course.active()[0] == ("vf", True)
    assert [told for told in course.story() if "vf" in told] == ["vf raised", "vf acknowledged"]


@pytest.mark.parametrize("off_s", [12, 25, 400])
def test_no_heartbeat_takes_the_place_of_an_electrode_that_is_back_on(off_s):
    course = Course().run(off_s, unreadable=Unreadable.LEAD_OFF).run(600, unreadable=NO_RHYTHM)
    *earlier, alarm = course.alarms()
    assert (alarm.no_heartbeat, alarm.priority, alarm.raised) == (True, "medium", off_s + 16)
    assert alarm.replaces == earlier[-1].id
    course.run(400, unreadable=Unreadable.LEAD_OFF)
    assert course.active() == [("unreadable", True)]
    assert course.run(15).active() == []


def test_a_lost_sensor_is_not_taken_for_a_lost_heartbeat():
    course = Course().run(2, unreadable=NO_RHYTHM)
    course.run(100, unreadable=NO_RHYTHM, faults={AlarmKind.FRONTEND_LOST})
    assert course.story() == ["frontend_lost raised"]


@pytest.mark.parametrize("wait_s", [0, 5, 600])
def test_after_a_restart_in_asystole_an_acknowledgement_does_not_end_it(wait_s):
    restored = Course().episode("asystole", 30).alarms()
    course = Course(restored=restored, now=500).run(wait_s, unreadable=NO_RHYTHM).acknowledge()
    assert (course.story(), course.active()) == (["asystole acknowledged"], [("asystole", True)])
    assert course.run(15).alarms(CLEARED)[0].ending is Ending.RECOVERED


def test_a_silent_heart_alarms_again_after_a_caregiver_has_ended_its_alarm():
    course = Course().episode("asystole", 10).run(70, unreadable=NOISE).acknowledge()
    assert course.run(20, unreadable=NO_RHYTHM).alarms()[-1].no_heartbeat


def test_af_and_flutter_are_one_condition():
    course = Course()
    for _ in range(5):
        course.episode("flutter", 20).episode("af", 20)
    assert (course.raised(), open_kinds(course)) == ([("af", "medium", 30)], ["af"])
    course.run(100).episode("flutter", 40).run(6 * 3600).episode("flutter", 40)
    assert [(alarm.kind, alarm.count) for alarm in course.alarms()] == [("af", 1), ("flutter", 2)]


def test_second_degree_block_is_grouped_and_never_holds_back_complete_block():
    course, night = Course(), {"tick": {"local_hour": 2}}
    for _ in range(3):
        course.run(60).episode("av_block_2", 20, 50, "mobitz_2", **night)
    course.episode("av_block_3", 20, 45, **night)
    assert [(a.detail, a.count) for a in course.alarms()] == [("mobitz_2", 1), ("complete", 1)]
    assert course.active() == [("av_block", True)]


@pytest.mark.parametrize("bpm", [45, 35])
def test_a_restart_keeps_complete_block_as_one_alarm(bpm):
    restored = Course().episode("av_block_3", 20, bpm).alarms()[-1:]
    course = Course(restored=restored, now=500).episode("av_block_3", 90, bpm)
    assert (course.story(), open_kinds(course)) == ([], ["av_block"])


def test_a_readable_rhythm_ends_it_and_it_stays_latched_until_seen():
    course = Course().episode("vf", 10).run(3600)
    (alarm,) = course.alarms(CLEARED)
    assert (alarm.ended, alarm.ending) == (11, Ending.RECOVERED)
    assert course.active() == [("vf", True)]
    assert course.acknowledge().active() == []


def test_a_press_dismisses_a_latched_alarm_which_a_caregiver_can_still_acknowledge():
    course = Course().episode("vf", 10).run(60).press()
    assert (course.active(), course.story()) == ([], ["vf raised", "vf cleared"])
    assert course.acknowledge("a-1").acknowledge("a-1").story()[2:] == ["vf acknowledged"]


def test_acknowledging_an_arrest_that_goes_on_neither_ends_nor_silences_it():
    course = Course().episode("vf", 100).acknowledge().run(20, unreadable=NOISE).acknowledge()
    assert (course.story(), course.active()) == (["vf raised", "vf acknowledged"], [("vf", True)])


def test_a_caregiver_can_end_an_alarm_that_has_long_been_blind():
    course = Course().episode("vf", 10).run(70, unreadable=Unreadable.LEAD_OFF).acknowledge("a-1")
    assert [(a.kind, a.ending) for a in course.alarms(CLEARED)] == [("vf", Ending.STOPPED)]


def test_vt_that_turns_to_vf_and_flickers_is_two_alarms():
    course = Course().episode("vt", 8, 200)
    for _ in range(10):
        course.episode("vf", 6).episode("vt", 40, 220).run(4).run(3, unreadable=NOISE)
    assert course.story() == ["vt raised", "vt cleared", "vf raised"]
    assert course.alarms(CLEARED)[0].ending is Ending.REPLACED
    assert course.alarms()[1].replaces == course.alarms()[0].id


def test_vf_after_asystole_is_raised_and_neither_ends_the_other():
    course = Course().episode("asystole", 30).episode("vf", 30).episode("asystole", 30)
    assert course.story() == ["asystole raised", "vf raised"]


def test_vf_is_raised_over_vt_even_when_configured_lower():
    course = Course(rules={"vf": {"priority": "medium"}}).episode("vt", 8, 200).episode("vf", 8)
    assert open_kinds(course.episode("vt", 8, 200)) == ["vf"]


def test_high_alarms_are_never_grouped_or_quiet_at_night():
    course = Course(rules={"pause": {"priority": "high"}})
    for _ in range(3):
        course.episode("pause", 3).run(60, tick={"local_hour": 3})
    assert (len(course.alarms()), course.active()) == (3, [("pause", True)])


def test_a_press_pauses_the_sound_for_two_minutes():
    course = Course().run(20, bpm=25).press()
    assert course.run(119, bpm=25).active() == [("bradycardia", False)]
    assert course.run(1, bpm=25).active() == [("bradycardia", True)]


def test_a_worse_or_new_alarm_breaks_through_the_pause():
    course = Course().episode("vt", 8, 200).press().episode("vf", 2)
    assert course.active() == [("vf", True)]
    course.press().episode("vf", 2, faults={AlarmKind.STORAGE})
    assert course.active() == [("vf", False), ("storage", True)]


def test_a_rate_that_hovers_at_its_limit_is_one_alarm():
    course = Course()
    for _ in range(10):
        course.run(40, bpm=39).run(40, bpm=41)
    assert course.run(20).story() == ["bradycardia raised", "bradycardia cleared"]


def test_an_extreme_rate_that_eases_steps_down_to_medium():
    course = Course().run(40, bpm=25).run(40, bpm=36)
    assert [alarm.priority for alarm in course.alarms()] == ["high", "medium"]


def test_a_night_of_af_is_two_silent_notices_with_a_count():
    course, night = Course(), {"tick": {"local_hour": 2}}
    course.episode("af", 40, **night)
    assert course.active() == [("af", False)]
    for _ in range(100):
        course.run(210, **night).episode("af", 40, **night)
    first, second = course.alarms()
    assert second.raised - first.raised >= 6 * 3600
    assert (first.count, second.count) == (1, 87)


def test_af_sounds_by_day_until_one_press():
    course = Course().episode("af", 40, tick={"local_hour": 12})
    assert course.active() == [("af", True)]
    assert course.press().episode("af", 400).active() == [("af", False)]


def test_a_brief_alarm_stays_long_enough_to_be_read():
    course = Course().episode("pause", 3)
    assert course.run(25).active() == [("pause", True)]
    assert course.run(10).active() == []


def test_a_lost_link_sounds_once():
    course = Course().run(62, faults={AlarmKind.LINK_LOST})
    assert course.active() == [("link_lost", True)]
    assert course.run(600, faults={AlarmKind.LINK_LOST}).active() == [("link_lost", False)]


def test_a_loose_electrode_that_comes_and_goes_in_noise_is_one_outage():
    course = Course()
    for _ in range(6):
        course.run(50, unreadable=Unreadable.LEAD_OFF).run(20, unreadable=NOISE)
    assert course.raised() == [("lead_off", "low", 4), ("lead_off", "medium", 301)]
    assert course.run(15).active() == []


def test_a_lost_sensor_alarms_with_no_samples_at_all():
    engine = Course().engine
    changes = [c for now in range(302) for c in engine.tick(now, {AlarmKind.FRONTEND_LOST})]
    assert [c.alarm.priority for c in changes if c.state is not CLEARED] == ["low", "medium"]


def test_a_break_excuses_the_electrodes_until_it_overruns():
    off = {"unreadable": Unreadable.LEAD_OFF, "tick": {"paused": True}}
    course = Course().run(40, bpm=35).run(5, unreadable=Unreadable.LEAD_OFF).run(1800, **off)
    assert (len(course.alarms()), course.active()) == (2, [])
    course.run(60, faults={AlarmKind.BREAK_OVERRUN}, **off)
    assert course.active() == [("break_overrun", True)]


def test_a_restart_keeps_a_lethal_alarm_and_the_grouping():
    before = Course().episode("af", 40).run(20).episode("vf", 10)
    restored = [*before.alarms(CLEARED), before.alarms()[-1]]
    course = Course(restored=restored, now=500).run(20, unreadable=Unreadable.GAP).episode("vf", 5)
    assert (course.story(), course.active()) == ([], [("vf", True)])
    course.run(20).episode("af", 40).episode("asystole", 5)
    assert [(c.alarm.id, c.state) for c in course.changes] == [
        ("a-2", "cleared"),
        ("b-1", "raised"),
    ]


def test_a_restart_keeps_the_last_latch_unless_it_was_dismissed():
    before = Course().episode("vf", 10).run(30).episode("vf", 10).run(30)
    restored = before.alarms(CLEARED)
    assert Course(restored=restored, pressed=45, now=500).active() == [("vf", True)]
    assert Course(restored=restored, pressed=80, now=500).active() == []
    seen = before.acknowledge().alarms(AlarmState.ACKNOWLEDGED)
    assert Course(restored=[restored[0], *seen], now=500).active() == []


def test_after_a_restart_a_fault_sounds_only_if_it_is_still_there():
    low = {AlarmKind.BATTERY_LOW}
    restored = Course().run(5, faults=low).alarms()
    changed = Course(restored=restored, now=500).run(1)
    assert changed.active() == []
    assert changed.run(15).story() == ["battery_low cleared"]
    unchanged = Course(restored=restored, now=500).run(5).run(1, faults=low)
    assert (unchanged.active(), unchanged.story()) == ([("battery_low", True)], [])


def test_a_test_alarm_that_nobody_answers_does_not_latch():
    course = Course()
    course.engine.raise_test(course.now)
    assert course.run(29).active() == [("test", True)]
    assert course.run(2).active() == []


def test_a_test_alarm_ends_by_itself_and_never_covers_an_arrest():
    course = Course().episode("vf", 5)
    course.changes += course.engine.raise_test(course.now)
    assert course.active() == [("vf", True), ("test", True)]
    assert course.episode("vf", 31).story() == ["vf raised", "test raised", "test cleared"]


def test_finishing_the_study_ends_everything():
    course = Course().episode("vf", 5, faults={AlarmKind.STORAGE})
    assert [change.alarm.ending for change in course.engine.stop(6)] == [Ending.STOPPED] * 2
    assert course.active() == []


def test_hundreds_of_unseen_alarms_leave_one_latched():
    course = Course()
    for _ in range(200):
        course.episode("asystole", 2).run(12)
    assert (len(course.alarms()), course.active()) == (200, [("asystole", True)])


seconds = st.integers(1, 70)
events = st.one_of(
    st.tuples(
        st.sampled_from([*LETHAL, "svt", "af", "flutter", "av_block_3", "pause"]),
        seconds,
        st.integers(101, 250),
    ),
    st.tuples(st.just("silence"), st.integers(4, 14), st.sampled_from([None, "unreadable"])),
    st.tuples(st.just("rate"), seconds, st.integers(20, 220)),
    st.tuples(st.just("doubt"), seconds, st.sampled_from(Unreadable)),
    st.tuples(st.sampled_from(["press", "acknowledge"]), st.none(), st.none()),
)


@given(st.sampled_from(["ambulatory", "sensitive"]), st.lists(events, max_size=25))
def test_any_course_of_events_gives_each_alarm_one_orderly_life(profile, story):
    course = Course(profile=profile)
    for what, length, value in story:
        if what == "rate":
            course.run(length, bpm=value)
        elif what == "doubt":
            course.run(length, unreadable=value)
        elif what == "silence":
            course.silence(length, value)
            if length >= 10 or value:
                assert "asystole" in open_kinds(course)
        elif length is None:
            getattr(course, what)()
        else:
            course.episode(what, length, value)
        if what in ("vf", "asystole"):
            assert what in open_kinds(course)
        assert len(open_kinds(course)) == len(set(open_kinds(course)))
    told = [(change.alarm.id, change.state) for change in course.changes]
    told = [(alarm_id, state) for alarm_id, state in told if state != "counted"]
    assert len(told) == len(set(told))
    assert all((alarm_id, "raised") in told[: n + 1] for n, (alarm_id, _) in enumerate(told))
    assert all(a.onset <= a.raised <= a.ended for a in course.alarms(CLEARED))
