"""An analysis as a picture: every stop against its limits, and the latest stops' curves over the baseline's."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ingest.onboarding.analysis import Analysis
from twin.notices import ADVICE_ONLY
from twin.quantities import QUANTITIES, STOP_SIZES

BLUE, RED, GREY = "#1f6fb2", "#c62828", "#8a8a8a"


def save_picture(analysis: Analysis, simulated: bool, path: Path) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplot_mosaic([[name, "curves" if row < 2 else "dips"] for row, name in enumerate(STOP_SIZES)])
    for name in STOP_SIZES:
        _draw_stops(axes[name], analysis, name)
    axes["overrun_deg"].set_xlabel("Stop number")
    _draw_curves(axes["curves"], analysis)
    _draw_dips(axes["dips"], analysis)
    for panel in axes.values():
        panel.grid(alpha=0.3)
        if not panel.has_data():
            panel.text(0.5, 0.5, "not measured", ha="center", color=GREY, transform=panel.transAxes)
        elif panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small", loc="best")
    title = analysis.press.label + " (simulated data)" * simulated
    figure.suptitle(title + ": the signals do not fit this press" * bool(analysis.misfits), parse_math=False)
    figure.supxlabel(ADVICE_ONLY, fontsize="small", color=GREY)
    figure.savefig(path, dpi=110)


def _draw_stops(panel: Axes, analysis: Analysis, name: str) -> None:
    scale = QUANTITIES[name].scale
    panel.set_ylabel(QUANTITIES[name].heading)
    panel.locator_params(axis="x", integer=True)
    for over, marker, colour in ((False, "o", BLUE), (True, "X", RED)):
        points = [
            (number, value * scale)
            for number, stop in enumerate(analysis.stops, start=1)
            if (value := getattr(stop, name)) is not None and (name in stop.exceeded) == over
        ]
        if points:
            panel.plot(*zip(*points, strict=True), marker, color=colour, markersize=6 if over else 4)
    if panel.has_data() and (limit := analysis.press.limits.given().get(name)):
        panel.axhline(limit * scale, color=RED, linestyle="--", linewidth=1, label="limit")
        panel.margins(y=0.2)


def _draw_curves(panel: Axes, analysis: Analysis) -> None:
    for source, label, colour, style in (
        (analysis.baseline, "baseline", GREY, "--"),
        (analysis, "this file", BLUE, "-"),
    ):
        for index, curve in enumerate(source.curves if source else []):
            milliseconds = [1000 * time for time in curve.time_s]
            panel.plot(
                milliseconds, curve.speed_rpm, style, color=colour, linewidth=0.8, label=None if index else label
            )
    panel.set(xlabel="Time from the stop command, ms", ylabel="Crank speed, rpm")


def _draw_dips(panel: Axes, analysis: Analysis) -> None:
    shown = QUANTITIES["flywheel_dip"]
    dips = [(one.number, one.flywheel_dip * shown.scale) for one in analysis.strokes if one.flywheel_dip is not None]
    if dips:
        panel.plot(*zip(*dips, strict=True), "o", color=BLUE, markersize=4)
        panel.set_ylim(0, 1.2 * max(0.1, *(dip for _, dip in dips)))
    panel.locator_params(axis="x", integer=True)
    panel.set(xlabel="Stroke number", ylabel=shown.heading)
