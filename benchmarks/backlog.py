"""The service is down while a simulated plant sends, and then works off what Mosquitto has queued.

The first release does the same in the same run.

python -m benchmarks.backlog [--presses 20] [--minutes 60]
"""

import argparse
import tempfile
import time

from benchmarks import load, released
from benchmarks.targets import judge
from ingest.delivery.notifications.notifier import BURST

PATIENCE_S = 900


def catch_up_s(presses: int, tapes: list[load.Tape], env: dict | None = None) -> float:
    with load.plant(presses, env=env) as plant:
        plant.service.kill()
        sources = load.sources(presses, tapes, round(time.time() - len(tapes[0].tails) * load.BLOCK_S) - 5, 5)
        load.publish(plant.broker.port, sources)
        print(f"Mosquitto holds {load.megabytes(plant.broker.pid):.0f} MB")
        began_s = time.monotonic()
        plant.service.start()
        most_mb = plant.wait_for(sources, PATIENCE_S)
        took_s, losses = time.monotonic() - began_s, plant.losses(sources)
        judge(f"{plant.samples():,} samples; {losses} presses differ", "none", not losses)
        used = f"{load.cpu_s(plant.service.process.pid):.0f} s of CPU and at most {most_mb:.0f} MB"
        print(f"caught up {took_s:.0f} s after its start, with {used}")
        plant.service.wait_for(lambda: not plant.waiting("notify"), "the last notification")
        [(calls,)] = plant.ask("SELECT count(*) FROM alert_changes WHERE record ->> 'state' = 'unacknowledged'")
        notices = len(plant.webhook.messages())
        figure = f"alerts called for attention {calls:,} times, in {notices} notifications"
        judge(figure, f"no flood, taken as 1 to {2 * BURST}", 0 < notices <= 2 * BURST)
    return took_s


def main(presses: int, minutes: int) -> None:
    tapes = load.tapes(60 * minutes)
    print(f"{presses} presses for {minutes} minutes")
    now_s = catch_up_s(presses, tapes)
    print(f"\ncommit {released.COMMIT}")
    with released.released_tree() as tree, tempfile.TemporaryDirectory() as cache:
        ratio = catch_up_s(presses, tapes, released.environment(tree, cache)) / now_s
    judge(f"\n{ratio:.1f} times faster than that", "2.5", ratio >= 2.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=20)
    parser.add_argument("--minutes", type=int, default=60)
    main(**vars(parser.parse_args()))
