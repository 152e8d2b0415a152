"""Options that several commands share."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from latido.domain.errors import RefusedError
from latido.domain.patient import Language

if TYPE_CHECKING:
    from latido.config import Config
    from latido.report.review import Review

SYSTEM_CONFIG = Path("/etc/latido/latido.toml")
_TIMES = "1h30m from the start, -1h from the end, 14:30, or 2026-03-01T14:30."

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The unit's TOML configuration."),
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The data directory, if not the configured one."),
]
LeadOption = Annotated[
    str | None,
    typer.Option(
        "--lead",
        metavar="L",
        help="A signal's name or zero-based index. Default: II, else the first.",
    ),
]
RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="A text file's sample rate, if it has none or errs."),
]
ReviewOption = Annotated[
    list[Path] | None,
    typer.Option("--review", metavar="FILE", help="Apply a review that the viewer has saved."),
]
RecordingArgument = Annotated[
    Path | None, typer.Argument(metavar="[RECORDING]", help="A WFDB record, EDF or text file.")
]
StudyOption = Annotated[
    str | None, typer.Option("--study", metavar="ID", help="The study, if not the newest.")
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help=f"Where to begin: {_TIMES}")
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="Where to end, in the same forms.")
]
LanguageOption = Annotated[
    Language | None, typer.Option("--language", help="Default: the patient's, else English.")
]
SpeedOption = Annotated[
    str, typer.Option("--speed", metavar="X|max", help="How many times faster than real time.")
]


def unit_config(config: Path | None, data: Path | None) -> "Config":
    """The configuration of the unit to talk to: the one given, or else the installed one."""
    from latido.config import load_config, override

    if config is None and data is None and os.path.lexists(SYSTEM_CONFIG):
        config = SYSTEM_CONFIG
    return override(load_config(config), "unit", data_dir=data and str(data))


def holter_config(recording: Path | None, config: Path | None, data: Path | None) -> "Config":
    """The configuration for a recording or, with none, for a study of the unit's."""
    from latido.config import load_config

    return load_config(config) if recording else unit_config(config, data)


def parse_speed(text: str) -> float:
    """A `--speed` as a number, with `max` as infinity."""
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 1:
        raise RefusedError(f"--speed {text} is not a speed; give a number from 1 up, or max")
    return speed


def one_review(paths: list[Path] | None) -> "Review | None":
    """The review that `--review` names, if any."""
    from latido.report.review import read_review

    return read_review(path) if (path := one_path(paths)) else None


def one_path(paths: list[Path] | None) -> Path | None:
    """The file that `--review` names. A second is refused, lest either be passed over."""
    if paths and len(paths) > 1:
        raise RefusedError(
            "give --review once; to join two reviews, open the first in the viewer "
            "and choose the second with Load"
        )
    return paths[0] if paths else None
