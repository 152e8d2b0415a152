"""`latido analyze`: what the unit would have found in recordings."""

import gc
import sys
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from latido.cli.options import ConfigOption, LeadOption, RateOption, ReviewOption, one_review
from latido.cli.progress import progress_bar
from latido.domain.errors import RefusedError

if TYPE_CHECKING:
    from latido.config import Config
    from latido.domain.holter import Holter
    from latido.report.review import Review

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Python's default would search the beats again and again for cycles, of which they have none."""


@dataclass(frozen=True, slots=True)
class _Analysed:
    """A result as text, which passes between processes far more quickly than its beats would."""

    name: str
    json: bytes
    synopsis: str


@dataclass(frozen=True, slots=True)
class _Analysis:
    """What is done with each recording."""

    lead: str | None
    rate_hz: float | None
    config: "Config"
    review: "Review | None"
    families: bool

    def __call__(self, path: Path) -> _Analysed | RefusedError:
        from latido.recordings.result import build_result, encode_result
        from latido.recordings.synopsis import describe

        try:
            holter = self._reviewed(analyse_file(path, self.lead, self.rate_hz, self.config))
            result = build_result(holter, families=self.families)
        except RefusedError as refusal:
            return refusal
        return _Analysed(result["recording"], encode_result(result), describe(result))

    def _reviewed(self, holter: "Holter") -> "Holter":
        if self.review is None:
            return holter
        from latido.report.changes import note_lines
        from latido.report.corrections import apply_review

        reviewed = apply_review(holter, self.review, self.config.analysis)
        corrected = reviewed.corrected
        return replace(corrected, warnings=[*corrected.warnings, *note_lines(reviewed, corrected)])


def analyze(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="WFDB records, EDF or text files.")
    ],
    lead: LeadOption = None,
    rate: RateOption = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print each result as one line of JSON.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each result to DIR/<file stem>.json.")
    ] = None,
    families: Annotated[
        bool, typer.Option("--families", help="Give each beat the number of its family by shape.")
    ] = False,
    review: ReviewOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Recordings at once. Default: one a core."),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Find the beats, episodes and alarms in recordings."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from latido.config import load_config
    from latido.recordings.synopsis import printable
    from latido.workers import for_each_record, usable_cores

    if review and recordings[1:]:
        raise RefusedError("a review is of one recording; give only that one with --review")
    analysis = _Analysis(lead, rate, load_config(config), one_review(review), families)
    saved: dict[Path, Path] = {}
    refused = False
    with closing(for_each_record(analysis, recordings, jobs or usable_cores())) as outcomes:
        for path, outcome in zip(recordings, outcomes, strict=True):
            try:
                if isinstance(outcome, RefusedError):
                    raise outcome
                if out:
                    _save(outcome, path, out, saved)
            except RefusedError as error:
                print(printable(f"latido: {error}"), file=sys.stderr)
                refused = True
            else:
                typer.echo(outcome.json if json else outcome.synopsis, nl=not json)
    if refused:
        raise typer.Exit(2)


def analyse_file(path: Path, lead: str | None, rate_hz: float | None, config: "Config") -> "Holter":
    """Read and analyse a recording, with a progress bar for each."""
    from latido.pipeline import analyse_recording
    from latido.recordings.reader import open_recording
    from latido.recordings.synopsis import printable

    with progress_bar(printable(f"Reading {path.name}")) as progress:
        recording = open_recording(path, lead, rate_hz, progress)
    with progress_bar(printable(f"Analysing {path.name}")) as progress:
        return analyse_recording(recording, config.analysis, config.alarms, progress)


def _save(analysed: _Analysed, source: Path, folder: Path, saved: dict[Path, Path]) -> None:
    from latido.recordings.private import private_file

    target = folder / f"{analysed.name}.json"
    if saved.setdefault(target, source) != source:
        raise RefusedError(
            f"{source}: {target} already holds the result of {saved[target]}; "
            "rename one of them, or give it another --out"
        )
    with private_file(target) as file:
        file.write(analysed.json)
