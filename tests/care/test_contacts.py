"""`latido contacts`, against a relay's folder and against a running relay."""

import json
import threading
from urllib.request import urlopen

import pytest
from typer.testing import CliRunner

from latido.cli.app import app
from latido.domain.command import Answer
from latido.domain.conditions import AlarmKind
from latido.domain.errors import RefusedError
from latido.domain.state import Link
from tests.support.broker import Mosquitto, free_port, wait_until
from tests.support.receivers import Webhook, fetch, link_in, relay_process
from tests.support.relay_inputs import relay_file
from tests.support.uplinks import change, running_uplink, unit_state


def study(*names, url_of=lambda name: f"json://127.0.0.1/{name}", **more):
    people = [{"name": name, "role": "relative", "notify": [url_of(name)]} for name in names]
    return {"unit": "bed1", "id": "s2", "patient": "Second patient", "contact": people} | more


@pytest.fixture
def contacts(tmp_path):
    file = tmp_path / "relay.toml"
    web = '[web]\npublic_url = "https://relay.example.org/"\n'
    file.write_text(relay_file(lambda name: f"json://127.0.0.1/{name}") + web)

    def run(*arguments, given=None):
        options = ["--config", str(file), "--data", str(tmp_path / "data")]
        text = given if isinstance(given, str | bytes) else json.dumps(given)
        done = CliRunner().invoke(
            app, ["contacts", *arguments, *options], input=text, catch_exceptions=False
        )
        return json.loads(done.stdout)

    return run


def test_a_link_lasts_until_its_holder_is_removed_or_it_is_replaced(contacts, tmp_path):
    first = contacts("set", given=study("Son", "Daughter"))["links"]
    assert first["Son"].startswith("https://relay.example.org/")
    assert contacts("set", given=study("Son"))["links"] == {"Son": first["Son"]}
    again = contacts("set", given=study("Son", "Daughter"))["links"]
    assert (again["Son"] == first["Son"], again["Daughter"] == first["Daughter"]) == (True, False)
    replaced = contacts("links", "bed1", "s2", "--replace", "Son")["links"]
    assert (replaced["Son"] == again["Son"], replaced["Daughter"]) == (False, again["Daughter"])
    staff = contacts("staff-links")
    assert staff == contacts("staff-links") != contacts("staff-links", "--replace", "technician")
    assert not any(path.stat().st_mode & 0o077 for path in (tmp_path / "data").iterdir())


def test_what_is_shown_can_be_set_and_withdrawing_covers_the_toml_file(contacts):
    first = contacts("set", given=study("Son"))["links"]
    listed = contacts("show", "bed1")["studies"]
    assert [table["id"] for table in listed] == ["s1", "s2"]
    assert contacts("set", given=listed[1])["links"] == first
    assert contacts("withdraw", "bed1", "--keep", "s2") == {"withdrawn": ["s1"]}
    assert contacts("withdraw", "bed1") == {"withdrawn": ["s2"]}
    assert contacts("withdraw", "bed1") == {"withdrawn": []}
    assert contacts("show") == {"studies": []}
    assert contacts("set", given=study("Son"))["links"] != first


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("", "cannot be read"),
        (b"\xff", "cannot be read"),
        (" " * 200_000, "may take 100000 bytes"),
        (study("Son", fone="1"), "unknown field `fone`"),
        (study("Son", unit="a/b"), "no unit's id"),
        (study("Son", "Son"), "there twice"),
        (study("technician"), "there twice"),
        (study("Son", url_of=lambda _: "nosuch://SECRET"), "address 1 of Son"),
    ],
    ids=range(8),
)
def test_a_mistake_is_refused_by_name_and_changes_nothing(contacts, given, cause):
    with pytest.raises(RefusedError, match=cause) as refusal:
        contacts("set", given=given)
    assert "SECRET" not in str(refusal.value)
    assert len(contacts("show")["studies"]) == 1


@pytest.mark.parametrize(("text", "cause"), [("{", "damaged"), ('{"format": 2}', "newer")])
def test_a_register_that_cannot_be_read_is_never_written_over(contacts, tmp_path, text, cause):
    contacts("expect", "bed1")
    (file := tmp_path / "data/contacts.json").write_text(text)
    with pytest.raises(RefusedError, match=cause):
        contacts("set", given=study("Son"))
    assert file.read_text() == text


def test_a_running_relay_takes_up_each_change_and_reports_a_test(contacts, tmp_path):
    file, now = tmp_path / "relay.toml", unit_state(study="s2")

    def handle(command):
        if type(command).__name__ == "RaiseTestAlarm":
            uplink.send_alarm(change(kind=AlarmKind.TEST), now)
        return Answer(True, "done")

    def answer():
        urlopen(link_in(webhook.wait_for("Son", "TEST")), b"").close()

    with Mosquitto(tmp_path) as broker, Webhook() as webhook:
        web = f'[web]\nlisten = "127.0.0.1:{free_port()}"\n'
        file.write_text(relay_file(webhook.url, broker=broker.url) + web)
        with pytest.raises(RefusedError, match="no relay is running"):
            contacts("test", "bed1")
        with (
            relay_process(tmp_path, "--config", file, "--data", tmp_path / "data"),
            running_uplink(broker.url, tmp_path, handle) as uplink,
        ):
            links = contacts("set", given=study("Son", "Broken", url_of=webhook.url))["links"]
            webhook.failing.add("Broken")
            uplink.send_state(now)
            wait_until(lambda: uplink.link() is Link.UP)
            answering = threading.Thread(target=answer, daemon=True)
            answering.start()
            report = contacts("test", "bed1")
            answering.join()
            assert [(c["name"], c["delivered"], c["answered"]) for c in report["contacts"]] == [
                ("Son", True, True),
                ("Broken", False, False),
                ("technician", True, False),
            ]
            assert "address 1" in report["contacts"][1]["error"]
            assert link_in(webhook.wait_for("Son", "TEST")) == links["Son"]
            contacts("withdraw", "bed1")
            wait_until(lambda: fetch(links["Son"]).status == 404)
            webhook.wait_for("technician", "has no contacts")
    assert webhook.notices("technician")[0]["title"].startswith("TEST")
