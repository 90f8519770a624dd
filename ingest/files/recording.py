"""A recording in any format as a stream of blocks."""

import itertools
from collections.abc import Iterator

import numpy as np

from ingest.channels import Converter, Series
from ingest.channels.conditioning import SIGNS_OF_WRONG_SETTINGS
from ingest.channels.names import is_among
from ingest.channels.problems import Problems
from ingest.channels.usual_names import FILE_TIME, SIGNALS
from ingest.config.source import PressConfig
from ingest.files.changes import Pauses, Readings
from ingest.files.clock import Clock, find_clock, time_column
from ingest.files.formats import open_sheets
from ingest.files.samples import Samples, in_order, read_samples
from ingest.files.sheet import Request, Sheet, Source, about, path_of
from ingest.files.time_names import hints_at_time, is_time_name
from twin.errors import InputError
from twin.signals import CHANNELS, Block, Floats

# A column with more blanks than this is a slower channel, not a faulty one.
SPARSE = 0.3
MOSTLY_BLANK = 0.9
_KNOWN_STEMS = {*FILE_TIME, *itertools.chain(*SIGNALS.values())}


def open_recording(path: Source, press: PressConfig, timezone: str = "UTC") -> "Recording":
    """`timezone` is that of clock times without a zone, unless the press's own settings name one."""
    return Recording(path, press, timezone)


def is_signal_name(name: str) -> bool:
    return is_among(name, _KNOWN_STEMS) or is_time_name(name)


