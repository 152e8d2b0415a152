"""A unit's login, and its wearer's contacts, through `latido contacts`."""

import json

from technician.errors import JobRefusedError, inform
from technician.host.system import run, run_latido
from technician.job import Tables
from technician.places import RELAY
from technician.server import broker
from technician.server.site import read_site

_DRAW_CODES = """
import json, sys, segno
codes = {text: segno.make_qr(text, error="m") for text in json.load(sys.stdin)}
print(json.dumps({text: code.svg_inline(omitsize=True) for text, code in codes.items()}))
"""


def ask_relay(*arguments: str, stdin: str = "") -> Tables:
    """The answer of `latido contacts`."""
    where = ("--config", RELAY.config, "--data", RELAY.data)
    command = ("runuser", "-u", RELAY.name, "--", RELAY.current / "bin/latido", "contacts")
    return dict(json.loads(run_latido(*command, *arguments, *where, stdin=stdin)))


def issue_login(unit: str, machine: str, take_over: bool) -> Tables:
    """A unit's login and its technician's phone. The relay is told that it is on the bench."""
    site = read_site()
    broker.add_unit(unit, machine, take_over=take_over)
    if not ask_relay("show", unit)["studies"]:
        ask_relay("expect", unit)
    mqtt, credentials = broker.login_of(f"unit-{unit}")
    return {"mqtt": mqtt, "credentials": credentials, "phone": site.phone}


def show_contacts(unit: str, broker_url: str | None) -> Tables:
    """The unit's studies that have contacts here, and who the technician is."""
    site = read_site()
    if broker_url != site.broker_url:
        raise JobRefusedError(
            f"unit {unit} reports to {broker_url or 'no broker'}, and this server is "
            f"{site.broker_url}; give its own --server, or provision it with this one"
        )
    return ask_relay("show", unit) | {"technician": site.technician, "phone": site.phone}


def set_contacts(
    study: Tables, renew: str | None, also_draw: list[str], on_the_bench: bool
) -> Tables:
    """Register a study's contacts. The QR codes are drawn here, where segno is installed."""
    links = ask_relay("set", stdin=json.dumps(study))["links"]
    if on_the_bench:
        # However long it has lain there, the end of a study that nobody wore is no news.
        ask_relay("expect", study["unit"])
    if renew is not None:
        # After --replace=, a name that starts with a dash is no option.
        links = ask_relay("links", study["unit"], study["id"], f"--replace={renew}")["links"]
    if not all(links.values()):
        raise JobRefusedError("the relay has no pages; run scripts/server again")
    texts = json.dumps([*links.values(), *also_draw])
    codes = run(RELAY.current / "bin/python", "-c", _DRAW_CODES, stdin=texts)
    return {"links": links, "codes": json.loads(codes)}


def raise_test_alarm(unit: str, wait_s: int) -> Tables:
    """Who got the test alarm, and who answered it."""
    return ask_relay("test", unit, "--wait", str(wait_s))


def withdraw(unit: str, keep: str | None, logins: bool) -> None:
    """End contacts and links of the unit's studies but one, and perhaps caregivers' logins."""
    for study in ask_relay("withdraw", unit, *(("--keep", keep) if keep else ()))["withdrawn"]:
        inform(f"Withdrew the contacts and links of study {study}")
    if logins:
        broker.release_unit(unit)
    if keep is None:
        ask_relay("expect", unit)
