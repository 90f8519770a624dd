"""Rounds the lesser figures of a stop or stroke, far below their uncertainty, so that a store needs half the room.

It is done in the twin, so that a file, a stream and a store all give the very same records.
"""

from typing import Any, TypeVar

from msgspec.structs import asdict, replace

from twin.records import STOP_QUANTITIES, Results, Stop, Stroke

_R = TypeVar("_R", Stop, Stroke)

FIGURE_BITS, UNCERTAINTY_BITS = 16, 8
"""These move a number by at most 0.0016 % and 0.4 %."""
_WHOLE = {Stop: {"at_s", *STOP_QUANTITIES}, Stroke: {"at_s"}}


def round_results(results: Results) -> Results:
    if results.stops or results.strokes:
        results.stops, results.strokes = list(map(_rounded, results.stops)), list(map(_rounded, results.strokes))
    return results


def to_bits(value: float, bits: int) -> float:
    """The nearest number with so many significant bits, by Veltkamp's split."""
    scaled = value * (2.0 ** (53 - bits) + 1)
    return float(scaled - (scaled - value)) if abs(value) < 1e38 else value


def _rounded(record: _R) -> _R:
    whole = _WHOLE[type(record)]
    figures: dict[str, Any] = {
        name: to_bits(value, FIGURE_BITS)
        for name, value in asdict(record).items()
        if isinstance(value, float) and name not in whole
    }
    uncertainty = {name: to_bits(sd, UNCERTAINTY_BITS) for name, sd in record.uncertainty.items()}
    return replace(record, **figures, uncertainty=uncertainty)
