"""What answers are made of. All text in them is plain, and is escaped where it becomes HTML."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from urllib.parse import urlencode

from ingest.files.csv_writer import write_csv
from twin.quantities import Number, Quantity

Tone = Literal["urgent", "warning", "stale", "calm", "plain"]


class Answer(NamedTuple):
    """The words at the top of a page."""

    text: str
    detail: str = ""
    tone: Tone = "plain"


class Tile(NamedTuple):
    title: str
    text: str
    detail: str = ""
    tone: Tone = "plain"


class Link(NamedTuple):
    text: str
    href: str


class Marked(NamedTuple):
    """A table's cell that stands out, and the words that say why."""

    value: float | str | Number
    why: str
    tone: Tone = "urgent"


OVER = "over the limit"
NO_BRAKE = "no brake"
"""In place of a brake's quantity, where a dash would look like missing data."""

Cell = str | float | Number | Link | Marked | None


class Column(NamedTuple):
    title: str
    digits: int | None = None
    """None for text."""
    help: str = ""

    @classmethod
    def of(cls, quantity: Quantity) -> "Column":
        return cls(quantity.heading, quantity.digits, quantity.help)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    def csv(self) -> bytes:
        """With the mark by which Excel knows UTF-8."""
        text = io.StringIO(newline="")
        rows = ([_plain(cell, column) for cell, column in zip(row, self.columns, strict=True)] for row in self.rows)
        write_csv(text, [column.title for column in self.columns], rows)
        return text.getvalue().encode("utf-8-sig", errors="replace")


def _plain(cell: Cell, column: Column) -> object:
    value = cell[0] if isinstance(cell, Link | Marked) else cell
    if isinstance(value, Number):
        return round(value.value, value.digits + 2)
    return round(value, column.digits + 2) if isinstance(value, float) and column.digits is not None else value


def href(page: str, **query: object) -> str:
    """Relative, so that it holds under any host name."""
    return f"{page}?{urlencode(query)}"


def file_name(*words: str) -> str:
    """Without anything that a file system or a header could take for more than a name."""
    return "-".join(filter(None, (re.sub(r"[^\w]+", "-", word).strip("-") for word in words)))
