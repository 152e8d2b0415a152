from dataclasses import replace

import msgspec
import numpy as np
import pytest

from latido.analysis import runtime
from latido.config import Config
from latido.doctor import system
from latido.doctor.evidence import Observations, SignalReading
from latido.doctor.examine import examine
from latido.doctor.hardware import check_hardware, measure_hum
from latido.doctor.result import CheckStatus, as_text, failed
from latido.domain.episode import Unreadable
from latido.domain.signal import SampleFlag
from latido.frontend.port import FrontendHealth
from latido.simulator.scenarios import scenario_signal
from tests.support.broker import Mosquitto

ECG = scenario_signal("calm").read(0, 3600).values
PARTS = dict.fromkeys(("oled", "led", "buzzer", "button", "motion"))
HEALTH = FrontendHealth(360.0, 0, 0.05, 0.1, 0.4, realtime=True, lead_off_pins=True, battery_v=4.0)
GOOD = Observations(HEALTH, PARTS, None, SignalReading(70.0, None, False), ECG)


def config(**tables):
    return msgspec.convert(tables, Config)


def with_hum(hz, mv):
    return ECG + mv * np.sin(2 * np.pi * hz * np.arange(len(ECG)) / 360)


def sampling(**changes):
    return replace(GOOD, frontend=replace(HEALTH, **changes))


def judged(evidence):
    return check_hardware(config(battery={"channel": 1}, motion={"enabled": True}), evidence)


def test_a_sound_unit_passes_every_check():
    assert {result.verdict for result in judged(GOOD).values()} == {CheckStatus.OK}


@pytest.mark.parametrize(
    ("evidence", "name", "verdict", "words"),
    [
        (sampling(fault="it reads 0; check its power"), "adc", "failed", "check its power"),
        (sampling(lead_off_pins=False), "lead_off", "failed", "python3-lgpio"),
        (sampling(realtime=False), "jitter", "warning", "latido service"),
        (sampling(late_p99_ms=1.5), "jitter", "warning", "other programs"),
        (sampling(rate_hz=340.0), "jitter", "failed", "other programs"),
        (sampling(battery_v=None), "battery", "failed", "divider"),
        (sampling(battery_v=3.4), "battery", "warning", "full pack"),
        (replace(GOOD, loose_leads=SampleFlag.LEFT_ARM_OFF), "lead_off", "warning", "skin: LA"),
        (replace(GOOD, mv=with_hum(60, 0.5)), "hum", "warning", "at 60 Hz"),
        (replace(GOOD, reading=SignalReading(70.0, None, True)), "signal", "warning", "swapped"),
        (
            replace(GOOD, reading=SignalReading(None, Unreadable.FLAT, False)),
            "signal",
            "warning",
            "SDN",
        ),
        *((replace(GOOD, faults=PARTS | {p: "dead"}), p, "failed", "wires") for p in PARTS),
    ],
)
def test_a_fault_is_reported_by_one_check_with_its_fix(evidence, name, verdict, words):
    troubles = {name: result for name, result in judged(evidence).items() if result.fix}
    assert list(troubles) == [name]
    assert troubles[name].verdict == verdict
    assert words in f"{troubles[name].detail} {troubles[name].fix}"


def test_a_railed_output_with_both_leads_on_points_to_the_lead_off_wires():
    railed = replace(GOOD, reading=SignalReading(None, Unreadable.RAILED, False))
    assert "LO+" in judged(railed)["lead_off"].fix


@pytest.mark.parametrize("hz", [49.9, 50, 60.1])
def test_hum_is_measured_beside_the_heartbeat_and_across_a_gap(hz):
    mv = with_hum(hz, 0.3)
    mv[400:900] = np.nan
    assert measure_hum(mv) == (round(hz), pytest.approx(0.3, abs=0.02))
    assert measure_hum(mv[:100]) is None


def test_undervoltage_fails(tmp_path):
    flag = tmp_path / "in0_lcrit_alarm"
    for text, verdict in (("0\n", CheckStatus.OK), ("1\n", CheckStatus.FAILED)):
        flag.write_text(text)
        assert system.check_supply(flag).verdict is verdict


def test_the_clock_is_doubted_until_it_is_synchronised_or_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(system.SystemClock, "_SYNC_MARK", tmp_path / "synchronized")
    assert system.check_clock(config(), None).verdict is CheckStatus.WARNING
    assert system.check_clock(config(unit={"trust_clock": True}), None).verdict is CheckStatus.OK
    (tmp_path / "synchronized").touch()
    assert system.check_clock(config(), None).verdict is CheckStatus.OK


def test_a_trusted_clock_whose_chip_has_failed_is_a_warning():
    result = system.check_clock(config(unit={"trust_clock": True}), "it is loose; fix it")
    assert (result.verdict, result.fix) == ("warning", "fix it")
    assert result.detail.endswith("but it is loose")


def test_a_full_or_unusable_disk_fails_and_nothing_is_made(tmp_path):
    unit = {"data_dir": str(tmp_path / "data/new")}
    assert (
        system.check_disk(config(unit=unit, store={"min_free_mb": 1e12}), None).verdict == "failed"
    )
    assert system.check_disk(config(unit=unit), "I/O error").verdict == "failed"
    assert not list(tmp_path.iterdir())
    (tmp_path / "data").touch()
    assert "cannot write" in system.check_disk(config(unit=unit), None).detail


def test_a_hung_daemon_fails_and_damage_that_it_has_survived_warns(tmp_path, monkeypatch):
    evidence = replace(GOOD, from_daemon=True, hung=True, damage=["3 rows were skipped"])
    monkeypatch.setattr("latido.doctor.examine.gather", lambda _: evidence)
    results = examine(config(unit={"data_dir": str(tmp_path)}, store={"min_free_mb": 0}))
    assert results["daemon"].verdict == "failed"
    assert (results["disk"].verdict, results["disk"].detail) == ("warning", "3 rows were skipped")


def test_a_damaged_model_fails(tmp_path, monkeypatch):
    (tmp_path / "frame.tflite").write_bytes(b"rubble")
    monkeypatch.setattr(runtime, "_FOLDERS", (tmp_path,))
    monkeypatch.setattr(runtime, "read_model_file", runtime.read_model_file.__wrapped__)
    assert "damaged" in system.check_models(config()).detail


def test_a_broker_that_refuses_the_unit_or_is_gone_fails(tmp_path):
    with Mosquitto(tmp_path) as broker:
        settings = config(mqtt={"broker": broker.url})
        assert system.check_broker(settings).verdict is CheckStatus.OK
        broker.allow()
        assert "ACL" in system.check_broker(settings).fix
    assert system.check_broker(settings).verdict is CheckStatus.FAILED


def test_a_fault_cannot_move_the_cursor():
    text = as_text({"adc": failed("\x1b[2J", "\x1b[H")})
    assert text.split() == ["FAILED", "adc", "[2J", "Fix:", "[H"]
