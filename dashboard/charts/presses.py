"""Charts of several presses."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import plotly.graph_objects as go

from dashboard.answers.histories import Point
from dashboard.answers.periods import Period
from dashboard.answers.standing import Standing
from dashboard.charts.style import BLUE, GREY, ORANGE, RED, SERIES, Part, as_typed, dots, faint, figure, line
from dashboard.charts.trends import time_axis
from dashboard.plant import Plant
from twin.fleet.measures import MEASURES
from twin.fleet.outliers import Comparison
from twin.quantities import QUANTITIES

MOST_ROWS = 25
LONGEST_LABEL = 40


def measure_chart(plant: Plant, comparison: Comparison, shown: Sequence[str], name: str) -> go.Figure | None:
    """The worst first. None if no press has the measure."""
    values = {each: comparison.presses[each][name] for each in shown if name in comparison.presses.get(each, {})}
    if not values:
        return None
    order = sorted(values, key=lambda press_id: -values[press_id] * MEASURES[name].worse)[:MOST_ROWS]
    outlying, unit = {each.press_id for each in comparison.outliers if each.measure == name}, QUANTITIES[name]
    bars: Part = {
        "type": "bar",
        "orientation": "h",
        "x": [values[each] * unit.scale for each in order],
        "y": list(range(len(order))),
        "marker": {"color": [ORANGE if each in outlying else BLUE for each in order]},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    traces = [bars]
    if name in comparison.medians:
        median = [comparison.medians[name] * unit.scale] * 2
        traces.append(line("Fleet's median", median, [-0.5, len(order) - 0.5], GREY, "dot", hoverinfo="skip"))
    side = "more" if MEASURES[name].worse > 0 else "less"
    ends = [0, *(value for trace in traces for value in trace["x"])]
    x = {"title": f"{unit.unit} ({side} is worse)", "range": [1.03 * min(ends), 1.03 * max(ends) or 1]}
    labels = [
        f"{_label(plant, each)}: <b>{unit.number(values[each])}{', outlier' * (each in outlying)}</b>" for each in order
    ]
    return _by_press(labels, traces, x, showlegend=len(traces) > 1)


def history_chart(
    plant: Plant, found: dict[str, list[Point]], name: str, period: Period, by_strokes: bool
) -> go.Figure:
    quantity, traces = plant.formats.quantity(name), []
    place = "%{x:,} strokes" if by_strokes else "%{x|%-d %b %Y}"
    hover = f"%{{fullData.name}}<br>{place}: %{{y:.{quantity.digits}f}} {quantity.unit}<extra></extra>"
    for index, (press_id, points) in enumerate(found.items()):
        x = [each.strokes if by_strokes else plant.formats.local(each.at_s) for each in points]
        y, dash = [each.value * quantity.scale for each in points], ("solid", "dash", "dot")[index // 3]
        mode = "lines" if len(points) > 1 else "markers"
        traces.append(line(_label(plant, press_id), x, y, SERIES[index], dash, hovertemplate=hover, mode=mode))
    times_s = [each.at_s for points in found.values() for each in points]
    axis: Part = {"title": "Strokes since each press's first point"}
    if not by_strokes:
        axis = time_axis(plant.formats, period, min(times_s), max(times_s))
    return figure(traces, x=axis, height=460, showlegend=True, meta={} if by_strokes else {"step_s": 0})


def due_chart(plant: Plant, due: Sequence[Standing], weeks: int) -> go.Figure:
    now = plant.formats.local(plant.now_s)
    end = now + timedelta(weeks=weeks)
    traces = []
    for row, each in enumerate(due[:MOST_ROWS]):
        due_s = each.health.life.due_s
        if each.health.life.strokes.p90 == 0:
            traces.append(dots("Limit reached", [now], [row], RED, "x", 13))
            continue
        early, likely, late = (plant.formats.local(at_s) if at_s else end for at_s in (due_s.p10, due_s.p50, due_s.p90))
        traces.append(line("Expected (80 % chance)", [early, late], [row, row], ORANGE))
        traces[-1]["line"] = {"color": faint(ORANGE, 0.4), "width": 18}
        traces.append(dots("Likely", [likely], [row], ORANGE, "diamond", 12))
    names = [trace["name"] for trace in traces]
    for index, trace in enumerate(traces):
        trace |= {"showlegend": names.index(trace["name"]) == index, "hovertemplate": "%{x|%-d %b %Y}<extra></extra>"}
    x = {"type": "date", "range": [now - timedelta(days=1), end], "showgrid": True, "tickformat": "%-d %b"}
    return _by_press([_label(plant, each.press.id) for each in due[:MOST_ROWS]], traces, x, showlegend=True)


def _label(plant: Plant, press_id: str) -> str:
    label = plant.label(press_id)
    return as_typed(label if len(label) <= LONGEST_LABEL else f"{label[:LONGEST_LABEL]}…")


def _by_press(labels: list[str], traces: list[Part], x: Part, **layout: Any) -> go.Figure:
    """Each name stands above its row, which leaves the row the whole width of a phone."""
    y = {
        "tickvals": [row - 0.42 for row in range(len(labels))],
        "ticktext": labels,
        "ticklabelposition": "inside",
        "range": [len(labels) - 0.5, -0.8],
        "showgrid": False,
    }
    return figure(traces, x=x, y=y, height=100 + 46 * len(labels), bargap=0.58, **layout)
