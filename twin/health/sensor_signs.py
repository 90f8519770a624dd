"""Whether the signals can be believed. A failed sensor makes a brake look quick, or makes its stops vanish."""

import itertools
import math
from collections.abc import Iterable, Iterator
from statistics import median
from typing import Literal

from twin.description import Press
from twin.health.belt import BeltHealth
from twin.health.recent_work import FEWEST, FEWEST_STOPS, Work
from twin.robust import middle
from twin.stops.air import SINK_MPA

Sensor = Literal["encoder", "current", "pressure"]

ACTIONS: dict[Sensor, str] = {
    "encoder": "Check the encoders, their couplings and cables. Until then the brake is not being watched.",
    "current": "Check the current transducer and its wiring.",
    "pressure": "Check the pressure transducer and its line.",
}
DEAD_STOPS, DEAD_DEG, CREEPING_STOPS = 2, 2.0, 8
"""So many long commands in a row with no more motion than backlash gives, or so many with only an inch's."""
RATIO = 0.02
"""Over a stroke, backlash and wind-up stay under this share of the travel."""
NO_LOAD_DROOP = 0.02
"""Twice what EN 50160 allows the mains' frequency."""
DRIFTING_STOPS, LEAST_DRIFT_DEG, EVEN_DRIFT = 6, 1.5, 2.0
"""A cam's scatter does not move the same way so often, by this much, and by amounts within this factor of the usual."""
STEADY_SPEED = 0.01
"""A speed that changes by more over some strokes is being set, or is that of a press that coasts."""
FROZEN, LEAST_LOAD, LEAST_ANSWER = 1e-5, 0.5, 0.04
"""A live current's noise is over the first, in rated currents. Where the speed's swing should draw the second, the
slowest usual transducer shows more than the third of that."""


def sensor_faults(work: Work, belt: BeltHealth, press: Press) -> dict[Sensor, str]:
    """The evidence against each sensor that has failed."""
    checks: dict[Sensor, Iterator[str]] = {
        "encoder": itertools.chain(_dead(work, press), _slipping(work, belt), _drifting(work, press)),
        "current": _stuck_current(work, press),
        "pressure": _stuck_pressure(work, press),
    }
    return {sensor: evidence for sensor, found in checks.items() if (evidence := next(found, None))}


def _dead(work: Work, press: Press) -> Iterator[str]:
    """An inch is short, unless a frequency drive or a coasting flywheel makes it slow. Then the crank still turns."""
    half_turn_s = math.pi / press.synchronous_crank_rad_s
    long = [stop for stop in work.state.stops if (stop.run_s or 0) > half_turn_s]
    inches = list(itertools.takewhile(lambda stop: stop.kind == "inch", reversed(long)))
    least_deg = max(DEAD_DEG, math.degrees(press.rad_per_count))
    still = sum(abs(stop.run_angle_deg or 0) <= least_deg for stop in inches[:DEAD_STOPS])
    if still == DEAD_STOPS or (len(inches) >= CREEPING_STOPS and not press.motor.variable_speed):
        yield (
            f"The valve was on for {long[-1].run_s:.1f} s, and the crank encoder showed {long[-1].run_angle_deg:.0f}°. "
            "Either the encoder is dead or the crank does not turn."
        )


def _slipping(work: Work, belt: BeltHealth) -> Iterator[str]:
    latest = work.state.strokes[-FEWEST:]
    ratio = middle((stroke.encoder_ratio for stroke in latest), FEWEST_STOPS)
    if ratio is not None and abs(ratio - 1) > RATIO:
        yield (
            f"With the drive engaged, the crank encoder counts {ratio:.0%} of what the flywheel's does. "
            "One of them slips or is dead, or drive.ratio is wrong."
        )
    droops, first = [stroke.slip_at_no_load for stroke in latest], belt.first_no_load
    if ratio is not None or first is None or (droop := middle(droops, FEWEST)) is None:
        return
    if all(abs((one or 0.0) - first) > NO_LOAD_DROOP for one in droops):
        yield (
            f"Even without load, the encoder's speed is {100 * (first - droop):+.1f} % off the baseline's. "
            "It slips, or the pulleys or the supply frequency have changed."
        )


def _drifting(work: Work, press: Press) -> Iterator[str]:
    """A cam stops the press at one place, so a place that moves by as much at every stop is the encoder's doing."""
    stops = [stop for stop in work.state.stops if stop.kind != "inch"][-DRIFTING_STOPS:]
    known = [stop.command_angle_deg for stop in stops if stop.command_angle_deg is not None]
    if len(known) < DRIFTING_STOPS or _changing(stop.speed_rpm for stop in stops):  # a control leads by the speed
        return
    moves = [(later - earlier + 180) % 360 - 180 for earlier, later in itertools.pairwise(known)]
    usual, least = median(moves), max(LEAST_DRIFT_DEG, 2 * math.degrees(press.rad_per_count))
    if abs(usual) > least and all(1 / EVEN_DRIFT < move / usual < EVEN_DRIFT for move in moves):
        yield f"The place at which the press is told to stop moves by {usual:+.1f}° at every stop: the encoder slips."


def _stuck_current(work: Work, press: Press) -> Iterator[str]:
    latest, motor = work.state.strokes[-FEWEST:], press.motor
    swing, speeds = (
        middle((getattr(one, name) for one in latest), FEWEST_STOPS) for name in ("current_range_a", "speed_range")
    )
    if swing is None:
        gone = len(latest) == FEWEST and work.first("idle_current_a") and not any(one.idle_current_a for one in latest)
        if gone and not _changing(one.speed_rpm for one in latest):
            yield "The press makes strokes, and the motor current, which was there at the baseline, is missing or zero."
        return
    # Each rated slip of speed that the flywheel loses draws about the rated current, less what the transducer smooths.
    shown = 1 / math.hypot(1, press.synchronous_crank_rad_s * press.sensors.current_lag_s)
    expected, share = min((speeds or 0.0) / motor.rated_slip, 1.0) * shown, swing / motor.rated_current_a
    if share < FROZEN or (expected > LEAST_LOAD and share < LEAST_ANSWER * expected):
        yield f"The motor current moves by only {swing:.2f} A in a stroke, though the load on the motor changes."


def _changing(speeds: Iterable[float | None]) -> bool:
    """Whether they only rise or only fall, and clearly."""
    known = [speed for speed in speeds if speed]
    one_way = known in (sorted(known), sorted(known, reverse=True))
    return bool(known) and one_way and abs(known[-1] / known[0] - 1) > STEADY_SPEED


def _stuck_pressure(work: Work, press: Press) -> Iterator[str]:
    stops = [stop for stop in work.state.stops if stop.measured][-FEWEST:]
    supply = middle((stop.supply_pressure_mpa for stop in stops), FEWEST)
    if supply is not None and supply < SINK_MPA:
        read = press.pressure(supply)
        yield f"The cylinder's pressure reads {read} while the press runs, too little to release the brake."
