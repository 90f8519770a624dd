"""The record's charts as SVG, which prints sharply and needs no script. No user's text goes into them."""

import base64
import io
from collections.abc import Sequence

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dashboard.answers.trends import Trend
from dashboard.charts.style import BLUE, GREEN, ORANGE, RED
from dashboard.wording.formats import Formats
from twin.records import Stop


def trend_picture(formats: Formats, trend: Trend) -> str:
    scale = formats.quantity(trend.name).scale
    axes = _axes(formats, trend.name, formats.quantity(trend.name).heading, trend.limit)
    for spreads, colour, dash, label in ((trend.points, BLUE, "-", None), (trend.fan, ORANGE, ":", "Forecast")):
        if spreads:
            times = dates.date2num([formats.local(each[0]) for each in spreads])
            low, middle, high = ([each[index] * scale for each in spreads] for index in (1, 2, 3))
            axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
            axes.plot(times, middle, dash, color=colour, linewidth=1, label=label)
    for number, (at_s, _) in enumerate(trend.repairs):
        axes.axvline(
            dates.date2num(formats.local(at_s)), color=GREEN, linewidth=0.8, label=None if number else "Repair"
        )
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, show_offset=False))
    return _data_url(axes)


def stops_picture(formats: Formats, stops: Sequence[Stop], name: str, limit: float | None, of: str) -> str:
    quantity = formats.quantity(name)
    axes = _axes(formats, name, f"{quantity.heading}: {of}", limit)
    values = [getattr(stop, name) for stop in stops]
    points = [(number, value * quantity.scale) for number, value in enumerate(values, 1) if value is not None]
    axes.plot([x for x, _ in points], [y for _, y in points], "o", color=BLUE, markersize=2.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return _data_url(axes)


def _axes(formats: Formats, name: str, title: str, limit: float | None) -> Axes:
    axes = Figure(figsize=(3.7, 1.4), layout="constrained").subplots()
    axes.set_title(title, fontsize=8, loc="left")
    axes.tick_params(labelsize=7)
    axes.spines[["top", "right"]].set_visible(False)
    if limit is not None:
        axes.axhline(limit * formats.quantity(name).scale, color=RED, linestyle="--", linewidth=1, label="Limit")
    return axes


def _data_url(axes: Axes) -> str:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=6.5, ncols=3, framealpha=0.7, edgecolor="none")
    picture = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(picture, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
