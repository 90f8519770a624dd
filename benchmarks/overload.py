"""Adds simulated presses until the service falls behind, and checks that it then shows its lag and loses nothing.

python -m benchmarks.overload [PRESSES ...] [--seconds 40]
"""

import argparse

import numpy as np

from benchmarks import live, load
from benchmarks.targets import judge

BEHIND_S = 6.0
"""A lag beyond this is one that grows. Under it, the service keeps up by working in larger batches."""


def main(presses: list[int], seconds: int) -> None:
    tapes = load.tapes(seconds + live.SPREAD_S)
    print("presses  alert p99 s  largest lag s  service's cores    MB  presses that differ  publisher late s")
    for count in presses:
        with load.plant(count) as plant:
            run = live.play(plant, count, tapes)
            log = plant.service.log()
        p99_s, lag_s = np.quantile([waits[0] for waits in run.alerts.values()], 0.99), max(run.lags_s)
        print(
            f"{count:7}{p99_s:13.2f}{lag_s:15.1f}{run.cores['service']:17.2f}{max(run.megabytes):6.0f}"
            f"{run.losses:21}{run.late_s:18.2f}",
            flush=True,
        )
        if lag_s > BEHIND_S:
            told = [line for line in log.splitlines() if "behind" in line]
            print("its lag in Prometheus, every 5 s:", *(f"{lag_s:.0f}" for lag_s in run.lags_s))
            print(*told, sep="\n")
            figure = f"behind at {count} presses; all was stored {run.drained_s:.0f} s after the last message"
            judge(figure, "lags visibly and loses nothing", bool(told) and not run.losses)
            return
    print("the service kept up with all of these. Name more presses")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presses", type=int, nargs="*", default=[150, 250, 300, 400, 600])
    parser.add_argument("--seconds", type=int, default=40)
    main(**vars(parser.parse_args()))
