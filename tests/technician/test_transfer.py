import io
import sqlite3
from contextlib import closing

import pytest
from technician import transfer
from technician.errors import JobFailedError
from technician.unit.studies import send_studies

from latido.store.directory import study_path
from latido.store.reader import open_study
from tests.support.studies import HEADER, counts, segment, write_study

BLOCK = counts(0, 20)


@pytest.fixture
def unit(tmp_path):
    write_study(tmp_path / "unit", segment(BLOCK), BLOCK)
    return tmp_path / "unit"


@pytest.fixture
def workstation(tmp_path):
    (tmp_path / "workstation").mkdir()
    return tmp_path / "workstation"


def sent(data_dir, name="bed1"):
    stream = io.BytesIO()
    send_studies(stream, name, data_dir)
    return stream.getvalue()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_study_arrives_as_a_private_data_directory(unit, workstation):
    [folder] = transfer.receive(io.BytesIO(sent(unit)), workstation)
    assert folder == workstation / "bed1" / HEADER.id
    assert {path.stat().st_mode & 0o77 for path in workstation.rglob("*")} == {0}
    with open_study(folder) as holter:
        assert (holter.signal.read(0, BLOCK.stop).values == BLOCK.values).all()


def test_an_open_study_arrives_with_what_is_still_in_its_log(unit, workstation):
    with closing(sqlite3.connect(study_path(unit, HEADER.id))) as daemon:
        daemon.executescript("CREATE TABLE late (n); INSERT INTO late VALUES (7)")
        [folder] = transfer.receive(io.BytesIO(sent(unit)), workstation)
    assert list(files(workstation)) == [study_path(folder, HEADER.id)]
    with closing(sqlite3.connect(study_path(folder, HEADER.id))) as copy:
        assert copy.execute("SELECT n FROM late").fetchall() == [(7,)]


def test_a_damaged_study_that_was_set_aside_arrives_with_its_log(unit, workstation):
    names = {f"{HEADER.id}.db.damaged-1", f"{HEADER.id}.db.damaged-1-wal"}
    for name in names:
        (unit / "studies" / name).write_bytes(b"rubble")
    transfer.receive(io.BytesIO(sent(unit)), workstation)
    assert {
        path.name for path, content in files(workstation).items() if content == b"rubble"
    } == names


def test_the_log_of_an_earlier_copy_is_not_applied_to_a_later_one(unit, workstation):
    [folder] = transfer.receive(io.BytesIO(sent(unit)), workstation)
    stale = folder / "studies" / f"{HEADER.id}.db-wal"
    stale.write_bytes(b"old")
    transfer.receive(io.BytesIO(sent(unit)), workstation)
    assert [file.name for file in stale.parent.iterdir()] == [f"{HEADER.id}.db"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:5000],
        lambda data: data[:-1],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: b"Welcome!\n" + data,
        lambda data: data.replace(b'"bed1"', b'"../up"', 1),
        lambda data: data.replace(b'"name": "', b'"name": "../', 1),
    ],
    ids=["cut", "unended", "one-bit", "banner", "odd-unit", "odd-name"],
)
def test_a_spoilt_transfer_fails_and_leaves_the_earlier_copy(unit, workstation, spoil):
    data = sent(unit)
    transfer.receive(io.BytesIO(data), workstation)
    before = files(workstation.parent)
    with pytest.raises(JobFailedError, match="broke off"):
        transfer.receive(io.BytesIO(spoil(data)), workstation)
    assert files(workstation.parent) == before
