"""`presstwin inspect`: what a file, a topic or a PLC holds, and what can be made of it."""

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
from presstwin.output import print_json, print_table, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.config import Config


def inspect(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE|TOPIC|URL", help="A recording, opc.tcp://HOST:PORT, or with --broker a topic filter."
        ),
    ],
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
    under: Annotated[str | None, typer.Option(metavar="NODE", help="List only a PLC's tags below this node.")] = None,
    username: Annotated[str | None, typer.Option(help="For a PLC. The password is PRESSTWIN_PLC_PASSWORD.")] = None,
    cert_file: Annotated[str | None, typer.Option(help="The certificate to show a PLC.")] = None,
    key_file: Annotated[str | None, typer.Option(help="That certificate's key.")] = None,
    server_sha256: Annotated[str | None, typer.Option(help="The fingerprint of the PLC's certificate.")] = None,
) -> None:
    """Show the channels, rates and faults of a file or an MQTT topic and what they allow, or the tags of a PLC."""
    from ingest.config.source import TimeSettings
    from ingest.onboarding.survey.file import survey_file
    from presstwin.views.survey import print_survey

    if press and not config:
        raise InputError("--press names a press of plant.toml. Give that file with --config")
    plant = load_config(config) if config else None
    if source.startswith(("opc.tcp://", "modbus://")):
        login = {"username": username, "cert_file": cert_file, "key_file": key_file, "server_sha256": server_sha256}
        _inspect_plc(source, plant, {key: value for key, value in login.items() if value}, under, as_json)
        return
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


def _inspect_plc(url: str, plant: "Config | None", login: dict[str, str], under: str | None, as_json: bool) -> None:
    from pydantic import ValidationError

    from ingest.config.plc import Plc
    from ingest.plc.connection import need

    if url.startswith("modbus"):
        raise InputError("a Modbus server does not list its tags. Take the addresses from the control's manual")
    known = (each.plc for each in plant.presses if each.plc and each.plc.url == url) if plant else ()
    described = next((plc.model_dump(exclude_unset=True) for plc in known), {})
    try:
        plc = Plc.model_validate(described | login | {"url": url})
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    need("asyncua")
    from ingest.plc.browsing import MOST_NODES, list_tags

    listing = list_tags(plc, under)
    if as_json:
        print_json(listing)
    else:
        rows = [
            (tag.tag, tag.path, tag.type, tag.value if tag.length is None else f"{tag.length} values", tag.quality)
            for tag in listing.tags
        ]
        print_table(["tag", "path", "type", "value", "quality"], rows)
    if listing.unopened:
        nodes = ", ".join(map(repr, listing.unopened))
        warn(f"the list ends at {MOST_NODES:,} nodes. For more, give --under with one of: {nodes}")
    elif not listing.tags:
        warn(
            "there are no tags to be seen. Check that the PLC's program makes them visible to OPC UA, and to this user"
        )
