"""Messages that were not used: all are counted, and the latest are kept with their cause."""

import sqlite3
from collections.abc import Sequence

import msgspec

from ingest.channels.problems import RefusalKind
from twin.records import Record

KEPT_FOR_EACH_PRESS = 100
EXCERPT_BYTES = 300


class Refusal(Record, frozen=True, kw_only=True):
    received_s: float
    kind: RefusalKind
    cause: str
    press_id: str | None = None
    topic: str | None = None
    excerpt: str | None = None
    """How the message began."""


def write_refusals(db: sqlite3.Connection, refusals: Sequence[Refusal]) -> None:
    """The bound is for each press, so that a flood from one does not push out another's."""
    for refusal in refusals:
        row = db.execute("SELECT press FROM presses WHERE id = ?", (refusal.press_id,)).fetchone()
        press = row[0] if row else None
        db.execute("INSERT INTO refusals VALUES (NULL, ?, ?)", (press, msgspec.json.encode(refusal).decode()))
        db.execute(
            "DELETE FROM refusals WHERE id IN "
            "(SELECT id FROM refusals WHERE press IS ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (press, KEPT_FOR_EACH_PRESS),
        )
        db.execute("UPDATE summaries SET refusals = refusals + 1 WHERE press = ?", (press,))
        db.execute(
            "INSERT INTO refusal_counts VALUES (?, 1) ON CONFLICT (kind) DO UPDATE SET messages = messages + 1",
            (refusal.kind,),
        )


def latest_refusals(db: sqlite3.Connection, count: int, press_id: str | None = None) -> list[Refusal]:
    """Newest first, of one press or of all topics."""
    rows = db.execute(
        "SELECT record FROM refusals LEFT JOIN presses USING (press) WHERE :id IS NULL OR presses.id = :id "
        "ORDER BY refusals.id DESC LIMIT :count",
        {"id": press_id, "count": count},
    )
    return [msgspec.json.decode(record, type=Refusal) for (record,) in rows]


def refusal_counts(db: sqlite3.Connection) -> dict[str, int]:
    return dict(db.execute("SELECT kind, messages FROM refusal_counts"))


def refusal(
    now_s: float,
    kind: RefusalKind,
    cause: str,
    press_id: str | None,
    topic: str | None = None,
    payload: bytes | None = None,
) -> Refusal:
    """Cut to a size that the store can keep."""
    return Refusal(
        received_s=now_s,
        kind=kind,
        cause=cause[:1000],
        press_id=press_id and press_id[:100],
        topic=topic and topic[:200],
        excerpt=None if payload is None else payload[:EXCERPT_BYTES].decode(errors="replace"),
    )
