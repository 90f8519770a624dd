"""The forms by which a person works on a case."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st
from msgspec.structs import replace

from dashboard.answers.alerts import SHELVES_H
from dashboard.plant import Plant
from dashboard.widgets import ask, entries, show
from ingest.store import casework
from ingest.store.database import transaction
from ingest.store.maintenance import LONGEST_NAME
from ingest.store.measurements import record_measurement
from twin.alerts.cases import FOUND_TITLES, Case
from twin.alerts.wording import cause_title
from twin.errors import InputError
from twin.health.records import CAUSE_TITLES, REPAIR_TITLES, Maintenance
from twin.health.verdicts import BRAKE_CAUSES
from twin.health.wording import repair_title
from twin.units import HOUR_S


class Forms:
    def __init__(self, plant: Plant, case: Case, unseen: bool) -> None:
        """With `unseen`, the case has called again since the person last saw it, and nothing is taken."""
        self._plant, self._case, self._unseen = plant, case, unseen
        self._press = plant.presses.get(case.press_id)
        self._person = ""

    def draw(self) -> None:
        """As one form: a name outside it would run the page again as it is left, and could swallow the click."""
        # A new form after each entry, so that a second tap cannot record it again.
        with st.form(f"case-{self._case.id}-{st.session_state.get('entries', 0)}", border=False, enter_to_submit=False):
            self._fields()

    def _fields(self) -> None:
        plant, case = self._plant, self._case
        with st.container(horizontal=True, vertical_alignment="bottom"):
            self._person = ask.person("case")
            seen = case.state == "unacknowledged" and st.form_submit_button("Acknowledge", type="primary")
        if seen:
            with self._recording("Acknowledged."):
                casework.acknowledge(plant.db, case.id, self._person, "", plant.now_s)
        forms: dict[str, Callable[[], None]] = {}
        if not case.of_data:
            forms["Repair"] = self._repair
            if self._press and self._press.has_brake and not case.suspects.isdisjoint(BRAKE_CAUSES):
                forms["Measure"] = self._measure
            forms["Close"] = self._close
        forms["Notes"] = self._plan
        if any(alert.state != "closed" for alert in case.alerts):
            forms["Shelve"] = self._shelve
        forms[ask.tabs(forms)]()

    @contextmanager
    def _recording(self, message: str) -> Iterator[None]:
        try:
            with transaction(self._plant.db):
                yield
                if self._unseen:
                    raise InputError("the case has just called again. Read what is new above, and then try again")
        except InputError as error:
            show.notice(f"Not recorded: {error}", "warning")
        else:
            st.session_state["entries"] = st.session_state.get("entries", 0) + 1
            ask.done(self._person, message)

    def _repair(self) -> None:
        plant, case, kinds = self._plant, self._case, entries.repairs_for(self._press)
        usual = case.part.repair if case.part.repair in kinds else "other"
        with st.container(horizontal=True):
            kind = st.selectbox("Repair or inspection", kinds, kinds.index(usual), REPAIR_TITLES.__getitem__, width=340)
            at_s = entries.when(plant, "Done")
        note = entries.note("Note. For an inspection, say what you checked and saw")
        if st.form_submit_button("Record it", type="primary"):
            with self._recording(f"Recorded: {repair_title(kind).lower()}."):
                done = Maintenance(at_s=at_s, kind=kind, person=self._person, note=note)
                casework.record_repair(plant.db, case.id, done, plant.now_s)

    def _measure(self) -> None:
        plant, taken = self._plant, replace(entries.measurement(self._plant), person=self._person)
        if st.form_submit_button("Record the measurement", type="primary") and self._press:
            with self._recording("Recorded: a measurement. The service adds the twin's prediction."):
                record_measurement(plant.db, self._press, taken, plant.now_s)

    def _close(self) -> None:
        plant, case = self._plant, self._case
        show.text(f"The twin said: {(cause_title(case.cause) if case.cause else case.title).lower()}.")
        found = st.radio("What was found?", list(FOUND_TITLES), None, FOUND_TITLES.__getitem__, horizontal=True)
        others = [cause for cause in CAUSE_TITLES if cause != case.cause]
        cause = st.selectbox("If another cause, which?", others, None, cause_title, width=340)
        note = entries.note()
        if st.form_submit_button("Close the case", type="primary"):
            with self._recording("Recorded: what was found."):
                if found is None:
                    raise InputError("choose what was found")
                named = cause if found == "other_cause" else None
                casework.close(plant.db, case.id, found, self._person, note, plant.now_s, named)

    def _plan(self) -> None:
        plant, case = self._plant, self._case
        with st.container(horizontal=True):
            owner = st.text_input("Who has it", case.owner, LONGEST_NAME, width=340)
            work_order = st.text_input("Work order", case.work_order, LONGEST_NAME, width=340)
        note = entries.note()
        if st.form_submit_button("Save", type="primary"):
            with self._recording("Saved."):
                casework.update(
                    plant.db, case.id, self._person, plant.now_s, note=note, owner=owner, work_order=work_order
                )

    def _shelve(self) -> None:
        plant, case = self._plant, self._case
        shelf, note = st.selectbox("Shelve for", list(SHELVES_H), 1, width=140, filter_mode=None), entries.note()
        row = st.container(horizontal=True)
        shelve = row.form_submit_button("Shelve", type="primary")
        back = any(each.state == "shelved" for each in case.alerts) and row.form_submit_button("Take off the shelf")
        if shelve:
            with self._recording(f"Shelved for {shelf}. It calls again before then if it gets worse."):
                until_s = plant.now_s + HOUR_S * SHELVES_H[shelf]
                casework.shelve(plant.db, case.id, until_s, self._person, note, plant.now_s)
        if back:
            with self._recording("Taken off the shelf."):
                casework.unshelve(plant.db, case.id, self._person, note, plant.now_s)
