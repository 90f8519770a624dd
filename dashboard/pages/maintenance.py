"""What falls due, what was done, and did it help?"""

from collections.abc import Callable, Sequence
from functools import partial
from sqlite3 import Connection
from typing import get_args

import streamlit as st
from msgspec.structs import replace

from dashboard import markup
from dashboard.answers import due, fleet, gauges
from dashboard.answers import maintenance as answers
from dashboard.answers.press import VERDICT_TONES
from dashboard.answers.standing import Standing
from dashboard.charts.presses import due_chart
from dashboard.plant import Plant
from dashboard.widgets import ask, entries, show
from ingest.store.database import transaction
from ingest.store.maintenance import maintenance, record_maintenance, withdraw_maintenance
from ingest.store.measurements import measurements, record_measurement, withdraw_measurement
from ingest.store.offers import decline_offer, open_offers
from twin.health.records import OUTCOME_TITLES, REPAIR_TITLES, BrakeRepair, Maintenance, Offer

WEEKS = {f"{weeks} weeks": weeks for weeks in (4, 8, 13, 26)}
USUAL_WEEKS = "8 weeks"
REPAIRS_TO_CHOOSE = 500


def draw(plant: Plant) -> None:
    # The address is read into its input only once that is drawn, which is after the answer.
    asked = st.session_state.get("weeks") or st.query_params.get("weeks", "")
    ranked, weeks = fleet.ranked(plant), WEEKS.get(asked, WEEKS[USUAL_WEEKS])
    jobs = due.jobs(plant, ranked, weeks)
    show.answer(due.answer(ranked, jobs, weeks))
    with st.container():
        ask.confirm()
    parts: dict[str, Callable[[Plant], None]] = {
        "Due": partial(_due, ranked=ranked, jobs=jobs, weeks=weeks),
        "Record a repair": _record,
        "Repairs done": _done,
        "Measurements": _measurements,
    }
    parts[ask.tabs(parts)](plant)


def _due(plant: Plant, ranked: Sequence[Standing], jobs: Sequence[due.Job], weeks: int) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.segmented_control("Look ahead", list(WEEKS), default=USUAL_WEEKS, required=True, **ask.kept("weeks"))
        name, look = f"due-{plant.formats.local(plant.now_s):%Y-%m-%d}", ":material/download:"
        for title, ending, kind, content in (
            ("CSV for a CMMS", "csv", "text/csv", due.cmms_file),
            ("Calendar file", "ics", "text/calendar", due.calendar),
        ):
            if jobs:
                st.download_button(title, content(plant, jobs), f"{name}.{ending}", kind, on_click="ignore", icon=look)
    if jobs:
        show.html(markup.tag("div", "pt-whole", markup.table(due.table(plant, jobs))))
    if brakes := answers.brakes_due(plant, ranked, weeks):
        show.chart(due_chart(plant, brakes, weeks), "due")
    for press_id in (each for each in plant.presses if each not in plant.reworking):
        for offer in open_offers(plant.db, press_id, plant.health(press_id).offers):
            _offer(plant, press_id, offer)


def _offer(plant: Plant, press_id: str, offer: Offer) -> None:
    key, kinds = f"offer-{press_id}-{offer.kind}", entries.repairs_for(plant.presses[press_id])
    with st.form(key, enter_to_submit=False):
        show.heading(f"Was {plant.label(press_id)} repaired on {plant.formats.clock(offer.at_s)}?")
        show.text(plant.formats.prose(offer.evidence))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            kind = st.selectbox("Repair", kinds, kinds.index(offer.kind), REPAIR_TITLES.__getitem__, width=340)
            person = ask.person(key)
            accepted, declined = map(st.form_submit_button, ("Yes, record it", "No, nothing was done"))
    if accepted:
        _save(plant, press_id, Maintenance(at_s=offer.at_s, kind=kind, person=person, note="Seen by the twin."))
    if declined:
        with show.refusals("Not recorded"):
            with transaction(plant.db):
                decline_offer(plant.db, press_id, offer, person, "", plant.now_s)
            ask.done(person, f"Declined: no repair is recorded for {plant.label(press_id)}.")


def _record(plant: Plant) -> None:
    known = [press_id for press_id in plant.presses if press_id in plant.summaries]
    if not known:
        show.notice("Repairs go into the store, which knows no press yet. Start “presstwin run” first.")
        return
    # A new form after each repair, so that a second tap cannot record it again.
    serial = st.session_state.get("repairs-recorded", 0)
    with st.form(f"repair-{serial}", enter_to_submit=False):
        with st.container(horizontal=True):
            press_id = st.selectbox("Press", known, None, plant.label, width=340)
            kind = st.selectbox("Repair", list(REPAIR_TITLES), None, REPAIR_TITLES.__getitem__, width=340)
            at_s = entries.when(plant, "Done")
        note = entries.note()
        person, submitted = _sign_off("repair")
    if not submitted:
        return
    if press_id is None or kind is None:
        show.notice("Not recorded: choose the press and the repair.", "warning")
    elif not plant.presses[press_id].has_brake and kind in get_args(BrakeRepair):
        show.notice("Not recorded: this press has a clutchless drive, and so no brake. Check the press.", "warning")
    else:
        _save(plant, press_id, Maintenance(at_s=at_s, kind=kind, person=person, note=note))


