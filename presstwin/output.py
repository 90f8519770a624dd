"""How commands print: one JSON document, or readable tables in which users' text stays text."""

import io
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

LIMIT_EXCEEDED = 1
_Row = TypeVar("_Row")


def escape_missing_characters() -> None:
    """Make the console show a character that its encoding lacks as an escape, such as \\u041f, and not fail on it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def json_text(document: object, indent: int = 2) -> str:
    """Records, dicts and lists as JSON in ASCII, which every console passes on whole. NaN and infinity become null."""
    import msgspec

    try:
        encoded = msgspec.json.encode(document, enc_hook=float)
    except UnicodeEncodeError:
        # A file's name may hold bytes that are no letters in the system's encoding.
        loose = json.dumps(msgspec.to_builtins(document, enc_hook=float), ensure_ascii=False)
        encoded = msgspec.json.encode(json.loads(loose.encode(errors="replace")))
    text = msgspec.json.format(encoded, indent=indent).decode()
    return re.sub(r"[^\x00-\x7f]+", lambda letters: json.dumps(letters[0])[1:-1], text)


def print_json(document: object) -> None:
    print(json_text(document))


def warn(text: str) -> None:
    print(f"presstwin: {text}", file=sys.stderr)


def warn_left_out(path: object, problems: object) -> None:
    if problems:
        warn(f"{path}: left out: {problems}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never cut short. None shows as a dash."""
    cells = [list(header), *([_printable("-" if cell is None else str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_columns(rows: Iterable[_Row], columns: Mapping[str, Callable[[_Row], object]]) -> None:
    """As `print_table`, from each column's heading and the way to its cell."""
    print_table(list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def number(value: float | None, digits: int, scale: float = 1.0) -> str | None:
    return None if value is None else f"{value * scale:.{digits}f}"


def _printable(text: str) -> str:
    """As the console will show it, so that the columns stay aligned."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)
