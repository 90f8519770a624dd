"""What does this file say? It is analysed for this view only, and nothing of it is stored."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import markup
from dashboard.answers import press as press_answers
from dashboard.answers import stops
from dashboard.answers import upload as answers
from dashboard.answers.upload import Upload, on_disk
from dashboard.charts.trends import sheet_chart
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.widgets.stops import against_limits, one_stop
from dashboard.wording.parts import Answer
from ingest.config import PressConfig
from ingest.config.source import FileSettings
from ingest.files import column_names
from ingest.files.series import Log, read_log
from ingest.onboarding.analysis import Analysis, analyse
from twin.forecast import Remaining, limit_is_lower, remaining_lives

STOPS_CHARTED = 2000
_T = TypeVar("_T")
_DATE_ORDERS = {"As the file shows": None, "Day first": "day_first", "Month first": "month_first"}
_DECIMALS = {"As the file shows": None, "Point": ".", "Comma": ","}


def draw(plant: Plant) -> None:
    top = st.empty()
    recording, sheet = st.tabs(["Recording", "Stop-time sheet"], key="tab", on_change="rerun", bind="query-params")
    said = None
    with sheet if sheet.open else recording, show.refusals("Not analysed"):
        said = _sheet() if sheet.open else _recording(plant)
    with top:
        show.answer(said or Answer("What does a file say?", "It needs no broker, and nothing of it is stored."))


def _once(key: tuple, work: Callable[[], _T]) -> _T:
    """Only the latest result is kept, and only for this viewer."""
    if st.session_state.get("analysed", (None,))[0] != key:
        with st.spinner("Working through the file. The first one after an installation takes about a minute."):
            st.session_state["analysed"] = key, work()
    return st.session_state["analysed"][1]


def _upload(file: UploadedFile) -> Upload:
    return Upload(file.name, file.getvalue())


def _recording(plant: Plant) -> Answer | None:
    if (press := ask.press(plant)) is None:
        return None
    left, right = st.columns(2, vertical_alignment="bottom")
    file = left.file_uploader("Recording: CSV (also gzipped), xlsx, Parquet, TDMS or a logger's export")
    baseline = right.file_uploader("Baseline, if you have one: the same press in good order")
    if file is None:
        return None
    analysis = _once(
        (press, file.file_id, baseline and baseline.file_id), lambda: _analyse(plant, press, file, baseline)
    )
    formats = plant.formats
    show.html(markup.concerns(answers.concerns(formats, plant.config.alerts, analysis)))
    names = ["belt_slip_rated", "min_cycle_s", "energy_j"]
    if why := press_answers.no_brake(press):
        show.note(why)
    else:
        names[:0] = [press_answers.wear_quantity(analysis.health), "exhaust_factor"]
    show.tiles([press_answers.health_tile(formats, analysis.health, name) for name in names])
    against_limits(formats, press, analysis.stops[-STOPS_CHARTED:])
    by_time = {stop.at_s: stop for stop in analysis.stops}
    if curves := {stops.label(formats, by_time[each.at_s]): each for each in reversed(analysis.curves)}:
        curve = curves[st.selectbox("Stop", list(curves), width=480)]
        one_stop(formats, press, by_time[curve.at_s], curve, answers.baseline_curve(analysis))
    if analysis.stops:
        show.table(stops.table(formats, analysis.stops), "stops", file.name)
    return answers.recording_answer(file.name, analysis)


def _analyse(plant: Plant, press: PressConfig, file: UploadedFile, baseline: UploadedFile | None) -> Analysis:
    settings = plant.config.plant
    with on_disk(_upload(file)) as path:
        if baseline is None:
            return analyse(path, press, settings.timezone, shift_hours=settings.shift_hours)
        with on_disk(_upload(baseline)) as earlier:
            return analyse(path, press, settings.timezone, baseline=earlier, shift_hours=settings.shift_hours)


def _sheet() -> Answer | None:
    file = st.file_uploader("A table with a header row, as CSV or xlsx: dates or strokes, and the stop time of each")
    if file is None:
        return None
    with on_disk(_upload(file)) as path:
        columns = list(dict.fromkeys(column_names(path, lambda name: False)))
    row = st.container(horizontal=True)
    x = row.selectbox("Column of dates or strokes", columns, None, width=230)
    y = row.selectbox("Column of readings", columns, None, width=230)
    by = row.selectbox("Column that names the press", columns, None, placeholder="None", width=230)
    limit = row.number_input("Limit, in the readings' unit", value=None, format="%g", width=230)
    with st.expander("Dates and decimal mark"), st.container(horizontal=True):
        order = _DATE_ORDERS[st.selectbox("Dates such as 01/02/2026", list(_DATE_ORDERS), width=230)]
        decimal = _DECIMALS[st.selectbox("Decimal mark", list(_DECIMALS), width=230)]
    if x is None or y is None or limit is None:
        return Answer("Choose the two columns and the limit", f"{file.name} has {len(columns)} columns.")

    def forecast() -> tuple[Log, dict[str, Remaining]]:
        with on_disk(_upload(file)) as path:
            log = read_log(path, x, y, by, date_order=order, settings=FileSettings.model_validate({"decimal": decimal}))
        return log, remaining_lives(log.series, limit, falling=limit_is_lower(log.series.values(), limit))

    log, forecasts = _once((file.file_id, x, y, by, limit, order, decimal), forecast)
    names = list(dict.fromkeys([*answers.still_running(forecasts), *forecasts]))
    name = st.selectbox("Series", names, width=340) if len(names) > 1 else names[0]
    show.chart(sheet_chart(log, name, forecasts[name], limit, x, y), "sheet")
    show.table(answers.sheet_table(log, forecasts), "forecast", file.name)
    return answers.sheet_answer(log, forecasts, x)
