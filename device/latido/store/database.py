"""Opening a private, versioned SQLite file that survives a power cut."""

import os
import sqlite3
import time
from contextlib import closing
from functools import cache
from pathlib import Path

from latido.domain.errors import RefusedError

# Each commit logs every page that it touches, whole, so small pages more than halve card wear.
_PAGE_BYTES = 512
CHECKPOINT_BYTES = 2_000_000


class NewerFormatError(RefusedError):
    """A later release wrote the file."""


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite does not report as such."""


def open_database(path: Path, schema: str, version: int) -> sqlite3.Connection:
    """Open a database for writing, creating it with `schema` if it is new."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        path.touch(mode=0o600)
    elif Path(f"{path}-wal").exists():
        # Closing a writable connection would fold a newer file's log into it.
        with closing(connect_read_only(path)) as db:
            stored_version(db, path, schema, version)
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        found = stored_version(db, path, schema, version)
        if found == 0:
            # Only a new file can take these. The second lets the disk cap give space back.
            db.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_BYTES // _pragma(db, 'page_size')}")
        if found == 0:
            db.executescript(f"BEGIN; {schema}; PRAGMA user_version = {version}; COMMIT")
        elif found != _pragma(db, "user_version"):
            db.execute(f"PRAGMA user_version = {found}")
    except BaseException:
        db.close()
        raise
    return db


def connect_read_only(path: Path) -> sqlite3.Connection:
    """Open a database without changing it, even on a read-only disk."""
    uri = f"{path.resolve().as_uri()}?mode=ro"
    db = sqlite3.connect(uri, uri=True, check_same_thread=False)
    try:
        _pragma(db, "user_version")
    except sqlite3.Error as error:
        db.close()
        if not isinstance(error, sqlite3.OperationalError) or Path(f"{path}-wal").exists():
            raise
        # A closed file has no log, and SQLite cannot make the empty one that it expects.
        db = sqlite3.connect(f"{uri}&immutable=1", uri=True, check_same_thread=False)
    # One garbled definition then costs its own table and no other.
    db.execute("PRAGMA writable_schema = ON")
    return db


def stored_version(db: sqlite3.Connection, path: Path, schema: str, newest: int) -> int:
    """The file's format version, or 0 if it is empty. A newer one than `newest` is refused.

    A number one bit away from `newest`, over no table but ours, is a flipped bit. So formats are
    numbered 1, 2, 4, 7, 8, of which no two are one bit apart.
    """
    found = _pragma(db, "user_version")
    if found != newest and ((found ^ newest) & 0xFFFFFFFF).bit_count() == 1:
        tables = _table_names(db)
        if tables and tables <= _layout(schema).keys():
            return newest
    if found > newest:
        raise NewerFormatError(
            f"{path} is in format {found}, and this Latido reads up to {newest}; update Latido"
        )
    if found < 0:
        raise DamageError(f"its format number, {found}, is garbled")
    return found


def check_layout(db: sqlite3.Connection, path: Path, schema: str) -> None:
    """Raise `DamageError` unless the file can take the rows of `schema`."""
    try:
        sound = all(_columns(db, name) == columns for name, columns in _layout(schema).items())
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_ERROR":
            raise
        sound = False
    if not sound:
        raise DamageError(f"the tables of {path.name} are garbled")


def is_damage(error: BaseException) -> bool:
    """Whether the file itself is broken, rather than the disk full, read-only or busy."""
    # SQLite quotes a garbled schema in its message, which Python then cannot decode.
    if isinstance(error, DamageError | UnicodeDecodeError):
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    broken = code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return broken or str(error) == "unsupported file format"


def set_aside(path: Path, mark: str = "") -> Path:
    """Rename a damaged database and its log, so that they can be recovered later."""
    return move_database(path, path.with_name(f"{path.name}.damaged-{time.time_ns()}{mark}"))


def move_database(path: Path, to: Path) -> Path:
    """Rename a database together with its log."""
    for suffix in ("", "-wal", "-shm"):
        part = path.with_name(path.name + suffix)
        if part.exists():
            part.rename(to.with_name(to.name + suffix))
    return to


def sync_folder(folder: Path) -> None:
    """Make the names in a folder outlast a power cut."""
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _pragma(db: sqlite3.Connection, name: str) -> int:
    value: int = db.execute(f"PRAGMA {name}").fetchone()[0]
    return value


def _table_names(db: sqlite3.Connection) -> set[str]:
    query = "SELECT CAST(name AS BLOB) FROM sqlite_master WHERE type = 'table'"
    return {name.decode(errors="replace") for (name,) in db.execute(query)}


def _columns(db: sqlite3.Connection, table: str) -> list[tuple[bytes, bytes, int]]:
    query = "SELECT CAST(name AS BLOB), CAST(type AS BLOB), pk FROM pragma_table_info(?)"
    return db.execute(query, (table,)).fetchall()


@cache
def _layout(schema: str) -> dict[str, list[tuple[bytes, bytes, int]]]:
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(schema)
        return {name: _columns(db, name) for name in _table_names(db)}
