import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from latido.domain.signal import Block, SampleFlag
from latido.simulator.script import Heart, Stretch
from tests.support.patients import (
    episodes,
    from_values,
    high_alarms,
    on_the_unit,
    skin_mv,
    updates_of,
)

SINUS = Stretch(16)
SECONDS = np.arange(20 * 360) / 360
WHITE = np.random.default_rng(0).normal(size=len(SECONDS))
FAULTS = {
    "flat": np.zeros(len(SECONDS)),
    "railed": 1.4 + 0.002 * WHITE,
    "gap": np.full(len(SECONDS), np.nan),
    "hum": np.sin(2 * np.pi * 50 * SECONDS) + 0.004 * WHITE,
    "noise": 0.6 * WHITE,
}


def only_unreadable(holter, start, end):
    """The reason given for most of the stretch, after checking that nothing else was claimed."""
    assert not high_alarms(holter)
    assert not episodes(holter, "pause", "asystole", "vf", "vt")
    assert not [beat for beat in holter.beats if start + 1 < beat.t < end - 1]
    found = episodes(holter, "unreadable")
    assert sum(episode.duration_s for episode in found) == pytest.approx(end - start, abs=3.2)
    return max(found, key=lambda episode: episode.duration_s).reason


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_after_sinus_rhythm_is_named_and_beats_return_within_seconds(reason):
    holter = from_values(np.r_[skin_mv(SINUS), FAULTS[reason], skin_mv(SINUS)])
    assert only_unreadable(holter, 16, 36) == reason
    assert min(beat.t for beat in holter.beats if beat.t > 35) < 39


@pytest.mark.parametrize("gain", [1.0, None])
@pytest.mark.parametrize("band_hz", [(0.5, 2), (0.5, 4), (1, 4), (10, 30)], ids=str)
def test_smooth_noise_slower_or_faster_than_vf_is_no_heart(band_hz, gain):
    noise = sosfiltfilt(butter(4, band_hz, "bandpass", fs=360, output="sos"), WHITE)
    holter = from_values(0.3 * noise / noise.std(), mv_per_unit=gain)
    assert only_unreadable(holter, 0, 20) == "noise"


@pytest.mark.parametrize("gain", [1.0, None])
@pytest.mark.parametrize("reason", ["flat", "gap", "hum", "noise"])
def test_a_fault_alone_gives_no_beats(reason, gain):
    holter = from_values(FAULTS[reason], mv_per_unit=gain)
    assert only_unreadable(holter, 0, 20) == reason
    assert not holter.beats


def test_a_loose_lead_is_named():
    holter = on_the_unit(SINUS, Stretch(20, lead_off=SampleFlag.LEFT_ARM_OFF), SINUS)
    assert only_unreadable(holter, 16, 36) == "lead_off"


def test_a_quiet_baseline_is_not_asystole_until_a_rhythm_has_been_seen():
    assert only_unreadable(on_the_unit(Stretch(20, Heart.ASYSTOLE)), 0, 20) == "no_rhythm"


def test_electrodes_that_were_long_off_must_show_a_rhythm_again():
    off = Stretch(20, lead_off=SampleFlag.LEAD_OFF)
    only_unreadable(on_the_unit(SINUS, off, Stretch(20, Heart.ASYSTOLE)), 16, 56)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_that_clips_the_board_is_not_vf(hz):
    holter = on_the_unit(SINUS, Stretch(20, hum_mv=12, hum_hz=hz))
    assert only_unreadable(holter, 16, 36) == "hum"


@pytest.mark.parametrize("hz", [49.8, 50, 60, 60.2])
def test_hum_larger_than_the_qrs_moves_no_beat(hz):
    values = skin_mv(Stretch(20))
    wanted = [beat.t for beat in from_values(values).beats]
    hummed = from_values(values + 2 * np.sin(2 * np.pi * hz * SECONDS))
    assert [beat.t for beat in hummed.beats] == pytest.approx(wanted, abs=0.002)


@pytest.mark.parametrize("motion_mv", [0.2, 0.5, 1.5])
@pytest.mark.parametrize("heart", [Heart.SINUS, Heart.ASYSTOLE])
@pytest.mark.parametrize("seed", [1, 2])
def test_motion_raises_no_high_alarm_with_or_without_beats_under_it(heart, motion_mv, seed):
    holter = on_the_unit(SINUS, Stretch(40, heart, motion_mv=motion_mv), seed=seed)
    assert not high_alarms(holter)


def test_beats_are_followed_through_brisk_movement():
    assert len(on_the_unit(SINUS, Stretch(44, motion_mv=0.25)).beats) == pytest.approx(72, abs=1)


def test_a_lost_frame_every_second_loses_no_beat_and_hides_no_arrest():
    values = skin_mv(Stretch(20), Stretch(10, Heart.ASYSTOLE))
    wanted = len(from_values(values).beats)
    values.reshape(-1, 360)[:, :8] = np.nan
    holter = from_values(values)
    assert len(holter.beats) == wanted
    assert [episode.kind for episode in holter.episodes] == ["asystole"]


def test_beats_lost_in_a_gap_make_no_pause():
    values = skin_mv(Stretch(30))
    values[15 * 360 : 17 * 360 + 100] = np.nan
    assert [(e.kind, e.reason) for e in from_values(values).episodes] == [("unreadable", "gap")]


@pytest.mark.parametrize("gain", [1.0, None])
def test_a_huge_artefact_deafens_nothing(gain):
    values = skin_mv(Stretch(30))
    values[200:300] += 50
    holter = from_values(values, mv_per_unit=gain)
    assert len([beat for beat in holter.beats if beat.t > 10]) == pytest.approx(24, abs=1)
    assert not high_alarms(holter)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
def test_any_unknown_gain_and_offset_give_the_same_beats(scale):
    values = skin_mv(Stretch(20, pattern="NNNNV"))
    wanted = [beat.label for beat in from_values(values).beats]
    found = from_values(scale * (values + 30), mv_per_unit=None).beats
    assert [beat.label for beat in found] == wanted


@pytest.mark.parametrize("sign", [1, -1])
def test_swapped_leads_give_the_same_beats_and_a_hint(sign):
    updates = updates_of([Block.of(0, sign * skin_mv(Stretch(20)))])
    assert sum(len(update.beats) for update in updates) == 24
    assert updates[-1].inverted == (sign < 0)


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(55, 50), (55, 60), (64, 60), (54, 50)])
def test_hum_that_a_low_rate_folds_into_the_band_is_not_vf(rate_hz, mains_hz):
    seconds = np.arange(40 * rate_hz) / rate_hz
    heart = np.interp(seconds, np.arange(40 * 360) / 360, skin_mv(Stretch(40)))
    holter = from_values(heart + 1.2 * np.sin(2 * np.pi * mains_hz * seconds), rate_hz)
    assert only_unreadable(holter, 0, 40) == "hum"


@pytest.mark.parametrize(("rate_hz", "paced"), [(60, False), (120, True)])
def test_paced_labels_are_withheld_at_a_rate_too_low_for_them(rate_hz, paced):
    holter = from_values(skin_mv(Stretch(30, Heart.PACED, 70))[:: 360 // rate_hz], rate_hz)
    assert len(holter.beats) > 30
    assert any(beat.label == "P" for beat in holter.beats) is paced
