import os

import pytest

from tests.support.broker import Mosquitto, Subscriber, wait_until
from tests.support.daemon import Daemon, simulated
from tests.support.kills import Killer

KILLS = int(os.environ.get("LATIDO_KILLS", 4))
UNITS = int(os.environ.get("LATIDO_KILLED_UNITS", 1))


@pytest.mark.parametrize("unit", range(UNITS))
def test_after_any_kill_the_study_continues_and_no_committed_alarm_is_lost(tmp_path, unit):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as caregiver:
        killer = Killer(tmp_path, 2026 + unit, "--broker", broker.url)
        for kill in range(kills := len(range(unit, KILLS, UNITS))):
            if kill % 5 == 1:
                killer.kill_while_starting()
            else:
                killer.kill_while_recording()

        def received():
            return {alarm["id"] for alarm in caregiver.payloads("latido/+/alarm", state="raised")}

        with Daemon(tmp_path, "--broker", broker.url, config=simulated()):
            wait_until(lambda: killer.committed <= received())
    assert "offline" in caregiver.payloads("latido/+/status")
    print(f"{kills} kills; {len(killer.committed)} alarms kept; {killer.worst_loss_s:.1f} s lost")
