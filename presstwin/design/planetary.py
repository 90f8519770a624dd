"""A planetary drive's four periods."""

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_table
from twin.design.planetary import ENGAGEMENT_LIMIT_DEG, Period, PlanetaryDesign
from twin.notices import ADVICE_ONLY

ROWS = {
    "time_s": ("time, ms", 1, 1000),
    "angle_deg": ("crank's angle, degrees", 2, 1),
    "slipping_s": ("time from the first torque, ms", 1, 1000),
    "slipping_deg": ("angle from the first torque, degrees", 2, 1),
    "waiting_s": ("until the released member moves, ms", 1, 1000),
    "heat_j": ("heat in the brake that grips, J", 1, 1),
    "released_heat_j": ("heat in the brake that lets go, J", 1, 1),
    "overlap_j": ("of both, from their overlap, J", 1, 1),
    "gap_s": ("gap with neither brake, ms", 1, 1000),
    "free_run_deg": ("free run in that gap, degrees", 2, 1),
    "flywheel_dip": ("flywheel's dip, %", 2, 100),
}
SPEEDS = {"sun_rpm": "sun (flywheel)", "ring_rpm": "ring", "carrier_rpm": "carrier (crank)"}
TORQUES = {"motor_nm": "motor, at the sun", "ring_brake_nm": "ring's brake", "crank_brake_nm": "crank's brake"}


def show(design: PlanetaryDesign) -> None:
    both = design.engagement, design.stop
    print_table(
        ["", "engagement", "stop"],
        [[label, *(number(getattr(each, name), *form) for each in both)] for name, (label, *form) in ROWS.items()],
    )
    inertias, hold_nm = design.inertias_kgm2, design.ring_brake_to_hold_nm
    print_lines(
        f"The braking angle is {design.braking_angle_deg:.1f}°. The crank's brake feels "
        f"{figures(design.braked_inertia_kgm2)} kg m².",
        f"With rotor and planets, the sun has {figures(inertias.sun)}, the ring {figures(inertias.ring)} and the "
        f"carrier {figures(inertias.carrier)} kg m².",
        f"The motor runs the flywheel up in {design.run_up_s:.2f} s. It idles at {figures(design.idle_rpm)} rpm.",
        f"The ring's brake needs {figures(design.ring_brake_to_engage_nm, 3)} N m to engage within "
        f"{ENGAGEMENT_LIMIT_DEG:g}°" + (f", and {figures(hold_nm, 3)} N m to hold the load." if hold_nm else "."),
        *design.notes,
        "The valves' delays, a reserve and wear come on top.",
        ADVICE_ONLY,
    )


def draw(design: PlanetaryDesign, figure: Figure) -> None:
    """Each period has its own scale of time, since the engagement may be a hundredth of the stroke."""
    figure.set_figheight(6.4)
    speeds, torques = figure.subplots(2, len(design.periods), sharex="col", sharey="row")
    for period, *panels in zip(design.periods, speeds, torques, strict=True):
        for axes, lines in zip(panels, (SPEEDS, TORQUES), strict=True):
            for name, label in lines.items():
                axes.plot([1000 * time_s for time_s in period.time_s], getattr(period, name), label=label)
        panels[0].set_title(_title(period))
        panels[1].set_xlabel("Time, ms")
    for row, label in ((speeds, "Speed, rpm"), (torques, "Torque passed, N m")):
        row[0].set_ylabel(label)
        row[-1].legend(loc="center right")
    figure.suptitle(f"A single stroke of a planetary drive of ratio {design.ratio:.3g}")
    figure.supxlabel(ADVICE_ONLY, fontsize="small")


def _title(period: Period) -> str:
    turned_deg = period.crank_deg[-1] - period.crank_deg[0]
    return period.name.capitalize() + (f": {turned_deg:.1f}°" if turned_deg else "")
