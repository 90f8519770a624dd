"""`presstwin inspect`: what a file or a topic holds, and what can be made of it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from presstwin.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    file_settings,
    with_options,
)
from presstwin.options import JsonOption, PressOption, load_config
from presstwin.output import print_json, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.config import Config


def inspect(
    source: Annotated[str, typer.Argument(metavar="FILE|TOPIC", help="A recording, or with --broker a topic filter.")],
    config: Annotated[
        Path | None, typer.Option(help="The plant description, to check the signals against the press.")
    ] = None,
    press: PressOption = None,
    broker: Annotated[str | None, typer.Option(help="mqtt://HOST:PORT, to listen to a topic there.")] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="How long to listen to a topic.")] = 10.0,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the channels, rates and faults of a file or an MQTT topic, and what can be estimated from them."""
    from ingest.config.source import TimeSettings
    from ingest.onboarding.survey.file import survey_file
    from presstwin.views.survey import print_survey

    if press and not config:
        raise InputError("--press names a press of plant.toml. Give that file with --config")
    plant = load_config(config) if config else None
    if broker or (plant and plant.mqtt.model_fields_set & {"broker"} and not _looks_like_file(source)):
        _inspect_topic(source, plant, press, broker, seconds, as_json)
        return
    if not Path(source).exists():
        raise InputError(f"{source}: no such file. Check the path, or for a topic give --broker mqtt://HOST:PORT")
    if plant:
        described = with_options(plant.press(press), decimal, encoding, sheet, date_order)
        survey = survey_file(Path(source), described, plant.plant.timezone)
    else:
        settings = file_settings(decimal, encoding, sheet)
        survey = survey_file(Path(source), settings=settings, time=TimeSettings(date_order=date_order))
    if as_json:
        print_json(survey)
    else:
        print_survey(survey)


def _looks_like_file(source: str) -> bool:
    return Path(source).exists() or bool(Path(source).suffix)


def _inspect_topic(
    topic: str, plant: "Config | None", press: str | None, url: str | None, seconds: float, as_json: bool
) -> None:
    from ingest.config.mqtt import MqttSettings
    from ingest.mqtt.broker import find_broker
    from ingest.onboarding.survey.listening import listen
    from ingest.onboarding.survey.topic import filters_to_hear, survey_topics
    from presstwin.views.survey import print_survey

    settings = plant.mqtt if plant else MqttSettings()
    described = plant.press(press) if plant and (press or len(plant.presses) == 1) else None
    broker, filters = find_broker(url, settings), filters_to_hear(topic)
    print(f"Listening at {broker} for {seconds:g} s. Let the press make a few single strokes.", file=sys.stderr)
    heard = listen(broker, settings, filters, seconds)
    if heard.oversized:
        warn(f"left out {heard.oversized} messages over max_message_bytes")
    surveys = survey_topics(heard.messages, described, plant.plant.timezone if plant else "UTC")
    if not surveys:
        raise InputError(f"nothing came on {topic!r} in {seconds:g} s. Listen longer with --seconds, or to '#' for all")
    if as_json:
        print_json({"topics": surveys})
        return
    for number, survey in enumerate(surveys):
        print("\n" * bool(number), end="")
        print_survey(survey)
