"""A pandas DataFrame as a sheet. Its lines are its rows, counted from 1."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
import pyarrow as pa

from ingest.channels.problems import Problems
from ingest.files.header import HEAD_ROWS, with_marks
from ingest.files.parquet import cells_of
from ingest.files.sheet import CHUNK_ROWS, Cells, Column, Request, Rows, Sheet, check_width, numbered, text_cells


def open_frame(table: pd.DataFrame, request: Request) -> list[Sheet]:
    check_width(table.shape[1])
    table = _with_index(table)
    columns = [
        Column(" ".join(str(name).split()), index, "s" if dtype.kind == "m" else None)
        for index, (name, dtype) in enumerate(table.dtypes.items())
    ]
    head = [
        [cell.strip() if isinstance(cell, str) else "" for cell in row] for row in table.iloc[:HEAD_ROWS].to_numpy()
    ]
    return [
        Sheet(with_marks(columns, head, request.settings.decimal, True, not request.as_written), partial(_rows, table))
    ]


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name or holds times becomes a column, unless there is one of that name."""
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex) and table.index.name is None:
        table = table.rename_axis("time")
    names = [name for name in table.index.names if name is not None and name not in table.columns]
    return table.reset_index(names) if names else table


def _rows(table: pd.DataFrame, columns: Sequence[Column], problems: Problems) -> Iterator[Rows]:
    for start in range(0, len(table), CHUNK_ROWS):
        chunk = table.iloc[start : start + CHUNK_ROWS]
        positions = numbered(start, len(chunk))
        cells = [_cells(chunk.iloc[:, column.index]) for column in columns]
        yield Rows(positions + 1, positions, cells, (start + len(chunk)) / len(table))


def _cells(values: pd.Series) -> Cells:
    if values.dtype.kind == "m":
        values = values.dt.total_seconds()
    if values.dtype.kind not in "biufM":
        # Python objects may be of any mix of types, so they are read as a file's text is.
        return text_cells("" if blank else str(cell) for cell, blank in zip(values, values.isna(), strict=True))
    array = pa.array(values, from_pandas=True)
    return cells_of(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
