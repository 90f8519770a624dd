"""The demo's shop floor, as a process: it writes the past, then runs the broker and the simulated presses.

It tells how far it has come in lines on standard output, each a `Stage` and a text.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

from ingest.config import Config
from ingest.mqtt.publisher import Publisher
from ingest.store.database import open_store
from ingest.store.presence import service_problem
from presstwin.demo import Stage
from presstwin.demo.broker import start_broker
from presstwin.demo.child import run_child
from presstwin.demo.history import store_history
from presstwin.demo.mending import Fitter
from presstwin.demo.past.story import MISHAP_AFTER_S, STORIES, live_simulators
from presstwin.demo.plant import write_plant
from presstwin.simulated import publish_fleet


def run_shop(folder: Path) -> None:
    config = write_plant(folder)
    _tell(Stage.DESCRIBED)
    past_s = time.time()
    store_history(config, folder, past_s)
    for story in STORIES:
        _tell(Stage.STORY, f"{config.press(story.press_id).label} ({story.press_id}) {story.told}")
    broker_url = start_broker()
    _tell(Stage.HISTORY, broker_url)
    _work(config, folder, broker_url, past_s)


def _work(config: Config, folder: Path, broker_url: str, past_s: float) -> None:
    described = {press.id: press for press in config.presses}
    live_simulators(described, 0.0)  # compiles now, so that the first samples are not late
    # The broker keeps nothing for a service that has not yet subscribed.
    while service_problem(folder):
        time.sleep(0.1)
    with Publisher(broker_url) as publisher, open_store(folder) as db:
        simulators = live_simulators(described, time.time())
        _tell(Stage.LIVE, f"{MISHAP_AFTER_S:g}")
        presses, fitter = list(simulators.values()), Fitter(db, simulators, past_s)
        publish_fleet(presses, publisher, MISHAP_AFTER_S, between=fitter.mend)
        for story in STORIES:
            if story.mishap:
                simulator = simulators[story.press_id]
                simulator.condition = replace(simulator.condition, **story.mishap)
        publish_fleet(presses, publisher, between=fitter.mend)


def _tell(stage: Stage, text: str = "") -> None:
    print(stage, text, flush=True)


if __name__ == "__main__":
    run_child(run_shop, Path(sys.argv[1]))
