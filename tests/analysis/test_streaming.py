import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from latido.analysis.analyser import Analyser
from latido.domain.errors import RefusedError
from latido.domain.signal import Block, SampleFlag, SignalInfo
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import Heart, Stretch
from tests.support.patients import from_values, skin_mv, updates_of

EVENTFUL = (
    Stretch(14, pattern="NNNVNNA"),
    Stretch(4, lead_off=SampleFlag.RIGHT_ARM_OFF),
    Stretch(6),
    Stretch(8, Heart.VT, 190),
    Stretch(8, Heart.VF),
    Stretch(8, Heart.ASYSTOLE),
    Stretch(6),
)
WHOLE = SyntheticPatient(EVENTFUL).read(0, 54 * 360)


def beats_of(updates):
    return [beat for update in updates for beat in update.beats]


def pieces(block, cuts):
    return [block.cut(a, b) for a, b in pairwise([block.start, *sorted(cuts), block.stop])]


@settings(max_examples=8)
@given(st.lists(st.integers(0, WHOLE.stop), max_size=60), st.sampled_from([360, 250, 500.5]))
def test_block_size_changes_nothing(cuts, rate_hz):
    assert updates_of(pieces(WHOLE, cuts), rate_hz) == updates_of([WHOLE], rate_hz)


@pytest.mark.parametrize(("rate_hz", "gain"), [(360, 1.0), (360, None), (257.3, 1.0)])
def test_a_long_clean_block_gives_what_its_steps_give_one_by_one(rate_hz, gain):
    values = skin_mv(Stretch(150, pattern="NNNVNNA"))
    # The beats fade and come back, so that a known gain changes within the block.
    values *= np.interp(np.arange(len(values)) / 360, [30, 50, 80, 100], [1, 0.3, 0.3, 1])
    whole = Block.of(0, values)

    def updates(blocks):
        analyser = Analyser(SignalInfo(rate_hz, gain))
        return [update for block in blocks for update in analyser.feed(block)] + analyser.finish()

    at_once = updates([whole])
    assert len(beats_of(at_once)) > 150
    assert at_once == updates(pieces(whole, range(0, whole.stop, 300)))


def test_one_sample_at_a_time_changes_nothing():
    short = WHOLE.cut(0, 8 * 360)
    assert updates_of(pieces(short, range(short.stop))) == updates_of([short])


@settings(max_examples=8)
@given(st.integers(8 * 360, WHOLE.stop))
def test_cutting_a_recording_short_changes_no_beat_more_than_6_s_before(cut):
    def early(block):
        return [beat for beat in beats_of(updates_of([block])) if beat.t < cut / 360 - 6]

    assert early(WHOLE.cut(0, cut)) == early(WHOLE) != []


@pytest.mark.parametrize("rate_hz", [360, 128])
def test_beats_are_known_within_3_5_s_and_final_within_6_s(rate_hz):
    values = resample_poly(skin_mv(Stretch(20), Stretch(12, Heart.ASYSTOLE)), rate_hz, 360)
    updates = updates_of([Block.of(0, values)], rate_hz)
    assert all(after.read_s - before.known_s <= 3.5 for before, after in pairwise(updates))
    assert max(update.read_s - beat.t for update in updates for beat in update.beats) <= 6


def check_promises(updates, duration_s):
    """What every user of the updates relies on."""
    ended = [episode for update in updates for episode in update.ended]
    opened = {(e.kind, e.start) for update in updates for e in update.ongoing}
    assert opened <= {(e.kind, e.start) for e in ended}
    assert len({(e.kind, e.start, e.reason) for e in ended}) == len(ended)
    assert all(-1e-6 <= e.start <= e.end <= duration_s + 1e-6 for e in ended)
    assert updates[-1].ongoing == ()
    times = [beat.t for beat in beats_of(updates)]
    assert all(0 <= a < b <= duration_s for a, b in pairwise(times))
    assert all(u.heart_rate_bpm is None for u in updates if u.unreadable)


