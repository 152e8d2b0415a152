"""Time columns are late, rounded, bunched and broken, and the beats must still fall in place."""

import numpy as np
import pytest

from tests.support.recordings import open_text, pulse_mv, whole

MV = pulse_mv(40)
TIMES = np.arange(len(MV)) / 250


def timed(times, values=MV, header="time (s),ecg"):
    return [header, *(f"{t:.6f},{v}" for t, v in zip(times, values, strict=True))]


def test_the_time_column_is_trusted_over_a_comment(tmp_path):
    holter = open_text(tmp_path, ["# Sample rate: ~400 Hz", *timed(TIMES)])
    assert holter.signal.info.rate_hz == 250
    assert holter.warnings == [
        "the time column gives 250 Hz and the header 400 Hz; 250 Hz was used"
    ]


def test_the_option_is_trusted_over_the_time_column(tmp_path):
    holter = open_text(tmp_path, timed(TIMES * 100), rate_hz=250)
    assert (holter.signal.info.rate_hz, holter.signal.length) == (250, len(MV))
    assert "the time column 2.5 Hz" in holter.warnings[0]


def test_times_rounded_to_a_millisecond_give_the_exact_rate(tmp_path):
    holter = open_text(tmp_path, timed(np.round(np.arange(len(MV)) / 360, 3)))
    assert holter.signal.info.rate_hz == 360
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


@pytest.mark.parametrize("burst_s", [0.016, 0.047, 0.56, 1.0])
def test_samples_stamped_in_bursts_stay_evenly_spaced(tmp_path, burst_s):
    holter = open_text(tmp_path, timed(np.floor(TIMES / burst_s) * burst_s))
    assert holter.signal.info.rate_hz == pytest.approx(250, rel=0.005)
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


def test_late_stamps_move_no_sample(tmp_path):
    late = np.maximum.accumulate(TIMES + np.random.default_rng(0).exponential(0.004, len(MV)))
    holter = open_text(tmp_path, timed(late))
    assert holter.signal.info.rate_hz == pytest.approx(250, rel=0.001)
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


@pytest.mark.parametrize("burst_s", [0.004, 0.04])
def test_a_logger_that_stalls_and_catches_up_leaves_no_gap(tmp_path, burst_s):
    times = np.ceil(TIMES / burst_s) * burst_s
    for stall_s in (7, 21, 30):
        times[(times > stall_s) & (times < stall_s + 0.3)] = stall_s + 0.3
    holter = open_text(tmp_path, timed(times))
    assert holter.warnings == []
    assert holter.signal.info.rate_hz == pytest.approx(250, rel=0.005)
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


def test_stamps_that_step_back_between_packets_move_no_sample(tmp_path):
    late = np.repeat(np.random.default_rng(0).uniform(0, 0.03, len(MV) // 4), 4)
    holter = open_text(tmp_path, timed(TIMES + late))
    assert holter.signal.info.rate_hz == pytest.approx(250, rel=0.001)
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


def test_a_gap_is_kept_and_counted(tmp_path):
    kept = np.r_[0:3000, 3500:9000, 9073 : len(MV)]
    holter = open_text(tmp_path, timed(TIMES[kept], MV[kept]))
    values = whole(holter).values
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(values)), kept)
    np.testing.assert_allclose(values[kept], MV[kept], atol=1e-6)
    assert holter.warnings == ["2 gaps in the time column, 2.3 s in all"]


def test_a_loop_that_slows_down_is_resampled(tmp_path):
    times = np.r_[np.arange(0, 20, 1 / 300), np.arange(20, 40, 1 / 200)]
    holter = open_text(tmp_path, timed(times, np.round(np.sin(times * 2 * np.pi), 4)))
    grid = np.arange(holter.signal.length) / holter.signal.info.rate_hz
    error = np.abs(whole(holter).values - np.sin(grid * 2 * np.pi))
    assert holter.duration_s == pytest.approx(40, abs=0.02)
    assert error[np.abs(grid - 20) > 5].max() < 0.02


def test_one_spoilt_stamp_is_no_gap(tmp_path):
    times = TIMES + 100
    times[[2000, 5000, 7000]] = 1.0, 9e9, 129.0
    holter = open_text(tmp_path, timed(times))
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


def test_midnight_is_no_gap(tmp_path):
    times = (TIMES + 86_380) % 86_400
    lines = [
        f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f} -> {v}"
        for t, v in zip(np.round(times, 3), MV, strict=True)
    ]
    holter = open_text(tmp_path, lines)
    assert (holter.signal.length, holter.warnings) == (len(MV), [])


