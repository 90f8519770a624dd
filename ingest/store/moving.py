"""Moves a press with its history from one store to another.

The tables are found in the schema: all that have a column `press`, and those that refer to them. Row ids are shifted
past the target's, and with them every column that refers to them, so the order of arrival is kept.
"""

import json
import sqlite3
from pathlib import Path
from typing import NamedTuple

from ingest.store.database import STORE_NAME, open_store, transaction
from ingest.store.reading import find_press
from twin.errors import InputError

_REFERRING = {"stop": "stops", "stroke": "strokes", "alert": "alerts"}
"""Columns that hold a row id even where the schema does not say so."""


class _Table(NamedTuple):
    columns: list[str]
    key: str | None
    """The column that numbers its rows, if it has one of its own."""
    parents: dict[str, str]
    """By column, the table that it refers to."""
    of_press: str = ""
    """The condition on the rows of :press in the database {store}."""


def move_press(press_id: str, source: Path, target: Path, replace: bool = False) -> dict[str, int]:
    """Returns the rows moved, by table. No service may be running on either folder.

    The copy is committed before the original is deleted, so an interruption leaves the press in one store or in both.
    """
    with open_store(source) as old, open_store(target, create=True) as new:
        for db in (old, new):
            # Otherwise each deleted stop would cost a scan of the tables that refer to stops.
            db.execute("PRAGMA foreign_keys = OFF")
        # The source's write lock keeps an acknowledgement from slipping in between the copy and the deletion.
        with transaction(old):
            press, tables = find_press(old, press_id)[0], _tables(old)
            new.execute("ATTACH ? AS source", (str(source / STORE_NAME),))
            new.execute("BEGIN")
            if there := new.execute("SELECT press FROM main.presses WHERE id = ?", (press_id,)).fetchone():
                _check_replaceable(new, press, there[0], replace, f"{target} already holds {press_id}")
                _delete(new, tables, there[0])
            moved = _copy(new, tables, press)
            new.execute("COMMIT")
            _delete(old, tables, press)
            # These would overwrite what the other service publishes.
            topics = (f"presstwin/{press_id}/alerts", f"presstwin/{press_id}/health")
            old.execute("DELETE FROM outbox WHERE subject IN (?, ?)", topics)
    return moved


def tables_by_press(db: sqlite3.Connection) -> list[str]:
    """The names of those that have a column `press`."""
    return [name for name, table in _tables(db).items() if "press" in table.columns]


def _tables(db: sqlite3.Connection) -> dict[str, _Table]:
    """Each table after those through which it belongs to a press."""
    names = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    left = {name: _describe(db, name, names) for name in names}
    tables: dict[str, _Table] = {}
    while owned := {name: rows for name, table in left.items() if (rows := _rows_of_press(table, tables))}:
        tables |= {name: left.pop(name)._replace(of_press=rows) for name, rows in owned.items()}
    return tables


def _describe(db: sqlite3.Connection, name: str, names: list[str]) -> _Table:
    columns = db.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", (name,)).fetchall()
    parents = {column: _REFERRING[column] for column, _, _ in columns if _REFERRING.get(column) in names}
    parents |= db.execute('SELECT "from", "table" FROM pragma_foreign_key_list(?)', (name,))
    keys = [(column, kind) for column, kind, primary in columns if primary]
    numbered = len(keys) == 1 and keys[0][1] == "INTEGER" and keys[0][0] not in {*parents, "press"}
    return _Table([column for column, _, _ in columns], keys[0][0] if numbered else None, parents)


def _rows_of_press(table: _Table, known: dict[str, _Table]) -> str | None:
    if "press" in table.columns:
        return "press = :press"
    for column, parent in table.parents.items():
        if parent in known:
            return f'"{column}" IN (SELECT rowid FROM {{store}}."{parent}" WHERE {known[parent].of_press})'
    return None


def _check_replaceable(db: sqlite3.Connection, press: int, there: int, replace: bool, cause: str) -> None:
    counted = "SELECT count(*), min(at_s), max(at_s) FROM {}.stops WHERE press = ?"
    stops, first_s, last_s = db.execute(counted.format("main"), (there,)).fetchone()
    _, from_s, to_s = db.execute(counted.format("source"), (press,)).fetchone()
    if stops and (from_s is None or first_s < from_s - 1 or last_s > to_s + 1):
        raise InputError(
            f"{cause}, with stops from a time that the source does not cover. Histories are not merged. "
            "Let the source's service catch up, or move that one to a spare folder first"
        )
    if not replace:
        raise InputError(f"{cause}, with {stops:,} stops. Add --replace to discard all that it holds of this press")


def _copy(db: sqlite3.Connection, tables: dict[str, _Table], press: int) -> dict[str, int]:
    (new_press,) = db.execute("SELECT coalesce(max(press), 0) + 1 FROM main.presses").fetchone()
    shifts = {name: _shift(db, tables, name, press) for name, table in tables.items() if table.key}
    moved = {}
    for name, table in tables.items():
        values = []
        for column in table.columns:
            shift = shifts.get(name if column == table.key else table.parents.get(column, ""))
            values.append(":new" if column == "press" else f'"{column}" + {shift}' if shift else f'"{column}"')
        moved[name] = db.execute(
            f'INSERT INTO main."{name}" SELECT {", ".join(values)} FROM source."{name}" '
            f"WHERE {table.of_press.format(store='source')}",
            {"press": press, "new": new_press},
        ).rowcount
    _renumber_health(db, new_press, shifts)
    return moved


def _renumber_health(db: sqlite3.Connection, press: int, shifts: dict[str, int]) -> None:
    """Health's checkpoints hold row ids as JSON. Made anew, they could lack the baseline's pruned strokes."""
    for day, text in db.execute(
        "SELECT day, CAST(position AS BLOB) FROM main.health_checkpoints WHERE press = ?", (press,)
    ).fetchall():
        try:
            position = json.loads(text)
        except ValueError:
            continue  # The next start sets it aside, and says so.
        position["measurements"] = [number + shifts["measurements"] for number in position.get("measurements", [])]
        position["repairs"] = [number + shifts["maintenance"] for number in position["repairs"]]
        for table, (received_s, last) in position["last"].items():
            (taken,) = db.execute(
                f"SELECT max(id) FROM main.{table} WHERE press = ? AND id <= ?", (press, last + shifts[table])
            ).fetchone()
            position["last"][table] = received_s, taken or 0
        db.execute(
            "UPDATE main.health_checkpoints SET position = ? WHERE press = ? AND day = ?",
            (json.dumps(position), press, day),
        )


def _shift(db: sqlite3.Connection, tables: dict[str, _Table], name: str, press: int) -> int:
    """What puts the ids after the target's. References count too: one to a pruned row must not mean another."""
    last, first = 0, 2**62
    for other, table in tables.items():
        columns = [column for column, parent in table.parents.items() if parent == name]
        for column in [*columns, table.key] if other == name else columns:
            (highest,) = db.execute(f'SELECT max("{column}") FROM main."{other}"').fetchone()
            (lowest,) = db.execute(
                f'SELECT min("{column}") FROM source."{other}" WHERE {table.of_press.format(store="source")}',
                {"press": press},
            ).fetchone()
            last, first = max(last, highest or 0), min(first, first if lowest is None else lowest)
    return max(0, last + 1 - first)


def _delete(db: sqlite3.Connection, tables: dict[str, _Table], press: int) -> None:
    for name, table in reversed(tables.items()):
        db.execute(f'DELETE FROM main."{name}" WHERE {table.of_press.format(store="main")}', {"press": press})
