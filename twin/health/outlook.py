"""The brake's states carried forward by the energy that it will brake, until the twin's stop meets each limit."""

import math
from collections.abc import Container, Mapping, Sequence
from statistics import mean as average
from statistics import pstdev

import numpy as np

from twin.description import Press
from twin.forecast import Fan, Remaining
from twin.health import brake_states as s
from twin.health import slow_filter
from twin.health.baseline import medians
from twin.health.brake import BrakeHealth
from twin.health.brake_changes import NOTICED
from twin.health.life import limits_of
from twin.health.lining import RATE_STATES, STATES
from twin.health.records import Cause, RemainingLife
from twin.health.slow_filter import PER, Belief
from twin.health.stop_model import SPEED
from twin.health.trends import EarlierLife
from twin.robust import Z90
from twin.signals import Floats

CLEAR = 3.0
"""A rate is followed once it is so many standard deviations over zero."""
AHEAD = np.append(0.0, np.geomspace(1e-6, 1.0, 40))
FARTHEST = 1.5
"""In the uses that would take the fastest state through its whole range: all of the torque, or `WORST_EXHAUST`."""
WORST_EXHAUST = math.log(10)
LIVES_DIFFER = 0.3
"""One lining's rate differs from the mean of earlier ones by at least this share."""
DRIVERS: dict[int, tuple[Cause, str]] = {
    s.WEAR: ("brake_wear", "the lining's wear"),
    s.FRICTION: ("friction_loss", "the loss of friction"),
    s.EXHAUST: ("slow_exhaust", "the slowing exhaust"),
}
_PASSING = [s.SUPPLY, s.UNBALANCE, s.OIL, *range(s.TODAY, s.DRIFT)]


def foresee(brake: BrakeHealth, press: Press, lives: Sequence[EarlierLife]) -> dict[str, Remaining]:
    """In strokes, for each limit on a quantity that this press shows."""
    assert brake.condition is not None
    belief, used = _with_lives(brake, brake.condition.belief, lives)
    moving = _moving(belief, expected=bool(used))
    still = {rate: (0.0, 0.0) for level, rate in s.RATES.items() if level not in moving}
    belief = belief.reset(still | dict.fromkeys(_PASSING, (0.0, 0.0)))
    limits = {name: limit for name, limit in limits_of(press).items() if name in _quantities(brake, belief)}
    if not moving:
        reason = "Not in sight: neither the lining nor the exhaust shows a clear trend yet."
        return dict.fromkeys(limits, Remaining(reason=reason))
    fastest = max(belief.mean[s.RATES[state]] / (WORST_EXHAUST if state == s.EXHAUST else 1) for state in moving)
    uses = AHEAD * FARTHEST * PER / fastest
    paths = [_quantities(brake, brake.condition.dynamics.advance(belief, use, 0.0)) for use in uses]
    basis = " and ".join(DRIVERS[state][1] for state in moving)
    earlier = f", and {used} earlier {'life' if used == 1 else 'lives'}" if used else ""
    reason = f"From the twin's stop, with {basis} going on with the energy braked{earlier}."
    strokes = uses / brake.state.duty.per_stroke
    return {
        name: _met(strokes, np.array([path[name] for path in paths]), limit, reason) for name, limit in limits.items()
    }


def cause_of(brake: BrakeHealth, life: RemainingLife, standing: Container[Cause]) -> Cause | None:
    """The state that will have added most to the limited quantity by then."""
    if life.limit == "brake_wear_mm":
        return "brake_wear"
    if life.limit is None or brake.condition is None or life.strokes.p50 is None:
        return None
    now = brake.condition.belief
    then = brake.condition.dynamics.advance(now, life.strokes.p50 * brake.state.duty.per_stroke, 0.0)
    causes: dict[int, Cause] = {state: cause for state, (cause, _) in DRIVERS.items()} | {s.VALVE: "slow_valve"}
    moving = _moving(now) if life.strokes.p50 else []
    without = {
        cause: _quantities(brake, then.reset({state: (0.0, 0.0)})).get(life.limit, (0.0,))[0]
        for state, cause in causes.items()
        if state in moving or cause in standing
    }
    return min(without, key=without.__getitem__, default="brake_wear" if life.strokes.p50 else None)