def test_a_restart_is_a_gap_with_a_warning(tmp_path):
    holter = open_text(tmp_path, timed(TIMES % 25))
    values = whole(holter).values
    np.testing.assert_allclose(values[np.isfinite(values)], MV, atol=1e-6)
    assert np.isnan(values[6300])
    assert "1 restart" in holter.warnings[1]


@pytest.mark.parametrize(
    "steps_s",
    [
        np.tile(np.r_[np.full(120, 0.006), np.full(60, 0.008)], 30),
        np.where(np.arange(8000) % 301 == 300, 0.06, 0.004),
        np.random.default_rng(0).uniform(0.002, 0.009, 6000),
    ],
    ids=["two paces", "a logger that pauses to write", "a busy loop"],
)
def test_exact_stamps_of_uneven_sampling_are_followed(tmp_path, steps_s):
    times = np.cumsum(steps_s) - steps_s[0]
    holter = open_text(tmp_path, timed(times, np.round(np.sin(times * 2 * np.pi), 4)))
    grid = np.arange(holter.signal.length) / holter.signal.info.rate_hz
    error_s = np.abs(whole(holter).values - np.sin(grid * 2 * np.pi)) / (2 * np.pi)
    assert np.percentile(error_s, 95) < 0.003
    assert holter.warnings == [
        "the samples were taken at uneven times, and were resampled along their stamps"
    ]


def test_resampling_keeps_the_height_of_a_narrow_wave_in_any_block(tmp_path):
    times = np.cumsum(np.tile(np.r_[np.full(120, 0.006), np.full(60, 0.008)], 10)) - 0.006
    signal = open_text(tmp_path, timed(times, np.round(np.sin(times * 2 * np.pi * 25), 4))).signal
    values = signal.read(0, signal.length).values
    assert values.std() == pytest.approx(0.5**0.5, rel=0.01)
    np.testing.assert_allclose(signal.read(700, 710).values, values[700:710], atol=1e-6)


@pytest.mark.parametrize("header", [["timestamp,ecg"], []], ids=len)
@pytest.mark.parametrize("late_ms", [0, 60])
def test_one_stamp_for_each_packet_gives_the_rate_and_shows_a_lost_one(tmp_path, header, late_ms):
    late = np.random.default_rng(0).integers(0, late_ms + 1, len(MV))
    stamps = [1_740_830_400_000 + 4 * i + late[i] if i % 73 == 0 else "" for i in range(len(MV))]
    kept = np.r_[0 : 73 * 50, 73 * 51 : len(MV)]
    holter = open_text(tmp_path, [*header, *(f"{stamps[i]},{MV[i]}" for i in kept)])
    values = whole(holter).values
    assert holter.signal.info.rate_hz == pytest.approx(250, rel=0.002)
    np.testing.assert_allclose(values[np.isfinite(values)], MV[kept], atol=1e-6)
    assert holter.warnings == ["1 gap in the time column, 0.3 s in all"]


@pytest.mark.parametrize("rows", [2, 8, 73])
@pytest.mark.parametrize("start_ms", [0, 1_740_830_400_000])
def test_a_zero_between_the_stamps_of_packets_is_no_stamp(tmp_path, rows, start_ms):
    lines = [f"{0 if i % rows else start_ms + 4 * i},{value}" for i, value in enumerate(MV)]
    holter = open_text(tmp_path, ["timestamp,ecg", *lines])
    assert (holter.signal.info.rate_hz, holter.warnings) == (250, [])
    np.testing.assert_allclose(whole(holter).values, MV, atol=1e-6)


def test_a_rate_that_overrules_slow_stamps_is_warned_of(tmp_path):
    lines = timed(1.7e9 + np.arange(len(MV)) / 22, header="Timestamp,Value")
    (warning,) = open_text(tmp_path, lines, rate_hz=250).warnings
    assert "the time column 22 Hz; 250 Hz was used, so every rate and interval is wrong" in warning


def test_a_header_is_trusted_over_a_slow_count_in_no_unit(tmp_path):
    lines = ["# fs=250", *(f"{i // 10},{v}" for i, v in enumerate(MV))]
    assert open_text(tmp_path, lines).signal.info.rate_hz == 250


def test_a_jump_of_weeks_parts_the_recording_into_segments(tmp_path):
    jump_s = 29 * 86_400
    holter = open_text(tmp_path, timed(TIMES + jump_s * (TIMES >= 20)))
    spans = [(segment.start, segment.end) for segment in holter.segments]
    assert spans == [(0, 20), (jump_s + 20, jump_s + 40)]
    last = holter.signal.read(holter.signal.length - 5000, holter.signal.length)
    np.testing.assert_allclose(last.values, MV[5000:], atol=1e-6)
