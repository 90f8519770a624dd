"""What does this file say? Nothing of it is stored unless a person chooses to keep it."""

from contextlib import nullcontext

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import markup
from dashboard.answers import press as press_answers
from dashboard.answers import stops
from dashboard.answers import upload as answers
from dashboard.answers.upload import Upload, on_disk
from dashboard.charts.trends import sheet_chart
from dashboard.plant import Plant
from dashboard.serving.site import current_site
from dashboard.widgets import ask, show
from dashboard.widgets.once import once
from dashboard.widgets.stops import against_limits, one_stop
from dashboard.wording.parts import Answer, Link, href
from ingest.channels.moments import parse_moment
from ingest.config import PressConfig
from ingest.config.source import FileSettings
from ingest.files import column_names
from ingest.files.series import Log, read_log
from ingest.onboarding.analysis import Analysis, analyse
from ingest.onboarding.keeping import keep, why_no_baseline
from ingest.onboarding.survey.fit import MOST_NAMED
from twin.errors import InputError
from twin.forecast import Remaining, limit_is_lower, remaining_lives

STOPS_CHARTED = 2000
_DATE_ORDERS = {"As the file shows": None, "Day first": "day_first", "Month first": "month_first"}
_KEEP_AS = ("History", "The baseline")
_BOTH_RIGHT = "File and description are both right"
_DECIMALS = {"As the file shows": None, "Point": ".", "Comma": ","}


def draw(plant: Plant) -> None:
    top = st.empty()
    tab, said = ask.tabs(["Recording", "Stop-time sheet"]), None
    with show.refusals("Not analysed"):
        said = _recording(plant) if tab == "Recording" else _sheet()
    with top:
        show.answer(said or Answer("What does a file say?", "It needs no broker, and is stored only if you keep it."))


def _upload(file: UploadedFile) -> Upload:
    return Upload(file.name, file.getvalue(), file.file_id)


def _recording(plant: Plant) -> Answer | None:
    if (press := ask.press(plant)) is None:
        return None
    left, right = st.columns(2, vertical_alignment="bottom")
    file = left.file_uploader("Recording: CSV (also gzipped), xlsx, Parquet, TDMS, MDF or a logger's export")
    baseline = right.file_uploader("Baseline, if you have one: the same press in good order")
    carried_for, carried = st.session_state.get("carried") or (None, None)
    upload = _upload(file) if file else carried if carried_for == press.id else None
    if upload is None:
        return None
    earlier = _upload(baseline) if baseline else None
    analysis = once(
        "analysed", (press, upload.id, earlier and earlier.id), lambda: _analyse(plant, press, upload, earlier)
    )
    formats = plant.formats
    for words in analysis.misfits:
        show.notice(formats.prose(words), "warning")
    for other in analysis.misfit.fits[:MOST_NAMED] if analysis.misfit else ():
        show.html(markup.link(Link(f"Analyse it as {plant.label(other)}", href("upload", press=other))))
    show.html(markup.concerns(answers.concerns(formats, plant.config.alerts, analysis)))
    names = ["belt_slip_rated", "min_cycle_s", "energy_j"]
    if why := press_answers.no_brake(press):
        show.note(why)
    else:
        names[:0] = [press_answers.wear_quantity(analysis.health), "exhaust_factor"]
    show.tiles([press_answers.health_tile(formats, analysis.health, name) for name in names])
    if not analysis.misfit:
        with st.container(border=True):
            _keeping(plant, upload, analysis)
    against_limits(formats, press, analysis.stops[-STOPS_CHARTED:])
    by_time = {stop.at_s: stop for stop in analysis.stops}
    if curves := {stops.label(formats, by_time[each.at_s]): each for each in reversed(analysis.curves)}:
        curve = curves[st.selectbox("Stop", list(curves), width=480)]
        one_stop(formats, press, by_time[curve.at_s], curve, answers.baseline_curve(analysis))
    if analysis.stops:
        show.table(stops.table(formats, analysis.stops), "stops", upload.name)
    return answers.recording_answer(upload.name, analysis)


def _keeping(plant: Plant, upload: Upload, analysis: Analysis) -> None:
    press = analysis.press
    show.heading("Keep this recording")
    show.note("Its stops and strokes then go into the press's record.")
    why_not = why_no_baseline(analysis)
    as_baseline = (
        st.radio("Keep it as", _KEEP_AS, horizontal=True, disabled=bool(why_not)) == _KEEP_AS[1] and not why_not
    )
    if why_not:
        show.note(f"It cannot be the baseline: {why_not}.")
    elif as_baseline:
        show.note(
            "You vouch that the press was in good order. From the recording's start on, wear is measured against it."
        )
    zone = plant.config.plant.timezone
    made = "" if analysis.dated else st.text_input(f"Made on, in {zone}", placeholder="2026-02-01 14:30", width=340)
    person = ask.person("keep") if as_baseline else None
    doubted = st.session_state.get("doubted") == (upload.id, press.id)
    force = doubted and st.checkbox(_BOTH_RIGHT)
    if st.button("Keep the recording", type="primary"):
        try:
            if not (analysis.dated or made.strip()):
                raise InputError("its times have no date. Enter when it was made")
            start_s = None if analysis.dated else parse_moment("its start", made.strip(), zone)
            with on_disk(upload) as path, st.spinner("Storing it."):
                folder = current_site().data
                files = keep(
                    path,
                    analysis,
                    plant.config,
                    folder,
                    name=upload.name,
                    start_s=start_s,
                    baseline_by=person,
                    force=force,
                )
        except InputError as error:
            st.session_state["not-kept"] = str(error).replace("give --force", f"tick “{_BOTH_RIGHT}”")
            if "--force" in str(error):
                st.session_state["doubted"] = upload.id, press.id
            st.rerun()
        show.notice(answers.kept_words(plant.label(press.id), files, as_baseline), "calm")
        show.html(markup.link(plant.link(press.id)._replace(text="Open the press's page")))
    if why := st.session_state.pop("not-kept", None):
        show.notice(f"Not kept: {why}.", "warning")


def _analyse(plant: Plant, press: PressConfig, upload: Upload, baseline: Upload | None) -> Analysis:
    settings, others = plant.config.plant, plant.config.presses
    with on_disk(upload) as path, on_disk(baseline) if baseline else nullcontext() as earlier:
        return analyse(
            path, press, settings.timezone, baseline=earlier, shift_hours=settings.shift_hours, others=others
        )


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

    log, forecasts = once("analysed", (file.file_id, x, y, by, limit, order, decimal), forecast)
    names = list(dict.fromkeys([*answers.still_running(forecasts), *forecasts]))
    name = st.selectbox("Series", names, width=340) if len(names) > 1 else names[0]
    show.chart(sheet_chart(log, name, forecasts[name], limit, x, y), "sheet")
    show.table(answers.sheet_table(log, forecasts), "forecast", file.name)
    return answers.sheet_answer(log, forecasts, x)
