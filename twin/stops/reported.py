"""A stop that the press's own control measured: its figures are checked and taken as they are."""

import math
from typing import Any, get_args

from twin.description import Press
from twin.errors import InputError
from twin.records import STOP_QUANTITIES, Stop, StopKind
from twin.stops.top import LAST_DEG

NOT_REPORTED = "the press's control does not report it, and there are no samples to measure it from"
NO_KIND = "the press's control does not say where in the stroke the stop was"

# Wide enough for a brake that has all but failed, which must alert and not be refused.
_PLAUSIBLE = {
    "stop_time_s": (0.005, 10.0, "Give seconds, not milliseconds"),
    "stop_angle_deg": (0.5, 3600.0, "Give the degrees from the command to rest, not counts or radians"),
    "overrun_deg": (-180.0, 360.0, "Give the degrees past top dead centre, negative before it"),
}
_MEAN_SPEEDS_RPM = (0.1, 2000.0)


def reported_stop(
    press: Press,
    at_s: float,
    *,
    stop_time_s: float | None = None,
    stop_angle_deg: float | None = None,
    overrun_deg: float | None = None,
    kind: StopKind | None = None,
    strokes: int = 0,
) -> Stop:
    """The record of a stop with at least one figure. Only a top stop has an overrun, so one implies the kind.

    An overrun in the last 90° of a turn is a crank position such as 358°, which is 2° before the top.
    """
    if not math.isfinite(at_s):
        raise InputError("the stop has no time. Give the moment of each stop")
    if kind is not None and kind not in get_args(StopKind):
        raise InputError(f'the stop\'s kind is {str(kind)[:40]!r}. Give "top", "mid_stroke" or "inch"')
    if not 0 <= strokes < 2**53:
        raise InputError(f"the stroke count is {strokes}. Give a count from 0 up")
    if kind == "inch":
        reasons = dict.fromkeys(STOP_QUANTITIES, "an inch is counted, not measured")
        return Stop(at_s=float(at_s), kind=kind, reasons=reasons, strokes=int(strokes))

    reasons = dict.fromkeys(STOP_QUANTITIES, NOT_REPORTED)
    if kind == "mid_stroke":
        overrun_deg, reasons["overrun_deg"] = None, "only a top stop has an overrun"
    given = {"stop_time_s": stop_time_s, "stop_angle_deg": stop_angle_deg, "overrun_deg": overrun_deg}
    figures: dict[str, Any] = {name: float(value) for name, value in given.items() if value is not None}
    _check(figures)
    if "overrun_deg" in figures:
        kind = "top"
        figures["overrun_deg"] -= 360 * (figures["overrun_deg"] >= 360 - LAST_DEG)
    if kind is None:
        reasons["kind"] = NO_KIND
    limits = press.limits.given(kind)
    return Stop(
        at_s=float(at_s),
        kind=kind,
        measured=True,
        exceeded=tuple(name for name, limit in limits.items() if figures.get(name, -math.inf) > limit),
        reasons={name: reason for name, reason in reasons.items() if name not in figures},
        strokes=int(strokes),
        **figures,
    )


def _check(figures: dict[str, float]) -> None:
    if not figures:
        raise InputError("the stop has no figure. Give its stop time, its stop angle or, for a top stop, its overrun")
    for name, value in figures.items():
        lowest, highest, mend = _PLAUSIBLE[name]
        if not lowest <= value <= highest:
            raise InputError(f"{name} is {value:g}, which is not from {lowest:g} to {highest:g}. {mend}")
    if "stop_time_s" in figures and "stop_angle_deg" in figures:
        time_s, angle_deg = figures["stop_time_s"], figures["stop_angle_deg"]
        mean_rpm = angle_deg / time_s / 6
        if not _MEAN_SPEEDS_RPM[0] <= mean_rpm <= _MEAN_SPEEDS_RPM[1]:
            raise InputError(
                f"{angle_deg:g}° in {time_s:g} s is {mean_rpm:.3g} rpm, as no press turns. Check both units"
            )
