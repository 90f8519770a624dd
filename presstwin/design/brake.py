"""The brake by kind of drive."""

import numpy as np

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import print_table
from twin.design.brake import BrakeDesign
from twin.notices import ADVICE_ONLY


def show(design: BrakeDesign) -> None:
    time_ms = 1000 * design.braking_time_s
    print_table(
        ["drive", "brake feels kg m²", "torque N m", "engagement J", "stop J"],
        [
            [row.kind, *map(figures, (row.braked_inertia_kgm2, row.brake_torque_nm, row.engagement_j, row.stop_j))]
            for row in design.drives
        ],
    )
    print_lines(
        *(f"{row.reason[0].upper()}{row.reason[1:]}." for row in design.drives if row.reason),
        f"Braking from {design.speed_rpm:.4g} rpm in {design.braking_angle_deg:g}° takes {time_ms:.0f} ms.",
        "The torque is the mean, at the crank. The valve's delay, the air's emptying and wear come on top.",
        ADVICE_ONLY,
    )


def draw(design: BrakeDesign, figure: Figure) -> None:
    torque, heat = figure.subplots(1, 2)
    wanted_deg = design.braking_angle_deg
    angles_deg = np.linspace(wanted_deg / 3, 2 * wanted_deg, 100)
    for row in design.drives:
        if row.brake_torque_nm:
            (line,) = torque.plot(
                angles_deg,
                row.brake_torque_nm * wanted_deg / angles_deg,
                label=f"{row.kind}: {figures(row.brake_torque_nm)} N m at {wanted_deg:g}°",
            )
            torque.plot(wanted_deg, row.brake_torque_nm, "o", color=line.get_color())
    torque.set(xlabel="Braking angle, degrees", ylabel="Mean brake torque at the crank, N m", ylim=(0, None))
    torque.legend()
    known = [row for row in design.drives if row.stop_j is not None]
    places = np.arange(len(known))
    for shift, name, colour in ((-0.2, "engagement", "C7"), (0.2, "stop", "C3")):
        heats_j = [getattr(row, f"{name}_j") for row in known]
        heat.bar_label(heat.bar(places + shift, heats_j, 0.4, label=name, color=colour), list(map(figures, heats_j)))
    heat.set_xticks(places, [row.kind for row in known])
    heat.set(ylabel="Heat in each single stroke, J")
    heat.legend()
    figure.suptitle(f"Starting and stopping at {design.speed_rpm:.4g} rpm")
    figure.supxlabel(ADVICE_ONLY, fontsize="small")
