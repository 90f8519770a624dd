"""LabVIEW's TDMS files, read with npTDMS."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from nptdms import TdmsChannel, TdmsFile

from ingest.channels.names import find_one
from ingest.channels.problems import Problems
from ingest.files.sheet import (
    CHUNK_ROWS,
    Cells,
    Column,
    Request,
    Rows,
    Sheet,
    check_width,
    damaged,
    numbered,
    text_cells,
)
from twin.errors import InputError

Place = tuple[str, str]


def open_tdms(path: Path, request: Request) -> list[Sheet]:
    """One sheet for the channels of a group that share a time base. A name that several groups use gets its group's."""
    # Given an open file, the library does not trust an index file that may lie beside it.
    with damaged("TDMS"), path.open("rb") as stream, TdmsFile.open(stream) as file:
        groups = [group.name for group in file.groups()]
        if request.settings.sheet:
            groups = [find_one(request.settings.sheet, groups, "file.sheet:")]
        channels = [channel for group in groups for channel in file[group].channels() if len(channel)]
        check_width(len(channels))
        if any(len(channel) > 8 * path.stat().st_size for channel in channels):
            raise InputError("it claims more readings than it holds. Export it again")
        places = [(channel.group_name, channel.name) for channel in channels]
        uses = Counter(channel.name for channel in channels)
        starts = [_start_s(channel) for channel in channels]
        epoch_s = min((start for start in starts if start is not None), default=None)
        sheets: dict[object, Sheet] = {}
        for index, (channel, start_s) in enumerate(zip(channels, starts, strict=True)):
            step_s = float(channel.properties.get("wf_increment", 0))
            first_s = float(channel.properties.get("wf_start_offset", 0)) + (
                start_s - epoch_s if start_s and epoch_s else 0
            )
            # LabVIEW writes an increment of 1 for data that is no waveform.
            timing = (step_s, first_s) if 0 < step_s < math.inf and step_s != 1 else (None, 0.0)
            sheet = Sheet([], partial(_rows, path, places), None, timing[0], timing[1], epoch_s if timing[0] else None)
            name = channel.name if uses[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
            unit = "s" if channel.dtype.kind == "M" else str(channel.properties.get("unit_string", "")) or None
            sheets.setdefault((channel.group_name, timing), sheet).columns.append(Column(name, index, unit))
    return list(sheets.values())


def _start_s(channel: TdmsChannel) -> float | None:
    """None also for LabVIEW's zero, in 1904, which means that no time was set."""
    start = channel.properties.get("wf_start_time")
    seconds = float(_unix_s(np.array([start]))[0]) if isinstance(start, np.datetime64) else 0.0
    return seconds if seconds > 0 else None


def _unix_s(moments: np.ndarray) -> np.ndarray:
    return (moments - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _rows(path: Path, places: list[Place], columns: Sequence[Column], problems: Problems) -> Iterator[Rows]:
    with damaged("TDMS"), path.open("rb") as stream, TdmsFile.open(stream) as file:
        if file.file_status.incomplete_final_segment:
            problems.add("the TDMS file is cut short, and was read as far as it goes", count=1)
        channels = [file[places[column.index][0]][places[column.index][1]] for column in columns]
        total = max(map(len, channels))
        for start in range(0, total, CHUNK_ROWS):
            count = min(CHUNK_ROWS, total - start)
            cells = [_cells(channel.read_data(min(start, len(channel)), count), count) for channel in channels]
            yield Rows(numbered(start + 1, count), numbered(start, count), cells, (start + count) / total)


def _cells(values: np.ndarray, count: int) -> Cells:
    if values.dtype.kind in "OU":
        return text_cells([*map(str, values), *[""] * (count - len(values))])
    numbers = _unix_s(values) if values.dtype.kind == "M" else values.real.astype(np.float64)
    return np.pad(numbers, (0, count - len(values)), constant_values=np.nan)
