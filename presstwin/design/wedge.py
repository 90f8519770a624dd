"""The wedge's 16 cases."""

import math

import numpy as np

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import print_columns
from twin.design.wedge import WedgeDesign
from twin.physics.latch import WedgeLayout, wedge_forces


def show(design: WedgeDesign) -> None:
    chosen = (design.side, design.bevel, design.rotation)
    print_columns(
        design.cases,
        {
            "side": lambda case: case.side,
            "bevel to": lambda case: case.bevel,
            "rotation": lambda case: case.rotation,
            "action": lambda case: case.action,
            "rod N": lambda case: figures(case.rod_n),
            "bush N": lambda case: figures(case.bush_n),
            "": lambda case: "chosen" if (case.side, case.bevel, case.rotation) == chosen else "",
        },
    )
    lengths = (
        f"{design.reason.capitalize()}: give --bush-diameter-mm."
        if design.reason
        else f"Travel is {design.travel_bevel_to_bush_mm:.2f} mm with the bevel to the bush and "
        f"{design.travel_bevel_to_rod_mm:.2f} mm to the rod. The flat is {design.flat_length_mm:.2f} mm long."
    )
    print_lines(
        f"At a friction of {design.friction:g}, a wedge jams at {design.jamming_angle_deg:.2f}° and under.",
        f"With a {design.flat_angle_deg:g}° flat, a bevel to the rod travels {design.travel_ratio:.2f} times as far.",
        lengths,
        f"A pivoting cap would turn {design.cap_angle_deg:.2f}°"
        + ("." if design.reason else f" and lift {design.cap_lift_mm:.2f} mm."),
    )


def draw(design: WedgeDesign, figure: Figure) -> None:
    figure.set_figheight(5.6)
    cases, sweep = figure.subplots(1, 2)
    places = np.arange(len(design.cases))
    jam_deg = design.jamming_angle_deg
    angles_deg = np.linspace(jam_deg, 90 - jam_deg / 2, 200)[1:-1]
    layout = WedgeLayout(design.side, design.bevel, design.rotation)
    for shift, part, colour in ((-0.2, "rod", "C0"), (0.2, "bush", "C1")):
        cases.barh(places + shift, [getattr(case, f"{part}_n") for case in design.cases], 0.4, label=f"on the {part}")
        for action, line in (("engage", "-"), ("release", "--")):
            forces = (
                wedge_forces(design.force_n, math.radians(angle), design.friction, layout, action == "engage")
                for angle in angles_deg
            )
            sweep.plot(
                angles_deg,
                [getattr(each, f"{part}_n") for each in forces],
                line,
                color=colour,
                label=f"{action}, on the {part}",
            )
            sweep.plot(design.angle_deg, getattr(getattr(design, action), f"{part}_n"), "o", color=colour)
    cases.set_yticks(places, [f"{c.side}, to {c.bevel}, {c.rotation}, {c.action}" for c in design.cases], size="small")
    cases.set(xlabel="Force, N", title=f"All cases at {design.angle_deg:g}°", ylim=(len(places) - 0.4, -0.6))
    cases.legend()
    sweep.axvspan(0, jam_deg, color="C3", alpha=0.15, label="jams")
    sweep.set(
        xlabel="Wedge angle, degrees",
        ylabel="Force, N",
        xlim=(0, 90),
        ylim=(0, 3 * max(design.engage.rod_n, design.engage.bush_n)),
    )
    sweep.set_title(f"On the {design.side}, bevel to the {design.bevel}, {design.rotation}")
    sweep.legend()
    figure.suptitle(f"A wedge under {design.force_n:g} N, at a friction of {design.friction:g}")