def _sign_off(what: str) -> tuple[str, bool]:
    """The end of a form: the person, and whether it was submitted."""
    return ask.person(what), st.form_submit_button(f"Record the {what}", type="primary")


def _save(plant: Plant, press_id: str, repair: Maintenance) -> None:
    with show.refusals("Not recorded"):
        with transaction(plant.db):
            record_maintenance(plant.db, press_id, repair, plant.now_s)
        st.session_state["repairs-recorded"] = st.session_state.get("repairs-recorded", 0) + 1
        what = f"{plant.label(press_id)}, {REPAIR_TITLES[repair.kind].lower()}"
        ask.done(repair.person, f"Recorded: {what}. The service works it into the press's figures.")


def _done(plant: Plant) -> None:
    repairs = maintenance(plant.db)[::-1]
    if not repairs:
        show.notice("No repair is recorded yet. Record each one, and the twin tells whether it has helped.")
        return
    by_id = {repair.id: repair for repair in repairs[:REPAIRS_TO_CHOOSE]}
    repair = by_id[
        st.selectbox("Repair", list(by_id), 0, lambda each: answers.repair_label(plant, by_id[each]), width=600)
    ]
    if repair.verdict:
        said = f"{OUTCOME_TITLES[repair.verdict]}. {plant.formats.prose(repair.evidence or '')}"
        show.notice(said, VERDICT_TONES[repair.verdict])
    if (table := answers.before_and_after(plant, repair)).rows:
        with st.container(width=700):
            show.table(table, "before and after", repair.press_id)
        show.note(
            f"Stops are medians of up to {answers.STOPS_COMPARED} on each side. The other figures are the estimates "
            f"before, and up to {answers.SETTLED_HOURS} working hours after. A dash means: not known yet."
        )
    else:
        show.notice("The press has no measured work on either side of this repair.")
    with st.expander("Recorded by mistake?"):
        _withdraw(plant, "repair", repair.id, answers.repair_label(plant, repair), withdraw_maintenance)
    show.heading("All repairs")
    show.table(answers.repairs_table(plant, repairs), "repairs", most_rows=100)


def _withdraw(
    plant: Plant, what: str, number: int, label: str, take_back: Callable[[Connection, int, str, float], str]
) -> None:
    with st.form(f"withdraw-{what}-{number}", border=False, enter_to_submit=False):
        person = ask.person("withdraw")
        withdrawn = st.form_submit_button(f"Withdraw this {what}")
    if withdrawn:
        with show.refusals("Not withdrawn"):
            with transaction(plant.db):
                take_back(plant.db, number, person, plant.now_s)
            ask.done(person, f"Withdrawn: {label}.")


def _measurements(plant: Plant) -> None:
    _measure(plant)
    _measured(plant)


def _measure(plant: Plant) -> None:
    known = [press_id for press_id, press in plant.presses.items() if press.has_brake and press_id in plant.summaries]
    if not known:
        show.notice("Measurements go into the store, which knows no press with a brake yet.")
        return
    serial = st.session_state.get("measurements-recorded", 0)
    with st.form(f"measurement-{serial}", enter_to_submit=False):
        press_id = st.selectbox("Press", known, None, plant.label, width=340)
        taken = entries.measurement(plant)
        person, submitted = _sign_off("measurement")
    if not submitted:
        return
    if press_id is None:
        show.notice("Not recorded: choose the press.", "warning")
        return
    with show.refusals("Not recorded"):
        with transaction(plant.db):
            record_measurement(plant.db, plant.presses[press_id], replace(taken, person=person), plant.now_s)
        st.session_state["measurements-recorded"] = serial + 1
        ask.done(person, f"Recorded: a measurement of {plant.label(press_id)}. The service adds the twin's prediction.")


def _measured(plant: Plant) -> None:
    if not (measured := measurements(plant.db)):
        show.note("Nothing is measured yet. Each measurement corrects the twin, and shows how near it was.")
        return
    show.heading("All measurements")
    show.note(gauges.track_record(measured))
    show.table(gauges.table(plant, measured), "measurements", most_rows=100)
    with st.expander("Recorded by mistake?"):
        labels = {each.id: gauges.label(plant, each) for each in measured[::-1][:REPAIRS_TO_CHOOSE]}
        number = st.selectbox("Measurement", list(labels), 0, labels.__getitem__, width=700)
        _withdraw(plant, "measurement", number, labels[number], withdraw_measurement)
