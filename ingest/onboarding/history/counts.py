"""Numbers imported strokes and stops in order of time, in whatever order their files came."""

import heapq
import sqlite3
from collections.abc import Iterator

from ingest.onboarding.history.archive import in_commits
from ingest.store.checkpoints import Checkpoint, write_checkpoint
from ingest.store.database import transaction
from ingest.store.rows import STROKE_NUMBER
from twin import snapshot
from twin.units import DAY_S

PAGE_S = DAY_S

_RENUMBER_STROKE = (
    f"UPDATE strokes SET number = :count WHERE id = :id AND press = :press AND at_s = :at AND {STROKE_NUMBER} != :count"
)
_RENUMBER_STOP = "UPDATE stops SET strokes = :count WHERE id = :id"


def recount(db: sqlite3.Connection, row: int, since_s: float) -> None:
    """Counts go on from the latest stop that has one of its own: a live stop, or a log's row with a stroke count."""
    start = db.execute(
        "SELECT at_s, strokes FROM stops INDEXED BY stops_by_time WHERE press = ? AND at_s < ? "
        "ORDER BY at_s DESC, id DESC LIMIT 1",
        (row, since_s),
    ).fetchone()
    after_s, count = start or (-1e18, 0)

    def changes() -> Iterator[tuple[str, dict[str, float]]]:
        nonlocal count
        for at_s, is_stop, row_id, number, follows in _events(db, row, after_s):
            if not is_stop:
                count += number
                yield _RENUMBER_STROKE, {"id": row_id, "press": row, "at": at_s, "count": count}
            elif not follows:
                count = number
            elif number != count:
                yield _RENUMBER_STOP, {"id": row_id, "count": count}

    for run in in_commits(changes()):
        with transaction(db):
            for statement, values in run:
                db.execute(statement, values)
    _hand_over(db, row, count)


def _events(db: sqlite3.Connection, row: int, after_s: float) -> Iterator[tuple[float, bool, int, int, bool]]:
    """Strokes and stops, a day at a time: a read that stayed open would keep this connection from writing."""
    stops = "FROM stops INDEXED BY stops_by_time WHERE press = :press AND at_s > :after"
    strokes = "FROM imported_strokes WHERE press = :press AND at_s > :after"
    while True:
        page = {"press": row, "after": after_s}
        firsts = [db.execute(f"SELECT min(at_s) {table}", page).fetchone()[0] for table in (stops, strokes)]
        if firsts == [None, None]:
            return
        after_s = page["until"] = min(first for first in firsts if first is not None) + PAGE_S
        in_page = "AND at_s <= :until ORDER BY 1, 3"
        follows = "id IN (SELECT stop FROM recounted_stops)"
        yield from heapq.merge(
            db.execute(f"SELECT at_s, 0, stroke, passes, 1 {strokes} {in_page}", page).fetchall(),
            db.execute(f"SELECT at_s, 1, id, strokes, {follows} {stops} {in_page}", page).fetchall(),
        )


def _hand_over(db: sqlite3.Connection, row: int, count: int) -> None:
    """Where the service has not yet heard from the press, it is to count on from the history."""
    with transaction(db):
        query = "UPDATE summaries SET strokes = ? WHERE press = ? AND last_received_s IS NULL"
        if db.execute(query, (count, row)).rowcount:
            # A snapshot of no known layout gives the twin only its count.
            twin = snapshot.pack({"layout": 0, "strokes": count})
            if not db.execute("UPDATE checkpoints SET twin = ? WHERE press = ?", (twin, row)).rowcount:
                write_checkpoint(db, row, Checkpoint(b"", twin))
