"""An import from start to end. Every file is opened and checked before the store is touched."""

import math
import sqlite3
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ingest.channels.moments import parse_moment
from ingest.channels.names import listed
from ingest.config import Config, PressConfig
from ingest.files import open_recording
from ingest.files.readings import read_readings
from ingest.files.stop_logs import FIGURES, LogOptions, StopLog, log_columns, read_stop_log
from ingest.onboarding.history.archive import Archive, Tally
from ingest.onboarding.history.copies import Copies
from ingest.onboarding.history.counts import recount
from ingest.onboarding.history.readings import add_readings, in_unix_time
from ingest.onboarding.history.recordings import DatedRecording, Progress, check_not_future, import_recordings, prepare
from ingest.store import writing
from ingest.store.database import open_store, transaction, write_meta
from ingest.store.maintenance import ask_for_rewind
from ingest.store.tracking import rework
from twin.errors import InputError
from twin.health.records import Measurement
from twin.units import DAY_S


@dataclass
class Files:
    """Files that are ready to be stored."""

    recordings: list[DatedRecording] = field(default_factory=list)
    logs: list[tuple[StopLog, Tally]] = field(default_factory=list)
    sheets: list[tuple[list[Measurement], Tally]] = field(default_factory=list)
    number: int | None = None
    """By which the import can be undone, once it has stored something."""

    @property
    def since_s(self) -> float:
        """The time of the first stop or sample. Infinite if there are only readings."""
        firsts = [*(file.first_s for file in self.recordings), *(log.stops[0][0].at_s for log, _ in self.logs)]
        return min(firsts, default=math.inf)

    @property
    def tallies(self) -> list[Tally]:
        tallies = [*(file.tally for file in self.recordings), *(tally for _, tally in (*self.logs, *self.sheets))]
        return sorted(tallies, key=lambda tally: tally.from_s or 0)


def parse_start(text: str, timezone: str) -> float:
    if (at_s := parse_moment("--start", text, timezone)) < 0:
        raise InputError(f"--start is {text[:40]!r}, which is before 1970. Check the year")
    return at_s


def open_files(
    paths: Sequence[Path], press: PressConfig, timezone: str, options: LogOptions, start_s: float | None, force: bool
) -> Files:
    if start_s is not None and len(paths) > 1:
        raise InputError("--start dates one file. Import each file that needs it by itself")
    files = Files()
    for path in dict.fromkeys(paths):
        try:
            recording = None if options.columns else open_recording(path, press, timezone)
        except InputError as error:
            if not log_columns(path, press, {})[0].keys() & FIGURES:
                raise InputError(f"{error}. If it is a stop log, give --column stop_time=NAME") from None
            recording = None
        if start_s is not None and (recording is None or recording.epoch_s == 0):
            raise InputError(f"{path}: --start is for a recording whose times have no date. Leave it out")
        if recording:
            files.recordings.append(prepare(recording, press, start_s, force))
            continue
        log = read_stop_log(path, press, timezone, options)
        from_s, to_s = log.stops[0][0].at_s, log.stops[-1][0].at_s
        check_not_future(to_s, path)
        notes = [str(problem) for problem in log.problems]
        if log.unread:
            notes.append(f"not read: {listed(log.unread)}. To give one a role, use --column")
        if not any(counted for _, counted in log.stops):
            notes.append("it has no stroke counts, so nothing can be told from it per stroke")
        files.logs.append((log, Tally(file=str(path), kind="stop log", from_s=from_s, to_s=to_s, notes=notes)))
    return files


def open_readings(files: Files, path: Path, press: PressConfig, timezone: str) -> None:
    """Adds a sheet of what a fitter measured to the files."""
    files.sheets.append(in_unix_time(read_readings(path, press, timezone), files.recordings))


def store_files(
    files: Files, folder: Path, config: Config, press: PressConfig, progress: Progress = lambda path, share: None
) -> None:
    """Fills in the files' tallies. After a break it can be run again, and goes on where it was."""
    with open_store(folder, create=True) as db:
        with transaction(db):
            row = writing.register_press(db, press, config.plant.simulated)
            write_meta(db, "timezone", config.plant.timezone)
        first_s = min([files.since_s, *(readings[0].at_s for readings, _ in files.sheets)])
        archive = Archive(db, row, press, config.retention, first_s, [tally.file for tally in files.tallies])
        try:
            import_recordings(files.recordings, press, archive, progress)
            for log, tally in files.logs:
                archive.begin_file()
                archive.add_logged(log.stops, tally)
        except InputError as error:
            # The readings wait, since the twin's first prediction is kept and should rest on all the stops before it.
            _finish(db, row, replace(files, sheets=[]), archive, config, press)
            kept = f". What came before that is stored as import {archive.number}, and importing it again does no harm"
            raise InputError(f"{error}{kept if archive.number else ''}") from None
        _finish(db, row, files, archive, config, press)
    files.number = archive.number


def _finish(
    db: sqlite3.Connection, row: int, files: Files, archive: Archive, config: Config, press: PressConfig
) -> None:
    with transaction(db):
        Copies(db, row, press, config).erase("stops", archive.replaced_s)
    settle(db, row, files.since_s, config, press, partial(_add_sheets, db, files, archive, press))


def _add_sheets(db: sqlite3.Connection, files: Files, archive: Archive, press: PressConfig) -> None:
    for readings, tally in files.sheets:
        for added in add_readings(db, press, readings, tally):
            archive.mark("measurements", added)


def settle(
    db: sqlite3.Connection,
    row: int,
    since_s: float,
    config: Config,
    press: PressConfig,
    with_the_rewind: Callable[[], None] = lambda: None,
) -> None:
    """Brings the counts, InfluxDB's copy and health into line with a past that has changed from this time on."""
    # A stop that a recording replaces may have been logged up to a second earlier.
    since_s, copies = since_s - 1, Copies(db, row, press, config)
    if since_s < math.inf:
        recount(db, row, since_s)
        copies.send(since_s)
    with transaction(db):
        ask_for_rewind(db, row, since_s)
        with_the_rewind()
    copies.send_health(rework(db, press, config.plant.shift_hours))


def prunes_strokes(files: Files, config: Config) -> bool:
    """Whether some of the strokes are older than the store keeps them."""
    kept_s = time.time() - config.retention.stroke_days * DAY_S
    return any(file.tally.strokes and file.first_s < kept_s for file in files.recordings)
