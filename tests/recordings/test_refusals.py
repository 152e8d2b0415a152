"""What cannot be read is refused by its cause, and never crashes."""

import contextlib
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latido.domain.errors import RefusedError
from latido.recordings.reader import open_recording
from latido.recordings.text.lines import MAX_BYTES
from tests.support.recordings import open_text, pulse_mv

MV = pulse_mv(4)
TEXTS = {
    "empty": ("", "empty"),
    "blank lines": ("\n \n", "empty"),
    "a header alone": ("time,ecg\n", "no samples"),
    "prose": ("Dear doctor,\nI felt fine all day.\n" * 20, "no samples"),
    "all NaN": ("nan\n" * 1000, "NaN"),
    "times and NaN": ("".join(f"{i / 250},NaN\n" for i in range(1000)), "NaN"),
    "a named column of NaN": ("t,ecg\n" + "".join(f"{4 * i},\n" for i in range(1000)), "NaN"),
    "lead-off alone": ("!\n" * 1000, "lead-off"),
    "no rate": ("\n".join(map(str, MV)), "--rate HZ"),
    "a counter is no clock": ("\n".join(f"{i},{v}" for i, v in enumerate(MV)), "--rate HZ"),
    "heart rate is no sample rate": ("Heart rate: 250\n" + "\n".join(map(str, MV)), "--rate HZ"),
    "endless rate": (f"Sample rate: {'9' * 300} Hz\nmV\n" + "\n".join(map(str, MV)), "--rate HZ"),
    "4 Hz": ("t (s),v\n" + "\n".join(f"{i / 4},{v}" for i, v in enumerate(MV)), "4 Hz is too slow"),
    "Unix times at 22 Hz": (
        "\n".join(f"{1.7e9 + i / 22},{v}" for i, v in enumerate(MV)),
        "22 Hz is too slow",
    ),
    "milliseconds at 20 Hz": (
        "\n".join(f"{50 * i},{v}" for i, v in enumerate(MV)),
        "20 Hz is too slow",
    ),
    "digits with no separator": ("1234567890" * 50_000, "no samples"),
    "newest first": (
        "time,v\n" + "\n".join(f"{9 - i / 250},{v}" for i, v in enumerate(MV)),
        "sort",
    ),
    "leads in rows": (f"{','.join(map(str, MV))}\n" * 2, "each lead as a column"),
    "years of gap": ("\n".join(f"{i / 250 + 1e8 * (i > 800)},{v}" for i, v in enumerate(MV)), "31"),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_is_refused_by_its_cause(tmp_path, kind):
    text, cause = TEXTS[kind]
    with pytest.raises(RefusedError, match=f"recording.txt: .*{cause}"):
        open_text(tmp_path, text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (np.random.default_rng(0).bytes(20_000), "binary"),
        (bytes(20_000), "binary"),
        (b"PK\x03\x04" + bytes(100), "spreadsheet"),
        (b"%PDF-1.7\n", "PDF"),
    ],
    ids=["random", "zeros", "xlsx", "pdf"],
)
def test_other_formats_are_named(tmp_path, content, cause):
    (tmp_path / "ecg.csv").write_bytes(content)
    with pytest.raises(RefusedError, match=cause):
        open_recording(tmp_path / "ecg.csv", rate_hz=250)


def test_oversized_text_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    path.write_text("512\n" * 20_000)
    os.truncate(path, MAX_BYTES + 1)
    with pytest.raises(RefusedError, match="too large"):
        open_recording(path, rate_hz=250)


def test_what_is_no_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "not a plain file"), (".", "folder"), ("absent", "No such file")):
        with pytest.raises(RefusedError, match=cause):
            open_recording(tmp_path / name)


@pytest.mark.parametrize("rate_hz", [0, -250, 4, 1e9, float("nan")])
def test_an_impossible_rate_is_refused(tmp_path, rate_hz):
    with pytest.raises(RefusedError, match="--rate"):
        open_text(tmp_path, "\n".join(map(str, MV)), rate_hz=rate_hz)


def read_or_refuse(path, **options):
    with contextlib.suppress(RefusedError):
        signal = open_recording(path, **options).signal
        assert len(signal.read(0, 5000).values) == min(signal.length, 5000)


PIECES = [*"0123456789", "512", "0.004", "1e9", "1e999", "nan", "ms", "time", "ecg", "(mV)", " -> "]
PIECES += [*",,;\t .:-!X#\"'", "fs=250", "12:00:01"]
LINE = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(
    lines=st.lists(LINE, max_size=8),
    row=st.lists(st.sampled_from([*PIECES, *["{i}", "{v}", ","] * 8]), max_size=6).map("".join),
    count=st.integers(0, 40),
    place=st.integers(0, 8),
    rate_hz=st.sampled_from([None, 250]),
)
def test_any_text_is_read_or_refused(tmp_path_factory, lines, row, count, place, rate_hz):
    lines[place:place] = [row.format(i=4 * i, v=MV[7 * i]) for i in range(count)]
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("\n".join(lines))
    read_or_refuse(path, rate_hz=rate_hz)
