"""Charts with a row for each press."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import plotly.graph_objects as go

from dashboard.answers.standing import Standing
from dashboard.charts.style import BLUE, GREY, ORANGE, RED, Part, as_typed, dots, faint, figure, line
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
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [values[each] * unit.scale for each in order],
        "y": list(range(len(order))),
        "text": [unit.number(values[each]) + ", outlier" * (each in outlying) for each in order],
        "textposition": "auto",
        "insidetextanchor": "start",
        "textangle": 0,
        "insidetextfont": {"color": "white"},
        "marker": {"color": [ORANGE if each in outlying else BLUE for each in order]},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    traces = [bars]
    if name in comparison.medians:
        median = [comparison.medians[name] * unit.scale] * 2
        traces.append(line("Fleet's median", median, [-0.5, len(order) - 0.5], GREY, "dot", hoverinfo="skip"))
    side = "more" if MEASURES[name].worse > 0 else "less"
    return _by_press(plant, order, traces, {"title": f"{unit.unit} ({side} is worse)"}, showlegend=len(traces) > 1)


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
    return _by_press(plant, [each.press.id for each in due[:MOST_ROWS]], traces, x, showlegend=True)


def _by_press(plant: Plant, press_ids: Sequence[str], traces: list[Part], x: Part, **layout: Any) -> go.Figure:
    labels = [plant.label(press_id) for press_id in press_ids]
    y = {
        "tickvals": list(range(len(labels))),
        "ticktext": [as_typed(each if len(each) <= LONGEST_LABEL else f"{each[:LONGEST_LABEL]}…") for each in labels],
        "range": [len(labels) - 0.5, -0.5],
        "showgrid": False,
    }
    return figure(traces, x=x, y=y, height=100 + 34 * len(labels), **layout)
