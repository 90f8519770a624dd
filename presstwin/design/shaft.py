"""A shaft's reactions, moments and deflection."""

import numpy as np

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_columns
from twin.design.shaft import ShaftDesign


def show(design: ShaftDesign) -> None:
    print_columns(
        design.stations,
        {
            "": lambda station: station.name,
            "at mm": lambda station: f"{station.at_mm:g}",
            "vertical N": lambda station: number(station.vertical_n, 1),
            "horizontal N": lambda station: number(station.horizontal_n, 1),
            "together N": lambda station: number(station.force_n, 1),
            "moment N m": lambda station: number(station.moment_nm, 1),
            "deflection mm": lambda station: number(station.deflection_mm, 4),
            "compliance rad/(N m)": lambda station: figures(station.compliance_rad_nm, 3),
        },
    )
    print_lines(
        f"The largest moment is {figures(design.moment_nm)} N m, and {figures(design.equivalent_nm)} N m with the "
        f"torque. That takes a diameter of {design.least_diameter_mm:.2f} mm.",
        f"At {design.diameter_mm:g} mm the shaft bends by up to {figures(design.deflection_mm, 3)} mm, where "
        f"{figures(design.allowed_deflection_mm, 3)} mm are allowed.",
        *design.notes,
        "This is a first size: notches and fatigue are not checked.",
    )


def draw(design: ShaftDesign, figure: Figure) -> None:
    moments, deflection = figure.subplots(1, 2)
    curve = design.curve
    moments.plot(curve.at_mm, curve.vertical_nm, "--", label="vertical")
    moments.plot(curve.at_mm, curve.horizontal_nm, "--", label="horizontal")
    moments.plot(curve.at_mm, np.hypot(curve.vertical_nm, curve.horizontal_nm), label="together")
    deflection.plot(curve.at_mm, curve.deflection_mm, color="C2")
    for axes, name, label in ((moments, "moment_nm", "Moment, N m"), (deflection, "deflection_mm", "Deflection, mm")):
        for station in design.stations:
            place = station.at_mm, getattr(station, name)
            axes.plot(*place, "k^" if station.name.startswith("bearing") else "ko")
            axes.annotate(station.name, place, (0, 7), textcoords="offset points", ha="center", size="small")
        axes.set(xlabel="From bearing A, mm", ylabel=label)
        axes.margins(0.08)
    moments.legend()
    figure.suptitle(f"The bending of a shaft of {design.diameter_mm:g} mm")
