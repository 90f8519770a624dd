"""The checks on strokes: belt, flywheel, engagement, counterbalance and ringing."""

import math
from collections.abc import Iterator
from statistics import pstdev

from twin.description import Press
from twin.health.belt import CLEAR, BeltHealth
from twin.health.recent_work import RECENT, RINGING, Work
from twin.health.signs import HOLD, Sign
from twin.physics.flywheel import deepest_slip
from twin.physics.motor import stable_branch
from twin.quantities import QUANTITIES

MOST = RECENT // 2 + 1
"""A sign of the job needs this many strokes, so that setting up does not raise it."""
SLOWER_S = 0.01
"""A valve's own time varies by about this with its coil's voltage and heat."""
BLUR_COUNTS = 6
"""The filter needs about so many counts to see a speed, so a coarse disc's engagement time moves in jumps."""
LACKING, LACKING_SHARE = 0.01, 0.15
"""Of the idle speed, beyond what the mains' wander explains; and of the dip, thrice what counts as recovered."""
BEHIND = 0.3
"""Of the permitted slip. A stroke that begins with more is part of a run that the motor does not keep up with."""
ECHO_SHARE, MOST_ECHO = 0.5, 3.0
"""The forming load's echo is known to half of itself, and scaled to a job at most thrice the baseline's."""
MEDIANS_SD = 1.25 * math.sqrt(2 / MOST)
"""Of the difference between two medians, over that of one stroke."""
_SLIP, _DIP, _START = (QUANTITIES[name] for name in ("belt_slip_rated", "flywheel_dip", "engagement_s"))


def drive_signs(work: Work, belt: BeltHealth, press: Press, later_start_s: float = 0.0) -> Iterator[Sign]:
    """`later_start_s` is what the brake's wear and air add to a start, and so is no fault of the drive."""
    slack = list(_belt(belt, press))
    yield from slack
    yield from _engagement(work, press, later_start_s)
    if not any(sign.strength >= 1 for sign in slack):  # a slack belt slows the recovery, and is the thing to mend
        yield from _recovery(work, belt, press)
    yield from _counterbalance(work, press)
    yield from sorted(_loosening(work, press))[-1:]


def _belt(belt: BeltHealth, press: Press) -> Iterator[Sign]:
    growth = belt.growth
    if growth is None or (measure := growth.slip / max(press.findings.belt_slip, CLEAR * growth.sd)) < HOLD:
        return
    now, new = belt.value, belt.new
    yield Sign(
        "belt_slip",
        measure,
        f"At the motor's rated torque, the belt slips {_SLIP.number(growth.slip)} points more than at the baseline."
        if now is None or new is None
        else f"The belt slips {_SLIP.text(now)} at the motor's rated torque; at the baseline it slipped "
        f"{_SLIP.text(new)}.",
        "Tension the belts. If they are glazed, oily or ride on the bottom of their grooves, replace the set.",
    )


def _engagement(work: Work, press: Press, later_start_s: float) -> Iterator[Sign]:
    first, now = work.first("engagement_s"), work.now("engagement_s", MOST)
    if first is None or now is None:
        return
    first_rpm, now_rpm = work.first("speed_rpm"), work.now("speed_rpm")
    faster = max(now_rpm / first_rpm, 1.0) if first_rpm and now_rpm else 1.0  # a higher speed takes longer to reach
    speed = now_rpm * math.pi / 30 if now_rpm else press.synchronous_crank_rad_s
    allowed_s = max(press.findings.slow_engagement * first, SLOWER_S) + BLUR_COUNTS * press.rad_per_count / speed
    if (measure := (now - later_start_s - faster * first) / allowed_s) >= HOLD:
        yield Sign(
            "slow_engagement",
            measure,
            f"The crank takes {_START.text(now)} to come up to speed; at the baseline it took {_START.text(first)}.",
            "Check the air pressure, the filter and the valve's inlet, and then the clutch for wear.",
        )


def _recovery(work: Work, belt: BeltHealth, press: Press) -> Iterator[Sign]:
    action = "Lengthen the pause between strokes or lighten the job, and check the belt and the supply voltage."
    lacking, dip, first = work.now("start_dip", MOST), work.now("flywheel_dip", MOST), work.first("start_dip")
    if lacking is not None and dip is not None and first is not None:
        measure = (lacking - max(first, 0)) / max(LACKING, LACKING_SHARE * dip)
        if measure >= HOLD:
            evidence = (
                f"Strokes begin with the flywheel {_DIP.text(lacking)} under its idle speed; at the baseline it was "
                f"{_DIP.text(max(first, 0))}."
            )
            yield Sign("flywheel_not_recovering", measure, evidence, action)
            return
    # In a continuous run the flywheel never regains its idle speed, so there only the motor's own limit counts.
    dips = sorted(stroke.flywheel_dip for stroke in work.state.strokes if stroke.flywheel_dip and stroke.start_dip)
    breakdown_slip = press.motor.rated_slip / stable_branch(1 / press.motor.breakdown_ratio)
    allowed = deepest_slip(breakdown_slip, (belt.value or 0.0) * press.motor.breakdown_ratio)
    behind = [stroke for stroke in work.state.strokes if (stroke.start_dip or 0) > BEHIND * allowed]
    if len(behind) >= MOST and len(dips) >= MOST and (measure := dips[len(dips) // 2] / allowed) >= HOLD:
        evidence = (
            f"From stroke to stroke the flywheel sinks {_DIP.text(dips[len(dips) // 2])} under its idle speed. "
            f"Beyond {_DIP.text(allowed)} the motor nears its breakdown torque."
        )
        yield Sign("flywheel_not_recovering", measure, evidence, action)


def _counterbalance(work: Work, press: Press) -> Iterator[Sign]:
    first, now = work.first("imbalance"), work.now("imbalance", MOST)
    first_j, now_j = work.first("load_work_j"), work.now("load_work_j")
    if first is None or now is None or not first_j or now_j is None:
        return
    # Part of the baseline's imbalance is the forming load's echo in the filter, which grows and shrinks with the job.
    low, high = sorted((first, first * min(now_j / first_j, MOST_ECHO)))
    change = now - min(max(now, low), high)
    if abs(change) < HOLD * press.findings.counterbalance:
        return
    # The baseline's median is as uncertain as today's, and with backlash the strokes scatter widely.
    scatter = pstdev([stroke.imbalance for stroke in work.state.strokes if stroke.imbalance is not None])
    allowed = press.findings.counterbalance + ECHO_SHARE * math.hypot(low, high) / 2 + CLEAR * MEDIANS_SD * scatter
    if (measure := abs(change) / allowed) < HOLD:
        return
    heavy, mend = ("upstroke", "Raise") if change > 0 else ("downstroke", "Lower")
    yield Sign(
        "counterbalance",
        measure,
        f"Against the baseline, the {heavy} takes {abs(change):.0%} of the motor's rated torque more, and the other "
        "half of the turn as much less.",
        f"{mend} the counterbalance pressure to suit the upper die's weight.",
    )


def _loosening(work: Work, press: Press) -> Iterator[Sign]:
    for name, after in RINGING.items():
        first, now = work.first(name), work.now(name, MOST)
        if first is not None and now is not None and (measure := (1 - now / first) / press.findings.loosening) >= HOLD:
            yield Sign(
                "loosening",
                measure,
                f"After {after} the crank rings at {now:.1f} Hz; at the baseline it rang at {first:.1f} Hz. With the "
                f"same masses, that is {1 - (now / first) ** 2:.0%} less stiffness.",
                "Check keys, couplings, gear hubs, the brake's anchor and the encoder's mounting for play and cracks.",
            )
