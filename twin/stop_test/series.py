"""A series of stops at 90°, made into the stop test's result."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from twin.description import Press
from twin.drives import drive_of
from twin.errors import InputError
from twin.notices import ADVICE_ONLY
from twin.records import Record, Stop
from twin.stop_test import distances
from twin.stop_test.counterbalance import UPSTROKE_DEG, Counterbalance, compare_halves
from twin.stop_test.statistics import Geary, StudentInterval, geary, student_interval

FEWEST_STOPS = 10
TEST_ANGLE_DEG = 90.0
ANGLE_TOLERANCE_DEG = 15.0
SPEED_SPREAD = 0.1
ISO_13855, EN_692 = "ISO 13855:2010", "EN 692"


class Guard(Record, frozen=True, kw_only=True):
    """What the signals cannot show. A delay that is left out is never taken as zero."""

    distance_mm: float | None = None
    """From the guard to the point of operation, as installed."""
    resolution_mm: float | None = None
    """The smallest object that the light curtain always detects."""
    response_s: float | None = None
    """The guard's own response time."""
    control_s: float | None = None
    """From the guard's output until `run` falls."""
    monitor_allowance_s: float | None = None
    """The rise of stop time that the press's brake monitor lets pass."""


class Distance(Record, frozen=True, kw_only=True):
    """The least distance by one rule."""

    rule: str
    least_mm: float | None = None
    margin_mm: float | None = None
    """The guard's distance less `least_mm`. At zero and under, the guard is too close."""
    reason: str | None = None
    """Why a figure is missing."""
    checked_against: str = ""
    """Where the formula was taken from."""


class StopTest(Record, frozen=True, kw_only=True):
    from_s: float
    to_s: float
    stop_time_s: StudentInterval
    stop_angle_deg: StudentInterval | None
    normality: Geary | None
    """Of the stop times. None where they are all equal."""
    longest_stop_time_s: float
    used_stop_time_s: float
    """The mean plus three standard deviations, or the longest stop plus twice its uncertainty if that is more."""
    distances: tuple[Distance, ...]
    notes: tuple[str, ...]
    notice: str = ADVICE_ONLY
    counterbalance: Counterbalance | None = None
    """None where no stop was made at 270°."""


def guard_of(press: Press) -> Guard:
    """From `[press.guard]`."""
    return Guard(**press.guard.model_dump())


def press_refusal(press: Press) -> str | None:
    """Why this press can have no stop test, or None if it can."""
    if press.reports_only:
        return "its control reports no crank angle at the command, so no stop is known to be one from 90°"
    drive = drive_of(press)
    return None if drive.has_brake else f"{drive.no_brake_reason}, so no distance can rest on a stop time"


def without_test(press: Press) -> str:
    """What to do about a press that can have none."""
    return "Use a stop-time meter" if press.has_brake else "Guard it as a full-revolution press"


def evaluate_press(
    press: Press, stops: Sequence[Stop], guard: Guard | None = None, beside: Sequence[Stop] = ()
) -> StopTest:
    """The stop test of a described press. Without `guard`, the description's is taken.

    Of the stops made `beside` the series, those at 270° check the counterbalance.
    """
    if why := press_refusal(press):
        raise InputError(f"press {press.id!r} gets no stop test: {why}. {without_test(press)}")
    test = evaluate_stop_test(stops, guard or guard_of(press))
    if rising := [stop for stop in beside if is_at(stop, UPSTROKE_DEG) and stop.stop_time_s and not stop.reverse]:
        test = replace(test, counterbalance=compare_halves(stops, rising))
    if press.motor.variable_speed and (speeds_rpm := [stop.speed_rpm for stop in stops if stop.speed_rpm]):
        note = f"The distances hold only up to {min(speeds_rpm):.0f} strokes/min. Test at the highest settable speed."
        return replace(test, notes=(*test.notes, note))
    return test


def is_at(stop: Stop, angle_deg: float) -> bool:
    return stop.command_angle_deg is not None and abs(stop.command_angle_deg - angle_deg) <= ANGLE_TOLERANCE_DEG


def refusal(stop: Stop) -> str | None:
    """Why this stop cannot be part of a stop test, or None if it can."""
    near = is_at(stop, TEST_ANGLE_DEG)
    if stop.reverse:
        return "was made in reverse, and the rules ask for the stop time of a slide that falls as it does at work"
    if stop.kind == "top" and not near:  # a fast press may come to rest at the top from there
        return "is a top stop, and the rules ask for the stop time at about 90°, where the slide falls fastest"
    if stop.kind == "inch":
        return "is an inch, in which the crank does not reach its working speed"
    if not stop.measured or stop.stop_time_s is None or not 0 < stop.stop_time_s < math.inf:
        why = stop.reasons.get("stop_time_s") or next(iter(stop.reasons.values()), "it has no stop time")
        return f"was not measured ({why})"
    if stop.command_angle_deg is None:
        return "has no known crank angle at its command"
    if not near:
        return (
            f"was commanded at {stop.command_angle_deg:.1f}°, not within {ANGLE_TOLERANCE_DEG:g}° of "
            f"{TEST_ANGLE_DEG:g}° past the top"
        )
    return None


