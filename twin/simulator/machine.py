"""The moving press: the kernel's state, and the controls that an operator has."""

import math
from collections.abc import Iterable

import numpy as np

from twin.drives.motion import mobility_of
from twin.physics.brake import spring_share
from twin.physics.motor import kloss, rotor_share, stable_branch
from twin.signals import Floats
from twin.simulator.design import Design
from twin.simulator.kernel import COLUMNS, Controls, Parameters, State, Until, integrate
from twin.simulator.scenario import Condition

RESISTANCE_PER_K = 0.0032  # of an aluminium cage near its working temperature
NO_SAMPLES = np.empty((0, len(COLUMNS)))
FIXED_CRANK = {
    "fixed_grip_nm": math.inf,
    "brake_nm": 0.0,
    "springs": 0.0,
    "grip_nm_per_mpa": 0.0,
    "release_mpa": 1.0,
    "supply_mpa": 0.0,
}


class Machine:
    """Starts at time 0 with the crank at the top and the flywheel idling. A crank without a brake turns too."""

    def __init__(self, design: Design, condition: Condition, step_s: float, current_lag_s: float = 0.0) -> None:
        self.design = design
        self.step_s = step_s
        self._current_gain = -math.expm1(-step_s / current_lag_s) if current_lag_s else 1.0
        self._mobility = mobility_of(design.inertias)
        self.controls = Controls(run=0.0, valve_at_s=0.0, load=0.0, slide=float(design.has_brake))
        self.set_condition(condition)
        p, x = self.parameters, self._idle_x()
        self.state = State(*[0.0] * len(State._fields))._replace(
            crank_rad_s=0.0 if design.has_brake else self.idle_rad_s,
            flywheel_rad_s=self.idle_rad_s,
            lowest_flywheel_rad_s=self.idle_rad_s,
            lagged_current_a=math.sqrt(p.no_load_current_a2 + p.rotor_current_a2 * rotor_share(x)),
            motor_x=x,
        )

    def set_condition(self, condition: Condition, friction_scatter: float = 1.0) -> None:
        design, motor = self.design, self.design.motor
        voltage2 = condition.voltage_factor**2
        overload = design.press.motor.breakdown_ratio * voltage2
        values = Parameters(
            step_s=self.step_s,
            synchronous_rad_s=design.press.synchronous_crank_rad_s,
            breakdown_nm=overload * design.rated_nm,
            breakdown_slip=motor.breakdown_slip * (1 + RESISTANCE_PER_K * condition.motor_heat_k),
            belt_slip_at_breakdown=min(0.9, condition.belt_slip_rated * overload),
            no_load_current_a2=voltage2 * motor.no_load_current_a**2,
            rotor_current_a2=voltage2 * motor.rotor_current_a2,
            current_gain=self._current_gain,
            flywheel_drag_nm=design.flywheel_drag_nm,
            crank_drag_nm=design.crank_drag_nm,
            unbalance_nm=condition.counterbalance_error * design.rated_nm,
            exhaust_s=design.exhaust_s * condition.exhaust_factor,
            fill_s=design.fill_s * condition.fill_factor,
            encoder_gain=0.0 if condition.encoder_dead else 1 - condition.encoder_slip,
            **(_clutch_and_brake(design, condition, friction_scatter) if design.has_brake else FIXED_CRANK),
            **_ringing(condition, self.step_s),
        )
        # One integer among them would make numba compile the kernel anew.
        self.parameters = Parameters._make(map(float, values))

    @property
    def time_s(self) -> float:
        return self.state.steps * self.step_s

    @property
    def idle_rad_s(self) -> float:
        """The speed at which the flywheel settles while the slide stands."""
        p, x = self.parameters, self._idle_x()
        return p.synchronous_rad_s * (1 - p.breakdown_slip * x) * (1 - p.belt_slip_at_breakdown * kloss(x))

    def _idle_x(self) -> float:
        return stable_branch(self.parameters.flywheel_drag_nm / self.parameters.breakdown_nm)

    def command(self, run: bool, valve_at_s: float) -> None:
        self.controls = self.controls._replace(run=float(run), valve_at_s=valve_at_s)

    def latch(self, latched: bool) -> None:
        self.controls = self.controls._replace(slide=float(latched))

    def set_load(self, load: float) -> None:
        self.controls = self.controls._replace(load=float(load))

    def forget_dip(self) -> None:
        self.state = self.state._replace(lowest_flywheel_rad_s=self.state.flywheel_rad_s)

    def move(self, until: Until, steps_per_sample: int = 0, samples: Floats = NO_SAMPLES) -> tuple[int, bool]:
        """Returns the rows of `samples` that were filled, and whether `until` was reached."""
        table = self.design.full_load_nm
        state, rows, reached = integrate(
            self.parameters, self._mobility, table, self.controls, self.state, until, steps_per_sample, samples
        )
        self.state = State(*state)
        return rows, reached

    def play(self, moves: Iterable[Until]) -> None:
        for until in moves:
            self.move(until)

    def passing(self, angle_rad: float) -> tuple[float, float]:
        """Time and speed at an angle that the latest step passed."""
        state = self.state
        turned = state.crank_rad - state.previous_rad
        back = min(1.0, (state.crank_rad - angle_rad) / turned) if turned > 0 else 0.0
        return self.time_s - back * self.step_s, state.crank_rad_s + back * (state.previous_rad_s - state.crank_rad_s)

    def slowing_to(self, speed_rad_s: float) -> tuple[float, float]:
        """Time and angle at a speed that the latest step fell to."""
        state = self.state
        lost = max(0.0, state.previous_rad_s - speed_rad_s)
        into_s = min(self.step_s, lost / state.deceleration) if state.deceleration > 0 else self.step_s
        return self.time_s - self.step_s + into_s, state.previous_rad + (state.previous_rad_s - lost / 2) * into_s


def _clutch_and_brake(design: Design, condition: Condition, friction_scatter: float) -> dict[str, float]:
    brake, supply_mpa = design.press.spring_brake, condition.supply_pressure_mpa
    fade = math.exp(-condition.fade_per_100k * condition.brake_heat_k / 100)
    return {
        "fixed_grip_nm": 0.0,
        "brake_nm": design.brake_nm * condition.friction_factor * fade * friction_scatter,
        "springs": spring_share(condition.brake_wear_mm, brake.assumed_preload_mm),
        "grip_nm_per_mpa": design.grip_nm / (brake.supply_pressure_mpa - brake.assumed_release_mpa),
        "release_mpa": brake.assumed_release_mpa,
        "supply_mpa": brake.supply_pressure_mpa if supply_mpa is None else supply_mpa,
    }


def _ringing(condition: Condition, step_s: float) -> dict[str, float]:
    """The exact step of twist'' + 2 decay twist' + natural² twist = -acceleration."""
    natural = math.tau * condition.ringing_hz * math.sqrt(condition.stiffness_factor)
    decay = condition.ringing_damping * natural
    damped = math.sqrt(natural**2 - decay**2)
    kept = math.exp(-decay * step_s)
    cosine, sine_s = kept * math.cos(damped * step_s), kept * math.sin(damped * step_s) / damped if natural else 0.0
    return {
        "twist_per_rad_s2": natural**-2 if natural else 0.0,
        "twist_from_twist": cosine + decay * sine_s,
        "twist_from_rate": sine_s,
        "rate_from_twist": -(natural**2) * sine_s,
        "rate_from_rate": cosine - decay * sine_s,
    }
