"""Enrol a wearer on a provisioned unit, over SSH: contacts, study, printed sheet and test alarm.

It is safe to run again. On a unit that is recording its wearer, it changes the contacts.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from technician.errors import JobFailedError, JobRefusedError, ReportedError, inform
from technician.job import ServerTask, Tables, UnitTask
from technician.workstation import enrolment, fields
from technician.workstation.alarm_path import prove_path
from technician.workstation.arguments import OneLineParser, add_dry_run, add_ssh_config, numbered
from technician.workstation.enrolment import FOR_THE_RELAY, Enrolment, read_enrolment
from technician.workstation.sheet import EnrolmentSheet, subscription_links
from technician.workstation.ssh import SshHost, check_address
from technician.workstation.standing import UnitStanding, listed

_MAX_WAIT_S = 900


def main() -> int:
    """Enrol one wearer, or print how."""
    arguments = _parse()
    given = read_enrolment(arguments.file) if arguments.file else None
    given = Enrolment(renew=arguments.renew) if arguments.renew else given
    if arguments.dry_run:
        print(_describe(arguments, given))
        return 0
    unit = SshHost(arguments.host, arguments.ssh_config)
    about = unit.ask(UnitTask.DESCRIBE_WEARER)
    if not (address := arguments.server or about["server"]):
        raise JobRefusedError("the unit was not provisioned with --server; give --server USER@HOST")
    server = SshHost(address, arguments.ssh_config)
    known = server.ask(ServerTask.SHOW_CONTACTS, unit=about["unit"], broker_url=about["broker"])
    if about["phone"] != known["phone"]:
        inform(f"Its screen lacks the technician's phone; run scripts/provision --server {address}")
    if not arguments.test:
        _enrol(unit, server, UnitStanding(about, known), given, arguments)
        if sys.stdin.isatty() and arguments.wait:
            fields.prompt("\nSet each phone up from the sheet, then press Enter for the test. ")
    return prove_path(server, about["unit"], arguments.wait)


def _parse() -> argparse.Namespace:
    parser = OneLineParser(prog="scripts/enrol", description=__doc__)
    add = parser.add_argument
    add("host", metavar="USER@UNIT")
    add("--from", dest="file", type=Path, metavar="FILE", help="a TOML file, in place of questions")
    add("--server", metavar="USER@HOST", help="default: the one that the unit was provisioned with")
    add("--sheet", type=Path, metavar="FILE.html", help="default: UNIT-STUDY.html")
    add("--new-study", action="store_true", help="finish the running study, and begin another")
    add("--renew", metavar="NAME", help="give this contact a new link and a new ntfy topic")
    add("--test", action="store_true", help="change nothing, and only raise the test alarm")
    add("--wait", type=int, default=120, metavar="SECONDS", help="for answers; default: 120")
    add_dry_run(parser)
    add_ssh_config(parser)
    arguments = parser.parse_args()
    for address in filter(None, (arguments.host, arguments.server)):
        check_address(address)
    if not 0 <= arguments.wait <= _MAX_WAIT_S:
        parser.error(f"--wait is from 0 to {_MAX_WAIT_S}")
    changes = arguments.file or arguments.new_study
    if arguments.test and (changes or arguments.renew or arguments.sheet):
        parser.error("--test changes nothing, and writes no sheet; leave the other options out")
    if arguments.renew and changes:
        parser.error("--renew changes nothing else, so it takes no --from or --new-study")
    if (sheet := arguments.sheet) and (sheet.suffix != ".html" or not sheet.parent.is_dir()):
        parser.error("--sheet takes a name that ends in .html, in a folder that exists")
    if not (
        arguments.test or arguments.dry_run or os.access(sheet.parent if sheet else ".", os.W_OK)
    ):
        parser.error("the sheet cannot be written there; give another --sheet")
    return arguments


def _interview(standing: UnitStanding, *, new_study: bool) -> Enrolment:
    patient, wearers = None, listed(standing.wearers)
    if standing.is_worn and not new_study:
        inform(
            f"The unit is recording {wearers}. For another, run scripts/fleet next-wearer first."
        )
    else:
        if wearers:
            inform(f"The unit still holds the studies of {wearers}.")
        patient = enrolment.ask_patient()
        standing.needs_new_study(patient, forced=new_study)
    present = standing.earlier_table(patient).get("contact", [])
    wanted = Enrolment(patient, enrolment.ask_contacts(present), enrolment.ask_networks())
    if not fields.confirm("Go ahead with these answers", default=True):
        raise JobFailedError("nothing was changed")
    return wanted


def _enrol(
    unit: SshHost,
    server: SshHost,
    standing: UnitStanding,
    given: Enrolment | None,
    arguments: argparse.Namespace,
) -> None:
    wanted = given or _interview(standing, new_study=arguments.new_study)
    is_new = standing.needs_new_study(wanted.patient, forced=arguments.new_study)
    patient = ({} if is_new else standing.unit["patient"]) | (wanted.patient or {})
    while True:
        try:
            study = standing.study_table(wanted, patient, is_new=is_new)
            drawn = _register(server, study, wanted.renew, on_the_bench=not standing.is_worn)
            break
        except JobFailedError as error:
            # One bad address must not cost the technician all the other answers.
            if given or error.status != JobRefusedError.status:
                raise
            inform("" if isinstance(error, ReportedError) else f"error: {error}")
            wanted = replace(wanted, contacts=enrolment.ask_contacts(wanted.contacts or []))
    if is_new:
        order = {key: value for key, value in patient.items() if key not in FOR_THE_RELAY}
        _start(unit, server, standing, order | {"study_id": study["id"]})
    replaces_another = is_new and bool(standing.wearers - {patient["name"]})
    server.ask(ServerTask.WITHDRAW, unit=study["unit"], keep=study["id"], logins=replaces_another)
    if wanted.networks is not None:
        unit.ask(UnitTask.STORE_NETWORKS, profiles=wanted.networks)
    path = arguments.sheet or Path(f"{study['unit']}-{study['id']}.html")
    language = patient.get("language") or "en"
    technician = (standing.server["technician"], standing.server["phone"])
    EnrolmentSheet(study, language, *technician, drawn["links"], drawn["codes"]).write(path)
    print(f"Print {path}, then delete it: its links are the contacts' keys.")


def _register(server: SshHost, study: Tables, renew: str | None, *, on_the_bench: bool) -> Tables:
    inform(f"Register the contacts of study {study['id']}")
    return server.ask(
        ServerTask.SET_CONTACTS,
        study=study,
        renew=renew,
        also_draw=subscription_links(study),
        on_the_bench=on_the_bench,
    )


def _start(unit: SshHost, server: SshHost, standing: UnitStanding, order: Tables) -> None:
    """If the connection is lost the study may have started, so its contacts then stay."""
    try:
        unit.ask(UnitTask.START_STUDY, order=order)
    except ReportedError as error:
        if error.status == JobRefusedError.status:
            about = standing.unit
            server.ask(ServerTask.WITHDRAW, unit=about["unit"], keep=about["study"], logins=False)
            inform("The study has not started, and the unit goes on as it was.")
        raise


def _describe(arguments: argparse.Namespace, given: Enrolment | None) -> str:
    """The steps, without any address or password."""
    server = arguments.server or "the unit's server"
    steps = []
    if not arguments.test:
        contacts = ", ".join(f"{c['name']} ({c['role']})" for c in (given and given.contacts) or [])
        steps += [] if given else ["Ask for the patient, the order, the contacts and the Wi-Fi"]
        steps.append(f"Register the contacts on {server}" + (f": {contacts}" if contacts else ""))
        if given is None or given.patient:
            unless = "" if arguments.new_study else ", unless the unit is recording this patient"
            steps.append(f"Start the study{unless}")
        steps.append("Withdraw the contacts and links of the unit's earlier studies")
        if given is None or given.networks is not None:
            steps.append("Store the Wi-Fi networks on the unit, private")
        steps.append(f"Write the sheet to print: {arguments.sheet or 'UNIT-STUDY.html'}")
    steps.append("Raise a test alarm, and report for each contact: delivered, and answered")
    return f"For {arguments.host}:\n{numbered(steps)}"
