"""Latido's Python API; see docs/api.md. These names are kept from release to release.

Every other module may change.
"""

from contextlib import AbstractContextManager
from pathlib import Path

from latido import pipeline
from latido.analysis.analyser import Analyser
from latido.config import load_config
from latido.domain.alarm import Alarm
from latido.domain.beat import Beat
from latido.domain.episode import Episode
from latido.domain.errors import RefusedError, needs_extra
from latido.domain.holter import Holter
from latido.domain.signal import Block, SignalInfo
from latido.domain.update import Update
from latido.recordings.result import Result, build_result
from latido.store import reader

__all__ = [
    "Alarm",
    "Analyser",
    "Beat",
    "Block",
    "Episode",
    "Holter",
    "RefusedError",
    "SignalInfo",
    "Update",
    "analyse_file",
    "open_study",
    "result",
]


def analyse_file(
    path: str | Path,
    *,
    lead: str | None = None,
    rate_hz: float | None = None,
    config: str | Path | None = None,
) -> Holter:
    """Analyse a WFDB, EDF or text recording, as `latido analyze` does."""
    if not isinstance(lead, str | None):
        raise RefusedError(f'the lead must be text; give its name, or its number as "{lead}"')
    settings = load_config(None if config is None else Path(config))
    with needs_extra("desk"):
        from latido.recordings.reader import open_recording

        recording = open_recording(Path(path), lead, rate_hz)
    return pipeline.analyse_recording(recording, settings.analysis, settings.alarms)


def open_study(data_dir: str | Path, study_id: str | None = None) -> AbstractContextManager[Holter]:
    """The newest study in a unit's data directory, or the one named, for a `with` block."""
    return reader.open_study(Path(data_dir), study_id)


def result(holter: Holter) -> Result:
    """What `latido analyze --json` prints, as a dictionary."""
    return build_result(holter)
