"""What a fitter's measurement of a brake can be, however it was entered."""

from twin.description import Brake, Press
from twin.errors import InputError
from twin.health.records import GAUGED, Gauged, Measurement
from twin.quantities import QUANTITIES
from twin.units import MM_PER_INCH

_MILLIMETRES = {"mm": 1.0, **dict.fromkeys(("in", "inch", "inches"), MM_PER_INCH)}
UNITS: dict[Gauged, dict[str, float]] = {
    "air_gap_mm": _MILLIMETRES,
    "lining_mm": _MILLIMETRES,
    "stop_time_s": {"s": 1.0, "ms": 1e-3},
}
"""What one of each unit is in the quantity's own."""

ANY_BRAKE: dict[Gauged, tuple[float, float]] = {
    "air_gap_mm": (0.1, 30.0),
    "lining_mm": (0.5, 200.0),
    "stop_time_s": (0.01, 5.0),
}
"""The lengths are those that a description may give. No valve answers within 10 ms, and no press takes 5 s to stop."""
MOST_WEAR_LIMITS = 3.0
"""At about this many times its wear limit, a brake's springs no longer press on the lining."""
LEAST_OF_NEW_GAP, MOST_OF_NEW_LINING = 0.25, 2.0
"""Far beyond any setting or spare part, and well short of a slipped decimal point or the wrong unit."""


def plausible_range(name: Gauged, brake: Brake | None) -> tuple[float, float]:
    low, high = ANY_BRAKE[name]
    if brake is None:
        return low, high
    lost_mm = MOST_WEAR_LIMITS * brake.wear_limit_mm
    if name == "air_gap_mm" and brake.air_gap_mm:
        return max(low, LEAST_OF_NEW_GAP * brake.air_gap_mm), brake.air_gap_mm + lost_mm
    if name == "lining_mm" and brake.lining_mm:
        return max(low, brake.lining_mm - lost_mm), MOST_OF_NEW_LINING * brake.lining_mm
    return low, high


def values_of(measurement: Measurement) -> dict[Gauged, float]:
    return {name: value for name in GAUGED if (value := getattr(measurement, name)) is not None}


def check_measurement(measurement: Measurement, press: Press) -> None:
    if not press.has_brake:
        raise InputError(f"press {press.id!r} has no brake to measure. Check the press")
    if not (values := values_of(measurement)):
        raise InputError("nothing was measured. Give an air gap, a lining's thickness or a stop time")
    for name, value in values.items():
        low, high = plausible_range(name, press.brake)
        if not low <= value <= high:
            words, unit = QUANTITIES[name].words, name.rpartition("_")[2]
            raise InputError(
                f"the {words} is {value:g} {unit}, but on {press.id} it can only be from {low:g} to {high:g} {unit}. "
                "Check the figure and its unit"
            )
