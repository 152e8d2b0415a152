"""The shipped broker configuration and its set-up script, on a real Mosquitto."""

import getpass
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from latido.domain.errors import RefusedError
from latido.domain.state import Link
from latido.domain.summary import Summary
from latido.uplink.one_shot import ask, clear_retained, round_trip
from latido.uplink.payloads import Request
from latido.uplink.settings import BrokerSettings
from latido.uplink.topics import HEARTBEAT
from tests.support.broker import Mosquitto, Subscriber, find_mosquitto, free_port, wait_until
from tests.support.receivers import Webhook, relay_process
from tests.support.uplinks import change, ecg, running_uplink, unit_state

SCRIPT = Path(__file__).parents[2] / "scripts" / "broker"


class Site:
    """A broker set up by the script, with two units and a caregiver of the first."""

    def __init__(self, folder):
        find_mosquitto()
        if shutil.which("openssl") is None:
            pytest.skip("openssl is not installed")
        self.dir, port = folder / "latido", free_port()
        self.run("init", "127.0.0.1", port)
        self.run("add-unit", "bed1")
        self.run("add-unit", "bed2")
        self.run("add-caregiver", "nurse", "bed1")
        self.config = folder / "main.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\npersistence_location {folder}/\ninclude_dir {self.dir}\n"
        )
        self.broker = Mosquitto(folder, config=self.config, port=port)

    def run(self, *arguments, status=0, **environment):
        done = subprocess.run(
            [SCRIPT, "--dir", self.dir, *map(str, arguments)],
            capture_output=True,
            text=True,
            env=os.environ | environment,
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    def login(self, user):
        folder = self.dir / "clients" / user
        table = tomllib.loads((folder / "mqtt.toml").read_text())["mqtt"]
        return table | {key: str(folder / Path(table[key]).name) for key in table if "file" in key}

    def client(self, user):
        password = Path(self.login(user)["password_file"]).read_text().strip()
        return Subscriber(self.broker, "#", login=(user, password), ca_file=self.dir / "ca.crt")

    def unit(self, name, folder):
        login = self.login(f"unit-{name}")
        return running_uplink(login.pop("broker"), folder / name, unit=name, **login)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    with site.broker:
        yield site


def test_everything_that_unit_relay_and_caregiver_do_is_allowed(site, tmp_path):
    file = tmp_path / "relay.toml"
    file.write_text("[mqtt]\n" + "".join(f'{k} = "{v}"\n' for k, v in site.login("relay").items()))
    with (
        Webhook() as webhook,
        relay_process(tmp_path, "--config", file, "--notify", webhook.url()),
        site.client("care-nurse") as nurse,
        site.client("unit-bed1") as twin,
    ):
        with site.unit("bed1", tmp_path) as uplink:
            uplink.send_state(unit_state())
            uplink.send_alarm(change(), unit_state())
            uplink.send_strip("a1", ecg(), unit_state())
            uplink.send_summary(Summary(0.0, 60.0), unit_state())
            for topic in ("latido/bed1/escalation", "homeassistant/device/bed1/config"):
                nurse.wait_for(topic)
            twin.wait_for(HEARTBEAT)
            ask(BrokerSettings(**site.login("care-nurse")), "bed1", Request.ACKNOWLEDGE)
            webhook.wait_for(words="Acknowledged")
            round_trip(BrokerSettings(**site.login("unit-bed1")), "bed1")
            wait_until(lambda: uplink.owed() == 0 and uplink.link() is Link.UP)
        clear_retained(BrokerSettings(**site.login("unit-bed1")), "bed1")
    assert "refused" not in (tmp_path / "relay.log").read_text()


def test_a_unit_and_a_caregiver_reach_only_their_own_patient(site):
    with (
        site.client("unit-bed1") as first,
        site.client("unit-bed2") as second,
        site.client("care-nurse") as nurse,
        site.client("relay") as relay,
    ):
        for topic in ("alarm", "state", "status", "command"):
            assert not first.publish(f"latido/bed2/{topic}", "x")
            assert not nurse.publish(f"latido/bed2/{topic}", "x")
        for topic in (HEARTBEAT, "latido/bed1/command", "homeassistant/device/bed2/config"):
            assert not first.publish(topic, "x")
        assert not nurse.publish("latido/bed1/alarm", "x")
        assert not relay.publish("latido/bed1/alarm", "x")
        assert second.publish("latido/bed2/alarm", "x")
        assert second.publish("latido/bed2/status", "x")
        assert relay.publish("latido/bed2/command", "x")
        assert nurse.publish("latido/bed1/command", "last")
        for client in (first, nurse):
            client.wait_for("latido/bed1/command")
            assert not client.payloads("latido/bed2/#")
        assert relay.wait_for("latido/bed2/alarm") == "x"


def test_no_login_a_wrong_one_and_an_unknown_certificate_all_fail(site):
    login = site.login("unit-bed1")
    for changes, cause in [
        ({"username": None, "password_file": None}, "refused the login"),
        ({"username": "unit-bed2"}, "refused the login"),
        ({"ca_file": None}, "not trusted"),
        ({"broker": login["broker"].replace("127.0.0.1", "localhost")}, "not trusted"),
        ({"broker": login["broker"].replace("mqtts", "mqtt")}, "matches its port"),
        ({"password_file": "SECRET"}, "^password_file cannot be read"),
        ({"ca_file": login["password_file"]}, "^ca_file cannot be used"),
    ]:
        with pytest.raises(RefusedError, match=cause) as refusal:
            round_trip(BrokerSettings(**login | changes), "bed1")
        assert "SECRET" not in str(refusal.value)


def test_a_revoked_unit_is_shut_out_even_while_connected(site, tmp_path, caplog):
    with site.unit("bed1", tmp_path) as lost, site.unit("bed2", tmp_path) as other:
        wait_until(lambda: lost.link() is other.link() is Link.UP)
        site.run("revoke-unit", "bed1")
        site.broker.reload()
        wait_until(lambda: "refused the login" in caplog.text)
        assert (lost.link(), other.link()) == (Link.DOWN, Link.UP)


def test_a_released_unit_is_hidden_from_its_earlier_caregivers(site):
    site.run("add-caregiver", "nurse", "bed1", "bed2")
    site.run("release", "bed1")
    site.broker.reload()
    assert "care-nurse: bed2\n" in site.run("list")
    with site.client("care-nurse") as nurse:
        assert not nurse.publish("latido/bed1/command", "x")
        assert nurse.publish("latido/bed2/command", "x")


def test_a_certificate_can_stand_for_a_password(tmp_path):
    site, key, cert = Site(tmp_path), tmp_path / "unit.key", tmp_path / "unit.crt"
    ca = site.dir / "ca.crt"
    request = f"req -x509 -newkey ed25519 -nodes -subj /CN=unit-bed1 -keyout {key} -out {cert}"
    signing = f"-CA {ca} -CAkey {site.dir}/private/ca.key"
    subprocess.run(["openssl", *request.split(), *signing.split()], check=True, capture_output=True)
    with (site.dir / "mosquitto.conf").open("a") as settings:
        settings.write(f"cafile {ca}\nrequire_certificate true\nuse_identity_as_username true\n")
    with site.broker:
        url = site.login("relay")["broker"]
        login = BrokerSettings(url, ca_file=str(ca), cert_file=str(cert), key_file=str(key))
        assert round_trip(login, "bed1")
        with pytest.raises(RefusedError, match="refused latido/bed2/probe"):
            round_trip(login, "bed2")


def test_the_script_keeps_secrets_private_and_is_safe_to_run_twice(tmp_path):
    site = Site(tmp_path)
    files = [site.dir / "clients/unit-bed1/password", site.dir / "ca.crt"]
    before = [file.read_text() for file in files]
    said = site.run("init", "127.0.0.1") + site.run("add-unit", "bed1")
    assert [file.read_text() for file in files] == before
    assert before[0].strip() not in said + (site.dir / "passwords").read_text()
    assert not any(path.stat().st_mode & 0o007 for path in site.dir.rglob("*"))
    assert "no login" in site.run("revoke-unit", "bed9", status=2)
    for name in ("#", "a/b", "a\nuser relay", "../x"):
        assert "not a name" in site.run("add-unit", name, status=2)


def test_logins_by_certificate_outlast_a_second_init(tmp_path):
    site = Site(tmp_path)
    settings = site.dir / "mosquitto.conf"
    added = f"cafile {site.dir}/ca.crt\nrequire_certificate true\nuse_identity_as_username true\n"
    settings.write_text(settings.read_text() + added)
    for _ in range(2):
        site.run("init", "127.0.0.1")
        assert settings.read_text().count(added) == 1


def test_beside_debians_conf_d_the_script_has_systemd_reload_mosquitto(tmp_path):
    site, systemctl = Site(tmp_path), tmp_path / "systemctl"
    (tmp_path / "conf.d").mkdir()
    systemctl.write_text('#!/bin/sh\necho "systemctl $*"\n')
    systemctl.chmod(0o700)
    said = site.run("add-unit", "bed3", PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert "systemctl reload mosquitto" in said
    assert (tmp_path / "conf.d/latido.conf").resolve() == site.dir / "mosquitto.conf"
