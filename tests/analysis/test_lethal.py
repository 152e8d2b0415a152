import numpy as np
import pytest

from latido.analysis.settings import AnalysisSettings
from latido.domain.signal import Block, SampleFlag
from latido.simulator.script import BeatShape, Heart, Stretch
from tests.support.patients import (
    episodes,
    from_values,
    high_alarms,
    on_the_unit,
    skin_mv,
    through_the_board,
    updates_of,
)

SINUS = Stretch(16)


@pytest.mark.parametrize("seed", range(4))
def test_vf_alarms_within_10_s_and_its_waves_soon_stop_counting_as_beats(seed):
    holter = on_the_unit(Stretch(16 + seed / 2), Stretch(20, Heart.VF), seed=seed)
    (alarm,) = high_alarms(holter)
    (episode,) = episodes(holter, "vf", "vt", "asystole", "pause", "unreadable")
    assert (alarm.kind, alarm.ended) == ("vf", None)
    assert alarm.raised < 26 + seed / 2
    assert episode.start == pytest.approx(16 + seed / 2, abs=1)
    assert episode.end == pytest.approx(holter.duration_s)
    assert holter.beats[-1].t < episode.start + 3


@pytest.mark.parametrize("seed", range(8))
def test_coarse_vf_is_not_first_called_vt(seed):
    holter = on_the_unit(Stretch(10), Stretch(12, Heart.VF), seed=seed)
    assert [alarm.kind for alarm in high_alarms(holter)] == ["vf"]


def test_vf_from_the_first_sample_alarms():
    assert [alarm.kind for alarm in high_alarms(on_the_unit(Stretch(12, Heart.VF)))] == ["vf"]


@pytest.mark.parametrize("gain", [0.3, 3])
def test_vf_alarms_when_fine_and_when_clipped(gain):
    values = np.clip(gain * skin_mv(SINUS, Stretch(15, Heart.VF)), -1.5, 1.5)
    assert "vf" in [alarm.kind for alarm in high_alarms(from_values(values))]


@pytest.mark.parametrize("bpm", [130, 160, 200, 250])
def test_vt_alarms_with_its_rate_and_ends_with_the_run(bpm):
    holter = on_the_unit(SINUS, Stretch(14, Heart.VT, bpm), Stretch(25))
    (episode,) = episodes(holter, "vt", "vf")
    alarm = high_alarms(holter)[0]
    assert (episode.start, episode.end) == pytest.approx((16, 30), abs=1)
    assert episode.rate_bpm == pytest.approx(bpm, rel=0.04)
    assert episode.beats == pytest.approx(14 * bpm / 60, abs=3)
    assert alarm.kind == "vt"
    assert alarm.raised < 26
    assert alarm.ended is not None


@pytest.mark.parametrize("gain", [0.02, 0.05, 0.08, 0.12, 0.2])
def test_vf_too_fine_to_be_sure_of_still_alarms_as_one_arrest_or_the_other(gain):
    fine = gain * skin_mv(Stretch(20, Heart.VF)) + skin_mv(Stretch(20, Heart.ASYSTOLE))
    assert high_alarms(from_values(np.r_[skin_mv(SINUS), fine]))[0].raised < 28


def test_flutter_with_no_beats_to_find_alarms():
    flutter = 0.8 * np.sin(2 * np.pi * 4.2 * np.arange(12 * 360) / 360)
    values = np.r_[skin_mv(SINUS), flutter]
    assert high_alarms(from_values(values))[0].kind in ("vf", "vt")


@pytest.mark.parametrize(("run", "count"), [("VVV", 0), ("VVVVV", 1)])
def test_vt_takes_four_beats(run, count):
    holter = on_the_unit(Stretch(30, rate_bpm=80, pattern="N" * 20 + run + "N" * 40))
    assert len(episodes(holter, "vt")) == count
    assert not high_alarms(holter)


