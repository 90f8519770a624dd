"""`presstwin run` behind Mosquitto, fed in real time by a simulated plant: delay, memory, processor and disk.

python -m benchmarks.service [--presses 100] [--seconds 180] [--influxdb] [--released]
"""

import argparse
import tempfile

import numpy as np

from benchmarks import live, load, released
from benchmarks.targets import judge


def measure(presses: int, tapes: list[load.Tape], influxdb: bool, env: dict | None = None) -> None:
    with load.plant(presses, influxdb, env=env) as plant:
        run = live.play(plant, presses, tapes)
        stops = sum(len(source.tape.stops) for source in run.sources)
        judge(f"{plant.samples():,} samples, {stops:,} stops; {run.losses} presses differ", "none", not run.losses)
    from_sample_s, from_rest_s = np.quantile(list(run.alerts.values()), [0.5, 0.99, 1], axis=0).T
    spread = "median {:.2f} s, p99 {:.2f} s, most {:.2f} s".format
    figure = f"{len(run.alerts):,} alerts, from the last sample: {spread(*from_sample_s)}"
    judge(figure, "p99 under 1 s", from_sample_s[1] < 1)
    print(f"from the crank's rest: {spread(*from_rest_s)}; the publisher was at most {run.late_s:.2f} s late")
    early, end, most = run.megabytes[len(run.megabytes) // 3], run.megabytes[-1], max(run.megabytes)
    figure = f"memory: {early:.0f} MB after a third, {end:.0f} MB at the end, at most {most:.0f} MB"
    judge(figure, "under 1.5 GB", most < 1500)
    print("cores: " + ", ".join(f"{name} {share:.2f}" for name, share in run.cores.items()))
    sample_s, step_s = run.cores["service"] / presses / load.RATE_HZ, np.median(run.steps_s)
    figure = (
        f"{sample_s * 1e6:.2f} µs a sample, {step_s / sample_s:.1f} times faster than filterpy's {step_s * 1e6:.0f}"
    )
    judge(figure, "25 times", step_s / sample_s >= 25)
    written_kb = 1000 * run.written_mb_s / presses
    judge(f"written to disk: {written_kb:.1f} kB for a press and second", "10 kB", written_kb <= 10)


def main(presses: int, seconds: int, influxdb: bool, with_released: bool) -> None:
    tapes = load.tapes(seconds + live.SPREAD_S)
    size = np.mean([len(tail) for tape in tapes for tail in tape.tails])
    print(f"{presses} presses for {seconds} s: {presses / load.BLOCK_S:.0f} messages a second of {size:.0f} bytes")
    measure(presses, tapes, influxdb)
    if with_released:
        print(f"\ncommit {released.COMMIT}")
        with released.released_tree() as tree, tempfile.TemporaryDirectory() as cache:
            measure(presses, tapes, influxdb, released.environment(tree, cache))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=100)
    parser.add_argument("--seconds", type=int, default=180)
    parser.add_argument("--influxdb", action="store_true", help="also write to an InfluxDB on this machine")
    parser.add_argument("--released", action="store_true", dest="with_released", help="then the first release too")
    main(**vars(parser.parse_args()))
