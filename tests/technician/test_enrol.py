"""What enrol decides, with hosts that only note what they are asked."""

import io
import re
import sys
from dataclasses import asdict
from html import unescape

import pytest
from hypothesis import given
from hypothesis import strategies as st
from technician.errors import ReportedError, status_of
from technician.job import ServerTask, UnitTask
from technician.workstation import enrol, fields
from technician.workstation.sheet import EnrolmentSheet

from latido.domain.patient import Patient
from latido.words import LANGUAGES

OLD, NEW = "001-20260301-a1b2c3", "002-20260302-d4e5f6"
PATIENT = """
patient = { name = "Test patient", born = 1950-01-31, language = "es", phone = "555 0100" }
order = { referrer = "Test physician", indication = "Syncope", medication = "None" }
"""
CONTACT = '[[contact]]\nname = "Relative"\nrole = "relative"\nnotify = "ntfys://ntfy.example.org"\n'
RELATIVE = {"name": "Relative", "role": "relative", "notify": ["ntfys://ntfy.example.org/kept"]}


def outcome(name="Relative", *, staff=False, delivered=True, answered=True, error=None):
    return locals() | {"role": "technician" if staff else "relative"}


class Hosts:
    """The unit and the server in one."""

    def __init__(self):
        self.asked, self.studies, self.people, self.start_status = [], [], [outcome()], 0
        self.unit = {"unit": "bed1", "broker": "b", "server": "pi@care", "time_zone": "UTC"}
        self.unit |= {"study": OLD, "studies": [OLD], "next_study": NEW, "finished": False}
        self.unit |= {"patient": asdict(Patient()), "phone": "555 0199"}

    def worn_by(self, name, **details):
        self.unit["patient"] |= {"name": name, **details}
        self.studies = [{"unit": "bed1", "id": OLD, "patient": name, "contact": [RELATIVE]}]

    def ask(self, task, **details):
        if task is UnitTask.DESCRIBE_WEARER:
            return self.unit
        if task is ServerTask.SHOW_CONTACTS:
            return {"studies": self.studies, "technician": "On call", "phone": "555 0199"}
        self.asked.append((task, details))
        if task is UnitTask.START_STUDY and self.start_status:
            raise ReportedError(self.start_status)
        if task is ServerTask.SET_CONTACTS:
            links = {contact["name"]: "https://link" for contact in details["study"]["contact"]}
            return {
                "links": links,
                "codes": dict.fromkeys(["https://link", *details["also_draw"]], ""),
            }
        return {"contacts": self.people, "unattended": False}

    @property
    def tasks(self):
        return [task.value for task, _ in self.asked]

    def details(self, task):
        return dict(self.asked)[task]


@pytest.fixture
def hosts():
    return Hosts()


