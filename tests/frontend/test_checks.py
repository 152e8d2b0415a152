import numpy as np
import pytest

from latido.domain.signal import Block, SampleFlag
from latido.frontend.checks import LeadOffFilter, StuckCheck

NOISE = 2048 + np.arange(360) % 2


def blocks(values, flags=0, size=60):
    flags = np.broadcast_to(np.uint8(flags), len(values))
    block = Block(0, np.asarray(values, np.float32), flags)
    return [block.cut(start, start + size) for start in range(0, len(values), size)]


def steadied(pins, size=60):
    leads = LeadOffFilter()
    return np.concatenate([leads.steady(b).flags for b in blocks(np.zeros(len(pins)), pins, size)])


def fault_after(values, flags=0):
    check = StuckCheck()
    for block in blocks(values, flags):
        check.observe(block)
    return check.fault


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("size", [7, 60])
def test_a_pin_that_chatters_at_mains_frequency_is_one_steady_lead_off(mains_hz, size):
    t = np.arange(5 * 360) / 360
    high = (np.sin(2 * np.pi * mains_hz * t) > 0.1) & (t >= 1) & (t < 3)
    flags = steadied(high * SampleFlag.LEFT_ARM_OFF, size)
    assert set(flags) == {0, SampleFlag.LEFT_ARM_OFF}
    assert t[np.flatnonzero(np.diff(flags))] == pytest.approx([1.1, 3.4], abs=0.1)


def test_a_glitch_is_not_a_loose_lead_and_other_flags_are_kept():
    pins = np.zeros(360, np.uint8)
    pins[100:105] = SampleFlag.LEAD_OFF | SampleFlag.MISSED
    assert np.array_equal(steadied(pins), pins & SampleFlag.MISSED)


@pytest.mark.parametrize("count", [0, 2048, 4095])
def test_a_converter_that_never_changes_fails_from_its_first_block(count):
    assert f"reads {count} and nothing else" in fault_after([count] * 60)


def test_a_converter_that_sticks_is_noticed_before_an_asystole_would_be():
    assert fault_after([*NOISE, *[7] * 360]) is None
    assert fault_after([*NOISE, *[7] * 3 * 360])
    assert fault_after([*[7] * 3 * 360, *NOISE]) is None


def test_a_rail_under_a_loose_lead_is_not_the_converters_fault():
    assert fault_after([4071] * 3600, SampleFlag.RIGHT_ARM_OFF) is None
    assert "reads 4071" in fault_after([4071] * 3600)
