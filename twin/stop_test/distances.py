"""The least distance between a guard and the point of operation, by four rules. Advice only."""

import math

from twin.errors import InputError
from twin.units import MM_PER_INCH

HAND_SPEED_IN_S = 63.0
LONGEST_TIME_S = 5.0
ANSI_COARSEST_MM = 2.5 * MM_PER_INCH
ISO_COARSEST_MM = 40.0
EN_692_SUPPLEMENTS_MM = ((14, 0), (20, 80), (30, 130), (40, 240), (math.inf, 850))
"""Each for the resolutions up to the first figure."""
EN_692_COARSEST_MM = 1000.0


def osha_distance_mm(stop_time_s: float) -> float:
    """29 CFR 1910.217(c)(3)(iii)(e). The guard must stand further away than this."""
    return HAND_SPEED_IN_S * _total_s(stop_time_s) * MM_PER_INCH


def ansi_distance_mm(
    stop_time_s: float, *, control_s: float, response_s: float, monitor_allowance_s: float, resolution_mm: float
) -> float:
    """ANSI B11.1 and B11.19: Ds = 63 (Ts + Tc + Tr + Tbm) + 3.4 (d - 0.275), in inches."""
    total_s = _total_s(stop_time_s, control_s=control_s, response_s=response_s, monitor_allowance_s=monitor_allowance_s)
    _check_resolution(resolution_mm, ANSI_COARSEST_MM, "ANSI")
    return (HAND_SPEED_IN_S * total_s + 3.4 * max(resolution_mm / MM_PER_INCH - 0.275, 0)) * MM_PER_INCH


def iso_distance_mm(stop_time_s: float, *, control_s: float, response_s: float, resolution_mm: float) -> float:
    """ISO 13855:2010: S = 2000 T + 8 (d - 14), at least 100; above 500, with 1600 T and at least 500."""
    total_s = _total_s(stop_time_s, control_s=control_s, response_s=response_s)
    _check_resolution(resolution_mm, ISO_COARSEST_MM, "ISO")
    return _approach_mm(total_s, 8 * max(resolution_mm - 14, 0))


def en_692_distance_mm(stop_time_s: float, *, control_s: float, response_s: float, resolution_mm: float) -> float:
    """EN 692, for mechanical presses: as ISO 13855, with a supplement in steps in place of 8 (d - 14)."""
    total_s = _total_s(stop_time_s, control_s=control_s, response_s=response_s)
    _check_resolution(resolution_mm, EN_692_COARSEST_MM, "EN 692")
    return _approach_mm(total_s, next(mm for up_to_mm, mm in EN_692_SUPPLEMENTS_MM if resolution_mm <= up_to_mm))


def _approach_mm(total_s: float, reach_mm: float) -> float:
    near_mm = max(2000 * total_s + reach_mm, 100.0)
    return near_mm if near_mm <= 500 else max(1600 * total_s + reach_mm, 500.0)


def _total_s(stop_time_s: float, **delays_s: float) -> float:
    if not 0 < stop_time_s <= LONGEST_TIME_S:
        raise InputError(f"stop_time_s = {stop_time_s:g} must be above 0 and at most 5. Give seconds, not ms")
    for name, delay_s in delays_s.items():
        if not 0 <= delay_s <= LONGEST_TIME_S:
            raise InputError(f"{name} = {delay_s:g} must be from 0 to 5. Give seconds, not ms")
    return stop_time_s + sum(delays_s.values())


def _check_resolution(resolution_mm: float, coarsest_mm: float, rule: str) -> None:
    if not 5 <= resolution_mm <= coarsest_mm:
        raise InputError(
            f"resolution_mm = {resolution_mm:g} is outside the {rule} formula's range here, 5 to {coarsest_mm:g} mm. "
            "Give mm, not inches; a coarser guard takes another formula of the standard"
        )
