"""Tables that hold more than one recording, or more than one kind of value."""

import csv

import numpy as np
import pytest

from latido.domain.errors import RefusedError
from latido.recordings.reader import open_recording
from tests.support.recordings import open_text, whole
from tests.support.texts import PACKED, UV, long_table, packed


@pytest.mark.parametrize(("cell", "separator"), [('"{}"', ","), ('"[{}]"', ","), ("{}", ";")])
def test_a_recording_in_one_cell_has_the_rate_and_date_beside_it(tmp_path, cell, separator):
    holter = open_text(tmp_path, [PACKED.replace(",", separator), packed(UV, 1, cell, separator)])
    np.testing.assert_array_equal(whole(holter).values, UV)
    assert (holter.signal.info.rate_hz, holter.started.day, holter.warnings) == (250, 1, [])


@pytest.mark.parametrize("joint", [",", ", ", " ", ";"])
def test_quoted_text_beside_a_recording_may_hold_anything(tmp_path, joint):
    note = 'Seen 1,2,3\n"again";\n\n4,5'
    with (tmp_path / "a.csv").open("w", newline="") as file:
        cells = [[note, "250 Hz", joint.join(map(str, sign * UV)), note] for sign in (1, -1)]
        csv.writer(file).writerows([["before", "frequency", "signal", "after"], *cells])
    holter = open_recording(tmp_path / "a.csv", lead="1")
    np.testing.assert_array_equal(whole(holter).values, -UV)
    assert (holter.signal.info.rate_hz, holter.warnings) == (250, [])


def test_a_stray_quote_joins_no_rows(tmp_path):
    lines = ["t,ecg", *(f"{i / 250},{v}" for i, v in enumerate(UV))]
    lines[8] += ',"'
    np.testing.assert_array_equal(whole(open_text(tmp_path, lines)).values, UV)


def test_named_lines_of_a_serial_log_are_sources(tmp_path):
    lines = [f"ECG: {v}" + "\nBPM: 75" * (i % 20 == 9) for i, v in enumerate(UV)]
    np.testing.assert_array_equal(whole(open_text(tmp_path, lines, rate_hz=250)).values, UV)


def test_of_several_rows_the_first_is_read_unless_another_is_asked_for(tmp_path):
    lines = ["Ward report,,", "", PACKED, packed(UV, 1), packed(-UV, 2), packed(2 * UV, 3)]
    first, second = open_text(tmp_path, lines), open_text(tmp_path, lines, lead="1")
    np.testing.assert_array_equal(whole(first).values, UV)
    (warning,) = first.warnings
    assert "3 recordings" in warning
    assert "--lead takes 0 (2025-03-01T10:00:00+01:00), 1 (2025-03-02" in warning
    np.testing.assert_array_equal(whole(second).values, -UV)
    assert (second.started.day, second.warnings) == (2, [])


@pytest.mark.parametrize(
    "table",
    [
        {"header": "time,source,value"},
        {"header": "time,what,value"},
        {"header": None},
        {"header": "time,type,value", "ecg": "raw", "other": "bpm"},
        {"header": "time,sensor,value", "ecg": "chest strap", "other": "HR"},
        {"header": "time,channel,value", "ecg": "II", "other": "V1", "every": 1},
        {"header": "time,kind,value", "other": "ACC", "every": 1},
    ],
    ids=str,
)
def test_rows_of_another_source_are_no_samples(tmp_path, table):
    holter = open_text(tmp_path, long_table(**table))
    np.testing.assert_array_equal(whole(holter).values, UV)
    assert holter.signal.info.rate_hz == 250
    count, name = len(UV) // table.get("every", 250), table.get("ecg", "ECG")
    assert holter.warnings == [f"{count} rows skipped: their source is not {name}"]


def test_lead_chooses_a_source(tmp_path):
    holter = open_text(tmp_path, long_table("time,lead,value", "V1", "II", every=1), lead="v1")
    np.testing.assert_array_equal(whole(holter).values, UV)


@pytest.mark.parametrize(
    ("name", "notes"),
    [("note", ("ECG at rest", "ECG walking")), ("type", "NV" * 10), ("signal", ("good", "poor"))],
)
def test_a_column_of_notes_or_labels_drops_no_row(tmp_path, name, notes):
    rows = (f"{i / 250},{v},{notes[i * len(notes) // len(UV)]}" for i, v in enumerate(UV))
    np.testing.assert_array_equal(whole(open_text(tmp_path, [f"t,ecg,{name}", *rows])).values, UV)


def test_columns_named_as_other_signals_are_passed_over_or_refused(tmp_path):
    rows = [f"{i / 250},{-v},{v}" for i, v in enumerate(UV)]
    np.testing.assert_array_equal(whole(open_text(tmp_path, ["t,ppg,raw", *rows])).values, UV)
    for names in ("EEG C3,EMG", "TP9,AF7", "C3A2,O1", "Flow,Thorax"):
        with pytest.raises(RefusedError, match="no ECG channel"):
            open_text(tmp_path, [f"t,{names}", *rows])
