"""Adds one press's past to the store, leaving out what the store has already."""

import itertools
import json
import math
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ingest.config.retention import Retention
from ingest.files.stop_logs import APART_S
from ingest.onboarding.history.sameness import SAME_LOGGED_S, are_one, worth
from ingest.store import writing
from ingest.store.database import transaction
from ingest.store.rows import STOP, stop_of
from twin.description import Press
from twin.records import Gap, LatchFault, Results, Stop, StopCurve, Stroke

ROWS_A_COMMIT = 300
# A running service waits for the write lock by polling, and would never get it from back-to-back commits.
PAUSE_S = 0.03

_T = TypeVar("_T")


class Tally(Struct, kw_only=True):
    """What one file brought."""

    file: str
    kind: str
    from_s: float | None = None
    to_s: float | None = None
    stops: int = 0
    exceeded_stops: int = 0
    strokes: int = 0
    known_stops: int = 0
    """Those that the store had already."""
    latch_faults: int = 0
    measurements: int = 0
    known_measurements: int = 0
    notes: list[str] = []


def in_commits(items: Iterable[_T]) -> Iterator[list[_T]]:
    """Short runs of the items, each to be written in one transaction, with pauses for other writers between them."""
    items = iter(items)
    while run := list(itertools.islice(items, ROWS_A_COMMIT)):
        yield run
        if len(run) == ROWS_A_COMMIT:
            time.sleep(PAUSE_S)


