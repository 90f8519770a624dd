"""What a file holds, before any of it is mapped to a signal."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ingest.channels.names import stem_and_unit
from ingest.channels.problems import Problems
from ingest.config.source import FileSettings, TimeSettings
from ingest.files.clock import Clock, find_clock, time_column
from ingest.files.formats import open_sheets
from ingest.files.recording import is_signal_name
from ingest.files.samples import Samples, read_samples
from ingest.files.sheet import Request, Sheet, about
from twin.errors import InputError
from twin.signals import Floats

MAX_CELLS = 10_000_000


@dataclass(frozen=True)
class RawChannel:
    """A channel's first readings as the file has them, without its blank and unreadable cells."""

    name: str
    unit: str | None
    values: Floats
    time_s: Floats | None
    why_no_time: str | None
    unreadable: int
    is_whole: bool
    """False if the file goes on after these readings."""

    @property
    def rate_hz(self) -> float | None:
        """From the median step, so that gaps do not lower it."""
        if self.time_s is None or len(self.time_s) < 2:
            return None
        step_s = float(np.median(np.diff(self.time_s)))
        return 1 / step_s if step_s > 0 else None


def list_channels(
    path: Path | str,
    settings: FileSettings | None = None,
    time: TimeSettings | None = None,
    timezone: str = "UTC",
    max_rows: int = 1_000_000,
    problems: Problems | None = None,
) -> list[RawChannel]:
    """Every channel but the time. A file whose times are missing or in doubt is listed too, with the reason."""
    with about(Path(path)):
        sheets = open_sheets(Path(path), Request(settings or FileSettings(), is_signal_name))
        max_rows = min(max_rows, MAX_CELLS // max(1, sum(len(sheet.columns) for sheet in sheets)))
        time, problems = time or TimeSettings(), Problems() if problems is None else problems
        tables = {id(sheet.whole or sheet): sheet for sheet in sheets}
        clocks = {table: _clock(sheet, time, timezone) for table, sheet in tables.items()}
        return [
            channel
            for sheet in sheets
            for channel in _channels(sheet, *deepcopy(clocks[id(sheet.whole or sheet)]), max_rows, problems)
        ]


def _clock(sheet: Sheet, time: TimeSettings, timezone: str) -> tuple[Clock, str | None]:
    try:
        return find_clock(sheet, time_column(sheet, time), time, timezone), None
    except InputError as error:
        return Clock(), str(error)


def _channels(
    sheet: Sheet, clock: Clock, why_no_time: str | None, max_rows: int, problems: Problems
) -> Iterator[RawChannel]:
    columns = [column for column in sheet.columns if column not in clock.columns]
    if not columns:
        return
    tables, count = [np.empty((3 + len(columns), 0))], 0
    for chunk in read_samples(sheet, columns, clock, problems):
        tables.append(chunk.table)
        if (count := count + len(chunk)) > max_rows:
            break
    samples = Samples(np.hstack(tables), 1.0)[:max_rows]
    for column, values in zip(columns, samples.values, strict=True):
        read = np.isfinite(values)
        unit, time_s = column.unit or stem_and_unit(column.name)[1], None if why_no_time else samples.time_s[read]
        yield RawChannel(
            column.name, unit, values[read], time_s, why_no_time, int(np.isinf(values).sum()), count <= max_rows
        )
