"""The kernel's parameters, from a new press and its present condition."""

import math

from twin.errors import InputError
from twin.physics.brake import spring_share
from twin.simulator.design import Design
from twin.simulator.kernel import Parameters
from twin.simulator.piston import Piston, springs_mpa
from twin.simulator.scenario import WARM_OIL_C, Condition, Instruments

RESISTANCE_PER_K = 0.0032  # of an aluminium cage near its working temperature
MOST_AIR_MPA = 1.6  # shop air ends at 16 bar, so a higher supply is oil
DEAD_GAPS = 4.0  # the usual dead volume, in volumes of a new travel
LEAST_TRAVEL_MM = 0.01
RAMP_TORQUE = 0.7  # the share of rated torque with which a frequency drive changes the flywheel's speed
COMPENSATION_LAG_S = 0.5
TEETH_HZ = 60.0  # at which the flanks ring where there is backlash and no ringing is given
PLAY_DRAG = 0.15  # a loose encoder's end slows by this share of a new brake's deceleration
FIXED_CRANK = {
    "fixed_grip_nm": math.inf,
    "brake_nm": 0.0,
    "springs": 0.0,
    "grip_nm_per_mpa": 0.0,
    "release_mpa": 1.0,
    "supply_mpa": 0.0,
    "film_gain": 1.0,
}


def parameters_of(
    design: Design, condition: Condition, instruments: Instruments, step_s: float, time_s: float, scatter: float
) -> Parameters:
    """`scatter` multiplies the brake's friction."""
    motor, plate, speed = design.motor, design.press.motor, design.press.synchronous_crank_rad_s
    voltage2 = condition.voltage_factor**2
    overload = plate.breakdown_ratio * voltage2
    values = Parameters(
        step_s=step_s,
        synchronous_rad_s=speed,
        breakdown_nm=overload * design.rated_nm,
        breakdown_slip=motor.breakdown_slip * (1 + RESISTANCE_PER_K * condition.motor_heat_k),
        belt_slip_at_breakdown=min(0.9, condition.belt_slip_rated * overload),
        no_load_current_a2=voltage2 * motor.no_load_current_a**2,
        rotor_current_a2=voltage2 * motor.rotor_current_a2,
        current_gain=_gain(step_s, instruments.current_lag_s),
        flywheel_drag_nm=design.flywheel_drag_nm,
        crank_drag_nm=design.crank_drag_nm,
        unbalance_nm=condition.counterbalance_error * design.rated_nm,
        exhaust_s=design.exhaust_s * condition.exhaust_factor,
        fill_s=design.fill_s * condition.fill_factor,
        encoder_gain=0.0 if condition.encoder_dead else 1 - condition.encoder_slip,
        play_rad=math.radians(condition.backlash_deg) / 2,
        play_drag_rad_s2=PLAY_DRAG * speed**2 / (2 * design.braking_angle_rad),
        die_kgm2=condition.die_inertia * design.inertias.crank,
        friction_slope=design.build.friction_slope,
        ramp=step_s * RAMP_TORQUE * design.rated_nm / (design.inertias.flywheel * speed) if plate.variable_speed else 0,
        slip_compensation=design.build.slip_compensation if plate.variable_speed else 0,
        compensation_gain=_gain(step_s, COMPENSATION_LAG_S),
        scan_s=instruments.scan_s,
        **(_clutch_and_brake(design, condition, step_s, time_s, scatter) if design.has_brake else FIXED_CRANK),
        **_ringing(condition, step_s),
    )
    # One integer among them would make numba compile the kernel anew.
    return Parameters._make(map(float, values))