def _moving(belief: Belief, expected: bool = False) -> list[int]:
    """Those with a clear rate that have gone further than days differ, or for the wear, that are `expected` to."""
    rates = {level: belief.of({rate: 1.0}) for level, rate in s.RATES.items()}
    return [
        level
        for level, (rate, sd) in rates.items()
        if rate > CLEAR * sd > 0 and (belief.mean[level] > NOTICED[level] or (expected and level == s.WEAR))
    ]


def _with_lives(brake: BrakeHealth, belief: Belief, lives: Sequence[EarlierLife]) -> tuple[Belief, int]:
    """Earlier linings' rates are one more reading of this one's."""
    worn = [life for life in lives if life.quantity == "brake_wear_mm" and life.strokes[-1] > life.strokes[0]]
    rates = [PER * (life.values[-1] - life.values[0]) / (life.strokes[-1] - life.strokes[0]) for life in worn]
    rates = [rate / brake.state.duty.per_stroke for rate in rates if rate > 0]
    if not rates:
        return belief, 0
    usual, sd = average(rates), max(pstdev(rates), LIVES_DIFFER * average(rates))
    own, own_sd = belief.through(brake.lining.rate_mm, RATE_STATES)
    if abs(own - usual) > CLEAR * math.hypot(sd, own_sd):  # This lining is not like those.
        return belief, 0
    row = np.eye(len(belief.mean))[[s.WEAR_RATE]]
    row *= brake.lining.rate_mm(belief.reset({s.WEAR_RATE: (1.0, 0.0)}).mean)
    return slow_filter.update(belief, lambda mean: ((usual - row @ mean) / sd, row / sd))[0], len(rates)


def _quantities(brake: BrakeHealth, belief: Belief) -> dict[str, tuple[float, float]]:
    """The usual stop and the wear, each with its standard deviation."""
    assert brake.condition is not None
    row, measured = brake.condition.estimate.usual, medians(brake.usual)
    values, gradients = (part[0] for part in brake.condition.sight.expected(belief.mean, row[None, :]))
    speed = float(row[SPEED])
    braking_s, response_s = speed / math.exp(values[s.DECELERATION]), math.exp(values[s.RESPONSE])

    def sum_of(braking: float, response: float, more: float = 0.0) -> tuple[float, float]:
        slopes = response * response_s * gradients[s.RESPONSE] - braking * braking_s * gradients[s.DECELERATION]
        sd = math.sqrt(max(slopes @ belief.covariance @ slopes, 0.0))
        return braking * braking_s + response * response_s + more, sd

    deg_s = math.degrees(speed)
    found = {
        "braking_angle_deg": sum_of(deg_s / 2, 0.0),
        "stop_angle_deg": sum_of(deg_s / 2, deg_s),
        "stop_time_s": sum_of(1.0, 1.0),
    }
    if {"overrun_deg", "stop_angle_deg"} <= measured.keys():  # The cam stays where it is.
        found["overrun_deg"] = sum_of(deg_s / 2, deg_s, measured["overrun_deg"] - measured["stop_angle_deg"])
    found = {name: value for name, value in found.items() if name in measured and _shown(name, measured)}
    if brake.lining.known_mm(brake.condition.belief, brake.state.gauged):
        found["brake_wear_mm"] = belief.through(brake.lining.wear_mm, STATES)
    return found


def _shown(name: str, measured: Mapping[str, float]) -> bool:
    return name == "braking_angle_deg" or "response_s" in measured


def _met(strokes: Floats, course: Floats, limit: float, reason: str) -> Remaining:
    levels, sds = course.T

    def first(path: Floats) -> float | None:
        over = int(np.argmax(path >= limit))
        if path[over] < limit:
            return None
        return float(np.interp(limit, path[over - 1 : over + 1], strokes[over - 1 : over + 1])) if over else 0.0

    p10, p50, p90 = (first(levels + side * Z90 * sds) for side in (1, 0, -1))
    if p50 is None or p10 is None:
        return Remaining(reason="Not in sight: what is ageing does not bring this limit nearer.")
    lives = (max(p10, 1.0), max(p50, 1.0), p90 or 3 * max(p50, 1.0))
    fan = Fan(level=float(levels[0]), level_error=float(sds[0]), limit=limit, lives=lives, bend=0.0)
    return Remaining(p10=p10, p50=p50, p90=p90, reason=reason, method="trend", fan=fan)
