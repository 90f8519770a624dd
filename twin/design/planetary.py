"""A planetary drive's single stroke, its motor's run-up and the torque that its ring's brake needs (Hleba 2020)."""

import math
from collections.abc import Iterator
from itertools import takewhile

from scipy.integrate import quad

from twin.design.changeover import Changeover, Switching
from twin.design.periods import Machine, Moment
from twin.design.planetary_description import PlanetaryTrain
from twin.drives.planetary import absolute_planet_shares, planet_shares
from twin.errors import InputError
from twin.records import Record

ENGAGEMENT_LIMIT_DEG, BRAKING_LIMIT_DEG = 90.0, 15.0  # section 2.1, which allows an engagement 90 to 120°
RUN_UP = 0.95  # of the idle speed, which itself is never reached
PAUSE = 0.15  # of the stroke's time is followed after the stop
POINTS = 150  # of each period are reported
OVER_A_TURN = "The engagement, the crank brake's letting go and the stop do not fit into one turn."


class Members(Record, frozen=True, kw_only=True):
    sun: float
    ring: float
    carrier: float


class Period(Record, frozen=True, kw_only=True):
    """Each member's speed and torque are at its own shaft. The ring turns against the sun."""

    name: str
    time_s: list[float]
    crank_deg: list[float]
    sun_rpm: list[float]
    ring_rpm: list[float]
    carrier_rpm: list[float]
    motor_nm: list[float]
    """At the sun."""
    ring_brake_nm: list[float]
    crank_brake_nm: list[float]


class PlanetaryDesign(Record, frozen=True, kw_only=True):
    ratio: float
    idle_rpm: float
    """The flywheel's, while the crank is held."""
    run_up_s: float
    inertias_kgm2: Members
    """Each at its own shaft, with the rotor and the planets."""
    planet_shares: Members
    thesis_planet_shares: Members
    braked_inertia_kgm2: float
    engagement: Changeover
    stop: Changeover
    braking_angle_deg: float
    ring_brake_to_engage_nm: float
    """The steady torque that engages within `ENGAGEMENT_LIMIT_DEG`."""
    ring_brake_to_hold_nm: float | None
    """Under the working stroke; None if no load is described."""
    notes: list[str]
    periods: list[Period]


def design_planetary(train: PlanetaryTrain) -> PlanetaryDesign:
    machine = Machine(train)
    inertias, idle, gearing = machine.inertias, machine.idling(), machine.gearing
    run_up_s = _run_up_s(machine)
    start = Switching(machine, idle, engaging=True)
    driven, stop = _to_the_top(machine, start)
    until_s = (1 + PAUSE) * stop.end.time_s
    pause = takewhile(lambda now: now.time_s < until_s, machine.run(stop.moments[-1], stop.capacities))
    periods = {
        "engagement": [now for now in start.moments if now.time_s <= start.end.time_s],
        "ring held": [now for now in driven if now.time_s >= start.end.time_s],
        "stop": [now for now in stop.moments if now.time_s <= stop.end.time_s],
        "carrier held": [*(now for now in stop.moments if now.time_s >= stop.end.time_s), *pause],
    }
    # Under a steady grip the crank gains speed evenly, so it turns as far as the ring's brake slips, less the dip.
    slipped_rad = math.radians(ENGAGEMENT_LIMIT_DEG) * inertias.engaged / inertias.flywheel
    to_engage_nm = (inertias.engagement_heat_j(idle.flywheel_rad_s) / slipped_rad + train.crank.drag_nm) / gearing
    to_hold_nm = (train.load.torque_nm + train.crank.drag_nm) / gearing if train.load else None
    engagement, stopping, braking_deg = start.measured(), stop.measured(), stop.braking_angle_deg()
    return PlanetaryDesign(
        ratio=machine.ratio,
        idle_rpm=idle.flywheel_rad_s * machine.ratio * 30 / math.pi,
        run_up_s=run_up_s,
        inertias_kgm2=_members(inertias.flywheel / machine.ratio**2, inertias.slip / gearing**2, inertias.crank),
        planet_shares=_members(*absolute_planet_shares(train.gears.p)),
        thesis_planet_shares=_members(*planet_shares(train.gears.p)),
        braked_inertia_kgm2=inertias.braked,
        engagement=engagement,
        stop=stopping,
        braking_angle_deg=braking_deg,
        ring_brake_to_engage_nm=to_engage_nm,
        ring_brake_to_hold_nm=to_hold_nm,
        notes=[
            *_notes(train, engagement, braking_deg, to_hold_nm),
            *[OVER_A_TURN] * (stop.end.angle_rad > 3 * math.pi),
        ],
        periods=[_period(machine, name, moments) for name, moments in periods.items()],
    )


