"""Parquet files."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ingest.channels.problems import Problems
from ingest.files.sheet import (
    CHUNK_ROWS,
    Cells,
    Column,
    Rows,
    Sheet,
    check_width,
    damaged,
    floats_of,
    numbered,
    text_cells,
)
from twin.errors import InputError

MAX_FOOTER_BYTES = 2**25
MAX_GROUP_BYTES = 2**30
MAX_PACKED_BYTES = 2**26
MAX_PACKING = 250
MAX_ROWS_A_BYTE = 100
MAX_TEXT = 200


def open_parquet(path: Path) -> list[Sheet]:
    with damaged("Parquet"), _open(path) as file:
        check_width(file.metadata.num_columns)
        if file.metadata.num_rows > max(10**6, MAX_ROWS_A_BYTE * path.stat().st_size):
            raise InputError("it claims far more rows than measured data of its size can have. Export it again")
        columns = [
            Column(field.name, index, field.type.unit if pa.types.is_duration(field.type) else None)
            for index, field in enumerate(file.schema_arrow)
            if not pa.types.is_nested(field.type)
        ]
    return [Sheet(columns, partial(_rows, path))]


def _open(path: Path, as_dictionary: Sequence[str] = ()) -> pq.ParquetFile:
    return pq.ParquetFile(
        path,
        read_dictionary=list(as_dictionary) or None,
        buffer_size=2**20,
        pre_buffer=False,
        thrift_string_size_limit=MAX_FOOTER_BYTES,
    )


def _rows(path: Path, columns: Sequence[Column], problems: Problems) -> Iterator[Rows]:
    names = list(dict.fromkeys(column.name for column in columns))
    # Text is read as a dictionary, so that one long text in many rows is held once.
    with damaged("Parquet"), _open(path, names) as file:
        _check_groups(file.metadata, names)
        done = 0
        for batch in file.iter_batches(CHUNK_ROWS, columns=names, use_threads=False):
            positions, done = numbered(done, len(batch)), done + len(batch)
            cells = [cells_of(batch[column.name]) for column in columns]
            yield Rows(positions + 1, positions, cells, done / max(done, file.metadata.num_rows))


def _check_groups(metadata: pq.FileMetaData, names: list[str]) -> None:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for part in map(group.column, range(group.num_columns)):
            allowed = min(MAX_GROUP_BYTES, max(MAX_PACKED_BYTES, MAX_PACKING * part.total_compressed_size))
            if part.path_in_schema in names and part.total_uncompressed_size > allowed:
                raise InputError(
                    f"column {part.path_in_schema!r} unpacks to over {allowed >> 20} MB. Write smaller row groups"
                )


def cells_of(array: pa.Array) -> Cells:
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return (
            pc.utf8_slice_codeunits(array.dictionary.cast(pa.string()), 0, MAX_TEXT)
            .take(array.indices)
            .fill_null(text_cells([""])[0])
        )
    if types.is_duration(kind):
        array, kind = array.cast(pa.int64()), pa.int64()
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind) or types.is_decimal(kind):
        return floats_of(array.cast(pa.float64(), safe=False))
    blank, utc = text_cells(["", "Z"])
    if types.is_timestamp(kind) and kind.tz:
        array = pc.binary_join_element_wise(array.cast(pa.timestamp(kind.unit)).cast(pa.string()), utc, blank)
    return array.cast(pa.string()).fill_null(blank)
