"""`latido export`: a study as EDF+, WFDB or CSV."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from latido.cli.options import (
    ConfigOption,
    DataOption,
    FromOption,
    ReviewOption,
    StudyOption,
    ToOption,
    one_review,
    unit_config,
)
from latido.cli.progress import progress_bar


def export(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="FILE.edf, FILE.hea (for WFDB) or FILE.csv.")
    ],
    data: DataOption = None,
    study: StudyOption = None,
    first: FromOption = None,
    last: ToOption = None,
    anonymous: Annotated[
        bool, typer.Option("--anonymous", help="Leave out all that could name the patient.")
    ] = False,
    review: ReviewOption = None,
    config: ConfigOption = None,
) -> None:
    """Write a study as EDF+, WFDB or CSV. The unit may be running."""
    from latido.domain.excerpt import window
    from latido.recordings import export as formats
    from latido.recordings.synopsis import clock, printable
    from latido.report.changes import note_lines
    from latido.report.corrections import apply_review
    from latido.report.output import choose_span
    from latido.store.reader import open_study

    settings, chosen = unit_config(config, data), one_review(review)
    span_of = partial(choose_span, first=first, last=last)
    # A review is matched against the whole study; without one, EDF has no use for beats.
    loaded, beats = (None, True) if chosen else (span_of, out.suffix.lower() != ".edf")
    with open_study(settings.unit.data_path, study, span=loaded, beats=beats) as holter:
        reviewed = chosen and apply_review(holter, chosen, settings.analysis)
        whole = reviewed.corrected if reviewed else holter
        part = window(whole, *span_of(holter)) if first or last else whole
        remarks = [f"review {'final' if chosen.final else 'draft'}"] if chosen else []
        with progress_bar("Exporting") as progress:
            formats.export(part, out, anonymous=anonymous, remarks=remarks, progress=progress)
        for note in note_lines(reviewed, part) if reviewed else ():
            typer.echo(printable(f"latido: {note}"), err=True)
    typer.echo(printable(f"Wrote {out}: {clock(part.duration_s)} of study {holter.name}"))
