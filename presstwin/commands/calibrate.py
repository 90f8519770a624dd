"""`presstwin calibrate`: a recording to the values that plant.toml should hold."""

from pathlib import Path
from typing import Annotated

import typer

from presstwin.options import ConfigOption, JsonOption, PressOption, load_config
from presstwin.output import print_json, print_table, warn_left_out


def calibrate(
    file: Annotated[Path, typer.Argument(help="A recording, best of ten or more single strokes under load.")],
    config: ConfigOption,
    press: PressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit no-load current, belt ratio, flywheel inertia and top position from a recording. Changes no file."""
    from msgspec.structs import asdict

    from ingest.files import open_recording
    from twin import calibration

    plant = load_config(config)
    described = plant.press(press)
    recording = open_recording(file, described, plant.plant.timezone)
    result = calibration.calibrate(described, recording)
    warn_left_out(file, recording.problems)
    if as_json:
        print_json(asdict(result) | {"simulated": plant.plant.simulated, "toml": result.toml()})
        return
    print(f"{described.id}: {result.seconds:g} s of {'simulated ' if plant.plant.simulated else ''}signals\n")
    print_table(
        ("key", "described", "fitted", "95 % from", "to"),
        [
            (each.key, *(None if n is None else f"{n:.10g}" for n in (each.described, each.value, each.low, each.high)))
            for each in result.estimates
        ],
    )
    print()
    for each in result.estimates:
        print(f"{each.key}: {each.note or f'not identified: {each.reason}'}.")
    if lines := result.toml():
        print("\nSet these in the press's tables in plant.toml:\n", *lines, sep="\n")
    else:
        print("\nThis recording gives no reason to change plant.toml.")
