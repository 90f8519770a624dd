"""From a nameplate and a sample of the signals to a press in plant.toml."""

import logging
from collections.abc import Mapping
from zoneinfo import available_timezones

import streamlit as st

from dashboard import markup
from dashboard.answers import set_up as answers
from dashboard.serving.site import Site, current_site
from dashboard.widgets import sample as samples
from dashboard.widgets import show
from dashboard.widgets.once import once
from dashboard.wording.formats import Formats, sentence
from dashboard.wording.parts import Answer, Link, href
from ingest.config import Config
from ingest.onboarding.drafting import editing
from ingest.onboarding.drafting.draft import Draft, applies, choices_of, field_of, place_of
from ingest.store.database import STORE_NAME
from ingest.store.presence import service_problem
from twin.errors import InputError

log = logging.getLogger("presstwin")

NEW_PRESS = "A new press"


def draw() -> None:
    site, top = current_site(), st.empty()
    try:
        if why := site.why_no_set_up(st.context.cookies, st.context.headers) or editing.why_unwritable(
            site.config_path
        ):
            said = Answer("Presses cannot be set up here", sentence(why))
        else:
            said = _saved() if "saved" in st.session_state else _form(site)
    except InputError as error:
        said = Answer("The description cannot be read", sentence(str(error)), "warning")
    with top:
        show.answer(said)


class _Fields:
    """Draws inputs, and gathers their texts by key."""

    def __init__(self, before: editing.Values, inches: bool) -> None:
        self._before, self._inches = before, inches
        self.typed: dict[str, str] = {}

    def groups(self, form: Mapping[str, Mapping[str, str]]) -> None:
        for heading, keys in form.items():
            if any(map(self._applies, keys)):
                show.note(heading)
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    for key in filter(self._applies, keys):
                        self.ask(key)

    def _applies(self, key: str) -> bool:
        return applies(key, self.typed.get("drive.kind"))

    def ask(self, key: str, choices: list[str] | None = None, first: str = "") -> None:
        inches = self._inches or self.typed.get("plant.units") == "inch"
        form, field = answers.written_form(key, self._before, inches), field_of(key)
        assert field is not None
        text = answers.as_text(self._before.get(place_of(form))) or first
        choices = choices or (["no", "yes"] if field.annotation is bool else choices_of(field.annotation))
        title, words, fixed = (
            answers.title(key, form),
            answers.help_of(key, form),
            bool(self._before) and key in answers.FIXED,
        )
        # The input starts afresh for another press, and when the file's value has changed under it.
        name = f"set-{self._before.get(place_of('id'))}-{form}-{text}"
        if choices:
            options = choices if first or fixed else ["", *choices]
            typed = st.selectbox(
                title, options, options.index(text), key=name, help=words, placeholder="", disabled=fixed, width=165
            )
        else:
            typed = st.text_input(title, text, key=name, help=words, disabled=fixed, width=165)
        self.typed[form] = text if fixed else typed


def _form(site: Site) -> Answer:
    text = editing.read_description(site.config_path)
    config = site.config() if text else None
    before = _chosen(text, config) if config else {}
    fields = _Fields(before, bool(config and config.plant.inches))
    if config is None:
        _plant(site, fields)
    show.heading("1. The nameplate")
    show.text("A star marks what is needed. Leave out what you cannot find, and do not guess.")
    fields.groups(answers.NAMEPLATE_FORM)
    with st.expander("The guard, inertias and springs"):
        fields.groups(answers.MORE_FORM)
    mistake_place = st.empty()
    show.heading("2. The signals")
    sample_place = st.container()
    with st.expander("How they are to be read"):
        fields.groups(answers.READING_FORM)
    draft, mistakes = answers.drafted(before, fields.typed)
    if unfinished := answers.unfinished(draft, mistakes):
        with mistake_place:
            show.notice(unfinished.detail, unfinished.tone)
    try:
        with sample_place:
            sample = samples.ask_for(draft, config)
        return unfinished or _check_and_save(site, text, before, draft, sample)
    except InputError as error:
        with sample_place:
            show.notice(sentence(str(error)), "warning")
        return unfinished or Answer("It cannot be saved yet", sentence(str(error)), "warning")


def _chosen(text: str, config: Config) -> editing.Values:
    """The values of the press that is to be changed, or none for a new one."""
    ids: list[str | None] = [None, *(press.id for press in config.presses if not (press.reported or press.plc))]
    wanted = st.query_params.get("press")
    chosen = st.selectbox(
        "Press", ids, ids.index(wanted) if wanted in ids else 0, lambda each: each or NEW_PRESS, width=340
    )
    return editing.values_of(text, chosen) if chosen else {}


def _plant(site: Site, fields: _Fields) -> None:
    if (site.data / STORE_NAME).is_file():
        words = "This folder holds a store already. If its presses are described elsewhere, start again with --config."
        show.notice(words, "warning")
    zones = once("zones", (), lambda: sorted(available_timezones()))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        fields.ask("plant.name")
        fields.ask("plant.timezone", zones, st.context.timezone if st.context.timezone in zones else "UTC")
        fields.ask("plant.units", first="mm")


def _check_and_save(
    site: Site, text: str, before: editing.Values, draft: Draft, sample: samples.Sample | None
) -> Answer:
    broker = sample.broker if sample else None
    whole, config = answers.described(text, draft, not before, broker)
    press, formats = config.press(str(draft.get("id"))), Formats.of(config.plant)
    show.heading("3. The checks")
    survey = (
        once("survey", (press, config.plant.timezone, sample.key), lambda: sample.survey(press)) if sample else None
    )
    if survey:
        for words, tone in answers.remarks(formats, survey):
            show.notice(words, tone)
        show.html(markup.table(answers.abilities(formats, survey)))
    else:
        show.notice("Without signals, nothing is checked. A wrong ratio or count gives figures that only look right.")
    if reminders := answers.reminders(press):
        show.notice(" ".join(reminders), "warning")
    show.heading("4. Save")
    if before and whole != text:
        show.html(markup.table(answers.changes(before, draft)))
    held = bool(survey and answers.contradicts(survey)) and not st.checkbox("Save it although the signals do not fit")
    show.note(f"This writes {site.config_path}, and keeps its comments.")
    if st.button("Save", type="primary", disabled=held or whole == text) and not held:
        with show.refusals("Not saved"):
            editing.save(site.config_path, text, whole)
            what = (
                "; ".join("{}: {} to {}".format(*row) for row in answers.changes(before, draft).rows)
                if before
                else "added"
            )
            log.warning("%s saved press %s: %s", site.person(st.context.cookies) or "A local user", press.id, what)
            running = not (service_problem(site.data) or "").startswith("no service")
            command = answers.run_command(site.config_path, site.data, None if broker == config.mqtt.broker else broker)
            st.session_state["saved"] = press.id, answers.saved(press.label, running), command
            st.session_state["carried"] = (press.id, sample.upload) if sample and sample.upload else None
            st.rerun()
    return answers.ready(press.label, survey, not before)


def _saved() -> Answer:
    press_id, said, command = st.session_state.pop("saved")
    st.code(command, None, wrap_lines=True)
    step = "Analyse the recording" if st.session_state["carried"] else "Upload a recording"
    show.html(markup.link(Link(step, href("upload", press=press_id))))
    st.button("Set up another press", on_click=st.query_params.clear)
    return said
