"""What a restarted service needs to go on from the very next sample. The blobs are the service's own."""

import sqlite3
from dataclasses import dataclass, field


@dataclass(slots=True)
class Checkpoint:
    position: bytes
    twin: bytes
    held: dict[int, bytes] = field(default_factory=dict)
    """Parts that seldom change, by their places. When writing, only those that have."""
    no_longer_held: list[int] = field(default_factory=list)
    fingerprints: dict[int, int] = field(default_factory=dict)
    """New digests by slot. They are not read back as a whole."""


def write_checkpoint(db: sqlite3.Connection, press: int, checkpoint: Checkpoint) -> None:
    db.execute(
        "INSERT INTO checkpoints VALUES (?, ?, ?) "
        "ON CONFLICT (press) DO UPDATE SET position = excluded.position, twin = excluded.twin",
        (press, checkpoint.position, checkpoint.twin),
    )
    for statement, rows in (
        ("DELETE FROM held_blocks WHERE press = ? AND serial = ?", [(serial,) for serial in checkpoint.no_longer_held]),
        ("INSERT OR REPLACE INTO held_blocks VALUES (?, ?, ?)", checkpoint.held.items()),
        ("INSERT OR REPLACE INTO fingerprints VALUES (?, ?, ?)", checkpoint.fingerprints.items()),
    ):
        if rows:
            db.executemany(statement, [(press, *row) for row in rows])


def read_checkpoint(db: sqlite3.Connection, press: int) -> Checkpoint | None:
    row = db.execute("SELECT position, twin FROM checkpoints WHERE press = ?", (press,)).fetchone()
    if row is None:
        return None
    return Checkpoint(
        row[0], row[1], dict(db.execute("SELECT serial, block FROM held_blocks WHERE press = ?", (press,)))
    )


def read_fingerprint(db: sqlite3.Connection, press: int, slot: int) -> int | None:
    row = db.execute("SELECT digest FROM fingerprints WHERE press = ? AND slot = ?", (press, slot)).fetchone()
    return None if row is None else int(row[0])
