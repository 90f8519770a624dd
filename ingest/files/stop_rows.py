"""Stops as the rows of a table, for CSV and for pandas."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from twin.records import STOP_QUANTITIES, Stop

if TYPE_CHECKING:
    import pandas as pd

_FIELDS = ("at_s", "kind", "measured", *STOP_QUANTITIES, "slide_travel_mm", "command_angle_deg", "strokes")
COLUMNS = (*_FIELDS, "exceeded", "reasons", *(f"sd_{name}" for name in STOP_QUANTITIES))
_NOT_FLOATS = {"kind": "string", "measured": "bool", "strokes": "int64", "exceeded": "string", "reasons": "string"}


def row_of(stop: Stop) -> list[object]:
    return [
        *(getattr(stop, name) for name in _FIELDS),
        " ".join(stop.exceeded),
        "; ".join(f"{name}: {reason}" for name, reason in stop.reasons.items()),
        *map(stop.uncertainty.get, STOP_QUANTITIES),
    ]


def stops_frame(stops: Iterable[Stop]) -> "pd.DataFrame":
    """The columns and their types are the same whatever was measured, also without any stop."""
    import pandas as pd

    table = pd.DataFrame(map(row_of, stops), columns=COLUMNS)
    return table.astype(dict.fromkeys(COLUMNS, "float64") | _NOT_FLOATS)
