"""The size of the store for many single strokes with their stops, from repeats of what simulated presses give.

python -m benchmarks.storage [STROKES]
"""

import itertools
import sys
import tempfile
from pathlib import Path

from msgspec.structs import replace

from benchmarks.targets import judge
from ingest.config.retention import Retention
from ingest.store import writing
from ingest.store.database import STORE_NAME, open_store, transaction
from twin.records import Results
from twin.simulator import PressSimulator, fleet
from twin.simulator.scenario import Instruments, Scenario
from twin.stream import PressTwin

START_S, CYCLE_S = 1_798_000_000.123, 4.0001


def main(folder: Path, strokes: int) -> None:
    with open_store(folder, create=True) as db:
        sources = {}
        for press in (each for each in fleet.presses() if each.brake):
            block = PressSimulator(press, Scenario(instruments=Instruments(air_pressure=True), idle_s=1)).advance(60)
            results = PressTwin(press).feed(block)
            records = zip(results.stops, results.strokes, results.curves, strict=False)
            sources[writing.register_press(db, press)] = itertools.cycle(list(records))
        with transaction(db):
            for number in range(strokes // len(sources)):
                at_s = START_S + number * CYCLE_S
                for row, source in sources.items():
                    stop, stroke, curve = (replace(record, at_s=at_s) for record in next(source))
                    stop, stroke = replace(stop, strokes=number, exceeded=()), replace(stroke, number=number)
                    results = Results(stops=[stop], strokes=[stroke], curves=[curve])
                    writing.write_results(db, row, results, at_s + 0.5, Retention())
        sizes = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name) GROUP BY 1 ORDER BY 2 DESC"
        for table, size in db.execute(sizes).fetchmany(4):
            print(f"{table}, with indexes: {size / strokes:.0f} bytes a stroke")
    megabytes = (folder / STORE_NAME).stat().st_size / strokes
    judge(f"a million single strokes with their stops: {megabytes:.0f} MB", "400 MB", megabytes <= 400)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
