"""Why a brake is slow: the checks on its stops."""

import math
from collections.abc import Iterator

from twin.description import Press
from twin.health import baseline as baselines
from twin.health.brake import RECENT, BrakeHealth
from twin.health.lining import Lining
from twin.health.robust import middle
from twin.health.signs import HOLD, Sign, strength
from twin.health.work import Work
from twin.stops.air import SINK_MPA

WORN = 0.10
SLOW_EXHAUST = 1.25
FADE = 0.06
LATE_S, LATE_SHARE = 0.006, 0.4
LOW_AIR = 0.15
SOONER, LATER = 0.8, 1.1
"""The emptying time and the engagement, over the baseline's, that together point to low air."""
LONGER_S, LONGER_SHARE = 0.010, 0.10
"""The rise of stop time that OSHA 1910.217(h)(5)(iii) allows where a light curtain starts the stroke."""

_NAMES = {
    "braking_angle_deg": ("braking angle", "{:.1f}°", 1),
    "stop_angle_deg": ("stop angle", "{:.1f}°", 1),
    "stop_time_s": ("stop time", "{:.0f} ms", 1000),
    "response_s": ("response", "{:.0f} ms", 1000),
}


def brake_signs(brake: BrakeHealth, work: Work, press: Press) -> Iterator[Sign]:
    yield from _low_air(brake, work)
    if brake.state.baseline is None:
        yield from _never_good(brake, press)
    elif brake.lining is None:
        yield from _longer(brake)
    elif brake.lining.drift.settled:
        yield from _worn(brake, brake.lining)
        yield from _friction(brake, brake.lining)
        yield from _exhaust(brake)
        yield from _valve(brake)


def _worn(brake: BrakeHealth, lining: Lining) -> Iterator[Sign]:
    preload, limit = brake.description.assumed_preload_mm, brake.description.wear_limit_mm
    slack = min(lining.wear, lining.drift.level - max(lining.sudden, 0.0))
    used = lining.wear * preload / limit
    sd = math.hypot(lining.drift.sd, brake.exhaust_doubt / 2)
    measure = max(strength(slack, sd, WORN), strength(lining.wear, sd, limit / preload))
    if measure < HOLD:
        return
    evidence = (
        f"About {lining.wear * preload:.1f} mm of lining is gone, against a limit of {limit:g} mm, and the springs "
        f"have lost {max(slack, 0):.0%} of their force.{_change(brake, 'braking_angle_deg')}"
    )
    if used >= 1:
        action = "Measure the lining, and replace it if it is at its limit. Then do a stop test."
    else:
        action = f"Measure the lining. Tighten the springs by {slack * preload:.1f} mm, and plan to reline."
    yield Sign("brake_wear", measure, evidence, action)


def _friction(brake: BrakeHealth, lining: Lining) -> Iterator[Sign]:
    if lining.state.friction_lost:
        yield Sign(
            "friction_loss",
            1.0,
            f"The brake lost {lining.sudden:.0%} of its torque within a few stops, which wear cannot do."
            + _change(brake, "braking_angle_deg"),
            "Take the press out of use. Look for oil or grease on the lining, and for a broken spring.",
        )
    fade, sd = lining.fade
    if (measure := strength(fade, sd, FADE)) >= HOLD:
        yield Sign(
            "heat_fade",
            measure,
            f"The brake loses {fade:.0%} of its torque in steady work, and wins it back in a rest.",
            "Make fewer stops a minute. Check the brake's cooling, that it releases fully, and the lining for glazing.",
        )


def _exhaust(brake: BrakeHealth) -> Iterator[Sign]:
    growth = brake.exhaust.growth
    if growth is None or (measure := strength(growth, brake.exhaust.sd, math.log(SLOW_EXHAUST))) < HOLD:
        return
    change = _change(brake, "response_s") or _change(brake, "braking_angle_deg")
    yield Sign(
        "slow_exhaust",
        measure,
        f"The cylinder takes {math.exp(growth):.2f} times as long to empty as at the baseline.{change}",
        "Clean or replace the muffler, and check the quick exhaust valve and its line.",
    )


