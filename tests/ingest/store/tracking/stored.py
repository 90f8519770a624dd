"""Simulated stops and strokes in a store, and their health."""

from ingest.config import parse_config
from ingest.store import writing
from ingest.store.batch import PressUpdate
from ingest.store.tracking import PlantHealth
from twin.records import Results
from twin.simulator.fleet import plant_toml

CONFIG = parse_config(plant_toml())
PRESS = CONFIG.press("press-4")


def store(db, recorder, stops, received_s=None, **growing_to):
    """An hour and 500 strokes to each stop. Returns the last one's update."""
    row = writing.register_press(db, recorder.press)
    steps = {name: (end - getattr(recorder, name)) / stops for name, end in growing_to.items()}
    for _ in range(stops):
        for name, step in steps.items():
            setattr(recorder, name, getattr(recorder, name) + step)
        stop, stroke = recorder.both(500, 3600)
        results = Results(stops=[stop], strokes=[stroke])
        new = writing.write_results(db, row, results, received_s or stop.at_s + 1, CONFIG.retention)
    return PressUpdate(recorder.press, row, results, None, 1, 0, recorder.strokes, True, stop.at_s, new)


def catch_up(db, recorder):
    return PlantHealth([recorder.press]).catch_up(db, recorder.press.id, recorder.at_s)
