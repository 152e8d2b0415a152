"""Accuracy floors on real records of patients never trained on; docs/accuracy.md has the figures.

Each floor lies a little under what was measured, so that a retrained model may pass and a worse
one may not.
"""

import numpy as np
import pytest

from latido.domain.excerpt import window
from latido.domain.signal import read_blocks
from latido.evaluation.constructed import evaluate_constructed
from latido.evaluation.distortions import Distortion
from latido.evaluation.reference import read_icu_alarm
from latido.evaluation.run import Trial, evaluate, overall
from latido.evaluation.score import Measure
from latido.evaluation.selection import select_records
from latido.pipeline import analyse_recording
from latido.recordings.reader import open_recording
from tests.support.patients import episodes, high_alarms, updates_of

pytestmark = pytest.mark.usefixtures("data")


def score(*targets, distortions=()):
    return overall(evaluate(targets, Trial(distortions=distortions)))


def at_least(score, measure, sensitivity_pct, predictivity_pct):
    tally = score.tallies[measure]
    assert tally.sensitivity_pct >= sensitivity_pct
    assert tally.predictivity_pct >= predictivity_pct


def analysed(record, lead=None):
    return analyse_recording(open_recording(record, lead))


def test_beats_rhythms_and_alarms_of_ds2():
    ds2 = score("mitdb:ds2")
    at_least(ds2, Measure.QRS, 99.9, 99.9)
    at_least(ds2, Measure.V, 97, 97)
    at_least(ds2, Measure.S, 85, 80)
    at_least(ds2, Measure.AF_SECONDS, 95, 95)
    block = ds2.episodes["av_block_2"].seconds
    assert min(block.sensitivity_pct, block.predictivity_pct) >= 90
    assert ds2.false_alarms == []
    assert [a.recording for a in ds2.alarms if a.alarm.priority == "high"] == ["232", "232"]


def test_ectopic_beats_of_the_supraventricular_database():
    svdb = score("svdb:test")
    at_least(svdb, Measure.S, 85, 73)
    at_least(svdb, Measure.V, 88, 84)


def test_af_in_holter_minutes_and_hand_held_strips():
    assert score("aftdb:test").tallies[Measure.AF_FLUTTER_SECONDS].sensitivity_pct >= 90
    assert score("challenge2017:test").tallies[Measure.AF_STRIPS].f1_pct >= 85


@pytest.mark.parametrize(
    ("record", "lead", "at_s"),
    [
        ("afpdb/p08", "0", 481),
        ("afpdb/p07", "1", 1171),
        ("mitdb/116", "0", 1355),
        ("afpdb/p25c", "1", 264),
    ],
)
def test_a_failing_electrode_or_an_aberrant_atrial_run_is_nothing_lethal(data, record, lead, at_s):
    holter = analyse_recording(window(open_recording(data / record, lead), at_s - 60, at_s + 30))
    assert len(holter.beats) > 70
    assert not episodes(holter, "asystole", "vt", "vf")


def test_an_svt_that_begins_irregularly_is_followed_to_its_end(data):
    holter = analyse_recording(window(open_recording(data / "svdb/809"), 960, 1100))
    assert sum(svt.duration_s for svt in episodes(holter, "svt")) == pytest.approx(43, abs=4)


def test_block_and_its_look_alikes_built_from_unseen_patients_waves(data):
    outcomes = evaluate_constructed([str(r) for r in select_records("ludb:test")[:8]], Trial())
    assert np.mean([outcome.named for outcome in outcomes if outcome.named is not None]) >= 0.8
    assert np.mean([o.called_block for o in outcomes if o.named is None]) <= 0.05


def test_paced_beats():
    at_least(score("mitdb:paced"), Measure.P, 97, 99)


def test_beats_in_motion_noise_at_6_db():
    at_least(score("nstdb/*e06"), Measure.QRS, 99, 99)


def test_the_worst_motion_noise_raises_no_alarm():
    assert score("nstdb/118e00", "nstdb/119e_6").false_alarms == []


@pytest.mark.parametrize(
    "distortions",
    [
        (Distortion.SWAPPED, Distortion.WEAK, Distortion.HUM_50),
        (Distortion.DOUBLED, Distortion.AD8232),
    ],
)
def test_beats_of_a_badly_treated_signal(distortions):
    treated = score("mitdb/200", distortions=distortions)
    at_least(treated, Measure.QRS, 99.6, 99.6)
    at_least(treated, Measure.V, 94, 94)


def test_vf_through_the_board():
    arrests = score("cudb:test", "vfdb:test", distortions=[Distortion.AD8232]).tallies
    assert arrests[Measure.VF_EPISODES].fn == 0
    assert arrests[Measure.VF_PROMPT].sensitivity_pct >= 85
    assert arrests[Measure.VF_SECONDS].specificity_pct >= 98.8


def test_intensive_care_alarms():
    labelled = [(r, read_icu_alarm(r)) for r in select_records("challenge2015:test")]
    true = [str(record) for record, alarm in labelled if alarm and alarm.true]
    false = [str(record) for record, alarm in labelled if alarm and not alarm.true]
    alarms = score(*true, *false[::4]).tallies[Measure.ICU]
    assert alarms.sensitivity_pct >= 70
    assert alarms.specificity_pct >= 80


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3d", 90)])
def test_the_ec13_rate_waveforms(data, name, bpm):
    holter = analysed(data / "aami-ec13" / name)
    assert 60 / np.diff([beat.t for beat in holter.beats]).mean() == pytest.approx(bpm, abs=2)
    assert not high_alarms(holter)
    updates = updates_of(read_blocks(holter.signal), holter.signal.info.rate_hz)
    shown = [update.heart_rate_bpm for update in updates[6:-1]]
    assert shown == pytest.approx([bpm] * len(shown), abs=2)


@pytest.mark.parametrize("name", ["aami4b_d", "aami4b_h"])
def test_the_ec13_vt_alarms_within_10_s_at_double_and_half_size(data, name):
    holter = analysed(data / "aami-ec13" / name)
    assert 30.8 < high_alarms(holter)[0].raised < 40.8
    (vt,) = episodes(holter, "vt", "vf")
    assert 60 * vt.beats / vt.duration_s == pytest.approx(195, rel=0.1)
    assert len([beat for beat in holter.beats if beat.t < 30.6]) == pytest.approx(40, abs=1)
