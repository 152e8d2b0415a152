"""`latido report`: the physician's PDF, FHIR Bundle or viewer, of a study or a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from latido.cli.heap import give_back_large_arrays
from latido.cli.options import (
    ConfigOption,
    DataOption,
    FromOption,
    LanguageOption,
    LeadOption,
    RateOption,
    RecordingArgument,
    ReviewOption,
    StudyOption,
    ToOption,
    holter_config,
    one_review,
)
from latido.domain.errors import RefusedError, needs_extra
from latido.domain.patient import Language

if TYPE_CHECKING:
    from latido.config import Config
    from latido.domain.holter import Holter
    from latido.store.reader import ChooseSpan


def report(
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="FILE.pdf for the report, FILE.html for the viewer, FILE.fhir.json for a Bundle.",
        ),
    ],
    recording: RecordingArgument = None,
    data: DataOption = None,
    study: StudyOption = None,
    first: FromOption = None,
    last: ToOption = None,
    review: ReviewOption = None,
    language: LanguageOption = None,
    lead: LeadOption = None,
    rate: RateOption = None,
    config: ConfigOption = None,
) -> None:
    """Make a Holter report or an ECG viewer. Give a recording, or a study with --data."""
    give_back_large_arrays()
    with needs_extra("desk"):
        from latido.recordings.synopsis import printable
        from latido.report.changes import note_lines
        from latido.report.corrections import apply_review
        from latido.report.output import choose_span, format_of, write_output

        format_of(out)
        settings, corrections = holter_config(recording, config, data), one_review(review)

        def span_of(outline: "Holter") -> tuple[float, float]:
            return choose_span(outline, first, last)

        # A review is of the whole study, so only without one can the rest stay on disk.
        loaded = span_of if (first or last) and not corrections else None
        with open_holter(recording, data, study, lead, rate, settings, loaded) as holter:
            reviewed = apply_review(holter, corrections, settings.analysis) if corrections else None
            write_output(holter, out, span_of(holter), reviewed, language_of(holter, language))
            for line in note_lines(reviewed, holter) if reviewed else ():
                typer.echo(printable(f"latido: {line}"), err=True)
    typer.echo(printable(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB)"))


@contextmanager
def open_holter(
    recording: Path | None,
    data: Path | None,
    study: str | None,
    lead: str | None,
    rate: float | None,
    settings: "Config",
    span: "ChooseSpan | None" = None,
) -> Iterator["Holter"]:
    """A recording, analysed; or else a study, of which `span` may choose a part to load."""
    if recording and (data or study):
        raise RefusedError("give either a recording, or a study with --data and --study")
    if recording:
        from latido.cli.analyze import analyse_file

        yield analyse_file(recording, lead, rate, settings)
        return
    if lead or rate is not None:
        raise RefusedError("a study has one lead at a known rate; leave out --lead and --rate")
    from latido.store.reader import open_study

    with open_study(settings.unit.data_path, study, span=span) as holter:
        yield holter


def language_of(holter: "Holter", chosen: Language | None) -> str:
    """The language to write in."""
    return (chosen or holter.patient.language or Language.ENGLISH).value
