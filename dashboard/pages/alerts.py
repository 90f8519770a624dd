"""Which alerts wait, what raised one, and what happened before?"""

import math
import time
from datetime import timedelta

import streamlit as st

from dashboard import markup
from dashboard.answers import alerts as answers
from dashboard.answers import stops
from dashboard.answers.standing import handling
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.widgets.stops import one_stop
from dashboard.wording.formats import counted
from dashboard.wording.parts import Link
from ingest.store import alerting, reading
from ingest.store.alerts import LARGEST_PAGE, alert_detail, search_alerts
from twin.alerts.records import Alert
from twin.alerts.states import LONGEST_NOTE
from twin.errors import InputError
from twin.units import HOUR_S

EVERY_S = 3


def draw(plant: Plant) -> None:
    if "alert" in st.query_params:
        _one(plant, st.query_params["alert"])
        return
    show.refreshing(lambda now: show.answer(answers.answer(now.alerts)), EVERY_S)
    current, past = st.tabs(["Open", "History"], key="tab", on_change="rerun", bind="query-params")
    if past.open:
        with past:
            _search(plant)
    else:
        with current:
            show.refreshing(_open, EVERY_S)


def _open(plant: Plant) -> None:
    if plant.alerts:
        show.note("Open an alert to acknowledge or shelve it, and to see the stop that raised it.")
        show.table(answers.table(plant, plant.alerts), "open alerts")


def _search(plant: Plant) -> None:
    row = st.container(horizontal=True)
    words = row.text_input("Search", placeholder="Words of the alert, a name or a note", max_chars=500)
    press_id = row.selectbox("Press", list(plant.summaries), None, plant.label, placeholder="All presses", width=280)
    first, last = (row.date_input(title, None, format="YYYY-MM-DD", width=150) for title in ("From", "To"))
    found = search_alerts(
        plant.db,
        press_id=press_id,
        text=words,
        from_s=plant.formats.unix(first) if first else -math.inf,
        to_s=plant.formats.unix(last + timedelta(days=1)) if last else math.inf,
        page_size=LARGEST_PAGE,
    )
    if not found.alerts:
        show.notice("No alert matches. Try fewer words or a longer period.")
        return
    cut = f" Narrow the search to see those before the latest {LARGEST_PAGE:,}." * (found.total > LARGEST_PAGE)
    show.note(f"{counted(found.total, 'alert')}, newest first.{cut}")
    show.table(answers.table(plant, found.alerts), "alert history", most_rows=100)


def _one(plant: Plant, number: str) -> None:
    show.html(markup.link(Link("← All alerts", "alerts")))
    try:
        detail = alert_detail(plant.db, int(number))
    except (ValueError, InputError):
        show.notice(f"There is no alert {number[:30]}. Check the link.", "warning")
        return
    alert, formats = detail.alert, plant.formats
    show.answer(answers.one_answer(plant, alert))
    times = f", {alert.occurrences:,} times in all" * (alert.occurrences > 1)
    state = f" {handling(plant, alert)}. Raised {formats.clock(alert.raised_s)}{times}. "
    press_link = markup.link(plant.link(alert.press_id)._replace(text="Open the press"))
    show.html(markup.tag("p", "", markup.badge(alert.severity.capitalize(), answers.tone(alert)) + state + press_link))
    ask.confirm()
    if alert.state != "closed":
        _form(plant, alert)
    if stop := detail.stop:
        show.heading(f"The stop that raised it, {stops.label(formats, stop)}")
        curve = reading.curve(plant.db, alert.press_id, stop.at_s)
        one_stop(formats, plant.presses.get(alert.press_id), stop, curve, stops.baseline_curve(plant, alert.press_id))
    show.heading("History")
    show.table(answers.history(plant, detail.changes), "alert", str(alert.id))


def _form(plant: Plant, alert: Alert) -> None:
    with st.form(f"alert-{alert.id}", enter_to_submit=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            person = ask.person("alert")
            note = st.text_input("Note", max_chars=LONGEST_NOTE, key=f"note-{alert.id}-{alert.state}")
        row = st.container(horizontal=True, vertical_alignment="bottom")
        acknowledge = row.form_submit_button("Acknowledge", type="primary", disabled=alert.acknowledged_by is not None)
        row.space("stretch")
        shelf = row.selectbox("Shelve for", list(answers.SHELVES_H), 1, width=140, filter_mode=None)
        shelve = row.form_submit_button("Shelve")
        unshelve = alert.state == "shelved" and row.form_submit_button("Take off the shelf")
    with show.refusals("Not recorded"):
        if acknowledge:
            closed = alerting.acknowledge(plant.db, alert.id, person, note).state == "closed"
            ask.done(
                person, "Acknowledged and closed." if closed else "Acknowledged. It closes once its cause is gone."
            )
        if shelve:
            alerting.shelve(plant.db, alert.id, time.time() + HOUR_S * answers.SHELVES_H[shelf], person, note)
            ask.done(person, f"Shelved for {shelf}. It calls again before then if it gets worse.")
        if unshelve:
            alerting.unshelve(plant.db, alert.id, person, note)
            ask.done(person, "Taken off the shelf.")
