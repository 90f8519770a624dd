"""Tells a file's format from its first bytes, whatever its name is."""

import re
from pathlib import Path

from ingest.files import blocks, loggers
from ingest.files.delimited import guess_separator, open_delimited
from ingest.files.lines import TextFile
from ingest.files.sheet import Frame, Request, Sheet, Source
from ingest.files.tags import channels_apart
from twin.errors import InputError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def open_sheets(source: Source, request: Request) -> list[Sheet]:
    """The file's columns, in one sheet for each time base. The libraries of binary formats load only when needed."""
    sheets = _open(source, request)
    is_plain = len(sheets) == 1 and not (sheets[0].time or sheets[0].step_s or request.as_written)
    return channels_apart(sheets[0], request) if is_plain else sheets


def _open(source: Source, request: Request) -> list[Sheet]:
    if isinstance(source, Frame):
        from ingest.files.frames import open_frame

        return open_frame(source.table, request)
    path = Path(source)
    if path.exists() and not path.is_file():
        raise InputError("it is a folder or a pipe. Give a file")
    with path.open("rb") as file:
        long_mark = file.read(8)
    mark = long_mark[:4]
    if long_mark in (b"MDF     ", b"UnFinMF "):
        from ingest.files.mdf import open_mdf

        return open_mdf(path)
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
        raise InputError("it is not text, xlsx, Parquet, TDMS or MDF. Export it as one of those")
    if start.startswith("LabVIEW Measurement"):
        return loggers.open_lvm(text, head)
    if start.startswith("Oscilloscope Data File"):
        return loggers.open_lgraph(text, head)
    if twincat := re.search(r'^"?Start ?time of export"?([\t;, ])', start, re.MULTILINE | re.IGNORECASE):
        return loggers.open_twincat(text, head, twincat[1])
    if re.match(r"\[key\]; ?\[value\]", start):
        return blocks.open_codesys(text, request)
    separator = request.settings.separator or guess_separator(head)
    sheet = open_delimited(text, head, separator, request)
    return ([] if request.as_written else blocks.in_blocks(text, separator, sheet, request)) or [sheet]
