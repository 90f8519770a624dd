"""One fault of one press: what shows it, what was done, and did it help?"""

from functools import partial
from itertools import islice

import streamlit as st

from dashboard import markup
from dashboard.answers import alerts as answers
from dashboard.answers import gauges, stops
from dashboard.answers.press import VERDICT_TONES
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.widgets.casework import Forms
from dashboard.widgets.stops import one_stop
from ingest.store import reading
from ingest.store.alerts import alert_detail
from ingest.store.cases import case_detail, case_repairs, case_stops, find_case
from twin.alerts.cases import Case

EVERY_S = 3
STOPS_SHOWN, MOST_STOPS = 10, 1000


def draw(plant: Plant, number: int) -> None:
    detail = case_detail(plant.db, number)
    case, key = detail.case, f"called-{number}"
    unseen, st.session_state[key] = st.session_state.get(key, case.called_s) != case.called_s, case.called_s
    show.refreshing(partial(_summary, drawn=case), EVERY_S)
    with st.container():
        ask.confirm()
    with st.container():
        if case.state != "closed":
            Forms(plant, case, unseen).draw()
    if detail.measurements:
        show.heading("Measurements")
        show.table(gauges.table(plant, detail.measurements, of_one_press=True), "case", str(number), "measurements")
    _stops(plant, case)
    show.heading("History")
    show.table(answers.history(plant, detail), "case", str(number))


def _summary(plant: Plant, drawn: Case) -> None:
    case = find_case(plant.db, drawn.id)
    if _forms_of(case) != _forms_of(drawn):
        st.rerun()
    show.answer(answers.one_answer(plant, case))
    press = markup.link(plant.link(case.press_id)._replace(text="Open the press"))
    badge = markup.badge(case.severity.capitalize(), answers.tone(case))
    show.html(markup.tag("p", "", badge + f" {answers.facts(plant, case)} " + press))
    parts = [markup.concerns(answers.concerns(plant, case))]
    parts += [markup.tag("p", "pt-note", words) for words in answers.passed(plant, case)]
    parts += [
        markup.notice(answers.repair_words(plant, repair), VERDICT_TONES[repair.verdict or "too_early"])
        for repair in case_repairs(plant.db, case)[-3:]
    ]
    show.html(markup.tag("div", "pt-stack", markup.joined(parts)))


def _forms_of(case: Case) -> tuple[object, ...]:
    """What the parts of the page that do not refresh themselves rest on."""
    return case.state, case.called_s, case.cause, case.found


def _stops(plant: Plant, case: Case) -> None:
    formats, raised = plant.formats, (alert_detail(plant.db, alert.id).stop for alert in case.standing + case.alerts)
    if stop := next(filter(None, raised), None):
        show.heading(f"The stop that raised it, {stops.label(formats, stop)}")
        curve = reading.curve(plant.db, case.press_id, stop.at_s)
        one_stop(formats, plant.presses.get(case.press_id), stop, curve, stops.baseline_curve(plant, case.press_id))
    if over := list(islice(case_stops(plant.db, case), MOST_STOPS + 1)):
        show.heading("Its stops over a limit, newest first")
        show.table(stops.table(formats, over[:MOST_STOPS]), "case", str(case.id), "stops", most_rows=STOPS_SHOWN)
        if len(over) > MOST_STOPS:
            show.note(f"There are earlier ones too. “presstwin cases show {case.id} --json” gives every one.")
