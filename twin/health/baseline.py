"""The brake in good order: which stops to learn it from, and how another stop compares with it."""

import math
from collections import Counter
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from twin.description import Brake, Press
from twin.health.records import BrakeModel
from twin.health.robust import centre, middle, spread
from twin.health.stopping import fit_stop, fit_torque, stopping
from twin.records import STOP_QUANTITIES, Stop, StopKind
from twin.slides import slide_of
from twin.slides.zones import zone_deg

STOPS = 20
FEWEST_STOPS = 5
"""In a recording that is given as the baseline."""
ALIKE_DEG = 40
"""The slide's weight helps or hinders the brake, so only stops at about one crank angle are compared."""
FORMING_DEG = (130, 190)
DELAY_SHARES = (0.15, 0.35, 0.7)
"""The least, a usual and the greatest share of the response that passes before the air begins to leave."""


class Baseline(Struct, kw_only=True):
    kind: StopKind | None
    command_angle_deg: float | None
    values: dict[str, float]
    """Medians of the stops' quantities."""
    stop_s: float
    stops: int
    model: BrakeModel | None = None
    """None for stops that a control reports, which show no curve."""
    exhaust_known: bool = False
    """Whether the model's `exhaust_s` is measured, and not only a scale for changes."""
    rise_s: float | None = None
    rise_is_sharp: bool = False
    valve_delay_s: float | None = None
    """As the pressure signal shows it. The model's also holds the time that the clutch takes to let go."""


class Reading(NamedTuple):
    """One stop against the baseline."""

    lost: float
    """The share of the springs' force that is missing, if the friction is the baseline's."""
    exhaust: float | None
    """The logarithm of the emptying time over the baseline's."""


def is_telling(stop: Stop, press: Press) -> bool:
    """Whether a stop says something of the brake: measured, from working speed, and clear of the die."""
    if not stop.measured or (stop.speed_rpm is not None and _speed(stop) < 0.5 * press.synchronous_crank_rad_s):
        return False
    if stop.command_angle_deg is None:
        return stop.kind != "mid_stroke" or stop.deceleration_rad_s2 is None or stop.brake_alone
    start, (die_from, die_to) = stop.command_angle_deg, zone_deg(slide_of(press), *FORMING_DEG)
    return start > die_to or start + (stop.stop_angle_deg or 0) < die_from


def is_good(stop: Stop) -> bool:
    """Overrun does not count: it also depends on where the cam is set."""
    return not set(stop.exceeded) - {"overrun_deg"}


def is_alike(stop: Stop, like: Stop | Baseline) -> bool:
    if stop.command_angle_deg is None or like.command_angle_deg is None:
        return stop.kind == like.kind or None in (stop.kind, like.kind)
    return abs((stop.command_angle_deg - like.command_angle_deg + 180) % 360 - 180) <= ALIKE_DEG


