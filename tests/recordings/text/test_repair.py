"""What is no sample is taken out, and no sample is."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latido.recordings.text.dropouts import find_dropouts
from tests.support.recordings import open_text, pulse_mv, whole


def counts(rate_hz=250, gain=1000, hum_mv=0.0, seconds=20):
    mv = pulse_mv(seconds, rate_hz)
    mv += hum_mv * np.sin(2 * np.pi * 59.98 * np.arange(len(mv)) / rate_hz)
    return np.clip(np.rint(1800 + gain * mv), 0, 4095).astype(int)


def losses(count, share=0.05):
    lost = np.random.default_rng(0).random(count) < share
    lost[1:] |= lost[:-1] & (np.arange(1, count) % 4 == 0)
    return lost


@pytest.mark.parametrize(
    ("rate_hz", "gain", "hum_mv"),
    [(250, 1000, 3), (125, 1000, 3), (104, 1000, 1.7), (500, 1000, 9), (100, -4000, 0)],
)
def test_hum_or_a_beat_that_reaches_a_rail_is_left_as_it_is(tmp_path, rate_hz, gain, hum_mv):
    values = counts(rate_hz, gain, hum_mv)
    holter = open_text(tmp_path, list(map(str, values)), rate_hz=rate_hz)
    np.testing.assert_array_equal(whole(holter).values, values)
    assert holter.warnings == []


@pytest.mark.parametrize("rate_hz", [120, 180, 240])
@pytest.mark.parametrize("phase", [0.2, 0.8, 1.6])
def test_clipped_hum_in_step_with_the_samples_is_no_dropout(rate_hz, phase):
    mv = pulse_mv(20, rate_hz)
    mv += 2 * np.sin(2 * np.pi * 60 * np.arange(len(mv)) / rate_hz + phase)
    assert find_dropouts(np.clip(np.rint(1800 + 1500 * mv), 0, 4095)).sum() == 0


@pytest.mark.parametrize(("per_count", "hum_mv"), [(1, 0), (1, 0.6), (3.3 / 4096, 0)])
def test_zeros_in_place_of_samples_are_bridged_and_counted(tmp_path, per_count, hum_mv):
    values = counts(hum_mv=hum_mv) * per_count
    lost = losses(len(values))
    holter = open_text(tmp_path, list(map(str, np.where(lost, 0, values))), rate_hz=250)
    read = whole(holter).values
    np.testing.assert_allclose(read[~lost], values[~lost], rtol=1e-6)
    assert np.nanmin(read) == pytest.approx(values[~lost].min())
    assert holter.warnings == [f"{lost.sum()} values skipped: they stand for lost samples"]


@pytest.mark.parametrize(
    ("runs", "stand_in", "offset"),
    [
        ([(700, 2)], 0, 0),
        ([(300, 1), (2100, 1)], 0, 0),
        ([(0, 3), (75, 2), (1234, 3), (4998, 2)], 0, 0),
        ([(500, 3), (900, 40)], 4095, 0),
        ([(500, 3), (900, 2)], 0, -9000),
    ],
    ids=[
        "one run",
        "two samples",
        "at the ends and on an R wave",
        "full scale",
        "above the signal",
    ],
)
def test_a_few_dropouts_are_found_whatever_their_value(tmp_path, runs, stand_in, offset):
    values = counts(gain=500, hum_mv=0.1) + offset
    lost = np.concatenate([np.arange(start, start + length) for start, length in runs])
    written = values.copy()
    written[lost] = stand_in
    holter = open_text(tmp_path, list(map(str, written)), rate_hz=250)
    read = whole(holter).values
    assert values.min() <= np.nanmin(read) < np.nanmax(read) <= values.max()
    np.testing.assert_array_equal(np.delete(read, lost), np.delete(values, lost))
    assert holter.warnings == [f"{len(lost)} values skipped: they stand for lost samples"]


def test_dropouts_are_told_from_a_drift_to_the_same_floor(tmp_path):
    values = counts(gain=500)
    values[3000:] = np.maximum(values[3000:] - 2500 * np.hanning(2000), 0)
    written = values.copy()
    written[[400, 401, 1500, 1501]] = 0
    read = whole(open_text(tmp_path, list(map(str, written)), rate_hz=250)).values
    np.testing.assert_allclose(read, values, atol=10)


def test_counts_that_a_serial_line_cut_or_joined_make_no_spike(tmp_path):
    values = counts(gain=300)
    lines = list(map(str, values))
    lines[0], lines[410], lines[820] = "4", "50", "17901798"
    holter = open_text(tmp_path, lines, rate_hz=250)
    np.testing.assert_allclose(whole(holter).values, values, atol=6)
    assert holter.warnings == ["3 values skipped: cut off, or run into the next"]


@settings(max_examples=20)
@given(
    constant=st.sampled_from([-1800, 1, 100, 2**23, 2**31]) | st.integers(-(10**7), 10**7),
    hum_mv=st.sampled_from([0, 0.5, 3]),
    share_lost=st.sampled_from([0, 0.001, 0.05]),
    uneven=st.booleans(),
)
def test_adding_a_constant_to_every_count_changes_nothing(
    tmp_path_factory, constant, hum_mv, share_lost, uneven
):
    values = counts(hum_mv=hum_mv, seconds=10)
    values[losses(len(values), share_lost)] = 0
    times_ms = np.cumsum(4 + 2 * uneven * (np.arange(len(values)) // 100 % 2))

    def read(values):
        lines = ["time (ms),adc", *(f"{t},{v}" for t, v in zip(times_ms, values, strict=True))]
        holter = open_text(tmp_path_factory.getbasetemp(), lines)
        return whole(holter).values - np.float32(holter.signal.info.zero), holter.warnings

    (plain, warnings), (raised, raised_warnings) = read(values), read(values + constant)
    np.testing.assert_array_equal(raised, plain)
    assert raised_warnings == warnings
