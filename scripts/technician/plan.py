"""The changes that prepare a system for Latido, as lists that can be printed."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from technician.job import Provisioning
from technician.places import ROOT, UNIT_FILES

UNIT_PACKAGES = ("python3-venv", "python3-spidev", "python3-systemd")
PI_PACKAGES = ("python3-lgpio",)
"""Only Raspberry Pi OS has it. PyPI has wheels for none of these libraries."""
SERVER_PACKAGES = ("python3-venv", "mosquitto", "openssl", "caddy", "curl", "ca-certificates")

RTC_LINES = (("pi5", "dtparam=rtc=off"), ("all", "dtoverlay=i2c-rtc,ds3231"))
"""Sections and lines of config.txt. The kernel takes its time from the first clock that it finds,
and a Pi 5's own, which has no cell unless one is fitted, would come before the DS3231."""
NO_WPA3 = "brcmfmac.feature_disable=0x2282000"
"""The radio of a Zero 2 W or a Pi 3 offers WPA3 and cannot complete it, so that it never joins a
router in mixed mode. This makes it use WPA2 (raspberrypi/linux issues 4976 and 7634)."""
BOARDS_WITHOUT_WPA3 = ("Raspberry Pi Zero 2", "Raspberry Pi 3")


@dataclass(frozen=True, slots=True)
class SystemChange:
    """One step, which does nothing the second time."""

    purpose: str
    commands: tuple[str, ...]
    files: tuple[tuple[str, Path], ...] = ()
    """Files in systemd/ and their places. If all are there already, nothing is run."""
    pi_only: bool = False


SERVER_CHANGES = (
    SystemChange(
        "Make the user latido-relay",
        ("systemd-sysusers",),
        (("latido-relay.sysusers", ROOT / "etc/sysusers.d/latido-relay.conf"),),
    ),
)
_UNIT_CHANGES = (
    SystemChange("Enable SPI", ("raspi-config nonint do_spi 0",), pi_only=True),
    SystemChange("Enable I2C", ("raspi-config nonint do_i2c 0",), pi_only=True),
    SystemChange(
        "Make the user latido",
        ("systemd-sysusers",),
        (("latido.sysusers", ROOT / "etc/sysusers.d/latido.conf"),),
    ),
    SystemChange(
        "Keep the journal across restarts, within 50 MB",
        ("systemctl restart systemd-journald systemd-journal-flush",),
        (("journald.conf", ROOT / "etc/systemd/journald.conf.d/90-latido.conf"),),
    ),
    SystemChange(
        "Enable the hardware watchdog",
        ("systemctl daemon-reexec",),
        (("watchdog.conf", ROOT / "etc/systemd/system.conf.d/90-latido.conf"),),
    ),
    SystemChange(
        "Spare the card needless writes",
        ("systemctl daemon-reload", "systemctl restart systemd-sysctl systemd-remount-fs"),
        (
            ("sysctl.conf", ROOT / "etc/sysctl.d/90-latido.conf"),
            ("lazytime.conf", UNIT_FILES / "systemd-remount-fs.service.d/90-latido.conf"),
        ),
        pi_only=True,
    ),
    SystemChange(
        "Rejoin Wi-Fi networks that NetworkManager has given up",
        (
            "systemctl daemon-reload",
            "systemctl enable latido-wifi",
            "systemctl restart latido-wifi",
        ),
        (
            ("rejoin-wifi.sh", ROOT / "usr/local/lib/latido/rejoin-wifi.sh"),
            ("latido-wifi.service", UNIT_FILES / "latido-wifi.service"),
        ),
    ),
)


def unit_changes(wanted: Provisioning) -> list[SystemChange]:
    """What to do to a unit's system, once it has its packages."""
    changes = list(_UNIT_CHANGES)
    if zone := wanted.overrides.get("unit", {}).get("time_zone"):
        command = shlex.join(("timedatectl", "set-timezone", "--", zone))
        changes.append(SystemChange("Set the time zone", (command,)))
    return changes
