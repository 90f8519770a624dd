"""The slide's motion."""

import math
from typing import Any

import numpy as np

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_columns
from twin.description.slide import ROD_RATIO
from twin.design.slide import SlideDesign
from twin.slides import SlideMechanism
from twin.slides.crank_slider import CrankSlider
from twin.slides.hypocycloid import Hypocycloid


def show(design: SlideDesign) -> None:
    print_columns(
        design.rows,
        {
            "angle °": lambda row: f"{row.angle_deg:g}",
            "below top mm": lambda row: number(row.position_mm, 2),
            "speed mm/s": lambda row: number(row.speed_mm_s, 1),
            "acceleration m/s²": lambda row: number(row.acceleration_m_s2, 3),
            "torque arm mm": lambda row: number(row.torque_arm_mm, 2),
        },
    )
    planet = f", from a planet of radius {figures(design.planet_radius_mm)} mm" if design.planet_radius_mm else ""
    print_lines(
        f"The stroke is {figures(design.stroke_mm)} mm{planet}. Its bottom is at {design.bottom_deg:.1f}°.",
        f"At {design.speed_rpm:.4g} rpm the slide reaches {figures(design.most_speed_mm_s)} mm/s "
        f"and {figures(design.most_acceleration_m_s2)} m/s². Down is positive.",
        f"It enters the last {design.depth_mm:.4g} mm at {figures(design.contact_speed_mm_s)} mm/s, "
        f"and spends {design.contact_s:.3f} s there.",
        *[f"The motion repeats only after {design.turns} turns."] * (design.turns > 1),
    )


def draw(slide: SlideMechanism, design: SlideDesign, figure: Figure) -> None:
    figure.set_figheight(6.5)
    angles, speed = np.linspace(0, slide.period_rad, 720 * design.turns + 1), design.speed_rpm * math.pi / 30
    has_planet = isinstance(slide, Hypocycloid)
    rows: Any = [["path"] * has_planet + [name, name] for name in ("position", "speed", "acceleration")]
    panels = figure.subplot_mosaic(rows)
    curves = [(slide, "-", "this slide")]
    if isinstance(slide, Hypocycloid):
        curves.append((CrankSlider(slide.stroke_m, ROD_RATIO), "--", "crank-slider of the same stroke"))
        path, ring_mm = panels["path"], 1000 * slide.ratio * slide.planet_radius_m
        path.plot(*(1000 * np.array(slide.pin_m(angles))), label="pin")
        path.plot(ring_mm * np.cos(angles[:721]), ring_mm * np.sin(angles[:721]), color="C7", label="ring")
        path.plot(*(1000 * np.array(slide.pin_m([0, slide.bottom_rad]))), "ko", label="top and bottom")
        path.set(aspect="equal", xlabel="Across, mm", ylabel="Up, mm")
        path.set_title(
            f"Ratio {slide.ratio:g}, lambda {slide.lambda_ratio:g}, "
            f"orientation {math.degrees(slide.orientation_rad):g}°"
        )
        path.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3)
    for each, line, label in curves:
        panels["position"].plot(np.degrees(angles), 1000 * each.height_m(angles), line, label=label)
        panels["speed"].plot(np.degrees(angles), 1000 * each.speed_m_s(angles, speed), line)
        panels["acceleration"].plot(np.degrees(angles), each.acceleration_m_s2(angles, speed), line)
    panels["position"].axhspan(0, design.depth_mm, color="C7", alpha=0.2, label="working depth")
    panels["position"].legend(loc="upper center")
    for name, label in (
        ("position", "Above bottom, mm"),
        ("speed", "Speed down, mm/s"),
        ("acceleration", "Acceleration down, m/s²"),
    ):
        panels[name].set(ylabel=label, xlim=(0, 360 * design.turns), xticks=np.linspace(0, 360 * design.turns, 9))
    arm = panels["speed"].secondary_yaxis(
        "right", functions=(lambda mm_s: np.divide(mm_s, speed), lambda mm: np.multiply(mm, speed))
    )
    arm.set_ylabel("Torque arm, mm")
    panels["acceleration"].set_xlabel("Crank angle past the top, degrees")
    figure.suptitle(f"A stroke of {figures(design.stroke_mm)} mm at {design.speed_rpm:.4g} rpm")
