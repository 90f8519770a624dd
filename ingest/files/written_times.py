"""Joins the columns of a time that is written as text, and finds a zone among them."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ingest.channels.epochs import SCALES
from ingest.channels.names import listed, squeezed
from ingest.channels.problems import Problems
from ingest.files.numbers import to_numbers
from ingest.files.sheet import Cells, Column, Sheet, text_cells
from ingest.files.time_columns import is_in_our_time
from ingest.files.titles import ZONE_KEY
from ingest.files.zones import ZONE
from twin.errors import InputError


def zone_in_rows(sheet: Sheet, columns: list[Column], is_given: bool) -> str:
    """An abbreviation after the times, or what a column for the zone holds."""
    from ingest.files import dates

    written = (cells for cells in sheet.head(columns) if isinstance(cells, pa.Array))
    zones = set(filter(None, map(dates.zone_word, written)))
    for column in (each for each in sheet.columns if re.fullmatch(ZONE_KEY, squeezed(each.name))):
        for cells in (each for each in texts(sheet, [column]) if isinstance(each, pa.Array)):
            zones |= {cell.strip() for cell in cells.unique().to_pylist() if ZONE.search(cell[:100])}
    if len(zones) > 1 and not is_given:
        raise InputError(f"its rows are in the zones {listed(sorted(zones))}. Give timezone under [press.time]")
    return zones.pop() if len(zones) == 1 else ""


def texts(sheet: Sheet, columns: list[Column]) -> Iterator[Cells]:
    for rows in sheet.read(columns, Problems()):
        if len(rows.lines):
            yield date_and_time(rows.cells)


def date_and_time(cells: list[Cells]) -> Cells:
    """A date and a time of day as one column. The date may be three: year, month and day."""
    if len(cells) > 2:
        numbers = np.nan_to_num([to_numbers(part, Column("", 0))[0] for part in cells[:3]]).T.tolist()
        days = text_cells(f"{year + 2000 * (year < 100):.0f}-{month:.0f}-{day:.0f}" for year, month, day in numbers)
        cells = [days, *cells[3:]]
    if len(cells) == 1:
        return cells[0]
    if not isinstance(cells[1], pa.Array):
        raise InputError("the time column beside the date holds bare numbers. Write times of day as 14:30:00")
    import pyarrow.compute as pc

    days = cells[0] if isinstance(cells[0], pa.Array) else text_cells(f"{day:.15g}" for day in cells[0])
    distinct = days.dictionary_encode()
    written = text_cells(map(_written_day, distinct.dictionary.to_pylist())).take(distinct.indices)
    return pc.binary_join_element_wise(written, cells[1], text_cells([" "])[0])


def _written_day(cell: str) -> str:
    """A spreadsheet's date comes with a midnight of its own, or as a serial number."""
    day = cell.strip()
    if (serial := re.fullmatch(r"([0-9]{5})([.,]0*)?", day)) and is_in_our_time(int(serial[1]), "excel"):
        return str(np.datetime64(int(serial[1]) - int(SCALES["excel"][1]), "D"))
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})", day):
        return "-".join(compact.groups())
    return re.sub(r"[ T]00:00:00(\.0*)?$", "", day)
