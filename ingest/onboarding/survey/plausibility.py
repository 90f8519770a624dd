"""Holds a press's signals against its description.

A wrong count per turn, direction or polarity gives figures that look right and are not. The motor's nameplate and the
ratios say how fast the crank must turn, which is what exposes them.
"""

import math
from collections.abc import Iterator

import numpy as np

from ingest.channels.counters import wrapped
from ingest.onboarding.survey.report import Fault
from ingest.onboarding.survey.shapes import bits_of
from twin.description import Press
from twin.signals import Block, Floats
from twin.stops.checks import FASTEST_VARIED

# Shares of synchronous speed. Motor and belt slip take a few per cent, and a nameplate's ratios are a little off.
USUAL_SPEED = (0.92, 1.04)
POSSIBLE_SPEED = (0.85, 1.1)
VARIED_SPEED = (0.0, FASTEST_VARIED)
USUAL_CURRENT = (0.1, 1.5)
POSSIBLE_CURRENT = (0.1, 3.0)
"""Shares of the rated current. A motor at its breakdown torque draws about three times that."""
LONGEST_STEP_S = 0.5
REST_S = 0.3
NEAR_TOP_DEG = 60


class Crank:
    """The crank's travel in turns, without its counter's leaps and without what it did in gaps."""

    def __init__(self, block: Block, press: Press) -> None:
        self._block, self._press = block, press
        per_turn = press.sensors.crank_counts_per_turn
        self.turn_s = math.tau / press.synchronous_crank_rad_s
        self.steps = wrapped(np.diff(block.crank_count), 2.0**press.sensors.counter_bits)
        interval_s = np.diff(block.time_s)
        seen = interval_s <= LONGEST_STEP_S
        moving = np.abs(self.steps[seen & (self.steps != 0)])
        usual = np.percentile(moving, 90) if len(moving) else 0.0
        fastest = np.maximum(3 * per_turn * interval_s / self.turn_s, 10 * usual) + 3 + per_turn / 36
        self.leaps = seen & (np.abs(self.steps) > fastest)
        self.moves = np.where(seen & ~self.leaps, self.steps, 0.0) / per_turn
        self.turns = np.concatenate([[0], np.cumsum(self.moves)])

    def speed_share(self) -> float | None:
        """The running speed over the synchronous one. None if the crank never ran long enough to reach it."""
        # Read only where the count changes, a coarse encoder gives the speed as well as a fine one.
        edges = np.concatenate([[True], self.moves != 0])
        speeds = np.abs(_speeds(self._block.time_s[edges], self.turns[edges], self.turn_s / 8)) * self.turn_s
        if not len(speeds) or speeds.max() < 0.01:
            return None
        top = float(np.percentile(speeds[speeds > 0.7 * speeds.max()], 90))
        running = np.concatenate([[0], speeds > 0.8 * top, [0]])
        longest = np.diff(np.flatnonzero(np.diff(running)))[::2].max()
        return top if longest >= 4 or top > USUAL_SPEED[1] else None

    def usual_rest(self) -> float | None:
        """The angle past the top in degrees at which the crank mostly stands."""
        block, sensors = self._block, self._press.sensors
        still = np.abs(_speeds(block.time_s, self.turns, REST_S)) * REST_S * sensors.crank_counts_per_turn <= 2
        begins = np.flatnonzero(still & ~np.concatenate([[False], still[:-1]]))
        if not len(begins):
            return None
        rows = np.searchsorted(_unbroken_s(block.time_s, REST_S), begins * REST_S)
        counts = block.crank_count[0] + np.concatenate([[0], np.cumsum(self.steps)])[rows]
        degrees = wrapped((counts - sensors.top_count) * 360 / sensors.crank_counts_per_turn, 360)
        centre = np.degrees(np.angle(np.exp(1j * np.radians(degrees)).sum()))
        return float(degrees[np.argmin(np.abs(wrapped(degrees - centre, 360)))])


