"""Analyses and scores the records of some targets, several at a time."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from latido.analysis.families.grouping import find_families
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.evaluation.distortions import Distortion, distort
from latido.evaluation.reference import ecg_leads, header_field
from latido.evaluation.score import Score, has_labels, pool, score_record
from latido.evaluation.selection import select_records
from latido.pipeline import analyse_recording
from latido.recordings.reader import open_recording
from latido.workers import Progress, for_each_record

ALL_LEADS = "all"


@dataclass(frozen=True, slots=True)
class Trial:
    """How each record is treated. Another detector can take the place of ours."""

    analyse: Callable[[Holter], Holter] = analyse_recording
    lead: str | None = None
    """`ALL_LEADS` makes each lead a recording. So does None, for a record with no labels."""
    distortions: Sequence[Distortion] = ()
    sheets: Path | None = None
    """A folder for a picture of each high alarm and each alarm of heart block."""
    families: bool = False
    """Whether to score the beats after one right verdict on each family of them."""

    def run(self, recording: Holter) -> Holter:
        """Distort a recording, and analyse it."""
        for distortion in self.distortions:
            recording = replace(recording, signal=distort(recording.signal, distortion))
        return self.analyse(recording)


@dataclass(frozen=True, slots=True)
class TargetScores:
    """The scores of the recordings that one target selects."""

    name: str
    records: list[Score]

    @property
    def pooled(self) -> Score:
        """Their totals."""
        return pool(self.name, self.records)


def evaluate(
    targets: Sequence[str], trial: Trial, jobs: int = 1, progress: Progress | None = None
) -> list[TargetScores]:
    """The scores for each target, such as `mitdb:ds2`, `nstdb/*e06` or a folder."""
    selected = {target: select_records(target) for target in targets}
    records = list(dict.fromkeys(record for found in selected.values() for record in found))
    if trial.sheets:
        _make_folder(trial.sheets)
    results = for_each_record(partial(_score_leads, trial), records, jobs, progress)
    scores = dict(zip(records, results, strict=True))
    return [
        TargetScores(target, [score for record in found for score in scores[record]])
        for target, found in selected.items()
    ]


def overall(groups: Sequence[TargetScores]) -> Score:
    """The totals of all targets, with a record that is in two of them counted once."""
    return pool("all", list({id(s): s for group in groups for s in group.records}.values()))


def open_lead(record: Path, lead: str | None) -> Holter:
    """One lead of a record, with the patient's sex if the header gives it."""
    recording = open_recording(Path(f"{record}.hea"), lead)
    sex = {"male": "M", "female": "F"}.get(header_field(record, "Sex").lower())
    return replace(recording, patient=replace(recording.patient, sex=sex)) if sex else recording


def _score_leads(trial: Trial, record: Path) -> list[Score]:
    recorded = {lead: open_lead(record, lead) for lead in ecg_leads(record)}
    if trial.lead == ALL_LEADS or (trial.lead is None and not has_labels(record)):
        chosen = {f"{record.name}/{lead}": recording for lead, recording in recorded.items()}
    else:
        chosen = {record.name: open_lead(record, trial.lead)}
    analysed = {name: trial.run(recording) for name, recording in chosen.items()}
    signals = [recording.signal for recording in recorded.values()]
    scores = []
    for name, holter in analysed.items():
        others = [other for other in analysed.values() if other is not holter]
        families = find_families(holter).numbers.tolist() if trial.families else None
        scores.append(score_record(record, holter, others, signals, name, families))
        if trial.sheets:
            from latido.evaluation.sheets import draw_sheet

            for checked in scores[-1].alarms:
                if checked.worth_a_look:
                    draw_sheet(trial.sheets, checked, holter, signals)
    return scores


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RefusedError(f"--sheets {folder}: {error.strerror}; name a folder") from error
    if not os.access(folder, os.W_OK):
        raise RefusedError(f"--sheets {folder} cannot be written; name another folder")
