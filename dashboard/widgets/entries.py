"""The fields of a repair and of a measurement, which a case and the maintenance page share."""

from typing import get_args

import streamlit as st

from dashboard.plant import Plant
from ingest.store.maintenance import LONGEST_NOTE
from twin.description import Press
from twin.health.records import GAUGED, REPAIR_TITLES, BrakeRepair, Measurement, Repair


def repairs_for(press: Press | None) -> list[Repair]:
    lacking = () if press is None else ("latch_repaired",) if press.has_brake else get_args(BrakeRepair)
    return [kind for kind in REPAIR_TITLES if kind not in lacking]


def note(title: str = "Note") -> str:
    return st.text_area(title, max_chars=LONGEST_NOTE, height=80)


def when(plant: Plant, verb: str) -> float:
    title = f"{verb} at ({plant.config.plant.timezone.replace('_', ' ')}). Empty means now"
    typed = st.datetime_input(title, None, format="YYYY-MM-DD", width=340)
    return plant.formats.unix(typed) if typed else plant.now_s


def measurement(plant: Plant) -> Measurement:
    """Still without its person."""
    with st.container(horizontal=True):
        air_gap_mm, lining_mm, stop_time_s = (_figure(plant, name) for name in GAUGED)
        at_s = when(plant, "Taken")
    return Measurement(at_s=at_s, air_gap_mm=air_gap_mm, lining_mm=lining_mm, stop_time_s=stop_time_s, note=note())


def _figure(plant: Plant, name: str) -> float | None:
    """Typed in the plant's unit, and returned in the record's."""
    quantity = plant.formats.quantity(name)
    step, shown = 10.0**-quantity.digits, f"%.{quantity.digits}f"
    typed = st.number_input(quantity.heading, value=None, step=step, format=shown, width=220)
    return None if typed is None else round(typed / quantity.scale, 9)
