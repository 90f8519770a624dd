"""The demo's shop, with a clutchless press, a time zone, and names that look like markup."""

import json
import time

from ingest.config import load_config
from ingest.store import alerting, writing
from ingest.store.database import open_store, transaction
from ingest.store.tracking import PlantHealth
from presstwin.demo.history import write_history
from presstwin.demo.past.story import STORIES
from tests.conftest import ROOT
from twin.simulator import Condition, Job, PressSimulator, Scenario
from twin.stream import PressTwin

MARKUP = '=1 <b>B</b> **M** :red[R] $x$ &lt; <img src="#">'
"""A spreadsheet's formula, HTML, Markdown, Streamlit's own marks, LaTeX and an entity."""
WORN, MUFFLED, HEALTHY, SLACK, RELINED, SILENT = (f"press-{number}" for number in (2, 3, 4, 6, 7, 8))
CLUTCHLESS, UNHEARD = "latch-1", "latch-2"
ZONE = "Asia/Kolkata"


def write_shop(folder):
    """`MARKUP` is the name of the plant and of the press `MUFFLED`."""
    path = write_history(folder, time.time())
    text, muffled = path.read_text(encoding="utf-8"), load_config(path).press(MUFFLED).name
    text = text.replace(json.dumps(muffled), json.dumps(MARKUP))
    text = text.replace('"Simulated press shop"', f'{json.dumps(MARKUP)}\ntimezone = "{ZONE}"')
    clutchless = (ROOT / "examples/other-drives.toml").read_text(encoding="utf-8").split("[[press]]")[1]
    for press_id in (CLUTCHLESS, UNHEARD):
        text += f"\n[[press]]{clutchless.replace('press-9', press_id)}"
    path.write_text(f"{text}\n[alerts]\nsilent_s = 7200\n", encoding="utf-8")
    with open_store(folder) as db, transaction(db):
        _run_clutchless(db, load_config(path))
        heard = [CLUTCHLESS, *(story.press_id for story in STORIES if not story.silent_since)]
        db.executemany(
            "UPDATE summaries SET last_received_s = ? WHERE press = (SELECT press FROM presses WHERE id = ?)",
            [(time.time(), press_id) for press_id in heard],
        )


def _run_clutchless(db, config):
    """Four minutes in which its latch misses some strokes."""
    press, now_s = config.press(CLUTCHLESS), time.time()
    simulator = PressSimulator(press, Scenario(Condition(missed_stroke_chance=0.05), jobs=(Job(),)), 500, now_s - 240)
    results = PressTwin(press, config.service.state_every_s).feed(simulator.advance(240))
    writing.write_results(db, writing.register_press(db, press, simulated=True), results, now_s, config.retention)
    health = PlantHealth([press]).catch_up(db, press.id, now_s)
    alerting.apply_rules(db, press, config.alerts, faults=results.faults, health=health, send=False)
