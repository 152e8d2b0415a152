"""Turns each database's own way of labelling into tracks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from latido.analysis.waves.frames import FRAME_HZ, Output
from training import labelling, patients, records
from training.beats import May, beats_of
from training.frame.spliced import spliced_runs
from training.frame.tracks import SMALLEST_P, Track
from training.labelling import Agreement, Cycle
from training.patients import Names, Patient

_SMALLEST_QRS_MV = 0.25
"""Beats were marked on the best lead; a smaller one may not show them at all."""
_ALARM_S = 300
_STRIP_MIDDLE_S = np.array([4.5, 5.0, 5.5])
_STRIP_FLUTTER = 0.7
"""Many strips that are diagnosed as flutter look like coarse AF in one lead."""


def real_tracks(names: Names, rng: np.random.Generator) -> Iterator[Track]:
    """Every lead of the records that `names` lists for each database."""
    for database, name, patient in patients.holters(names):
        yield from _holter(database, records.read_marks(database, name), patient, rng)
    for name in names("vfdb"):
        yield from _vfdb(name, rng)
    for patient in patients.marked_strips(names):
        yield from _marked_strip(patient)
    for patient in patients.worn(names):
        yield from _worn(patient)
    for patient in patients.resting(names):
        yield from _resting(patient)
    yield from map(_cudb, names("cudb"))
    yield from map(_icu, names("challenge2015"))
    verdicts = records.read_table("challenge2017", "REFERENCE.csv")
    for name in names("challenge2017"):
        yield _hand_held(name, verdicts[name][0])


def _with_waves(lead: NDArray[np.float32], patient: Patient) -> Track:
    """A lead with the patient's beats, and their sinus P waves if this lead shows them."""
    cycles = patient.cycles
    track = Track(lead, patient.beats, cycles[:, Cycle.P_PEAK])
    track.mark_readable()
    if len(cycles) and labelling.p_wave_mv(lead, cycles) > SMALLEST_P * track.height_mv():
        for previous_s, beat_s in cycles[:, [Cycle.PREVIOUS, Cycle.BEAT]].tolist():
            track.mark(Output.P_WAVE, 1, previous_s, beat_s)
    return track


def _rhythms(marks: records.Marks) -> Iterator[tuple[str, float, float]]:
    changes = marks.symbols == "+"
    starts = marks.times_s[changes]
    yield from zip(marks.notes[changes], starts, [*starts[1:], 1e9], strict=False)


def _mark_bracketed_vf(track: Track, marks: records.Marks) -> None:
    for start in marks.times_s[marks.symbols == "["]:
        end = min(marks.times_s[(marks.symbols == "]") & (marks.times_s > start)], default=1e9)
        track.mark(Output.BEAT, np.nan, start - 0.2, end + 0.2)
        track.mark(Output.VENTRICULAR, 1, start, end)
        track.mark(Output.VF, 1, start, end)


def _more_leads(
    leads: list[NDArray[np.float32]], rng: np.random.Generator
) -> list[NDArray[np.float32]]:
    """Two leads, and blends of them: the same heart as other electrode positions would show it."""
    first, second = leads
    second = second * (first.std() / second.std())
    angles = (np.array([0.25, 0.5, -0.25, -0.5]) + rng.uniform(-0.1, 0.15, 4)) * np.pi / 1.7
    return [
        *leads,
        *(np.float32(np.cos(a)) * first + np.float32(np.sin(a)) * second for a in angles),
    ]


def _holter(
    database: str, marks: records.Marks, patient: Patient, rng: np.random.Generator
) -> Iterator[Track]:
    for index, lead in enumerate(_more_leads(patient.leads, rng)):
        track = _with_waves(lead, patient)
        if track.height_mv() < _SMALLEST_QRS_MV:
            continue
        track.mark_af(flutter=1)
        if database == "svdb" and np.mean(track.beats.may == May.S) > 0.4:
            track.mark(Output.AF, np.nan)
        track.mark_ventricular_runs()
        _mark_bracketed_vf(track, marks)
        suffix = "" if index == 0 else ", other leads"
        track.anchors_s = {
            database + suffix: track.times_of(Output.BEAT, 1),
            "S" + suffix: track.beats.times_s[track.beats.may == May.S],
            "V" + suffix: track.beats.times_s[track.beats.may == May.V],
            "paced": track.beats.times_s[track.beats.may == May.PACED],
            "Holter AF": track.times_of(Output.FLUTTER, 0),
            "flutter": track.times_of(Output.FLUTTER, 1),
            "short VT": track.times_of(Output.VENTRICULAR, 1),
            "artefact": marks.times_s[np.isin(marks.symbols, ["|", "x"] if index == 0 else [])],
        }
        yield track
        if "[" not in marks.symbols:
            yield from spliced_runs(track, rng)


