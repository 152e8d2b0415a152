from dataclasses import astuple
from types import SimpleNamespace

import numpy as np
import pytest

from latido.analysis.analyser import Analyser
from latido.analysis.measure.measurer import Measurer
from latido.analysis.measure.typical import OPTIONAL_FIELDS
from latido.domain.measurement import Shape
from latido.domain.signal import ArraySignal, Block, SampleFlag, SignalInfo
from latido.simulator.ad8232 import Ad8232, Board
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import BeatShape, Heart, Stretch
from tests.support.measuring import analysed, strip, through_board


def test_a_ten_second_strip_is_marked_from_its_first_beat():
    script = Stretch(10)
    holter, truth = analysed(through_board(script)), SyntheticPatient([script]).beats()
    for beat, true in zip(holter.beats[:-1], truth, strict=False):
        for mark in ("p_on", "qrs_on", "qrs_off", "t_end"):
            assert getattr(beat.waves, mark) == pytest.approx(getattr(true.waves, mark), abs=0.02)
    assert len(holter.beats) == len(truth)


@pytest.mark.parametrize("duration_s", [10.0, 10.2, 10.4, 10.6])
def test_marks_are_in_order_and_inside_the_recording(duration_s):
    for beat in strip(duration_s, pattern="NNAV", motion_mv=0.1).beats:
        marks = [0, *(t for t in astuple(beat.waves) if t is not None), duration_s]
        assert marks == sorted(marks)


@pytest.mark.parametrize(
    "shape", [BeatShape(qt_ms=380), BeatShape(pr_ms=260, qrs_ms=150, qt_ms=480)]
)
def test_intervals_are_those_of_the_heart(shape):
    (m,) = strip(rate_bpm=75, shape=shape, variability=0).measurements
    assert m.rr_ms == pytest.approx(800, abs=2)
    assert (m.pr_ms, m.qrs_ms, m.qt_ms) == pytest.approx(
        (shape.pr_ms, shape.qrs_ms, shape.qt_ms), abs=15
    )
    assert m.qtc_bazett_ms == pytest.approx(m.qt_ms / 0.8**0.5, abs=1)
    assert m.qtc_fridericia_ms == pytest.approx(m.qt_ms / 0.8 ** (1 / 3), abs=1)


@pytest.mark.parametrize("rate_bpm", [40, 72, 110])
@pytest.mark.parametrize("st_mv", [-0.2, 0.0, 0.2])
def test_the_high_pass_leaves_no_mark_on_st_or_t(rate_bpm, st_mv):
    (m,) = strip(20, rate_bpm=rate_bpm, shape=BeatShape(st_mv=st_mv, t_mv=0.35)).measurements
    assert (m.st_mv, m.t_mv) == pytest.approx((st_mv, 0.35), abs=0.04)
    assert (m.p_mv, m.r_mv) == pytest.approx((0.13, 1.1), abs=0.05)


def test_an_offset_in_the_converter_does_not_bend_the_st_segment():
    signal = through_board(Stretch(20))
    (true,), (offset,) = (analysed(signal, zero=v).measurements for v in (1.65, 1.55))
    assert offset.st_mv == pytest.approx(true.st_mv, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (BeatShape(), (Shape.UPRIGHT, Shape.UPRIGHT)),
        (BeatShape(p_mv=-0.13, t_mv=-0.3), (Shape.INVERTED, Shape.INVERTED)),
        (BeatShape(st_mv=-0.2, t_mv=0.2), (Shape.UPRIGHT, Shape.BIPHASIC)),
    ],
)
def test_shapes_are_named(shape, expected):
    (m,) = strip(shape=shape).measurements
    assert (m.p_shape, m.t_shape) == expected


@pytest.mark.parametrize("stretch", [{"heart": Heart.AF}, {"shape": BeatShape(p_mv=0)}])
def test_there_is_no_pr_without_a_p_wave(stretch):
    (m,) = strip(20, **stretch).measurements
    assert m.pr_ms is None
    assert "P wave" in m.withheld["pr_ms"]
    assert m.qrs_ms == pytest.approx(90, abs=12)


def test_bigeminy_is_measured_on_its_normal_beats():
    (m,) = strip(20, pattern="NV").measurements
    assert (m.qrs_ms, m.rr_ms) == pytest.approx((90, 833), abs=20)


def test_a_clipped_peak_is_withheld():
    (m,) = strip(shape=BeatShape(r_mv=2.5)).measurements
    assert m.r_mv is None
    assert "clips" in m.withheld["r_mv"]


def test_unknown_gain_withholds_amplitudes_but_not_intervals():
    m = analysed(through_board(Stretch(62)), mv_per_unit=None).measurements[-1]
    assert m.pr_ms == pytest.approx(160, abs=12)
    for name in ("r_mv", "st_mv", "t_mv", "potassium_index"):
        assert (getattr(m, name), m.withheld[name]) == (None, "the gain is unknown")


def test_a_clone_boards_band_withholds_the_waves():
    board = Ad8232(SyntheticPatient([Stretch(20)]), Board(band_hz=(7, 25)))
    info = SignalInfo(360, 1 / 1.1, 1.65, board.band_hz)
    holter = analysed(ArraySignal(info, board.read(0, board.length)))
    (m,) = holter.measurements
    assert m.st_mv is m.qt_ms is m.potassium_index is None
    assert "7-25 Hz" in m.withheld["qt_ms"]
    assert holter.beats
    assert not any(beat.waves for beat in holter.beats)


def test_measurements_come_twice_a_minute_and_say_why_a_field_is_empty():
    loose = Stretch(70, lead_off=SampleFlag.LEFT_ARM_OFF)
    trend = analysed(through_board(Stretch(40), loose, Stretch(45))).measurements
    assert np.diff([m.t for m in trend[:5]]) == pytest.approx(30)
    assert [m.qt_ms is not None for m in trend[:5]] == [True, True, False, True, True]
    for m in trend:
        assert set(m.withheld) == {name for name in OPTIONAL_FIELDS if getattr(m, name) is None}


def test_a_flat_recording_gives_one_empty_measurement():
    (m,) = analysed(ArraySignal(SignalInfo(360), Block.of(0, np.zeros(1000)))).measurements
    assert m.beats == 0
    assert "clean normal beats" in m.withheld["qrs_ms"]


def test_beats_before_a_long_gap_are_not_dated_after_it():
    signal = through_board(Stretch(12))
    block, analyser = signal.read(0, signal.length), Analyser(signal.info)
    updates = analyser.feed(block) + analyser.feed(Block.of(360 * 7200, block.values))
    measured = [m.t for u in updates for m in u.measurements if m.beats]
    assert measured
    assert measured[0] < 31


def test_blocked_p_waves_are_counted_into_the_next_measurement():
    measurer = Measurer(SignalInfo(360))
    steps = (SimpleNamespace(known_s=t, last=False) for t in range(0, 62, 2))
    blocked = {10: (8.1, 9.7), 28: (27.0,), 40: (39.0,)}
    trend = [m for s in steps for m in measurer.step(s, (), blocked.get(s.known_s, ()))]
    assert [m.blocked_p_waves for m in trend] == [3, 1]
