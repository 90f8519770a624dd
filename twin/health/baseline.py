"""The brake in good order: which stops to learn it from, and what is kept of them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.description import Brake, Press
from twin.health.brake_states import COOLING_S
from twin.health.records import BrakeModel
from twin.health.stop_model import row_of
from twin.health.stopping import fit_torque, stopping
from twin.records import STOP_QUANTITIES, Stop, StopKind
from twin.robust import middle, spread
from twin.slides import slide_of
from twin.slides.zones import zone_deg

STOPS = 20
FEWEST_STOPS = 5
"""In a recording that is given as the baseline."""
ALIKE_DEG, ALIKE_SPEED = 40, 0.12
"""Only stops at about one crank angle and speed have medians that a person can compare. The filter takes them all."""
SLOWEST = 0.15
"""Of the synchronous speed. A slower crank stops before the brake has its torque."""
FORMING_DEG = (130, 190)
DELAY_SHARES = (0.15, 0.3, 0.7)
"""The least, a usual and the greatest share of the response that passes before the air begins to leave."""
SHARP_RISE = 0.12
"""The scatter, as a share, under which the torque's rise is a measure of the emptying time."""
SWEPT, SWEPT_HYDRAULIC, HIGHEST_AIR_MPA = 0.25, 1.5, 1.6
"""What a new brake's piston sweeps, over the dead volume: a first guess, which the filter corrects as the lining wears.
Oil hardly yields, so nearly all that flows moves the piston. Shop air stays under 16 bar."""
USUAL_RISE = 0.3
"""Of the braking time, where nothing shows the emptying time."""
ROUNDS, LONGEST_STEP = 8, 3.0
"""Of the search for the emptying time."""
USUAL_GAP = 0.1
"""Of the preload."""
RISING = (0.7, 3.0)
"""The bounds of `BrakeModel.rising`, for a rise that a coarse encoder shows poorly."""
OIL_SHARE = 0.3
"""A wet brake's lag from its oil, in emptying times, on a usual day."""


class Baseline(Struct, kw_only=True):
    kind: StopKind | None
    command_angle_deg: float | None
    values: dict[str, float]
    """Medians of the usual stops' quantities."""
    stop_s: float
    stops: int
    model: BrakeModel | None = None
    """None for stops that a control reports, which show no curve."""
    exhaust_known: bool = False
    """Whether `exhaust_s` is measured, and not only a scale for changes."""
    exhaust_s: float | None = None
    valve_delay_s: float | None = None
    """As the pressure signal shows it. The model's also holds the time that the clutch takes to let go."""
    rise_s: float | None = None
    start_s: float | None = None
    rows: list[list[float | None]] = []
    """Its stops, as `twin.health.stop_model` has them. The slow filter can be started again from these."""
    levels: dict[int, tuple[float, float]] = {}
    """The states that were not zero or not unknown then, each with its standard deviation."""

    @property
    def speed_rpm(self) -> float | None:
        return self.values.get("speed_rpm")


def is_telling(stop: Stop, press: Press) -> bool:
    """Whether a stop says something of the brake: measured, from some speed, and not helped by the die."""
    if not stop.measured or (stop.speed_rpm is not None and _speed(stop) < SLOWEST * press.synchronous_crank_rad_s):
        return False
    if stop.kind != "mid_stroke" or stop.deceleration_rad_s2 is None or stop.brake_alone:
        return True
    if stop.command_angle_deg is None:
        return False
    start = (-1 if stop.reverse else 1) * stop.command_angle_deg
    die_from, die_to = zone_deg(slide_of(press), *FORMING_DEG)
    return (start - die_to) % 360 + (stop.stop_angle_deg or 0) < 360 - (die_to - die_from)


def is_good(stop: Stop) -> bool:
    """Overrun does not count: it also depends on where the cam is set."""
    return not set(stop.exceeded) - {"overrun_deg"}


def is_alike(stop: Stop, like: Stop | Baseline) -> bool:
    if stop.speed_rpm and like.speed_rpm and abs(math.log(stop.speed_rpm / like.speed_rpm)) > ALIKE_SPEED:
        return False
    if stop.command_angle_deg is None or like.command_angle_deg is None:
        return stop.kind == like.kind or None in (stop.kind, like.kind)
    return abs((stop.command_angle_deg - like.command_angle_deg + 180) % 360 - 180) <= ALIKE_DEG


