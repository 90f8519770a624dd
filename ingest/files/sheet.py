"""What every file format is turned into: columns of cells that share one time base."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from ingest.channels.problems import Lines, Problems
from ingest.config.source import FileSettings
from twin.errors import InputError
from twin.signals import Floats

if TYPE_CHECKING:
    import pandas as pd

MAX_COLUMNS = 2000
CHUNK_ROWS = 50_000

# Numbers with NaN for a blank cell, or text that is still to be understood.
Cells: TypeAlias = Floats | pa.StringArray


@dataclass(frozen=True, eq=False)
class Frame:
    """A DataFrame that is read in the place of a file."""

    table: "pd.DataFrame"
    name: str
    """Stands in messages where a file's path would."""


Source: TypeAlias = Path | str | Frame


def path_of(source: Source) -> Path:
    """What messages call it."""
    return Path(source.name if isinstance(source, Frame) else source)


@dataclass(frozen=True)
class Column:
    name: str
    index: int
    unit: str | None = None
    decimal: str | None = "."
    """The decimal mark of numbers written as text; None if the file leaves it in doubt."""
    unit_in_cells: bool = False
    """Whether its numbers are followed by `unit`, or by another unit of the same quantity."""


@dataclass(frozen=True)
class Rows:
    """Consecutive rows. `positions` counts rows from the first one, also those that could not be read."""

    lines: Lines
    positions: Lines
    cells: list[Cells]
    progress: float


@dataclass(frozen=True)
class Request:
    """What the caller knows of a file before it is opened."""

    settings: FileSettings
    is_wanted: Callable[[str], bool] = lambda name: False
    """Whether a cell is a name that the caller looks for, which marks the header among title rows."""
    as_written: bool = False
    """For a sheet that people keep by hand: cells stay text, and a row may end early."""


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]
    read: Callable[[Sequence[Column], Problems], Iterator[Rows]]
    time: Column | None = None
    """The time column, where the format defines it."""
    step_s: float | None = None
    first_s: float = 0.0
    epoch_s: float | None = None
    """The Unix time of the sheet's time zero, where the file states it."""
    code_page: str | None = None
    """The text's encoding, where that had to be guessed."""
    facts: Sequence[tuple[str, str]] = ()
    """The keys and values of the rows above the table."""
    whole: "Sheet | None" = None
    """The table of many tags from which this one's rows are picked. Its time columns can be read here."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def head(self, columns: Sequence[Column]) -> list[Cells]:
        """The cells of the first chunk of rows."""
        chunks = self.read(columns, Problems()) if columns else ()
        return next((rows.cells for rows in chunks if len(rows.lines)), [np.empty(0) for _ in columns])


def numbered(start: int, count: int) -> Lines:
    return np.arange(start, start + count, dtype=np.int64)


def check_width(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"it has over {MAX_COLUMNS} columns. Export only the channels that are needed")


def text_cells(cells: Iterable[str]) -> pa.StringArray:
    """As `pa.array`, which would import pandas."""
    encoded = [cell.encode("utf-8", "replace") for cell in cells]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded)))


def picked(cells: Cells, rows: Lines) -> Cells:
    if isinstance(cells, np.ndarray):
        return cells[rows]
    return cells.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.ascontiguousarray(rows))]))


def floats_of(array: pa.Array) -> Floats:
    """A float64 array with NaN for null. As `to_numpy`, which would import pandas."""
    if not len(array):
        return np.empty(0)
    rows = slice(array.offset, array.offset + len(array))
    present, data = array.buffers()
    values = np.frombuffer(data, np.float64, rows.stop)[rows]
    if not array.null_count:
        return values.copy()
    return np.where(np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")[rows], values, np.nan)


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Puts the file's name before a message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path and its permissions") from None


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Around a library's reader, which may raise anything at all on broken bytes."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = repr(str(error)[:100] or type(error).__name__)
        raise InputError(f"it is not a readable {kind} file ({cause}). Export it again, or as CSV") from None
