"""What would a change do to this press?"""

from typing import Any

import streamlit as st

from dashboard.answers import what_if as answers
from dashboard.answers.standing import silence_words
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from dashboard.wording.parts import Answer
from ingest.config import PressConfig
from twin.drives import KINDS
from twin.errors import InputError
from twin.whatif import Changes, fastest_rate, spring_adjustment, what_if


def draw(plant: Plant) -> None:
    if (press := ask.press(plant)) is None:
        return
    formats, health = plant.formats, plant.health(press.id)
    if press.reports_only:
        detail = "A change is tried on the twin, which takes samples. This press's control only reports its stops."
        show.answer(Answer(f"Nothing can be tried on {plant.label(press.id)}", detail))
        return
    if health.fitted.brake is None and health.fitted.cycle is None:
        why = next((health.reasons[name] for name in ("min_cycle_s", "brake_wear_mm") if name in health.reasons), None)
        detail = formats.prose(f"A change is tried on the twin, which is not fitted: {why or 'it has seen no strokes'}")
        show.answer(Answer(f"Nothing can be tried on {plant.label(press.id)} yet", detail))
        return
    top = st.container()
    inputs, outputs = st.columns([2, 3], gap="large")
    try:
        with inputs:
            changes = _changes(plant, press)
        result = what_if(press, health, changes)
    except InputError as error:
        with top:
            show.answer(Answer("This change cannot be tried", formats.prose(str(error)), "warning"))
        return
    with top:
        show.answer(answers.answer(formats, result))
    with outputs:
        silence = silence_words(plant, press.id)
        old = [f"{silence}: the twin is as it was then"] if silence else []
        for warning in (
            old + ["A repair is not yet worked into the twin"] * (press.id in plant.reworking) + result.warnings
        ):
            show.notice(formats.prose(warning), "warning")
        show.table(answers.table(formats, result), "what if", press.id)
        show.note(" ".join(answers.dashes(formats, result)))
    show.heading("The other way round")
    springs = spring_adjustment(press, health) if press.brake else None
    show.tiles(answers.reverse_tiles(formats, springs, fastest_rate(press, health)))


def _changes(plant: Plant, press: PressConfig) -> Changes:
    """The keys hold the press, so that one press's changes are not carried to the next."""
    length, no_brake = plant.formats.quantity("tighten_mm"), plant.health(press.id).fitted.brake is None

    def kept(key: str) -> dict[str, Any]:
        return ask.kept(f"{key}-{press.id}")

    def share(key: str, label: str, least: int, most: int) -> float:
        return st.slider(label, least, most, 100, 5, "%d %%", **kept(key)) / 100

    most = length.scale * (press.brake.assumed_preload_mm if press.brake else 1.0)
    step = 0.02 if plant.formats.inches else 0.5
    fixed = no_brake or not (press.brake and press.brake.springs_adjustable)
    tighten = st.number_input(length.heading, 0.0, most, 0.0, step, disabled=fixed, **kept("tighten"))
    with st.container(horizontal=True):
        reline = st.checkbox("Reline the brake", disabled=no_brake, **kept("reline"))
        clean = st.checkbox("Clean the muffler", disabled=no_brake, **kept("muffler"))
        tension = st.checkbox("Tension the belt", **kept("belt"))
    speed = share("speed", "Crank speed, of today's", 50, 150)
    if speed != 1 and (today := plant.health(press.id).recent.get("speed_rpm")):
        show.note(f"That is {plant.formats.value('speed_rpm', speed * today)} in place of {today:.1f}.")
    load = share("work", "The job's work, of today's", 25, 300)
    flywheel = share("flywheel", "Flywheel's inertia, of today's", 50, 300)
    kinds = list(KINDS)
    kind = st.selectbox("Drive", kinds, kinds.index(press.drive.kind), str.capitalize, **kept("drive"))
    ring = None
    if (
        kind != press.drive.kind
        and KINDS[kind].slip_inertia_of(press.drive.ratio, press.drive.ring_inertia_kgm2) is None
    ):
        inertia = plant.formats.quantity("ring_inertia_kgm2")
        typed = st.number_input(inertia.heading, 0.001, 1e6, None, **kept("ring"))
        ring = typed and typed / inertia.scale
    return Changes(
        tighten_mm=tighten / length.scale,
        reline=reline,
        clean_muffler=clean,
        tension_belt=tension,
        speed_factor=speed,
        load_factor=load,
        flywheel_factor=flywheel,
        drive_kind=None if kind == press.drive.kind else kind,
        ring_inertia_kgm2=ring,
    )
