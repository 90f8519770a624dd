"""Brings a store to this version's schema.

The files schema/NNN_*.sql with one number, in order of name, lead from version NNN - 1 to NNN.
"""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

from twin.errors import InputError

SCHEMA_FOLDER = Path(__file__).with_name("schema")
APPLICATION_ID = int.from_bytes(b"PTwn")


def latest_version(folder: Path = SCHEMA_FOLDER) -> int:
    return max(_version_of(script) for script in folder.glob("*.sql"))


def stored_version(db: sqlite3.Connection, path: Path, folder: Path = SCHEMA_FOLDER) -> int:
    """The store's version, 0 if it is empty. Another program's file and a newer store are refused."""
    version, owner, tables = db.execute(
        "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if owner != APPLICATION_ID and (tables or version):
        raise InputError(f"{path} is another program's database. Give --data a different folder")
    if version > latest_version(folder):
        raise InputError(
            f"{path} has schema {version}, from a newer presstwin; this one knows schema {latest_version(folder)}. "
            "Upgrade presstwin, or restore an older backup. The store was not changed"
        )
    return int(version)


def migrate(db: sqlite3.Connection, path: Path, folder: Path = SCHEMA_FOLDER) -> None:
    """Apply what is missing. The caller holds a transaction, so that all steps happen or none."""
    version = stored_version(db, path, folder)
    for script in sorted(folder.glob("*.sql")):
        if _version_of(script) > version:
            for statement in _statements(script):
                db.execute(statement)
    if version == 1:
        from ingest.store.filing import file_earlier_alerts  # Here, since its libraries would slow every --help.

        file_earlier_alerts(db)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {latest_version(folder)}")


def _version_of(script: Path) -> int:
    return int(script.name.partition("_")[0])


def _statements(script: Path) -> Iterator[str]:
    # executescript would commit the caller's transaction.
    statement = ""
    for line in script.read_text(encoding="utf-8").splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
    yield statement
