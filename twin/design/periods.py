"""A planetary drive through the four periods of a single stroke. Equation numbers are those of Hleba (2020).

Speeds are those of `twin.drives`: the crank's, and the flywheel's referred to the crank.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from twin.design.planetary_description import BrakedMember, PlanetaryTrain
from twin.drives import Inertias
from twin.drives.motion import mobility_of, step_speeds
from twin.drives.planetary import ring_gearing, with_planets
from twin.errors import InputError
from twin.physics.brake import falling_torque_nm, power_law_torque_nm, rising_torque_nm
from twin.physics.motor import InductionMotor

FIRST_STEP_S, STEP_GROWTH = 2e-6, 2e-3
"""Steps are short after each switch, and grow in proportion to the time since."""
MOST_STEPS = 100_000
STALLED = 0.5  # of the synchronous speed


class Moment(NamedTuple):
    time_s: float
    angle_rad: float
    crank_rad_s: float
    flywheel_rad_s: float
    motor_nm: float = 0.0
    """At the flywheel."""
    ring_nm: float = 0.0
    """What the ring's brake passes, at the ring. One that holds passes less than it could."""
    crank_nm: float = 0.0
    ring_j: float = 0.0
    """The heat in the ring's brake so far."""
    crank_j: float = 0.0


Capacities = Callable[[float], tuple[float, float]]
"""What the ring's and the crank's brake can hold at a time, in N m."""


def gripping_nm(brake: BrakedMember, elapsed_s: float) -> float:
    """Equation 3.14, or 3.13 until the torque is full."""
    if elapsed_s < 0 or not brake.rise_s:
        return brake.brake_nm * (elapsed_s >= 0)
    if brake.rise_power:
        return power_law_torque_nm(brake.brake_nm, min(elapsed_s, brake.rise_s), brake.rise_s, brake.rise_power)
    return rising_torque_nm(brake.brake_nm, elapsed_s, brake.rise_s)


def releasing_nm(brake: BrakedMember, elapsed_s: float) -> float:
    """Equation 3.15."""
    if elapsed_s < 0 or not brake.fall_s:
        return brake.brake_nm * (elapsed_s < 0)
    return falling_torque_nm(brake.brake_nm, elapsed_s, brake.fall_s)


class Machine:
    def __init__(self, train: PlanetaryTrain) -> None:
        self.train, self.motor = train, InductionMotor.from_nameplate(train.motor)
        self.ratio, self.gearing = train.gears.ratio, ring_gearing(train.gears.ratio)
        flywheel = train.flywheel.inertia_kgm2 + train.motor.inertia_kgm2 * train.belt.ratio**2
        bare = Inertias(train.crank.inertia_kgm2, flywheel * self.ratio**2, train.ring.inertia_kgm2 * self.gearing**2)
        self.inertias = with_planets(bare, self.ratio, train.planets)
        self.synchronous_rad_s = self.motor.synchronous_rad_s / train.belt.ratio / self.ratio
        self.idle_nm = train.flywheel.drag_nm + train.ring.drag_nm / train.gears.p
        """At the flywheel, while the crank is held."""
        self._mobility = mobility_of(self.inertias)
        stiffness = 2 * self.motor.breakdown_torque_nm * train.belt.ratio * self.ratio / self.motor.breakdown_slip
        self.settling_s = self.inertias.flywheel * self.synchronous_rad_s / stiffness
        """The time constant with which the motor makes up a small dip."""
        self._longest_step_s = min(self.settling_s / 10, math.radians(0.1) / self.synchronous_rad_s)

    def motor_nm(self, flywheel_rad_s: float) -> float:
        """Equation 3.11, at the flywheel."""
        return self.motor.torque_nm(1 - flywheel_rad_s / self.synchronous_rad_s) * self.train.belt.ratio

    def idling(self) -> Moment:
        """Equation 3.16, with Kloss's curve in place of its straight line."""
        slip = self.motor.slip_at_torque(self.idle_nm / self.train.belt.ratio)
        return Moment(0.0, 0.0, 0.0, self.synchronous_rad_s * (1 - slip), self.idle_nm)

    def run(self, now: Moment, capacities: Capacities, switches_s: tuple[float, ...] = ()) -> Iterator[Moment]:
        """One moment after another, for as long as the caller takes them."""
        since_s, switches = now.time_s, sorted(time_s for time_s in switches_s if time_s > now.time_s)
        for _ in range(MOST_STEPS):
            step_s = min(FIRST_STEP_S + STEP_GROWTH * (now.time_s - since_s), self._longest_step_s)
            if switches and now.time_s + step_s > switches[0] - 1e-9:
                since_s = switches.pop(0)
                step_s = max(since_s - now.time_s, 1e-9)
            now = self._step(now, step_s, *capacities(now.time_s + step_s / 2))
            if now.flywheel_rad_s < STALLED * self.synchronous_rad_s:
                raise InputError(
                    "the flywheel loses over half its speed. Give it more inertia, lessen the load or the drag, or "
                    "raise lead_s so that the brakes overlap less"
                )
            yield now
        raise InputError(
            "the stroke does not come to an end. Check that the ring's brake_nm can drive the crank against its drag "
            "and load, that the crank's can stop it, and that the inertias are in kg m²"
        )

    def _step(self, now: Moment, step_s: float, ring_nm: float, crank_nm: float) -> Moment:
        """Equation 3.17. Drag and load resist motion as a brake does, so they add to what each brake can hold."""
        train, inertias, load = self.train, self.inertias, self.train.load
        w, u = now.crank_rad_s, now.flywheel_rad_s
        loaded = load is not None and 0 < math.pi - now.angle_rad <= math.radians(load.angle_deg)
        on_crank = crank_nm + train.crank.drag_nm + (load.torque_nm if load and loaded else 0.0)
        on_ring, motor_nm = ring_nm + train.ring.drag_nm, self.motor_nm(u)
        driving = (motor_nm - train.flywheel.drag_nm) * self.ratio
        next_w, next_u = step_speeds(self._mobility, w, u, 0.0, driving, on_crank, on_ring * self.gearing, step_s)
        # What each passed follows from the change of momentum.
        crank_rate, flywheel_rate = (next_w - w) / step_s, (next_u - u) / step_s
        grip = driving - inertias.flywheel * flywheel_rate + inertias.slip * (crank_rate - flywheel_rate)
        brake = driving - inertias.flywheel * flywheel_rate - inertias.crank * crank_rate
        grip, brake = grip * ring_nm / (on_ring or 1), brake * crank_nm / (on_crank or 1)
        turned, slipped = (w + next_w) / 2 * step_s, (u + next_u - w - next_w) / 2 * step_s
        return Moment(
            now.time_s + step_s,
            now.angle_rad + turned,
            next_w,
            next_u,
            motor_nm,
            grip / self.gearing,
            brake,
            now.ring_j + grip * slipped,
            now.crank_j + brake * turned,
        )