def _unbroken_s(time_s: Floats, longest_s: float) -> Floats:
    return np.concatenate([[0], np.cumsum(np.minimum(np.diff(time_s), max(longest_s, LONGEST_STEP_S)))])


def _speeds(time_s: Floats, turns: Floats, window_s: float) -> Floats:
    time_s = _unbroken_s(time_s, window_s)
    return np.diff(np.interp(np.arange(0, time_s[-1], window_s), time_s, turns)) / window_s


def observations(block: Block, press: Press) -> list[str]:
    crank, seen = Crank(block, press), []
    if share := crank.speed_share():
        seen.append(f"The crank runs at {60 * share / crank.turn_s:.1f} strokes a minute.")
        if press.motor.variable_speed:
            seen.append(
                "Hold that against the press's display: with a frequency drive, nothing else checks the counts a turn."
            )
    if (rest := crank.usual_rest()) is not None:
        seen.append(f"It mostly rests {abs(rest):.0f}° {'past' if rest >= 0 else 'before'} top dead centre.")
    return seen


def contradictions(block: Block, press: Press) -> list[Fault]:
    if len(block) < 2:
        return []
    crank = Crank(block, press)
    return [*_of_crank(crank, press), *_of_run(block, crank, press), *_of_others(block, press)]


def misfits(block: Block, press: Press) -> list[str]:
    """Only what no wear explains. A weak brake moves the rest, and a slack belt the speed a little."""
    found = [fault.text for fault in contradictions(block, press) if fault.serious]
    if len(block) > 1 and block.motor_current_a is not None and (crank := Crank(block, press)).speed_share():
        working = _known(block.motor_current_a[1:][crank.moves != 0])
        if not len(working) or np.ptp(working) == 0:  # a dead sensor says nothing of the motor
            return found
        usual_a, rated_a = float(np.median(working)), press.motor.rated_current_a
        if not POSSIBLE_CURRENT[0] <= usual_a / rated_a <= POSSIBLE_CURRENT[1]:
            found.append(
                f"the motor draws {usual_a:.3g} A while the crank turns, and is rated {rated_a:g} A. Check "
                "motor.rated_current_a, the sensor, and scale and unit in channels.motor_current_a"
            )
    return found


def speed_miss(block: Block, press: Press) -> float | None:
    """How far the crank's speed is from the one described, as a share. None if it is not a usual one."""
    share = Crank(block, press).speed_share()
    if press.motor.variable_speed:
        return 1.0 if share else None
    return abs(share - sum(USUAL_SPEED) / 2) if share and USUAL_SPEED[0] <= share <= USUAL_SPEED[1] else None


def _of_crank(crank: Crank, press: Press) -> Iterator[Fault]:
    if crank.leaps.any():
        span = float(np.median(np.abs(crank.steps[crank.leaps])))
        bits = bits_of(span)
        mend = f"counter_bits = {bits} under [press.sensors]" if bits else "wraps_at in channels.crank_count"
        text = f"the crank's counter leaps by about {span:.0f}, {crank.leaps.sum()} times. If it wraps, give {mend}"
        yield Fault(text, serious=bits is not None)
    share = crank.speed_share()
    if share is None:
        yield Fault("the crank never runs at speed here, so its counts per turn and direction are unchecked")
        return
    if crank.turns[-1] < 0:
        text = "the crank's counter counts down. Unless it ran in reverse, give invert = true in channels.crank_count"
        yield Fault(text, serious=not press.motor.variable_speed)
        return
    usual, possible = (VARIED_SPEED,) * 2 if press.motor.variable_speed else (USUAL_SPEED, POSSIBLE_SPEED)
    if not usual[0] <= share <= usual[1]:
        yield Fault(
            f"the crank runs at {float(f'{60 * share / crank.turn_s:.3g}'):g} rpm, but the motor and the ratios give "
            f"just under {60 / crank.turn_s:.3g}. Check sensors.crank_counts_per_turn (a quadrature counter counts "
            "four to a line), belt.ratio, drive.ratio and the unit of the times. For a frequency drive, set "
            "motor.variable_speed",
            serious=not possible[0] <= share <= possible[1],
            doubtful=True,
        )
    elif (rest := crank.usual_rest()) and abs(rest) > NEAR_TOP_DEG and not crank.leaps.any():
        yield Fault(
            f"the crank mostly rests {rest % 360:.0f}° past the top. Unless it was stopped in mid-stroke, "
            "sensors.top_count is wrong, and with it every stop's kind and overrun. Give the counter's reading with "
            "the slide inched to the very top",
            doubtful=True,
        )


