"""Turns the samples around a stop command into a stop's record, or says why they cannot be."""

import math
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.conditioning.command import LEAD_RAD, SLOWEST_VARIED
from twin.description import Press
from twin.drives import drive_of
from twin.records import STOP_QUANTITIES, Stop, StopCurve, StopKind
from twin.signals import Floats
from twin.slides import slide_of
from twin.slides.zones import zone_deg
from twin.stops import air, motion, top
from twin.stops.checks import SLOWEST_RATE_HZ, Unmeasurable, check_counts, check_fit, clear_of_die, too_slow
from twin.stops.fit import MotionFit, fit_motion
from twin.stops.readings import edge_readings

INCH_DEG = 45
LONG_INCH_DEG = 90
"""A crank that was driven through the run-up and then goes on for this far has made a fast press's stroke, no inch."""
ONSET_LAG_S = 0.06
"""Without `run`, a stop is placed by where braking began, which is about this long after the command."""
RUN_UP_RAD = math.radians(30)
"""The travel before the command from which the speed is taken."""
RUN_UP_S = 0.12
"""A fast press covers that in an instant. It gets this time, but no more than half of the way that it was driven."""
SHAPE_ERROR = 0.004
"""No real brake follows the fitted shape exactly. This share of each quantity is added to its uncertainty."""
SPEED_ERROR = 0.002
ROUGH_SHAPE_ERROR, ROUGH_SPEED_ERROR = 0.02, 0.005
"""The shares of deceleration and speed where backlash or a wobble hides the drive's own motion."""
ONSET_ERROR = 0.005
"""Without `run` the speed is taken where braking began, and differs by about this share from that at the command."""
LARGEST_DOUBT = 0.25
"""A braking angle that is less certain than this share of itself is not reported, nor is what follows from it."""
LONGEST_INTERVAL_S = 1.5 / SLOWEST_RATE_HZ
"""Between the readings either side of a command that is timed. A scan at the slowest rate is not even."""
CURVE_POINTS = 200
FORMING_DEG = (135, 150, 165, 180)
"""A die's torque is taken as a line through these angles, and nil at the first and the last."""

FOLLOWS = {
    "brake_response_s": "stop_time_s",
    **dict.fromkeys(("deceleration_rad_s2", "torque_rise_s"), "braking_angle_deg"),
}
"""Quantities that are withheld with another one, which gives the reason."""

VAGUE = "the counts while braking are too few or too uneven to show how hard the brake gripped"
NO_RUN = "there is no run signal, so the moment of the command is unknown"
NO_ONSET = (
    "there is no run signal, and the crank was not seen at full speed before it slowed: "
    "the brake is very weak, or the motor was off, or the data began late"
)
TOP_LOST = (
    "the counter jumped or started again, or may have wrapped unseen, so the top position is lost. "
    "Set sensors.top_count to what the counter now reads at the top"
)
TOP_UNSURE = (
    "no top stop has shown since the gap in the data that the counter still has the top position. "
    "If none does, set sensors.top_count to what the counter now reads at the top"
)


class StopCommand(Struct, kw_only=True):
    """What is known when `run` falls."""

    at_s: float
    interval_s: float
    """Between the samples either side of the command."""
    count: float
    blur_counts: float
    """How far the crank may have been from `count`, either way."""
    strokes: int
    run_s: float | None
    run_counts: float | None
    inferred: bool
    top_lost: bool
    counts_per_s: float = 0.0
    """The crank's speed, roughly. Negative in reverse."""
    filtered_rad_s: tuple[float, float] | None = None
    """The size of that speed as the Kalman filter has it from all signals, and its standard deviation."""
    top_unsure: bool = False
    """The next top stop may settle the top. Unless it is also lost, only a stop near the top is in question."""
    top_sd_deg: float = 0.0
    """Of a top that was found from the strokes."""

    @property
    def why_no_top(self) -> str | None:
        return TOP_UNSURE if self.top_unsure else TOP_LOST if self.top_lost else None

    @property
    def sense(self) -> int:
        return -1 if self.counts_per_s < 0 else 1


