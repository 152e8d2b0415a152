"""Where the relay's settings and contacts come from, and noticing that they have changed."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from latido.care.address.directory import Directory, catch_all
from latido.care.address.register import FILE, ContactRegister, read_register
from latido.care.send.services import check_urls
from latido.care.settings import RelayConfig, Role, WebSettings
from latido.config import read_toml
from latido.domain.errors import RefusedError
from latido.uplink.settings import parse_broker

log = logging.getLogger(__name__)


def load_relay_config(
    path: Path | None, broker: str | None, urls: Sequence[str], listen: str | None = None
) -> RelayConfig:
    """The file, if there is one, with the command line laid over it."""
    config = read_toml(path, RelayConfig)
    staff = (*config.staff, catch_all(list(urls))) if urls else config.staff
    if not any(member.role is Role.TECHNICIAN for member in staff):
        raise RefusedError(
            "nobody would hear of a unit without contacts; give --notify APPRISE_URL, "
            'or a --config with a [[staff]] of role = "technician"'
        )
    try:
        web = WebSettings(listen or config.web.listen, config.web.public_url)
    except ValueError as error:
        raise RefusedError(str(error)) from None
    check_urls((*staff, *(contact for study in config.study for contact in study.contact)))
    return replace(config, mqtt=config.mqtt.with_broker(broker), staff=staff, web=web)


def data_folder(config: RelayConfig, given: Path | None) -> Path:
    """The relay's folder: from the command line, from the file, or named after the broker."""
    if given or config.relay.data_dir:
        return Path(given or config.relay.data_dir or "").expanduser()
    if config.mqtt.broker is None:
        raise RefusedError("the relay's folder is unknown; give its --config FILE or --data DIR")
    name = re.sub(r"[^\w.]", "-", str(parse_broker(config.mqtt.broker)))
    return Path(f"~/.local/share/latido-relay/{name}").expanduser()


class ContactSources:
    """Keeps a directory true to the TOML file and the register. A bad one changes nothing."""

    def __init__(
        self, load: Callable[[], RelayConfig], watched: Path | None, data_dir: Path | None
    ) -> None:
        self._load, self._watched = load, watched
        self._file_seen = self._file_loaded = _fingerprint(watched)
        self._register_loaded: tuple[int, ...] | None = None
        self.directory = Directory(load(), ContactRegister())
        self.folder = data_folder(self.directory.config, data_dir)

    def reload_register(self) -> bool:
        """Say whether it has changed. This is cheap enough to ask before every message."""
        before, self._register_loaded = self._register_loaded, _fingerprint(self.folder / FILE)
        if self._register_loaded == before:
            return False
        self.directory.load(self.directory.config, read_register(self.folder))
        return True

    def reload_file(self) -> bool:
        """The same, but only once the file is as at the last call, or half might be read."""
        before, self._file_seen = self._file_seen, _fingerprint(self._watched)
        if self._file_seen != before or self._file_seen == self._file_loaded:
            return False
        self._file_loaded = self._file_seen
        self.directory.load(self._load(), self.directory.register)
        log.info("read %s again", self._watched)
        return True


def _fingerprint(path: Path | None) -> tuple[int, ...] | None:
    with suppress(OSError):
        if path is not None:
            status = path.stat()
            return status.st_ino, status.st_ctime_ns, status.st_size
    return None