def usual_ones(stops: list[Stop]) -> list[Stop]:
    """The largest group of stops that are alike."""
    if not stops:
        return []
    places = [(stop.kind, (stop.command_angle_deg or 0) // (ALIKE_DEG / 2)) for stop in stops]
    example = stops[places.index(Counter(places).most_common(1)[0][0])]
    return [stop for stop in stops if is_alike(stop, example)]


def medians(stops: list[Stop]) -> dict[str, float]:
    half = (len(stops) + 1) // 2
    found = {name: middle((getattr(stop, name) for stop in stops), max(half, 1)) for name in STOP_QUANTITIES}
    return {name: value for name, value in found.items() if value is not None}


def learn(stops: list[Stop], brake: Brake, air: Baseline | None = None) -> Baseline:
    """From stops that are alike. With `air`, only the lining is new, and that baseline's valve and exhaust stay."""
    values = medians(stops)
    name = next((name for name in ("braking_angle_deg", "stop_time_s", "stop_angle_deg") if name in values), None)
    typical = min(stops, key=lambda stop: abs((getattr(stop, name) or 0) - values[name]) if name else 0)
    baseline = Baseline(
        kind=typical.kind,
        command_angle_deg=typical.command_angle_deg,
        values=values,
        stop_s=typical.at_s,
        stops=len(stops),
    )
    curves = [stop for stop in stops if stop.deceleration_rad_s2]
    if 2 * len(curves) <= len(stops):
        return baseline
    if air and air.model:
        baseline = replace(air, **{name: getattr(baseline, name) for name in _OF_THE_LINING})
    else:
        _learn_air(baseline, curves, brake)
    return _learn_torque(baseline, curves)


_OF_THE_LINING = ("kind", "command_angle_deg", "values", "stop_s", "stops")


def compare(stop: Stop, baseline: Baseline, exhaust: float, trust_response: bool = True) -> Reading:
    """`exhaust` is the present estimate, which stands in where the stop shows none.

    The exhaust is read from the pressure if there is one, else from the response, else from the torque's rise.
    """
    assert baseline.model is not None and stop.deceleration_rad_s2 is not None
    first, deceleration = baseline.model, stop.deceleration_rad_s2
    brake = replace(first, speed_rad_s=_speed(stop), exhaust_s=first.exhaust_s * math.exp(exhaust))
    if stop.exhaust_s and baseline.valve_delay_s is not None:
        fitted = fit_stop(replace(brake, exhaust_s=stop.exhaust_s), deceleration)
    elif stop.response_s is not None and "response_s" in baseline.values and trust_response:
        fitted = fit_stop(brake, deceleration, response_s=stop.response_s)
    elif stop.torque_rise_s and baseline.rise_s:
        # A rise time is poorly known when the crank stops before the cylinder is empty. The curve that it gives is not.
        curve = fit_torque(
            replace(brake, exhaust_s=first.exhaust_s * stop.torque_rise_s / baseline.rise_s), deceleration
        )
        fitted = fit_stop(brake, deceleration, build_up_s=stopping(curve).build_up_s)
    else:
        return Reading(1 - fit_stop(brake, deceleration).springs, None)
    return Reading(1 - fitted.springs, math.log(fitted.exhaust_s / first.exhaust_s))


def _learn_air(baseline: Baseline, stops: list[Stop], brake: Brake) -> None:
    half = len(stops) // 2 + 1
    speed, deceleration = (centre([value(stop) for stop in stops]) for value in (_speed, _deceleration))
    rises = [math.log(stop.torque_rise_s) for stop in stops if stop.torque_rise_s]
    if len(rises) >= half:
        baseline.rise_s, baseline.rise_is_sharp = math.exp(centre(rises)), spread(rises) < 0.12
    emptying = middle((stop.exhaust_s for stop in stops), half)
    supply = None
    if emptying is not None:
        baseline.valve_delay_s = middle(stop.valve_delay_s for stop in stops)
        supply = middle(stop.supply_pressure_mpa for stop in stops)
    baseline.exhaust_known = emptying is not None or baseline.rise_is_sharp
    model = BrakeModel(
        speed_rad_s=speed,
        full_rad_s2=deceleration,
        springs=1.0,
        exhaust_s=emptying or baseline.rise_s or 0.3 * speed / deceleration,
        valve_delay_s=0.0,
        supply_mpa=supply or brake.supply_pressure_mpa,
        balance_mpa=brake.assumed_release_mpa,
    )
    if "response_s" in baseline.values:
        response = centre([stop.response_s for stop in stops if stop.response_s is not None])
        delay = response - stopping(fit_torque(model, deceleration)).response_s
        if emptying is None:
            least, usual, most = (share * response for share in DELAY_SHARES)
            delay = min(max(delay, least), most) if baseline.rise_is_sharp else usual
        model = replace(model, valve_delay_s=delay)
        for _ in range(8 if emptying is None else 0):
            model = fit_torque(model, deceleration)
            slower = (response - delay) / (stopping(model).response_s - delay)
            model = replace(model, exhaust_s=model.exhaust_s * min(max(slower, 0.3), 3))
    baseline.model = fit_torque(model, deceleration)


def _learn_torque(baseline: Baseline, stops: list[Stop]) -> Baseline:
    """Set the friction so that these stops, each read as any later one will be, show whole springs."""
    assert baseline.model is not None
    baseline.model = replace(baseline.model, speed_rad_s=centre([_speed(stop) for stop in stops]))
    for _ in range(4):
        springs = 1 - centre([compare(stop, baseline, 0.0).lost for stop in stops])
        baseline.model = replace(baseline.model, full_rad_s2=baseline.model.full_rad_s2 * springs)
    return baseline


def _speed(stop: Stop) -> float:
    return (stop.speed_rpm or 0) * math.pi / 30


def _deceleration(stop: Stop) -> float:
    return stop.deceleration_rad_s2 or 0
