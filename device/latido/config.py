"""The unit's one TOML file: its own `[unit]` table, and each package's settings."""

import difflib
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import Meta, field, inspect

from latido.alarms.settings import AlarmSettings
from latido.analysis.settings import AnalysisSettings
from latido.domain.errors import RefusedError
from latido.domain.patient import Language
from latido.domain.settings import Section
from latido.frontend.settings import BatterySettings, FrontendKind, FrontendSettings, MotionSettings
from latido.panel.settings import PanelSettings
from latido.store.settings import StoreSettings
from latido.uplink.settings import MqttSettings

MAX_BYTES = 1_000_000
UNIT_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z"

_S = TypeVar("_S", bound=msgspec.Struct)
_UNKNOWN_KEY = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)


class UnitSettings(Section, frozen=True):
    """Who the unit is, where it keeps its data and how it tells the time."""

    id: Annotated[
        str,
        Meta(
            pattern=UNIT_ID_PATTERN,
            description="The unit's name in MQTT topics: up to 64 letters, digits, - and _.",
        ),
    ] = "latido"
    data_dir: Annotated[
        str, Meta(min_length=1, description="The folder for studies and the outbox.")
    ] = "~/.local/share/latido"
    time_zone: Annotated[
        str | None,
        Meta(description="The IANA zone for clock hours and night; the system's if not given."),
    ] = None
    language: Annotated[
        Language, Meta(description="The language of the screen, unless the study sets its own.")
    ] = Language.ENGLISH
    trust_clock: Annotated[
        bool,
        Meta(description="Trust the clock without a network sync, as when a DS3231 is fitted."),
    ] = False
    technician_phone: Annotated[
        Annotated[str, Meta(pattern=r"^[0-9+(][0-9 ().-]{2,19}\Z")] | None,
        Meta(description="The number that the screen tells the wearer to call; 20 characters."),
    ] = None

    def __post_init__(self) -> None:
        if self.time_zone is not None and self.time_zone not in available_timezones():
            raise ValueError(f"time_zone {self.time_zone!r} is unknown; use one like Europe/Madrid")

    @property
    def data_path(self) -> Path:
        """The data directory, with `~` expanded."""
        return Path(self.data_dir).expanduser()

    @property
    def zone(self) -> ZoneInfo:
        """The configured time zone, else the system's, else UTC."""
        system = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
        for name in filter(None, (self.time_zone, os.environ.get("TZ"), system)):
            try:
                return ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                continue
        return ZoneInfo("UTC")


class Config(Section, frozen=True):
    """Everything that can be configured. Every key has a default."""

    unit: UnitSettings = field(default_factory=UnitSettings)
    frontend: FrontendSettings = field(default_factory=FrontendSettings)
    battery: BatterySettings = field(default_factory=BatterySettings)
    motion: MotionSettings = field(default_factory=MotionSettings)
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    panel: PanelSettings = field(default_factory=PanelSettings)
    store: StoreSettings = field(default_factory=StoreSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)

    def __post_init__(self) -> None:
        if self.frontend.kind is not FrontendKind.SPI:
            return
        for key, pin in self.panel.pins().items():
            if pin in self.frontend.lead_off_pins:
                raise ValueError(f"panel.{key} and frontend.lead_off_pins share GPIO {pin}")
        if self.battery.channel == self.frontend.channel:
            raise ValueError("battery.channel is the ECG's own channel; wire it to a spare one")


def load_config(path: Path | None = None) -> Config:
    """The configuration in a file, or the defaults."""
    return read_toml(path, Config)


def read_toml(path: Path | None, kind: type[_S]) -> _S:
    """A TOML file as settings, or else the defaults. A bad key or value is refused by name."""
    if path is None:
        return kind()
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RefusedError(
            f"cannot read the configuration {path} ({error.strerror}); check the path and its owner"
        ) from error
    if len(raw) > MAX_BYTES:
        raise RefusedError(f"{path} is over 1 MB, so it is no configuration; give the TOML file")
    try:
        return msgspec.convert(tomllib.loads(raw.decode("utf-8-sig")), kind)
    except UnicodeDecodeError:
        raise RefusedError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise RefusedError(f"{path} is not valid TOML: {error}; correct that line") from None
    except msgspec.ValidationError as error:
        raise RefusedError(f"{path}: {_explain(str(error), kind)}") from None


def override(config: Config, section: str, **values: object) -> Config:
    """The configuration with the given command-line values, checked like the file's."""
    tables = msgspec.to_builtins(config)
    tables[section] |= {key: value for key, value in values.items() if value is not None}
    try:
        return msgspec.convert(tables, Config)
    except msgspec.ValidationError as error:
        raise RefusedError(_explain(str(error), Config)) from None


def _explain(message: str, kind: type[msgspec.Struct]) -> str:
    """Turn msgspec's `problem - at $.path` into the key, the problem and what would do."""
    problem, _, where = message.partition(" - at `$.")
    key = where.removesuffix("`").replace("[...]", ".NAME")
    node, description = _find(inspect.type_info(kind), re.findall(r"[^.\[\]]+", key))
    if unknown := _UNKNOWN_KEY.fullmatch(problem):
        names = [field.encode_name for field in getattr(node, "fields", ())]
        near = difflib.get_close_matches(unknown[1], names, n=1)
        fix = f"did you mean {near[0]}?" if near else f"the keys there are {', '.join(names)}"
        return f"unknown key {key}{'.' if key else ''}{unknown[1]}; {fix}"
    if isinstance(node, inspect.EnumType):
        description = f"Use one of {', '.join(str(member.value) for member in node.cls)}."
    problem = re.sub(r"matching regex .*|`| \| null", "", problem).strip()
    return f"bad value{f' for {key}' if key else ''}: {problem}. {description}".strip()


def _find(node: Any, path: list[str]) -> tuple[Any, str]:
    """The type at the end of a path of keys and indices, and the last description on the way."""
    description = ""
    if isinstance(node, inspect.Metadata):
        description, node = (node.extra_json_schema or {}).get("description", ""), node.type
    inner: Any
    if isinstance(node, inspect.UnionType):
        inner = node.types[0]
    elif not path:
        return node, "" if isinstance(node, inspect.StructType) else description
    elif isinstance(node, inspect.StructType):
        inner = next(field.type for field in node.fields if field.encode_name == path[0])
        path, description = path[1:], ""
    else:
        inner = getattr(node, "item_type", None) or getattr(node, "value_type", None)
        path = path[1:]
    found, inner_description = _find(inner, path)
    return found, inner_description or description
