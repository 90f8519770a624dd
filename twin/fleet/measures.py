"""The measures on which presses are compared. Each is a share of something of the press's own."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.description import Press
from twin.quantities import QUANTITIES


class Measure(NamedTuple):
    title: str
    unit: str
    scale: float
    """From the measure to its unit."""
    worse: int
    """1 if more is worse, -1 if less is."""
    alike: float
    """Presses that differ by no more than this are alike, however closely the others agree."""


MEASURES = {
    name: Measure(QUANTITIES[name].words, QUANTITIES[name].unit, QUANTITIES[name].scale, worse, alike)
    for name, worse, alike in (
        ("margin", -1, 0.06),
        ("wear_used", 1, 0.25),
        ("wear_per_100k", 1, 0.02),
        ("exhaust_factor", 1, 0.06),
        ("belt_slip_rated", 1, 0.002),
        ("cycle_loss", 1, 0.03),
        ("energy_share", 1, 0.02),
    )
}


def margin(press: Press, usual: Mapping[str, float]) -> tuple[str, float] | None:
    """The limit that the usual stop is nearest to, and the share of it that is left. Negative: past it."""
    left = {name: 1 - max(usual[name], 0) / limit for name, limit in press.limits.given().items() if name in usual}
    return min(left.items(), key=lambda item: item[1], default=None)


def measures(press: Press, figures: Mapping[str, float | None]) -> dict[str, float]:
    """From the stop's quantities and those of `Health`, by their names. What is not known is left out."""
    known = {name: value for name, value in figures.items() if value is not None}
    found = {name: known[name] for name in MEASURES if name in known}
    if nearest := margin(press, known):
        found["margin"] = nearest[1]
    for name, source in (("wear_used", "brake_wear_mm"), ("wear_per_100k", "wear_mm_per_100k")):
        if press.brake and source in known:
            found[name] = known[source] / press.brake.wear_limit_mm
    if "energy_j" in known and not press.reports_only:
        found["energy_share"] = known["energy_j"] / (press.nominal_force_kn * press.slide.stroke_mm)
    return {name: found[name] for name in MEASURES if name in found}
