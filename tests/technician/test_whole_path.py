"""Server, provision and enrol on fake systems that run the real broker, relay and daemon."""

import getpass
import re
import shutil
import sys

import pytest

from tests.support.broker import Mosquitto, free_port
from tests.support.daemon import Daemon, simulated
from tests.support.debian import CHECKOUT
from tests.support.receivers import Webhook, relay_process

WEARER = """
patient = {{ name = "Zoë $(id)", born = 1950-01-31, language = "es" }}
order = {{ referrer = "Test physician", indication = "Syncope" }}
contact = [{{ name = "Ana", role = "relative", notify = "{url}" }}]
"""


def make_real(folder, options=""):
    """In place of a release's stand-ins."""
    for name, arguments in (("python", '"$@"'), ("latido", f'-m latido "$@" {options}')):
        program = folder / "bin" / name
        program.unlink()
        program.write_text(
            f"#!/bin/sh\nPYTHONPATH={CHECKOUT}/device exec {sys.executable} {arguments}\n"
        )
        program.chmod(0o755)


@pytest.mark.skipif(not shutil.which("mosquitto_passwd"), reason="needs mosquitto")
def test_an_enrolled_contact_gets_the_test_and_nobody_hears_of_the_bench_s_study(
    workstation, tmp_path
):
    server, unit, port = workstation.system("care"), workstation.system("bed1"), free_port()
    relay_options = ("--config", server.root / "etc/latido-relay/relay.toml")
    relay_options += ("--data", server.root / "var/lib/latido-relay")
    with Webhook() as phones:
        ports = ("--broker-port", port, "--pages-port", free_port())
        typed = f"127.0.0.1\nOn call\n555 0199\n{phones.url('technician')}\n"
        workstation.run("server", server.address, *ports, typed=typed)
        make_real(server.root / "opt/latido-relay")
        calm = workstation.file("calm.toml", simulated())
        options = ("--server", server.address, "--unit", "bed1", "--config", calm)
        workstation.run("provision", unit.address, *options)
        make_real(unit.root / "opt/latido/current", f"--data {tmp_path}/data")
        config = unit.read("etc/latido/latido.toml").replace('"/etc/', f'"{unit.root}/etc/')
        settings = server.root / "etc/mosquitto/latido/mosquitto.conf"
        own = f"user {getpass.getuser()}\npersistence_location {tmp_path}/\n"
        settings.write_text(settings.read_text() + own)
        wearer = workstation.file("wearer.toml", WEARER.format(url=phones.url("ana")))
        with (
            Mosquitto(tmp_path, config=settings, port=port),
            relay_process(tmp_path, *relay_options),
            Daemon(tmp_path, config=config) as daemon,
        ):
            daemon.wait_for(lambda status: status.state.link == "up")
            said = workstation.run("enrol", unit.address, "--from", wearer, "--wait", 0)
            status = daemon.status()
    assert re.search("Ana +relative +delivered", said)
    assert (status.patient.indication, status.state.technician_phone) == ("Syncope", "555 0199")
    assert "Zoë $(id)" in phones.wait_for("ana")["title"]
    assert phones.notices("technician", "TEST")
    assert phones.notices("technician", "no contacts") == []
    assert phones.notices("technician", "finished") == []
    assert "contacts expect bed1" in server.read("calls").partition("contacts set")[2]
    assert "<svg" in (workstation.folder / f"bed1-{status.state.study}.html").read_text()
    assert "Zoë" not in workstation.ssh_arguments + unit.read("calls") + server.read("calls")
