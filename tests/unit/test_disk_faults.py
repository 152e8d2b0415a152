"""Whatever is wrong with the disk, the real daemon's alarms still sound and are still sent."""

import sqlite3
import subprocess
from contextlib import closing, suppress
from datetime import timedelta
from unittest import mock

import numpy as np
import pytest

from latido.domain.command import RaiseTestAlarm, StartStudy
from latido.domain.errors import RefusedError
from latido.domain.patient import Patient
from latido.simulator.script import Heart, Stretch
from latido.store import resume, writer
from latido.store.directory import list_studies, outbox_path, study_path
from latido.unit.status import status_fields, status_text
from tests.support.bedside import MORNING, worn
from tests.support.broker import PATIENCE_S, Mosquitto, Subscriber, wait_until
from tests.support.daemon import Daemon, simulated

ARREST = (Stretch(20), Stretch(60, Heart.VF))


@pytest.fixture
def caregiver(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as subscriber:
        subscriber.url = broker.url
        yield subscriber


def in_private_mounts(setup):
    """A wrapper that runs a shell command first, in a mount namespace of its own."""
    unshare = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    try:
        subprocess.run([*unshare, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this system allows no private mounts (unshare --mount)")
    return [*unshare, f'{setup} && exec "$@"', "sh"]


@pytest.mark.parametrize(
    "setup",
    [
        'mount -t tmpfs -o size=64k tmpfs "$DATA" && { cat /dev/zero >"$DATA/x" || true; }',
        'mount --bind -o ro "$DATA" "$DATA"',
    ],
    ids=["full", "read-only"],
)
def test_alarms_are_sent_from_a_disk_that_takes_no_byte(tmp_path, caregiver, setup):
    with worn(tmp_path / "data", Stretch(5)) as earlier:
        earlier.wait(5)
    with Daemon(
        tmp_path,
        *("--broker", caregiver.url, "--speed", "10"),
        config=simulated("vf"),
        env={"DATA": str(earlier.data)},
        wrapper=in_private_mounts(setup),
    ) as unit:
        alarm = caregiver.wait_for("latido/+/alarm", kind="vf")
        caregiver.wait_for(f"latido/+/strip/{alarm['id']}")
        caregiver.wait_for("latido/+/alarm", kind="storage")
        assert unit.stop() == 0
    assert earlier.stored()[0].duration_s == 5


def test_a_stalled_disk_holds_up_no_alarm_and_loses_nothing(tmp_path, caregiver):
    with worn(tmp_path / "data", *ARREST, mqtt={"broker": caregiver.url}) as unit:
        study = study_path(unit.data, unit.wait(5).study)
        with (
            closing(sqlite3.connect(study)) as first,
            closing(sqlite3.connect(outbox_path(unit.data))) as second,
        ):
            for db in (first, second):
                db.execute("BEGIN IMMEDIATE")
            unit.wait(30)
            caregiver.wait_for("latido/+/alarm", kind="vf")
            wait_until(lambda: unit.state and unit.panel.buzzing())
    holter, samples = unit.stored()
    assert len(samples) == 35 * 360
    assert samples.min() >= 0
    assert "vf" in {alarm.kind for alarm in holter.alarms}


def test_damaged_databases_are_set_aside_and_the_study_keeps_its_id(tmp_path, caregiver):
    data_dir, rubbish = tmp_path / "data", b"\xa5" * 8192
    with worn(data_dir, Stretch(5)) as unit:
        study = unit.wait(5).study
    for path in (study_path(data_dir, study), outbox_path(data_dir)):
        path.write_bytes(rubbish)
    with worn(data_dir, *ARREST, mqtt={"broker": caregiver.url}) as unit:
        unit.wait(35)
        assert caregiver.wait_for("latido/+/alarm", kind="vf")["study"] == study
    aside = [path for path in data_dir.rglob("*.damaged-*") if path.name[-1].isdigit()]
    assert [path.read_bytes() for path in aside] == [rubbish, rubbish]
    assert list_studies(data_dir) == [study]
    assert "set aside" in unit.stored()[0].warnings[0]


def test_a_study_damaged_while_it_is_written_is_set_aside(tmp_path):
    with worn(tmp_path, *ARREST) as unit:
        path = study_path(tmp_path, unit.wait(10).study)
        with unit.unit.turn() as study:
            assert study.save(60)
        # A checkpoint by another connection makes the daemon's read the file again.
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        subprocess.run(["dd", "if=/dev/urandom", f"of={path}", "count=64", "conv=notrunc"])
        unit.wait(25)
        assert "vf" in unit.raised
        wait_until(lambda: study.save(60))
    holter, _ = unit.stored()
    assert "set aside" in holter.warnings[0]
    assert "vf" in {alarm.kind for alarm in holter.alarms}


def test_a_study_that_could_not_be_read_at_the_start_is_not_written_over(tmp_path):
    with worn(tmp_path, Stretch(10)) as unit:
        unit.wait(10)
    failure = sqlite3.OperationalError("disk I/O error")
    with (
        mock.patch.object(resume, "read_study_file", side_effect=failure),
        worn(tmp_path, Stretch(5)) as unit,
    ):
        unit.wait(5)
    holter, _ = unit.stored()
    assert (holter.duration_s, "set aside" in holter.warnings[0]) == (5, True)
    (aside,) = (path for path in tmp_path.rglob("*.damaged-*") if path.name[-1].isdigit())
    with closing(sqlite3.connect(aside)) as db:
        assert db.execute("SELECT sum(stop - start) FROM signal").fetchone() == (3600,)


def execute(path, *statements):
    with closing(sqlite3.connect(path)) as db, db:
        for statement in statements:
            db.execute(statement)


def test_damaged_rows_are_told_once_and_the_study_goes_on_with_its_alarm(tmp_path):
    with worn(tmp_path, *ARREST) as unit:
        before = unit.wait(35)
    execute(outbox_path(tmp_path), "PRAGMA user_version = 65537")
    execute(
        study_path(tmp_path, before.study),
        "UPDATE beats SET label = 'O' WHERE t_us < 5e6",
        "UPDATE summaries SET json = 'rubbish'",
        "PRAGMA user_version = 17",
    )
    with worn(tmp_path, Stretch(5, Heart.VF), start=MORNING + timedelta(minutes=1)) as unit:
        state = unit.wait(3)
        assert (state.study, state.alarms[0].alarm) == (before.study, before.alarms[0].alarm)
        assert unit.raised == ["storage"]
        assert "rows of beats, summaries" in status_fields(unit.unit.status())["faults"]["damage"]
    for minutes in (2, 3):
        with worn(
            tmp_path, Stretch(5, Heart.VF), start=MORNING + timedelta(minutes=minutes)
        ) as unit:
            unit.wait(3)
    assert (unit.raised, list(tmp_path.rglob("*.damaged-*"))) == ([], [])
    assert np.isfinite(unit.stored()[1]).sum() == 44 * 360


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE alarms SET json = json_set(json, '$.ended', 1e300)",
        "UPDATE segments SET json = json_set(json, '$.stop', 1000000000000000000)",
        "UPDATE segments SET json = json_set(json, '$.anchor', '9999-12-31T00:00:00Z')",
        "UPDATE summaries SET json = json_set(json, '$.end', 4e8)",
        "UPDATE study SET json = '[]'",
        "DROP TABLE signal",
    ],
)
def test_no_stored_nonsense_keeps_a_unit_from_monitoring(tmp_path, statement):
    with worn(tmp_path, Stretch(3)) as unit:
        study = unit.wait(3).study
        unit.ask(RaiseTestAlarm())
    execute(study_path(tmp_path, study), statement)
    with worn(tmp_path, Stretch(12), start=MORNING + timedelta(minutes=1)) as unit:
        state = unit.wait(12)
        assert (state.study, state.monitored_s > 0, state.storage_ok) == (study, True, True)


def test_a_study_that_is_set_aside_keeps_its_open_alarm(tmp_path):
    with worn(tmp_path, *ARREST) as unit:
        before = unit.wait(35)
    path = study_path(tmp_path, before.study)
    start = path.read_bytes().index(b'"kind":"stopped"') // 512 * 512
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xa5" * 512)
    with worn(tmp_path, Stretch(5, Heart.VF), start=MORNING + timedelta(minutes=1)) as unit:
        unit.save()
        assert unit.wait(3).alarms[0].alarm == before.alarms[0].alarm
        assert "set aside" in status_text(unit.unit.status())
    holter, samples = unit.stored()
    assert (holter.alarms[0], np.isfinite(samples).sum()) == (before.alarms[0].alarm, 38 * 360)


def test_a_newer_study_is_left_untouched_and_its_wearer_keeps_their_contacts(tmp_path):
    with worn(tmp_path, Stretch(5)) as unit:
        unit.ask(StartStudy(Patient("Test patient")))
        study = unit.wait(5).study
    path = study_path(tmp_path, study)
    execute(path, "PRAGMA user_version = 2")
    newer = path.read_bytes()
    for minutes in (1, 2):
        with worn(tmp_path, Stretch(5), start=MORNING + timedelta(minutes=minutes)) as unit:
            state = unit.wait(5)
            assert (state.study, state.patient_name) == (study, "Test patient")
            assert "newer Latido" in status_text(unit.unit.status())
    assert (path.read_bytes(), len(unit.stored()[0].segments)) == (newer, 2)


def test_signal_that_comes_in_a_rush_is_committed_without_waiting_for_the_clock(
    tmp_path, monkeypatch
):
    def stored_s():
        with suppress(RefusedError):
            return unit.stored()[0].duration_s
        return 0

    commit_s = 2 * round(PATIENCE_S)
    monkeypatch.setattr(writer, "COMMIT_S", commit_s)
    with worn(tmp_path, Stretch(2 * commit_s)) as unit:
        unit.wait(commit_s + 10)
        assert wait_until(lambda: stored_s() > commit_s)
