"""`presstwin import`: old recordings and stop logs go into the store."""

from contextlib import nullcontext
from datetime import datetime
from functools import partial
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
from presstwin.output import print_columns, print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from ingest.config import Config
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
    undo: Annotated[int | None, typer.Option(metavar="NUMBER", help="Take back all that this import stored.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="Show the press's imports, with their numbers.")] = False,
) -> None:
    """Load old recordings, stop logs and readings into the store. Doing it twice does no harm. Nobody is notified."""

    from ingest.channels.usual_names import STOP_LOG
    from ingest.files.stop_logs import LogOptions
    from ingest.onboarding.history.importing import open_files, open_readings, parse_start, prunes_strokes, store_files
    from presstwin.views.progress import progress_bar

    if listing or undo is not None:
        if files or readings or (listing and undo is not None):
            raise InputError("--list and --undo each stand alone, and take no files")
        _list_or_undo(load_config(config), press, data, undo, dry_run, as_json)
        return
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
        number = None if dry_run else opened.number
        print_json({"press": described.id, "stored": not dry_run, "import": number, "files": opened.tallies})
        return
    _print_tallies(opened.tallies, plant.plant.timezone)
    if dry_run:
        print("\nThis was a dry run: nothing is stored.")
    elif opened.number:
        print(f"\nThis is import {opened.number}. `presstwin import --undo {opened.number}` takes it back.")
    if not dry_run and prunes_strokes(opened, plant):
        days = plant.retention.stroke_days
        print(f"The service prunes single strokes older than stroke_days = {days:g}. Stops and the count stay.")


def _list_or_undo(
    plant: "Config", press: str | None, data: Path, undo: int | None, dry_run: bool, as_json: bool
) -> None:
    from ingest.onboarding.history.undoing import imports, undo_import
    from ingest.store.database import open_store

    described, timezone = plant.press(press), plant.plant.timezone
    if undo is None:
        with open_store(data) as db:
            found = imports(db, described.id)
    else:
        found = [undo_import(data, plant, described, undo, dry_run)]
    if as_json:
        print_json({"press": described.id, "undone": undo is not None and not dry_run, "imports": found})
        return
    print_columns(
        found,
        {
            "import": lambda each: each.number,
            f"made ({timezone})": lambda each: _shown(each.imported_s, timezone),
            "data from": lambda each: _shown(each.from_s, timezone),
            "strokes": lambda each: each.strokes,
            "stops": lambda each: each.stops,
            "readings": lambda each: each.measurements,
            "files": lambda each: each.files[0] + (f" and {len(each.files) - 1} more" if each.files[1:] else ""),
        },
    )
    if undo is not None and dry_run:
        print("\nThis was a dry run: nothing is undone.")
    elif undo is not None:
        print("\nThis import is undone. If a later one's files overlap it, import those again.")


def _shown(at_s: float | None, timezone: str) -> str | None:
    return None if at_s is None else f"{datetime.fromtimestamp(at_s, ZoneInfo(timezone)):%Y-%m-%d %H:%M:%S}"


def _print_tallies(tallies: "list[Tally]", timezone: str) -> None:

    from presstwin.views.survey import print_line

    shown = partial(_shown, timezone=timezone)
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
