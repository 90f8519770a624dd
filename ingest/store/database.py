"""Opens the store in a data folder, and backs it up."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

from ingest.store.migrations import latest_version, migrate, stored_version
from twin.errors import InputError

STORE_NAME = "presstwin.sqlite"
BUSY_TIMEOUT_S = 5.0
PAGE_BYTES = 2048
"""Of a new store."""
LOG_BYTES = 2**26
"""A page is copied from the log to the store once in this much, however often it has changed."""


@contextmanager
def open_store(folder: Path, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection to the store, at this version's schema. Writes belong inside `transaction`.

    A database error that the caller leaves unhandled becomes InputError.
    """
    path = folder / STORE_NAME
    if create:
        folder.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise InputError(f"{folder} holds no store. Give --data the folder that `presstwin run` writes to")
    try:
        with closing(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, isolation_level=None)) as db:
            version = stored_version(db, path)
            # A commit is followed by an acknowledgement, so it must outlast a power cut.
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA foreign_keys = ON")
            if create:
                # A commit writes every page that it touches, most of them for one row.
                db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
                db.execute("PRAGMA journal_mode = WAL")
                (page_bytes,) = db.execute("PRAGMA page_size").fetchone()
                db.execute(f"PRAGMA journal_size_limit = {2 * LOG_BYTES}")
                db.execute(f"PRAGMA wal_autocheckpoint = {LOG_BYTES // page_bytes}")
                db.execute("PRAGMA cache_size = -16000")
            if version < latest_version():
                with transaction(db):
                    migrate(db, path)
            yield db
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {explain(error)}") from None


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def in_transaction(db: sqlite3.Connection) -> AbstractContextManager[None]:
    """The caller's, or else a new one."""
    return nullcontext() if db.in_transaction else transaction(db)


def explain(error: sqlite3.Error) -> str:
    """SQLite's complaint with its mend."""
    mends = {
        sqlite3.SQLITE_BUSY: "Close the other program that is writing to the store",
        sqlite3.SQLITE_FULL: "Free some space on the disk",
        sqlite3.SQLITE_CORRUPT: "Restore the store from a backup",
        sqlite3.SQLITE_NOTADB: "Restore the store from a backup, or give --data a different folder",
    }
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return f"{error}. {mends.get(code, 'Check the free space, and the permissions of the folder and its files')}"


def read_meta(db: sqlite3.Connection, name: str) -> str | None:
    row = db.execute("SELECT value FROM meta WHERE name = ?", (name,)).fetchone()
    return None if row is None else str(row[0])


def write_meta(db: sqlite3.Connection, name: str, value: str) -> None:
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (name, value))


def back_up(folder: Path, target: Path) -> Path:
    """Copy the store as of one moment into the folder `target`, while the service goes on writing."""
    path = target / STORE_NAME
    with open_store(folder) as db:
        if path.exists():
            raise InputError(f"{path} exists, and a backup never overwrites. Name a new folder")
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="unfinished-", dir=target) as scratch:
            unfinished = Path(scratch, STORE_NAME)
            try:
                with closing(sqlite3.connect(unfinished)) as copy:
                    db.backup(copy)
                    copy.execute("PRAGMA journal_mode = DELETE")
                    (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
            except sqlite3.DatabaseError as error:
                raise InputError(f"the backup to {target} failed: {explain(error)}") from None
            if verdict != "ok":
                raise InputError(f"the store in {folder} is damaged: {verdict}. Restore it from an earlier backup")
            unfinished.rename(path)
    return path
