"""Adds a sheet of fitters' readings to the store, leaving out what the store has already."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from ingest.files.readings import Readings
from ingest.onboarding.history.archive import Tally
from ingest.onboarding.history.recordings import DatedRecording, check_not_future
from ingest.store.maintenance import LONGEST_NAME, LONGEST_NOTE
from ingest.store.measurements import measurements, record_measurement
from twin.description import Press
from twin.errors import InputError
from twin.health.measurements import values_of
from twin.health.records import Measurement

UNSIGNED = "import"
"""The person of a row that names none, and the one who withdraws the readings of an import that is undone."""


def in_unix_time(sheet: Readings, recordings: Sequence[DatedRecording]) -> tuple[list[Measurement], Tally]:
    """A sheet without dates counts on the clock of the one recording that it comes with."""
    if not sheet.dated and (len(recordings) != 1 or not recordings[0].shift_s):
        raise InputError(f"{sheet.path}: its times have no date. Write them as 2026-02-01 14:30")
    dated = sheet.moved(0.0 if sheet.dated else recordings[0].shift_s)
    if dated[0].at_s < 0:
        raise InputError(f"{sheet.path}: it has a time before 1970. Check its dates")
    check_not_future(dated[-1].at_s, sheet.path)
    notes = [str(problem) for problem in sheet.problems]
    return dated, Tally(file=str(sheet.path), kind="readings", from_s=dated[0].at_s, to_s=dated[-1].at_s, notes=notes)


def add_readings(db: sqlite3.Connection, press: Press, readings: Sequence[Measurement], tally: Tally) -> list[int]:
    """Inside a transaction. Returns the new rows. A value that a person has withdrawn does not come back."""
    undone = {row for (row,) in db.execute("SELECT id FROM measurements WHERE withdrawn_by = ?", (UNSIGNED,))}
    added = []
    known: dict[int, set[tuple[str, float]]] = defaultdict(set)
    for stored in measurements(db, press.id, withdrawn=True):
        known[round(stored.at_s)] |= set() if stored.id in undone else _rounded(stored)
    standing = {(round(each.at_s), name) for each in measurements(db, press.id) for name in values_of(each)}
    beside_others = 0
    for reading in readings:
        second = round(reading.at_s)
        repeated = {name: None for name, _ in _rounded(reading) & known[second]}
        person, note = reading.person[:LONGEST_NAME] or UNSIGNED, reading.note[:LONGEST_NOTE]
        if values := values_of(fresh := replace(reading, **repeated, person=person, note=note)):
            added.append(record_measurement(db, press, fresh, time.time()))
            known[second] |= _rounded(fresh)
            beside_others += any((second, name) in standing for name in values)
            tally.measurements += 1
        else:
            tally.known_measurements += 1
    if beside_others:
        tally.notes.append(
            f"{beside_others} x the store has another value for the same time. If the sheet corrects it, take the old "
            "one back with `presstwin maintenance withdraw`"
        )
    return added


def _rounded(measurement: Measurement) -> set[tuple[str, float]]:
    """Finer than any gauge, and coarser than the rounding of a change of unit."""
    return {(name, round(value, 5)) for name, value in values_of(measurement).items()}
