"""Who is told of an alarm or a symptom, and when."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from latido.care.address.directory import catch_all
from latido.care.send.wording import Loudness
from latido.care.settings import RelayConfig
from tests.support.relay_bench import FIRST_LINE, FOR_THE_UNIT, KEY, RelayBench
from tests.support.relay_inputs import acknowledgement, ago, alarm, state, symptom


@pytest.fixture
def bench(bench):
    """Its unit is never missed, so that only alarms give notices."""
    bench.send("state", state(pause_left_s=10**6))
    return bench


@pytest.mark.parametrize(
    ("kind", "priority", "told"),
    [
        ("vf", "high", FIRST_LINE),
        ("af", "medium", ["physician"]),
        ("af", "low", None),
        ("lead_off", "low", FOR_THE_UNIT),
        ("lead_off", "medium", FOR_THE_UNIT),
        ("test", "high", ["neighbour", *FIRST_LINE, "technician"]),
        ("from_a_later_release", "high", FIRST_LINE),
    ],
)
def test_an_alarm_goes_to_the_roles_for_its_priority(bench, kind, priority, told):
    expected = [("alarm", told)] if told else []
    assert bench.send("alarm", alarm(kind=kind, priority=priority)) == expected


def test_notify_alone_gets_high_and_medium_alarms_of_every_unit_and_nothing_lower(tmp_path):
    bench = RelayBench(tmp_path / "other", RelayConfig(staff=(catch_all(["json://127.0.0.1"]),)))
    assert bench.send("state", state()) == []
    for kind, priority in [("vf", "high"), ("af", "medium"), ("lead_off", "medium")]:
        assert bench.send("alarm", alarm(kind, kind, priority), unit=kind)
    assert bench.send("alarm", alarm("a2", "lead_off", "low")) == []


def test_the_next_wearer_inherits_no_contact(bench):
    assert bench.send("state", state(study="s2")) == [("no_contacts", ["technician"])]
    assert bench.send("alarm", alarm(study="s2")) == [("alarm", ["technician"])]


def test_a_signal_with_no_beat_wakes_those_who_get_an_arrest(bench):
    told = bench.send("alarm", alarm("a1", "unreadable", "medium", reason="no_rhythm"))
    assert told == [("alarm", [*FIRST_LINE, "technician"])]
    assert bench.text().loudness is Loudness.WAKING
    assert "Check on the person now" in bench.text().body


def test_a_unit_cannot_speak_for_another_by_naming_it(bench):
    assert bench.send("alarm", alarm(unit="bed1"), unit="bed2") == [("alarm", ["technician"])]


def test_a_repeat_is_dropped_also_after_a_restart(bench):
    assert bench.send("alarm", alarm())
    assert bench.send("alarm", alarm()) == []
    bench.restart()
    assert bench.send("alarm", alarm()) == bench.send("state", state(alarms=[alarm()])) == []


def test_an_alarm_that_the_broker_lost_is_found_in_the_retained_state(bench):
    assert bench.send("state", state(alarms=[alarm()]), retained=True) == [("alarm", FIRST_LINE)]


def test_an_alarm_first_seen_as_it_ends_is_still_told(bench):
    told = bench.send("alarm", alarm(state="cleared"))
    assert told == [("alarm", FIRST_LINE), ("recovered", FIRST_LINE)]
    assert bench.send("alarm", alarm()) == []


@pytest.mark.parametrize(
    ("kind", "priority", "ending", "follow_up"),
    [
        ("vf", "high", "recovered", "recovered"),
        ("vf", "high", "stopped", "ended"),
        ("vt", "high", "replaced", None),
        ("af", "medium", "recovered", "recovered"),
        ("af", "medium", "stopped", None),
        ("pause", "medium", "recovered", None),
    ],
)
def test_only_a_recovery_is_called_one(bench, kind, priority, ending, follow_up):
    bench.send("alarm", alarm("a1", kind, priority))
    told = bench.send("alarm", alarm("a1", kind, priority, "cleared", ending=ending))
    assert [about for about, _ in told] == [follow_up] * bool(follow_up)


def test_a_tachycardia_that_ends_in_fibrillation_is_no_recovery(bench):
    bench.send("alarm", alarm("a1", "tachycardia"))
    bench.send("alarm", alarm("a2", "vf"))
    cleared = alarm("a1", "tachycardia", state="cleared", ending="recovered")
    assert bench.send("alarm", cleared) == [("ended", FIRST_LINE)]


def test_a_high_alarm_repeats_then_widens_until_it_is_acknowledged(bench):
    bench.send("alarm", alarm())
    everyone = [*FIRST_LINE, "neighbour", "technician"]
    assert bench.wait(119) == []
    assert bench.wait(241) == [("reminder", everyone[:count]) for count in (2, 3, 4)]
    assert bench.send("alarm", alarm(state="acknowledged")) == [("acknowledged", everyone)]
    assert bench.wait(4000) == []


def test_neither_recovery_nor_the_patients_button_nor_a_restart_stops_the_reminders(bench):
    bench.send("alarm", alarm())
    bench.send("alarm", alarm(state="cleared", ending="recovered"))
    bench.send("state", state(alarms=[], phase="finished"))
    bench.restart()
    assert len(bench.wait(1800)) == 15
    assert len(bench.wait(7200)) == 4


def test_a_late_alarm_of_an_earlier_study_does_not_end_this_ones_reminders(bench):
    bench.send("alarm", alarm())
    bench.send("alarm", alarm("old", study="s0"))
    bench.send("state", state(alarms=[alarm()]))
    assert ("reminder", FIRST_LINE) in bench.wait(120)
    bench.send("command", acknowledgement())
    bench.send("state", state(alarms=[alarm()]))
    assert ("reminder", FIRST_LINE) not in bench.wait(120)


def test_many_high_alarms_share_one_reminder_about_the_one_in_force(bench):
    for name in ("a1", "a2", "a3"):
        bench.send("alarm", alarm(name))
    bench.send("alarm", alarm("a3", state="cleared"))
    assert len(bench.wait(120)) == 1
    assert bench.notices[-1].alarm.id == "a2"


def test_a_caregivers_command_stops_the_reminders_while_the_unit_is_off(bench):
    bench.send("alarm", alarm())
    assert json.loads(bench.published[0].payload)["alarms"][0]["id"] == "a1"
    assert bench.send("command", acknowledgement(), retained=True) == []
    assert bench.send("command", acknowledgement(time=ago(900))) == []
    assert bench.send("command", acknowledgement(alarm_id="other")) == []
    assert bench.send("command", acknowledgement()) == [("acknowledged", FIRST_LINE)]
    assert (bench.published[-1].topic, bench.published[-1].payload) == (
        "latido/bed1/escalation",
        b"",
    )
    assert bench.wait(600) == []


def test_a_backup_who_was_called_in_hears_how_it_ends_even_after_the_answer(bench):
    bench.send("alarm", alarm())
    bench.wait(240)
    bench.send("command", acknowledgement())
    bench.restart()
    told = bench.send("alarm", alarm(state="cleared", ending="recovered"))
    assert told == [("recovered", [*FIRST_LINE, "neighbour"])]


def test_an_answer_on_a_page_reaches_the_unit_and_again_if_the_unit_was_away(bench):
    bench.send("alarm", alarm())
    assert bench.answer("relative", "a1") == [("acknowledged", FIRST_LINE)]
    assert "by relative, who is responding" in bench.text().body
    assert bench.wait(600) == []
    for _ in range(3):
        bench.send("state", state(alarms=[alarm()]))
        bench.wait(1)
    passed_on = [(c["by"], c["alarm_id"]) for c in bench.sent("command") if "alarm_id" in c]
    assert passed_on == [("relative", "a1")] * 2


def test_a_press_answers_earlier_emergencies_but_never_a_later_one(bench):
    for name in ("a1", "a2", "a3"):
        bench.send("alarm", alarm(name))
    view, now = bench.router.view(KEY), datetime.now(UTC)
    assert view.answered_by("relative", now, ["a2"]) == {"a1", "a2"}
    assert view.answered_by("relative", now, ["gone"]) == set()
    assert view.answered_by("relative", now, []) == {"a1", "a2", "a3"}


def test_chest_pain_repeats_and_widens_as_a_high_alarm_does(bench):
    bench.send("symptom", symptom(text="left arm"))
    bench.restart()
    bench.send("state", state(pause_left_s=10**6))
    assert bench.wait(240) == [("reminder", FIRST_LINE), ("reminder", [*FIRST_LINE, "neighbour"])]
    assert bench.text().title == "URGENT, not acknowledged: Test patient (unit bed1): chest pain"
    assert "left arm" in bench.text().body
    assert bench.sent("escalation")[-1]["alarms"][0]["condition"] == "chest pain"
    assert bench.send("command", acknowledgement())[0][0] == "acknowledged"
    assert bench.wait(600) == []


def test_the_newest_notice_during_fibrillation_reads_as_the_emergency(bench):
    bench.send("alarm", alarm())
    bench.send("strip/a1", {"study": "s1"})
    strip = bench.notices[-1]
    bench.send("alarm", alarm("a2", "lead_off", "low"))
    for notice in (strip, bench.notices[-1]):
        text = bench.text("relative", notice)
        assert text.title.startswith("URGENTE, Test patient (unidad bed1): fibrilación ventricular")
        assert text.body.startswith("Llame ya al paciente")
        assert (text.loudness, text.answers) == (Loudness.WAKING, "a1")
    assert "electrodo suelto" in text.body
    assert bench.text("technician").title == "Test patient (unit bed1): electrode off"
    bench.answer("relative", "a1")
    assert bench.text(notice=strip).title.startswith("URGENT")
    bench.send("alarm", alarm(state="cleared", ending="recovered"))
    assert bench.text(notice=strip).title.startswith("ECG strip")


def test_i_am_ok_is_passed_on_once_and_ends_nothing(bench):
    bench.send("alarm", alarm(state="cleared", ending="recovered"))
    fine = state(patient_ok=ago(), pause_left_s=10**6)
    assert bench.send("state", fine) + bench.send("state", fine) == [("patient_ok", FIRST_LINE)]
    assert bench.wait(120) == [("reminder", FIRST_LINE)]
    assert "the patient pressed “I'm OK”" in bench.text().body


def test_faults_that_passed_during_a_gap_in_the_network_are_not_told(bench):
    gap = [
        alarm("link", "link_lost", "low"),
        alarm("outing", "outing_overrun", "medium", onset=ago(900)),
        alarm("loose", "lead_off", "medium", onset=ago(900)),
    ]
    told = [bench.send("alarm", raised) for raised in gap]
    told.append(bench.send("state", state(alarms=gap[:2])))
    bench.wait(10)
    told += [bench.send("alarm", raised | {"state": "cleared"}) for raised in gap]
    assert told == [[]] * 7
    assert list(bench.router.histories.by_study[KEY].entries) == ["link", "outing", "loose"]


def test_a_fault_that_outlasts_the_gap_is_told(bench):
    lasting = [alarm("link", "link_lost", "low"), alarm("loose", "lead_off", "low", onset=ago(900))]
    assert bench.send("state", state(alarms=lasting)) == [("alarm", FOR_THE_UNIT)]
    bench.wait(30)
    assert bench.send("state", state(alarms=lasting)) == [("alarm", FOR_THE_UNIT)]
    assert [notice.event_id for notice in bench.notices] == ["loose", "link"]


def test_each_contact_answers_a_test_for_themselves_and_the_unit_is_told(bench):
    bench.send("alarm", alarm(kind="test"))
    bench.router.receipts.sent(bench.notices[-1], "relative", 0, True)
    bench.router.receipts.sent(bench.notices[-1], "physician", 0, False)
    bench.answer("relative", "a1")
    bench.send("alarm", alarm(kind="test", state="cleared"))
    bench.restart()
    bench.answer("neighbour", "a1")
    receipt = bench.sent("receipt")[-1]
    assert (receipt["id"], receipt["relay"], receipt["unattended"]) == ("a1", "relay-1", False)
    assert [(c["name"], c["delivery"], c["answered"]) for c in receipt["contacts"]] == [
        ("neighbour", "pending", True),
        ("relative", "delivered", True),
        ("physician", "failed", False),
        ("technician", "pending", False),
    ]


def test_a_test_alarm_is_told_once(bench):
    assert [about for about, _ in bench.send("alarm", alarm(kind="test"))] == ["alarm"]
    assert bench.wait(600) + bench.send("alarm", alarm(kind="test", state="cleared")) == []


def test_only_an_urgent_symptom_is_told_and_it_reaches_the_relative(bench):
    assert bench.send("symptom", {"study": "s1", "id": "y1", "kind": "dizziness"}) == []
    pain = {"study": "s1", "id": "y2", "kind": "chest_pain"}
    assert bench.send("symptom", pain) == [("symptom", FIRST_LINE)]
    assert bench.send("symptom", pain) == []
    assert bench.send("strip/y2", {"study": "s1"}) == [("picture", FIRST_LINE)]
    assert bench.send("strip/y2", {"study": "s1"}) + bench.send("strip/y1", {"study": "s1"}) == []


def test_a_strip_that_comes_before_its_symptom_is_still_sent(bench):
    assert bench.send("strip/y1", {"study": "s1"}) == []
    assert bench.send("symptom", symptom()) == [("symptom", FIRST_LINE), ("picture", FIRST_LINE)]


def answer_excerpt(bench):
    reply = {"id": bench.sent("command")[-1]["id"], "ok": True, "parts": 2, "data": "AAAA"}
    return bench.send("reply", reply | {"part": 2}) + bench.send("reply", reply | {"part": 1})


def test_the_physicians_email_is_limited_in_rate_but_put_off_rather_than_dropped(bench):
    bench.send("alarm", alarm("a1", "af", "medium"))
    assert answer_excerpt(bench) == [("viewer", ["physician"])]
    for name in ("a2", "a3"):
        bench.send("alarm", alarm(name, "pause", "medium"))
    bench.wait(1799)
    assert len(bench.sent("command")) == 1
    bench.wait(1)
    assert answer_excerpt(bench) == [("viewer", ["physician"])]
    bench.send("alarm", alarm("a4"))
    assert len(bench.sent("command")) == 3


def test_a_new_kind_of_emergency_never_waits_for_the_gap_but_a_repeat_does(bench):
    bench.send("symptom", symptom())
    answer_excerpt(bench)
    bench.wait(300)
    bench.send("alarm", alarm())
    assert answer_excerpt(bench) == [("viewer", ["physician"])]
    assert bench.notices[-1].alarm.kind == "vf"
    bench.send("alarm", alarm("a2"))
    bench.send("symptom", symptom("y2"))
    assert len(bench.sent("command")) == 2


def test_the_hour_of_a_late_alarm_is_asked_for_until_the_unit_answers(bench):
    bench.send("alarm", alarm("a1", "af", "medium", onset=ago(7200)))
    bench.restart()
    bench.wait(60)
    assert len(bench.sent("command")) == 3
    until = datetime.fromisoformat(bench.sent("command")[-1]["until"])
    assert 3600 < (datetime.now(UTC) - until).total_seconds() < 7200


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["alarm", "state", "symptom", "reply", "command", "strip/a1", "summary"]), JSON
)
def test_a_malformed_message_is_passed_over(bench, caplog, topic, document):
    assert bench.send(topic, document) == []
    assert "could not handle" not in caplog.text
