"""A quantity over the months, over single stops, and over the rows of a sheet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import plotly.graph_objects as go

from dashboard.answers.periods import Period
from dashboard.answers.trends import Spread, Trend
from dashboard.charts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Part,
    as_typed,
    band,
    dots,
    figure,
    headroom,
    level,
    line,
)
from dashboard.wording.formats import UNIX_TO_S, Formats
from ingest.files.series import Log
from twin.forecast import Remaining
from twin.quantities import KIND_TITLES
from twin.records import Stop
from twin.units import DAY_S

FORECAST = "Forecast (80 % chance)"
MOST_ROWS = 2000
AHEAD_S = 180 * DAY_S
OVER_THE_LIMIT = 1.15
"""A fan goes on past the limit. The axis follows it no further than this."""
_IN_VIEW = {"exhaust_factor": (0.9, 1.25), "belt_slip_rated": (0.0, 0.02)}
_DATES: Part = {"tickformatstops": [{"dtickrange": [1000 * DAY_S, 28_000 * DAY_S], "value": "%-d %b"}]}


def trend_charts(formats: Formats, trends: Sequence[Trend], period: Period) -> dict[str, go.Figure]:
    """By heading. They share their time axis, so that a step in one can be found in the others."""
    if not trends:
        return {}
    if period.picked:
        trends = [replace(each, fan=[]) for each in trends]
    first_s, last_s = min(each.points[0][0] for each in trends), max(each.points[-1][0] for each in trends)
    # A forecast of years must not squeeze what was measured into a corner.
    furthest_s = last_s + max(last_s - first_s, AHEAD_S)
    end_s = min(max([last_s, *(each.fan[-1][0] for each in trends if each.fan)]), furthest_s)
    x = time_axis(formats, period, first_s, end_s)
    return {formats.quantity(each.name).heading: _trend_chart(formats, each, x) for each in trends}


def time_axis(formats: Formats, period: Period, first_s: float, last_s: float) -> Part:
    """The whole period, and where that has an open end, as far as the data goes."""
    if period.picked:
        first_s = period.from_s if math.isfinite(period.from_s) else first_s
        last_s = period.to_s if math.isfinite(period.to_s) else last_s
    spare_s = max(0.01 * (last_s - first_s), 1)
    return {"type": "date", "range": [formats.local(first_s - spare_s), formats.local(last_s + spare_s)]} | _DATES


def _trend_chart(formats: Formats, trend: Trend, x: Part) -> go.Figure:
    quantity = formats.quantity(trend.name)

    def columns(spreads: list[Spread]) -> tuple[list, list[float], list[float], list[float]]:
        low, middle, high = ([each[index] * quantity.scale for each in spreads] for index in (1, 2, 3))
        return [formats.local(each[0]) for each in spreads], low, middle, high

    times, low, middle, high = columns(trend.points)
    hover = {"hovertemplate": f"%{{x|%-d %b %Y}}: %{{y:.{quantity.digits}f}} {quantity.unit}<extra></extra>"}
    spread = low != high
    traces = [band("Range", times, low, high, BLUE)] if spread else []
    traces.append(line("Mean", times, middle, BLUE, showlegend=spread, meta="zooms", **hover))
    seen, shapes = low + high, []
    if trend.excesses:
        highest = [value * quantity.scale for _, value in trend.excesses]
        when = [formats.local(at_s) for at_s, _ in trend.excesses]
        traces.append(dots("Over the limit", when, highest, RED, "x", 7, meta="zooms", **hover))
        seen += highest
    if trend.fan:
        ahead, low, middle, high = columns(trend.fan)
        traces.append(band(FORECAST, ahead, low, high, ORANGE))
        traces.append(line("Likely", ahead, middle, ORANGE, "dot", showlegend=False, **hover))
        most = trend.limit * quantity.scale * OVER_THE_LIMIT if trend.limit else max(high)
        seen += [min(value, most) for value in low + high]
    for value, word, colour, dash in ((trend.limit, "Limit", RED, "dash"), (trend.baseline, "Baseline", GREY, "dot")):
        if value is not None:
            text = word if "baseline" in quantity.unit else f"{word} {quantity.text(value)}"
            mark = level(value * quantity.scale, text, colour, dash)
            if word == "Baseline":
                mark["label"] |= {"textposition": "end", "yanchor": "top"}
            shapes.append(mark)
            seen.append(value * quantity.scale)
    # Scatter must not fill the chart and look like a change.
    bottom, top = headroom([*seen, *(value * quantity.scale for value in _IN_VIEW.get(trend.name, ()))])
    bottom -= 0.05 * (top - bottom)
    if trend.repairs:
        when, titles = [formats.local(at_s) for at_s, _ in trend.repairs], [title for _, title in trend.repairs]
        shapes += [_upright(moment) for moment in when]
        marks = dots("Repair", when, [top - 0.05 * (top - bottom)] * len(when), GREEN, "triangle-down", 11, text=titles)
        marks["hovertemplate"] = "%{text}, %{x|%-d %b %Y}<extra></extra>"
        if len(titles) == 1:
            marks["name"] = titles[0]
        traces.append(marks)
    return figure(
        traces, x=x, y={"range": [bottom, top]}, shapes=shapes, showlegend=True, meta={"step_s": trend.step_s}
    )


def _upright(moment: datetime) -> Part:
    place = {"yref": "y domain", "y0": 0, "y1": 1, "x0": moment, "x1": moment}
    return {"type": "line", "line": {"color": GREEN, "width": 1}} | place


def stops_chart(
    formats: Formats,
    stops: Sequence[Stop],
    name: str,
    limit: float | None,
    link: str = "",
    period: Period | None = None,
) -> go.Figure | None:
    """Over a period, or else by their order, which needs no clock. None if no stop has the quantity.

    A click on a stop opens `link` with its `at_s` at the end.
    """
    quantity, groups = formats.quantity(name), dict[str, list[tuple[object, float, str, float]]]()
    for number, stop in enumerate(stops, 1):
        if (value := getattr(stop, name)) is not None:
            group = "Over the limit" if name in stop.exceeded else KIND_TITLES[stop.kind].capitalize()
            place = formats.local(stop.at_s) if period else number
            groups.setdefault(group, []).append((place, value * quantity.scale, formats.moment(stop.at_s), stop.at_s))
    if not groups:
        return None
    looks = {"Over the limit": (RED, "x", 8), "Mid-stroke stop": (GREEN, "diamond", 7)}
    hover = f"%{{text}}: %{{y:.{quantity.digits}f}} {quantity.unit}<extra></extra>"
    traces = []
    for group, points in groups.items():
        x, y, text, at_s = map(list, zip(*points, strict=True))
        look = looks.get(group, (BLUE, "circle", 6))
        traces.append(dots(group, x, y, *look, text=text, customdata=at_s, hovertemplate=hover))
    seen = [value for trace in traces for value in trace["y"]] + ([limit * quantity.scale] if limit else [])
    shapes = [level(limit * quantity.scale, f"Limit {quantity.text(limit)}", RED)] if limit else []
    axis = time_axis(formats, period, stops[0].at_s, stops[-1].at_s) if period else {"title": "Stop number"}
    meta = {"link": link} | ({"step_s": 0} if period else {})
    return figure(traces, x=axis, y={"range": headroom(seen)}, shapes=shapes, showlegend=True, meta=meta)


def sheet_chart(log: Log, name: str, remaining: Remaining, limit: float, x: str, y: str) -> go.Figure:
    def placed(values: list[float]) -> list:
        days = (min(max(value, 0), UNIX_TO_S / DAY_S) for value in values)
        return [datetime(1970, 1, 1) + timedelta(days=each) for each in days] if log.dated else values

    step = len(log.series[name][0]) // MOST_ROWS + 1
    xs, ys = (column[::-step][::-1].tolist() for column in log.series[name])
    traces = [dots("Readings", placed(xs), ys, BLUE)]
    if remaining.fan and remaining.p50:
        aheads = [(remaining.p90 or 1.5 * remaining.p50) * index / 20 for index in range(21)]
        bands, later = [remaining.fan.at(ahead) for ahead in aheads], placed([xs[-1] + ahead for ahead in aheads])
        traces.append(band(FORECAST, later, [b.p10 for b in bands], [b.p90 for b in bands], ORANGE))
        traces.append(line("Likely", later, [each.p50 for each in bands], ORANGE, "dot"))
    axes = {"title": as_typed(x)}, {"title": as_typed(y), "range": headroom([*ys, limit])}
    return figure(traces, x=axes[0], y=axes[1], height=360, shapes=[level(limit, f"Limit {limit:g}", RED)])
