"""Gathers a design's inputs from the options and, where one is named, from a described press."""

import math
from pathlib import Path
from typing import Any

from presstwin.options import load_config
from twin.description import Press
from twin.description.slide import ROD_RATIO
from twin.design.checks import check
from twin.drives import drive_of
from twin.drives.planetary import ring_gearing
from twin.errors import InputError
from twin.physics.motor import InductionMotor
from twin.slides import SlideMechanism
from twin.slides.crank_slider import CrankSlider
from twin.slides.hypocycloid import Hypocycloid


def described(config: Path | None, press_id: str | None) -> Press | None:
    if config is None:
        if press_id is not None:
            raise InputError("--press names a press of a description. Add --config plant.toml")
        return None
    return load_config(config).press(press_id)


def numbers(option: str, text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"{option} {text!r:.80} cannot be read. Give numbers with commas between: 0.5,1.25") from None


def gathered(from_press: dict[str, Any], needed: dict[str, Any], **optional: Any) -> dict[str, Any]:
    """An option that is given goes before the press's value."""
    values = {
        name: value for name, value in [*from_press.items(), *needed.items(), *optional.items()] if value is not None
    }
    if missing := [f"--{name.replace('_', '-')}" for name in needed if name not in values]:
        why = ", which the press's description leaves out" if from_press else ", or name a press with --config"
        raise InputError(f"give {', '.join(missing)}{why}")
    return values


def crank_rpm(press: Press) -> float:
    """Without slip, so the highest that the press reaches."""
    return press.synchronous_crank_rad_s * 30 / math.pi


def flywheel_kgm2(press: Press) -> float | None:
    """With the rotor, at the flywheel's shaft."""
    return press.drive.flywheel_inertia_kgm2 and drive_of(press).inertias().flywheel / press.drive.ratio**2


def flywheel_values(press: Press, with_inertia: bool) -> dict[str, Any]:
    motor = InductionMotor.from_nameplate(press.motor)
    return {
        "flywheel_rpm": crank_rpm(press) * press.drive.ratio,
        "breakdown_torque_nm": motor.breakdown_torque_nm * press.belt.ratio,
        "breakdown_slip": motor.breakdown_slip,
        "breakdown_ratio": press.motor.breakdown_ratio,
        "strokes_per_min": crank_rpm(press),
        "inertia_kgm2": flywheel_kgm2(press) if with_inertia else None,
    }


def brake_values(press: Press) -> dict[str, Any]:
    """Each inertia holds its share of the planets'."""
    drive, inertias = press.drive, drive_of(press).inertias()
    return {
        "speed_rpm": crank_rpm(press),
        "crank_inertia_kgm2": drive.crank_inertia_kgm2 and inertias.crank,
        "flywheel_inertia_kgm2": flywheel_kgm2(press),
        "ratio": drive.ratio,
        "ring_inertia_kgm2": drive.ring_inertia_kgm2 and inertias.slip / ring_gearing(drive.ratio) ** 2,
        "braking_angle_deg": press.limits.braking_angle_deg,
    }


def mechanism(
    stroke_mm: float | None,
    rod_ratio: float | None,
    ratio: float | None,
    lambda_ratio: float | None,
    orientation_deg: float | None,
    planet_radius_mm: float | None,
) -> SlideMechanism:
    """A hypocycloid if any of its options is given, else a crank-slider."""
    check("stroke_mm", stroke_mm, 0.1, 10_000)
    check("rod_ratio", rod_ratio, 0.001, 0.99, "as crank radius over rod length")
    check("orientation_deg", orientation_deg, -360, 360)
    check("planet_radius_mm", planet_radius_mm, 0.1, 2000)
    if ratio is None and lambda_ratio is None and orientation_deg is None and planet_radius_mm is None:
        return CrankSlider(gathered({}, {"stroke_mm": stroke_mm})["stroke_mm"] / 1000, rod_ratio or ROD_RATIO)
    if (
        ratio is None
        or lambda_ratio is None
        or rod_ratio is not None
        or (stroke_mm is None) == (planet_radius_mm is None)
    ):
        raise InputError(
            "a hypocycloid takes --ratio, --lambda, either --stroke-mm or --planet-radius-mm, and no --rod-ratio"
        )
    shape = ratio, lambda_ratio, math.radians(orientation_deg or 0)
    stroke_mm = stroke_mm or (planet_radius_mm or 0) / Hypocycloid(1, *shape).planet_radius_m
    return Hypocycloid(stroke_mm / 1000, *shape)
