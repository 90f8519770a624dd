"""A press before and after some changes."""

import math
from typing import Any

from msgspec.structs import replace

from twin.description import Press
from twin.drives import drive_of
from twin.errors import InputError
from twin.health.records import Health, Quantiles
from twin.quantities import STOP_SIZES
from twin.records import Record
from twin.whatif.brake import BrakeCase
from twin.whatif.changes import Changes, changed_press
from twin.whatif.drive import DriveCase, why_slower_is_quicker

OF_THE_CYCLE = ("min_cycle_s", "strokes_per_minute", "energy_j", "flywheel_dip")
NO_RATE = "the wear rate is not known yet"


class Outcome(Record, frozen=True, kw_only=True):
    """Of a usual stop and stroke. A None has its reason in `reasons`."""

    braking_angle_deg: float | None = None
    stop_angle_deg: float | None = None
    stop_time_s: float | None = None
    overrun_deg: float | None = None
    exceeded: tuple[str, ...] = ()
    min_cycle_s: float | None = None
    strokes_per_minute: float | None = None
    energy_j: float | None = None
    flywheel_dip: float | None = None
    remaining_strokes: Quantiles | None = None
    remaining_limit: str | None = None
    """The limit that ends that life."""
    reasons: dict[str, str] = {}


class WhatIf(Record, frozen=True, kw_only=True):
    changes: Changes
    before: Outcome
    after: Outcome
    warnings: list[str] = []


def what_if(press: Press, health: Health, changes: Changes) -> WhatIf:
    """Raises InputError for a change that is impossible, or of a part that the twin has not been fitted to."""
    if changes.of_the_brake and (reason := _no_brake(press, changed_press(press, changes), health)):
        raise InputError(f"the brake cannot be changed here: {reason}")
    (before, _), (after, warnings) = (_outcome(press, health, asked) for asked in (Changes(), changes))
    if changes.tighten_mm > 0:
        warnings.append(
            "Stay within the maker's range for the springs, and do a stop test afterwards."
            if press.spring_brake.springs_adjustable
            else "The description does not say that these springs are adjustable. Leave them as they are."
        )
    if changes.speed_factor != 1 or changes.drive_kind:
        warnings.append(
            "The stop changes, so the cam must be set again and the guard's distance checked by a stop test."
        )
    if changes.speed_factor != 1 and before.min_cycle_s and after.min_cycle_s:
        today, changed = (cases(press, health, each)[1] for each in (replace(changes, speed_factor=1), changes))
        if today and changed:
            fast, slow = (changed, today) if changes.speed_factor > 1 else (today, changed)
            warnings += filter(None, [why_slower_is_quicker(fast, slow)])
    if changes.speed_factor > 1 or changes.load_factor > 1:
        warnings.append("The press's rated speed and force are not checked here: see its manual.")
    return WhatIf(changes=changes, before=before, after=after, warnings=warnings)


def cases(press: Press, health: Health, changes: Changes) -> tuple[BrakeCase | None, DriveCase | None]:
    changed = changed_press(press, changes)
    brake = None if _no_brake(press, changed, health) else BrakeCase(press, changed, health, changes)
    if health.fitted.cycle is None:
        return brake, None
    later_s = brake.stop().get("stop_time_s", 0.0) - health.recent.get("stop_time_s", 0.0) if brake else 0.0
    return brake, DriveCase(press, changed, health, changes, later_s)


def _no_brake(press: Press, changed: Press, health: Health) -> str | None:
    if reason := drive_of(changed).no_brake_reason:
        return reason
    if press.brake is None:
        return "this press has no brake to scale from; `presstwin design brake` sizes one"
    return None if health.fitted.brake else health.reasons.get("brake_wear_mm", "no stop has been measured yet")


def _outcome(press: Press, health: Health, changes: Changes) -> tuple[Outcome, list[str]]:
    brake, drive = cases(press, health, changes)
    values: dict[str, Any] = {}
    warnings = []
    if brake:
        reasons = dict.fromkeys(STOP_SIZES, "it is not measured on this press")
        values |= {**brake.stop(), "exceeded": tuple(brake.exceeded())}
        life = _life(press, health, changes, brake)
        if isinstance(life, str):
            reasons["remaining_strokes"] = life
        else:
            values["remaining_limit"], values["remaining_strokes"] = life
    else:
        reason = _no_brake(press, changed_press(press, changes), health) or ""
        reasons = dict.fromkeys((*STOP_SIZES, "remaining_strokes"), reason)
    if drive is None:
        reasons |= dict.fromkeys(OF_THE_CYCLE, health.reasons.get("min_cycle_s", "no stroke has been seen yet"))
    elif drive.dip > drive.allowed_dip:
        reason = (
            f"the flywheel would lose {drive.dip:.0%} of its speed in a stroke, and beyond {drive.allowed_dip:.0%} the "
            "motor nears its breakdown torque"
        )
        reasons |= dict.fromkeys(OF_THE_CYCLE, reason)
        warnings.append(f"The drive cannot carry this: {reason}.")
    else:
        values |= {"min_cycle_s": drive.min_cycle_s, "strokes_per_minute": 60 / drive.min_cycle_s}
        values["flywheel_dip"] = drive.dip
        reasons["energy_j"] = health.reasons.get("energy_j", "it takes drive.crank_inertia_kgm2")
        unsplit = changes.speed_factor != 1 or changes.load_factor != 1
        if health.energy_j is not None and not (unsplit and drive_of(press).missing_for_brake_torque()):
            values["energy_j"] = drive.energy_j
            if drive.motor_load > 1:
                warnings.append(
                    f"At the shortest cycle, the motor would give {drive.motor_load:.0%} of its rated power."
                )
    return Outcome(**values, reasons={name: why for name, why in reasons.items() if name not in values}), warnings


def _life(press: Press, health: Health, changes: Changes, brake: BrakeCase) -> tuple[str | None, Quantiles] | str:
    """The lining that may still go, over the wear rate. Where wear drives it, today's forecast sets that rate."""
    forecast, rate = health.life.strokes, health.wear_mm_per_100k
    if changes == Changes() and forecast.p50 is not None:
        return health.life.limit, forecast
    limit, left_mm = brake.wear_left()
    if left_mm == 0:
        return limit, Quantiles(p10=0.0, p50=0.0, p90=0.0)
    today_mm = BrakeCase(press, changed_press(press, Changes()), health, Changes()).wear_left()[1]
    by_wear = 1e5 * today_mm / rate if rate else math.inf
    if forecast.p50 and today_mm and (health.exhaust_factor or 1) < 1.1:
        per_mm = [strokes and strokes / today_mm for strokes in (forecast.p10, forecast.p50, forecast.p90)]
    elif forecast.p50 and forecast.p50 < by_wear / 2 and not changes.clean_muffler:
        return "today's life is set by the slowing exhaust, not by wear. Clean the muffler too"
    elif rate and health.intervals["wear_mm_per_100k"][0] > 0:
        slowest, fastest = health.intervals["wear_mm_per_100k"]
        per_mm = [1e5 / fastest, 1e5 / rate, 1e5 / slowest]
    else:
        return NO_RATE
    p10, p50, p90 = (strokes and strokes * left_mm / brake.wear_factor for strokes in per_mm)
    return limit, Quantiles(p10=p10, p50=p50, p90=p90)
