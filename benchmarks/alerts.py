"""What alerts and the outbox cost, on simulated data. `python benchmarks/alerts.py [STOPS]` needs 150 bytes a stop."""

import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ingest.config import load_config
from ingest.delivery.influx.stage import InfluxStage
from ingest.delivery.influx.writer import InfluxWriter
from ingest.delivery.notifications.notices import NoticeStage
from ingest.delivery.retained import RetainedStage
from ingest.service.alerts import AlertStage
from ingest.store import alerting, alerts, outbox, writing
from ingest.store.batch import Batch, PressUpdate
from ingest.store.checkpoints import Checkpoint
from ingest.store.database import open_store, transaction
from twin.description import Press
from twin.records import Results, Stop
from twin.simulator import PressSimulator, Scenario
from twin.stream import PressTwin

CONFIG = load_config(Path(__file__).parent.parent / "examples/plant.toml")
PRESS = CONFIG.press("stamp-160")
START_S = 1.79e9


def fleet(db: sqlite3.Connection, count: int) -> dict[int, Press]:
    presses = [PRESS.model_copy(update={"id": f"press-{number}"}) for number in range(count)]
    with transaction(db):
        return {writing.register_press(db, press): press for press in presses}


def cpu_s(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


class UnsentWriter(InfluxWriter):
    """Makes the lines, and sends them nowhere."""

    def _ask(self, request: Callable[[], object]) -> None:
        return None


def stages(db: sqlite3.Connection, count: int = 200, seconds: int = 30) -> None:
    rows = fleet(db, count)
    presses = list(rows.values())
    own = [AlertStage(CONFIG.alerts, presses), RetainedStage([p.id for p in presses]), NoticeStage([], presses)]
    influx = InfluxStage(CONFIG, presses)
    simulator, twin = PressSimulator(PRESS, Scenario(), 1000, START_S), PressTwin(PRESS, state_every_s=0.1)
    spent = {"alerts": 0.0, "InfluxDB points": 0.0}
    for quarter in range(4 * seconds):
        results = twin.feed(simulator.advance(0.25))
        batch = Batch(START_S + quarter / 4, listening=True)
        with transaction(db):
            for row, press in rows.items():
                new = writing.write_results(db, row, results, batch.now_s, CONFIG.retention)
                update = PressUpdate(
                    press=press,
                    row=row,
                    results=results,
                    checkpoint=Checkpoint(b"", b""),
                    samples=250,
                    repeats=0,
                    strokes=0,
                    simulated=True,
                    last_sample_s=batch.now_s,
                    new_stops=new,
                )
                batch.updates.append(update)
            for stage in (*own, influx):
                name = "InfluxDB points" if stage is influx else "alerts"
                spent[name] += cpu_s(stage.write, db, batch) + cpu_s(stage.committed, batch)
    entries = outbox.waiting(db, "influxdb", 0, 10**6, 10**12)
    writer = UnsentWriter("http://127.0.0.1", CONFIG.influxdb)
    spent["InfluxDB lines"] = cpu_s(writer.deliver, entries)
    for name, total_s in spent.items():
        print(f"{count} presses, {name}: {100 * total_s / seconds:.2f} % of a core")


def queries(db: sqlite3.Connection, stops: int) -> None:
    over = Stop(at_s=0.0, kind="top", measured=True, braking_angle_deg=16.0, exceeded=("braking_angle_deg",))
    good = Stop(at_s=0.0, kind="top", measured=True, braking_angle_deg=10.0)
    rules = CONFIG.alerts.model_copy(update={"clear_stops": 1})
    rows = fleet(db, 100)
    with transaction(db):
        for row, press in rows.items():
            (stop,) = writing.write_results(db, row, Results(stops=[over]), 0, CONFIG.retention)
            for number in range(500):
                for each in (good, over):
                    alerting.apply_rules(db, press, rules, stops={stop: each}, now_s=number, send=False)
                    if each is over and number < 499:
                        alerting.acknowledge(db, alerts.open_alerts(db, press.id)[0].id, "Fitter", send=False)
    questions: dict[str, Callable[[], object]] = {
        "the fleet's open alerts": lambda: alerts.open_alerts(db),
        "a page of 50,000 alerts": lambda: alerts.search_alerts(db, page=10),
        "a search of their text": lambda: alerts.search_alerts(db, text="fitter press-42"),
        "one alert with its stop": lambda: alerts.alert_detail(db, 25_000),
    }
    before = {name: min(cpu_s(ask) for _ in range(5)) for name, ask in questions.items()}
    db.execute(
        "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT ?1) "
        "INSERT INTO stops (press, at_s, received_s, measured, exceeded, strokes, record) "
        "SELECT 1 + i * 100 / ?1, i, i, 0, 0, i, '{}' FROM n",
        (stops,),
    )
    for name, ask in questions.items():
        after = min(cpu_s(ask) for _ in range(5))
        print(f"{name}: {after * 1e3:.2f} ms with {stops:,} stops, {after / before[name]:.2f} times that with 100")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        with open_store(Path(scratch, "stages"), create=True) as store:
            stages(store)
        with open_store(Path(scratch, "queries"), create=True) as store:
            queries(store, int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
