"""Stops as the press, alert and upload pages show them."""

from collections.abc import Sequence

import streamlit as st

from dashboard.answers import stops as answers
from dashboard.answers.periods import Period
from dashboard.answers.trends import stop_quantities
from dashboard.charts.dial import dial
from dashboard.charts.motion import curve_chart
from dashboard.charts.trends import stops_chart
from dashboard.widgets import show
from dashboard.wording.formats import Formats
from twin.description import Press
from twin.records import Stop, StopCurve


def one_stop(
    formats: Formats, press: Press | None, stop: Stop, curve: StopCurve | None, baseline: tuple[str, StopCurve] | None
) -> None:
    if picture := dial(formats, press, stop):
        left, right = st.columns([2, 3], gap="medium", vertical_alignment="center")
        with left:
            show.html(picture)
        with right:
            show.tiles(answers.tiles(formats, press, stop))
    else:
        show.tiles(answers.tiles(formats, press, stop))
    if curve is None:
        why = stop.reasons.get("speed_rpm", "only the latest curves, those over a limit and a share of others are kept")
        show.note(formats.prose(f"This stop has no curve: {why}"))
        return
    titles = {"speed_rpm": "Crank speed, strokes/min", "angle_deg": "Crank angle since the command, °"}
    show.charts({title: curve_chart(stop, curve, baseline, name) for name, title in titles.items()}, "curve")
    show.note(
        "The valve and the air decide the response. The brake's torque decides the braking."
        + ("" if baseline else " There is no baseline's curve to lay beside it.")
    )


def against_limits(
    formats: Formats, press: Press, stops: Sequence[Stop], link: str = "", period: Period | None = None
) -> None:
    limits = press.limits.given()
    figures = {
        formats.quantity(name).heading: stops_chart(formats, stops, name, limits.get(name), link, period)
        for name in stop_quantities(press)
    }
    show.charts(figures, "stops")