class Archive:
    def __init__(
        self,
        db: sqlite3.Connection,
        row: int,
        press: Press,
        retention: Retention,
        since_s: float,
        files: Sequence[str] = (),
    ) -> None:
        """Nothing that is added lies before `since_s`."""
        self._db, self._row, self._since_s, self._files = db, row, since_s, list(files)
        self.number: int | None = None
        """The import's, once it has stored something."""
        self.replaced_s: list[float] = []
        """The times of the stops that gave way to better ones."""
        self._write = partial(writing.write_results, db, row, retention=retention)
        self._same_stroke_s = 0.0 if press.reports_only else math.tau / press.synchronous_crank_rad_s / 4
        self._strokes_s, self._gaps_s, self._faults_s = (
            self._times_s(table, since_s) for table in ("strokes", "gaps", "latch_faults")
        )
        self._taken: set[int] = set()
        """The rows that stand for a stop of this file. Two tests on one date may have the same figures."""

    def begin_file(self) -> None:
        self._taken = set()

    def add_results(self, results: Results, passes: list[int], tally: Tally) -> None:
        """`passes` tells for each stroke how far it moved the count."""
        curves = {curve.at_s: curve for curve in results.curves}
        steps = [
            *(partial(self._add_stroke, *each, tally) for each in zip(results.strokes, passes, strict=True)),
            *(partial(self._add_stop, stop, curves.get(stop.at_s), False, tally) for stop in results.stops),
            *(partial(self._add_gap, gap) for gap in results.gaps),
            *(partial(self._add_fault, fault, tally) for fault in results.faults),
        ]
        self._commit(steps)

    def add_logged(self, stops: Iterable[tuple[Stop, bool]], tally: Tally) -> None:
        """Each stop comes with whether its stroke count is the log's own."""
        self._commit(partial(self._add_stop, stop, None, counted, tally) for stop, counted in stops)

    def mark(self, table: str, row_id: int | None = None) -> None:
        """Inside a transaction: this row of the table, or else its newest, is of this import."""
        query = f"UPDATE {table} SET import = ? WHERE id = coalesce(?, (SELECT max(id) FROM {table}))"
        self._db.execute(query, (self._numbered(), row_id))

    def put_back(self, stop: Stop, counted: bool, number: int | None) -> None:
        """Inside a transaction: a stop of that import, which one that is now removed had replaced."""
        self._db.execute("UPDATE stops SET import = ? WHERE id = ?", (number, self._write_stop(stop, None, counted)))

    def _numbered(self) -> int | None:
        if self.number is None:
            values = (self._row, time.time(), json.dumps(self._files), self._since_s)
            self.number = self._db.execute("INSERT INTO imports VALUES (NULL, ?, ?, ?, ?, NULL)", values).lastrowid
        return self.number

    def _commit(self, steps: Iterable[partial[None]]) -> None:
        for run in in_commits(steps):
            with transaction(self._db):
                before = writing.latest_stops(self._db, self._row)
                for step in run:
                    step()
                writing.restore_latest(self._db, self._row, before)

    def _times_s(self, table: str, since_s: float) -> np.ndarray:
        rows = self._db.execute(f"SELECT at_s FROM {table} WHERE press = ? AND at_s >= ?", (self._row, since_s - 1))
        return np.sort(np.fromiter((at_s for (at_s,) in rows), float))

    def _add_stroke(self, stroke: Stroke, passes: int, tally: Tally) -> None:
        near = (stroke.at_s - self._same_stroke_s, stroke.at_s + self._same_stroke_s)
        query = "SELECT 1 FROM imported_strokes WHERE press = ? AND at_s BETWEEN ? AND ?"
        if np.ptp(self._strokes_s.searchsorted(near)) or self._db.execute(query, (self._row, *near)).fetchone():
            return
        self._write(Results(strokes=[stroke]), stroke.at_s)
        self._db.execute(
            "INSERT INTO imported_strokes VALUES (?, ?, ?, (SELECT max(id) FROM strokes), ?, ?)",
            (self._row, stroke.at_s, passes, self._numbered(), stroke.engagement_deg),
        )
        tally.strokes += passes

    def _add_gap(self, gap: Gap) -> None:
        if not np.ptp(self._gaps_s.searchsorted((gap.from_s - 1e-4, gap.from_s + 1e-4))):
            self._write(Results(gaps=[gap]), gap.from_s)
            self.mark("gaps")

    def _add_fault(self, fault: LatchFault, tally: Tally) -> None:
        if not np.ptp(
            self._faults_s.searchsorted((fault.at_s - self._same_stroke_s, fault.at_s + self._same_stroke_s))
        ):
            self._write(Results(faults=[fault]), fault.at_s)
            self.mark("latch_faults")
            tally.latch_faults += 1

    def _add_stop(self, stop: Stop, curve: StopCurve | None, counted: bool, tally: Tally) -> None:
        db, replaced = self._db, None
        if found := self._same_stop(stop):
            stop_id, stored, imported = found
            if not (imported and worth(stop) > worth(stored)):
                self._taken.add(stop_id)
                tally.known_stops += 1
                return
            query = "SELECT import, id NOT IN (SELECT stop FROM recounted_stops) FROM stops WHERE id = ?"
            number, has_count = db.execute(query, (stop_id,)).fetchone()
            if has_count:
                stop, counted = replace(stop, strokes=stored.strokes), True
            writing.remove_stop(db, self._row, stop_id, stored)
            replaced = (number, has_count, msgspec.json.encode(stored).decode())
            self.replaced_s.append(stored.at_s)
        stop_id = self._write_stop(stop, curve, counted)
        self.mark("stops", stop_id)
        if replaced:
            db.execute("INSERT INTO replaced_stops VALUES (?, ?, ?, ?)", (stop_id, *replaced))
        self._taken.add(stop_id)
        tally.stops += 1
        tally.exceeded_stops += bool(stop.exceeded)

    def _write_stop(self, stop: Stop, curve: StopCurve | None, counted: bool) -> int:
        # The store takes a second stop at one time for a repeat, but a sheet's tests may share a date.
        while not (written := self._write(Results(stops=[stop], curves=[curve] if curve else []), stop.at_s)):
            stop = replace(stop, at_s=stop.at_s + APART_S)
        (stop_id,) = written
        if not counted:
            self._db.execute("INSERT INTO recounted_stops VALUES (?)", (stop_id,))
        return stop_id

    def _same_stop(self, stop: Stop) -> tuple[int, Stop, bool] | None:
        rows = self._db.execute(
            f"SELECT id, received_s = at_s, {STOP} FROM stops INDEXED BY stops_by_time WHERE press = :press "
            "AND at_s BETWEEN :at - :span AND :at + :span ORDER BY abs(at_s - :at), id LIMIT 200",
            {"press": self._row, "at": stop.at_s, "span": SAME_LOGGED_S},
        ).fetchall()
        for stop_id, imported, *columns in rows:
            if stop_id not in self._taken and are_one(stop, stored := stop_of(columns)):
                return stop_id, stored, bool(imported)
        return None
