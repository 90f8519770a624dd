"""ASAM MDF files, read with asammdf."""

import gc
import io
import logging
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ingest.channels.problems import Problems
from ingest.files.sheet import CHUNK_ROWS, Cells, Column, Rows, Sheet, check_width, damaged, numbered, text_cells
from twin.errors import InputError

MAX_ROWS_A_BYTE = 250
_TIME_MASTER = 1
_OPTIONS: dict[str, Any] = {"process_bus_logging": False}


def open_mdf(path: Path) -> list[Sheet]:
    """One sheet for each channel group. A name that several groups use gets its group's number."""
    with _opened(path) as file:
        groups = {number: group for number, group in enumerate(file.groups) if group.channel_group.cycles_nr}
        uses = Counter(channel.name for group in groups.values() for channel in group.channels)
        check_width(uses.total())
        sheets = []
        for number, group in groups.items():
            if group.channel_group.cycles_nr > MAX_ROWS_A_BYTE * path.stat().st_size:
                raise InputError("it claims more readings than it holds. Export it again")
            master = file.masters_db.get(number)
            is_timed = master is not None and getattr(group.channels[master], "sync_type", _TIME_MASTER) == _TIME_MASTER
            columns = [
                Column(each.name if uses[each.name] == 1 else f"group {number}/{each.name}", index, _unit(each))
                for index, each in enumerate(group.channels)
                if not (is_timed and index == master)
            ]
            # A start without a zone is read like one in a text export's header, in the plant's zone.
            time = Column(f"time [{file.header.start_time.isoformat(' ')}]", -1, "s") if is_timed else None
            sheets.append(Sheet(columns, partial(_rows, path, number), time))
    return sheets


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError(
            "it is an MDF file, which needs asammdf. In presstwin's folder, run pip install '.[mdf]', or export CSV"
        ) from None
    with damaged("MDF"), path.open("rb") as stream, tempfile.TemporaryFile() as copy:
        # It finishes a file that its logger left unfinished, by writing to it.
        if is_unfinished := stream.peek(5).startswith(b"UnFin"):
            shutil.copyfileobj(stream, copy)
        with _quietly(partial(MDF, copy if is_unfinished else stream, **_OPTIONS)) as file:
            yield file


def _quietly(opening: Callable[[], Any]) -> Any:
    """Of a damaged file the library logs and prints tracebacks, and another when its half-made reader is freed."""
    logging.getLogger("asammdf").disabled = True
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            try:
                return opening()
            except Exception as error:
                cause = str(error) or type(error).__name__
            gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(cause)


def _unit(channel: Any) -> str | None:
    return getattr(channel, "unit", "") or getattr(channel.conversion, "unit", "") or None


def _rows(path: Path, group: int, columns: Sequence[Column], problems: Problems) -> Iterator[Rows]:
    with _opened(path) as file:
        total = file.groups[group].channel_group.cycles_nr
        for start in range(0, total, CHUNK_ROWS):
            part = {"record_offset": start, "record_count": min(CHUNK_ROWS, total - start)}
            with redirect_stdout(io.StringIO()):
                time_s = np.asarray(file.get_master(group, **part), np.float64)
                cells = [time_s if each.index < 0 else _cells(file, group, each.index, part) for each in columns]
            count = min(map(len, [time_s, *cells]))
            lines = numbered(start + 1, count)
            yield Rows(lines, lines - 1, [each[:count] for each in cells], (start + count) / total)
            if count < part["record_count"]:
                problems.add("the MDF file is cut short, and was read as far as it goes", count=1)
                return


def _cells(file: Any, group: int, index: int, part: dict[str, int]) -> Cells:
    """A state that the file gives a name, such as "Engaged", stays its number. An invalid reading is unreadable."""
    signal = file.get(group=group, index=index, raw=True, ignore_invalidation_bits=True, **part)
    values = signal.samples
    if signal.conversion is not None and (scaled := signal.conversion.convert(values)).dtype.kind in "biuf":
        values = scaled
    if values.ndim > 1 or values.dtype.kind not in "biuf":
        return text_cells([""] * len(values))
    invalid = signal.invalidation_bits
    return values.astype(np.float64) if invalid is None else np.where(invalid, np.inf, values.astype(np.float64))
