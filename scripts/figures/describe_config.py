"""Writes latido.example.toml and docs/configuration.md from the settings themselves."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from latido.config import Config

ROOT = Path(__file__).resolve().parents[2]

EXAMPLE_HEAD = """\
# Latido's configuration, with every key at its default. Uncomment those that you change.
# A provisioned unit reads /etc/latido/latido.toml; elsewhere, give it with --config.
"""
PAGE_HEAD = """\
# Configuration

A unit has one TOML file. Provisioning puts it at `/etc/latido/latido.toml`; after a change, run `sudo systemctl restart latido`.

Every key is optional. An unknown key or a bad value is refused by name. GPIOs have their BCM numbers. [`latido.example.toml`](../latido.example.toml) is a file to start from; [Alarms](alarms.md#changing-the-rules) has the `[alarms.rules.NAME]` tables, and [Caregivers](caregivers.md#contacts) the relay's own file.

`latido run` is the unit itself: it takes the file by `--config`, and `--unit`, `--data` and `--broker` override it. Without `--config` or `--data`, the commands below find the provisioned file, as do `doctor`, `potassium`, `export`, `report` and `review`.

| `sudo latido …` | Does |
| --- | --- |
| `status [--json]` | Shows the heart, alarms, link, battery, disk and faults |
| `study start`, `study finish` | Begins a study, without [enrolling](technician.md) contacts; or ends it, and all monitoring |
| `study pause --minutes N`, `study resume` | Records nothing for up to a day |
| `symptom TEXT --kind KIND` | Writes in the diary |

<!-- Written by scripts/figures/describe_config.py from the settings classes. Change those. -->
"""  # noqa: E501

# For the keys that have no default to show.
SAMPLES = {
    "unit.time_zone": "Europe/Madrid",
    "unit.technician_phone": "+34 900 000 000",
    "frontend.reference_v": 3.3,
    "frontend.port": "/dev/ttyUSB0",
    "frontend.rate_hz": 500,
    "battery.channel": 1,
    "mqtt.broker": "mqtts://broker.example.org:8883",
    "mqtt.username": "unit-latido",
    "mqtt.password_file": "/etc/latido/password",
    "mqtt.ca_file": "/etc/latido/ca.crt",
    "mqtt.cert_file": "/etc/latido/unit.crt",
    "mqtt.key_file": "/etc/latido/unit.key",
}
RULE_SAMPLE = """
# To change one alarm rule (docs/alarms.md has them all):
#[alarms.rules.bradycardia]
#limit = 35
"""


@dataclass(frozen=True)
class Key:
    """One key of a table."""

    name: str
    default: object
    allowed: str
    description: str


def tables() -> Iterator[tuple[str, list[Key]]]:
    """Each table of the configuration, with its keys."""
    defaults = msgspec.to_builtins(Config())
    config: Any = inspect.type_info(Config)
    for table in config.fields:
        keys = [
            Key(
                key.name,
                defaults[table.name][key.name],
                _allowed(key.type),
                key.type.extra_json_schema["description"],
            )
            for key in table.type.fields
            if key.name != "rules"
        ]
        yield table.name, keys


def example() -> str:
    """The commented example."""
    text = EXAMPLE_HEAD
    for table, keys in tables():
        text += f"\n[{table}]\n"
        for key in keys:
            unset = key.default is None
            value = _toml(key.name, SAMPLES[f"{table}.{key.name}"] if unset else key.default)
            text += f"# {key.description}\n#{key.name} = {value}{'  # not set' if unset else ''}\n"
        text += RULE_SAMPLE if table == "alarms" else ""
    return text


def page() -> str:
    """The reference page."""
    text = PAGE_HEAD
    for table, keys in tables():
        text += f"\n## `[{table}]`\n\n| Key | Default | Allowed | Meaning |\n{'| --- ' * 4}|\n"
        for key in keys:
            default = "not set" if key.default is None else f"`{_toml(key.name, key.default)}`"
            text += f"| `{key.name}` | {default} | {key.allowed} | {key.description} |\n"
    return text


def _allowed(node: Any) -> str:
    if isinstance(node, inspect.Metadata):
        return _allowed(node.type)
    if isinstance(node, inspect.UnionType):
        return _allowed(node.types[0])
    if isinstance(node, inspect.EnumType):
        return ", ".join(f"`{member.value}`" for member in node.cls)
    low, high = getattr(node, "ge", None), getattr(node, "le", None)
    if low is None:
        return ""
    return f"{low:,} or more" if high is None else f"{low:,} to {high:,}"


def _toml(name: str, value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return f"0x{value:02X}" if name.endswith("address") else json.dumps(value)


if __name__ == "__main__":
    (ROOT / "latido.example.toml").write_text(example())
    (ROOT / "docs/configuration.md").write_text(page())
