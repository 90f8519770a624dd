"""Recordings from a richer simulator than the project's, with less than they hold."""

import json
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from ingest.config import load_config
from ingest.files import open_recording
from tests.streams import analysed
from twin.signals import join

# At the 95th percentile: for an encoder, and for a slot disc of 2 degrees. The torque's is relative.
TARGETS = {"braking_angle_deg": (0.4, 2.0), "overrun_deg": (0.3, 1.2), "brake_torque_nm": (0.02, 0.15)}
TIMED = ("stop_time_s", "stop_angle_deg", "response_s")

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recordings(shared):
    folder = shared / "recordings"
    config, cases = load_config(folder / "plant.toml"), json.loads((folder / "truth.json").read_text())
    presses = [config.press(case["press"]) for case in cases]
    return [
        (press, case, join(list(open_recording(folder / case["file"], press))))
        for press, case in zip(presses, cases, strict=True)
    ]


def unevenly(block):
    rows = np.cumsum(np.random.default_rng(0).integers(1, 4, len(block)))
    return block[rows[rows < len(block)]]


SPOILERS = {"whole": lambda block: block, "no run": lambda block: replace(block, run=None), "uneven": unevenly}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_stops_stay_within_twice_the_targets(recordings, spoil):
    errors, cycles = defaultdict(list), []
    for press, case, block in recordings:
        block = spoil(block)
        results, coarse = analysed(press, block), press.sensors.crank_counts_per_turn < 1024
        stops, trues = (
            [stop for stop in results.stops if stop.kind != "inch"],
            [stop for stop in case["stops"] if stop["kind"] != "inch"],
        )
        assert len(results.strokes) == case["strokes"]
        for stop, true in zip(stops, trues, strict=True):
            assert (stop.kind, stop.measured) == (true["kind"], True), stop.reasons
            assert block.run is not None or all(getattr(stop, name) is None and stop.reasons[name] for name in TIMED)
            for name in TARGETS.keys() & true.keys():
                errors[name, coarse].append(
                    abs(getattr(stop, name) - true[name]) / (true[name] if "torque" in name else 1)
                )
        if case["min_cycle_s"]:
            cycles.append(
                np.median([each.min_cycle_s for each in results.strokes if each.min_cycle_s]) / case["min_cycle_s"]
            )
    for (name, coarse), values in sorted(errors.items()):
        print(name, "slot disc" if coarse else "encoder", f"{np.percentile(values, 95):.3f}")
        assert np.percentile(values, 95) < 2 * TARGETS[name][coarse]
    print(f"shortest cycle {np.abs(np.subtract(cycles, 1)).max():.3f}")
    assert cycles == pytest.approx(np.ones(len(cycles)), abs=0.16)


def test_the_stream_imports_no_heavy_library():
    heavy = "{'scipy.optimize', 'scipy.stats', 'filterpy', 'pandas', 'sklearn'}"
    code = f"import sys, twin.stream; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
