from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from latido.domain.errors import RefusedError
from latido.domain.signal import SampleFlag
from latido.frontend.decoders import FrameDecoder, TextDecoder, TwoByteDecoder
from latido.simulator.patient import SyntheticPatient
from latido.simulator.script import Stretch
from tests.support.sensors import frame, frames, sensor_counts, text, two_byte

COUNTS = sensor_counts(SyntheticPatient([Stretch(2)])).tolist()
FORMATS = {
    "frames": (FrameDecoder, frames),
    "two_byte": (TwoByteDecoder, two_byte),
    "text": (lambda: TextDecoder(360, 1024), lambda counts: [b"X", *text(counts)]),
    "lines": (lambda: TextDecoder(360, 1024), lambda counts: [b"\n", *text(counts, b"\r\n")]),
}
every_format = pytest.mark.parametrize("name", FORMATS)
edits = st.tuples(st.integers(20, 1200), st.integers(0, 1), st.binary(max_size=1))


def decode(decoder, *pieces):
    return [sample for piece in pieces for run in decoder.feed(piece) for sample in run.samples]


def counts_of(samples):
    return [count for count, _ in samples]


@every_format
@given(cuts=st.lists(st.integers(0, 4000)))
def test_a_clean_stream_is_decoded_exactly_however_it_is_cut(name, cuts):
    decoder, encode = FORMATS[name]
    data, cuts = b"".join(encode(COUNTS)), [0, *sorted(cuts), None]
    samples = decode(decoder(), *(data[a:b] for a, b in pairwise(cuts)))
    assert samples[:718] == [(count, 0) for count in COUNTS[:718]]


@every_format
@given(rubbish=st.binary(max_size=300))
def test_after_any_rubbish_the_decoder_finds_its_place(name, rubbish):
    decoder, encode = FORMATS[name]
    data = b"".join(encode(COUNTS))
    samples = decode(decoder(), rubbish, data)
    assert samples[-700:] == decode(decoder(), data)[-700:]
    assert all(0 <= count < 1024 for count in counts_of(samples))


@given(st.lists(edits, max_size=5))
def test_a_damaged_frame_is_dropped_and_the_rest_keep_their_numbers(damage):
    data = bytearray(b"".join(frames(COUNTS)))
    for at, removed, added in damage:
        data[at : at + removed] = added
    runs = FrameDecoder().feed(bytes(data))
    for run in runs:
        assert counts_of(run.samples) == COUNTS[run.number : run.number + len(run.samples)]
    assert sum(len(run.samples) for run in runs) >= len(COUNTS) - 8 * len(damage)


@pytest.mark.parametrize("name", ["two_byte", "text"])
@given(edit=edits)
@example(edit=(30, 0, b"\n"))
@example(edit=(22, 0, b"!"))
def test_one_bad_byte_costs_at_most_a_sample_of_time_and_makes_no_spike(name, edit):
    decoder, encode = FORMATS[name]
    calm = [337 + index % 3 for index in range(720)]
    data = bytearray(b"".join(encode(calm)))
    at, removed, added = edit
    data[at : at + removed] = added
    counts = counts_of(decode(decoder(), bytes(data)))
    assert abs(len(counts) - 718) <= 1
    assert max(abs(count - 338) for count in counts) < 64


def test_a_lost_byte_leaves_a_flagged_sample_in_its_place():
    pieces = two_byte(COUNTS)
    pieces[50] = pieces[50][:1]
    samples = decode(TwoByteDecoder(), *pieces)
    assert samples[49:52] == [(COUNTS[49], 0), (COUNTS[49], SampleFlag.MISSED), (COUNTS[51], 0)]


@pytest.mark.parametrize(
    ("stretch", "step"), [(Stretch(5, hum_mv=1, hum_hz=60), 1), (Stretch(5), 3)]
)
def test_hum_and_sparsely_sampled_r_waves_are_not_taken_for_spikes(stretch, step):
    counts = sensor_counts(SyntheticPatient([stretch])).tolist()[::step]
    assert counts_of(decode(TextDecoder(360 / step, 1024), b"X", *text(counts))) == counts[:-2]


@pytest.mark.parametrize("mark", [b"!", b"!X", b"!\r\n"])
def test_an_exclamation_mark_is_one_sample_with_the_leads_off(mark):
    samples = decode(TextDecoder(500, 1024), b"X500X", mark * 2, b"501X502X503X")
    assert samples == [(500, 0), (500, SampleFlag.LEAD_OFF), (500, SampleFlag.LEAD_OFF), (501, 0)]


def test_a_count_cut_short_by_connecting_is_not_believed():
    assert counts_of(decode(TextDecoder(500, 1024), b"5X675X676X677X")) == [675]


def test_endless_digits_are_one_lost_sample():
    samples = decode(TextDecoder(500, 1024), b"X500X", *[b"9" * 9000] * 9, b"X500X500X500X")
    assert [flags for _, flags in samples] == [0, SampleFlag.MISSED, 0]


def test_frames_of_a_newer_format_are_refused():
    with pytest.raises(RefusedError, match="update Latido"):
        FrameDecoder().feed(frame(0, [0] * 8, kind=3))


def test_the_frame_in_the_manual_decodes_as_it_says():
    data = bytes.fromhex("A5 01 0007 0152 0153 0155 0158 015A 0159 0557 0555 99A1")
    (run,) = FrameDecoder().feed(data)
    assert (run.rate_hz, run.number) == (360, 56)
    assert run.samples[5:7] == [(345, 0), (343, SampleFlag.RIGHT_ARM_OFF)]
