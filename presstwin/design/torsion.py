"""A chain's modes and crossings."""

import numpy as np

from presstwin.design.report import Axes, Figure, figures, print_lines
from presstwin.output import number, print_columns, print_table
from twin.design.torsion import NEAR, Modes, TorsionDesign

SHOWN_MODES = 4
NAMED_LINES = 12


def show(design: TorsionDesign) -> None:
    _show_modes(design, design.names)
    if design.reduced:
        print_lines(f"Reduced to {len(design.reduced.inertias_kgm2)} masses:")
        _show_modes(design.reduced, ())
    if design.running_rpm is None:
        print_lines("For crossings with the running speeds, give --running-rpm.")
        return
    speeds = " to ".join(dict.fromkeys(f"{rpm:.4g}" for rpm in design.running_rpm))
    scope = f"orders {', '.join(f'{order:g}' for order in design.orders)} within {100 * NEAR:g} % of {speeds} rpm"
    if not design.crossings:
        print_lines(f"No crossing of {scope}. Other orders, such as a gear's teeth, take --orders.")
        return
    print_lines(f"Crossings of {scope}:")
    print_columns(
        design.crossings,
        {
            "mode": lambda each: each.mode,
            "shaft": lambda each: each.shaft,
            "its turns": lambda each: figures(design.shaft_speeds[each.shaft - 1]),
            "order": lambda each: f"{each.order:g}",
            "at rpm": lambda each: figures(each.rpm),
            "margin %": lambda each: number(each.margin, 1, 100) if each.margin else "within",
        },
    )


def _show_modes(modes: Modes, names: tuple[str, ...]) -> None:
    shapes, springs = modes.shapes[:SHOWN_MODES], [*modes.compliances_rad_nm, None]
    print_table(
        ["mass", "inertia kg m²", "compliance to next rad/(N m)", *(f"mode {mode + 1}" for mode in range(len(shapes)))],
        [
            [_label(names, mass), figures(inertia), figures(springs[mass]), *(figures(shape[mass]) for shape in shapes)]
            for mass, inertia in enumerate(modes.inertias_kgm2)
        ],
    )
    print()
    frequencies = enumerate(zip(modes.frequencies_rad_s, modes.frequencies_hz, strict=True), 1)
    print_table(["mode", "rad/s", "Hz"], [[mode, *map(figures, pair)] for mode, pair in frequencies])


def _label(names: tuple[str, ...], mass: int) -> str:
    return f"{mass + 1} {names[mass] if names else ''}".strip()


def draw(design: TorsionDesign, figure: Figure) -> None:
    panels = figure.subplots(1, 2 if design.running_rpm else 1, squeeze=False)[0]
    masses = range(len(design.inertias_kgm2))
    for mode, shape in enumerate(design.shapes[:SHOWN_MODES]):
        label = f"mode {mode + 1}: {figures(design.frequencies_hz[mode])} Hz"
        panels[0].plot(masses, np.divide(shape, np.abs(shape).max()), "o-", label=label)
    ticks = masses[:: 1 + len(masses) // 16]
    panels[0].set_xticks(ticks, [_label(design.names, mass)[:16].replace(" ", "\n", 1) for mass in ticks])
    panels[0].axhline(0, color="k", linewidth=0.6)
    panels[0].set(xlabel="Mass", ylabel="Amplitude over the largest", title="Mode shapes")
    panels[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    if design.running_rpm:
        _draw_crossings(design, design.running_rpm, panels[1])


def _draw_crossings(design: TorsionDesign, running_rpm: tuple[float, float], axes: Axes) -> None:
    rpm = np.linspace(0.5 * running_rpm[0], 1.25 * running_rpm[1], 200)
    lines = [
        (shaft, order, order * speed / 60)
        for shaft, speed in enumerate(design.shaft_speeds, 1)
        for order in design.orders
    ]
    for shaft, order, hz_per_rpm in lines:
        axes.plot(rpm, hz_per_rpm * rpm, color="C7", linewidth=0.9)
        if len(lines) <= NAMED_LINES:
            axes.annotate(f" shaft {shaft} × {order:g}", (rpm[-1], hz_per_rpm * rpm[-1]), va="center", size="small")
    met = design.crossings or []
    for mode in sorted({*range(min(SHOWN_MODES, len(design.shapes))), *(each.mode - 1 for each in met)}):
        axes.axhline(design.frequencies_hz[mode], color=f"C{mode}" if mode < SHOWN_MODES else "k")
    axes.axvspan(*running_rpm, color="C8", alpha=0.25, label="running speeds")
    if met:
        axes.plot(
            [each.rpm for each in met],
            [design.frequencies_hz[each.mode - 1] for each in met],
            "kx",
            markersize=9,
            label="crossing",
        )
    axes.set(
        xlabel="Speed, rpm",
        ylabel="Frequency, Hz",
        yscale="log",
        xlim=(rpm[0], rpm[-1]),
        title="Modes against the shafts' turning",
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend(loc="lower right")
