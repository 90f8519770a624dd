"""From an aim to the change: the spring adjustment that restores the baseline, and the fastest rate within limits."""

import math

from twin.description import Press
from twin.health.records import Health
from twin.quantities import QUANTITIES
from twin.records import Record
from twin.whatif.brake import NO_PRELOAD, preload_of
from twin.whatif.changes import Changes
from twin.whatif.drive import why_slower_is_quicker
from twin.whatif.outcome import cases

MARGIN = 0.05
"""The usual stop keeps this share of each limit free, since single stops scatter around it."""
SPEED_FACTORS = [step / 100 for step in range(50, 151)]


class SpringAdjustment(Record, frozen=True, kw_only=True):
    tighten_mm: float | None = None
    interval_mm: tuple[float, float] | None = None
    braking_angle_deg: float | None = None
    """After it."""
    note: str


class FastestRate(Record, frozen=True, kw_only=True):
    top_speed_factor: float | None = None
    """The highest crank speed, over today's, at which the stops keep within their limits."""
    top_speed_rpm: float | None = None
    speed_factor: float | None = None
    """The speed up to that one which allows the most single strokes. A faster flywheel takes longer to recover."""
    strokes_per_minute: float | None = None
    note: str


def spring_adjustment(press: Press, health: Health) -> SpringAdjustment:
    """It gives back the springs' force, and is never made larger to hide another fault."""
    now, causes = health.fitted.brake, {finding.cause for finding in health.findings}
    if now is None:
        return SpringAdjustment(note=f"Not known: {health.reasons.get('brake_wear_mm', 'no stop is measured yet')}.")
    if "friction_loss" in causes:
        return SpringAdjustment(note="Do not tighten the springs: the brake has lost friction. Find out why.")
    description = press.spring_brake
    if (health.brake_wear_mm or 0) >= description.wear_limit_mm:
        return SpringAdjustment(
            note="The lining is at its wear limit. Reline the brake; tightening gives no lining back."
        )
    if not description.springs_adjustable:
        return SpringAdjustment(
            note="The description does not say that these springs are adjustable. Restore the air gap as the maker "
            "directs, or reline."
        )
    if (preload := preload_of(press, health)) is None:
        return SpringAdjustment(note=f"Not known: {NO_PRELOAD}.")
    most, least = ((1 - share) * preload for share in health.intervals["brake_torque_share"])
    if least <= 0:
        return SpringAdjustment(tighten_mm=0.0, note="The springs' force is not clearly under the baseline's.")
    tighten_mm = (1 - now.springs) * preload
    brake, _ = cases(press, health, Changes(tighten_mm=tighten_mm))
    amount = press.length(tighten_mm)
    note = f"Tightening by {amount} gives back the baseline's spring force. Do a stop test afterwards."
    if "slow_exhaust" in causes:
        note += " The stops stay longer than the baseline's until the muffler is cleaned."
    return SpringAdjustment(
        tighten_mm=tighten_mm,
        interval_mm=(least, most),
        braking_angle_deg=brake.stop().get("braking_angle_deg") if brake else None,
        note=note,
    )


def fastest_rate(press: Press, health: Health) -> FastestRate:
    """With today's brake, job and cam. The motor's rated power and its breakdown torque are limits too."""
    if press.brake is not None and health.fitted.brake is None:
        return FastestRate(note=f"Not known: {health.reasons.get('brake_wear_mm', 'no stop is measured yet')}.")
    if press.brake is not None and not press.limits.given().keys() & health.recent.keys():
        return FastestRate(note="Not known: no quantity that is measured has a limit in [press.limits].")
    top, rates, binding = None, {}, []
    for factor in SPEED_FACTORS:
        brake, drive = cases(press, health, Changes(speed_factor=factor))
        if binding := brake.exceeded(margin=MARGIN) if brake else []:
            break
        top = factor
        if drive and drive.dip <= drive.allowed_dip:
            rates[factor] = 60 / drive.sustained_cycle_s
    limits = " and ".join(QUANTITIES[name].words for name in binding)
    if top is None:
        return FastestRate(note=f"Even at half the speed, the stops pass the limit on {limits}. Repair the brake.")
    note = (
        f"Above {top:.0%} of today's speed, the usual stop comes within {MARGIN:.0%} of the limit on {limits}."
        if binding
        else f"{'No stop limit is reached' if press.brake else 'There are no stops to limit it'} up to {top:.0%} of "
        "today's speed, the most that is tried."
    )
    best = max(rates, key=rates.__getitem__, default=None)
    if best is None:
        why = "the flywheel would sink too far" if health.fitted.cycle else health.reasons.get("min_cycle_s")
        note += f" There is no stroke rate to give: {why or 'no stroke has been seen yet'}."
    elif best < 1 <= top:
        today, slower = (cases(press, health, Changes(speed_factor=factor))[1] for factor in (1, best))
        if today and slower and 1 in rates:
            note = f"Today's speed allows {rates[1]:.1f}. {why_slower_is_quicker(today, slower)} {note}"
    return FastestRate(
        top_speed_factor=top,
        top_speed_rpm=top * health.recent.get("speed_rpm", press.synchronous_crank_rad_s * 30 / math.pi),
        speed_factor=best,
        strokes_per_minute=best and rates[best],
        note=f"{note} The press's rated speed is not checked here.",
    )
