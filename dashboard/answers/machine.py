"""What the schematic of a press shows: the parts at fault, and how the twin has them move."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from dashboard.answers.standing import Standing, State
from dashboard.wording.parts import Tone
from twin.alerts.blind import NO_TOP, STUCK_RUN, UNWATCHED
from twin.alerts.rules import FAULTS
from twin.description import LIMITED, Press
from twin.health.records import CAUSE_TITLES
from twin.records import TwinState
from twin.slides import slide_of

PLAYED_S = 10.0
LONGEST_STEP_S = 0.5
"""Between states that lie further apart, the motion is not filled in."""
PARTS: dict[str, str] = {
    **dict.fromkeys(("brake_wear", "friction_loss", "heat_fade"), "brake"),
    **dict.fromkeys(("slow_valve", "low_air"), "valve"),
    **dict.fromkeys(("sensor_fault", NO_TOP, STUCK_RUN, *UNWATCHED.values()), "sensors"),
    **dict.fromkeys(FAULTS, "latch"),
    "slow_exhaust": "muffler",
    "belt_slip": "belt",
    "flywheel_not_recovering": "flywheel",
    "slow_engagement": "clutch",
    "counterbalance": "slide",
    "loosening": "shaft",
}
"""By cause."""
OF_A_LONG_STOP = (*LIMITED, "slow_stop")
STOPPING = ("brake", "valve", "muffler")


class Mark(NamedTuple):
    part: str
    tone: Tone
    named: bool
    """False for a part that may be at fault."""
    why: str


def marks(found: Standing) -> list[Mark]:
    """One for a part. A long stop casts doubt on all that stops the press, until a finding names the part."""
    others = {each.cause: each.alternatives for each in found.health.findings}
    named, suspected, unexplained = [], [], []
    for concern in found.concerns:
        if concern.state not in (State.ACT, State.PLAN):
            continue
        cause = (found.health.life.cause if concern.cause == "short_life" else None) or concern.cause
        if cause in PARTS:
            named.append(Mark(PARTS[cause], concern.state.tone, True, concern.title))
        elif cause in (*OF_A_LONG_STOP, "short_life"):
            unexplained += [Mark(part, concern.state.tone, False, concern.title) for part in STOPPING]
        fitting = (each for key, causes in others.items() if key == cause for each in causes if each in PARTS)
        suspected += [Mark(PARTS[each], concern.state.tone, False, CAUSE_TITLES[each]) for each in fitting]
    urgent = [each for each in unexplained if each.tone == "urgent"]
    if not any(each.part in STOPPING for each in named):
        suspected = unexplained + suspected
    elif urgent and not any(each.part in STOPPING and each.tone == "urgent" for each in named):
        # A lining that has been wearing for months does not clear the valve of today's long stop.
        named = [each._replace(tone="urgent") if each.part in STOPPING else each for each in named]
        suspected = urgent + suspected
    by_part: dict[str, Mark] = {}
    for mark in named + suspected:
        by_part.setdefault(mark.part, mark)
    return list(by_part.values())


def motion(press: Press, states: Sequence[TwinState]) -> list[dict[str, Any]]:
    """The latest states, each with the turns that crank and flywheel make until the next, in the crank's degrees."""
    states = [each for each in states if each.at_s >= states[-1].at_s - PLAYED_S]
    frames, taken = [], states[0].run if states else None
    for state, following in pairwise([*states, *states[-1:]]):
        step_s = following.at_s - state.at_s
        # The speeds tell how many whole turns lie between two angles.
        expected_deg = 3 * (state.crank_rpm + following.crank_rpm) * step_s
        turn_deg = expected_deg + math.remainder(following.crank_angle_deg - state.crank_angle_deg - expected_deg, 360)
        frames.append(
            {
                "at": state.at_s,
                "step": step_s if step_s <= LONGEST_STEP_S else 0,
                "crank": round(state.crank_angle_deg, 1),
                "turn": round(turn_deg, 1),
                "flywheel": state.flywheel_rpm and round(6 * state.flywheel_rpm / press.drive.ratio, 1),
                "run": state.run,
                "taken": taken if press.drive.latch else True,
            }
        )
        # A latch takes and lets go only at the top.
        if state.crank_angle_deg + turn_deg >= 360:
            taken = (state if 360 - state.crank_angle_deg < turn_deg / 2 else following).run
    return frames


def slide_way(press: Press) -> list[float]:
    """The slide's way from the top as a share of its stroke, every 5°."""
    slide = slide_of(press)
    return (slide.position_m([math.radians(angle) for angle in range(0, 361, 5)]) / slide.stroke_m).round(3).tolist()
