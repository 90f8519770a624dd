"""Stops at 90° against stops at 270°. A slide that is not balanced works against the brake as it falls, and with it
as it rises."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from twin.records import Record, Stop
from twin.stop_test.statistics import student_interval

UPSTROKE_DEG = 270.0
FEWEST_STOPS = 3
LONGEST_STOP_DEG = 90.0
"""A longer stop ends in the other half of the turn, where the slide's weight pulls the other way."""
NOTABLE = 0.03
"""Of the brake's torque. This is presstwin's own level: half of what a warm brake may lose between the two series."""

Balance = Literal["even", "too_little", "too_much", "unclear"]


class Counterbalance(Record, frozen=True, kw_only=True):
    stops: int
    """At 270°."""
    verdict: Balance | None = None
    down_stop_time_s: float | None = None
    up_stop_time_s: float | None = None
    """The means at 90° and at 270°."""
    unbalance: float | None = None
    """The torque of the weight that is not carried, over the brake's. Negative where the air lifts too much."""
    half_width: float | None = None
    """Of `unbalance`, at 95 %."""
    reason: str | None = None
    """Why there is no verdict."""


def compare_halves(down: Sequence[Stop], up: Sequence[Stop]) -> Counterbalance:
    """The decelerations decide, since the times also differ where the die has slowed the flywheel before 270°."""
    count = len(up)
    if count < FEWEST_STOPS:
        return Counterbalance(stops=count, reason=f"it takes {FEWEST_STOPS} measured stops at 270° beside those at 90°")
    if any((stop.stop_angle_deg or 0) > LONGEST_STOP_DEG for stop in (*down, *up)):
        return Counterbalance(stops=count, reason="the stops take over 90°, and so end in the other half of the turn")
    halves = [
        [stop.brake_deceleration_rad_s2 for stop in stops if stop.brake_deceleration_rad_s2] for stops in (down, up)
    ]
    if min(map(len, halves)) < FEWEST_STOPS:
        return Counterbalance(stops=count, reason="the die may have helped to stop the press. Test without a part")
    falling, rising = map(student_interval, halves)
    # J a = brake - weight at 90°, and brake + weight at 270°
    total = rising.mean + falling.mean
    unbalance, half_width = (
        (rising.mean - falling.mean) / total,
        math.hypot(rising.half_width, falling.half_width) / total,
    )
    verdict: Balance = "unclear"
    if abs(unbalance) > max(NOTABLE, half_width):
        verdict = "too_little" if unbalance > 0 else "too_much"
    elif half_width <= NOTABLE:
        verdict = "even"
    down_s, up_s = (fmean(stop.stop_time_s for stop in stops if stop.stop_time_s) for stops in (down, up))
    return Counterbalance(
        stops=count,
        verdict=verdict,
        down_stop_time_s=down_s,
        up_stop_time_s=up_s,
        unbalance=unbalance,
        half_width=half_width,
    )