def test_slow_ventricular_beats_are_not_vt():
    holter = on_the_unit(SINUS, Stretch(15, Heart.VT, 80))
    assert [e.kind for e in episodes(holter, "vt", "vf", "idioventricular")] == ["idioventricular"]


@pytest.mark.parametrize(("heart", "bpm"), [(Heart.SVT, 200), (Heart.AF, 160)])
def test_fast_rhythms_from_above_are_not_vt(heart, bpm):
    holter = on_the_unit(SINUS, Stretch(20, heart, bpm))
    assert {e.kind for e in episodes(holter, "vt", "vf", heart)} == {heart}


def test_fast_pacing_raises_no_high_alarm():
    assert not high_alarms(on_the_unit(SINUS, Stretch(40, Heart.PACED, 115)))


def test_sinus_tachycardia_with_bundle_branch_block_is_not_vt():
    wide = BeatShape(qrs_ms=150, t_mv=-0.35)
    holter = on_the_unit(*(Stretch(12, rate_bpm=bpm, shape=wide) for bpm in (85, 105, 125)))
    assert len(holter.beats) == pytest.approx(63, abs=2)
    assert not episodes(holter, "vt", "vf")


@pytest.mark.parametrize("after_s", np.arange(16, 18.5, 0.4))
def test_asystole_alarms_within_8_s_of_the_last_beat(after_s):
    holter = on_the_unit(Stretch(after_s), Stretch(20, Heart.ASYSTOLE))
    (alarm,), (episode,) = high_alarms(holter), holter.episodes
    assert (alarm.kind, episode.kind, alarm.ended) == ("asystole", "asystole", None)
    assert episode.start == holter.beats[-1].t
    assert alarm.raised - episode.start <= 8


def test_asystole_stays_asystole_when_the_gain_is_unknown():
    values = 512 + 200 * skin_mv(SINUS, Stretch(90, Heart.ASYSTOLE))
    assert [e.kind for e in from_values(values, mv_per_unit=None).episodes] == ["asystole"]


def test_p_waves_alone_are_asystole():
    holter = on_the_unit(SINUS, Stretch(15, shape=BeatShape(r_mv=0, t_mv=0)))
    assert [alarm.kind for alarm in high_alarms(holter)] == ["asystole"]


def test_vf_that_dies_away_becomes_asystole():
    holter = on_the_unit(SINUS, Stretch(12, Heart.VF), Stretch(12, Heart.ASYSTOLE), Stretch(8))
    vf, asystole = episodes(holter, "vf", "vt", "asystole", "unreadable")
    assert (vf.kind, asystole.kind) == ("vf", "asystole")
    assert (asystole.start, asystole.end) == pytest.approx((28, 40), abs=1.2)


def test_asystole_is_found_after_a_convulsion():
    thrashing = Stretch(12, Heart.ASYSTOLE, motion_mv=0.6)
    holter = on_the_unit(SINUS, thrashing, Stretch(12, Heart.ASYSTOLE))
    assert [alarm.kind for alarm in high_alarms(holter)] == ["asystole"]


def test_asystole_is_found_under_the_hum_that_the_beats_were_seen_in():
    holter = on_the_unit(Stretch(16, hum_mv=1), Stretch(20, Heart.ASYSTOLE, hum_mv=1))
    assert [episode.kind for episode in holter.episodes] == ["asystole"]
    assert [alarm.kind for alarm in high_alarms(holter)] == ["asystole"]


def test_a_pause_runs_from_beat_to_beat():
    holter = on_the_unit(SINUS, Stretch(14, pattern="NN--" + "N" * 30))
    (pause,) = episodes(holter, "pause", "asystole")
    assert pause.kind == "pause"
    assert {pause.start, pause.end} <= {beat.t for beat in holter.beats}
    assert pause.duration_s == pytest.approx(2.5, abs=0.2)


