"""`presstwin series`: Student's, Geary's, Cochran's and Fisher's tests on a table, or on a press's stop tests."""

import time
from pathlib import Path
from typing import Annotated

import typer

from presstwin.file_options import DecimalOption, EncodingOption, SheetOption, file_settings
from presstwin.options import JsonOption, PressOption, load_config
from presstwin.output import print_columns, print_json
from twin.errors import InputError
from twin.notices import ADVICE_ONLY


def series(
    file: Annotated[Path | None, typer.Argument(help="A table with a header, and a column for each series.")] = None,
    columns: Annotated[str, typer.Option(help="The series' columns.", metavar="A,B,...")] = "",
    model: Annotated[
        str | None, typer.Option(help="The column of a model's values. Each row is then a series of repeats.")
    ] = None,
    fitted: Annotated[int, typer.Option(min=0, help="How many of its parameters were fitted to these readings.")] = 0,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    config: Annotated[Path | None, typer.Option(help="Instead of a table: plant.toml, for stored stop tests.")] = None,
    data: Annotated[Path | None, typer.Option(help="With it, the folder that holds the store.")] = None,
    press: PressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Test whether series of readings are alike, and whether a model or the twin fits them."""
    from ingest.files.repeats import read_repeats
    from ingest.files.sheet import about
    from twin.stop_test.comparison import compare_series

    if config and data and not (file or columns or model):
        _stop_tests(config, data, press, as_json)
        return
    if file is None or config or data or press:
        raise InputError("give either a table with --columns, or --config and --data for a press's stop tests")
    if fitted and model is None:
        raise InputError("--fitted counts a model's parameters. Name its column with --model")
    names = [name.strip() for name in columns.split(",")]
    readings, values = read_repeats(file, names, model, file_settings(decimal, encoding, sheet))
    with about(file):
        comparison = compare_series(readings, values, fitted)
    if as_json:
        print_json(comparison)
        return
    print_columns(
        comparison.series,
        {
            "series": lambda each: each.name,
            "readings": lambda each: each.interval.count,
            "mean": lambda each: f"{each.interval.mean:.5g}",
            "± at 95 %": lambda each: f"{each.interval.half_width:.3g}",
            "variance": lambda each: f"{each.interval.deviation**2:.4g}",
            "Geary's d": lambda each: each.normality and f"{each.normality.d:.5f}",
            "looks normal": lambda each: each.normality and ("yes" if each.normality.normal else "no"),
            **({"model": lambda each: f"{each.model:.5g}"} if model else {}),
        },
    )
    print("", *comparison.verdicts, sep="\n")


def _stop_tests(config: Path, data: Path, press_id: str | None, as_json: bool) -> None:
    """The latest, beside those before it and beside the twin."""
    from dashboard.answers import stop_test
    from dashboard.answers.series import compared
    from dashboard.plant import Plant
    from ingest.store.database import open_store
    from twin.stop_test.series import evaluate_press

    described = load_config(config)
    press = described.press(press_id)
    with open_store(data) as db:
        plant = Plant(described, db, time.time())
        if not (found := stop_test.find_series(plant, press.id)):
            raise InputError(stop_test.why_no_series(plant, press))
        evaluate_press(press, found[0])  # which refuses a series that holds an unmeasured stop
        result, simulated = compared(plant, press.id, found[0]), plant.simulated(press.id)
    if as_json:
        print_json({"press": press.id, "simulated": simulated, "comparison": result, "notice": ADVICE_ONLY})
    else:
        heading = f"{press.id}{' (simulated data)' * simulated}: {stop_test.series_label(plant.formats, found[0])}"
        print(heading, *result.sentences, ADVICE_ONLY, sep="\n\n")
