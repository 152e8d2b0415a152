"""Scores rhythms that real records are too short of, constructed from real patients' waves.

The simulated patient gives the timing and the noise. None of this is used for training.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from latido.domain.beat import Label
from latido.domain.conditions import AV_BLOCKS, EpisodeKind
from latido.domain.episode import Detail
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.signal import UNIT_RATE_HZ, ArraySignal, Block, Signal, SignalInfo
from latido.evaluation.own_waves import SinusWaves, Wave, cut, sinus_waves, ventricular_wave
from latido.evaluation.reference import Annotations, read_annotations
from latido.evaluation.run import Trial, open_lead
from latido.evaluation.selection import select_records
from latido.evaluation.spans import covered_s
from latido.evaluation.waves import marked_beats
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import BeatShape, Heart, Stretch
from latido.workers import Progress, for_each_record

LEAD_IN_S, RHYTHM_S = 40.0, 90.0
"""Each recording is the patient's ordinary rhythm, and then the constructed one."""
_NOISE_MV = 0.012
_ONSET_TO_PEAK_S = 0.055
"""Of the simulated patient's P wave."""
_U_WAVE = 0.06 * np.hanning(round(0.16 * UNIT_RATE_HZ))
_NO_WAVES = BeatShape(p_mv=0, r_mv=0, t_mv=0)

EXPECTED = {
    "complete_block": (EpisodeKind.AV_BLOCK_3, None),
    "wenckebach": (EpisodeKind.AV_BLOCK_2, Detail.WENCKEBACH),
    "mobitz_2": (EpisodeKind.AV_BLOCK_2, Detail.MOBITZ_2),
    "two_to_one": (EpisodeKind.AV_BLOCK_2, Detail.TWO_TO_ONE),
    "high_grade": (EpisodeKind.AV_BLOCK_2, Detail.HIGH_GRADE),
    "idioventricular": (EpisodeKind.IDIOVENTRICULAR, None),
}
"""Every other constructed rhythm is a look-alike of block, and must not be called one."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """What the analysis made of one rhythm in one patient."""

    record: str
    rhythm: str
    named: bool | None
    """Whether the right episode covers half of it; None for a look-alike."""
    called_block: bool

    @property
    def right(self) -> bool:
        """Whether it was named or, if a look-alike, let be."""
        return not self.called_block if self.named is None else self.named


def evaluate_constructed(
    targets: Sequence[str], trial: Trial, jobs: int = 1, progress: Progress | None = None
) -> list[Outcome]:
    """Block and its look-alikes from records with wave marks; V rhythms from those with V beats."""
    records = list(dict.fromkeys(record for target in targets for record in select_records(target)))
    by_record = for_each_record(partial(_outcomes, trial), records, jobs, progress)
    if outcomes := [outcome for some in by_record for outcome in some]:
        return outcomes
    raise RefusedError(
        "--constructed needs records with marked P waves or with V beats, "
        "such as ludb:test and svdb:test"
    )


def construct(record: Path, lead: str | None = None) -> Iterator[Holter]:
    """Each rhythm that the record's waves allow, named for it. They are the same on every run."""
    recording = open_lead(record, lead)
    signal, seed = recording.signal, zlib.crc32(record.name.encode())
    if waves := sinus_waves(signal, marked_beats(record, signal.info.lead)):
        for rhythm, script in _scripts(waves.pr_ms, np.random.default_rng(seed)).items():
            yield _recording(rhythm, _play(script, waves, seed, u_wave=rhythm == "u_waves"))
    reference = read_annotations(record, recording.duration_s)
    if reference and (wave := ventricular_wave(signal, reference)) is not None:
        yield _recording("idioventricular", _own_v_beat(signal, reference, wave, seed))


def judge(record: str, holter: Holter) -> Outcome:
    """The outcome of an analysed recording from `construct`."""
    called_block = any(episode.kind in AV_BLOCKS for episode in holter.episodes)
    if holter.name not in EXPECTED:
        return Outcome(record, holter.name, None, called_block)
    kind, detail = EXPECTED[holter.name]
    right = [
        (e.start, e.end) for e in holter.episodes if e.kind is kind and detail in (None, e.detail)
    ]
    named = covered_s(right, LEAD_IN_S, holter.duration_s) >= RHYTHM_S / 2
    return Outcome(record, holter.name, named, called_block)


def _outcomes(trial: Trial, record: Path) -> list[Outcome]:
    return [judge(record.name, trial.run(made)) for made in construct(record, trial.lead)]


