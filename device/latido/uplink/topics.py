"""Every MQTT topic, for the unit and for those who follow it."""

import re
from enum import StrEnum

from latido.domain.errors import RefusedError

ONLINE = b"online"
OFFLINE = b"offline"
EVERY_UNIT = "+"
HEARTBEAT = "latido-relay/heartbeat"
"""Shared by all relays. Units of the first release listen only here."""
HOME_ASSISTANT_STATUS = "homeassistant/status"

_UNIT = r"[^/+#\s\x00-\x1f]{1,64}"
_TOPIC = re.compile(rf"latido/({_UNIT})/([a-z]+)(?:/([^/]+))?")


class Topic(StrEnum):
    """The topics under `latido/<unit>/`."""

    STATUS = "status"
    STATE = "state"
    ALARM = "alarm"
    STRIP = "strip"
    SUMMARY = "summary"
    SYMPTOM = "symptom"
    COMMAND = "command"
    REPLY = "reply"
    ESCALATION = "escalation"
    RECEIPT = "receipt"
    PROBE = "probe"

    def of(self, unit: str, *levels: str) -> str:
        """This topic for one unit, or as a filter for `EVERY_UNIT`."""
        return "/".join(("latido", unit, self, *levels))


def heartbeat_topic(relay: str) -> str:
    """Where the broker retains one relay's last beat."""
    return f"{HEARTBEAT}/{relay}"


def discovery_topic(unit: str) -> str:
    """Where Home Assistant looks for a unit's description."""
    return f"homeassistant/device/{unit}/config"


def is_unit_id(text: str) -> bool:
    """Whether it can stand as one level of a topic."""
    return re.fullmatch(_UNIT, text) is not None


def check_unit_id(text: str) -> None:
    """Refuse what no unit could have as its id."""
    if not is_unit_id(text):
        raise RefusedError(f"{text!r} is no unit's id; give one as latido watch shows it")


def parse_topic(topic: str) -> tuple[str, Topic, str | None] | None:
    """The unit, the topic and the level below it; None for a topic that is not a unit's."""
    match = _TOPIC.fullmatch(topic)
    if match is None or match[2] not in list(Topic):
        return None
    return match[1], Topic(match[2]), match[3]