def piston_of(design: Design, condition: Condition) -> Piston:
    brake, build = design.press.brake, design.build
    if brake is None or brake.air_gap_mm is None:
        return Piston()
    gap_mm, release_mpa, supply_mpa = brake.air_gap_mm, brake.assumed_release_mpa, brake.supply_pressure_mpa
    gained_mm = max(condition.brake_wear_mm - condition.shim_mm, LEAST_TRAVEL_MM - gap_mm)
    dead_mm = build.dead_volume_mm or DEAD_GAPS * gap_mm
    if is_oil := supply_mpa > MOST_AIR_MPA:
        into_mm, out_mm = (gap_mm / drop**build.flow_exponent for drop in (supply_mpa - release_mpa, release_mpa))
    else:
        into_mm = out_mm = (dead_mm + gap_mm) / build.polytropic
    values = Piston(
        travel_mm=gap_mm + gained_mm,
        dead_mm=dead_mm - (1 - build.wear_volume) * gained_mm,
        preload_mm=brake.assumed_preload_mm,
        compression_mm=brake.assumed_preload_mm - gained_mm,
        springs_mpa=release_mpa * condition.spring_factor,
        spring_exponent=build.spring_exponent,
        clutch_springs_mpa=build.clutch_springs * release_mpa,
        pack_mpa_per_mm=release_mpa / build.pack_mm,
        seals_mpa=build.seal_friction * release_mpa,
        mass=release_mpa * build.flight_s**2 / (2 * gap_mm),
        polytropic=build.polytropic,
        critical_ratio=build.critical_ratio,
        oil_stiffness_mpa=build.oil_stiffness * supply_mpa if is_oil else 0,
        flow_exponent=build.flow_exponent,
        inlet=into_mm / (design.fill_s * condition.fill_factor),
        outlet=out_mm / (design.exhaust_s * condition.exhaust_factor),
    )
    return Piston._make(map(float, values))


def _gain(step_s: float, lag_s: float) -> float:
    """The share of its way that a first-order lag goes in one step."""
    return -math.expm1(-step_s / lag_s) if lag_s else 1.0


def _clutch_and_brake(
    design: Design, condition: Condition, step_s: float, time_s: float, scatter: float
) -> dict[str, float]:
    brake, build = design.press.spring_brake, design.build
    fade = math.exp(-condition.fade_per_100k * condition.brake_heat_k / 100)
    supply_mpa = brake.supply_pressure_mpa if condition.supply_pressure_mpa is None else condition.supply_pressure_mpa
    film_s = build.film_s * math.exp(build.film_per_k * (WARM_OIL_C - condition.oil_c)) if brake.kind == "wet" else 0
    grip_nm_per_mpa = design.grip_nm / (brake.supply_pressure_mpa - _gripping_mpa(design))
    return {
        "fixed_grip_nm": 0.0,
        "brake_nm": design.brake_nm * condition.friction_factor * fade * scatter,
        "springs": spring_share(condition.brake_wear_mm, brake.assumed_preload_mm),
        "grip_nm_per_mpa": grip_nm_per_mpa * condition.clutch_friction_factor,
        "release_mpa": brake.assumed_release_mpa,
        "supply_mpa": supply_mpa * (1 + condition.supply_swing * math.sin(math.tau * time_s / build.supply_period_s)),
        "film_gain": _gain(step_s, film_s),
    }


def _gripping_mpa(design: Design) -> float:
    """The pressure above which a new clutch grips."""
    brake = design.press.spring_brake
    if not design.has_piston:
        return brake.assumed_release_mpa
    new = piston_of(design, Condition())
    needed_mpa = springs_mpa(new, new.travel_mm) + new.seals_mpa
    if needed_mpa >= brake.supply_pressure_mpa:
        raise InputError(
            f"press {design.press.id!r} cannot be simulated: its piston needs {needed_mpa:.3g} MPa to reach the "
            f"clutch, and the supply has {brake.supply_pressure_mpa:g}. Check the air gap, preload and pressures"
        )
    return needed_mpa


def _ringing(condition: Condition, step_s: float) -> dict[str, float]:
    """The exact step of twist'' + 2 decay twist' + natural² twist = -acceleration."""
    new_hz = condition.ringing_hz or (TEETH_HZ if condition.backlash_deg else 0.0)
    natural = math.tau * new_hz * math.sqrt(condition.stiffness_factor)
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
