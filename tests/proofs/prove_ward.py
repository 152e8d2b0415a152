"""From two blank systems to an answered alarm, and on to the next wearer. In order."""

import re
from pathlib import Path

import pytest

from latido.store.reader import open_study
from tests.proofs.bench import CRASHES
from tests.proofs.ward import Ward
from tests.support.daemon import simulated
from tests.support.debian import SUITES, Container, wait_slowly
from tests.support.receivers import Webhook

PATIENT = "Test patient"


@pytest.fixture(scope="module", params=SUITES)
def ward(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(f"ward-{request.param}")
    with (
        Container(request.param, folder, "care") as server,
        Container(request.param, folder, "bed1") as pi,
        Webhook() as phones,
    ):
        yield Ward(folder, pi, server, phones)


def starts(system, *services):
    return [system.service("InvocationID", service) for service in services]


def test_one_command_makes_a_server(ward):
    board = re.search(r"Ward board: +(\S+)", ward.set_server_up())[1]
    assert ward.fetch(board)[0] == 200
    for service in ("mosquitto", "latido-relay", "caddy"):
        assert ward.server.service("UnitFileState", service) == "enabled"
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    assert {f"0100007F:{port:04X}" for port in ward.ports.values()} <= {s[1] for s in sockets}


def test_a_second_run_asks_nothing_and_restarts_nothing(ward):
    before = starts(ward.server, "mosquitto", "latido-relay", "caddy")
    assert "is running already" in ward.script("server", host=ward.server)
    assert starts(ward.server, "mosquitto", "latido-relay", "caddy") == before


def test_a_unit_fetches_its_own_login(ward):
    options = ("--server", ward.server.address, "--config", ward.file("calm.toml", simulated()))
    assert "a round trip through mqtts://localhost" in ward.script("provision", *options)
    assert ward.status()["unit"] == "bed1"


def test_enrolment_ends_with_a_test_that_each_contact_answers(ward):
    said = ward.enrol(PATIENT, "Ana", "Ben")
    assert len(re.findall(r"(Ana|Ben) +relative +delivered, answered", said)) == 2
    assert ward.status()["patient"]["referrer"] == "Test physician"
    assert [PATIENT in ward.fetch(link)[1] for link in ward.links_on_sheet()] == [True, True]
    for name in ("technician", "Ana", "Ben"):
        assert ward.phones.notices(name, "TEST")
        assert ward.phones.notices(name, "no contacts") == []
        assert ward.phones.notices(name, "study has finished") == []


def test_contacts_are_changed_in_the_same_study_and_a_broken_address_is_named(ward):
    study, (ana, ben) = ward.status()["study"], ward.links_on_sheet()
    ward.phones.failing.add("Cy")
    said = ward.enrol(PATIENT, "Ana", "Cy", wait=15, status=1)
    assert re.search(r"Cy +relative +NOT DELIVERED", said)
    ward.phones.failing.clear()
    ward.enrol(PATIENT, "Ana")
    assert (ward.status()["study"], ward.links_on_sheet()) == (study, [ana])
    assert PATIENT not in ward.fetch(ben)[1]


def test_a_lost_sheet_s_link_is_replaced(ward):
    [lost] = ward.links_on_sheet()
    with ward.answering("Ana"):
        ward.script("enrol", "--renew", "Ana", "--sheet", "sheet.html")
    assert [PATIENT in ward.fetch(link)[1] for link in (lost, *ward.links_on_sheet())] == [
        False,
        True,
    ]


def test_another_wearer_cannot_be_enrolled_over_this_one(ward):
    assert "next-wearer" in ward.enrol("Somebody else", "Ana", status=2)
    assert ward.status()["patient"]["name"] == PATIENT


def test_no_test_passes_while_the_relay_is_stopped_and_no_log_holds_a_key(ward):
    [link] = ward.links_on_sheet()
    ward.server.run("systemctl stop latido-relay")
    try:
        assert ward.fetch(link)[0] == 502
        assert "no relay is running" in ward.script("enrol", "--test", status=2)
        ward.script("fleet", "doctor", "--alarm", status=1)
    finally:
        ward.server.run("systemctl start latido-relay")
    journals = "".join(s.run("journalctl --all --output=verbose") for s in (ward.server, ward.pi))
    assert '"status":502' in journals
    password = ward.pi.run("cat /etc/latido/password")
    secrets = (link.rpartition("/")[2], password, "wifi-password", PATIENT, ward.phones.url("Ana"))
    assert [secret for secret in secrets if secret in journals] == []


def test_a_broken_relay_is_rolled_back_and_a_good_one_keeps_the_links(ward):
    before, [link] = ward.server.run("readlink /opt/latido-relay"), ward.links_on_sheet()
    with ward.release_that(CRASHES):
        assert "is running again" in ward.script("server", host=ward.server, status=1)
    assert ward.server.run("readlink /opt/latido-relay") == before
    with ward.release_that("pass"):
        ward.script("server", host=ward.server)
    assert ward.server.run("readlink /opt/latido-relay") != before
    assert PATIENT in ward.fetch(link)[1]


def test_after_a_power_cut_at_the_server_fibrillation_is_told_and_answered(ward):
    ward.server.cut_power()
    ward.server.boot()
    ward.start_fibrillation()
    [notice, *_] = wait_slowly(lambda: ward.phones.notices("Ana", "call an ambulance to 1 Example"))
    ward.press_button(notice)
    wait_slowly(lambda: "Ana is responding" in ward.fetch(ward.links_on_sheet()[0])[1])
    ward.pi.run("sed -i s/vf/calm/ /etc/latido/latido.toml; systemctl restart latido")
    wait_slowly(lambda: all(a["ended"] for a in ward.status()["alarms"] if a["priority"] == "high"))


def test_the_last_wearer_s_people_see_nothing_of_the_next(ward):
    study, [link] = ward.status()["study"], ward.links_on_sheet()
    ward.server.run("latido-broker add-caregiver family bed1")
    told = len(ward.phones.notices("Ana", "TEST"))
    said = ward.script("fleet", "next-wearer", "--yes", "--to", "end")
    assert "care-family is revoked" in said
    assert PATIENT not in ward.fetch(link)[1]
    with open_study(ward.folder / "end/bed1" / study) as holter:
        assert holter.patient.indication == "Syncope"
    assert ward.phones.notices("technician", "no contacts") == []
    ward.end_hour_on_the_bench()
    wait_slowly(lambda: ward.phones.notices("technician", "no contacts"))
    assert "delivered, answered" in ward.enrol("Next patient", "Dee")
    assert "Next patient" not in ward.fetch(link)[1]
    assert len(ward.phones.notices("Ana", "TEST")) == told
    assert ward.phones.notices("technician", "study has finished") == []
