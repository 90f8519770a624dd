"""The moving press: the kernel's state, and the controls that an operator has."""

import math
from collections.abc import Iterable

import numpy as np

from twin.drives.motion import mobility_of
from twin.physics.motor import kloss, rotor_share, stable_branch
from twin.signals import Floats
from twin.simulator.design import Design
from twin.simulator.kernel import COLUMNS, READINGS, Controls, State, Until, integrate
from twin.simulator.parameters import parameters_of, piston_of
from twin.simulator.piston import Piston, springs_mpa
from twin.simulator.scenario import Condition, Instruments

PATIENCE_STROKES = 10
NO_SAMPLES = np.empty((0, len(COLUMNS)))
MIRRORED = (
    *("crank_rad", "crank_rad_s", "previous_rad", "previous_rad_s", "encoder_rad", "twist_rad", "twist_rad_s"),
    *("flywheel_rad", "flywheel_rad_s", "motor_x", "setting", "compensation"),
)


class Machine:
    """Starts at time 0 with the crank at the top and the flywheel idling. A crank without a brake turns too."""

    def __init__(
        self,
        design: Design,
        condition: Condition,
        step_s: float,
        instruments: Instruments | None = None,
        speed: float = 1.0,
    ) -> None:
        self.design = design
        self.step_s = step_s
        self._instruments = instruments or Instruments()
        self._mobility = mobility_of(design.inertias)
        self._readings = np.zeros(len(READINGS))
        self.controls = Controls(run=0.0, valve_at_s=0.0, load=0.0, slide=float(design.has_brake), speed=float(speed))
        self.state, self.piston = State(*[0.0] * len(State._fields)), Piston()
        self.set_condition(condition)
        p, x = self.parameters, self._idle_x()
        brake_mpa = springs_mpa(self.piston, 0.0) if design.has_piston else 0.0
        self.state = self.state._replace(
            crank_rad_s=0.0 if design.has_brake else self.idle_rad_s,
            flywheel_rad_s=self.idle_rad_s,
            lowest_flywheel_rad_s=self.idle_rad_s,
            lagged_current_a=math.sqrt(p.no_load_current_a2 + p.rotor_current_a2 * rotor_share(x)),
            motor_x=x,
            piston_mm=-brake_mpa / self.piston.pack_mpa_per_mm if brake_mpa else 0.0,
            brake_mpa=brake_mpa,
            setting=float(speed),
            compensation=p.slip_compensation * p.breakdown_slip * x,
        )

    def set_condition(self, condition: Condition, friction_scatter: float = 1.0) -> None:
        design, before_mm = self.design, self.piston.travel_mm
        self.condition = condition
        self.parameters = parameters_of(
            design, condition, self._instruments, self.step_s, self.time_s, friction_scatter
        )
        self.piston = piston_of(design, condition)
        if self.state.piston_mm > before_mm:
            # The piston stays on the clutch while the brake's face moves away from it.
            self.state = self.state._replace(piston_mm=self.state.piston_mm + self.piston.travel_mm - before_mm)

    @property
    def time_s(self) -> float:
        return self.state.steps * self.step_s

    @property
    def idle_rad_s(self) -> float:
        """The speed at which the flywheel settles while the slide stands."""
        p, x, speed = self.parameters, self._idle_x(), self.controls.speed
        on_mains = p.synchronous_rad_s * (1 - p.breakdown_slip * x) * (1 - p.belt_slip_at_breakdown * speed * kloss(x))
        return on_mains + p.synchronous_rad_s * (speed - 1 + p.slip_compensation * p.breakdown_slip * x)

    def patience_s(self, angle_rad: float) -> float:
        """When the operator lets go of a press that should turn by this angle from now."""
        turns = max(1.0, angle_rad / math.tau)
        return self.time_s + PATIENCE_STROKES * self.design.stroke_s * turns / self.controls.speed

    def _idle_x(self) -> float:
        return stable_branch(self.parameters.flywheel_drag_nm / self.parameters.breakdown_nm)

    def command(self, run: bool, valve_at_s: float) -> None:
        self.controls = self.controls._replace(run=float(run), valve_at_s=valve_at_s)

    def valve_delay_s(self, run: bool) -> float:
        return self.design.valve_delay_s + (self.condition.valve_late_start_s if run else self.condition.valve_late_s)

    def set_motor(self, on: bool, speed: float) -> None:
        self.controls = self.controls._replace(power=float(on), speed=float(speed))

    def turn_round(self) -> None:
        """Count all angles the other way. The flywheel then runs backwards, until the drive has reversed it."""
        self.controls = self.controls._replace(direction=-self.controls.direction)
        self.state = self.state._replace(**{name: -getattr(self.state, name) for name in MIRRORED})

    def latch(self, latched: bool) -> None:
        self.controls = self.controls._replace(slide=float(latched))

    def set_load(self, load: float) -> None:
        self.controls = self.controls._replace(load=float(load))

    def forget_dip(self) -> None:
        self.state = self.state._replace(lowest_flywheel_rad_s=self.state.flywheel_rad_s)

    def move(self, until: Until, steps_per_sample: int = 0, samples: Floats = NO_SAMPLES) -> tuple[int, bool]:
        """Returns the rows of `samples` that were filled, and whether `until` was reached."""
        machine = self.parameters, self.piston, self._mobility, self.design.full_load_nm
        state, rows, reached = integrate(
            *machine, self.controls, self.state, until, steps_per_sample, self._readings, samples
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
