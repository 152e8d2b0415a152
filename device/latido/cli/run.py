"""`latido run`: the daemon."""

from pathlib import Path
from typing import Annotated

import typer

from latido.cli.heap import share_one_heap
from latido.cli.options import (
    ConfigOption,
    DataOption,
    LeadOption,
    RateOption,
    SpeedOption,
    parse_speed,
)
from latido.domain.errors import RefusedError, needs_extra

POWER_OFF = 80
"""The exit status by which the unprivileged daemon asks its systemd unit to switch the Pi off."""


def run(
    config: ConfigOption = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="RECORDING", help="Play a recording in place of the sensor."),
    ] = None,
    lead: LeadOption = None,
    rate: RateOption = None,
    speed: SpeedOption = "1",
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="The MQTT broker, as mqtt[s]://HOST:PORT.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="ID", help="The unit's name in MQTT topics.")
    ] = None,
    data: DataOption = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Draw no simulated panel in the terminal.")
    ] = False,
) -> None:
    """Run the unit: sample, analyse, alarm and record."""
    share_one_heap()  # Before the imports, of which one starts threads.
    from latido.config import load_config, override
    from latido.service import configure_logging
    from latido.unit.assembly import open_unit
    from latido.unit.foreground import run_in_foreground

    settings = override(load_config(config), "unit", id=unit, data_dir=data and str(data))
    settings = override(settings, "mqtt", broker=broker)
    times_faster = parse_speed(speed)
    configure_logging()
    signal = None
    if replay is not None:
        with needs_extra("desk"):
            from latido.recordings.reader import open_recording

            signal = open_recording(replay, lead, rate).signal
    elif lead is not None or rate is not None:
        raise RefusedError("--lead and --rate describe a recording; add --replay RECORDING")
    with open_unit(settings, replay=signal, speed=times_faster) as daemon:
        reason = run_in_foreground(daemon, draw=not headless)
    if reason.powers_off:
        raise typer.Exit(POWER_OFF)
