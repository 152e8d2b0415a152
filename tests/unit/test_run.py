"""`latido run` as a process, against a real Mosquitto."""

import json
import os
import signal
import subprocess
import sys
from datetime import datetime
from unittest import mock

import pytest

from latido.domain.command import PauseStudy, ShutDown
from latido.simulator.script import Heart, Stretch
from latido.store.reader import open_study
from latido.unit import assembly
from latido.unit.control import send_command
from tests.support.bedside import worn
from tests.support.broker import Mosquitto, Subscriber, wait_until
from tests.support.daemon import Daemon, latido, simulated

DAY_S = 86_400
ALARMS, SUMMARIES = "latido/+/alarm", "latido/+/summary"


def replay(folder, record, url):
    arguments = ("--replay", record, "--speed", "max", "--broker", url, "--unit", "bed-7")
    with Daemon(folder, *arguments) as unit:
        assert unit.wait() == 0
    return unit


def test_a_real_fibrillation_reaches_the_caregiver_within_ten_seconds(tmp_path, data):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as caregiver:
        unit = replay(tmp_path, data / "cudb/cu01", broker.url)
        alarm = caregiver.wait_for("latido/bed-7/alarm", kind="vf", state="raised")
        strip = caregiver.wait_for(f"latido/bed-7/strip/{alarm['id']}")
    with open_study(unit.data) as holter:
        raised_s = (datetime.fromisoformat(alarm["raised"]) - holter.started).total_seconds()
    assert alarm["priority"] == "high"
    assert 214 < raised_s <= 224
    assert len(strip["samples_uv"]) == 20 * 360


def test_a_real_sinus_record_gives_a_summary_and_no_high_alarm(tmp_path, data):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as caregiver:
        replay(tmp_path, data / "mitdb/100", broker.url)
        wait_until(lambda: "offline" in caregiver.payloads("latido/+/status"))
    beats = sum(sum(summary["beats"].values()) for summary in caregiver.payloads(SUMMARIES))
    assert beats == pytest.approx(2273, abs=3)
    assert caregiver.payloads(ALARMS, priority="high") == []


def test_a_second_replay_is_a_new_segment_and_sends_what_the_first_could_not(tmp_path, data):
    with Mosquitto(tmp_path, running=False) as broker:
        replay(tmp_path, data / "cudb/cu01", broker.url)
        broker.start()
        with Subscriber(broker) as caregiver:
            unit = replay(tmp_path, data / "aami-ec13/aami3a", broker.url)
            caregiver.wait_for(ALARMS, kind="vf", state="raised")
            wait_until(lambda: len(caregiver.payloads(SUMMARIES)) >= 2)
    with open_study(unit.data) as holter:
        first, second = holter.segments
    assert first.end == pytest.approx(508.9, abs=0.1)
    assert first.end < second.start


def test_after_a_day_without_a_broker_everything_arrives_with_the_live_alarm_first(tmp_path):
    broker = Mosquitto(tmp_path, running=False)
    script = (Stretch(DAY_S + 20), Stretch(20, Heart.VF))
    with (
        mock.patch.object(assembly, "_DELIVERY_S", 0),
        worn(tmp_path / "data", *script, mqtt={"broker": broker.url}) as unit,
    ):
        # Paused for nearly all of the day, which spares the test the analysis.
        unit.ask(PauseStudy(DAY_S))
        unit.bedside.pass_time(DAY_S, step_s=60)
        unit.wait(40)
    assert {"link_lost", "vf"} <= set(unit.raised)
    broker.start()
    with (
        broker,
        Subscriber(broker, ALARMS, SUMMARIES) as caregiver,
        Daemon(tmp_path, "--broker", broker.url, config=simulated()),
    ):
        wait_until(lambda: len({s["id"] for s in caregiver.payloads(SUMMARIES)}) >= 25)
    assert json.loads(caregiver.messages[0].payload)["kind"] == "vf"


