"""What all charts share."""

from html import escape
from typing import Any

import plotly.graph_objects as go

BLUE, RED, GREY, ORANGE, GREEN = "#3b82d6", "#e0413a", "#8b919a", "#d9820b", "#2e9e6b"

SERIES = (BLUE, ORANGE, GREEN, "#a86bd1", "#21a5b8", "#d45d9a", "#9c8a3a", GREY)
"""For several presses. Red is kept for what is over a limit."""

Part = dict[str, Any]


def faint(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_typed(text: str) -> str:
    """Plotly reads tags and entities in every label."""
    return escape(text, quote=False)


def line(name: str, x: list[Any], y: list[Any], colour: str, dash: str = "solid", **more: Any) -> Part:
    style = {"color": colour, "dash": dash, "width": 2}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style} | more


def dots(
    name: str, x: list[Any], y: list[Any], colour: str, symbol: str = "circle", size: int = 6, **more: Any
) -> Part:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker} | more


def band(name: str, x: list[Any], low: list[float], high: list[float], colour: str) -> Part:
    outline = line(name, x + x[::-1], high + low[::-1], colour, hoverinfo="skip")
    return outline | {"fill": "toself", "fillcolor": faint(colour), "line": {"width": 0}}


def level(y: float, text: str, colour: str, dash: str = "dash") -> Part:
    label = {"text": text, "textposition": "start", "yanchor": "bottom", "font": {"color": colour, "size": 13}}
    place = {"xref": "x domain", "x0": 0, "x1": 1, "y0": y, "y1": y}
    return {"type": "line", "line": {"color": colour, "dash": dash, "width": 1.5}, "label": label} | place


def figure(
    traces: list[Part],
    *,
    x: Part | None = None,
    y: Part | None = None,
    height: int = 300,
    **layout: Any,
) -> go.Figure:
    """A drag along it zooms. `meta` tells page.js what a zoom or a click asks of the server."""
    axis = {"automargin": True, "zeroline": False, "tickfont": {"size": 13}}
    common = {
        "height": height,
        "margin": {"l": 0, "r": 12, "t": 12, "b": 0},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "traceorder": "normal"},
        "dragmode": "zoom",
        "xaxis": axis | (x or {}),
        "yaxis": axis | {"fixedrange": True} | (y or {}),
    }
    return go.Figure(traces, common | layout)


def headroom(values: list[float]) -> list[float]:
    """An axis range with room for a label above the highest line."""
    low, high = min(values), max(values)
    span = max(high - low, 0.3 * abs(high)) or 1.0
    return [low - 0.08 * span, high + 0.16 * span]
