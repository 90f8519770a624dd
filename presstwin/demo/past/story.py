"""What happens to each press of the simulator's fleet. A shift is named by how many have ended since: 0 is the last."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from presstwin.demo.past.shifts import WEEK
from twin.description import Press
from twin.health.records import Repair
from twin.simulator import Condition, Instruments, Job, PressSimulator, Scenario

FIRST = 14 * WEEK - 1
JOB = Job(load=0.6)
MISHAP_AFTER_S = 30.0

Course = tuple[tuple[float, float], ...]
"""Shifts and values, oldest first. Between two of them the value moves evenly."""


class Service(NamedTuple):
    """A repair that is recorded, at the start of its shift."""

    shift: int
    kind: Repair
    note: str


@dataclass(frozen=True)
class Story:
    press_id: str
    told: str
    strokes_a_shift: int
    courses: dict[str, Course]
    """By the name of the `Condition` field."""
    air_pressure: bool = False
    rate_hz: int = 500
    services: tuple[Service, ...] = ()
    stop_tests: tuple[int, ...] = ()
    misses: tuple[int, ...] = ()
    """The shifts in which a clutchless drive's latch once failed to take."""
    silent_since: int = 0
    """How many shifts have ended without a word from it."""
    mishap: dict[str, Any] = field(default_factory=dict)
    """What changes in its condition `MISHAP_AFTER_S` into the live data."""

    def condition(self, shift: int) -> Condition:
        values: dict[str, Any] = {
            name: float(np.interp(-shift, [-then for then, _ in course], [value for _, value in course]))
            for name, course in self.courses.items()
        }
        return Condition(**values)

    def scenario(self, shift: int) -> Scenario:
        return Scenario(self.condition(shift), jobs=(JOB,), instruments=Instruments(air_pressure=self.air_pressure))

    def after_mishap(self) -> Condition:
        return replace(self.condition(0), **self.mishap)


def _worn_to(wear_mm: float) -> dict[str, Course]:
    return {"brake_wear_mm": ((FIRST, 0.0), (0, wear_mm))}


_RELINED, _TENSIONED = 2 * WEEK + 3, 2 * WEEK

STORIES = (
    Story(
        "press-1",
        "had its belt tensioned, and nobody recorded it",
        5200,
        _worn_to(0.3) | {"belt_slip_rated": ((FIRST, 0.01), (_TENSIONED + 1, 0.021), (_TENSIONED, 0.01))},
    ),
    Story("press-2", "is near the end of its lining", 4600, _worn_to(1.75), stop_tests=(WEEK + 1,)),
    Story(
        "press-3",
        "has a clogged muffler",
        4200,
        _worn_to(0.3) | {"exhaust_factor": ((FIRST, 1.0), (8 * WEEK, 1.04), (4 * WEEK, 1.16), (0, 1.4))},
        air_pressure=True,
    ),
    Story("press-4", "is healthy", 3800, _worn_to(0.25), air_pressure=True, stop_tests=(3,)),
    Story(
        "press-5",
        "is about to get oil on its lining",
        3800,
        _worn_to(0.35),
        air_pressure=True,
        mishap={"friction_factor": 0.68},
    ),
    Story(
        "press-6",
        "loses cycle time to a slack belt",
        3400,
        _worn_to(0.3) | {"belt_slip_rated": ((FIRST, 0.01), (10 * WEEK, 0.012), (0, 0.032))},
    ),
    Story(
        "press-7",
        "wore past its limit, and was relined",
        2600,
        {"brake_wear_mm": ((FIRST, 0.0), (_RELINED + 1, 3.6), (_RELINED, 0.0), (0, 0.25))},
        services=(Service(_RELINED, "lining_changed", "Simulated: new lining, after the braking angle's alert."),),
        stop_tests=(_RELINED,),
    ),
    Story("press-8", "has fallen silent", 2200, _worn_to(0.3), silent_since=3),
    Story("press-9", "is clutchless, and its latch missed a stroke", 9000, {}, rate_hz=1000, misses=(1,)),
)


def live_simulators(presses: Mapping[str, Press], start_s: float) -> dict[str, PressSimulator]:
    """Of the presses that are not silent, each as its last shift left it."""
    return {
        story.press_id: PressSimulator(presses[story.press_id], story.scenario(0), story.rate_hz, start_s, seed, keep=1)
        for seed, story in enumerate(STORIES)
        if not story.silent_since
    }
