"""A quantity over time, with all that its chart shows beside it."""

import math
from dataclasses import dataclass, field

from dashboard.answers.periods import step_h
from dashboard.plant import Plant
from dashboard.wording.formats import is_dated
from dashboard.wording.life import FAR_S
from ingest.store import reading
from ingest.store.health import health_history
from ingest.store.maintenance import maintenance
from twin.description import Press
from twin.health.life import limits_of
from twin.health.records import Health
from twin.health.wording import repair_title
from twin.records import StopKind
from twin.units import DAY_S, HOUR_S, UNIX_FROM_S

FEWEST_POINTS = 6
"""With fewer hours than this, single stops say more."""
LEAD_IN_S = 7 * DAY_S
"""Of the lining before, so that the repair and its step show."""

Spread = tuple[float, float, float, float]
"""A Unix time, and a low, a middle and a high value."""


@dataclass(frozen=True)
class Trend:
    name: str
    points: list[Spread]
    limit: float | None = None
    baseline: float | None = None
    excesses: list[tuple[float, float]] = field(default_factory=list)
    """The time and the highest value of each period with a stop over the limit, of whatever kind."""
    fan: list[Spread] = field(default_factory=list)
    repairs: list[tuple[float, str]] = field(default_factory=list)
    step_s: float = HOUR_S
    """What one point stands for."""


def stop_quantities(press: Press) -> list[str]:
    """Those with a limit, and always stop angle and time."""
    return list(dict.fromkeys([*press.limits.given(None), "stop_angle_deg", "stop_time_s"]))


def lining_start_s(health: Health) -> float:
    began_s = health.life_began_s
    return began_s - LEAD_IN_S if began_s is not None and is_dated(began_s) else -math.inf


def usual_kind(plant: Plant, press_id: str, from_s: float, to_s: float = math.inf) -> StopKind | None:
    counts = reading.stop_counts(plant.db, press_id, from_s, to_s)
    kinds: tuple[StopKind, ...] = ("top", "mid_stroke")
    kind = max(kinds, key=lambda each: counts.get(each, (0, 0)))
    return kind if counts.get(kind, (0, 0)) > counts.get("unknown", (0, 0)) else None


def stop_trends(plant: Plant, press: Press, from_s: float, to_s: float = math.inf) -> list[Trend]:
    """Of the usual kind of stop. Empty where the stops have no dates, or span too few hours."""
    health, kind, trends = plant.health(press.id), usual_kind(plant, press.id, from_s, to_s), []
    from_s = max(from_s, UNIX_FROM_S)
    for name in stop_quantities(press):
        days = reading.trend(plant.db, press.id, name, 24, kind, from_s, to_s)
        hours = step_h(days[-1].from_s - days[0].from_s if days else 0)
        usual = days if hours == 24 else reading.trend(plant.db, press.id, name, hours, kind, from_s, to_s)
        if len(usual) < FEWEST_POINTS:
            continue
        limit, half_s = press.limits.given(kind).get(name), hours * HOUR_S / 2
        under_it = kind if getattr(press.limits.mid_stroke, name, None) else None
        every = reading.trend(plant.db, press.id, name, hours, under_it, from_s, to_s) if limit else []
        trends.append(
            Trend(
                name,
                [(min(each.from_s + half_s, plant.now_s), each.lowest, each.mean, each.highest) for each in usual],
                limit,
                health.baseline.get(name),
                [
                    (min(each.from_s + half_s, plant.now_s), each.highest)
                    for each in every
                    if each.highest > (limit or 0)
                ],
                _fan(plant, health, name),
                _repairs(plant, press.id, usual[0].from_s),
                hours * HOUR_S,
            )
        )
    return trends


def engagement_trends(plant: Plant, press: Press, from_s: float, to_s: float) -> list[Trend]:
    """One, or none where the strokes show no engagement or span too few hours."""
    name, limit, from_s = "engagement_deg", press.limits.engagement_deg, max(from_s, UNIX_FROM_S)
    days = reading.trend(plant.db, press.id, name, 24, None, from_s, to_s)
    hours = step_h(days[-1].from_s - days[0].from_s if days else 0)
    points = [
        (min(each.from_s + hours * HOUR_S / 2, plant.now_s), each.lowest, each.mean, each.highest)
        for each in reading.trend(plant.db, press.id, name, hours, None, from_s, to_s)
    ]
    if len(points) < FEWEST_POINTS:
        return []
    excesses = [(at_s, highest) for at_s, _, _, highest in points if highest > (limit or math.inf)]
    return [Trend(name, points, limit, None, excesses, [], _repairs(plant, press.id, points[0][0]), hours * HOUR_S)]


def health_trends(plant: Plant, press: Press, names: list[str], from_s: float, to_s: float = math.inf) -> list[Trend]:
    health, days = plant.health(press.id), health_history(plant.db, press.id, 24, from_s, to_s)
    hours = step_h(days[-1].at_s - days[0].at_s if days else 0)
    history = days if hours == 24 else health_history(plant.db, press.id, hours, from_s, to_s)
    baselines = (
        health.baseline
        | {"exhaust_factor": 1.0, "brake_torque_share": 1.0}
        | {"min_cycle_s": health.cycle.baseline_min_cycle_s if health.cycle else None}
    )
    trends = []
    for name in names:
        points = [(each.at_s, value, value, value) for each in history if (value := getattr(each, name)) is not None]
        if len(points) > 1:
            fan, repairs = _fan(plant, health, name), _repairs(plant, press.id, points[0][0])
            limit = limits_of(press).get(name)
            trends.append(Trend(name, points, limit, baselines.get(name), [], fan, repairs, hours * HOUR_S))
    return trends


def _fan(plant: Plant, health: Health, name: str) -> list[Spread]:
    if name == "min_cycle_s" and (cycle := health.cycle) and cycle.outlook:
        bands = [(plant.now_s + each.days * DAY_S, each.min_cycle_s) for each in cycle.outlook]
        ahead = [(at_s, band.p10, band.p50, band.p90) for at_s, band in bands if band.p10 and band.p50 and band.p90]
        return [(plant.now_s, cycle.min_cycle_s, cycle.min_cycle_s, cycle.min_cycle_s), *ahead]
    points = health.life.fans.get(name, [])
    return [
        (each.at_s, each.p10, each.p50, each.p90) for each in points if each.at_s and each.at_s < plant.now_s + FAR_S
    ]


def _repairs(plant: Plant, press_id: str, from_s: float) -> list[tuple[float, str]]:
    repairs = maintenance(plant.db, press_id, from_s - DAY_S)
    return [(repair.at_s, repair_title(repair.kind)) for repair in repairs]
