import math
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ingest.config.loading import load_config
from tests.conftest import ROOT
from twin.simulator import Condition, Growth, Job, PressSimulator, Scenario
from twin.torsion.ringing import ringing_frequency

TIME_S = np.arange(400) / 1000
PRESS = load_config(ROOT / "examples/other-drives.toml").press("draw-160")

pytestmark = pytest.mark.slow


def ramp(random):
    return random.random() + random.uniform(1000, 8000) * TIME_S + random.uniform(-500, 500) * TIME_S**2


@pytest.mark.parametrize(("counts", "fewest_found"), [(2, 170), (4, 198), (20, 200)])
def test_ringing_is_found_and_its_uncertainty_is_honest(counts, fewest_found):
    random, errors, sigmas = np.random.default_rng(counts), [], []
    for turning in (0, 1) * 100:
        natural, damping = math.tau * random.uniform(15, 120), random.uniform(0.01, 0.06)
        wave = np.exp(-damping * natural * TIME_S) * np.cos(
            natural * math.sqrt(1 - damping**2) * TIME_S + random.uniform(0, 7)
        )
        read = np.floor(turning * ramp(random) + random.random() + counts * wave)
        if found := ringing_frequency(1.8e9 + TIME_S, 0.001 * read, 0.001):
            errors.append(abs(found.frequency_hz * math.tau / natural - 1))
            sigmas.append(found.uncertainty_hz * math.tau / natural)
    within = np.mean(np.less(errors, 2 * np.array(sigmas)))
    print(
        f"{counts} counts: {len(errors)} of 200, median {np.median(errors):.2%}, worst {max(errors):.2%}, {within:.0%}"
    )
    assert len(errors) >= fewest_found
    assert max(errors) < 0.06 / counts  # the counting error is the same, so its share falls as the ringing grows
    assert within > 0.9


def test_counting_dither_noise_kinks_and_steady_ripple_are_no_ringing():
    random = np.random.default_rng(0)
    for _ in range(100):
        left_s = np.maximum(random.uniform(0.02, 0.38) - TIME_S, 0)
        for counts in (
            ramp(random),
            # Close to a whole count a sample, the counting error is a slow saw-tooth.
            (1000 * random.integers(0, 5) + random.uniform(-120, 120)) * TIME_S + random.random(),
            1.0 * (random.random(400) < random.random()),
            ramp(random) + random.normal(0, 3, 400),
            -(10 ** random.uniform(2, 6)) * left_s**2,
            ramp(random) + 10 ** random.uniform(0, 3) * (left_s > 0),
            ramp(random) + 5 * np.sin(random.uniform(60, 600) * TIME_S),
        ):
            assert ringing_frequency(TIME_S, np.floor(counts), 1) is None


def test_a_window_that_cannot_show_it_gives_none():
    wave = 50 * np.exp(-8 * TIME_S) * np.cos(math.tau * 40 * TIME_S)
    assert ringing_frequency(TIME_S, wave, 1).frequency_hz == approx(40, abs=0.05)
    assert ringing_frequency(TIME_S, wave, 1, lowest_hz=60) is None
    assert ringing_frequency(TIME_S, np.where(TIME_S == 0.1, np.nan, wave), 1) is None
    assert [ringing_frequency(TIME_S[:size], wave[:size], 1) for size in (0, 1, 50)] == [None] * 3


def after_stops(scenario, seconds):
    simulator = PressSimulator(PRESS, scenario)
    block = simulator.advance(seconds)
    for stop in simulator.stops[:-1]:
        window = block[
            (block.time_s > stop.at_s + stop.stop_time_s) & (block.time_s < stop.at_s + stop.stop_time_s + 0.4)
        ]
        yield stop, ringing_frequency(window.time_s, window.crank_count * PRESS.rad_per_count, PRESS.rad_per_count)


def test_a_loosening_simulated_drive_rings_lower_and_a_rigid_one_not_at_all():
    scenario = Scenario(Condition(ringing_hz=30), Growth(stiffness_factor=-0.03), jobs=(Job(),))
    stops = list(after_stops(scenario, 60))
    assert stops[-1][0].condition.stiffness_factor < 0.8
    for stop, found in stops:
        assert found.frequency_hz == approx(30 * math.sqrt(stop.condition.stiffness_factor), rel=0.005)
        assert found.damping == approx(0.03, abs=0.005)
    assert {found for _, found in after_stops(replace(scenario, condition=Condition()), 30)} == {None}


def test_the_rigid_reference_recordings_never_ring(shared):
    presses = tomllib.loads((shared / "recordings/plant.toml").read_text())["press"]
    windows = 0
    for press in presses:
        for path in (shared / "recordings").glob(f"{press['id']}-*.csv.gz"):
            table = pd.read_csv(path)
            time_s = table["time_s"].to_numpy()
            counts = np.unwrap(
                table["crank_count"].to_numpy(float), period=2.0 ** press["sensors"].get("counter_bits", 32)
            )
            for edge_s in time_s[np.flatnonzero(np.diff(table["run"]))[:8]]:
                for from_s, to_s in ((0, 0.4), (0.1, 0.3), (0.2, 0.6), (0.3, 1.3)):
                    rows = slice(*np.searchsorted(time_s, [edge_s + from_s, edge_s + to_s]))
                    assert ringing_frequency(time_s[rows], counts[rows], 1) is None, (path.name, edge_s)
                    windows += 1
    print(windows)
    assert windows > 500
