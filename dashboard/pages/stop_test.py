"""Is the guard far enough away for how this press stops?"""

from datetime import timedelta

import streamlit as st

from dashboard.answers import stop_test as answers
from dashboard.answers import stops
from dashboard.answers.series import compared
from dashboard.charts.trends import stops_chart
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.wording.formats import is_dated
from dashboard.wording.parts import Answer, href
from ingest.config import PressConfig
from twin.errors import InputError
from twin.stop_test.series import press_refusal

BY_PERIOD = "Choose a period"


def draw(plant: Plant) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        if (press := ask.press(plant)) is None:
            return
        period = None if press_refusal(press) else _period(plant, press)
        span = dict(zip(("since", "until"), period or (), strict=False))
        st.link_button("Printable record", href("record", press=press.id, **span), icon=":material/print:")
    formats = plant.formats
    try:
        if period is None:
            raise InputError(answers.why_no_series(plant, press))
        series, test = answers.evaluate_period(plant, press, *period)
    except InputError as error:
        show.answer(Answer(f"No safety distance for {plant.label(press.id)}", formats.prose(str(error))))
        return
    show.answer(answers.answer(formats, press, test))
    for note in answers.cautions(plant, press, test):
        show.notice(note, "warning")
    show.table(answers.distances(formats, press, test), "safety distances", press.id)
    show.tiles(answers.tiles(formats, test))
    balance = answers.counterbalance(formats, test)
    show.notice(f"{balance.text}. {balance.detail}", balance.tone)
    chart, table = st.columns(2, gap="medium")
    with chart:
        show.heading(formats.quantity("stop_time_s").heading)
        if figure := stops_chart(formats, series, "stop_time_s", press.limits.given("mid_stroke").get("stop_time_s")):
            show.chart(figure, "series")
    with table:
        show.table(stops.table(formats, series, answers.SHOWN), "stop test", press.id)
    show.heading("Beside earlier series, and beside the twin")
    for sentence in compared(plant, press.id, series).sentences:
        show.text(sentence)


def _period(plant: Plant, press: PressConfig) -> tuple[float, float] | None:
    found = {answers.series_label(plant.formats, each): each for each in answers.find_series(plant, press.id)}
    latest = plant.summaries[press.id].latest_stop if press.id in plant.summaries else None
    if latest is None:
        return None
    index = 0 if found else None
    options = [*found, BY_PERIOD]
    choice = st.selectbox(
        "Series of stops at 90°", options, index, placeholder="None found", width=340, **ask.kept("series")
    )
    if choice != BY_PERIOD:
        return answers.period_of(found[choice]) if choice else None
    if not is_dated(latest.at_s):
        first_s = st.number_input("From, s", value=0.0, width=150)
        return first_s, st.number_input("To, s", value=1e6, width=150)
    # The defaults hold for a day, since an input whose default changes forgets what was typed.
    day = plant.formats.local(latest.at_s).replace(hour=0, minute=0, second=0, microsecond=0)
    first, last = (
        st.datetime_input(title, value, format="YYYY-MM-DD", step=60, width=200)
        for title, value in (("From", day), ("To", day + timedelta(days=1)))
    )
    return plant.formats.unix(first), plant.formats.unix(last)
