"""The flywheel against belt and motor slip."""

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_columns, print_table
from twin.design.flywheel import FlywheelDesign


def show(design: FlywheelDesign) -> None:
    print_columns(
        design.rows,
        {
            "belt slip %": lambda row: number(row.belt_slip, 1, 100),
            "dip %": lambda row: number(row.deepest_slip, 1, 100),
            "inertia kg m²": lambda row: figures(row.inertia_kgm2),
            "recovery s": lambda row: number(row.recovery_s, 3),
            "cycle s": lambda row: number(row.cycle_s, 3),
            "utilisation": lambda row: number(row.utilisation, 3),
            "kept: recovery s": lambda row: number(row.kept_recovery_s, 3),
            "kept: utilisation": lambda row: number(row.kept_utilisation, 3),
        },
    )
    if design.motors:
        print()
        print_table(
            ["motor's rated slip %", "belt slip %", "inertia kg m²", "recovery s", "utilisation"],
            [
                [number(slip, 1, 100) for slip in (motor.rated_slip, row.belt_slip)]
                + [figures(row.inertia_kgm2), number(row.recovery_s, 3), number(row.utilisation, 3)]
                for motor in design.motors
                for row in motor.rows
            ],
        )
    print_lines(
        f"The flywheel gives {figures(design.energy_j)} J a stroke. Its inertia includes the rotor's.",
        "Any gain belongs to a resized flywheel. With the first row's flywheel kept, more slip lengthens the recovery.",
    )


def draw(design: FlywheelDesign, figure: Figure) -> None:
    rows = sorted(design.rows, key=lambda row: row.belt_slip)
    slips = [100 * row.belt_slip for row in rows]
    panels = {"inertia_kgm2": "Inertia, kg m²", "recovery_s": "Recovery, s", "utilisation": "Utilisation"}
    for axes, (name, label) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.plot(slips, [getattr(row, name) for row in rows], "o-", label="resized flywheel")
        kept = [getattr(row, f"kept_{name}", design.rows[0].inertia_kgm2) for row in rows]
        axes.plot(slips, kept, "s--", label="flywheel kept")
        for motor in design.motors:
            points = sorted((100 * row.belt_slip, getattr(row, name)) for row in motor.rows)
            axes.plot(*zip(*points, strict=True), ".:", label=f"resized, motor of {100 * motor.rated_slip:g} % slip")
        axes.set(xlabel="Belt slip at the end of the working stroke, %", ylabel=label)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"A flywheel for {figures(design.energy_j)} J a stroke")
