"""A story's strokes, one a shift, each made by the simulator and measured by the twin.

No figure is made up afterwards, so live data from the same condition carries on without a step.
"""

import bisect
import zlib
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from presstwin.demo.past.shifts import SHIFT_S
from presstwin.demo.past.story import FIRST, JOB, Story
from twin.description import Press
from twin.health.baseline import STOPS
from twin.records import Results
from twin.signals import join
from twin.simulator import PressSimulator
from twin.simulator.scenario import JobMode
from twin.stream import PressTwin

TRIAL_STROKES = STOPS
"""In a row on a new lining, from which its baseline is learnt."""
TEST_STOPS = 12
TRIAL_FROM_S, TEST_FROM_S, IN_A_ROW_S = 1200, 2400, 30


class Visit(NamedTuple):
    """One stroke that the history keeps."""

    shift: int
    into_shift_s: int
    strokes: int
    mode: JobMode = "single"
    missed: bool = False
    """Whether the latch misses a command before it."""


class Cycle(NamedTuple):
    visit: Visit
    results: Results
    """Their times count from the stop at the top, or without a brake from a turn after the bottom."""

    def dated(self, at_s: float) -> Results:
        return _moved(self.results, at_s, self.visit.strokes)


def seed_of(story: Story) -> int:
    return zlib.crc32(story.press_id.encode())


def visits(story: Story) -> list[Visit]:
    random, made, planned = np.random.default_rng(seed_of(story)), 0, []
    new_lining = {FIRST, *(service.shift for service in story.services)}
    series: tuple[tuple[Container[int], int, int, JobMode], ...] = (
        (new_lining, TRIAL_STROKES, TRIAL_FROM_S, "single"),
        (story.stop_tests, TEST_STOPS, TEST_FROM_S, "mid_stroke"),
    )
    for shift in range(FIRST, story.silent_since - 1, -1):
        for wanted, count, from_s, mode in series:
            if shift in wanted:
                planned += [Visit(shift, from_s + IN_A_ROW_S * each, made + each + 1, mode) for each in range(count)]
                made += count
        output, done = story.strokes_a_shift * random.uniform(0.85, 1.15), random.uniform(0.2, 0.95)
        planned.append(Visit(shift, round(done * SHIFT_S), made + round(done * output), missed=shift in story.misses))
        made += round(output)
    return planned


def measure(story: Story, press: Press, planned: Sequence[Visit]) -> list[Cycle]:
    """The strokes are simulated back to back, and the press ages by a shift between two of them."""
    simulator = PressSimulator(press, story.scenario(FIRST), story.rate_hz, seed=seed_of(story))
    # No pause is shorter than this, so a step never runs into the next stroke.
    step_s = 1 + 3 * simulator.design.settling_s(0.0)
    blocks, ends_s = [], []
    for visit in planned:
        condition, faults = story.condition(visit.shift), len(simulator.latch_faults)
        while visit.missed and len(simulator.latch_faults) == faults:
            simulator.condition = replace(condition, missed_stroke_chance=1.0)
            blocks.append(simulator.advance(step_s))
        simulator.condition, simulator.job = condition, replace(JOB, mode=visit.mode)
        while (end_s := _end_s(simulator)) is None:
            blocks.append(simulator.advance(step_s))
        ends_s.append(end_s)
    simulator.job = JOB
    blocks.append(simulator.advance(4 * step_s))
    measured = PressTwin(press).feed(join(blocks))

    parts = [Results() for _ in planned]
    for name in ("stops", "curves", "strokes", "faults"):
        for record in getattr(measured, name):
            if (index := bisect.bisect(ends_s, record.at_s - 2 / story.rate_hz)) < len(parts):
                getattr(parts[index], name).append(record)
    return [
        Cycle(visit, _moved(part, -end_s, visit.strokes))
        for visit, part, end_s in zip(planned, parts, ends_s, strict=True)
    ]


def _end_s(simulator: PressSimulator) -> float | None:
    """Of the cycle that has ended since the last call."""
    stops, strokes = simulator.drain()
    if simulator.design.has_brake:
        return next((stop.at_s for stop in stops if stop.kind == "top"), None)
    return next((stroke.at_s + simulator.design.stroke_s for stroke in strokes), None)


def _moved(results: Results, by_s: float, strokes: int) -> Results:
    """A stop on the way down comes before its stroke is counted."""
    return Results(
        stops=[
            structs.replace(stop, at_s=stop.at_s + by_s, strokes=strokes - (stop.kind != "top"))
            for stop in results.stops
        ],
        curves=[structs.replace(curve, at_s=curve.at_s + by_s) for curve in results.curves],
        strokes=[structs.replace(stroke, at_s=stroke.at_s + by_s, number=strokes) for stroke in results.strokes],
        faults=[structs.replace(fault, at_s=fault.at_s + by_s) for fault in results.faults],
    )
