"""`latido contacts`: a relay's contacts and links, for scripts. JSON goes in and comes out."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from latido.domain.errors import needs_extra

if TYPE_CHECKING:
    from latido.care.address.manage import ContactBook

contacts = typer.Typer(
    help="Manage a relay's contacts and links, on its machine.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_Config = Annotated[Path | None, typer.Option(metavar="FILE", help="The relay's TOML file.")]
_Data = Annotated[Path | None, typer.Option(metavar="DIR", help="The relay's folder.")]
_UnitId = Annotated[str, typer.Argument(metavar="UNIT", help="The unit's id.")]
_Replace = Annotated[
    str | None, typer.Option(metavar="NAME", help="End this person's link, and make a new one.")
]


@contacts.command("set")
def set_study(config: _Config = None, data: _Data = None) -> None:
    """Add or replace one study: a [[study]] table, as JSON on standard input. Prints its links."""
    book = _open(config, data)
    from latido.care.address.manage import MAX_STUDY_BYTES, parse_study

    study = parse_study(sys.stdin.buffer.read(MAX_STUDY_BYTES + 1))
    book.put(study)
    _print(unit=study.unit, id=study.id, links=book.links(study.key))


@contacts.command()
def show(
    unit: Annotated[str | None, typer.Argument(help="Only this unit's.")] = None,
    config: _Config = None,
    data: _Data = None,
) -> None:
    """Print the studies and their contacts, addresses included."""
    studies = _open(config, data).directory().studies.values()
    _print(studies=[study for study in studies if unit in (None, study.unit)])


@contacts.command()
def withdraw(
    unit: _UnitId,
    keep: Annotated[str | None, typer.Option(metavar="STUDY", help="Spare this study.")] = None,
    config: _Config = None,
    data: _Data = None,
) -> None:
    """Remove the contacts of a unit's studies, and end their links."""
    _print(withdrawn=_open(config, data, unit).withdraw(unit, keep))


@contacts.command()
def links(
    unit: _UnitId,
    study: Annotated[str, typer.Argument(help="The study's id.")],
    replace: _Replace = None,
    config: _Config = None,
    data: _Data = None,
) -> None:
    """Print the link of each of a study's contacts."""
    _print(unit=unit, id=study, links=_open(config, data, unit).links((unit, study), replace))


@contacts.command()
def staff_links(replace: _Replace = None, config: _Config = None, data: _Data = None) -> None:
    """Print the link to the ward board of each of the staff."""
    book = _open(config, data)
    from latido.care.settings import NO_STUDY

    _print(links=book.links(NO_STUDY, replace))


@contacts.command()
def expect(unit: _UnitId, config: _Config = None, data: _Data = None) -> None:
    """For an hour, do not report that this unit has no contacts."""
    _print(unit=unit, until=_open(config, data, unit).expect(unit))


@contacts.command("test")
def prove(
    unit: _UnitId,
    wait: Annotated[
        float, typer.Option(min=0, max=3600, metavar="SECONDS", help="How long to await answers.")
    ] = 60,
    alarm: Annotated[
        str | None, typer.Option(metavar="ID", help="Report on this test alarm, and raise none.")
    ] = None,
    config: _Config = None,
    data: _Data = None,
) -> None:
    """Raise a test alarm, and print for each contact whether it was delivered and answered."""
    book = _open(config, data, unit)
    from latido.care.answer.remote import run_test
    from latido.domain.receipt import Delivery

    answerable = book.config.web.base_url is not None
    result = run_test(
        book.config.mqtt, book.folder, unit, wait_s=wait, alarm_id=alarm, answerable=answerable
    )
    rows = [
        {
            "name": contact.name,
            "role": contact.role,
            "staff": contact.staff,
            "delivered": contact.receipt.delivery is Delivery.DELIVERED,
            "answered": contact.answered,
            "error": contact.receipt.error or None,
        }
        for contact in result.contacts
    ]
    _print(
        alarm=result.alarm.id, study=result.alarm.study, unattended=result.unattended, contacts=rows
    )


def _open(config: Path | None, data: Path | None, unit: str | None = None) -> "ContactBook":
    with needs_extra("care"):
        from latido.care.address import manage
        from latido.care.address.sources import data_folder
    from latido.care.settings import RelayConfig
    from latido.config import read_toml
    from latido.uplink.topics import check_unit_id

    if unit is not None:
        check_unit_id(unit)
    settings = read_toml(config, RelayConfig)
    folder = data_folder(settings, data)
    manage.become_owner(folder)
    return manage.ContactBook(settings, folder)


def _print(**fields: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(fields) + b"\n")
