"""A train's speed ranges, shaft torques and diameters, and wheels. Equation numbers are those of Kylba (2023)."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

from msgspec.structs import replace

from twin.design import wheels
from twin.design.teeth import standard_module_mm, tooth_needs
from twin.design.train_description import Stage, Train
from twin.records import Record


class SpeedRange(Record, frozen=True, kw_only=True):
    """Of the last shaft, at full power."""

    teeth: list[tuple[int, int]]
    from_rpm: float
    to_rpm: float


class Shaft(Record, frozen=True, kw_only=True):
    name: str
    power_kw: float
    design_rpm: float
    torque_nm: float
    least_diameter_mm: float
    most_torque_nm: float
    """What the motor's rated torque gives in the lowest gear."""


class TrainDesign(Record, frozen=True, kw_only=True):
    ranges: list[SpeedRange]
    gaps_rpm: list[tuple[float, float]]
    """Between the ranges, where full power is not to be had."""
    shafts: list[Shaft]
    gears: list[wheels.GearPair]
    belts: list[wheels.ToothedBelt]
    notes: list[str]


def torque_nm(power_kw: float, rpm: float) -> float:
    """Equation 2.16, whose 9550 is 30,000 / pi."""
    return 30_000 / math.pi * power_kw / rpm


def shaft_diameter_mm(shaft_nm: float, shear_mpa: float) -> float:
    """Equation 2.25: torsion alone, at a stress set low to allow for bending."""
    return math.cbrt(1000 * shaft_nm / (0.2 * shear_mpa))


def design_train(train: Train) -> TrainDesign:
    power_kw, lowest_rpm = train.motor.power_kw, train.motor.base_rpm
    top_rpm = train.motor.top_rpm or lowest_rpm
    shafts, gears, belts = [], [], []
    for stage in train.stages:
        power_kw *= stage.efficiency
        gains = [driving / driven for driving, driven in stage.teeth or []]
        fed_rpm, lowest_rpm = lowest_rpm, lowest_rpm * min(gains, default=1)
        rpm = stage.design_rpm or lowest_rpm
        shaft_nm = torque_nm(power_kw, rpm)
        shafts.append(
            Shaft(
                name=stage.shaft,
                power_kw=power_kw,
                design_rpm=rpm,
                torque_nm=shaft_nm,
                least_diameter_mm=shaft_diameter_mm(shaft_nm, train.shear_mpa),
                most_torque_nm=torque_nm(power_kw, lowest_rpm),
            )
        )
        if stage.kind == "toothed_belt":
            belts += [_belt(stage, driving, driven, shaft_nm, top_rpm) for driving, driven in stage.teeth or []]
        else:  # a higher gear passes the same power with less torque
            speeds = [rpm if gain == min(gains) else max(rpm, fed_rpm * gain) for gain in gains]
            gears += _gears(stage, [torque_nm(power_kw, speed) for speed in speeds])
        top_rpm *= max(gains, default=1)
    ranges = sorted(_ranges(train), key=lambda each: each.from_rpm)
    return TrainDesign(
        ranges=ranges,
        # All ranges are equally wide on a logarithmic scale, so none reaches past the next.
        gaps_rpm=[
            (low.to_rpm, high.from_rpm) for low, high in pairwise(ranges) if high.from_rpm > low.to_rpm * (1 + 1e-9)
        ],
        shafts=shafts,
        gears=gears,
        belts=belts,
        notes=list(dict.fromkeys(_notes(shafts, gears, belts))),
    )


def _gears(stage: Stage, driven_nm: list[float]) -> list[wheels.GearPair]:
    """All pairs of a stage share one module: the given one, or the standard one that the weakest needs."""
    pairs, strength = stage.teeth or [], stage.strength
    if strength is None:
        return [wheels.gear_pair(stage.shaft, driving, driven, stage.module_mm or 0.0) for driving, driven in pairs]
    needs = [tooth_needs(a, b, torque, strength) for (a, b), torque in zip(pairs, driven_nm, strict=True)]
    module_mm = stage.module_mm or standard_module_mm(stage.shaft, max(need.module_mm for need in needs))
    gears = []
    for (driving, driven), need in zip(pairs, needs, strict=True):
        gear = wheels.gear_pair(stage.shaft, driving, driven, module_mm)
        width_mm = max(strength.width_modules * module_mm, strength.width_centres * gear.centres_mm)
        gears.append(replace(gear, needs=need, width_mm=width_mm))
    return gears


def _belt(stage: Stage, driving: int, driven: int, driven_nm: float, top_rpm: float) -> wheels.ToothedBelt:
    assert stage.module_mm and stage.centres_mm and stage.load_n_mm
    sizes = stage.module_mm, stage.centres_mm, driven_nm, stage.load_n_mm
    belt = wheels.toothed_belt(stage.shaft, driving, driven, *sizes)
    driving_nm = driven_nm / stage.efficiency * driving / driven
    return replace(belt, forces=wheels.belt_forces(belt.pitch_diameters_mm[0], driving_nm, top_rpm, stage.mass_kg_m))


def _ranges(train: Train) -> Iterator[SpeedRange]:
    motor = train.motor
    for pairs in product(*(stage.teeth for stage in train.stages if stage.teeth)):
        gain = math.prod(driving / driven for driving, driven in pairs)
        teeth = [(driving, driven) for driving, driven in pairs]
        yield SpeedRange(teeth=teeth, from_rpm=gain * motor.base_rpm, to_rpm=gain * (motor.top_rpm or motor.base_rpm))


def _notes(shafts: list[Shaft], gears: list[wheels.GearPair], belts: list[wheels.ToothedBelt]) -> Iterator[str]:
    for shaft in shafts:
        if (more := shaft.most_torque_nm / shaft.torque_nm - 1) > 0.005:
            yield f"{shaft.name}: below design_rpm the motor can give {100 * more:.0f} % more torque than that."
    for gear in gears:
        if min(gear.teeth) < wheels.FEWEST_UNCUT_TEETH:
            yield f"{gear.shaft}: a gear of {min(gear.teeth)} teeth is undercut unless its profile is shifted."
        if any(other.shaft == gear.shaft and sum(other.teeth) != sum(gear.teeth) for other in gears):
            yield f"{gear.shaft}: its pairs have different centres. Give them the same sum of teeth."
        if gear.needs and gear.needs.module_mm > (gear.module_mm or 0):
            yield f"{gear.shaft}: its teeth are too weak. They need a module of {gear.needs.module_mm:.2f} mm."
    for belt in belts:
        forces = belt.forces
        if forces and forces.pretension_n and (standing_n := 2 * forces.pretension_n[1]) > forces.shaft_load_n[1]:
            yield f"{belt.shaft}: at rest the pretension puts up to {standing_n:.0f} N on the shafts, more than work."
        if belt.meshing_teeth < wheels.FEWEST_MESHING_TEETH:
            yield f"{belt.shaft}: under {wheels.FEWEST_MESHING_TEETH} of the belt's teeth mesh. Take larger pulleys."
