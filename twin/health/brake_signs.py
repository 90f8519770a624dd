"""Why a brake is slow: each state that has moved, in words."""

import math
from collections.abc import Iterator

from twin.description import Press
from twin.health import baseline as baselines
from twin.health import brake_states as s
from twin.health.brake import BrakeHealth
from twin.health.brake_filter import GROUP, BrakeFilter
from twin.health.lining import STATES
from twin.health.records import Cause
from twin.health.signs import Sign, strength
from twin.health.slow_filter import Belief
from twin.quantities import QUANTITIES
from twin.robust import middle
from twin.stops.air import SINK_MPA

CHECKS: dict[Cause, str] = {
    "brake_wear": "measure the air gap or the lining and enter the reading",
    "friction_loss": "look for oil and glazing on the lining",
    "heat_fade": "time a stop of the cold brake",
    "slow_exhaust": "time a stop with a new muffler",
    "slow_valve": "have the valve's own response timed",
    "low_air": "read the supply gauge while the press runs",
}
SHARED_MARGIN = 1.2
"""How far past its threshold the likeliest cause has to be, where none is certain."""
AT_LIMIT = 0.95
"""Of the wear limit. With less gone, a lining whose gap has been restored needs no finding."""
LOW_AIR_ACTION = (
    "Check the regulator, the filter and the lines for leaks. Low air lets the clutch slip and the brake drag."
)
LONGER_S, LONGER_SHARE = 0.010, 0.10
"""The rise of stop time that OSHA 1910.217(h)(5)(iii) allows where a light curtain starts the stroke."""


def brake_signs(brake: BrakeHealth, press: Press) -> list[Sign]:
    if brake.state.baseline is None:
        return [*_gauged_air(brake, press), *_never_good(brake, press)]
    if brake.condition is None:
        return list(_longer(brake))
    belief = brake.condition.belief
    signs = [
        _worn(brake, belief, press),
        _friction(brake, belief, press),
        _fade(brake, belief, press),
        _exhaust(brake, belief, press),
        _valve(brake, belief, press),
        next(_gauged_air(brake, press), None) or _air(belief, press),
    ]
    # Two causes may each be in doubt only because it is open how they share a change that is not.
    due = sorted((sign for sign in signs if (sign.share or 0) >= 1 and sign.cause != "heat_fade"), key=_share)
    if due and max(sign.strength for sign in signs) < 1:
        likeliest = due.pop()
        signs[signs.index(likeliest)] = likeliest._replace(strength=_share(likeliest) / SHARED_MARGIN)
    beside = [sign.cause for sign in due if sign.strength < 1]
    return [_with_alternatives(sign, brake.condition, brake.state.confirmed, beside) for sign in signs]


def _share(sign: Sign) -> float:
    return sign.share or 0.0


def _sign(cause: Cause, estimate: tuple[float, float], threshold: float, evidence: str, action: str) -> Sign:
    return Sign(cause, strength(*estimate, threshold), evidence, action, share=estimate[0] / threshold)


def _with_alternatives(sign: Sign, condition: BrakeFilter, confirmed: bool, beside: list[Cause]) -> Sign:
    named = dict.fromkeys([*condition.doubt.causes.get(sign.cause, []), *beside])
    others = [cause for cause in named if cause in CHECKS and cause != sign.cause]
    if sign.cause == "brake_wear" and not (condition.sight.travels or confirmed):
        others = list(dict.fromkeys(["friction_loss", *others]))
    if not others:
        return sign
    check = f"To find the cause, {CHECKS[sign.cause]}; if that shows nothing, {CHECKS[others[0]]}."
    action = f"{sign.action} {check}" if sign.cause == "friction_loss" else f"{check} {sign.action}"
    return sign._replace(action=action, alternatives=tuple(others))


def _worn(brake: BrakeHealth, belief: Belief, press: Press) -> Sign:
    lining, description = brake.lining, brake.description
    # A doubt of the scale makes the loss no less real, so only that of the state itself counts against it.
    slack = belief.through(lining.slack, (s.WEAR, s.TIGHTENED, s.WORN_BEFORE))
    known, limit = lining.known_mm(belief, brake.state.gauged), description.wear_limit_mm
    evidence = f"The springs have lost {max(slack[0], 0):.0%} of their force"
    if known is None:
        evidence += ", as lining wears away. Readings of the air gap or the lining would give that in millimetres."
    else:
        gone, most = press.length(known[0]), press.length(limit, "g")
        evidence = f"About {gone} of lining is gone, against a limit of {most}. {evidence}."
    evidence += _change(brake, "braking_angle_deg")
    if brake.condition and brake.condition.sight.travels:
        evidence += _change(brake, "start_delay_s")
    used = strength(*belief.through(lining.wear_mm, STATES[:3]), limit) if known else 0.0
    if used >= 1:
        action = "Measure the lining, and replace it if it is at its limit. Then do a stop test."
    elif description.springs_adjustable:
        amount = f" by {press.length(slack[0] * lining.preload_mm(belief.mean))}" if known else " as the maker directs"
        action = f"If the lining is within its limit, tighten the springs{amount}, and plan to reline."
    else:
        action = "If the lining is within its limit, restore the air gap as the maker directs, and plan to reline."
    sign = _sign("brake_wear", slack, press.findings.brake_wear, evidence, action)
    # Where a little wear lengthens the travel much, it is due once it delays the stop as a slow exhaust would.
    assert brake.condition is not None
    sight = brake.condition.sight
    later = belief.through(sight.later_stop, (s.WEAR,)) if sight.travels else (0.0, 0.0)
    return sign._replace(
        strength=max(sign.strength, used * (used >= AT_LIMIT), strength(*later, press.findings.slow_exhaust - 1))
    )


