"""How is this press doing?"""

import math
from datetime import timedelta
from functools import partial

import streamlit as st

from dashboard import markup
from dashboard.answers import gauges, live, stops, trends
from dashboard.answers import press as answers
from dashboard.answers.standing import silence_words, standing
from dashboard.charts.motion import twin_chart
from dashboard.charts.trends import trend_charts
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.widgets.stops import against_limits, one_stop
from dashboard.wording.formats import is_dated
from ingest.config import PressConfig
from ingest.store import browsing, reading
from ingest.store.measurements import measurements
from twin.quantities import OF_THE_BRAKE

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
    show.answer(answers.answer(plant, found))
    show.html(markup.concerns(found.concerns))
    if verdict := answers.latest_verdict(plant, found):
        show.notice(*verdict)
    if press.id in plant.heard_s:
        show.tiles(answers.headline_tiles(plant, found))


def _brake(plant: Plant, press: PressConfig) -> None:
    formats, health = plant.formats, plant.health(press.id)
    spans = ["This lining", "All linings", "Latest stops"]
    span = st.segmented_control(
        "Period",
        spans,
        default=spans[0],
        required=True,
        label_visibility="collapsed",
        key="period",
        bind="query-params",
    )
    from_s = trends.lining_start_s(health) if span == "This lining" else -math.inf
    found = [] if span == "Latest stops" else trends.stop_trends(plant, press, from_s)
    latest = reading.latest_stops(plant.db, press.id, LATEST_STOPS)
    if not latest:
        show.notice("This press has made no stop yet. Its stops show here as they come.")
        return
    if not found:
        if span != "Latest stops":
            show.note("These are the latest stops. A trend takes some hours of stops that carry a date.")
        against_limits(formats, press, latest)
    if span != "Latest stops":
        found += trends.health_trends(plant, press, [answers.wear_quantity(health), "exhaust_factor"], from_s)
        show.charts(trend_charts(formats, found), "trend")
    show.tiles([answers.health_tile(formats, health, name) for name in OF_THE_BRAKE])
    if health.life.strokes.p50:
        show.note(formats.prose(f"The forecast: {health.life.reason}"))
    if measured := measurements(plant.db, press.id):
        show.heading("Measured, and what the twin had predicted")
        show.note(gauges.track_record(measured))
        show.table(
            gauges.table(plant, measured, of_one_press=True), "measurements", press.id, most_rows=ROWS_BESIDE_CHARTS
        )
    show.heading("Latest stops")
    show.table(
        stops.table(formats, latest[::-1]),
        "stops",
        press.id,
        most_rows=LATEST_STOPS if span == "Latest stops" else ROWS_BESIDE_CHARTS,
    )


def _curve(plant: Plant, press: PressConfig) -> None:
    formats, latest = plant.formats, plant.summaries[press.id].latest_stop
    row = st.container(horizontal=True)
    day = None
    if latest and is_dated(latest.at_s):
        day = row.date_input("From this day, or else the latest", None, format="YYYY-MM-DD", width=240)
    if day:
        period = formats.unix(day), formats.unix(day + timedelta(days=1))
        found = browsing.with_curves(plant.db, press.id, *period, STOPS_TO_CHOOSE)
    else:
        found = browsing.latest_with_curves(plant.db, press.id, STOPS_TO_CHOOSE)
    if not found:
        why = "no curve of that day was kept" if day else latest and latest.reasons.get("speed_rpm")
        show.notice(formats.prose(f"There is no curve to show: {why or 'no stop has been measured from samples yet'}"))
        return
    # The key holds the choice while new stops come into the list.
    by_label = {stops.label(formats, stop): stop for stop in found}
    stop = by_label[row.selectbox("Stop", list(by_label), key=f"stop-{press.id}-{day}", width=480)]
    curve = reading.curve(plant.db, press.id, stop.at_s)
    one_stop(formats, press, stop, curve, stops.baseline_curve(plant, press.id))


def _drive(plant: Plant, press: PressConfig) -> None:
    formats, health = plant.formats, plant.health(press.id)
    show.text(answers.cycle_answer(formats, health))
    found = trends.health_trends(plant, press, ["belt_slip_rated", "min_cycle_s"], -math.inf)
    show.charts(trend_charts(formats, found), "drive")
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
    if not states:
        show.notice("The twin needs the encoder's samples over MQTT, and this press has sent none.")
        return
    if silence := silence_words(plant, press.id):
        show.notice(f"{silence}. This is not live: it is the last that was seen.", "stale")
    said = live.agreement(states)
    show.notice(f"{said.text}. {said.detail}", said.tone)
    show.tiles(live.tiles(states))
    figures = {
        "Motor current, A": twin_chart(states, "measured_current_a", "estimated_current_a"),
        "Crank angle, °": twin_chart(states, "measured_crank_angle_deg", "crank_angle_deg", 360),
    }
    show.charts(figures, "twin")
