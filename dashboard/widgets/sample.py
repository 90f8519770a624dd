"""The set-up's sample of a press's signals, and the choice of its channels."""

from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from dashboard.answers.set_up import SIGNAL_TITLES
from dashboard.answers.upload import Upload, on_disk
from dashboard.charts.preview import preview_chart
from dashboard.widgets import show
from dashboard.widgets.once import once
from ingest.config import Config, PressConfig
from ingest.config.mqtt import DEFAULT_BROKER
from ingest.files import RawChannel, list_channels
from ingest.mqtt.payload import samples_topic
from ingest.onboarding.drafting.draft import Draft, place_of
from ingest.onboarding.drafting.listened import hear
from ingest.onboarding.drafting.sample import suggested, take_choices
from ingest.onboarding.survey.file import survey_file
from ingest.onboarding.survey.report import Survey, summary_of
from ingest.onboarding.survey.topic import survey_topics
from twin.errors import InputError

SOURCES = ("Upload a recording", "Listen to a topic")
LONGEST_LISTENING_S = 120


class Sample(NamedTuple):
    key: object
    """Tells one sample from another."""
    channels: list[RawChannel]
    survey: Callable[[PressConfig], Survey]
    upload: Upload | None = None
    broker: str | None = None


def ask_for(draft: Draft, config: Config | None) -> Sample | None:
    """With the topic and the choices of channels put into the draft."""
    timezone = config.plant.timezone if config else draft.reading_settings()[2]
    from_file = st.radio("The signals", SOURCES, horizontal=True, label_visibility="collapsed") == SOURCES[0]
    sample = _file(draft, timezone) if from_file else _topic(draft, config, timezone)
    if sample:
        take_choices(draft, sample.channels, _choices(draft, sample))
    return sample


def _file(draft: Draft, timezone: str) -> Sample | None:
    file = st.file_uploader("A recording with a few single strokes: CSV (also gzipped), xlsx, Parquet, TDMS or MDF")
    if file is None:
        return None
    upload, settings = Upload(file.name, file.getvalue(), file.file_id), draft.reading_settings()[:2]

    def channels() -> list[RawChannel]:
        with on_disk(upload) as path:
            return list_channels(path, *settings, timezone)

    def survey(press: PressConfig) -> Survey:
        with on_disk(upload) as path:
            return survey_file(path, press, timezone)

    return Sample(file.file_id, once("channels", (file.file_id, settings, timezone), channels), survey, upload)


def _topic(draft: Draft, config: Config | None, timezone: str) -> Sample | None:
    named = config is not None and "broker" in config.mqtt.model_fields_set
    with st.container(horizontal=True, vertical_alignment="bottom"):
        url = st.text_input("Broker", config.mqtt.broker if config else DEFAULT_BROKER, disabled=named, width=280)
        wanted = st.text_input("Topic, or # for all", "#", width=280)
        seconds = st.number_input("Seconds", 1, LONGEST_LISTENING_S, 15, width=130)
        pressed = st.button("Listen", icon=":material/hearing:")
    if pressed:
        st.session_state.pop("heard", None)
        with st.spinner(f"Listening for {seconds} s. Let the press make a few single strokes."):
            url = config.mqtt.broker if config and named else url.strip()
            st.session_state["heard"] = hear(config, url, wanted.strip(), seconds, timezone)
    if (heard := st.session_state.get("heard")) is None:
        return None
    topics = list(heard.channels)
    chosen = st.multiselect("This press's topics", topics, topics if len(topics) == 1 else [])
    if not chosen:
        raise InputError(f"{len(topics)} topics were heard. Choose those of this press")
    if chosen == [samples_topic(str(draft.get("id")))]:
        draft.values.pop(place_of("gateway.topic"), None)
    else:
        draft.values[place_of("gateway.topic")] = chosen[0] if len(chosen) == 1 else chosen
    channels = list({each.name: each for topic in chosen for each in heard.channels[topic]}.values())
    key = (heard.at_s, *chosen)
    return Sample(key, channels, lambda press: survey_topics(heard.messages, press, timezone)[0], broker=heard.broker)


def _choices(draft: Draft, sample: Sample) -> dict[str, str | None]:
    by_name = {channel.name: channel for channel in sample.channels if len(channel.values)}
    names, found, chosen = list(by_name), suggested(draft, list(by_name.values())), {}
    row = st.container(horizontal=True, gap="medium")
    for signal, title in SIGNAL_TITLES.items():
        with row.container(width=320):
            key = f"channel-{signal}-{sample.key}-{found.get(signal)}"
            options: list[str | None] = [None, *names]
            index = options.index(found.get(signal))
            chosen[signal] = name = st.selectbox(title, options, index, lambda each: each or "Not there", key)
            if name:
                show.chart(preview_chart(by_name[name]), f"preview-{signal}")
                summary = summary_of(by_name[name], signal)
                show.note(", ".join(filter(None, (summary.looks_like, summary.unit and f"in {summary.unit}"))))
    return chosen
