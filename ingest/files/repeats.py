"""A table of repeated readings, as series to compare."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ingest.config.source import FileSettings
from ingest.files import read_table
from twin.errors import InputError

MOST_SERIES, LARGEST = 2000, 1e100


def read_repeats(
    path: Path, columns: Sequence[str], model: str | None = None, settings: FileSettings | None = None
) -> tuple[dict[str, list[float]], list[float] | None]:
    """Each column is a series. With a model's column each row is one, and has that model's value.

    A blank cell is a reading that was not taken. One that cannot be read refuses the table, since it may be the stray.
    """
    names = [*columns, *([] if model is None else [model])]
    if len(columns) < 2 or len(set(names)) < len(names) or not all(names):
        raise InputError(f"{path}: name two or more columns of readings, and each column once")
    table = read_table(path, names, settings=settings)
    if table.problems or table.dates:
        why = table.problems or f"column {min(table.dates)!r} holds dates"
        raise InputError(f"{path}: {why}. Mend that, since no reading may be left out")
    if len(units := {unit for unit in table.units.values() if unit}) > 1:
        raise InputError(f"{path}: the columns are in {' and '.join(sorted(units))}. Compare columns of one unit")
    cells = np.array([table.numbers[name] for name in names])
    if (huge := (np.abs(cells) > LARGEST).any(axis=0)).any():
        raise InputError(f"{path}: line {table.lines[huge][0]} holds a number too large to be a reading. Mend it")
    if model is None:
        return {name: row[~np.isnan(row)].tolist() for name, row in zip(names, cells, strict=True)}, None
    if (blank := np.isnan(cells[-1])).any():
        raise InputError(f"{path}: line {table.lines[blank][0]} has no value of {model!r}. Add it, or remove the row")
    if len(table) > MOST_SERIES:
        raise InputError(f"{path}: it has over {MOST_SERIES} rows to set against the model. Split it")
    rows = zip(table.lines, cells[:-1].T, strict=True)
    return {f"line {line}": row[~np.isnan(row)].tolist() for line, row in rows}, cells[-1].tolist()
