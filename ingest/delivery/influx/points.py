"""The twin's records as InfluxDB points. Every number is a float, so that no field ever changes its type."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import asdict

from ingest.store.health import HealthPoint
from twin.alerts.records import Alert, AlertChange
from twin.description import LIMITED
from twin.health.records import Health
from twin.records import Record, Stop, Stroke, TwinState

Fields = dict[str, float | str]


class Point(NamedTuple):
    measurement: str
    tags: dict[str, str]
    """Without those of the press."""
    fields: Fields
    """Without any, it is the order to erase the press's points of this measurement from this time on."""
    time_ns: int
    until_ns: int | None = None
    """Where an order to erase ends, if it does."""


def stop_point(stop: Stop, limits: Mapping[str, float]) -> Point:
    fields = _numbers(stop) | {f"sd_{name}": sd for name, sd in stop.uncertainty.items()}
    fields |= {f"limit_{name}": limit for name, limit in limits.items()}
    fields |= {f"over_{name}": name in stop.exceeded for name in LIMITED}
    fields["exceeded"] = bool(stop.exceeded)
    return _point("stop", stop.at_s, fields, kind=stop.kind or "unknown")


def stroke_point(stroke: Stroke) -> Point:
    return _point("stroke", stroke.at_s, _numbers(stroke), mode=stroke.mode)


def state_point(state: TwinState) -> Point:
    return _point("twin_state", state.at_s, _numbers(state))


def health_points(health: Health) -> Iterator[Point]:
    if health.at_s is None:
        return
    fields = _numbers(health) | {"findings": len(health.findings)}
    for name, (low, high) in health.intervals.items():
        fields |= {f"{name}_p10": low, f"{name}_p90": high}
    if cycle := health.cycle:
        fields |= _numbers(cycle) | {f"loss_{part}_s": loss_s for part, loss_s in cycle.loss_s.items()}
    yield _point("health", health.at_s, fields)
    life = health.life
    fields = {"in_sight": life.strokes.p50 is not None, "reason": life.reason, "first_limit": life.limit or ""}
    fields["cause"] = life.cause or ""
    for name, strokes in asdict(life.strokes).items():
        if strokes is not None:
            fields[f"strokes_{name}"] = strokes
            if life.strokes_per_day:
                fields[f"days_{name}"] = strokes / life.strokes_per_day
    yield _point("forecast", health.at_s, fields)


def hour_point(hour: HealthPoint) -> Point:
    return _point("health", hour.at_s, _numbers(hour))


def health_erasures(from_s: float) -> list[Point]:
    return [_point(measurement, max(from_s, 0.0), {}) for measurement in ("health", "forecast")]


def erasure(measurement: str, from_s: float, to_s: float) -> Point:
    return _point(measurement, from_s, {})._replace(until_ns=_point(measurement, to_s, {}).time_ns)


def change_point(row: int, alert: Alert, change: AlertChange) -> Point:
    texts = {"event": change.event, "state": change.state, "person": change.person or "", "note": change.note}
    fields: Fields = {"number": alert.id, "title": alert.title, "action": alert.action, **texts}
    point = _point("alert", round(change.changed_s, 3), fields, cause=alert.cause, severity=alert.severity)
    # Points of one time overwrite each other, and one batch can change an alert several times.
    return point._replace(time_ns=point.time_ns + row % 1_000_000)


def open_alerts_point(alerts: Sequence[Alert], now_s: float) -> Point:
    fields: Fields = {
        "urgent": sum(alert.severity == "urgent" for alert in alerts),
        "warnings": sum(alert.severity == "warning" for alert in alerts),
        "unacknowledged": sum(alert.state in ("unacknowledged", "returned") for alert in alerts),
    }
    return _point("open_alerts", now_s, fields)


def _numbers(record: Record) -> Fields:
    return {name: value for name, value in asdict(record).items() if isinstance(value, int | float) and name != "at_s"}


def _point(measurement: str, at_s: float, fields: Fields, **tags: str) -> Point:
    typed: Fields = {
        name: " ".join(value.split()) if isinstance(value, str) else float(value)
        for name, value in fields.items()
        if isinstance(value, str) or math.isfinite(value)
    }
    return Point(measurement, tags, typed, round(at_s * 1e6) * 1000)
