"""A large simulated store for `benchmarks.dashboard`: copies of the demo's presses, with a year of shifts filled in."""

import bisect
import itertools
import math
import re
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

from ingest.config import Config, PressConfig, load_config
from ingest.store import alerting, reading, writing
from ingest.store.database import open_store, transaction
from ingest.store.health import latest_health, write_health
from ingest.store.maintenance import maintenance, record_maintenance
from ingest.store.presence import sole_service, write_heartbeat
from presstwin.demo import CONFIG_NAME
from presstwin.demo.history import EVERY_CURVE, write_history
from presstwin.demo.past.shifts import SHIFT_S, WEEK, shift_starts_s
from twin.records import STOP_QUANTITIES, Results
from twin.simulator import PressSimulator
from twin.stream import PressTwin
from twin.units import HOUR_S

SHIFTS = 50 * WEEK
_COLUMNS = f"kind, measured, exceeded, strokes, {', '.join(STOP_QUANTITIES)}"


def write_store(folder: Path, presses: int, stops: int) -> None:
    """plant.toml comes last, so a folder that has it is whole."""
    now_s = time.time()
    with tempfile.TemporaryDirectory() as scratch, open_store(folder, create=True) as db:
        demo_path = write_history(Path(scratch), now_s)
        originals = load_config(demo_path).presses
        plant = _copied_plant(demo_path.read_text(encoding="utf-8"), presses)
        demo_path.write_text(plant, encoding="utf-8")
        config = load_config(demo_path)
        pairs = list(zip(config.presses, itertools.cycle(originals)))
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -500000")
        with open_store(Path(scratch)) as demo, transaction(db):
            hours_s = sorted(
                int(start_s) + into_s
                for start_s in shift_starts_s(now_s, SHIFTS)
                for into_s in range(0, SHIFT_S, HOUR_S)
            )
            db.execute(f"CREATE TEMP TABLE patterns (hour_s, press, {_COLUMNS}, record)")
            for press, original in pairs:
                _plan_hours(db, writing.register_press(db, press, simulated=True), demo, original.id, hours_s)
            _fill_hours(db, stops)
            for press, original in pairs:
                _copy_story(db, config, press, demo, original.id)
        db.execute("PRAGMA journal_mode = WAL")
    (folder / CONFIG_NAME).write_text(plant, encoding="utf-8")


def _copied_plant(demo: str, presses: int) -> str:
    head, *tables = demo.split("\n[[press]]")
    copies = (
        re.sub(r'\nid = ".*"\nname = "(.*)"', rf'\nid = "press-{number}"\nname = "{number} \1"', table, count=1)
        for number, table in zip(range(1, presses + 1), itertools.cycle(tables))
    )
    return "\n[[press]]".join([head, *copies])


def _plan_hours(db: sqlite3.Connection, row: int, demo: sqlite3.Connection, original: str, hours_s: list[int]) -> None:
    """Each hour takes the demo's next top stop and estimates as its pattern."""
    source = reading.find_press(demo, original)[:1]
    query = f"SELECT at_s, {_COLUMNS}, record FROM stops WHERE press = ? AND kind = 'top' AND measured ORDER BY at_s"
    tops = demo.execute(query, source).fetchall()
    estimates = demo.execute("SELECT * FROM health_hours WHERE press = ? ORDER BY hour_s", source).fetchall()
    for table, rows, time_at in (("patterns", tops, 0), ("health_hours", estimates, 1)):
        times_s = [each[time_at] for each in rows]
        for hour_s in hours_s:
            if (index := bisect.bisect_left(times_s, hour_s)) < len(rows):
                values = (*((row, hour_s) if time_at else (hour_s, row)), *rows[index][time_at + 1 :])
                db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def _fill_hours(db: sqlite3.Connection, stops: int) -> None:
    """In whole records, and with the presses' stops mixed as they would arrive."""
    an_hour = math.ceil(stops / db.execute("SELECT count(*) FROM patterns").fetchone()[0])
    db.execute("CREATE INDEX temp.patterns_by_hour ON patterns (hour_s)")
    for (hour_s,) in db.execute("SELECT DISTINCT hour_s FROM patterns ORDER BY 1").fetchall():
        patterns = db.execute(f"SELECT press, {_COLUMNS}, record FROM patterns WHERE hour_s = ?", (hour_s,)).fetchall()
        db.executemany(
            f"INSERT INTO stops (at_s, received_s, press, {_COLUMNS}, record) VALUES ({'?, ' * len(patterns[0])}?, ?)",
            (
                (at_s, at_s, *values)
                for at_s in (hour_s + (number + 0.37) * HOUR_S / an_hour for number in range(an_hour))
                for values in patterns
            ),
        )
    db.execute("INSERT INTO stop_hours SELECT press, kind, hour_s, ?1, ?1 * exceeded FROM patterns", (an_hour,))
    for name in STOP_QUANTITIES:
        db.execute(
            f"INSERT INTO quantity_hours SELECT press, ?2, kind, hour_s, ?1, ?1 * {name}, {name}, {name} "
            f"FROM patterns WHERE {name} IS NOT NULL",
            (an_hour, name),
        )
    db.execute("UPDATE summaries SET stops = (SELECT total(stops) FROM stop_hours WHERE press = summaries.press)")


def _copy_story(
    db: sqlite3.Connection, config: Config, press: PressConfig, demo: sqlite3.Connection, original: str
) -> None:
    row, health = reading.find_press(db, press.id)[0], latest_health(demo, original)
    for stop in reading.stops(demo, original):
        curves = list(filter(None, [reading.curve(demo, original, stop.at_s)]))
        stored = writing.write_results(db, row, Results(stops=[stop], curves=curves), stop.at_s, EVERY_CURVE)
        alerting.apply_rules(db, press, config.alerts, stops=stored, send=False)
    writing.write_results(db, row, Results(strokes=reading.latest_strokes(demo, original, 100)), 0, EVERY_CURVE)
    for repair in maintenance(demo, original):
        record_maintenance(db, press.id, repair, repair.at_s)
    db.execute("DELETE FROM health_rewinds")
    if health:
        write_health(db, row, health, time.time())
        alerting.apply_rules(db, press, config.alerts, health=health, send=False)


@contextmanager
def being_written(folder: Path, config: Config, watched: PressConfig) -> Iterator[None]:
    """Stands in for the service: every press is heard each second, and one has a live twin with new stops."""
    simulator = PressSimulator(watched, rate_hz=500, start_s=time.time() - 30, keep=1)
    twin = PressTwin(watched, config.service.state_every_s)
    first, ended = twin.feed(simulator.advance(30)), Event()

    def write() -> None:
        results = first
        with open_store(folder) as db:
            row = reading.find_press(db, watched.id)[0]
            while not ended.wait(1):
                with transaction(db):
                    writing.write_results(db, row, results, time.time(), config.retention)
                    db.execute("UPDATE summaries SET last_received_s = ?", (time.time(),))
                write_heartbeat(folder, None)
                results = twin.feed(simulator.advance(1))

    writer = Thread(target=write)
    with sole_service(folder):
        writer.start()
        try:
            yield
        finally:
            ended.set()
            writer.join()
