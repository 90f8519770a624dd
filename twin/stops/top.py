"""Which top dead centre a stop was meant for, if any.

A top stop is commanded in the last 90° before the top, or where the press in good order comes to rest within 45° of it.
Nobody describes that press. But its control was set for it and does not wear, so the lead by which the control
repeatedly commands its stops is the stop angle in good order. Until such a lead is seen, a stop that gets to a top is
taken to be meant for it: a worn brake must not lose its overrun.
"""

import math

from msgspec import Struct

from twin.records import Stop

LAST_DEG = 90
NEAR_DEG = 45
LONGEST_GOOD_S = 0.4
"""A brake in good order has the crank at rest within the angle that it would turn in this time at full speed."""
SAME_S = 0.015
"""A control repeats its command within its scan. With the twin's own sampling, that is at most this long."""
SAME_DEG = 5
SCALING_ERROR = 0.1
"""The share of its change by which a lead may be off when it is carried to another speed."""


class Approach(Struct, frozen=True):
    """A stop, with its angles counted in the direction of turning."""

    command_deg: float
    speed_deg_s: float
    travel_deg: float
    """From the command until rest, or as far as the crank was seen to go."""
    braking_share: float | None = None
    """The braking angle over `travel_deg`. None where the stop was not measured."""


class Lead(Struct, frozen=True):
    angle_deg: float
    speed_deg_s: float
    braking_share: float

    def at(self, speed_deg_s: float) -> float:
        """The response takes an angle that goes with the speed, and braking one that goes with its square."""
        ratio = speed_deg_s / self.speed_deg_s
        return self.angle_deg * ratio * (1 + self.braking_share * (ratio - 1))


class TopState(Struct):
    good: Lead | None = None
    """The stop angle in good order."""
    latest: Lead | None = None
    """Of the latest stop that may have been meant for the top."""


def longest_good_deg(speed_deg_s: float) -> float:
    return LONGEST_GOOD_S * speed_deg_s


def lead_deg(state: TopState, stop: Approach) -> float | None:
    """From the command to the top that the stop was meant for. None for a mid-stroke stop."""
    first = 360 - stop.command_deg % 360
    if state.good:
        good = state.good.at(stop.speed_deg_s)
        nearest = first + 360 * max(0, round((good - first) / 360))
        if abs(nearest - good) <= NEAR_DEG + SCALING_ERROR * abs(good - state.good.angle_deg):
            return nearest
    reached = _reached(stop)
    if first <= LAST_DEG:
        return min(reached or first, nearest) if state.good else reached or first
    # Two like stops that end at the top show that the control was set anew.
    return (
        reached if reached and (not state.good or (_repeats(state, stop, reached) and _near(stop, reached))) else None
    )


def learn(state: TopState, stop: Approach, lead: float | None) -> None:
    """Take a measured stop, with what `lead_deg` said of it."""
    angle = lead or _reached(stop)
    if angle is None or stop.braking_share is None:
        return
    if lead and _repeats(state, stop, lead):
        state.good = Lead(min(lead, stop.travel_deg), stop.speed_deg_s, stop.braking_share)
    state.latest = Lead(angle, stop.speed_deg_s, stop.braking_share)


def recall(state: TopState, stop: Stop) -> None:
    """Learn from the record of an earlier stop."""
    if stop.overrun_deg is not None and stop.stop_angle_deg and stop.braking_angle_deg and stop.speed_rpm:
        lead, share = stop.stop_angle_deg - stop.overrun_deg, min(1.0, stop.braking_angle_deg / stop.stop_angle_deg)
        learn(state, Approach(-lead, 6 * stop.speed_rpm, stop.stop_angle_deg, share), lead)


def _reached(stop: Approach) -> float | None:
    """The lead of the last top that the crank got near, among those that a brake in good order could be set for."""
    first = 360 - stop.command_deg % 360
    turns = math.floor((min(stop.travel_deg, longest_good_deg(stop.speed_deg_s)) + NEAR_DEG - first) / 360)
    return first + 360 * turns if turns >= 0 else None


def _near(stop: Approach, lead: float) -> bool:
    return abs(stop.travel_deg - lead) <= NEAR_DEG


def _repeats(state: TopState, stop: Approach, lead: float) -> bool:
    same_deg = SAME_DEG + SAME_S * stop.speed_deg_s
    return state.latest is not None and abs(state.latest.at(stop.speed_deg_s) - lead) <= same_deg
