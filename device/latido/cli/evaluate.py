"""`latido evaluate`: score the analysis against annotated WFDB records."""

import json as json_format
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from latido.cli.options import ConfigOption
from latido.cli.progress import progress_bar
from latido.domain.errors import RefusedError, needs_extra

_TARGETS = (
    "A folder, FOLDER:SPLIT, a record or a pattern, here or in LATIDO_DATA: "
    "mitdb:ds2, svdb:test, cudb:validation, mitdb/100, 'nstdb/*e06'."
)
_DISTORTIONS = (
    "Spoil the signal first: swapped, weak (x 0.3), doubled, hum50, hum60 (1 mV), lifting "
    "(an electrode off for 0.5 s in every 2.5 s) or ad8232 (the board's band and clipping). "
    "Repeat it to apply several in order."
)
_LEAD = (
    "A signal's name or zero-based index, or `all` to score each lead as a recording. "
    "Default: II, else the first; all, for a record with no labels."
)
_SHEETS = "Draw every lead around each high alarm and each of heart block, in this folder."
_CONSTRUCTED = (
    "Instead of the records, score heart block, its look-alikes and idioventricular rhythm, "
    "constructed from their waves."
)
_FAMILIES = "Score the beats after one right verdict on each family of them."
_JOBS = "Records analysed at once. Default: one for each core."


def evaluate(
    targets: Annotated[list[str], typer.Argument(metavar="RECORDS...", help=_TARGETS)],
    lead: Annotated[str | None, typer.Option("--lead", metavar="L", help=_LEAD)] = None,
    distort: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_DISTORTIONS)] = None,
    pooled: Annotated[bool, typer.Option("--pooled", help="Show only the totals.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print every count as JSON.")] = False,
    sheets: Annotated[Path | None, typer.Option(metavar="DIR", help=_SHEETS)] = None,
    families: Annotated[bool, typer.Option("--families", help=_FAMILIES)] = False,
    constructed: Annotated[bool, typer.Option("--constructed", help=_CONSTRUCTED)] = False,
    jobs: Annotated[int | None, typer.Option(min=1, max=64, help=_JOBS)] = None,
    config: ConfigOption = None,
) -> None:
    """Score the analyser against reference annotations."""
    if constructed and (sheets or families or lead == "all"):
        raise RefusedError(
            "--constructed cannot go with --sheets, --families or --lead all; drop one"
        )
    with needs_extra("desk"):
        from latido.config import load_config
        from latido.evaluation import counts, run, tables
        from latido.evaluation.constructed import evaluate_constructed
        from latido.evaluation.distortions import parse_distortions
        from latido.pipeline import analyse_recording
        from latido.workers import usable_cores

        settings = load_config(config)
        analyse = partial(analyse_recording, analysis=settings.analysis, alarms=settings.alarms)
        trial = run.Trial(analyse, lead, parse_distortions(distort or ()), sheets, families)
        jobs = jobs or usable_cores()
        with progress_bar("Evaluating") as progress:
            if constructed:
                outcomes = evaluate_constructed(targets, trial, jobs, progress)
                plain = counts.constructed_as_json(outcomes)
                text = tables.constructed_as_text(outcomes, by_record=not pooled)
            else:
                groups = run.evaluate(targets, trial, jobs, progress)
                plain, text = counts.as_json(groups), tables.as_text(groups, by_record=not pooled)
    print(json_format.dumps(plain) if json else text)