def usual_ones(stops: list[Stop]) -> list[Stop]:
    """The largest group of stops that are alike."""
    if not stops:
        return []
    places = [
        (stop.kind, (stop.command_angle_deg or 0) // (ALIKE_DEG / 2), math.log(stop.speed_rpm or 1) // ALIKE_SPEED)
        for stop in stops
    ]
    example = stops[places.index(Counter(places).most_common(1)[0][0])]
    return [stop for stop in stops if is_alike(stop, example)]


def medians(stops: list[Stop]) -> dict[str, float]:
    half = (len(stops) + 1) // 2
    found = {name: middle((getattr(stop, name) for stop in stops), max(half, 1)) for name in STOP_QUANTITIES}
    return {name: value for name, value in found.items() if value is not None}


def learn(stops: list[Stop], brake: Brake | None, air: Baseline | None = None) -> Baseline:
    """With `air`, only the lining is new, and that baseline's model, valve and exhaust stay."""
    usual = usual_ones(stops)
    values = medians(usual)
    name = next((name for name in ("braking_angle_deg", "stop_time_s", "stop_angle_deg") if name in values), None)
    typical = min(usual, key=lambda stop: abs((getattr(stop, name) or 0) - values[name]) if name else 0)
    baseline = Baseline(
        kind=typical.kind,
        command_angle_deg=typical.command_angle_deg,
        values=values,
        stop_s=typical.at_s,
        stops=len(stops),
    )
    curves = [stop for stop in stops if stop.deceleration_rad_s2]
    if brake is None or 2 * len(curves) <= len(stops):
        return baseline
    baseline.rows = rows_of(curves)
    if air and air.model:
        return replace(air, **{name: getattr(baseline, name) for name in _OF_THE_LINING})
    _learn_model(baseline, usual_ones(curves), brake)
    return baseline


_OF_THE_LINING = ("kind", "command_angle_deg", "values", "stop_s", "stops", "rows")


def rows_of(stops: Sequence[Stop]) -> list[list[float | None]]:
    """JSON has no NaN."""
    rows = (row_of(stop, 0.0, np.zeros(len(COOLING_S))) for stop in stops)
    return [[None if math.isnan(value) else value for value in row] for row in rows]


def described(baseline: Baseline, brake: Brake) -> BrakeModel | None:
    """Its model for the brake as it is described today, with the emptying time that gives the baseline's response."""
    if baseline.model is None:
        return None
    first, deceleration = baseline.model, stopping(baseline.model).deceleration_rad_s2
    swept = SWEPT_HYDRAULIC if brake.supply_pressure_mpa > HIGHEST_AIR_MPA else SWEPT
    gap = brake.air_gap_mm / brake.assumed_preload_mm if brake.air_gap_mm else USUAL_GAP
    model = replace(
        first,
        balance_mpa=brake.assumed_release_mpa,
        swept=swept if brake.air_gap_mm else 0.0,
        swept_by_wear=swept / gap,
    )
    air_s = stopping(first).response_s - first.valve_delay_s
    return _fit_air(model, deceleration, air_s, baseline.rise_s, OIL_SHARE * (brake.kind == "wet"))


def _fit_air(
    model: BrakeModel, deceleration: float, air_s: float, rise_s: float | None, oil_share: float = 0.0
) -> BrakeModel:
    for _ in range(ROUNDS):
        rising = min(max(rise_s / model.exhaust_s - oil_share, RISING[0]), RISING[1]) if rise_s else 1.0
        model = fit_torque(replace(model, rising=rising, oil_s=oil_share * model.exhaust_s), deceleration)
        slower = air_s / (stopping(model).response_s - model.valve_delay_s)
        model = replace(model, exhaust_s=model.exhaust_s * min(max(slower, 1 / LONGEST_STEP), LONGEST_STEP))
    return fit_torque(model, deceleration)


def _learn_model(baseline: Baseline, stops: list[Stop], brake: Brake) -> None:
    """With no travel and no oil, which `described` adds."""

    def usual(name: str) -> float | None:
        return middle((getattr(stop, name) for stop in stops), len(stops) // 2 + 1)

    speed, deceleration = (usual("speed_rpm") or 0) * math.pi / 30, usual("deceleration_rad_s2") or 0
    rise, emptying, response = usual("torque_rise_s"), usual("exhaust_s"), usual("response_s")
    sharp = rise and spread([math.log(stop.torque_rise_s) for stop in stops if stop.torque_rise_s]) < SHARP_RISE
    baseline.exhaust_known, baseline.exhaust_s = bool(emptying or sharp), emptying or rise
    baseline.valve_delay_s, baseline.start_s = usual("valve_delay_s"), usual("start_delay_s")
    baseline.rise_s, supply = rise, usual("supply_pressure_mpa") or 0.0
    model = BrakeModel(
        speed_rad_s=speed,
        full_rad_s2=deceleration,
        springs=1.0,
        exhaust_s=baseline.exhaust_s or USUAL_RISE * speed / deceleration,
        valve_delay_s=0.0,
        supply_mpa=supply if supply > brake.assumed_release_mpa else brake.supply_pressure_mpa,
        balance_mpa=brake.assumed_release_mpa,
    )
    baseline.model = fit_torque(model, deceleration)
    if response and response > 0:
        least, delay, most = (share * response for share in DELAY_SHARES)
        if baseline.valve_delay_s is not None:
            delay = baseline.valve_delay_s
        elif sharp and brake.air_gap_mm is None:
            delay = response - stopping(baseline.model).response_s
        delay = min(max(delay, least), most)
        baseline.model = _fit_air(replace(model, valve_delay_s=delay), deceleration, response - delay, rise)


def _speed(stop: Stop) -> float:
    return (stop.speed_rpm or 0) * math.pi / 30