stretches = st.builds(
    Stretch,
    st.floats(0.5, 9),
    st.sampled_from(Heart),
    st.floats(25, 280),
    lead_off=st.sampled_from([None, None, None, SampleFlag.LEFT_ARM_OFF]),
    hum_mv=st.sampled_from([0, 0, 2]),
    motion_mv=st.sampled_from([0, 0, 0.1, 1]),
)


@given(st.lists(stretches, min_size=1, max_size=7))
def test_every_episode_that_opens_ends_once_and_beats_keep_their_order(script):
    patient = SyntheticPatient(script)
    check_promises(updates_of([patient.read(0, patient.length)]), patient.length / 360)


@given(
    st.lists(st.tuples(st.floats(width=32), st.integers(1, 900)), min_size=1, max_size=12),
    st.sampled_from([None, 1.0]),
)
@pytest.mark.filterwarnings("error")
def test_any_numbers_at_all_give_a_result(runs, gain):
    values = np.concatenate([np.full(count, value, np.float32) for value, count in runs])
    analyser = Analyser(SignalInfo(250, gain))
    check_promises(analyser.feed(Block.of(0, values)) + analyser.finish(), len(values) / 250)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gain", [1e3, 1e10, 3e11])
def test_a_gain_that_is_far_too_large_gives_the_same_beats(gain):
    values = skin_mv(Stretch(15))
    analyser = Analyser(SignalInfo(360, gain))
    found = beats_of(analyser.feed(Block.of(0, values)) + analyser.finish())
    wanted = [beat.t for beat in from_values(values).beats]
    assert [beat.t for beat in found] == pytest.approx(wanted, abs=0.003)


def test_no_samples_give_no_updates():
    assert updates_of([Block.of(0, np.zeros(0))]) == []
    assert updates_of([Block.of(0, np.zeros(1))])[-1].known_s == pytest.approx(1 / 360)


@pytest.mark.parametrize("rate_hz", [4, 1e6, float("nan")])
def test_an_impossible_rate_is_refused(rate_hz):
    with pytest.raises(RefusedError, match="record at 50 to 50000 Hz"):
        Analyser(SignalInfo(rate_hz))


@pytest.mark.parametrize("rate_hz", [100, 128, 250, 500, 1000, 2000])
def test_any_rate_gives_the_same_beats(rate_hz):
    values = skin_mv(Stretch(15))
    wanted = [beat.t for beat in from_values(values).beats]
    found = [beat.t for beat in from_values(resample_poly(values, rate_hz, 360), rate_hz).beats]
    assert found == pytest.approx(wanted, abs=0.003)


def test_a_later_segment_keeps_the_time_of_its_study():
    values, week = skin_mv(Stretch(12)), 7 * 86_400
    wanted = [beat.t + week for beat in beats_of(updates_of([Block.of(0, values)]))]
    updates = updates_of([Block.of(week * 360, values)])
    assert [beat.t for beat in beats_of(updates)] == pytest.approx(wanted, abs=1e-6)
    assert not any(update.ended for update in updates)


def test_a_jump_of_a_day_is_one_gap_and_costs_only_a_few_steps():
    values = skin_mv(Stretch(20))
    updates = updates_of([Block.of(0, values), Block.of(86_400 * 360, values + 40)])
    (gap,) = [e for update in updates for e in update.ended]
    assert (gap.kind, gap.reason) == ("unreadable", "gap")
    assert (gap.start, gap.end) == pytest.approx((20, 86_400), abs=1.5)
    assert len(updates) < 40
    assert len(beats_of(updates)) >= 46


def test_samples_that_come_twice_count_once():
    assert updates_of([WHOLE.cut(0, 5000), WHOLE.cut(3000, WHOLE.stop)]) == updates_of([WHOLE])


def test_memory_does_not_grow():
    analyser, lap = Analyser(SignalInfo(360)), WHOLE.stop

    def held_after(laps):
        for number in laps:
            analyser.feed(Block(number * lap, WHOLE.values, WHOLE.flags))
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert -held_after(range(3)) + held_after(range(3, 8)) < 50_000
    finally:
        tracemalloc.stop()
