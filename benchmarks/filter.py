"""CPU time of the compiled filter beside filterpy's, and of the whole twin as the service feeds it. Simulated data.

python -m benchmarks.filter
"""

import time

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.targets import judge
from tests.reference_filter import ReferenceFilter, table_for
from twin.kalman.filter import DriveFilter, FilterState
from twin.simulator import PressSimulator, fleet
from twin.stream import PressTwin, warm_up

ROUNDS = 5


def cpu_s(work, *arguments) -> float:
    began_s = time.thread_time()
    work(*arguments)
    return time.thread_time() - began_s


def bare_step_s(states: int, steps: int = 4000) -> float:
    """filterpy's predict and update alone, with three measurements and a model that costs nothing."""
    ekf, jacobian, reading = ExtendedKalmanFilter(states, 3), np.eye(3, states), np.zeros((3, 1))

    def run() -> None:
        for _ in range(steps):
            ekf.predict()
            ekf.update(reading, lambda _: jacobian, lambda x: x[:3])

    return cpu_s(run) / steps


def against_filterpy() -> None:
    press = fleet.presses()[2]
    samples = table_for(press, PressSimulator(press).advance(200))
    shared, rounds = samples[2500:6500], []
    for _ in range(ROUNDS):
        reference, compiled = ReferenceFilter(press, shared[0]), DriveFilter(press, FilterState())
        reference_s = cpu_s(list, map(reference.step, shared[1:])) / len(shared)
        compiled.run(shared)
        rounds.append(
            (cpu_s(DriveFilter(press, FilterState()).run, samples) / len(samples), reference_s, bare_step_s(10))
        )
    own_s, reference_s, bare_s = np.median(rounds, axis=0)
    apart = np.abs((compiled.state.x - reference.ekf.x) / (np.sqrt(np.diag(reference.ekf.P)) + 1e-9)).max()
    print(f"compiled filter: {own_s * 1e6:.2f} µs a sample")
    figure = f"filterpy, same model: {reference_s / own_s:.0f} times that; estimates {apart:.0e} deviations apart"
    judge(figure, "50 times, same estimates", reference_s >= 50 * own_s and apart < 1e-3)
    print(f"filterpy, without the model's cost: {bare_s / own_s:.0f} times that")


def as_the_service_feeds_it() -> None:
    presses = fleet.presses()
    blocks = [list(PressSimulator(press, fleet.scenario_of(press.id)).advance(100).cut(250)) for press in presses]

    def follow() -> None:
        twins = [PressTwin(press, state_every_s=0.1) for press in presses]
        for moment in zip(*blocks, strict=True):
            for twin, block in zip(twins, moment, strict=True):
                twin.feed(block)
                twin.snapshot()

    block_s, bare_s = np.median(
        [(cpu_s(follow) / sum(map(len, blocks)), bare_step_s(6)) for _ in range(ROUNDS)], axis=0
    )
    print(f"feed and snapshot, 250 samples: {block_s * 1e3:.2f} ms, or {block_s / bare_s:.1f} bare filterpy steps")


if __name__ == "__main__":
    warm_up()
    against_filterpy()
    as_the_service_feeds_it()