def _of_run(block: Block, crank: Crank, press: Press) -> Iterator[Fault]:
    if block.run is None or press.brake is None or abs(crank.turns[-1]) < 0.5:
        return
    # A brake that fails lets the crank turn while run is low too, but then it also turns while run is high.
    driven = crank.moves[block.run[1:] == 1].sum() / crank.turns[-1]
    # A fast press makes most of a single stroke after its command, but in a short time.
    if not block.run.any():
        yield Fault("run is never 1, though the crank turns. Check the channel, or its threshold", serious=True)
    elif driven < min(0.3, block.run.mean()):
        text = "the crank turns while run is 0 and stands while it is 1. Give invert = true in channels.run"
        yield Fault(text, serious=True)
    elif block.run.all() and crank.usual_rest() is not None:
        text = "run is never 0, though the crank stands at times. It must be the valve's command, not a mode or a lamp"
        yield Fault(text, serious=True)


def _of_others(block: Block, press: Press) -> Iterator[Fault]:
    current, pressure = (_known(values) for values in (block.motor_current_a, block.air_pressure_mpa))
    if len(current):
        usual_a, rated_a = float(np.median(current)), press.motor.rated_current_a
        if not USUAL_CURRENT[0] <= usual_a / rated_a <= USUAL_CURRENT[1]:
            yield Fault(
                f"the current is mostly {usual_a:.3g} A, for a motor rated {rated_a:g} A. Unless the motor was off, "
                "check scale and unit in channels.motor_current_a"
            )
        elif np.ptp(current) == 0:
            yield Fault("the current never changes. Check its sensor, and that the channel is no set point")
    if len(pressure) and press.brake and not 0.5 <= pressure.max() / press.brake.supply_pressure_mpa <= 1.5:
        yield Fault(
            f"the pressure reaches {pressure.max():.3g} MPa, with a supply of {press.brake.supply_pressure_mpa:g}. "
            "Check scale and unit in channels.air_pressure_mpa"
        )
    if block.flywheel_count is not None:
        yield from _of_flywheel(block.time_s, block.flywheel_count, press)


def _of_flywheel(time_s: Floats, counts: Floats, press: Press) -> Iterator[Fault]:
    per_turn, known = press.sensors.flywheel_counts_per_turn, ~np.isnan(counts)
    if per_turn is None:
        yield Fault("the flywheel's encoder is not used. Give sensors.flywheel_counts_per_turn")
    elif known.sum() > 1:
        turns = np.cumsum(wrapped(np.diff(counts[known], prepend=counts[known][0]), 2.0**press.sensors.counter_bits))
        speeds = _speeds(time_s[known], turns / per_turn, LONGEST_STEP_S)
        synchronous_rpm = press.motor.synchronous_rpm / press.belt.ratio
        rpm = 60 * float(np.percentile(speeds, 75)) if len(speeds) else synchronous_rpm
        possible = VARIED_SPEED if press.motor.variable_speed else POSSIBLE_SPEED
        if not possible[0] <= rpm / synchronous_rpm <= possible[1]:
            yield Fault(
                f"the flywheel runs at {rpm:.3g} rpm, but the motor and belt give just under {synchronous_rpm:.3g}. "
                "Check sensors.flywheel_counts_per_turn, belt.ratio, and invert in channels.flywheel_count"
            )


def _known(values: Floats | None) -> Floats:
    return np.empty(0) if values is None else values[~np.isnan(values)]