def _run_up_s(machine: Machine) -> float:
    """Equation 3.23 from rest: the ring runs up with the flywheel."""
    if machine.motor_nm(0.0) <= machine.idle_nm:
        raise InputError(
            f"the motor cannot start: at rest Kloss's curve gives {machine.motor_nm(0.0):.3g} N m at the flywheel, "
            f"and the drag is {machine.idle_nm:.3g} N m. Check drag_nm, or take a larger motor"
        )
    inertia = (machine.inertias.flywheel + machine.inertias.slip) / machine.ratio
    end_rad_s = RUN_UP * machine.idling().flywheel_rad_s
    return quad(lambda speed: inertia / (machine.motor_nm(speed) - machine.idle_nm), 0, end_rad_s)[0]


def _to_the_top(machine: Machine, start: Switching) -> tuple[list[Moment], Switching]:
    """The moments until the stop's command, and a stop that is timed to end at the top."""
    driven, onward = list(start.moments), machine.run(start.moments[-1], start.capacities)
    earliest_rad = max(driven[-1].angle_rad, math.pi if machine.train.load else 0.0)
    command_rad = earliest_rad
    for _ in range(3):  # the stop's angle depends a little on the speed at its command
        while driven[-1].angle_rad < command_rad:
            driven.append(next(onward))
        command = next(index for index, now in enumerate(driven) if now.angle_rad >= command_rad)
        stop = Switching(machine, driven[command], engaging=False)
        stop_rad = stop.end.angle_rad - driven[command].angle_rad
        command_rad = math.tau * math.ceil((earliest_rad + stop_rad) / math.tau) - stop_rad
    return driven[: command + 1], stop


def _members(sun: float, ring: float, carrier: float) -> Members:
    return Members(sun=sun, ring=ring, carrier=carrier)


def _period(machine: Machine, name: str, moments: list[Moment]) -> Period:
    every_s, kept = (moments[-1].time_s - moments[0].time_s) / POINTS, moments[:1]
    for now in moments[1:]:
        if now.time_s >= kept[-1].time_s + every_s or now is moments[-1]:
            kept.append(now)
    rpm = 30 / math.pi
    return Period(
        name=name,
        time_s=[now.time_s for now in kept],
        crank_deg=[math.degrees(now.angle_rad) for now in kept],
        sun_rpm=[rpm * machine.ratio * now.flywheel_rad_s for now in kept],
        ring_rpm=[rpm * machine.gearing * (now.crank_rad_s - now.flywheel_rad_s) for now in kept],
        carrier_rpm=[rpm * now.crank_rad_s for now in kept],
        motor_nm=[now.motor_nm for now in kept],
        ring_brake_nm=[now.ring_nm for now in kept],
        crank_brake_nm=[now.crank_nm for now in kept],
    )


def _notes(train: PlanetaryTrain, engagement: Changeover, braking_deg: float, hold_nm: float | None) -> Iterator[str]:
    if engagement.angle_deg > ENGAGEMENT_LIMIT_DEG:
        yield f"The engagement takes {engagement.angle_deg:.0f}°. It should be complete within 90° to 120°."
    if braking_deg > BRAKING_LIMIT_DEG:
        yield f"The braking angle is over {BRAKING_LIMIT_DEG:g}°."
    if hold_nm is None:
        yield "The working stroke usually decides the ring's brake. Add [load] to see what it needs."
    elif hold_nm > train.ring.brake_nm:
        yield f"The ring's brake of {train.ring.brake_nm:g} N m cannot hold the load."
    teeth = train.gears.sun_teeth + train.gears.ring_teeth
    if teeth % 2:
        yield "No whole number of teeth fits a planet between this sun and ring, unless the profiles are shifted."
    if train.planets and teeth % train.planets.count:
        yield f"{train.planets.count} planets cannot be spaced evenly: that number must divide sun plus ring teeth."
