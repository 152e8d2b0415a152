"""What `latido contacts` does. Each change is on disk, and holds for the relay's next message."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from latido.care.address.directory import Directory
from latido.care.address.links import Links, read_secret
from latido.care.address.register import changing_register, read_register
from latido.care.send.services import check_urls
from latido.care.settings import NO_STUDY, RelayConfig, StudyContacts, StudyKey, check_names
from latido.domain.errors import RefusedError
from latido.uplink.topics import check_unit_id

MAX_STUDY_BYTES = 100_000
ON_THE_BENCH = timedelta(hours=1)


def become_owner(folder: Path) -> None:
    """As root, act as the relay's user, who could not read files that root had made."""
    if os.geteuid() == 0 and folder.exists() and (owner := folder.stat()).st_uid != 0:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


def parse_study(text: bytes) -> StudyContacts:
    """A `[[study]]` table written as JSON."""
    if len(text) > MAX_STUDY_BYTES:
        raise RefusedError(f"a study may take {MAX_STUDY_BYTES} bytes; give fewer contacts")
    try:
        study = msgspec.json.decode(text, type=StudyContacts)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise RefusedError(
            f"the study cannot be read ({error}); give a [[study]] table as one JSON object"
        ) from None
    check_unit_id(study.unit)
    check_urls(study.contact)
    return study


class ContactBook:
    """The contacts of one relay, whether it is running or not."""

    def __init__(self, config: RelayConfig, folder: Path) -> None:
        self.config, self.folder = config, folder

    def directory(self) -> Directory:
        """The contacts as they now stand."""
        return Directory(self.config, read_register(self.folder))

    def put(self, study: StudyContacts) -> None:
        """Add or replace a study. Whoever is no longer in it loses their link for good."""
        try:
            check_names((*self.config.staff, *study.contact))
        except ValueError as error:
            raise RefusedError(str(error)) from None
        with changing_register(self.folder) as register:
            before = Directory(self.config, register).study(study.key).contact
            for name in {c.name for c in before} - {c.name for c in study.contact}:
                register.replace_link(study.key, name)
            register.put(study)

    def withdraw(self, unit: str, keep: str | None) -> list[str]:
        """Forget the contacts of a unit's studies, and give those studies' ids."""
        with changing_register(self.folder) as register:
            studies = Directory(self.config, register).studies
            keys = [key for key in studies if key[0] == unit and key[1] != keep]
            for key in keys:
                register.withdraw(key)
        return [study for _, study in keys]

    def expect(self, unit: str) -> datetime:
        """Let a unit go without contacts for a while, and give the time at which that ends."""
        now = datetime.now(UTC)
        with changing_register(self.folder) as register:
            register.expected = {name: t for name, t in register.expected.items() if t > now}
            register.expected[unit] = now + ON_THE_BENCH
        return now + ON_THE_BENCH

    def links(self, key: StudyKey, replace: str | None = None) -> dict[str, str | None]:
        """The links of a study's contacts by name; with `NO_STUDY`, the staff's to the board."""
        directory = self.directory()
        if key != NO_STUDY and key not in directory.studies:
            raise RefusedError(f"unit {key[0]} has no study {key[1]}; see latido contacts show")
        contacts = self.config.staff if key == NO_STUDY else directory.study(key).contact
        if replace is not None:
            if replace not in (names := [contact.name for contact in contacts]):
                raise RefusedError(f"nobody there is called {replace!r}; choose from {names}")
            with changing_register(self.folder) as register:
                register.replace_link(key, replace)
            directory = self.directory()
        base_url = self.config.web.base_url
        links = Links(read_secret(self.folder), base_url, directory) if base_url else None
        return {c.name: links.url(key, c) if links else None for c in contacts}