class StopMeter:
    def __init__(self, press: Press, state: top.TopState) -> None:
        self._press, self._top = press, state
        self._deg_per_count = math.degrees(press.rad_per_count)
        self._limits = press.limits
        self._drive, self._slide = drive_of(press), slide_of(press)
        self._driven_rad_s = (SLOWEST_VARIED if press.motor.variable_speed else 0.8) * press.synchronous_crank_rad_s
        self._forming_deg = np.array(zone_deg(self._slide, *FORMING_DEG))
        self._reach = air.reach(press.spring_brake.assumed_release_mpa)
        self._inertia = self._drive.braked_inertia_kgm2()

    def is_inch(self, command: StopCommand, farthest: float) -> bool:
        if command.run_counts is None:
            return False
        long = abs(farthest - command.count) * self._deg_per_count > LONG_INCH_DEG
        return command.run_counts * self._deg_per_count < (math.degrees(RUN_UP_RAD) if long else INCH_DEG)

    def inch(self, command: StopCommand, farthest: float) -> Stop:
        reverse = farthest < command.count - 1 or command.sense < 0
        return self._record(command, "inch", {"reverse": reverse}, "an inch is counted, not measured")

    def hidden(self, command: StopCommand, next_count: float, top_lost: bool = False) -> Stop:
        """A stop whose command fell somewhere in a gap, which may also have lost the top."""
        unseen = -1.0 if top_lost else command.sense * (next_count - command.count)
        midway = replace(command, count=(command.count + next_count) / 2, blur_counts=unseen / 2)
        kind = self._aim(midway, 0.0)[0] if 0 <= unseen * self._deg_per_count < top.LAST_DEG else None
        stop = self._record(command, kind, {"command_angle_deg": None}, "the command fell in a gap in the data")
        if kind is None:
            stop.reasons["kind"] = stop.reasons["speed_rpm"]
        return stop

    def unfinished(self, command: StopCommand, moving_s: float, farthest: float, reason: str) -> Stop:
        """A stop that was not seen to its end. It still exceeds the limits that the crank was seen to pass."""
        travel = (command.sense * (farthest - command.count) - 1) * self._deg_per_count
        kind, lead = self._aim(command, travel)
        least = travel - command.blur_counts * self._deg_per_count
        seen = {"stop_time_s": moving_s - command.interval_s, "stop_angle_deg": least}
        if command.inferred:  # from LEAD_RAD on, the crank had lost nearly half its speed
            seen = dict.fromkeys(("braking_angle_deg", "stop_angle_deg"), least - math.degrees(LEAD_RAD))
        elif lead is not None:
            seen["overrun_deg"] = travel - lead
        return self._record(command, kind, {"exceeded": self._exceeded(kind, seen)}, reason)

    def runaway(self, command: StopCommand, farthest: float) -> Stop:
        """A crank that did not stop has passed every limit, whether or not one is set."""
        travel = abs(farthest - command.count) * self._deg_per_count
        kind = "inch" if self.is_inch(command, command.count) else self._aim(command, travel)[0]
        limited = {**self._limits.given(kind), "stop_angle_deg": 0}
        exceeded = tuple(name for name in limited if name != "overrun_deg" or kind == "top")
        reason = "the crank did not stop after the command. Lock the press out and inspect brake, clutch and valve"
        return self._record(command, kind, {"exceeded": exceeded}, reason)

    def measure(
        self, command: StopCommand, time_s: Floats, counts: Floats, pressure_mpa: Floats
    ) -> tuple[Stop, StopCurve, float]:
        """Also returns the time at which the crank's speed reached zero. Raises Unmeasurable."""
        time_s, counts = time_s - command.at_s, command.sense * (counts - command.count)
        # Angles count from a top in the direction of turning.
        placed_deg = command.sense * command.count * self._deg_per_count
        if command.inferred:
            onset_s = self._onset_s(command, time_s, counts)
            time_s = time_s - onset_s
            command = replace(command, at_s=command.at_s + onset_s)
        fit = self._fit(command, time_s, counts)
        got, sd = fit.quantities()
        check_fit(self._press, fit, got, sd, time_s, counts)

        timing_s = command.interval_s / math.sqrt(12)
        rough = fit.model.has_play or fit.model.noise.wobble_rad
        shape_error, speed_error = (ROUGH_SHAPE_ERROR, ROUGH_SPEED_ERROR) if rough else (SHAPE_ERROR, SPEED_ERROR)
        speed_error = ONSET_ERROR if command.inferred else speed_error
        response_error = math.hypot(SHAPE_ERROR * got.stop_time, shape_error * got.braking_angle / got.speed)
        rest = got.rest_angle / self._press.rad_per_count
        if rest > counts[-1] + 1.5:  # the crank sprang back
            rest = float(counts[-1])
        rest_deg, speed_deg_s = placed_deg + rest * self._deg_per_count, math.degrees(got.speed)
        if command.inferred:
            placed_deg = rest_deg - math.degrees(got.stop_angle) - ONSET_LAG_S * speed_deg_s
        stop_deg = None if command.inferred else math.degrees(got.stop_angle)
        clear = command.top_lost or clear_of_die(self._press, rest_deg, stop_deg, speed_deg_s)
        if not clear and (crept_s := float(fit.readings.time_s[-2]) - got.stop_time) > 0:
            # A drive that stalls in the die winds up, and comes to rest some time before the count that it creeps to.
            got = got._replace(stop_time=got.stop_time + crept_s / 2)
            sd = sd._replace(stop_time=math.hypot(sd.stop_time, crept_s / math.sqrt(12)))
        travel_deg = rest_deg - placed_deg
        approach = top.Approach(placed_deg, speed_deg_s, travel_deg, min(1.0, got.braking_angle / got.stop_angle))
        kind, lead = self._aim_of(command, approach)
        if kind is not None:
            top.learn(self._top, approach, lead)
        found: dict[str, Any] = {
            "speed_rpm": np.multiply((got.speed, sd.speed, speed_error * got.speed), 30 / math.pi),
            "stop_time_s": (got.stop_time, sd.stop_time, timing_s, SHAPE_ERROR * got.stop_time),
            "stop_angle_deg": np.degrees((got.stop_angle, sd.stop_angle, timing_s * got.speed)),
            "braking_angle_deg": np.degrees(
                (got.braking_angle, sd.braking_angle, math.hypot(shape_error, 2 * speed_error) * got.braking_angle)
            ),
            "response_s": (got.response, sd.response, timing_s, response_error),
            "overrun_deg": (
                travel_deg - (lead or 0.0),
                math.degrees(sd.rest_angle),
                self._deg_per_count / math.sqrt(12),
                command.top_sd_deg,
            ),
            "deceleration_rad_s2": (got.deceleration, sd.deceleration, shape_error * got.deceleration),
        }
        if clear or fit.model.die:
            own, own_sd = fit.quantities(with_die=False) if fit.model.die else (got, sd)
            found["brake_deceleration_rad_s2"] = own.deceleration, own_sd.deceleration, shape_error * own.deceleration
            found["brake_response_s"] = own.response, own_sd.response, timing_s, response_error
        if fit.physical and clear:
            found["torque_rise_s"] = got.rise, sd.rise
        found["slide_travel_mm"] = self._travel_mm(
            command.sense, math.radians(rest_deg), *np.radians((*found["stop_angle_deg"], command.top_sd_deg))
        )
        if self._inertia is not None:
            found["brake_torque_nm"] = np.multiply(found["deceleration_rad_s2"], self._inertia)
        reasons = self._withheld(command, kind, vague=not sd.braking_angle < LARGEST_DOUBT * got.braking_angle)
        values: dict[str, Any] = {
            name: float(parts[0]) for name, parts in found.items() if FOLLOWS.get(name, name) not in reasons
        }
        extras = {
            "measured": True,
            "exceeded": self._exceeded(kind, values),
            "uncertainty": {name: math.hypot(*found[name][1:]) for name in values},
            "brake_alone": fit.physical and clear,
        }
        if not command.inferred:
            supply, delay, exhaust = air.read_exhaust(self._press.spring_brake, time_s, pressure_mpa)
            extras |= {"supply_pressure_mpa": supply, "valve_delay_s": delay, "exhaust_s": exhaust}
        stop = self._record(command, kind, values | extras, reasons)
        return stop, self._curve(command, fit, got, time_s, counts), command.at_s + got.stop_time

    def _travel_mm(self, sense: int, rest_rad: float, stop_rad: float, *errors_rad: float) -> tuple[float, float]:
        """With its standard deviation."""
        error = math.hypot(*errors_rad, self._press.rad_per_count / math.sqrt(12))
        ends = sense * (rest_rad - stop_rad), sense * rest_rad
        return self._slide.travel_mm(*ends), 1000 * float(np.abs(self._slide.arm_m(ends)).max()) * error

    def _fit(self, command: StopCommand, time_s: Floats, counts: Floats) -> MotionFit:
        steady = min(RUN_UP_S * abs(command.counts_per_s), (command.run_counts or math.inf) / 2)
        run_up = max(RUN_UP_RAD / self._press.rad_per_count, 20, steady)
        first = max(0, int(np.argmax(counts >= np.interp(0, time_s, counts) - run_up)) - 1)
        readings = edge_readings(time_s[first:], counts[first:], self._press.rad_per_count)
        check_counts(self._press, time_s, counts, readings)
        angles_deg = command.sense * command.count * self._deg_per_count + np.degrees(readings.angle_rad[:-1])
        turns = np.arange(angles_deg[0] // 360, angles_deg[-1] // 360 + 1)
        passes_s = np.interp(360 * turns[:, None] + self._forming_deg, angles_deg, readings.time_s[:-1])
        die_knots = np.column_stack((passes_s[:, 1:-1].ravel(), (passes_s[:, 2:] - passes_s[:, :-2]).ravel() / 2))
        return fit_motion(readings, self._reach, die_knots[die_knots[:, 1] > 0], command.filtered_rad_s)

    def _onset_s(self, command: StopCommand, time_s: Floats, counts: Floats) -> float:
        """When braking began, for a stop without a command. A weak brake began before the inferred `run` fell."""
        width_s = max(RUN_UP_RAD, 12 * self._press.rad_per_count) / self._press.synchronous_crank_rad_s
        speeds = counts - np.interp(time_s - width_s, time_s, counts)
        unbraked = (speeds >= 0.95 * speeds.max()) & (time_s <= width_s)
        if not unbraked.any() or speeds.max() * self._press.rad_per_count / width_s < self._driven_rad_s:
            raise Unmeasurable(NO_ONSET)
        from_s = min(0.0, float(time_s[unbraked][-1]) - width_s)
        onset_s = from_s + float(self._fit(command, time_s - from_s, counts).parameters[motion.ONSET])
        if not time_s[0] + width_s / 2 < onset_s < time_s[-1]:
            raise Unmeasurable(NO_ONSET)
        return onset_s

    def _withheld(self, command: StopCommand, kind: StopKind | None, vague: bool) -> dict[str, str]:
        reasons = dict.fromkeys(("braking_angle_deg", "response_s", "brake_torque_nm"), VAGUE) if vague else {}
        timed = ("stop_time_s", "stop_angle_deg", "response_s", "slide_travel_mm")
        if command.inferred:
            reasons |= dict.fromkeys(timed, NO_RUN)
        elif command.interval_s > LONGEST_INTERVAL_S:
            reasons |= dict.fromkeys(timed, too_slow(command.interval_s))
        elif kind is None and command.why_no_top:
            reasons["slide_travel_mm"] = command.why_no_top
        if kind is None:
            reasons["overrun_deg"] = command.why_no_top or too_slow(command.interval_s)
        elif kind != "top":
            reasons["overrun_deg"] = "only a top stop has an overrun"
        if self._inertia is None:
            reasons["brake_torque_nm"] = "the description lacks " + " and ".join(self._drive.missing_for_brake_torque())
        return reasons

    def _aim(self, command: StopCommand, travel_deg: float) -> tuple[StopKind | None, float | None]:
        """The kind of a stop that is not measured, and a top stop's lead."""
        degrees = command.sense * self._deg_per_count
        return self._aim_of(command, top.Approach(command.count * degrees, command.counts_per_s * degrees, travel_deg))

    def _aim_of(self, command: StopCommand, stop: top.Approach) -> tuple[StopKind | None, float | None]:
        blur_deg = command.blur_counts * self._deg_per_count
        either = (
            replace(stop, command_deg=stop.command_deg + off, travel_deg=stop.travel_deg - off)
            for off in (-blur_deg, blur_deg)
        )
        if command.top_lost or (blur_deg > 5 and len({top.lead_deg(self._top, one) is None for one in either}) > 1):
            return None, None
        lead = top.lead_deg(self._top, stop)
        if lead is None:
            return "mid_stroke", None
        return (None, None) if command.top_unsure else ("top", lead)

    def _exceeded(self, kind: StopKind | None, values: dict[str, float]) -> tuple[str, ...]:
        return tuple(name for name, limit in self._limits.given(kind).items() if values.get(name, -math.inf) > limit)

    def _record(
        self, command: StopCommand, kind: StopKind | None, values: dict[str, Any], reasons: str | dict[str, str]
    ) -> Stop:
        if isinstance(reasons, str):
            reasons = dict.fromkeys(STOP_QUANTITIES, reasons)
        if kind is None:
            reasons.setdefault("kind", command.why_no_top or too_slow(command.interval_s))
        unplaced = command.top_lost or (command.top_unsure and kind is None) or command.inferred
        angle_deg = None if unplaced else command.count * self._deg_per_count % 360
        return Stop(
            at_s=command.at_s,
            kind=kind,
            reasons=reasons,
            strokes=command.strokes,
            run_s=None if command.inferred else command.run_s,
            run_angle_deg=None if command.run_counts is None else command.run_counts * self._deg_per_count,
            **{"command_angle_deg": angle_deg, "reverse": command.sense < 0, **values},
        )

    def _curve(
        self, command: StopCommand, fit: MotionFit, got: motion.Quantities, time_s: Floats, counts: Floats
    ) -> StopCurve:
        shown = np.flatnonzero((time_s > -0.25 * got.stop_time) & (time_s < 1.25 * got.stop_time))
        shown = shown[:: math.ceil(len(shown) / CURVE_POINTS)]
        start = math.degrees(got.rest_angle - got.stop_angle)
        return StopCurve(
            at_s=command.at_s,
            time_s=time_s[shown].round(5).tolist(),
            angle_deg=(counts[shown] * self._deg_per_count - start).round(2).tolist(),
            speed_rpm=np.maximum(fit.path(time_s[shown])[1] * 30 / math.pi, 0).round(2).tolist(),
        )
