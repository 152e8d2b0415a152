"""A long study, made quickly: one simulated hour, stored over and over with its true beats.

One beat in ten is ventricular, and every minute has runs, so that there is much to count.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from latido.analysis.rhythm.runs import find_runs
from latido.analysis.settings import AnalysisSettings
from latido.domain.excerpt import counted_from
from latido.domain.holter import Holter
from latido.domain.measurement import Measurement
from latido.domain.signal import SignalInfo
from latido.simulator.ad8232 import Ad8232, Board, digitise
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import Stretch
from latido.store.records import Header, StoredSegment
from latido.store.settings import StoreSettings
from latido.store.writer import StudyWriter

STUDY_ID = "001-20260301-000000"
HOUR_S = 3600
COUNTS = SignalInfo(360, 3300 / 4096 / 1100, 2048.0, (0.5, 40.0), (0, 4095), "II")
PATTERN = "N" * 20 + "VV" + "N" * 15 + "VNVNV" + "N" * 10 + "A" + "N" * 9 + "V" + "N" * 8 + "V"


def write_study(data_dir: Path, hours: int) -> int:
    """Store a study, and give its number of beats."""
    # Elsewhere, since a child inherits its parent's peak memory.
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_write, data_dir, hours).result()


def _write(data_dir: Path, hours: int) -> int:
    patient = SyntheticPatient([Stretch(HOUR_S, rate_bpm=72, pattern=PATTERN)])
    block = digitise(Ad8232(patient, Board()).read(0, patient.length), 3.3, 4096)
    beats = patient.beats()
    labels = "".join(beat.label for beat in beats)
    hour = Holter(
        "hour",
        patient,
        beats=beats,
        episodes=find_runs([beat.t for beat in beats], labels, (), AnalysisSettings()),
        measurements=[Measurement(t, 30, 830, 100, 160, 90, 390) for t in range(30, HOUR_S, 30)],
    )
    (data_dir / "studies").mkdir(parents=True)
    writer = StudyWriter(data_dir, Header(STUDY_ID, "unit-1", "UTC"), StoreSettings())
    started = datetime(2026, 3, 1, tzinfo=UTC)
    writer.add(StoredSegment(0, hours * block.stop, hours * HOUR_S, started, True, COUNTS))
    for number in range(hours):
        later = counted_from(hour, -number * HOUR_S)
        writer.add(replace(block, start=number * block.stop))
        writer.add(*later.beats, *later.episodes, *later.measurements)
        writer.flush(600)
    writer.close(600)
    return hours * len(beats)
