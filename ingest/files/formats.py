"""Tells a file's format from its first bytes, whatever its name is."""

import re
from pathlib import Path

from ingest.files import loggers
from ingest.files.delimited import open_delimited
from ingest.files.lines import TextFile
from ingest.files.sheet import Frame, Request, Sheet, Source
from twin.errors import InputError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def open_sheets(source: Source, request: Request) -> list[Sheet]:
    """The file's columns, in one sheet for each time base. The libraries of binary formats load only when needed."""
    if isinstance(source, Frame):
        from ingest.files.frames import open_frame

        return open_frame(source.table, request)
    path = Path(source)
    if path.exists() and not path.is_file():
        raise InputError("it is a folder or a pipe. Give a file")
    with path.open("rb") as file:
        mark = file.read(4)
    if mark == b"PAR1":
        from ingest.files.parquet import open_parquet

        return open_parquet(path)
    if mark == b"TDSm":
        from ingest.files.tdms import open_tdms

        return open_tdms(path, request)
    if mark == b"PK\x03\x04":
        from ingest.files.workbook import open_workbook

        return open_workbook(path, request)
    if mark == _OLD_OFFICE:
        raise InputError("it is an .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV")
    text = TextFile(path, request.settings.encoding)
    head = text.head()
    start = "\n".join(head[:30])[:4000]
    if len(re.findall("[\x01-\x08\x0e-\x1f]", start)) > 5 + len(start) / 50:
        raise InputError("it is not text, xlsx, Parquet or TDMS. Export it as one of those")
    if start.startswith("LabVIEW Measurement"):
        return loggers.open_lvm(text, head)
    if start.startswith("Oscilloscope Data File"):
        return loggers.open_lgraph(text, head)
    if twincat := re.search(r"^Start ?time of export([\t;, ])", start, re.MULTILINE | re.IGNORECASE):
        return loggers.open_twincat(text, head, twincat[1])
    return open_delimited(text, head, request)
