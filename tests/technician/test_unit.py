"""Installing, configuring, rolling back and wiping a unit, on a fake system."""

import json

import pytest

CONFIG = "etc/latido/latido.toml"
PROFILES = "etc/NetworkManager/system-connections"
STUDY = "var/lib/latido/studies/001-20260301-a1b2c3.db"
HIGH_ALARM = json.dumps({"alarms": [{"kind": "vf", "priority": "high", "ended": False}]})


@pytest.fixture
def unit(workstation, login):
    unit = workstation.system("bed1")
    command = ("provision", unit.address, "--login", login, "--wifi", "wifi.toml")
    workstation.restore("provisioned", make=lambda: workstation.run(*command))
    unit.write(STUDY, "a study")
    return unit


def current(unit):
    return (unit.root / "opt/latido/current").resolve()


def releases(unit):
    return set((unit.root / "opt/latido/releases").iterdir())


def test_a_fresh_system_gets_packages_a_release_private_settings_and_services(workstation, unit):
    assert unit.running() == current(unit)
    assert unit.tables(CONFIG)["unit"]["id"] == "bed1"
    assert unit.read("etc/latido/password") == "broker-secret"
    [profile] = (unit.root / PROFILES).iterdir()
    assert "psk=wifi-secret" in profile.read_text()
    assert [unit.mode(path) for path in (CONFIG, "etc/latido/password", profile)] == [
        0o640,
        0o640,
        0o600,
    ]
    calls = unit.take_calls()
    for call in ("python3-spidev", "root:latido", "enable latido.service", "enable latido-wifi"):
        assert call in calls
    assert "secret" not in calls + workstation.ssh_arguments


def test_a_second_run_changes_nothing(workstation, unit, login):
    unit.write(CONFIG, f"# a note\n{unit.read(CONFIG)}")
    unit.take_calls()
    assert "is running already" in workstation.run("provision", unit.address, "--login", login)
    calls = unit.take_calls()
    assert [word for word in ("apt-get", "pip", "restart") if word in calls] == []
    assert unit.read(CONFIG).startswith("# a note")


def test_a_step_that_failed_is_tried_again(workstation):
    unit = workstation.system("bed1")
    unit.write("failing/systemd-sysusers", "")
    assert "out of order" in workstation.run("provision", unit.address, status=1)
    (unit.root / "failing/systemd-sysusers").unlink()
    assert "Make the user latido" in workstation.run("provision", unit.address)


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [("refused", 2, "the configuration has a refused key"), ("does not start", 1, "running again")],
)
def test_bad_settings_leave_the_unit_as_it_was(workstation, unit, login, text, status, words):
    before = unit.read(CONFIG)
    workstation.file("login/password", "another")
    config = workstation.file("bad.toml", f'[panel]\noled = "{text}"')
    options = ("--config", config, "--login", login)
    assert words in workstation.run("provision", unit.address, *options, status=status)
    assert (unit.read(CONFIG), unit.read("etc/latido/password")) == (before, "broker-secret")
    assert unit.running() == current(unit)


def test_a_configuration_that_cannot_be_read_can_be_replaced(workstation, unit, login):
    unit.write(CONFIG, "[unit")
    assert "not valid TOML" in workstation.run("fleet", "update", unit.address, status=2)
    workstation.run(
        "provision", unit.address, "--config", workstation.file("c", ""), "--login", login
    )
    assert unit.tables(CONFIG)["unit"]["id"] == "bed1"


def test_an_update_keeps_the_data_and_one_release_to_go_back_to(workstation, unit):
    for behaviour in ("better", "best"):
        before = current(unit)
        workstation.release_that(behaviour)
        workstation.run("fleet", "update", unit.address)
    assert unit.running() == current(unit) != before
    assert releases(unit) == {before, current(unit)}
    assert unit.read(STUDY) == "a study"


@pytest.mark.parametrize("behaviour", ["crashes", "dies", "mute"])
def test_a_release_that_does_not_run_is_rolled_back(workstation, unit, behaviour):
    before = current(unit)
    workstation.release_that(behaviour)
    said = workstation.run("fleet", "update", unit.address, status=1)
    assert "the journal's last line" in said
    assert f"rolled back to {before.name}, which is running again" in said
    assert {unit.running(), current(unit)} == releases(unit) == {before}


def test_a_power_cut_in_a_trial_boots_the_old_release_with_its_own_settings(workstation, unit):
    before = current(unit), unit.read(CONFIG)
    workstation.release_that("cuts-power")
    workstation.run("provision", unit.address, "--time-zone", "Europe/Madrid", status=None)
    assert (unit.root / "run/systemd/system/latido.service").exists()
    unit.boot()
    assert (unit.running(), unit.read(CONFIG)) == before


