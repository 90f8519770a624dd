"""The service is down while a simulated plant sends, and then works off what Mosquitto has queued.

python -m benchmarks.backlog [--presses 20] [--minutes 60]
"""

import argparse
import time

from benchmarks import load
from benchmarks.targets import judge
from ingest.delivery.notifications.notifier import BURST
from ingest.store.database import open_store

PATIENCE_S = 400


def main(presses: int, minutes: int) -> None:
    tapes = load.tapes(60 * minutes)
    with load.plant(presses) as plant:
        plant.service.kill()
        sources = load.sources(presses, tapes, round(time.time()) - 60 * minutes - 5, 5)
        load.publish(plant.broker.url, sources)
        print(f"{presses} presses for {minutes} minutes: Mosquitto holds {load.megabytes(plant.broker.pid):.0f} MB")
        began_s = time.monotonic()
        plant.service.start()
        most_mb = plant.wait_for(sources, PATIENCE_S)
        took_s, losses = time.monotonic() - began_s, plant.losses(sources)
        judge(f"{plant.samples():,} samples; {losses} presses differ", "none", not losses)
        judge(f"caught up {took_s:.0f} s after its start", "under 300 s", took_s < 300 and not losses)
        print(f"the service used {load.cpu_s(plant.service.process.pid):.0f} s of CPU and at most {most_mb:.0f} MB")
        plant.service.wait_for(lambda: not plant.waiting("notify"), "the last notification")
        with open_store(plant.service.data) as db:
            (calls,) = db.execute(
                "SELECT count(*) FROM alert_changes WHERE record ->> 'state' = 'unacknowledged'"
            ).fetchone()
        titles = [message["title"] for message in plant.webhook.messages()]
        figure = f"alerts called for attention {calls:,} times, in {len(titles)} notifications"
        judge(figure, f"no flood, taken as 1 to {2 * BURST}", 0 < len(titles) <= 2 * BURST)
        print(*titles, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=20)
    parser.add_argument("--minutes", type=int, default=60)
    main(**vars(parser.parse_args()))
