"""`presstwin init`: a first plant.toml."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from presstwin.file_options import DateOrderOption, DecimalOption, EncodingOption, SheetOption, assignments
from presstwin.options import load_config
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.onboarding.drafting.draft import Draft


def _value(*names: str, meaning: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar)


def init(
    sample: Annotated[Path | None, typer.Argument(help="A recording of the press, to take the channels from.")] = None,
    config: Annotated[Path, typer.Option(help="The file to write. It is never overwritten.")] = Path("plant.toml"),
    press: Annotated[str | None, _value("--press", "--id", meaning="A short id for the press.", metavar="ID")] = None,
    force_kn: Annotated[str | None, _value(meaning="The press's nominal force.")] = None,
    power_kw: Annotated[str | None, _value(meaning="The motor's rated power.")] = None,
    rated_rpm: Annotated[str | None, _value(meaning="The motor's rated speed.")] = None,
    rated_current_a: Annotated[str | None, _value(meaning="The motor's rated current.")] = None,
    power_factor: Annotated[str | None, _value(meaning="The motor's cos phi, if known.")] = None,
    voltage_v: Annotated[str | None, _value(meaning="The line voltage.")] = None,
    frequency_hz: Annotated[str | None, _value(meaning="The supply's frequency.")] = None,
    belt_ratio: Annotated[str | None, _value(meaning="Motor turns per flywheel turn.")] = None,
    drive: Annotated[str | None, _value(meaning="friction, planetary or clutchless.", metavar="KIND")] = None,
    drive_ratio: Annotated[str | None, _value(meaning="Flywheel turns per crank turn.")] = None,
    stroke_mm: Annotated[str | None, _value(meaning="The slide's stroke.")] = None,
    air_gap_mm: Annotated[str | None, _value(meaning="The brake piston's travel with a new lining.")] = None,
    spring_preload_mm: Annotated[str | None, _value(meaning="The new springs' compression, if known.")] = None,
    wear_limit_mm: Annotated[str | None, _value(meaning="The lining that may be lost.")] = None,
    release_pressure_mpa: Annotated[str | None, _value(meaning="What balances the springs, if known.")] = None,
    supply_pressure_mpa: Annotated[str | None, _value(meaning="The air or oil supply's pressure.")] = None,
    counts_per_turn: Annotated[str | None, _value(meaning="The crank encoder's counts in one turn.")] = None,
    timezone: Annotated[str | None, _value(meaning="Such as Europe/Berlin.", metavar="ZONE")] = None,
    crank: Annotated[str | None, _value(meaning="The channel of the crank's encoder.", metavar="NAME")] = None,
    run: Annotated[str | None, _value(meaning="The channel of the valve's command.", metavar="NAME")] = None,
    current: Annotated[str | None, _value(meaning="The channel of the motor's current.", metavar="NAME")] = None,
    more: Annotated[
        list[str] | None, _value("--set", meaning="Any other key, as in limits.overrun_deg=10.", metavar="KEY=VALUE")
    ] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    ask: Annotated[
        bool | None, typer.Option("--ask/--no-ask", help="Ask for what is missing. By default, on a terminal.")
    ] = None,
) -> None:
    """Write a commented plant.toml from a nameplate and a sample file. What is not given stays blank."""
    from ingest.files import list_channels
    from ingest.onboarding.drafting.draft import Draft
    from ingest.onboarding.drafting.sample import mapped, take_sample
    from ingest.onboarding.drafting.template import render
    from presstwin.views.questions import ask_for_the_rest

    if config.exists() or config.is_symlink():
        raise InputError(f"{config} exists, and init never overwrites. Edit it, or name a new file with --config")
    if not config.parent.is_dir():
        raise InputError(f"{config.parent} is no folder. Make it, or give --config another path")
    given = {
        **{"id": press, "nominal_force_kn": force_kn, "plant.timezone": timezone},
        **{"motor.power_kw": power_kw, "motor.rated_rpm": rated_rpm, "motor.rated_current_a": rated_current_a},
        **{"motor.power_factor": power_factor, "motor.voltage_v": voltage_v, "motor.frequency_hz": frequency_hz},
        **{"belt.ratio": belt_ratio, "drive.kind": drive, "drive.ratio": drive_ratio, "slide.stroke_mm": stroke_mm},
        **{"brake.spring_preload_mm": spring_preload_mm, "brake.wear_limit_mm": wear_limit_mm},
        **{"brake.air_gap_mm": air_gap_mm},
        **{"brake.release_pressure_mpa": release_pressure_mpa, "brake.supply_pressure_mpa": supply_pressure_mpa},
        **{"sensors.crank_counts_per_turn": counts_per_turn, "time.date_order": date_order},
        **{"channels.crank_count": crank, "channels.run": run, "channels.motor_current_a": current},
        **{"file.decimal": decimal, "file.sheet": sheet, "file.encoding": encoding},
        **assignments(more, "--set", "limits.overrun_deg=10"),
    }
    draft = Draft()
    for key, text in given.items():
        if text is not None:
            draft.give(key, text)
    if mistakes := draft.contradictions():
        raise InputError("\n  ".join(mistakes))
    channels = list_channels(sample, *draft.reading_settings()) if sample else []
    if sample:
        mapped(draft, channels)  # A wrong name shows before any question is asked.
    if sys.stdin.isatty() if ask is None else ask:
        ask_for_the_rest(draft, channels)
    if sample:
        take_sample(draft, channels)
    with config.open("x", encoding="utf-8") as file:
        file.write(render(draft))
    print(f"Wrote {config}.")
    _print_next_steps(draft, config, sample)


def _print_next_steps(draft: "Draft", config: Path, sample: Path | None) -> None:
    from ingest.onboarding.survey.file import survey_file
    from presstwin.views.survey import print_faults

    arguments = f"{shlex.quote(str(sample or 'FILE'))} --config {shlex.quote(str(config))}"
    to_do = draft.contradictions()
    if missing := draft.missing():
        to_do.append(f"fill in the lines marked NEEDED: {', '.join(missing)}")
    if to_do:
        print("\n  ".join(["It cannot be used yet:", *to_do]) + f"\nThen check it: presstwin inspect {arguments}")
        return
    plant = load_config(config)
    press, command = plant.press(), "inspect"
    if sample:
        survey = survey_file(sample, press, plant.plant.timezone)
        if survey.seen:
            print(" ".join(survey.seen))
        print_faults(survey.faults)
        command = "inspect" if any(fault.serious for fault in survey.faults) else "analyze"
    if press.brake and draft.get("sensors.top_count") is None:
        print("Overruns take the counter to read 0 at top dead centre. If it does not, set top_count.")
    if press.brake and press.brake.air_gap_mm is None:
        print("Without air_gap_mm from the brake's manual, a worn lining cannot be told from a glazed one.")
    if press.brake and not press.limits.given(None):
        print("No limit is set, so no stop will be marked as over one. See [press.limits].")
    print(f"Next: presstwin {command} {arguments}")
