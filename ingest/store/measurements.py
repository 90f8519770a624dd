"""Fitters' measurements in the store, each with what the twin had predicted. Writes belong inside a transaction."""

import sqlite3

import msgspec

from ingest.store.health import as_json
from ingest.store.maintenance import ask_for_rewind, check_time, signed, withdraw
from ingest.store.reading import find_press
from twin.description import Press
from twin.health.measurements import check_measurement, values_of
from twin.health.records import GAUGED, Measurement, Prediction

_COLUMNS = ("at_s", *GAUGED, "person", "note", "recorded_s")
NOT_YET = "it is not yet worked in"


class StoredMeasurement(Measurement, frozen=True, kw_only=True):
    id: int
    press_id: str
    recorded_s: float
    predictions: list[Prediction]
    """One for each value. Until the twin has been told of the measurement, their reason is `NOT_YET`."""

    @property
    def worked_in(self) -> bool:
        return all(each.reason != NOT_YET for each in self.predictions)


def record_measurement(db: sqlite3.Connection, press: Press, measurement: Measurement, now_s: float) -> int:
    """Returns the measurement's number. The same values at the same time are one measurement, and keep the first."""
    row = find_press(db, press.id)[0]
    check_measurement(measurement, press)
    check_time("measurement", measurement.at_s, now_s)
    figures = (row, measurement.at_s, *(getattr(measurement, name) for name in GAUGED))
    person, note = signed(measurement.person, measurement.note)
    same = " AND ".join(f"{name} IS ?" for name in ("press", "at_s", *GAUGED))
    if found := db.execute(f"SELECT id FROM measurements WHERE {same} AND withdrawn_s IS NULL", figures).fetchone():
        return int(found[0])
    ask_for_rewind(db, row, measurement.at_s)
    insert = f"INSERT INTO measurements (press, {', '.join(_COLUMNS)}) VALUES (?{', ?' * len(_COLUMNS)})"
    return db.execute(insert, (*figures, person, note, now_s)).lastrowid or 0


def withdraw_measurement(db: sqlite3.Connection, number: int, person: str, now_s: float) -> str:
    """Returns the press's id."""
    return withdraw(db, "measurements", f"measurement M{number}", number, person, now_s)


def measurements(
    db: sqlite3.Connection, press_id: str | None = None, *, latest: int = -1, withdrawn: bool = False
) -> list[StoredMeasurement]:
    """Of one press or of all, in order of time. Those that were withdrawn are left out unless they are asked for."""
    of_press = "press = :press" if press_id is not None else "1"
    rows = db.execute(
        f"SELECT measurements.id, presses.id, {', '.join(_COLUMNS)}, predictions FROM measurements "
        f"JOIN presses USING (press) WHERE {of_press} AND (:withdrawn OR withdrawn_s IS NULL) "
        "ORDER BY at_s DESC, measurements.id DESC LIMIT :latest",
        {"press": None if press_id is None else find_press(db, press_id)[0], "withdrawn": withdrawn, "latest": latest},
    ).fetchall()
    found = []
    for number, name, *cells, text in reversed(rows):
        fields = dict(zip(_COLUMNS, cells, strict=True))
        waiting = _without_prediction(msgspec.convert(fields, Measurement), NOT_YET)
        predictions = waiting if text is None else msgspec.json.decode(text, type=list[Prediction])
        found.append(StoredMeasurement(id=number, press_id=name, predictions=predictions, **fields))
    return found


def write_predictions(db: sqlite3.Connection, measurement: StoredMeasurement, predictions: list[Prediction]) -> None:
    """Only the first are kept, so that hindsight never improves the twin's record."""
    made = {each.quantity: msgspec.structs.replace(each, at_s=measurement.at_s) for each in predictions}
    whole = [made.get(each.quantity, each) for each in _without_prediction(measurement, "the twin could not use it")]
    db.execute(
        "UPDATE measurements SET predictions = ? WHERE id = ? AND predictions IS NULL",
        (as_json(whole), measurement.id),
    )


def _without_prediction(measurement: Measurement, reason: str) -> list[Prediction]:
    return [
        Prediction(at_s=measurement.at_s, quantity=name, measured=value, reason=reason)
        for name, value in values_of(measurement).items()
    ]
