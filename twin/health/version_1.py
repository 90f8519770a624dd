"""Version 1 of the stored health, which had a filter for each quantity, and its way into today's."""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from twin import snapshot
from twin.health import brake_states as s
from twin.health.baseline import Baseline, rows_of
from twin.health.brake import BrakeState
from twin.health.brake_changes import NOTICED
from twin.records import Stop
from twin.signals import Floats

VERSION = 1


class Versioned(Struct):
    version: int = VERSION


class Drifted(Struct, kw_only=True):
    mean: Floats
    """The level, its rate for 100,000 strokes, and what heat added."""
    covariance: Floats

    @property
    def rate(self) -> tuple[float, float]:
        return float(self.mean[1]), math.sqrt(abs(self.covariance[1, 1]))


class AgeingState(Struct, kw_only=True):
    """Of the exhaust or the belt."""

    drift: Drifted | None = None
    new: float | None = None
    gain: float = 0.0
    gain_s: float = 0.0


class _Lining(Struct, kw_only=True):
    drift: Drifted
    regained: float = 0.0
    held: float | None = None


class _Brake(Struct, kw_only=True):
    baseline: Baseline | None = None
    air: Baseline | None = None
    """The last lining's, while a new one's was learnt."""
    lining: _Lining | None = None
    exhaust: AgeingState = field(default_factory=AgeingState)


class _Health(Struct, kw_only=True):
    brake: _Brake


def migrate(data: bytes, state: BrakeState) -> bool:
    """Fill in what `state`, decoded from the same bytes, lacks. Returns whether they could be read."""
    if (old := snapshot.unpack(data, _Health)) is None:
        return False
    brake, kept = old.brake, old.brake.baseline or old.brake.air
    if kept is not None:
        state.baseline, state.candidates = _baseline(kept), []
    if drift := brake.exhaust.drift:
        state.levels[s.EXHAUST] = float(drift.mean[0]), NOTICED[s.EXHAUST]
    if lining := brake.lining:
        lost = float(lining.drift.mean[0])
        wear = lost + lining.regained if lining.held is None else lining.held
        sudden = max(lost + lining.regained - wear, 0.0)
        state.levels |= {
            s.WEAR: (lost - sudden, NOTICED[s.WEAR]),
            s.DRIFT_RATE + s.DECELERATION: (-lining.drift.rate[0] / max(1 - lost, 0.1), lining.drift.rate[1]),
            s.FRICTION: (sudden, NOTICED[s.FRICTION] * (sudden > 0)),
            s.SHIMMED: (wear - lost + sudden, 0.0),
            s.FADE: (float(lining.drift.mean[2] + lining.drift.mean[3] / 2), NOTICED[s.FRICTION]),
            s.FADE + 1: (float(lining.drift.mean[3] / 2 + lining.drift.mean[4]), NOTICED[s.FRICTION]),
        }
    return True


def _baseline(old: Baseline) -> Baseline:
    """Only its medians were kept, so they stand for each of its stops."""
    if old.model is None:
        return old
    values, emptying_s = old.values, None if old.valve_delay_s is None else old.model.exhaust_s
    speed = old.model.speed_rad_s
    typical = Stop(
        at_s=old.stop_s,
        kind=old.kind,
        command_angle_deg=old.command_angle_deg,
        speed_rpm=speed * 30 / math.pi,
        stop_angle_deg=values.get("stop_angle_deg"),
        braking_angle_deg=values["braking_angle_deg"],
        deceleration_rad_s2=speed**2 / (2 * math.radians(values["braking_angle_deg"])),
        response_s=values.get("response_s"),
        torque_rise_s=old.rise_s,
        exhaust_s=emptying_s,
        valve_delay_s=old.valve_delay_s,
        supply_pressure_mpa=old.model.supply_mpa,
    )
    return replace(old, rows=rows_of([typical]), exhaust_s=emptying_s or old.rise_s)