def _friction(brake: BrakeHealth, belief: Belief, press: Press) -> Sign:
    lost = belief.of({s.FRICTION: 1.0})
    travels = brake.condition and brake.condition.sight.travels
    why = (
        "The piston's travel has not grown to match" if travels else "It came too suddenly, or readings show otherwise"
    )
    return _sign(
        "friction_loss",
        lost,
        press.findings.friction_loss,
        f"The brake has lost {lost[0]:.0%} of its torque. {why}, so this is not wear."
        + _change(brake, "braking_angle_deg"),
        "Take the press out of use. Look for oil, grease or glazing on the lining, and for a broken spring.",
    )


def _fade(brake: BrakeHealth, belief: Belief, press: Press) -> Sign:
    fade = belief.of({s.FADE + index: heat for index, heat in enumerate(brake.state.duty.hottest)})
    return _sign(
        "heat_fade",
        fade,
        press.findings.heat_fade,
        f"The brake loses {fade[0]:.0%} of its torque in steady work, and wins it back in a rest.",
        "Make fewer stops a minute. Check the brake's cooling, that it releases fully, and the lining for glazing.",
    )


def _exhaust(brake: BrakeHealth, belief: Belief, press: Press) -> Sign:
    growth, change = belief.of({s.EXHAUST: 1.0}), _change(brake, "response_s") or _change(brake, "braking_angle_deg")
    factor = math.exp(min(growth[0], s.LARGEST_LOG))
    return _sign(
        "slow_exhaust",
        growth,
        math.log(press.findings.slow_exhaust),
        f"The cylinder takes {factor:.2f} times as long to empty as at the baseline.{change}",
        "Clean or replace the muffler, and check the quick exhaust valve and its line.",
    )


def _valve(brake: BrakeHealth, belief: Belief, press: Press) -> Sign:
    late = belief.of({s.VALVE: 1.0})
    return _sign(
        "slow_valve",
        late,
        press.findings.slow_valve_s,
        f"Braking begins {QUANTITIES['response_s'].text(late[0])} late, but its torque rises as fast as before."
        + _change(brake, "response_s"),
        "Have the clutch and brake valve, its solenoid and its relay checked.",
    )


def _air(belief: Belief, press: Press) -> Sign:
    """A low day is no fault. Only a level that the days do not explain is."""
    level, sd = belief.of({s.AIR: 1.0})
    lacking = -math.expm1(level)
    evidence = f"The brake comes on sooner and the crank starts later, as with {lacking:.0%} less pressure."
    return _sign("low_air", (lacking, sd), press.findings.low_air, evidence, LOW_AIR_ACTION)


def _gauged_air(brake: BrakeHealth, press: Press) -> Iterator[Sign]:
    supply = middle((stop.supply_pressure_mpa for stop in brake.state.recent), GROUP)
    if press.brake and supply is not None and supply >= SINK_MPA:
        described = press.brake.supply_pressure_mpa
        due = press.pressure(described, "g")
        evidence = f"The cylinder reaches {press.pressure(supply)}, and the supply should give {due}."
        yield Sign("low_air", (1 - supply / described) / press.findings.low_air, evidence, LOW_AIR_ACTION)


def _longer(brake: BrakeHealth) -> Iterator[Sign]:
    """For stops that a control reports."""
    assert brake.state.baseline is not None
    first, now = brake.state.baseline.values, baselines.medians(brake.usual)
    name = next((name for name in ("stop_time_s", "stop_angle_deg") if name in first and name in now), None)
    if name and len(brake.usual) >= GROUP and baselines.is_alike(brake.usual[-1], brake.state.baseline):
        allowed = max(LONGER_SHARE * first[name], LONGER_S if name == "stop_time_s" else 0)
        yield Sign(
            "slow_stop",
            (now[name] - first[name]) / allowed,
            f"{_change(brake, name).strip()} Without the encoder's samples, the cause cannot be told.",
            "Measure the lining, and check the springs, the muffler and the valve.",
        )


def _never_good(brake: BrakeHealth, press: Press) -> Iterator[Sign]:
    now = baselines.medians(brake.usual) if len(brake.usual) >= GROUP else {}
    for name, limit in press.limits.given(brake.usual[-1].kind).items() if now else ():
        if name != "overrun_deg" and now.get(name, 0) > limit:
            quantity = QUANTITIES[name]
            yield Sign(
                "slow_stop",
                1.0,
                f"The usual {quantity.words} is {quantity.text(now[name])}, over its limit of {quantity.text(limit)}. "
                "With no good stops to compare, the cause cannot be told.",
                "Inspect the lining, springs and muffler. The first good stops after the repair become the baseline.",
            )
            return


def _change(brake: BrakeHealth, name: str) -> str:
    baseline = brake.state.baseline
    first = baseline and (baseline.start_s if name == "start_delay_s" else baseline.values.get(name))
    now = middle(getattr(stop, name) for stop in brake.state.recent if baseline and baselines.is_alike(stop, baseline))
    if not first or now is None:
        return ""
    quantity = QUANTITIES[name]
    return f" The {quantity.words} is {quantity.text(now)}; at the baseline it was {quantity.text(first)}."
