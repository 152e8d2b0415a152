"""`latido review`: corrects a study or a recording in the browser, saving each edit at once."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from latido.cli.options import (
    ConfigOption,
    DataOption,
    FromOption,
    LanguageOption,
    LeadOption,
    RateOption,
    RecordingArgument,
    StudyOption,
    ToOption,
    holter_config,
    one_path,
)
from latido.cli.report import language_of, open_holter
from latido.domain.errors import needs_extra

LONGEST_DAYS = 31


def review(
    recording: RecordingArgument = None,
    data: DataOption = None,
    study: StudyOption = None,
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--review",
            metavar="FILE",
            help="The review to start or carry on. Default: NAME.review.json beside the study.",
        ),
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
    language: LanguageOption = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1. Default: a free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page, where there is a desktop.")] = True,
    lead: LeadOption = None,
    rate: RateOption = None,
    config: ConfigOption = None,
) -> None:
    """Review a study or a recording in the browser, and sign its report."""
    with needs_extra("desk"):
        import webbrowser

        from latido.recordings.synopsis import printable
        from latido.report.editor import Editor
        from latido.report.editor_server import listening
        from latido.report.output import check_length, choose_span

        path, settings = one_path(files), holter_config(recording, config, data)
        with open_holter(recording, data, study, lead, rate, settings) as holter:
            span = choose_span(holter, first, last)
            check_length("the editor", span, LONGEST_DAYS)
            beside = recording.parent if recording else settings.unit.data_path
            path = path or _default_path(beside / f"{holter.name}.review.json")
            editor = Editor(holter, span, path, settings.analysis, language_of(holter, language))
            with listening(editor, port) as (address, serve), suppress(KeyboardInterrupt):
                typer.echo(f"Open {address}")
                typer.echo(printable(f"Each edit is saved to {path}. Press Ctrl-C when done."))
                if browser and _has_desktop():
                    webbrowser.open(address)
                serve()


def _default_path(beside: Path) -> Path:
    """Beside the study or, if that folder is read-only, in the current one."""
    return beside if os.access(beside.parent, os.W_OK) else Path(beside.name).absolute()


def _has_desktop() -> bool:
    """Over SSH, a text browser would take the terminal and could not run the page."""
    shown = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return shown and sys.stdout.isatty()
