"""The filter's state, constants and memory.

Angles and speeds are referred to the crank. Torques are in rated motor torques referred to the crank, inertias are
divided by that torque, and currents are in rated currents, so that one tuning serves presses of any size.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from twin.description import Press
from twin.drives import drive_of
from twin.drives.base import FLYWHEEL_ENERGY_S
from twin.physics.motor import InductionMotor, rotor_share, stable_branch
from twin.slides import slide_of
from twin.slides.zones import zone_deg

ANGLE, FLYWHEEL_ANGLE, SPEED, FLYWHEEL_SPEED, SEEN_SLIP, LOAD, FRICTION, BELT, RATIO, NO_LOAD = range(10)
STATES = 10
"""ANGLE, SPEED: the crank. SEEN_SLIP: the motor's slip over its rated slip, lagged as the current shows it.
BELT: belt slip at rated torque. LOAD: on the engaged crank. FRICTION: the clutch's torque while engaging and the
brake's while braking. RATIO: how far the speed at which nothing slips lies above the described one, as a share: an
error of the ratios, or what a frequency drive sets. NO_LOAD: the motor's no-load current. Reverse is negative."""
MOVING = 7
"""The states before this one move with the press. The others only drift."""

BY_CRANK, BY_FLYWHEEL, BY_CURRENT = range(3)
MEASUREMENTS = 3

HELD, ENGAGING, ENGAGED, BRAKING = range(4)

IDLE_LOAD = 0.12
"""Bearings and windage of an idling press, in rated torques. An error here moves into RATIO and NO_LOAD."""
IDLE_LOAD_SD = 0.05
DESIGN_BELT_SLIP = 0.01

Fields: TypeAlias = Any
"""One element of a structured array, which compiled code reads by attribute."""

CONSTANTS = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("synchronous", "rated_slip", "rated_x", "breakdown", "idle_slip", "rated_share", "no_load", "lag_s"),
            *("rated_current_a", "rated_torque_nm", "rad_per_count", "rad_per_flywheel_count"),
            *("engaged_inertia", "crank_share", "crank_crank", "crank_flywheel", "flywheel_flywheel"),
            *("forming_noise", "friction_noise", "row_s", "forming_from", "forming_to", "always_driven"),
            *("variable_speed", "flywheel_guessed", "crank_guessed"),
            *("flywheel_rpm", "motor_nm", "load_nm", "brake_nm"),
        )
    ]
)

MEMORY = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("started", "time", "run", "mode", "last_mode", "near_s", "near_since", "still_s", "rest_angle"),
            *("crank", "flywheel", "flywheel_seen", "current", "powered", "was_powered", "lost", "resets"),
            *("crank_surprise", "flywheel_surprise", "current_surprise"),
            *("next_row", "moved", "turned", "charge", "energy", "work", "blind_s", "unread_s"),
            *("flywheel_s", "tick", "mark_s", "mark_crank", "mark_speed", "play", "unrest", "starting_s"),
        )
    ]
)
"""A new field goes at the end, where a stored snapshot is filled up with zeros."""


def constants_of(press: Press) -> Fields:
    """A structured array of one element."""
    motor = InductionMotor.from_nameplate(press.motor)
    drive = drive_of(press)
    inertias = drive.inertias()
    gearing = press.belt.ratio * press.drive.ratio
    torque = motor.rated_torque_nm * gearing
    speed = press.synchronous_crank_rad_s
    turn_s = math.tau / speed
    slip = inertias.slip
    mobility = np.linalg.inv([[inertias.crank + slip, -slip], [-slip, inertias.flywheel + slip]]) * torque
    per_flywheel_turn = press.sensors.flywheel_counts_per_turn or 1
    # What the filter must be ready for: forming takes 8 % of the speed within 30 degrees, and a clutch or brake
    # changes the whole speed within 12 degrees. Each torque builds up over about the same time.
    forming_s, friction_s = turn_s / 12, turn_s / 15
    dip = min(0.08, turn_s / (2 * FLYWHEEL_ENERGY_S))  # a fast press's motor has no time to make up for more
    forming_from, forming_to = zone_deg(slide_of(press), 90, 201.6)
    values = {
        "synchronous": speed,
        "rated_slip": press.motor.rated_slip,
        "rated_x": motor.rated_x,
        "breakdown": press.motor.breakdown_ratio,
        "idle_slip": stable_branch(IDLE_LOAD / press.motor.breakdown_ratio) / motor.rated_x,
        "rated_share": rotor_share(motor.rated_x),
        "no_load": motor.no_load_current_a / motor.rated_current_a,
        "lag_s": press.sensors.current_lag_s,
        "rated_current_a": motor.rated_current_a,
        "rated_torque_nm": torque,
        "rad_per_count": press.rad_per_count,
        "rad_per_flywheel_count": math.tau / per_flywheel_turn / press.drive.ratio,
        "engaged_inertia": inertias.engaged / torque,
        "crank_share": inertias.crank / inertias.engaged,
        "crank_crank": mobility[0, 0],
        "crank_flywheel": mobility[0, 1],
        "flywheel_flywheel": mobility[1, 1],
        "forming_noise": (dip * speed / forming_s * inertias.engaged / torque) ** 2 / forming_s,
        "friction_noise": (speed / friction_s * inertias.braked / torque) ** 2 / friction_s,
        "row_s": turn_s / 32,
        "forming_from": forming_from / 360,
        "forming_to": forming_to / 360,
        "always_driven": not drive.has_brake,
        "variable_speed": press.motor.variable_speed,
        "flywheel_guessed": press.drive.flywheel_inertia_kgm2 is None,
        "crank_guessed": press.drive.crank_inertia_kgm2 is None,
        # From the filter's units to the record's: NaN where that would rest on an inertia that is not described.
        "flywheel_rpm": 30 / math.pi * press.drive.ratio,
        "motor_nm": motor.rated_torque_nm,
        "load_nm": torque if press.drive.flywheel_inertia_kgm2 else math.nan,
        "brake_nm": math.nan if drive.braked_inertia_kgm2() is None else torque,
    }
    return np.array([tuple(values[name] for name in CONSTANTS.names or ())], CONSTANTS)