def _cudb(name: str) -> Track:
    marks = records.read_marks("cudb", name)
    track = Track(records.read_leads("cudb", name)[0], beats_of(marks))
    track.mark_readable()
    track.beats.may[:] = May.ANY
    track.mark(Output.NOISY, np.nan)
    # Every beat is marked N here, so a fast stretch may well be VT.
    for start, end in zip(track.beats.times_s, track.beats.times_s[3:], strict=False):
        if end - start < 1.4:
            track.mark(Output.VENTRICULAR, np.nan, start, end)
    for shock in marks.times_s[np.isin(marks.symbols, ["]", "~"])]:
        for column in (Output.BEAT, Output.SWAMPED, Output.VENTRICULAR):
            track.mark(column, np.nan, shock - 1, shock + 10)
    _mark_bracketed_vf(track, marks)
    track.keep_oscillating()
    track.anchors_s = {"VF": track.times_of(Output.VF, 1), "arrest": track.times_of(Output.VF, 0)}
    return track


def _vfdb(name: str, rng: np.random.Generator) -> Iterator[Track]:
    marks = records.read_marks("vfdb", name)
    for lead in _more_leads(records.read_leads("vfdb", name), rng)[::2]:
        track = Track(lead)
        for rhythm, start, end in _rhythms(marks):
            if rhythm == "(NOISE":
                continue
            fibrillating = rhythm in ("(VF", "(VFIB", "(VFL")
            track.mark(Output.VF, fibrillating, start, end)
            track.mark(Output.VENTRICULAR, fibrillating or rhythm == "(VT", start, end)
            track.mark(Output.SWAMPED, 0, start, end)
        track.keep_oscillating()
        in_vt = (track.truth[:, Output.VENTRICULAR] == 1) & (track.truth[:, Output.VF] == 0)
        track.unmarked_kind[in_vt] = May.V
        fibrillation = track.times_of(Output.VF, 1)
        track.anchors_s = {
            "VF": fibrillation,
            "VT": np.setdiff1d(track.times_of(Output.VENTRICULAR, 1), fibrillation),
            "arrest": track.times_of(Output.VENTRICULAR, 0),
        }
        yield track


def _marked_strip(patient: Patient) -> Iterator[Track]:
    times_s, paced = patient.beats.times_s, (patient.beats.may == May.PACED).all()
    for lead in patient.leads:
        track = _with_waves(lead, patient)
        track.mark_af(flutter=1 if patient.flutter else np.nan)
        track.mark(Output.BEAT, np.nan, 0, times_s[0] - 0.2)
        track.mark(Output.BEAT, np.nan, times_s[-1] + 0.2)
        pool = "paced strips" if paced else "flutter" if patient.flutter else "ludb"
        track.anchors_s = {pool: _STRIP_MIDDLE_S}
        yield track


def _model_labelled(patient: Patient) -> Iterator[tuple[Track, int, Agreement]]:
    """Each lead that is large enough, with its number, less all that the leads disagree on."""
    agreement = patient.agreement
    if agreement is None or len(patient.beats) < 3:
        return
    for index, lead in enumerate(patient.leads):
        track = _with_waves(lead, patient)
        if track.height_mv() < _SMALLEST_QRS_MV:
            continue
        track.mark_af(flutter=_STRIP_FLUTTER if patient.flutter else np.nan)
        frames = agreement.frames[index]
        # A lead that has faded shows no beats, however many the other one has.
        faded = ndimage.maximum_filter1d(frames[:, Output.BEAT], FRAME_HZ + 15) < 0.15
        hidden = faded | (frames[:, Output.SWAMPED] > 0.7)
        track.truth[hidden | ~agreement.known, Output.BEAT] = np.nan
        track.truth[~(agreement.clean[index] & agreement.known), Output.P_WAVE] = np.nan
        track.truth[~agreement.clean[index], Output.NOISY : Output.SWAMPED + 1] = np.nan
        yield track, index, agreement


