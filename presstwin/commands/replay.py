"""`presstwin replay`: a recording goes to the broker."""

import math
import time
from pathlib import Path
from typing import Annotated

import typer

from presstwin.options import ConfigOption, JsonOption, PressOption, load_config
from presstwin.output import print_json, warn_left_out
from twin.errors import InputError


def replay(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    config: ConfigOption,
    press: PressOption = None,
    broker: Annotated[str | None, typer.Option(help="mqtt://HOST:PORT. By default the service's.")] = None,
    speed: Annotated[float, typer.Option(help="Times real time; 0 is as fast as the broker takes it.")] = 1.0,
    block_size: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Samples in a message. By default a quarter of a second.")
    ] = None,
    now: Annotated[bool, typer.Option("--now", help="Move the times so that the recording begins now.")] = False,
    simulated: Annotated[bool, typer.Option("--simulated", help="Mark the press's data as simulated.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Publish a recording over MQTT, as a gateway would."""
    from ingest.files import open_recording
    from ingest.mqtt.publisher import Publisher
    from ingest.mqtt.replay import replay as publish

    if not (speed == 0 or 0.001 <= speed < math.inf):
        raise InputError(f"--speed is {speed:g}. Give a number from 0.001 up, or 0 for no pauses")
    plant = load_config(config)
    described = plant.press(press)
    recording = open_recording(file, described, plant.plant.timezone)
    with Publisher(broker, plant.mqtt) as publisher:
        samples, messages = publish(
            recording,
            publisher,
            described.id,
            speed=speed,
            block_size=block_size,
            start_s=round(time.time(), 3) if now else None,
            simulated=simulated or plant.plant.simulated,
        )
    warn_left_out(file, recording.problems)
    if as_json:
        print_json({"press": described.id, "samples": samples, "messages": messages})
    else:
        print(f"Published {samples:,} samples of {described.id} in {messages:,} messages to {publisher.broker}.")