class Recording:
    """Iterates blocks. `progress` and `problems` follow the latest iteration."""

    def __init__(self, path: Source, press: PressConfig, timezone: str) -> None:
        self.path, self._press, self._timezone = path_of(path), press, timezone
        self.progress = 0.0
        self.problems = Problems()
        sources = [each.source for each in (press.time, *(getattr(press.channels, name) for name in CHANNELS))]
        with about(self.path):
            request = Request(press.file, lambda name: is_signal_name(name) or is_among(name, given=sources))
            sheets = open_sheets(path, request)
            self._columns = [column for sheet in sheets for column in sheet.columns]
            self.bindings = self._converter().bindings
            """The file's channel for each signal that it has."""
            names = {binding.name for binding in self.bindings.values()}
            self._sheets = [sheet for sheet in sheets if any(column.name in names for column in sheet.columns)]
            clock = self._clock(self._sheets[0])
        self.epoch_s = 0.0 if clock.is_unix else self._sheets[0].epoch_s or clock.epoch_s
        """What to add to the blocks' times to get Unix time; None if the file does not say when it was recorded."""

    def __iter__(self) -> Iterator[Block]:
        self.progress, self.problems = 0.0, Problems()
        self._run_unknown_s = np.empty(0)
        converter, rows, empty = self._converter(), 0, True
        with about(self.path):
            for readings in _abreast([self._readings(sheet) for sheet in self._sheets]):
                blocks = converter.feed(readings)
                rows += max(map(len, readings.values()))
                self._check_settings(rows)
                for block in self._seen(blocks):
                    empty = False
                    yield block
            for block in self._seen(converter.finish()):
                empty = False
                yield block
            if empty and not rows and not self.problems:
                raise InputError("it has no usable row under its header. Export the data again")
            if empty:
                causes = f": {self.problems}" if self.problems else ""
                raise InputError(f"it has no usable row{causes}. Check its columns, [press.channels] and [press.file]")
        self.progress = 1.0

    def _converter(self) -> Converter:
        units = {column.name: column.unit for column in self._columns}
        return Converter(self._press, [column.name for column in self._columns], units, problems=self.problems)

    def _clock(self, sheet: Sheet) -> Clock:
        settings, kind = self._press.time, self._press.channels.crank_count.kind
        column = time_column(sheet, settings)
        if column and column.name == self.bindings["crank_count"].name and not hints_at_time(column):
            column = None
        if column is None and not sheet.step_s and kind in ("pulse_time", "pulse_interval"):
            # A bare list of pulses is its own clock, and the converter reads it.
            return Clock()
        return find_clock(sheet, column, settings, self._timezone)

    def _readings(self, sheet: Sheet) -> Iterator[Readings]:
        present = {column.name for column in sheet.columns}
        names = {signal: binding.name for signal, binding in self.bindings.items() if binding.name in present}
        clock = self._clock(sheet)
        chunks = read_samples(sheet, [sheet.column(name) for name in names.values()], clock, self.problems)
        first = next(chunks, None)
        if first is None:
            return
        sparse = np.isnan(first.values).mean(axis=1) > SPARSE
        if "run" in names and np.isnan(first.values[list(names).index("run")]).mean() > MOSTLY_BLANK:
            sparse[:] = True  # Each row holds only what has changed.
        crank, pauses = self._press.channels.crank_count, None
        if "crank_count" in names and clock.columns and crank.kind == "counter" and not crank.on_change:
            pauses = Pauses(self._press, names["crank_count"], self.bindings["crank_count"].unit)
        chunks = itertools.chain([first], chunks)
        if clock.columns:
            chunks = in_order(chunks, self.problems, may_repeat=bool(sparse.any()))
        unread = set(names)
        for samples in chunks:
            unread -= {
                signal
                for signal, row in zip(names, samples.values, strict=True)
                if signal in unread and not np.isnan(row).all()
            }
            self.progress = max(self.progress, samples.progress)
            readings = self._without_bad_cells(samples, names, sparse)
            for signal, name in names.items():
                if clock.columns[-1:] == [sheet.column(name)] and signal.endswith("count"):
                    readings[name] = readings[name].with_values(readings[name].time_s)
            if "run" in names and "crank_count" not in names:
                self._note_unknown_run(samples.time_s, np.isinf(samples.values[list(names).index("run")]))
            yield from pauses.filled(readings) if pauses else [readings]
        for signal in sorted(unread):
            self.problems.add(f"the column for {signal}, {names[signal]!r}, is blank throughout", count=1)

    def _note_unknown_run(self, time_s: Floats, bad: np.ndarray) -> None:
        """From a bad reading of `run` to the next good one, holding its last state would date a command late."""
        changes = np.diff(bad, prepend=len(self._run_unknown_s) % 2 == 1)
        self._run_unknown_s = np.concatenate([self._run_unknown_s, time_s[changes]])

    def _seen(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            if len(self._run_unknown_s):
                block = block[np.searchsorted(self._run_unknown_s, block.time_s, "right") % 2 == 0]
            if len(block):
                yield block

    def _without_bad_cells(self, samples: Samples, names: dict[str, str], sparse: np.ndarray) -> Readings:
        """A row goes if its crank or run cell is bad; any other bad cell becomes NaN."""
        lines, time_s = samples.lines, samples.time_s
        missing = ~np.isfinite(samples.values)
        if not missing.any():
            return {
                name: Series(time_s, values, lines) for name, values in zip(names.values(), samples.values, strict=True)
            }
        absent = np.isnan(samples.values) & sparse[:, None]
        usable = np.ones(len(samples), bool)
        for signal, bad in zip(names, missing & ~absent, strict=True):
            needed = signal in ("crank_count", "run")
            cause = f"{signal} is blank or not a number" + ("" if needed else ", and the row is used without it")
            self.problems.add_where(cause, bad & usable, lines)
            usable &= ~(bad & needed)
        return {
            name: Series(time_s, np.where(bad, np.nan, values), lines)[usable & ~blank]
            for name, values, bad, blank in zip(names.values(), samples.values, missing, absent, strict=True)
        }

    def _check_settings(self, rows: int) -> None:
        for problem in self.problems:
            if problem.cause in SIGNS_OF_WRONG_SETTINGS and problem.count > max(20, 0.02 * rows):
                raise InputError(f"from line {problem.lines[0]} on, {problem.cause}")


def _abreast(streams: list[Iterator[Readings]]) -> Iterator[Readings]:
    """Readings from sheets with different rates, cut so that none runs ahead of another."""
    if len(streams) == 1:
        yield from streams[0]
        return

    def reach_s(readings: Readings) -> float:
        return max((float(series.time_s[-1]) for series in readings.values() if len(series)), default=-np.inf)

    waiting: dict[Iterator[Readings], Readings] = {stream: {} for stream in streams}
    while True:
        for stream in list(waiting):
            if reach_s(waiting[stream]) == -np.inf:
                waiting[stream] = next((readings for readings in stream if reach_s(readings) > -np.inf), {})
            if not waiting[stream]:
                del waiting[stream]
        if not waiting:
            return
        until_s, due = min(map(reach_s, waiting.values())), {}
        for readings in waiting.values():
            for name, series in readings.items():
                end = int(np.searchsorted(series.time_s, until_s, "right"))
                due[name], readings[name] = series[:end], series[end:]
        yield due