def evaluate_stop_test(stops: Sequence[Stop], guard: Guard | None = None) -> StopTest:
    """No stop is left out, however stray: one that does not belong refuses the whole series."""
    for number, stop in enumerate(stops, 1):
        if why := refusal(stop):
            raise InputError(f"stop {number} of the series {why}. Choose only measured stops commanded near 90°")
    if len({stop.at_s for stop in stops}) < len(stops):
        raise InputError("the series holds the same stop twice. Choose each stop once")
    if len(stops) < FEWEST_STOPS:
        raise InputError(f"a stop test takes at least {FEWEST_STOPS} stops, not {len(stops)}. Make more stops at 90°")

    times_s = [stop.stop_time_s for stop in stops if stop.stop_time_s is not None]
    angles_deg = [stop.stop_angle_deg for stop in stops if stop.stop_angle_deg is not None]
    interval, normality = student_interval(times_s), geary(times_s)
    padded_s = (t + 2 * stop.uncertainty.get("stop_time_s", 0) for t, stop in zip(times_s, stops, strict=True))
    used_s = max(*times_s, interval.mean + 3 * interval.deviation, *padded_s)
    return StopTest(
        from_s=min(stop.at_s for stop in stops),
        to_s=max(stop.at_s for stop in stops),
        stop_time_s=interval,
        stop_angle_deg=student_interval(angles_deg) if len(angles_deg) == len(stops) else None,
        normality=normality,
        longest_stop_time_s=max(times_s),
        used_stop_time_s=used_s,
        distances=guard_distances(used_s, guard or Guard()),
        notes=_notes(stops, normality),
    )


def guard_distances(stop_time_s: float, guard: Guard) -> tuple[Distance, ...]:
    """By OSHA, ANSI, ISO 13855 and EN 692, in that order."""
    if guard.distance_mm is not None and not 0 < guard.distance_mm < math.inf:
        raise InputError(f"the guard's distance_mm = {guard.distance_mm:g} must be above 0")
    osha = Distance(rule="OSHA 29 CFR 1910.217", checked_against="the rule's text")
    found = [_set_against(guard, osha, distances.osha_distance_mm(stop_time_s))]
    curtain, manuals = ("control_s", "response_s", "resolution_mm"), "vendors' manuals only"
    for rule, source, formula, needs in (
        ("ANSI B11.19", manuals, distances.ansi_distance_mm, (*curtain, "monitor_allowance_s")),
        (ISO_13855, manuals, distances.iso_distance_mm, curtain),
        (EN_692, "one secondary source only", distances.en_692_distance_mm, curtain),
    ):
        blank, given = Distance(rule=rule, checked_against=source), {name: getattr(guard, name) for name in needs}
        if missing := [name for name, value in given.items() if value is None]:
            found.append(replace(blank, reason=f"needs the guard's {', '.join(missing)}"))
            continue
        try:
            found.append(_set_against(guard, blank, formula(stop_time_s, **given)))
        except InputError as error:
            found.append(replace(blank, reason=str(error)))
    return tuple(found)


def _set_against(guard: Guard, blank: Distance, least_mm: float) -> Distance:
    if guard.distance_mm is None:
        return replace(blank, least_mm=least_mm, reason="the margin needs the guard's distance_mm")
    return replace(blank, least_mm=least_mm, margin_mm=guard.distance_mm - least_mm)


def _notes(stops: Sequence[Stop], normality: Geary | None) -> tuple[str, ...]:
    notes = []
    if normality is None:
        notes.append("All stop times are equal, so their scatter is unknown. Check the sampling rate.")
    elif not normality.normal:
        notes.append("The stop times do not look normally distributed. Look for a stray stop or a warming brake.")
    speeds_rpm = [stop.speed_rpm for stop in stops if stop.speed_rpm is not None]
    if speeds_rpm and min(speeds_rpm) < (1 - SPEED_SPREAD) * max(speeds_rpm):
        notes.append(
            f"Speeds range from {min(speeds_rpm):.0f} to {max(speeds_rpm):.0f} strokes/min. Test at the highest."
        )
    if exceeded := sorted({name for stop in stops for name in stop.exceeded}):
        notes.append(f"Stops of this series exceeded a limit: {', '.join(exceeded)}.")
    return tuple(notes)
