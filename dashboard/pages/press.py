"""How is this press doing?"""

from contextlib import suppress
from datetime import timedelta
from functools import partial

import streamlit as st

from dashboard import markup
from dashboard.answers import gauges, live, stops, trends
from dashboard.answers import press as answers
from dashboard.answers.activity import SILENT, activity
from dashboard.answers.machine import marks
from dashboard.answers.periods import Period
from dashboard.answers.standing import silence_words, standing
from dashboard.charts.dial import dial
from dashboard.charts.motion import twin_chart
from dashboard.charts.trends import trend_charts
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.widgets.machine import machine
from dashboard.widgets.stops import against_limits, one_stop
from dashboard.wording.formats import is_dated
from dashboard.wording.parts import Link
from ingest.config import PressConfig
from ingest.store import browsing, reading
from ingest.store.measurements import measurements
from twin.quantities import OF_THE_BRAKE
from twin.records import Stop

THIS_LINING, LATEST = "This lining", "Latest stops"
ZOOM = "Drag across a chart or click on its line to zoom in. The browser's back button zooms out."
LATEST_STOPS = 200
STOPS_TO_CHOOSE = 200
ROWS_BESIDE_CHARTS = 5
SUMMARY_EVERY_S, TWIN_EVERY_S = 10, 2


def draw(plant: Plant) -> None:
    if (press := ask.press(plant)) is None:
        return
    show.refreshing(partial(_summary, press=press), SUMMARY_EVERY_S)
    if press.id not in plant.heard_s:
        return
    parts = {"Brake": _brake, "Stop curve": _curve} if press.brake else {}
    parts = {"Brake": _brake} if press.reports_only else parts | {"Belt and cycle": _drive, "Live twin": _live}
    show.note(answers.no_brake(press) or "")
    parts[ask.tabs(parts)](plant, press)


def _summary(plant: Plant, press: PressConfig) -> None:
    found = standing(plant, press)
    # The schematic is drawn five times as often, and takes its marks from here.
    st.session_state["marks"] = marks(found)
    show.html(markup.answer(answers.answer(plant, found)) + markup.tag("p", "pt-under", markup.doing(plant, press.id)))
    show.html(markup.concerns(found.concerns))
    if verdict := answers.latest_verdict(plant, found):
        show.notice(*verdict)
    if press.id in plant.heard_s:
        show.tiles(answers.headline_tiles(plant, found))


def _period(plant: Plant, *own: str) -> Period:
    with st.container(horizontal=True):
        return ask.period(plant, *own)


def _brake(plant: Plant, press: PressConfig) -> None:
    formats, health = plant.formats, plant.health(press.id)
    period = _period(plant, THIS_LINING, "All linings", LATEST)
    span = trends.lining_start_s(health) if period.title == THIS_LINING else period.from_s, period.to_s
    singly = period.title == LATEST or (period.picked and stops.count(plant, press.id, period) <= stops.MOST_SINGLE)
    found = [] if singly else trends.stop_trends(plant, press, *span)
    shown = (
        stops.in_period(plant, press.id, period)
        if period.picked
        else reading.latest_stops(plant.db, press.id, LATEST_STOPS)
    )
    if not shown:
        none = "no stop in this period. Choose another" if period.picked else "no stop yet. Its stops show as they come"
        show.notice(f"This press has made {none}.")
        return
    link = "" if press.reports_only else stops.curve_href(press.id)
    if found:
        show.note(f"{ZOOM} A short period shows single stops.")
    else:
        why = " A trend takes some hours of stops that carry a date." * (not singly and not period.picked)
        cut = f" These are the period's last {len(shown):,}." * (len(shown) == stops.MOST_SINGLE)
        show.note(f"{'Click on a stop to open its curve. ' * bool(link)}Drag across a chart to zoom in.{why}{cut}")
        against_limits(formats, press, shown, link, period if period.picked else None)
    if period.title != LATEST:
        found += trends.health_trends(plant, press, [answers.wear_quantity(health), "exhaust_factor"], *span)
        show.charts(trend_charts(formats, found, period), "trend")
    show.heading("The brake now")
    show.tiles([answers.health_tile(formats, health, name) for name in OF_THE_BRAKE])
    if health.life.strokes.p50 and not period.picked:
        show.note(formats.prose(f"The forecast: {health.life.reason}"))
    if measured := measurements(plant.db, press.id):
        show.heading("Measured, and what the twin had predicted")
        show.note(gauges.track_record(measured))
        show.table(
            gauges.table(plant, measured, of_one_press=True), "measurements", press.id, most_rows=ROWS_BESIDE_CHARTS
        )
    show.heading("The period's last stops" if period.picked else LATEST)
    table = stops.table(formats, shown[::-1], link=link)
    show.table(table, "stops", press.id, most_rows=LATEST_STOPS if period.title == LATEST else ROWS_BESIDE_CHARTS)


