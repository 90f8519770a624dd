"""One stop on the crank's circle, as a press's own dial shows it: clockwise from the top."""

import math
from base64 import b64encode
from typing import NamedTuple

from markupsafe import Markup

from dashboard.charts.style import BLUE, GREY, ORANGE, RED
from dashboard.wording.formats import Formats
from twin.description import Press
from twin.records import Stop

RADIUS = 78


class Bound(NamedTuple):
    name: str
    turned_deg: float
    """From the command."""


def nearest_bound(press: Press | None, stop: Stop) -> Bound | None:
    """Where this stop would first have passed a limit on an angle."""
    limits = press.limits.given(stop.kind) if press else {}
    bounds = [
        Bound(name, (stop.stop_angle_deg or 0) + limit - value)
        for name, limit in limits.items()
        if name.endswith("_deg") and (value := getattr(stop, name)) is not None
    ]
    return min(bounds, key=lambda each: each.turned_deg, default=None)


def dial(formats: Formats, press: Press | None, stop: Stop) -> Markup:
    """Nothing for a stop whose angles are not known."""
    if stop.command_angle_deg is None or stop.stop_angle_deg is None:
        return Markup()
    command, whole, bound = stop.command_angle_deg, stop.stop_angle_deg, nearest_bound(press, stop)

    way = -1 if stop.reverse else 1
    rest = command + way * whole if stop.overrun_deg is None else way * stop.overrun_deg

    def angle(turned_deg: float) -> float:
        return round(rest + way * (turned_deg - whole), 1) % 360

    response = whole - (stop.braking_angle_deg or whole)
    shapes = [f'<circle r="{RADIUS}" fill="none" stroke="{GREY}" stroke-opacity=".22" stroke-width="14"/>']
    shapes += [_ray(each, 88, 94 if each % 90 else 98, GREY, 1.2) for each in range(0, 360, 15)]
    shapes += [_word(0, -104, "Top"), _word(0, 114, "Bottom"), _word(114, 4, "90°"), _word(-116, 4, "270°")]
    for first, last, colour in ((0, response, ORANGE), (response, whole, BLUE)):
        steps = (angle(first + (last - first) * index / 90) for index in range(91))
        points = " ".join("{:.1f},{:.1f}".format(*_point(each, RADIUS)) for each in steps)
        shapes.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="14"/>')
    shapes += [_ray(command, 0, 85, ORANGE, 2), _ray(angle(whole), 0, 85, BLUE, 3.5)]
    turns = f", after {whole / 360:.1f} turns" * (whole >= 360)
    keys = [(ORANGE, "Command", f"at {command:.1f}°"), (BLUE, "Rest", f"at {angle(whole):.1f}°{turns}")]
    if bound:
        shapes.append(_ray(angle(bound.turned_deg), 58, 98, RED, 3))
        room = bound.turned_deg - whole
        side = f"passed by {-room:.1f}°" if room < 0 else f"{room:.1f}° left"
        keys.append(
            (RED, "Limit", f"at {angle(bound.turned_deg):.1f}°, by the {formats.quantity(bound.name).words}: {side}")
        )
    shapes.append(f'<circle r="5" fill="{GREY}"/>')
    picture = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-135 -120 270 240">{"".join(shapes)}</svg>'
    key = Markup('<li><i style="background: {}"></i><span><b>{}</b> {}</span></li>')
    return Markup(
        '<div class="pt-dial"><img alt="Crank dial" src="data:image/svg+xml;base64,{}"><ul>{}</ul></div>'
    ).format(b64encode(picture.encode()).decode(), Markup().join(key.format(*each) for each in keys))


def _point(angle_deg: float, radius: float) -> tuple[float, float]:
    return radius * math.sin(math.radians(angle_deg)), -radius * math.cos(math.radians(angle_deg))


def _ray(angle_deg: float, inner: float, outer: float, colour: str, width: float) -> str:
    way = "M{:.1f},{:.1f} L{:.1f},{:.1f}".format(*_point(angle_deg, inner), *_point(angle_deg, outer))
    return f'<path d="{way}" stroke="{colour}" stroke-width="{width}"/>'


def _word(x: float, y: float, text: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="middle" style="font: 12px sans-serif" fill="{GREY}">{text}</text>'