@pytest.fixture
def run(hosts, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(enrol, "SshHost", lambda *_: hosts)

    def run(*options, file=None, typed="", status=0):
        if file is not None:
            (tmp_path / "wearer.toml").write_text(file)
            options += ("--from", "wearer.toml")
        monkeypatch.setattr(sys, "argv", ["enrol", "pi@bed1", *options])
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        ended, said = status_of(enrol.main), "".join(capsys.readouterr())
        assert ended == status, said
        return said

    return run


def test_the_contacts_are_registered_before_the_study_starts(run, hosts, tmp_path):
    run(file=PATIENT + CONTACT + '[[network]]\nname = "Home"\npassword = ""')
    assert hosts.tasks == [
        "set-contacts",
        "start-study",
        "withdraw",
        "store-networks",
        "test-alarm",
    ]
    study, order = hosts.asked[0][1]["study"], hosts.asked[1][1]["order"]
    assert study["id"] == order.pop("study_id") == hosts.asked[2][1]["keep"] == NEW
    assert Patient(**order).indication == "Syncope"
    [contact] = study["contact"]
    assert (study["phone"], contact["language"], contact["time_zone"]) == ("555 0100", "es", "UTC")
    topic = re.fullmatch(r"ntfys://ntfy.example.org/(latido(-\w{4}){4})", contact["notify"][0])[1]
    sheet = tmp_path / f"bed1-{NEW}.html"
    assert all(words in sheet.read_text() for words in (topic, "555 0199", "Su monitor"))
    assert sheet.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("worn", [False, True])
def test_the_relay_is_told_whether_anybody_wore_the_study_that_ends(run, hosts, worn):
    if worn:
        hosts.worn_by("Somebody else")
    run("--new-study", file=PATIENT + CONTACT)
    assert hosts.details(ServerTask.SET_CONTACTS)["on_the_bench"] is not worn


def test_the_questions_give_what_the_file_gives_and_a_slip_is_asked_again(run, hosts):
    patient = ["Test patient", "", "31/1/1950", "1950-01-31", "", "es", "555 0100", "", "", "y"]
    order = ["Test physician", "Syncope", "None", ""]
    contacts = ["Relative", "", "json://localhost/a json://localhost/b", "", "Relative", ""]
    networks = ["Home", "short", "Home", "long enough", "", ""]
    said = run(typed="\n".join([*patient, *order, *contacts, *networks, "yes"]))
    assert said.count("That will not do") == 3
    started = hosts.details(UnitTask.START_STUDY)["order"]
    assert (started["born"], started["known_af"], started["medication"]) == (
        "1950-01-31",
        True,
        "None",
    )
    [contact] = hosts.details(ServerTask.SET_CONTACTS)["study"]["contact"]
    assert (contact["role"], len(contact["notify"])) == ("relative", 2)
    [profile] = hosts.details(UnitTask.STORE_NETWORKS)["profiles"].values()
    assert r"psk=long\senough" in profile


@pytest.mark.parametrize("file", [PATIENT + CONTACT, CONTACT, PATIENT])
def test_a_second_run_keeps_the_study_and_the_topic_that_a_phone_has(run, hosts, file):
    order = {"referrer": "Test physician", "indication": "Syncope", "medication": "None"}
    hosts.worn_by("Test patient", born="1950-01-31", language="es", **order)
    run(file=file)
    assert hosts.tasks == ["set-contacts", "withdraw", "test-alarm"]
    study = hosts.details(ServerTask.SET_CONTACTS)["study"]
    assert (study["id"], study["contact"][0]["notify"]) == (OLD, RELATIVE["notify"])


def test_on_a_worn_unit_the_questions_change_the_contacts(run, hosts):
    hosts.worn_by("Test patient")
    run(typed="remove\nSecond\nphysician\njson://localhost\n\n\n\n\n")
    study = hosts.details(ServerTask.SET_CONTACTS)["study"]
    assert (study["id"], [contact["name"] for contact in study["contact"]]) == (OLD, ["Second"])


def test_contacts_that_will_not_do_are_asked_for_again_and_the_rest_is_kept(run, hosts):
    patient, backup = "Test patient" + "\n" * 13, "Neighbour\nbackup\njson://localhost\n\n\n"
    said = run(typed=f"{patient}{backup}\n\nchange\nrelative\n\n\n\n")
    assert "no contact would get a high alarm" in said
    [contact] = hosts.details(ServerTask.SET_CONTACTS)["study"]["contact"]
    assert (contact["role"], contact["notify"]) == ("relative", ["json://localhost"])
    assert hosts.details(UnitTask.START_STUDY)["order"]["name"] == "Test patient"


@pytest.mark.parametrize("since", ["recording", "finished", "restarted"])
def test_another_wearer_is_replaced_only_on_demand_and_leaves_nothing_behind(run, hosts, since):
    hosts.worn_by("Last wearer")
    hosts.unit["finished"] = since == "finished"
    if since == "restarted":
        hosts.unit |= {"study": "002-20260301-000000", "patient": asdict(Patient())}
    assert "a study of Last wearer" in run(file=PATIENT + CONTACT, status=2)
    assert "no contact" in run("--new-study", file=PATIENT, status=2)
    assert hosts.tasks == []
    run("--new-study", file=PATIENT + CONTACT)
    assert hosts.details(ServerTask.WITHDRAW) == {"unit": "bed1", "keep": NEW, "logins": True}
    assert "kept" not in str(hosts.details(ServerTask.SET_CONTACTS))


def test_a_lost_sheet_s_topic_and_link_are_replaced(run, hosts):
    hosts.worn_by("Test patient")
    lost = fields.with_topics(["ntfys://ntfy.example.org?token=t"], [])
    hosts.studies[0]["contact"] = [RELATIVE | {"notify": lost}]
    assert "there are Relative" in run("--renew", "Nobody", status=2)
    run("--renew", "Relative")
    details = hosts.details(ServerTask.SET_CONTACTS)
    [url] = details["study"]["contact"][0]["notify"]
    assert re.fullmatch(r"ntfys://ntfy.example.org/latido[-\w]{20}\?token=t", url)
    assert (details["renew"], url in lost) == ("Relative", False)


def test_a_changed_order_is_not_dropped_in_silence(run, hosts):
    hosts.worn_by("Test patient", language="es", born="1950-01-31")
    assert "another referrer, indication, medication" in run(file=PATIENT, status=2)


@pytest.mark.parametrize(("status", "withdrawn"), [(2, [OLD]), (1, [])])
def test_contacts_are_taken_back_only_if_the_study_surely_did_not_start(
    run, hosts, status, withdrawn
):
    hosts.start_status = status
    run(file=PATIENT + CONTACT, status=status)
    assert [details["keep"] for task, details in hosts.asked if task == "withdraw"] == withdrawn


@pytest.mark.parametrize(
    ("people", "status", "line"),
    [
        (
            [outcome(), outcome("Doctor", answered=False)],
            0,
            "Doctor +relative +delivered, not answered",
        ),
        ([outcome(), outcome("Doctor", delivered=False, error="404")], 1, "NOT DELIVERED: 404"),
        ([outcome(answered=False), outcome("On call", staff=True)], 1, "no contact answered"),
    ],
)
def test_the_test_alarm_is_reported_for_each_contact(run, hosts, people, status, line):
    hosts.people = people
    assert re.search(line, run("--test", status=status))
    assert hosts.tasks == ["test-alarm"]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (PATIENT.replace("referrer", "referer"), "did you mean referrer?"),
        (PATIENT.replace("1950", "2950"), "born: write a past date"),
        (PATIENT.replace('"es"', '"xx"'), "language: write one of"),
        (PATIENT.replace("Test patient", r"A\u001b[2J"), "control characters"),
        ("order = {}", "has no name"),
        ("patient = 1", "must be a table"),
        (CONTACT * 2, "another's name"),
        (CONTACT * 21, "1 to 20"),
        (CONTACT.replace("ntfys://", "secret "), "Apprise URLs"),
        (CONTACT + "receives = [2026-01-01]", "receives"),
        (CONTACT, "needs its patient"),
        (PATIENT + CONTACT.replace('"relative"', '"backup"'), "no contact would get a high alarm"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_file_is_refused_before_anything_changes(run, hosts, file, words):
    [line] = run(file=file, status=2).splitlines()
    assert words in line
    assert "secret" not in line
    assert hosts.tasks == []


@pytest.mark.parametrize(
    ("url", "subscription"),
    [
        (
            "ntfys://user:password@host.example:8443/topic?x=1",
            ("https://host.example:8443", "topic"),
        ),
        ("ntfy://host.example", ("http://host.example", "")),
        ("ntfy://topic", None),
        ("json://host.example/topic", None),
        ("ntfy://[", None),
    ],
)
def test_a_phone_is_told_the_server_and_topic_and_never_the_password(url, subscription):
    assert fields.ntfy_subscription(url) == subscription


@given(st.text(min_size=1), st.sampled_from(LANGUAGES))
def test_any_name_stays_text_on_the_sheet(text, language):
    def sheet(name):
        contact = {"name": name, "role": "relative", "notify": ["json://localhost"]}
        study = {"unit": name, "id": OLD, "patient": name, "contact": [contact]}
        return EnrolmentSheet(study, language, name, name, {name: "link"}, {"link": ""}).html()

    name = f"<b>{{ok}}&{text}"
    assert re.findall(r"<\w+", sheet(name)) == re.findall(r"<\w+", sheet("plain"))
    assert unescape(sheet(name)).count(name) == sheet("plain").count("plain")