def _curve(plant: Plant, press: PressConfig) -> None:
    formats, latest = plant.formats, plant.summaries[press.id].latest_stop
    row, day, linked = st.container(horizontal=True), None, _linked_stop(plant, press)
    if latest and is_dated(latest.at_s):
        title = "From this day, or else the latest"
        day = row.date_input(title, None, format="YYYY-MM-DD", width=240, on_change=_open_stop, **ask.kept("day"))
    if day:
        period = formats.unix(day), formats.unix(day + timedelta(days=1))
        found = browsing.with_curves(plant.db, press.id, *period, STOPS_TO_CHOOSE)
    else:
        found = browsing.latest_with_curves(plant.db, press.id, STOPS_TO_CHOOSE)
    if not found and not linked:
        why = "no curve of that day was kept" if day else latest and latest.reasons.get("speed_rpm")
        show.notice(formats.prose(f"There is no curve to show: {why or 'no stop has been measured from samples yet'}"))
        return
    stop = linked or found[0]
    labels = {each.at_s: stops.label(formats, each) for each in ([] if stop in found else [stop]) + found}
    st.session_state["chosen-stop"] = stop.at_s
    row.selectbox(
        "Stop",
        list(labels),
        format_func=labels.__getitem__,
        key="chosen-stop",
        on_change=_open_stop,
        args=[True],
        width=480,
    )
    curve = reading.curve(plant.db, press.id, stop.at_s)
    one_stop(formats, press, stop, curve, stops.baseline_curve(plant, press.id))


def _linked_stop(plant: Plant, press: PressConfig) -> Stop | None:
    if not (wanted := st.query_params.get("stop")):
        return None
    with suppress(ValueError):
        if stop := browsing.stop_at(plant.db, press.id, float(wanted)):
            return stop
    show.notice("The link names a stop that this press does not have. This is another one.", "warning")
    return None


def _open_stop(chosen: bool = False) -> None:
    if chosen:
        st.query_params["stop"] = st.session_state["chosen-stop"]
    else:
        st.query_params.pop("stop", None)


def _drive(plant: Plant, press: PressConfig) -> None:
    formats, health = plant.formats, plant.health(press.id)
    show.text(answers.cycle_answer(formats, health))
    period = _period(plant, "All the time")
    found = trends.health_trends(plant, press, ["belt_slip_rated", "min_cycle_s"], period.from_s, period.to_s)
    found += trends.engagement_trends(plant, press, period.from_s, period.to_s)
    show.note(ZOOM if found else "A trend takes some hours of work within the period.")
    show.charts(trend_charts(formats, found, period), "drive")
    if cycle := health.cycle:
        tables = {
            "What the loss is due to": answers.losses(press, cycle),
            "Shortest cycle ahead": answers.outlook(cycle),
        }
        filled = [(title, table) for title, table in tables.items() if table.rows]
        for column, (title, table) in zip(st.columns(2, gap="medium"), filled, strict=False):
            with column:
                show.heading(title)
                show.table(table, title.lower(), press.id)
    if strokes := reading.latest_strokes(plant.db, press.id, answers.USUAL_STROKES):
        show.heading("Latest strokes")
        show.tiles(answers.stroke_tiles(formats, strokes) + answers.ringing_tiles(formats, health))
        show.table(answers.strokes_table(formats, strokes), "strokes", press.id, most_rows=ROWS_BESIDE_CHARTS)


def _live(plant: Plant, press: PressConfig) -> None:
    show.refreshing(partial(_twin, press=press), TWIN_EVERY_S)


def _twin(plant: Plant, press: PressConfig) -> None:
    states = live.window(reading.latest_states(plant.db, press.id))
    silence = silence_words(plant, press.id)
    if not states:
        show.notice("The schematic moves with the encoder's samples over MQTT, and this press has sent none.")
    elif silence:
        show.notice(f"{silence}. This is not live: it is the last that was seen.", "stale")
    left, right = st.columns([3, 2], gap="large")
    with left:
        machine(press, st.session_state.get("marks", []), states, live=activity(plant, press.id).title != SILENT)
    with right:
        for stop in reading.latest_stops(plant.db, press.id, 1):
            show.html(markup.link(Link(stops.label(plant.formats, stop), f"{stops.curve_href(press.id)}{stop.at_s}")))
            show.html(dial(plant.formats, press, stop))
        show.tiles(live.tiles(plant.formats, states) if states else [])
    if not states:
        return
    said = live.agreement(states)
    show.notice(f"{said.text}. {said.detail}", said.tone)
    figures = {
        "Motor current, A": twin_chart(states, "measured_current_a", "estimated_current_a"),
        "Crank angle, °": twin_chart(states, "measured_crank_angle_deg", "crank_angle_deg", 360),
    }
    show.charts(figures, "twin")
