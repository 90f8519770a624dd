"""The compiled motion of a press. Speeds, torques and the flywheel's angle are referred to the crank.

Angles and speeds count in the direction of travel, so a press in reverse is the mirror image of one that runs forward.
"""

import math
from typing import NamedTuple

from numba import njit

from twin.drives.motion import Mobility, step_speeds
from twin.physics.belt import share_droop
from twin.physics.brake import clamp_share, emptied_mpa, filled_mpa
from twin.physics.motor import kloss, rotor_share
from twin.signals import Floats
from twin.simulator.piston import Piston, step_piston

READINGS = ("encoder_rad", "flywheel_rad", "run", "read_pressure_mpa", "lagged_current_a", "fresh")
"""What the instruments saw at their latest scan. `fresh` is 1 in the first sample that shows a scan."""
TRUTH = ("crank_rad", "crank_rad_s", "flywheel_rad_s", "pressure_mpa", "kloss", "belt_slip", "load_nm", "brake_nm")
COLUMNS = READINGS + TRUTH
MOST_COMPENSATED_X = 0.35  # a frequency drive makes up for slip until about 1.5 times the rated torque


class Parameters(NamedTuple):
    step_s: float
    synchronous_rad_s: float
    breakdown_nm: float
    breakdown_slip: float
    belt_slip_at_breakdown: float
    no_load_current_a2: float
    rotor_current_a2: float
    current_gain: float
    flywheel_drag_nm: float
    crank_drag_nm: float
    unbalance_nm: float
    brake_nm: float
    springs: float
    grip_nm_per_mpa: float
    release_mpa: float
    supply_mpa: float
    exhaust_s: float
    fill_s: float
    encoder_gain: float
    fixed_grip_nm: float
    """Infinite where the crank is fixed to the flywheel."""
    twist_per_rad_s2: float
    """The steady twist of the encoder's end under the crank's acceleration. 0 is rigid."""
    twist_from_twist: float
    twist_from_rate: float
    rate_from_twist: float
    rate_from_rate: float
    """These four advance a free vibration by one step."""
    play_rad: float
    """Half the backlash."""
    play_drag_rad_s2: float
    """With which friction slows the encoder's end while it is loose."""
    die_kgm2: float
    friction_slope: float
    film_gain: float
    """The share of the clamping force still missing that one step adds. 1 in a dry brake."""
    ramp: float
    """What a frequency drive can change its setting by in one step. 0 without one."""
    slip_compensation: float
    compensation_gain: float
    scan_s: float


class Controls(NamedTuple):
    run: float
    valve_at_s: float
    """When the valve follows `run`."""
    load: float
    slide: float = 1.0
    """1 while the slide moves with the crank, 0 while a latch leaves it at the top."""
    speed: float = 1.0
    """What the frequency drive is asked for."""
    power: float = 1.0
    """0 while the motor is switched off."""
    direction: float = 1.0


class State(NamedTuple):
    steps: float
    crank_rad: float
    crank_rad_s: float
    flywheel_rad: float
    flywheel_rad_s: float
    encoder_rad: float
    valve: float
    pressure_mpa: float
    lagged_current_a: float
    motor_x: float
    lowest_flywheel_rad_s: float
    previous_rad: float
    previous_rad_s: float
    deceleration: float
    """Over the latest whole step of motion."""
    twist_rad: float
    twist_rad_s: float
    piston_mm: float
    piston_mm_s: float
    brake_mpa: float
    clutch_mpa: float
    """These two are the piston's force that the linings have taken up."""
    setting: float
    """The frequency drive's, on its ramp."""
    compensation: float
    """What it adds to that against slip."""


class Until(NamedTuple):
    """The kernel returns after the step in which any of these is reached."""

    time_s: float = math.inf
    crank_rad: float = math.inf
    crank_under_rad_s: float = -math.inf
    flywheel_over_rad_s: float = math.inf


@njit(cache=True, inline="always")
def _pressure_after(p: Parameters, pressure: float, valve: float, elapsed_s: float) -> float:
    if valve:
        settled = abs(pressure - p.supply_mpa) < 1e-9
        return pressure if settled else filled_mpa(pressure, p.supply_mpa, elapsed_s, p.fill_s)
    return emptied_mpa(pressure, elapsed_s, p.exhaust_s) if pressure > 0 else 0.0


