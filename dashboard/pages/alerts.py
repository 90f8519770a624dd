"""Which cases wait, what happened before, and how often was the twin right?"""

import math
from datetime import timedelta

import streamlit as st

from dashboard import markup
from dashboard.answers import alerts as answers
from dashboard.answers import gauges
from dashboard.pages import case
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.wording.formats import counted
from dashboard.wording.parts import Link
from ingest.store.alerts import LARGEST_PAGE, find_alert
from ingest.store.cases import find_case, search_cases, track_record
from ingest.store.measurements import measurements
from twin.alerts.wording import record_words
from twin.errors import InputError

EVERY_S = 3


def draw(plant: Plant) -> None:
    if asked := next((name for name in ("case", "alert") if name in st.query_params), None):
        _one(plant, asked, st.query_params[asked])
        return
    show.refreshing(lambda now: show.answer(answers.answer(now.cases)), EVERY_S)
    parts = {"Open": lambda _: show.refreshing(_open, EVERY_S), "History": _search, "The twin's record": _record}
    parts[ask.tabs(parts)](plant)


def _one(plant: Plant, what: str, number: str) -> None:
    show.html(markup.link(Link("← All cases", "alerts")))
    try:
        found = find_case(plant.db, int(number) if what == "case" else find_alert(plant.db, int(number)).case_id)
    except (ValueError, InputError):
        show.notice(f"There is no {what} {number[:30]}. Check the link.", "warning")
    else:
        case.draw(plant, found.id)


def _open(plant: Plant) -> None:
    if plant.cases:
        show.note("A case holds the alerts of one fault. Open it to acknowledge it, record its repair and close it.")
        show.table(answers.table(plant, plant.cases), "open cases")


def _search(plant: Plant) -> None:
    row = st.container(horizontal=True)
    hint, presses = "Words of an alert, a name or a note", list(plant.summaries)
    words = row.text_input("Search", placeholder=hint, max_chars=500, width=340, **ask.kept("words"))
    press_id = row.selectbox(
        "Press", presses, None, plant.label, placeholder="All presses", width=340, **ask.kept("of")
    )
    first, last = (
        row.date_input(title, None, format="YYYY-MM-DD", width=150, **ask.kept(title.lower()))
        for title in ("From", "To")
    )
    found, total = search_cases(
        plant.db,
        press_id=press_id,
        text=words,
        from_s=plant.formats.unix(first) if first else -math.inf,
        to_s=plant.formats.unix(last + timedelta(days=1)) if last else math.inf,
    )
    if not found:
        show.notice("No case matches. Try fewer words or a longer period.")
        return
    cut = f" Narrow the search to see those before the latest {LARGEST_PAGE:,}." * (total > LARGEST_PAGE)
    show.note(f"{counted(total, 'case')}, newest first.{cut}")
    show.table(answers.table(plant, found), "case history", most_rows=100)


def _record(plant: Plant) -> None:
    record, measured = track_record(plant.db), measurements(plant.db)
    show.heading("What was found")
    show.text(record_words(record))
    if record:
        with st.container(width=700):
            show.table(answers.record_table(record), "what was found")
    show.heading("What was measured")
    show.text(gauges.track_record(measured) if measured else "No air gap, lining or stop time has been entered yet.")
    if measured:
        show.table(gauges.table(plant, measured), "measurements", most_rows=100)
