"""CPU time of short commands beside that of the first release, when they first compile and afterwards.

python -m benchmarks.startup [RECORDING BASELINE PLANT PRESS]

Both run at once on one core, so that a machine whose speed varies is equally fast for them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.released import ROOT, environment, released_tree
from benchmarks.targets import judge
from tests.service import PRESS_ID, RECORDING

ROUNDS, FIRST_ROUNDS = 5, 3


def cpu_s(trees: tuple[Path, Path], cache: str, arguments: list[object]) -> list[float]:
    command, quiet = [sys.executable, "-m", "presstwin", *map(str, arguments)], subprocess.DEVNULL
    runs = [subprocess.Popen(command, env=environment(tree, cache), stdout=quiet, stderr=quiet) for tree in trees]
    used = []
    for run in runs:
        _, status, usage = os.wait4(run.pid, 0)
        run.returncode = os.waitstatus_to_exitcode(status)
        assert run.returncode in (0, 1), f"{' '.join(command)} failed"
        used.append(usage.ru_utime + usage.ru_stime)
    return used


def main(
    trees: tuple[Path, Path], cache: str, recording: object, baseline: object, plant: object, press: object
) -> None:
    analyze = ["analyze", recording, "--config", plant, "--press", press]
    with_baseline = [*analyze, "--baseline", baseline]
    cpu_s(trees, cache, with_baseline)  # leaves Python's bytecode, as an installation does
    help_s = np.median([cpu_s(trees, cache, ["--help"])[0] for _ in range(ROUNDS)])
    judge(f"--help: {help_s:.2f} s", "under 0.5 s", help_s < 0.5)
    for name, arguments, first in (
        ("analyze", analyze, False),
        ("analyze --baseline", with_baseline, False),
        ("the very first analyze", analyze, True),
    ):
        rounds = []
        for _ in range(FIRST_ROUNDS if first else ROUNDS):
            if first:
                shutil.rmtree(f"{cache}/numba")
            today_s, released_s = cpu_s(trees, cache, arguments)
            rounds.append((today_s, released_s, today_s / released_s))
        today_s, released_s, share = np.median(rounds, axis=0)
        judge(f"{name}: {today_s:.2f} s, {share:.2f} of the first release's {released_s:.2f} s", "half", share <= 0.5)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as scratch, released_tree() as released:
        plant = released / "examples/plant.toml"  # The first release refuses newer keys.
        given = sys.argv[1:] or (RECORDING, ROOT / "examples/simulated-new-brake.csv.gz", plant, PRESS_ID)
        main((ROOT, released), scratch, *given)