def test_the_length_of_asystole_is_a_setting():
    block = Block.of(0, skin_mv(SINUS, Stretch(5, Heart.ASYSTOLE), Stretch(8)))
    for asystole_s, wanted in ((4, "asystole"), (8, "pause")):
        updates = updates_of([block], settings=AnalysisSettings(asystole_s=asystole_s))
        assert wanted in [episode.kind for update in updates for episode in update.ended]


@pytest.mark.parametrize("heart", [Heart.VF, Heart.ASYSTOLE])
def test_an_arrest_has_no_heart_rate_and_no_other_rhythm_is_named_in_it(heart):
    block = Block.of(0, skin_mv(SINUS, Stretch(20, heart), Stretch(12, heart, motion_mv=1)))
    arrested = [update for update in updates_of([block]) if update.known_s > 22]
    assert arrested[0].rhythm == heart
    assert {update.rhythm for update in arrested} <= {heart, "unknown"}
    assert {update.heart_rate_bpm for update in arrested} == {None}


@pytest.mark.parametrize("seed", range(3))
def test_vf_alarms_within_20_s_while_an_electrode_keeps_lifting(seed):
    loose = Stretch(40, Heart.VF, lead_off=SampleFlag.RIGHT_ARM_OFF, lifts_every_s=2.5)
    holter = on_the_unit(SINUS, loose, seed=seed)
    alarm = high_alarms(holter)[0]
    assert (alarm.kind, alarm.ended) == ("vf", None)
    assert alarm.raised < 36
    assert sum(episode.duration_s for episode in episodes(holter, "vf")) > 30


@pytest.mark.parametrize("step_mv", [-3, 2, 5])
@pytest.mark.parametrize("seconds", [3, 9])
def test_an_electrode_that_steps_and_drifts_is_poor_contact(step_mv, seconds):
    holter = on_the_unit(SINUS, Stretch(seconds, electrode_step_mv=step_mv), SINUS)
    assert not episodes(holter, "pause", "asystole")
    assert sum(e.duration_s for e in episodes(holter, "unreadable")) > seconds - 2
    assert not high_alarms(holter)


@pytest.mark.parametrize("jolt_mv", [-3, 3])
@pytest.mark.parametrize("jolt_s", [15.5, 16.3])
@pytest.mark.parametrize("stuck_mv", [-3, 1.5, 3])
def test_an_earlier_jolt_does_not_hide_the_one_with_which_a_signal_sticks(
    jolt_mv, jolt_s, stuck_mv
):
    mv = skin_mv(Stretch(34))
    t = np.arange(len(mv)) / 360
    mv = mv + jolt_mv * (t > jolt_s) * np.exp(-np.abs(t - jolt_s) / 2)
    stuck = stuck_mv + np.random.default_rng(0).normal(0, 0.006, len(t))
    holter = through_the_board(mv + np.clip(np.minimum(t - 18, 26 - t) / 0.3, 0, 1) * (stuck - mv))
    assert sum(e.duration_s for e in episodes(holter, "unreadable")) > 6
    assert not high_alarms(holter)


@pytest.mark.parametrize("after_s", np.arange(16, 18.5, 0.4))
def test_a_collapse_that_begins_with_a_jolt_alarms_within_15_s(after_s):
    holter = on_the_unit(Stretch(after_s), Stretch(30, Heart.ASYSTOLE, electrode_step_mv=2))
    (alarm,) = high_alarms(holter)
    assert alarm.kind == "asystole"
    assert 8 < alarm.raised - holter.beats[-1].t <= 15.5


def test_a_silent_heart_after_a_lead_was_off_is_a_medium_alarm_within_50_s():
    off = Stretch(12, Heart.ASYSTOLE, lead_off=SampleFlag.RIGHT_ARM_OFF)
    alarm = on_the_unit(SINUS, off, Stretch(50, Heart.ASYSTOLE)).alarms[-1]
    assert (alarm.no_heartbeat, alarm.priority) == (True, "medium")
    assert alarm.raised < 16 + 50