def _scripts(pr_ms: float, rng: np.random.Generator) -> dict[str, tuple[Stretch, Stretch]]:
    sinus_bpm, slow_bpm = rng.uniform(62, 88), rng.uniform(36, 48)
    sinus = Stretch(RHYTHM_S, rate_bpm=sinus_bpm, shape=BeatShape(pr_ms=pr_ms))
    changes = {
        "complete_block": replace(
            sinus, heart=Heart.JUNCTIONAL, rate_bpm=rng.uniform(30, 48), atrial_bpm=sinus_bpm + 8
        ),
        "wenckebach": replace(
            sinus, pattern="N" * int(rng.integers(2, 6)) + "B", pr_growth_ms=rng.uniform(120, 200)
        ),
        "mobitz_2": replace(sinus, pattern="".join("N" * n + "B" for n in rng.integers(2, 7, 4))),
        "two_to_one": replace(sinus, pattern="NB"),
        "high_grade": replace(sinus, pattern="NBB"),
        "slow_sinus": replace(sinus, rate_bpm=slow_bpm),
        "sinus_arrhythmia": replace(sinus, rate_bpm=sinus_bpm - 12, variability=4),
        "u_waves": replace(sinus, rate_bpm=slow_bpm + 6),
        "long_pr": replace(sinus, shape=BeatShape(pr_ms=rng.uniform(260, 360))),
        "blocked_atrial_ectopics": replace(sinus, pattern="N" * int(rng.integers(3, 8)) + "A"),
        "slow_af": replace(sinus, heart=Heart.AF, rate_bpm=slow_bpm + 6),
    }
    return {name: (replace(sinus, duration_s=LEAD_IN_S), then) for name, then in changes.items()}


def _play(script: Sequence[Stretch], waves: SinusWaves, seed: int, *, u_wave: bool) -> Wave:
    """The script with the patient's waves. An atrial ectopic keeps its P wave alone."""
    timing, mv = SyntheticPatient(script, seed), _noise(script, seed)
    qrs_t = np.concatenate([waves.qrs_t, _U_WAVE]) if u_wave else waves.qrs_t
    for beat in timing.beats():
        ectopic = beat.label is Label.SUPRAVENTRICULAR
        if beat.waves and beat.waves.p_on is not None:
            _add(mv, -0.7 * waves.p if ectopic else waves.p, beat.waves.p_on)
        if beat.waves and beat.waves.qrs_on is not None and not ectopic:
            _add(mv, qrs_t, beat.waves.qrs_on)
    for peak in timing.blocked_p_waves():
        _add(mv, waves.p, peak - _ONSET_TO_PEAK_S)
    return mv


def _own_v_beat(signal: Signal, reference: Annotations, wave: Wave, seed: int) -> Wave:
    """The record's own stretch with the fewest ectopics, then its V beat at 70 bpm."""
    times, ectopics = reference.times_s, np.cumsum(reference.classes != "N")
    firsts = np.minimum(np.searchsorted(times, times - LEAD_IN_S), len(times) - 1)
    counts = np.where(times > LEAD_IN_S, ectopics - ectopics[firsts], len(times))
    after_last_t_s = times[counts.argmin()] + 0.45
    before = cut(signal, np.array([max(after_last_t_s - LEAD_IN_S, 0)]), LEAD_IN_S)[0]
    script = [Stretch(RHYTHM_S, Heart.IDIOVENTRICULAR, 70)]
    mv = _noise([replace(script[0], heart=Heart.ASYSTOLE)], seed)
    for beat in SyntheticPatient(script, seed).beats():
        _add(mv, wave, beat.t - 0.15)
    return np.concatenate([before, mv - mv[0] + before[-1]])


def _noise(script: Sequence[Stretch], seed: int) -> Wave:
    """All that the simulated patient's skin shows but the beats, so f waves too."""
    silent = [replace(part, shape=_NO_WAVES, motion_mv=_NOISE_MV) for part in script]
    patient = SyntheticPatient(silent, seed)
    return patient.read(0, patient.length).values.astype(np.float64)


def _add(mv: Wave, wave: Wave, start_s: float) -> None:
    place = mv[max(round(start_s * UNIT_RATE_HZ), 0) :][: len(wave)]
    place += wave[: len(place)]


def _recording(rhythm: str, mv: Wave) -> Holter:
    return Holter(rhythm, ArraySignal(SignalInfo(UNIT_RATE_HZ), Block.of(0, mv)))
