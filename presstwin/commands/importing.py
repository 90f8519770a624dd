"""`presstwin import`: old recordings and stop logs go into the store."""

from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from presstwin.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    assignments,
    with_options,
)
from presstwin.options import ConfigOption, DataOption, JsonOption, PressOption, ReadingsOption, load_config
from presstwin.output import print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.onboarding.history.archive import Tally


def import_(
    config: ConfigOption,
    data: DataOption,
    files: Annotated[
        list[Path] | None, typer.Argument(help="Recordings and stop logs of one press, in any order.")
    ] = None,
    press: PressOption = None,
    readings: ReadingsOption = None,
    start: Annotated[
        str | None, typer.Option(help="When a recording without dates began, such as '2026-02-01 14:30'.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="A stop log's column for date, time, stop_time, stop_angle, overrun, strokes, kind or press.",
        ),
    ] = None,
    stop_time_unit: Annotated[
        Literal["s", "ms"] | None, typer.Option(help="For a stop log that does not state it.")
    ] = None,
    named: Annotated[str | None, typer.Option(help="What a log of several presses calls this one.")] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    force: Annotated[bool, typer.Option("--force", help="Import signals that contradict the description.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what an empty store would get.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Load old recordings, stop logs and readings into the store. Doing it twice does no harm. Nobody is notified."""

    from ingest.channels.usual_names import STOP_LOG
    from ingest.files.stop_logs import LogOptions
    from ingest.onboarding.history.importing import open_files, open_readings, parse_start, prunes_strokes, store_files
    from presstwin.views.progress import progress_bar

    if not files and readings is None:
        raise InputError("there is nothing to import. Name recordings or stop logs, or give --readings FILE")
    columns = assignments(column, "--column", "stop_time='Stop ms'")
    if unknown := columns.keys() - STOP_LOG:
        raise InputError(f"--column names the role {min(unknown)!r}. Choose from {', '.join(STOP_LOG)}")
    plant = load_config(config)
    described = with_options(plant.press(press), decimal, encoding, sheet, date_order)
    timezone = described.time.timezone or plant.plant.timezone
    start_s = None if start is None else parse_start(start, timezone)
    opened = open_files(files or [], described, timezone, LogOptions(columns, stop_time_unit, named), start_s, force)
    if readings:
        open_readings(opened, readings, described, plant.plant.timezone)
    with TemporaryDirectory() if dry_run else nullcontext(str(data)) as folder, progress_bar() as progress:
        store_files(opened, Path(folder), plant, described, progress)
    if as_json:
        print_json({"press": described.id, "stored": not dry_run, "files": opened.tallies})
        return
    _print_tallies(opened.tallies, plant.plant.timezone)
    if dry_run:
        print("\nThis was a dry run: nothing is stored.")
    elif prunes_strokes(opened, plant):
        days = plant.retention.stroke_days
        print(f"\nThe service prunes single strokes older than stroke_days = {days:g}. Stops and the count stay.")


def _print_tallies(tallies: "list[Tally]", timezone: str) -> None:

    from presstwin.views.survey import print_line

    def shown(at_s: float | None) -> str | None:
        return None if at_s is None else f"{datetime.fromtimestamp(at_s, ZoneInfo(timezone)):%Y-%m-%d %H:%M:%S}"

    header = ["file", "read as", f"from ({timezone})", "to", "new strokes", "new stops", "over a limit", "known stops"]
    rows = [
        (t.file, t.kind, shown(t.from_s), shown(t.to_s), t.strokes, t.stops, t.exceeded_stops, t.known_stops)
        for t in tallies
    ]
    print_table(header, rows)
    for tally in tallies:
        if tally.kind == "readings":
            print_line(f"{tally.file}: {tally.measurements:,} new readings, {tally.known_measurements:,} known")
        for note in tally.notes:
            print_line(f"{tally.file}: {note}")