def _resting(patient: Patient) -> Iterator[Track]:
    sinus = (patient.beats.af == 0).all()
    pool = "resting" if sinus else "flutter" if patient.flutter else "resting AF"
    for track, _, _ in _model_labelled(patient):
        track.anchors_s = {pool: _STRIP_MIDDLE_S}
        yield track


def _worn(patient: Patient) -> Iterator[Track]:
    """Real wear, with more of the moments at which one lead misleads and the other does not."""
    for track, index, agreement in _model_labelled(patient):
        ventricular = agreement.frames[..., Output.VENTRICULAR]
        ruled_out = (agreement.clean & (ventricular < 0.1)).any(axis=0)
        track.truth[~ruled_out, Output.VENTRICULAR] = np.nan
        misleading = (ruled_out & (ventricular[index] > 0.1))[::FRAME_HZ]
        disturbed = (agreement.known & ~agreement.clean[index])[::FRAME_HZ]
        swamped = (ruled_out & (agreement.frames[index, :, Output.SWAMPED] > 0.7))[::FRAME_HZ]
        track.anchors_s = {
            "worn": track.times_of(Output.BEAT, 1),
            "worn AF": track.times_of(Output.AF, 1),
            "worn ectopy": track.beats.times_s[track.beats.may & May.N == 0],
            "worn, disturbed": np.flatnonzero(disturbed).astype(np.float64),
            "worn, misleading": np.flatnonzero(misleading | swamped).astype(np.float64),
        }
        yield track


def _icu(name: str) -> Track:
    alarm = records.read_comments("challenge2015", name)
    true = "true alarm" in alarm
    track = Track(records.read_leads("challenge2015", name, ["II"])[0][: (_ALARM_S + 4) * 360])
    last_seconds = np.arange(_ALARM_S - 12.0, _ALARM_S - 3)
    if true and alarm.startswith("ventricular"):
        track.mark(Output.SWAMPED, 0, _ALARM_S - 5, _ALARM_S)
        track.anchors_s = {"ICU VT": np.array([_ALARM_S - 4.0, _ALARM_S - 3.6])}
    elif true:
        track.mark(Output.VF, 0)
        track.mark(Output.SWAMPED, 0, _ALARM_S - 6, _ALARM_S)
        if not alarm.startswith("tachycardia"):
            track.mark_not_ventricular()
        track.mark_not_ventricular(0, _ALARM_S - 30)
        track.anchors_s = {"ICU": np.r_[last_seconds, np.arange(10.0, _ALARM_S - 35, 15)]}
    else:
        track.mark_not_ventricular()
        earlier = np.arange(5.0, _ALARM_S - 12, 2)
        # The most restless moments hold the artefacts that are worth learning.
        unrest = track.mv[(earlier[:, None] * 360).astype(int) + np.arange(720)].std(axis=1)
        earlier = np.r_[earlier[np.argsort(unrest)[-20:]], earlier[::10]]
        track.anchors_s = {"ICU false": last_seconds[3:], "ICU": earlier}
    return track


def _hand_held(name: str, verdict: str) -> Track:
    track = Track(records.read_leads("challenge2017", name)[0])
    track.mark(Output.VF, 0)
    if verdict != "O":
        track.mark(Output.VENTRICULAR, 0)
    if verdict != "~":
        track.mark(Output.AF, verdict == "A")
    if verdict == "A":
        track.mark(Output.FLUTTER, 0)
        track.mark(Output.P_WAVE, 1)
    track.unmarked_kind[:] = {"N": May.N, "A": May.N | May.V}.get(verdict, 0)
    pool = {"A": "hand-held AF", "~": "hand-held noise"}.get(verdict, "hand-held")
    track.anchors_s = {pool: np.arange(4.0, track.duration_s - 4)}
    return track