@pytest.mark.parametrize(
    "command", ["update", "next-wearer --yes --to end", "collect --finish --to end"]
)
def test_nothing_stops_the_monitoring_during_a_high_alarm(workstation, unit, command):
    unit.write("status.json", HIGH_ALARM.replace("{", '{"phase": "recording", ', 1))
    workstation.release_that("better")
    unit.take_calls()
    assert "high alarm (vf)" in workstation.run("fleet", *command.split(), unit.address, status=2)
    calls = unit.take_calls()
    assert [
        word for word in ("systemctl restart", "systemctl stop", "study finish") if word in calls
    ] == []


def test_a_pi_gets_its_buses_radio_and_clock_once(workstation):
    pi = workstation.system("bed1")
    pi.make_a_pi()
    for _ in range(2):
        assert "A reboot is needed" in workstation.run("provision", pi.address, "--rtc")
    assert "raspi-config nonint do_spi 0\nraspi-config nonint do_i2c 0" in pi.take_calls()
    assert pi.read("boot/firmware/cmdline.txt") == (
        "console=tty1 rootwait brcmfmac.feature_disable=0x2282000\n"
    )
    assert pi.read("boot/firmware/config.txt") == (
        "[pi4]\narm_boost=1\n\n[pi5]\ndtparam=rtc=off\n[all]\ndtoverlay=i2c-rtc,ds3231\n"
    )
    assert pi.tables(CONFIG)["unit"]["trust_clock"]
    assert pi.tables("etc/sysctl.d/90-latido.conf") == {"vm": {"dirty_expire_centisecs": 30000}}
    remount = pi.read("usr/local/lib/systemd/system/systemd-remount-fs.service.d/90-latido.conf")
    assert remount.endswith("mount -o remount,lazytime /\n")


def test_a_pi_5_keeps_wpa3_and_its_own_clock_until_it_has_a_ds3231(workstation):
    pi = workstation.system("bed1")
    pi.make_a_pi("Raspberry Pi 5 Model B Rev 1.0")
    workstation.run("provision", pi.address)
    assert pi.read("boot/firmware/cmdline.txt") == "console=tty1 rootwait\n"
    assert pi.read("boot/firmware/config.txt") == "[pi4]\narm_boost=1\n"
    pi.write("boot/firmware/config.txt", "[all]\ndtoverlay=i2c-rtc,ds3231\n")
    assert "next reboot" in workstation.run("fleet", "update", pi.address)
    assert pi.read("boot/firmware/config.txt").endswith("[pi5]\ndtparam=rtc=off\n[all]\n")


def test_the_network_in_use_outlives_a_new_list(workstation, unit):
    [home] = (unit.root / PROFILES).iterdir()
    other = workstation.file("other.toml", '[[network]]\nname = "Other"\npassword = ""')
    unit.write("active-network", home.stem.removeprefix("latido-"))
    assert "connected through it" in workstation.run("provision", unit.address, "--wifi", other)
    assert home.exists()
    unit.write("active-network", "")
    workstation.run("provision", unit.address, "--wifi", other)
    assert [path == home for path in (unit.root / PROFILES).iterdir()] == [False]


def test_the_next_wearer_s_unit_is_wiped_only_when_asked_and_copied(workstation, unit):
    command = ("fleet", "next-wearer", unit.address, "--to", "end")
    assert "--yes" in workstation.run(*command, status=2)
    assert unit.read(STUDY) == "a study"
    said = workstation.run(*command, "--yes")
    assert [path.read_text() for path in (workstation.folder / "end").rglob("*.db")] == ["a study"]
    assert [*(unit.root / "var/lib/latido").iterdir(), *(unit.root / PROFILES).iterdir()] == []
    assert unit.running() == current(unit)
    assert "latido doctor --alarm" in unit.take_calls()
    assert "its caregivers go on seeing it" in said


def test_an_absent_unit_does_not_keep_the_rest_of_a_list_waiting(workstation, unit):
    workstation.file("hosts", "# Ward\npi@absent\r\n\nssh://pi@bed1:2222  # by the door\n")
    said = workstation.run("fleet", "logs", "--hosts", "hosts", "--lines", "5", status=1)
    assert said.endswith("1 of 2 did not succeed: pi@absent\n")
    assert "--no-pager --lines=5" in unit.take_calls()
