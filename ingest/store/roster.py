"""Which presses a store holds, under which ids, and which are retired. Every write belongs inside a transaction."""

import sqlite3
from collections.abc import Collection

from pydantic import ValidationError

from ingest.store import alerting, filing
from ingest.store.alerts import open_alerts
from ingest.store.cases import open_cases
from ingest.store.maintenance import signed
from ingest.store.merging import merge_presses
from ingest.store.reading import description, find_press
from twin.description import Press
from twin.errors import InputError


def retired_presses(db: sqlite3.Connection) -> dict[str, float]:
    """By id, the Unix time of each retirement."""
    return dict(db.execute("SELECT id, retired_s FROM retired JOIN presses USING (press) ORDER BY id"))


def undescribed_presses(db: sqlite3.Connection, described: Collection[str]) -> list[str]:
    """Those that are neither retired nor among the described."""
    rows = db.execute("SELECT id FROM presses WHERE press NOT IN (SELECT press FROM retired) ORDER BY id")
    return [press_id for (press_id,) in rows if press_id not in described]


def retire_press(db: sqlite3.Connection, press_id: str, person: str, now_s: float) -> int:
    """Returns how many alerts were still open, and are now closed."""
    press, person = find_press(db, press_id)[0], signed(person, "")[0]
    db.execute("INSERT OR IGNORE INTO retired VALUES (?, ?, ?)", (press, now_s, person))
    alerts = open_alerts(db, press_id)
    for alert in alerts:
        alerting.close(db, alert, "The press was retired.", now_s, person)
    for case in open_cases(db, press_id):
        filing.end(db, case.id, now_s, person, "The press was retired.")
    return len(alerts)


def reinstate_press(db: sqlite3.Connection, press_id: str) -> None:
    db.execute("DELETE FROM retired WHERE press = ?", find_press(db, press_id)[:1])


def rename_press(db: sqlite3.Connection, old_id: str, new_id: str, now_s: float, merge: bool = False) -> None:
    """With `merge`, what the store holds under the new id becomes the latest part of the press's history."""
    press = find_press(db, old_id)[0]
    if new_id == old_id:
        raise InputError("the new id is the old one. Give the old id first, and then the new")
    try:
        Press.model_validate(description(db, old_id).model_dump() | {"id": new_id})
    except ValidationError:
        raise InputError(f"{new_id[:80]!r} is no id. Give {Press.model_fields['id'].description}") from None
    if db.execute("SELECT 1 FROM presses WHERE id = ?", (new_id,)).fetchone():
        merge_presses(db, old_id, new_id, now_s, merge)
    names = {"press": press, "new": new_id, "words": f" {new_id}".casefold()}
    for change in (
        "presses SET id = :new, description = json_set(description, '$.id', :new)",
        "alerts SET record = json_set(record, '$.press_id', :new), words = words || :words",
        "refusals SET record = json_set(record, '$.press_id', :new)",
    ):
        db.execute(f"UPDATE {change} WHERE press = :press", names)