def test_a_dead_sampler_is_started_again_and_the_study_goes_on(tmp_path):
    with Daemon(tmp_path, config=simulated()) as unit:
        before = unit.wait_for(lambda status: status.frontend.pid)
        os.kill(before.frontend.pid, signal.SIGKILL)
        back = unit.wait_for(lambda status: status.frontend.restarts and not status.frontend.fault)
        unit.wait_for(lambda s: s.state.heart_rate_bpm and s.state.t > back.state.t + 4)
        assert unit.stop() == 0
    with open_study(unit.data) as holter:
        assert holter.duration_s > back.state.t + 3
        assert not any(alarm.kind.lethal for alarm in holter.alarms)


def test_a_second_daemon_on_the_same_data_is_refused_and_the_first_goes_on(tmp_path):
    with Daemon(tmp_path, config=simulated()) as unit:
        unit.wait_for()
        second = unit.command("run", "--config", unit.config)
        assert (second.returncode, second.stderr.count("\n")) == (2, 1)
        assert "another Latido is running" in second.stderr
        assert unit.status().state.phase == "recording"


def test_switching_off_tells_the_broker_why_and_asks_systemd_to_halt(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as caregiver,
        Daemon(tmp_path, "--broker", broker.url, config=simulated()) as unit,
    ):
        caregiver.wait_for("latido/+/state")
        unit.wait_for()
        send_command(unit.data, ShutDown())
        assert unit.wait() == 80
        caregiver.wait_for("latido/+/state", shutdown="button")


def test_a_technician_runs_a_study_from_the_command_line(tmp_path):
    folder = tmp_path / ("a deep folder " * 9)
    folder.mkdir()
    with Daemon(folder, config=simulated()) as unit:
        unit.wait_for()
        assert (unit.data / "control.sock").stat().st_mode & 0o077 == 0
        name = "Test \x1b[2Jpatiënt"
        started = unit.command(
            "study", "start", "--name", name, "--pacemaker", "--born", "1950-02-01"
        )
        assert "Study 002-" in started.stdout
        assert unit.command("symptom", "mareo", "--kind", "dizziness").returncode == 0
        unit.wait_for(lambda status: status.state.t > 1)
        assert "Paused until" in unit.command("study", "pause", "--minutes", "5").stdout
        assert json.loads(unit.command("status", "--json").stdout)["phase"] == "paused"
        assert unit.command("study", "resume").returncode == 0
        assert "Patient   Test  [2Jpatiënt, pacemaker" in unit.command("status").stdout
        assert "is finished" in unit.command("study", "finish").stdout
        assert unit.command("symptom", "late").returncode == 2
    with open_study(unit.data) as holter:
        assert (holter.patient.name, holter.symptoms[0].text) == (name, "mareo")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --speed fast", "--speed fast"),
        ("run --unit bed/7", "unit.id"),
        ("run --broker 127.0.0.1", "mqtts://HOST:PORT"),
        ("run --lead II", "--replay"),
        ("run --replay absent.hea", "absent"),
        ("run --config absent.toml", "absent.toml"),
        ("run --sped 2", "--speed"),
        ("status", "no unit is running"),
        ("study start --born 1/2/50", "YYYY-MM-DD"),
        ("study pause --minutes 0", "--minutes"),
    ],
)
def test_bad_input_is_refused_in_one_line(tmp_path, arguments, cause):
    result = latido(*arguments.split(), "--data", tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr


def test_without_spi_the_unit_stops_with_the_fix(tmp_path):
    with Daemon(tmp_path, config="[frontend]\nspi_bus = 9") as unit:
        assert unit.wait() == 2
    assert unit.log.count("\n") == 1
    assert "raspi-config" in unit.log or "[pi]" in unit.log


def test_on_live_input_the_daemon_loads_no_desk_library_and_contacts_no_host(tmp_path):
    program = f"""
import sys, threading
outward = ("socket.connect", "socket.getaddrinfo")
sys.addaudithook(lambda event, args: event in outward and print(args))
from latido.config import Config, override
from latido.domain.state import Shutdown
from latido.unit.assembly import open_unit
config = override(Config(), "frontend", kind="simulated")
config = override(config, "unit", data_dir={str(tmp_path)!r})
with open_unit(config) as unit:
    threading.Timer(3, unit.stop, [Shutdown.SERVICE]).start()
    unit.run()
print(sorted({{"wfdb", "pandas", "matplotlib", "scipy.signal"}} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "[]\n")
