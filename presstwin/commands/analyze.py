"""`presstwin analyze`: a recording to its stops, health and findings."""

from pathlib import Path
from typing import Annotated

import typer

import presstwin
from presstwin.options import ConfigOption, JsonOption, PressOption, ReadingsOption
from presstwin.output import LIMIT_EXCEEDED, print_json, warn, warn_left_out
from twin.errors import InputError

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def analyze(
    file: Annotated[
        Path, typer.Argument(help="The recording: CSV (also gzipped), xlsx, Parquet, TDMS or logger text.")
    ],
    config: ConfigOption,
    press: PressOption = None,
    baseline: Annotated[
        Path | None, typer.Option(help="A recording of the same press in good order, to measure wear against.")
    ] = None,
    as_json: JsonOption = False,
    plot: Annotated[Path | None, typer.Option(help="Save a picture here: .png, .svg or .pdf.")] = None,
    readings: ReadingsOption = None,
) -> None:
    """Measure every stop in a recording, and say why the brake is slow. Exits 1 if a limit was exceeded."""
    if plot and (plot.suffix.lower() not in PICTURE_SUFFIXES or not plot.parent.is_dir()):
        raise InputError(f"--plot is {plot}. Name a {', '.join(PICTURE_SUFFIXES)} file in a folder that exists")

    from presstwin.views.analysis import document, print_analysis
    from presstwin.views.progress import progress_bar

    whole = presstwin.load_plant(config)
    described = whole.press(press)
    plant = described.plant
    with progress_bar() as progress:
        analysis = presstwin.analyze(
            file, described, baseline=baseline, readings=readings, progress=progress, others=whole.presses
        )
    for path, read in ((baseline, analysis.baseline), (file, analysis), (readings, analysis.readings)):
        warn_left_out(path, read and read.problems)
    if plot:
        from presstwin.views.picture import save_picture

        save_picture(analysis, plant.simulated, plot)
    if as_json:
        for words in analysis.misfits:
            warn(words)
        print_json(document(analysis, plant.simulated))
    else:
        print_analysis(analysis, plant.simulated)
    if analysis.exceeded:
        raise typer.Exit(LIMIT_EXCEEDED)
