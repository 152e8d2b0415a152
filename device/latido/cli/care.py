"""The caregivers' commands: `relay`, `watch` and `remote`."""

import getpass
import logging
import signal
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from latido.domain.errors import RefusedError, needs_extra
from latido.domain.patient import SymptomKind
from latido.words.text import one_line

if TYPE_CHECKING:
    from latido.care.settings import RelayConfig
    from latido.uplink.settings import BrokerSettings

_Broker = Annotated[
    str | None, typer.Option(metavar="URL", help="The broker: mqtt[s]://HOST:PORT.")
]
_Login = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file with the login under [mqtt].")
]
_Name = Annotated[
    str | None, typer.Option("--name", metavar="NAME", help="Who acknowledges; else your login.")
]


class RemoteAction(StrEnum):
    """What `latido remote` can ask of a unit."""

    ACKNOWLEDGE = "acknowledge"
    TEST = "test"
    SYMPTOM = "symptom"
    ECG = "ecg"


def relay(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The TOML file with broker and contacts.")
    ] = None,
    broker: _Broker = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="An Apprise URL for every unit's high and medium alarms."),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the relay's queue.")
    ] = None,
    web: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve the pages here; notices then carry links."),
    ] = None,
    more_urls: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="[URL]...")] = None,
) -> None:
    """Follow every unit on a broker, and tell caregivers."""
    with needs_extra("care"):
        from latido.care.address.sources import ContactSources, load_relay_config
        from latido.care.relay import Relay
    from latido.service import configure_logging

    if more_urls and not notify:
        raise RefusedError("relay takes no arguments; use --config FILE or --notify URL")
    urls = [*(notify or ()), *(more_urls or ())]
    configure_logging()
    running = Relay(
        ContactSources(lambda: load_relay_config(config, broker, urls, web), config, data)
    )
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: running.stop())
    running.run()


def watch(broker: _Broker = None, config: _Login = None, name: _Name = None) -> None:
    """Show a live board of the units, worst first. Alarms can be acknowledged from it."""
    from latido.care.answer.watch import watch as show_board

    if sys.stdout.isatty():
        logging.disable()  # The board shows faults itself, and a log line would tear it.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    file = _read(config)
    settings = file.mqtt.with_broker(broker)
    with suppress(KeyboardInterrupt):
        show_board(settings, _caregiver(name, settings), file.relay.language)


def remote(
    unit: Annotated[str, typer.Argument(help="The unit's id.")],
    action: Annotated[RemoteAction, typer.Argument(help="What to ask of it.")],
    broker: _Broker = None,
    config: _Login = None,
    name: _Name = None,
    kind: Annotated[SymptomKind, typer.Option(help="For symptom: which.")] = SymptomKind.OTHER,
    text: Annotated[str, typer.Option(help="For symptom: the patient's words.")] = "",
    minutes: Annotated[float, typer.Option(min=0.1, max=60, help="For ecg: how much.")] = 60,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="For ecg: the viewer to write.")
    ] = None,
) -> None:
    """Command a unit through the broker. Acknowledge, test, add a symptom or fetch its ECG."""
    from latido.uplink.one_shot import ask
    from latido.uplink.payloads import Request
    from latido.uplink.topics import check_unit_id

    check_unit_id(unit)
    if action is RemoteAction.ECG and (out is None or out.suffix != ".html"):
        raise RefusedError("ecg writes a viewer; give --out FILE.html")
    settings = _read(config).mqtt.with_broker(broker)
    match action:
        case RemoteAction.ACKNOWLEDGE:
            from latido.care.answer.remote import acknowledge

            message = acknowledge(settings, unit, _caregiver(name, settings))
        case RemoteAction.TEST:
            message, _ = ask(settings, unit, Request.TEST_ALARM)
        case RemoteAction.SYMPTOM:
            message, _ = ask(settings, unit, Request.SYMPTOM, kind=kind, text=text)
        case RemoteAction.ECG:
            message, excerpt = ask(settings, unit, Request.EXCERPT, duration_s=minutes * 60)
            if out is not None and excerpt is not None:
                _write_viewer(excerpt, out)
                message = f"Wrote {out}"
    print(one_line(message))


def _read(config: Path | None) -> "RelayConfig":
    from latido.care.settings import RelayConfig
    from latido.config import read_toml

    return read_toml(config, RelayConfig)


def _caregiver(name: str | None, settings: "BrokerSettings") -> str:
    from latido.uplink.payloads import MAX_BY_LENGTH

    with suppress(KeyError, OSError):
        return (name or settings.username or getpass.getuser())[:MAX_BY_LENGTH]
    return "a caregiver"


def _write_viewer(packed: bytes, out: Path) -> None:
    with needs_extra("care"):
        from latido.report.viewer import render_viewer
    from latido.recordings.private import private_file
    from latido.uplink.ecg import read_excerpt

    if (holter := read_excerpt(packed)) is None:
        raise RefusedError("the unit's ECG is malformed; see that both ends run the same Latido")
    with private_file(out) as file:
        file.write(render_viewer(holter).encode(errors="replace"))
