"""A train's ranges, shafts and wheels."""

from collections.abc import Iterable

import numpy as np

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_columns, print_table
from twin.design.train import SpeedRange, TrainDesign
from twin.design.wheels import BeltForces


def show(design: TrainDesign) -> None:
    print_table(
        ["teeth", "full power from rpm", "to rpm"],
        [[_gears(each), figures(each.from_rpm), figures(each.to_rpm)] for each in design.ranges],
    )
    print()
    print_columns(
        design.shafts,
        {
            "shaft": lambda shaft: shaft.name,
            "power kW": lambda shaft: figures(shaft.power_kw),
            "at rpm": lambda shaft: figures(shaft.design_rpm),
            "torque N m": lambda shaft: number(shaft.torque_nm, 2),
            "least diameter mm": lambda shaft: number(shaft.least_diameter_mm, 2),
            "most torque N m": lambda shaft: number(shaft.most_torque_nm, 2),
        },
    )
    if design.gears:
        print()
        print_columns(
            design.gears,
            {
                "gears to": lambda gear: gear.shaft,
                "teeth": lambda gear: _pair(gear.teeth),
                "pitch mm": lambda gear: _pair(gear.pitch_diameters_mm),
                "tip mm": lambda gear: _pair(gear.tip_diameters_mm),
                "root mm": lambda gear: _pair(gear.root_diameters_mm),
                "centres mm": lambda gear: f"{gear.centres_mm:g}",
            },
        )
    if sized := [gear for gear in design.gears if gear.needs]:
        print()
        print_columns(
            sized,
            {
                "teeth": lambda gear: _pair(gear.teeth),
                "driven N m": lambda gear: gear.needs and number(gear.needs.driven_nm, 2),
                "module for bending mm": lambda gear: gear.needs and number(gear.needs.bending_module_mm, 2),
                "for contact mm": lambda gear: gear.needs and number(gear.needs.contact_module_mm, 2),
                "module mm": lambda gear: figures(gear.module_mm),
                "width mm": lambda gear: number(gear.width_mm, 1),
            },
        )
    if design.belts:
        print()
        print_columns(
            design.belts,
            {
                "belt to": lambda belt: belt.shaft,
                "teeth": lambda belt: _pair(belt.teeth),
                "pitch mm": lambda belt: _pair(belt.pitch_diameters_mm),
                "belt teeth": lambda belt: belt.belt_teeth,
                "length mm": lambda belt: number(belt.length_mm, 1),
                "centres mm": lambda belt: number(belt.centres_mm, 1),
                "teeth in mesh": lambda belt: number(belt.meshing_teeth, 1),
                "least width mm": lambda belt: number(belt.least_width_mm, 2),
            },
        )
        print()
        print_table(
            ["belt to", "top speed m/s", "load on the shafts N", "centrifugal pull N", "pretension N"],
            [[belt.shaft, *_forces(belt.forces)] for belt in design.belts if belt.forces],
        )
    gaps = [f"The ranges leave a gap from {figures(low)} to {figures(high)} rpm." for low, high in design.gaps_rpm]
    print_lines(*gaps, *design.notes, "Diameters are a first size, from torsion alone.")


def _pair(values: Iterable[float]) -> str:
    return "/".join(f"{value:g}" for value in values)


def _forces(forces: BeltForces) -> list[str | None]:
    load, pretension = (
        pair and " to ".join(f"{figures(n)}" for n in pair) for pair in (forces.shaft_load_n, forces.pretension_n)
    )
    return [number(forces.top_speed_m_s, 1), load, figures(forces.centrifugal_n), pretension or "needs mass_kg_m"]


def _gears(speeds: SpeedRange) -> str:
    return ", ".join(map(_pair, speeds.teeth)) or "direct"


def draw(design: TrainDesign, figure: Figure) -> None:
    power, shafts = figure.subplots(1, 2, width_ratios=(3, 2))
    last = design.shafts[-1]
    for each in design.ranges:
        # Below its base speed the motor keeps its torque, so power falls with speed.
        rpm = np.geomspace(each.from_rpm / 3, each.from_rpm, 30)
        (line,) = power.plot([each.from_rpm, each.to_rpm], [last.power_kw] * 2, "o-", label=_gears(each))
        if each.to_rpm > each.from_rpm:
            power.plot(rpm, last.power_kw * rpm / each.from_rpm, ":", color=line.get_color())
    for index, gap in enumerate(design.gaps_rpm):
        power.axvspan(*gap, color="C3", alpha=0.2, label=None if index else "gap")
    power.set(xscale="log", xlabel="Speed, rpm", ylabel="Power, kW", ylim=(0, 1.15 * last.power_kw), title=last.name)
    low, high = power.get_xlim()
    ticks = [step * 10.0**decade for decade in range(-3, 8) for step in (1, 2, 5) if low <= step * 10.0**decade <= high]
    power.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    power.xaxis.set_minor_formatter("")
    if len(design.ranges) <= 10:
        power.legend(loc="lower right", title="Teeth")
    places = range(len(design.shafts))
    bars = shafts.bar(places, [each.torque_nm for each in design.shafts], 0.6)
    shafts.bar_label(bars, [f"⌀ {each.least_diameter_mm:.2f} mm" for each in design.shafts])
    shafts.set_xticks(places, [each.name[:16] for each in design.shafts])
    shafts.set(ylabel="Torque, N m", title="Shafts and their least diameters")