@njit(cache=True, inline="always")
def _around_turn(table: Floats, angle_rad: float) -> float:
    turns = angle_rad / math.tau
    place = (turns - math.floor(turns)) * (len(table) - 1)
    index = min(int(place), len(table) - 2)
    return table[index] + (place - index) * (table[index + 1] - table[index])


@njit(cache=True, inline="always")
def _taken_up(p: Parameters, taken_mpa: float, pressing_mpa: float) -> float:
    """Oil has to be squeezed out before a lining grips, but does not delay its release."""
    return max(0.0, min(pressing_mpa, taken_mpa + p.film_gain * (pressing_mpa - taken_mpa)))


@njit(cache=True, inline="always")
def _with_die(mobility: Mobility, added_kgm2: float) -> Mobility:
    """The inverse of the mass matrix with more inertia at the crank (Sherman and Morrison)."""
    kept = 1 / (1 + added_kgm2 * mobility.crank)
    flywheel = mobility.flywheel - added_kgm2 * mobility.cross**2 * kept
    return Mobility(mobility.crank * kept, mobility.cross * kept, flywheel)


@njit(cache=True, inline="always")
def _twisted(p: Parameters, twist: float, rate: float, previous_w: float, w: float) -> tuple[float, float]:
    """The encoder's end against the crank, one step on. It is too light to act back on the crank."""
    lost_rad_s, flank = previous_w - w, 0.0
    if p.play_rad:
        drag_rad_s = p.play_drag_rad_s2 * p.step_s
        lost_rad_s -= max(-drag_rad_s, min(drag_rad_s, previous_w + rate))
        if abs(twist) < p.play_rad:
            return twist + (rate + lost_rad_s / 2) * p.step_s, rate + lost_rad_s
        flank = math.copysign(p.play_rad, twist)
    steady = flank + p.twist_per_rad_s2 * lost_rad_s / p.step_s
    free = twist - steady
    return (
        steady + p.twist_from_twist * free + p.twist_from_rate * rate,
        p.rate_from_twist * free + p.rate_from_rate * rate,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def integrate(
    p: Parameters,
    piston: Piston,
    mobility: Mobility,
    full_load_nm: Floats,
    controls: Controls,
    state: State,
    until: Until,
    steps_per_sample: int,
    readings: Floats,
    samples: Floats,
) -> tuple[tuple[float, ...], int, bool]:
    """Step until `until` is reached or `samples` is full. `readings` keeps the latest scan between calls.

    Returns the state, the rows filled and whether `until` was reached. With `steps_per_sample` 0, nothing is sampled.
    """
    steps, angle, w, flywheel_angle, u, encoder, valve, pressure, current, x = state[:10]
    lowest, previous_angle, previous_w, deceleration, twist, twist_rate = state[10:16]
    position, mm_s, brake_mpa, clutch_mpa, setting, compensation = state[16:]
    dt, sign = p.step_s, controls.direction
    rows, reached = 0, False
    to_sample = -int(steps) % steps_per_sample if steps_per_sample else -1
    while not reached:
        if to_sample == 0 and rows == len(samples):
            break
        if (steps * dt) // p.scan_s != ((steps - 1) * dt) // p.scan_s if p.scan_s else to_sample == 0:
            seen = encoder + p.encoder_gain * twist
            for column, value in enumerate((sign * seen, sign * flywheel_angle, controls.run, pressure, current, 1.0)):
                readings[column] = value
        if to_sample == 0:
            load = controls.slide * controls.load * _around_turn(full_load_nm, angle)
            clamp = brake_mpa / p.release_mpa if piston.travel_mm else clamp_share(p.springs, pressure, p.release_mpa)
            torque = controls.power * kloss(x)
            slip = p.belt_slip_at_breakdown * torque
            for column in range(len(READINGS)):
                samples[rows, column] = readings[column]
            truth = (sign * angle, sign * w, sign * u, pressure, torque, slip, load, p.brake_nm * clamp)
            for column, value in enumerate(truth):
                samples[rows, len(READINGS) + column] = value
            readings[-1] = 0.0
            rows += 1
            to_sample = steps_per_sample
        to_sample -= 1

        switches = valve != controls.run and controls.valve_at_s < (steps + 1) * dt
        waited_s = max(0.0, controls.valve_at_s - steps * dt) if switches else 0.0
        was_open, valve = valve, controls.run if switches else valve
        if piston.travel_mm:
            for is_open, part_s in ((was_open, waited_s), (valve, dt - waited_s)):
                if part_s:
                    position, mm_s, pressure = step_piston(
                        piston, position, mm_s, pressure, p.supply_mpa, is_open, part_s
                    )
            brake_mpa = _taken_up(p, brake_mpa, -piston.pack_mpa_per_mm * position)
            clutch_mpa = _taken_up(p, clutch_mpa, piston.pack_mpa_per_mm * (position - piston.travel_mm))
            clamp = brake_mpa / p.release_mpa
        else:
            before = pressure
            if switches:
                pressure = _pressure_after(p, pressure, was_open, waited_s)
            pressure = _pressure_after(p, pressure, valve, dt - waited_s)
            mean_pressure = (before + pressure) / 2
            clamp = clamp_share(p.springs, mean_pressure, p.release_mpa)
            clutch_mpa = max(0.0, mean_pressure - p.release_mpa)

        # Forming is plastic work: like the brake, it resists and never drives.
        middle = angle + w * dt / 2
        friction = 1 + p.friction_slope * max(0.0, 1 - abs(w) / p.synchronous_rad_s)
        resisting = p.brake_nm * clamp * friction + controls.slide * p.crank_drag_nm
        resisting += controls.slide * controls.load * _around_turn(full_load_nm, middle)
        grip = p.fixed_grip_nm + p.grip_nm_per_mpa * clutch_mpa
        on_crank, moved = 0.0, mobility
        if p.unbalance_nm or p.die_kgm2:
            sine = math.sin(middle)
            on_crank = controls.slide * (p.unbalance_nm - p.die_kgm2 * math.cos(middle) * w * w) * sine
            moved = _with_die(mobility, controls.slide * p.die_kgm2 * sine * sine)
        # Drag fades out near standstill, or it would turn a stalled flywheel backwards.
        drag = p.flywheel_drag_nm * max(-1.0, min(1.0, 20 * (u / p.synchronous_rad_s)))
        on_flywheel = controls.power * p.breakdown_nm * kloss(x) - drag

        previous_angle, previous_w, previous_u = angle, w, u
        w, u = step_speeds(moved, w, u, on_crank, on_flywheel, resisting, grip, dt)
        turned = (previous_w + w) / 2 * dt
        angle += turned
        encoder += p.encoder_gain * turned
        flywheel_angle += (previous_u + u) / 2 * dt
        twist, twist_rate = _twisted(p, twist, twist_rate, previous_w, w) if p.twist_per_rad_s2 else (0.0, 0.0)
        lowest = min(lowest, u)
        if w != 0:
            deceleration = (previous_w - w) / dt

        speed_share = u / p.synchronous_rad_s
        if p.ramp:
            wanted = p.slip_compensation * p.breakdown_slip * max(-MOST_COMPENSATED_X, min(MOST_COMPENSATED_X, x))
            compensation += p.compensation_gain * (wanted - compensation)
            # A drive that is switched on catches the flywheel at the speed that it has.
            setting = setting + max(-p.ramp, min(p.ramp, controls.speed - setting)) if controls.power else speed_share
        # At constant flux, a frequency drive shifts the motor's curve along the speed.
        field = setting + compensation
        x = share_droop(x, speed_share + (1 - field), p.breakdown_slip, p.belt_slip_at_breakdown * abs(setting))
        drawn = controls.power * math.sqrt(p.no_load_current_a2 + p.rotor_current_a2 * rotor_share(x))
        current += p.current_gain * (drawn - current)
        steps += 1
        reached = (
            steps * dt >= until.time_s
            or angle >= until.crank_rad
            or w <= until.crank_under_rad_s
            or u >= until.flywheel_over_rad_s
        )
    moving = (steps, angle, w, flywheel_angle, u, encoder, valve, pressure, current, x)
    watched = (lowest, previous_angle, previous_w, deceleration, twist, twist_rate)
    return (*moving, *watched, position, mm_s, brake_mpa, clutch_mpa, setting, compensation), rows, reached
