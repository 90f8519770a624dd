"""The motor and the gear steps."""

from presstwin.design.report import Figure, figures, print_lines
from presstwin.output import number, print_columns
from twin.design.gearbox import GearboxDesign


def show(design: GearboxDesign) -> None:
    print_columns(
        design.steps,
        {
            "wanted gain": lambda step: figures(step.wanted_gain, 3),
            "teeth": lambda step: "{}/{}".format(*step.teeth),
            "error %": lambda step: number(step.error, 1, 100),
            "full power from rpm": lambda step: figures(step.from_rpm),
            "to rpm": lambda step: figures(step.to_rpm),
        },
    )
    rating = f" The next usual rating is {design.rating_kw:g} kW." if design.rating_kw else ""
    print_lines(
        f"The motor needs {figures(design.least_motor_kw, 3)} kW.{rating}",
        f"Its full power spans {design.motor_power_range:.2f} to 1. To span {design.power_range:.2f} to 1 takes "
        f"{design.least_steps:.2f} steps, so {len(design.steps)}.",
        *(f"The steps leave a gap from {figures(low)} to {figures(high)} rpm." for low, high in design.gaps_rpm),
    )


def draw(design: GearboxDesign, figure: Figure) -> None:
    axes = figure.subplots()
    for place, step in enumerate(design.steps):
        axes.plot([step.from_rpm, step.to_rpm], [place] * 2, "o-", linewidth=3)
        for rpm in (step.from_rpm, step.to_rpm):
            axes.annotate(f"{figures(rpm)}", (rpm, place), (0, 8), textcoords="offset points", ha="center")
    for index, gap in enumerate(design.gaps_rpm):
        axes.axvspan(*gap, color="C3", alpha=0.2, label=None if index else "gap")
    if design.gaps_rpm:
        axes.legend()
    axes.set_yticks(range(len(design.steps)), ["{}/{}".format(*step.teeth) for step in design.steps])
    axes.set(xscale="log", xlabel="Speed, rpm", ylabel="Teeth", ylim=(-0.5, len(design.steps) - 0.5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    figure.suptitle("The speeds at which each gear step gives full power")
