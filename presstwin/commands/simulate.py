"""`presstwin simulate`: the signals of a simulated press or fleet, in files or on MQTT."""

import contextlib
import math
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import presstwin
from presstwin.options import JsonOption
from presstwin.output import print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.config.mqtt import MqttSettings
    from twin.simulator import PressSimulator

FILE_SECONDS = 60.0
LONGEST_S = 1e8


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar)


def simulate(
    out: Annotated[Path | None, _option("--out", "A .csv or .csv.gz file for one press, or a folder.")] = None,
    broker: Annotated[str | None, _option("--broker", "Publish to mqtt://HOST:PORT instead.")] = None,
    config: Annotated[Path | None, _option("--config", "plant.toml. Without it, a built-in fleet of eight.")] = None,
    press: Annotated[str | None, _option("--press", "Only the press with this id.")] = None,
    seconds: Annotated[float | None, _option("--seconds", "How long: 60 for files, until Ctrl-C on MQTT.")] = None,
    rate_hz: Annotated[float, _option("--rate-hz", "Samples a second, 10 to 100,000.")] = 1000,
    speed: Annotated[float, _option("--speed", "On MQTT: 1 is real time, 0 as fast as it goes.")] = 1,
    start_s: Annotated[float | None, _option("--start-s", "The first sample's time: 0 in files, now on MQTT.")] = None,
    seed: Annotated[int, _option("--seed", "The same seed gives the same signals.")] = 0,
    fault: Annotated[
        list[str] | None, _option("--fault", "The starting condition, such as brake_wear_mm=2.", "NAME=VALUE")
    ] = None,
    grow: Annotated[
        list[str] | None, _option("--grow", "What each stroke adds, such as exhaust_factor=0.01.", "NAME=VALUE")
    ] = None,
    sensor: Annotated[
        list[str] | None, _option("--sensor", "Signals and their noise, such as air_pressure=true.", "NAME=VALUE")
    ] = None,
    build: Annotated[
        list[str] | None, _option("--build", "What plant.toml does not say, such as dead_volume_mm=8.", "NAME=VALUE")
    ] = None,
    job: Annotated[list[str] | None, _option("--job", "One job only, such as speed=0.5.", "NAME=VALUE")] = None,
    mode: Annotated[str | None, _option("--mode", "One job only: single, continuous, mid_stroke or inch.")] = None,
    load: Annotated[float | None, _option("--load", "One job only, at this share of nominal force.")] = None,
    force: Annotated[bool, _option("--force", "Replace recordings that exist.")] = False,
    print_config: Annotated[bool, _option("--print-config", "Print the built-in fleet's plant.toml and stop.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write or publish the signals of simulated presses."""

    from presstwin.api.simulation import LATEST_START_S
    from twin.simulator import Job, Scenario, fleet
    from twin.simulator.scenario import JobMode
    from twin.simulator.settings import with_settings

    if print_config:
        print(fleet.plant_toml(), end="")
        return
    if (out is None) == (broker is None):
        raise InputError("say where the signals go: give either --out FILE_OR_FOLDER or --broker mqtt://HOST:PORT")
    _check("--seconds", seconds, 0.1, LONGEST_S)
    _check("--speed", speed, 0, 1e6)
    _check("--start-s", start_s, 0, LATEST_START_S)
    if start_s is None:
        start_s = 0.0 if out else round(time.time(), 3)
    jobs: tuple[Job, ...] = ()
    if mode is not None or load is not None or job:
        one = Job(Job().load if load is None else load, mode=cast(JobMode, mode or "single"))
        jobs = (with_settings(one, job or []),)

    plant = _plant(config)
    simulators: list[PressSimulator] = []
    whole = [each for each in plant.presses if not each.reports_only] or plant.presses
    for number, described in enumerate(whole if press is None else [plant.press(press)]):
        scenario = Scenario() if config or fault or grow else fleet.scenario_of(described.id)
        scenario = replace(
            scenario,
            condition=with_settings(scenario.condition, fault or []),
            growth=with_settings(scenario.growth, grow or []),
            instruments=with_settings(scenario.instruments, sensor or []),
            build=with_settings(scenario.build, build or []),
            jobs=jobs,
        )
        simulators.append(
            presstwin.simulate(described, scenario, rate_hz=rate_hz, start_s=start_s, seed=seed + number, keep=1)
        )

    if out:
        places = _write(simulators, out, seconds or FILE_SECONDS, force, built_in=config is None)
    else:
        places = _publish(simulators, broker, plant.config.mqtt, seconds or math.inf, speed)
    _report(simulators, places, as_json)


def _check(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option} {value:g} is out of range. Give {least:g} to {most:,.0f}")


def _plant(config: Path | None) -> "presstwin.Plant":
    from ingest.config.loading import parse_config
    from twin.simulator import fleet

    if config:
        return presstwin.load_plant(config)
    return presstwin.Plant(parse_config(fleet.plant_toml(), "the built-in fleet"))


def _write(simulators: "list[PressSimulator]", out: Path, seconds: float, force: bool, built_in: bool) -> list[str]:
    from presstwin.simulated import recording_name, write_recording
    from twin.simulator import fleet

    one_file = out.name.lower().endswith((".csv", ".csv.gz"))
    if one_file and len(simulators) > 1:
        raise InputError(f"{out} can hold one press, not {len(simulators)}. Add --press ID, or give a folder")
    paths = [out] if one_file else [out / recording_name(simulator.press.id) for simulator in simulators]
    for path in paths:
        if path.exists() and not (force and path.is_file()):
            raise InputError(f"{path} exists. Give another --out, or --force to replace a file")
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    if built_in and not one_file:
        # Not plant.toml, which may be a real plant's.
        (out / "simulated-plant.toml").write_text(fleet.plant_toml(), encoding="utf-8")
    for simulator, path in zip(simulators, paths, strict=True):
        write_recording(simulator, seconds, path)
    return [str(path) for path in paths]


def _publish(
    simulators: "list[PressSimulator]", broker: str | None, mqtt: "MqttSettings", seconds: float, speed: float
) -> list[str]:
    from ingest.mqtt.payload import samples_topic
    from ingest.mqtt.publisher import Publisher
    from presstwin.simulated import publish_fleet

    if not broker:
        raise InputError("--broker is empty. Give mqtt://HOST:PORT")
    with contextlib.suppress(KeyboardInterrupt), Publisher(broker, mqtt) as publisher:
        print(f"Publishing simulated data to {publisher.broker}. Ctrl-C stops.", file=sys.stderr)
        publish_fleet(simulators, publisher, seconds, speed)
    return [samples_topic(simulator.press.id) for simulator in simulators]


def _report(simulators: "list[PressSimulator]", places: list[str], as_json: bool) -> None:
    rows = [
        {
            "press": each.press.id,
            "seconds": round(each.time_s - each.start_s, 3),
            "strokes": each.stroke_count,
            "to": to,
        }
        for each, to in zip(simulators, places, strict=True)
    ]
    if as_json:
        print_json({"simulated": True, "presses": rows})
    else:
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        print("This data is simulated.")