def _valve(brake: BrakeHealth) -> Iterator[Sign]:
    baseline, recent = brake.state.baseline, brake.state.recent
    assert baseline is not None
    delay = middle((stop.valve_delay_s for stop in recent), 5)
    if delay is not None and baseline.valve_delay_s is not None:
        first = baseline.valve_delay_s
        measure = (delay - first) / max(LATE_S, LATE_SHARE * first)
        evidence = f"The air begins to leave {1000 * delay:.0f} ms after the command; it was {1000 * first:.0f} ms."
    elif brake.state.late_valve and (response := middle((stop.response_s for stop in recent), RECENT)):
        measure = (response / baseline.values["response_s"] - 1) / 0.15
        evidence = f"Braking begins late, but its torque rises about as fast as before.{_change(brake, 'response_s')}"
    else:
        return
    yield Sign("slow_valve", measure, evidence, "Have the clutch and brake valve, its solenoid and its relay checked.")


def _low_air(brake: BrakeHealth, work: Work) -> Iterator[Sign]:
    action = "Check the regulator, the filter and the lines for leaks. Low air lets the clutch slip and the brake drag."
    supply = middle((stop.supply_pressure_mpa for stop in brake.state.recent), 5)
    described, growth = brake.description.supply_pressure_mpa, brake.exhaust.growth
    if supply is not None:
        if supply >= SINK_MPA and (measure := (1 - supply / described) / LOW_AIR) >= HOLD:
            evidence = f"The cylinder reaches {supply:.2f} MPa, and the supply should give {described:g} MPa."
            yield Sign("low_air", measure, evidence, action)
    elif growth is not None and (measure := strength(-growth, brake.exhaust.sd, -math.log(SOONER))) >= HOLD:
        first, now = work.first("engagement_s"), work.now("engagement_s")
        if first and now and now > LATER * first:
            evidence = (
                f"The brake comes on sooner and the crank starts {now / first - 1:.0%} later, as when the cylinder is "
                f"not filled.{_change(brake, 'response_s')}"
            )
            yield Sign("low_air", measure, evidence, action)


def _longer(brake: BrakeHealth) -> Iterator[Sign]:
    """For stops that a control reports."""
    assert brake.state.baseline is not None
    first, now = brake.state.baseline.values, baselines.medians(brake.state.recent)
    name = next((name for name in ("stop_time_s", "stop_angle_deg") if name in first and name in now), None)
    if name and len(brake.state.recent) >= 5:
        allowed = max(LONGER_SHARE * first[name], LONGER_S if name == "stop_time_s" else 0)
        yield Sign(
            "slow_stop",
            (now[name] - first[name]) / allowed,
            f"{_change(brake, name).strip()} Without the encoder's samples, the cause cannot be told.",
            "Measure the lining, and check the springs, the muffler and the valve.",
        )


def _never_good(brake: BrakeHealth, press: Press) -> Iterator[Sign]:
    now = baselines.medians(brake.state.recent) if len(brake.state.recent) >= 5 else {}
    for name, limit in press.limits.given().items():
        if name in _NAMES and now.get(name, 0) > limit:
            yield Sign(
                "slow_stop",
                1.0,
                f"The usual {_NAMES[name][0]} is {_shown(name, now[name])}, over its limit of {_shown(name, limit)}. "
                "With no good stops to compare, the cause cannot be told.",
                "Inspect the lining, springs and muffler. The first good stops after the repair become the baseline.",
            )
            return


def _change(brake: BrakeHealth, name: str) -> str:
    first = brake.state.baseline and brake.state.baseline.values.get(name)
    now = middle(getattr(stop, name) for stop in brake.state.recent)
    if not first or now is None:
        return ""
    return f" The {_NAMES[name][0]} is {_shown(name, now)}; at the baseline it was {_shown(name, first)}."


def _shown(name: str, value: float) -> str:
    _, form, scale = _NAMES[name]
    return form.format(value * scale)
