"""Our reader agrees with pyEDFlib on files that pyEDFlib wrote."""

import os
from datetime import date, datetime

import numpy as np
import pyedflib
import pytest
from pyedflib import highlevel

from latido.domain.errors import RefusedError
from latido.recordings.reader import open_recording
from tests.support.recordings import pulse_mv, whole, whole_mv

MV = pulse_mv(10, 200)
STARTED = datetime(2025, 3, 1, 22, 15, 30)


def write(path, file_type=pyedflib.FILETYPE_EDFPLUS, largest=32767):
    def signal(label, unit, rate_hz):
        return highlevel.make_signal_header(
            label, unit, rate_hz, -2000, 3000, -largest, largest, prefiler="HP:0.05Hz LP:100Hz"
        )

    headers = [signal("EEG Fpz-Cz", "uV", 100), signal("ECG II", "uV", 200), signal("SpO2", "%", 1)]
    patient = highlevel.make_header(patientname="Test patient", startdate=STARTED)
    patient["birthdate"] = date(1970, 2, 1)
    signals = [np.zeros(1000), MV * 1000, np.zeros(10)]
    highlevel.write_edf(str(path), signals, headers, patient, file_type=file_type)
    return path


@pytest.mark.parametrize(
    ("name", "file_type", "largest"),
    [
        ("a.edf", pyedflib.FILETYPE_EDF, 32767),
        ("a.EDF", pyedflib.FILETYPE_EDFPLUS, 32767),
        ("a.rec", pyedflib.FILETYPE_EDFPLUS, 32767),
        ("a.bdf", pyedflib.FILETYPE_BDFPLUS, 8_388_607),
    ],
)
def test_the_ecg_is_found_among_signals_of_other_rates(tmp_path, name, file_type, largest):
    holter = open_recording(write(tmp_path / name, file_type, largest))
    info = holter.signal.info
    assert (info.lead, info.rate_hz, info.band_hz) == ("II", 200, (0.05, 100))
    np.testing.assert_allclose(whole_mv(holter), MV, atol=1e-4)
    assert holter.signal.read(199, 601).values.tolist() == whole(holter).values[199:601].tolist()
    assert holter.started == STARTED


def test_the_patient_is_read(tmp_path):
    patient = open_recording(write(tmp_path / "a.edf")).patient
    assert (patient.name, patient.born, patient.id) == ("Test patient", date(1970, 2, 1), None)


def test_an_interruption_becomes_a_gap(tmp_path):
    path = write(tmp_path / "a.edf")
    path.write_bytes(
        path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14\0", b"+12\x14\x14")
    )
    mv = whole_mv(open_recording(path))
    assert np.flatnonzero(np.isnan(mv)).tolist() == list(range(1800, 2400))
    np.testing.assert_allclose(mv[np.isfinite(mv)], MV, atol=1e-4)


def test_a_recorder_that_was_never_stopped_gives_its_whole_records(tmp_path):
    path = write(tmp_path / "a.edf")
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"-1      " + content[244:-100])
    assert open_recording(path).duration_s == 9


def test_a_file_one_record_short_is_read_with_a_warning(tmp_path):
    path = write(tmp_path / "a.edf")
    os.truncate(path, path.stat().st_size - 100)
    holter = open_recording(path)
    np.testing.assert_allclose(whole_mv(holter), MV[:1800], atol=1e-4)
    assert "9 of the 10 data records" in holter.warnings[0]


@pytest.mark.parametrize("label", [b"EMG II", b"C4-M1 ", b"Fc5.  ", b"Leg II"])
def test_a_sleep_study_with_no_ecg_is_refused_unless_a_lead_is_asked_for(tmp_path, label):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"ECG II", label))
    with pytest.raises(RefusedError, match="no ECG channel"):
        open_recording(path)
    assert "EEG Fpz-Cz is not an ECG" in open_recording(path, "0").warnings[0]


@pytest.mark.parametrize("size", [100, 600, 4000])
def test_a_truncated_file_is_refused(tmp_path, size):
    os.truncate(write(tmp_path / "a.edf"), size)
    with pytest.raises(RefusedError, match="truncated"):
        open_recording(tmp_path / "a.edf")


@pytest.mark.parametrize("number", [b"1e99", b"-1e308", b"nan"])
@pytest.mark.parametrize("limit", [b"-2000", b"3000", b"-32767", b"32767"])
def test_a_range_that_no_converter_has_is_refused(tmp_path, limit, number):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(limit.ljust(8) * 3, number.ljust(8) * 3, 1))
    with pytest.raises(RefusedError, match="header is damaged"):
        open_recording(path)
