"""CPU time and memory of `presstwin analyze` on simulated CSV files of three lengths, beside a bare filterpy step
and the first release.

python -m benchmarks.analyze [SAMPLES]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.filter import bare_step_s
from benchmarks.released import ROOT, environment, released_tree
from benchmarks.targets import judge

PRESS = "press-4"
SHORT = 60_000
WRITE = """
import sys, pyarrow, pyarrow.csv
from twin.simulator import PressSimulator, fleet
path, press, samples = sys.argv[1:]
simulator = PressSimulator(next(each for each in fleet.presses() if each.id == press))
with open(path, "wb") as file:
    for start in range(0, int(samples), 20_000):
        block = simulator.advance(20)
        table = pyarrow.table({"time_s": block.time_s, **block.channels()})
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=not start))
"""
DESCRIBE = "from twin.simulator import fleet; print(fleet.plant_toml())"
"""Run by the first release, which refuses newer keys."""
# A child's peak memory begins at its parent's, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(status > 1)
"""


def cost(tree: Path, cache: Path, *arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one command."""
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "presstwin", *map(str, arguments)]
    seconds, megabytes = subprocess.check_output(command, env=environment(tree, cache)).split()
    return float(seconds), float(megabytes)


def main(folder: Path, released: Path, longest: int) -> None:
    config, costs, steps_s = folder / "plant.toml", {}, []
    config.write_bytes(subprocess.check_output([sys.executable, "-c", DESCRIBE], env=environment(released, folder)))
    for samples in (SHORT, SHORT, longest // 10, longest):  # the first run may compile
        path = folder / "recording.csv"
        subprocess.run([sys.executable, "-c", WRITE, path, PRESS, str(samples)], check=True)
        steps_s.append(bare_step_s(6))
        arguments = "analyze", path, "--config", config, "--press", PRESS, "--json"
        costs[samples] = cost(ROOT, folder, *arguments)
        steps_s.append(bare_step_s(6))
        if samples != longest // 10:
            released_s = cost(released, folder, *arguments)[0]
    for samples, (seconds, megabytes) in costs.items():
        print(f"analyze, {samples:,} samples: {seconds:.1f} s, {megabytes:.0f} MB")
    (tenth_s, tenth_mb), (whole_s, whole_mb), step_s = costs[longest // 10], costs[longest], np.median(steps_s)
    judge(f"ten times as long: {whole_s / tenth_s:.1f} times the time", "at most 11", whole_s <= 11 * tenth_s)
    judge(f"and {whole_mb / tenth_mb:.2f} times the memory", "at most 1.3", whole_mb <= 1.3 * tenth_mb)
    print(f"a bare filterpy step (6 states, 3 measurements): {step_s * 1e6:.0f} µs")
    ratio = step_s * longest / whole_s
    judge(f"{whole_s / longest * 1e6:.2f} µs a sample with start-up: {ratio:.0f} times faster", "20", ratio >= 20)
    print(f"the first release: {step_s * longest / released_s:.0f} times faster")
    judge(f"today takes {whole_s / released_s:.2f} of its time", "at most 1", whole_s <= released_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, released_tree() as tree:
        main(Path(scratch), tree, int(sys.argv[1]) if sys.argv[1:] else 10_000_000)
