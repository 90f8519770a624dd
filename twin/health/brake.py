"""The brake from stop to stop: its baseline, and from then on its condition."""

import zlib

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.description import Brake, Press
from twin.health import baseline as baselines
from twin.health import brake_filter
from twin.health import brake_states as s
from twin.health.baseline import Baseline
from twin.health.brake_changes import MENDS, RELINING
from twin.health.brake_estimate import Doubt
from twin.health.brake_filter import BrakeFilter, BrakeFilterState
from twin.health.duty import Duty
from twin.health.lining import GAUGE_SD, STATES, Lining, readings, shows_wear_mm
from twin.health.records import BrakeModel, Measurement, Prediction, Repair
from twin.health.signs import HOLD
from twin.health.slow_filter import Belief
from twin.health.stop_model import SPEED, of_the_brake, row_of
from twin.records import Stop
from twin.robust import Z90
from twin.signals import Floats

RECENT = 9
UNLIKE_STOPS = 100
"""After so many in a row that say nothing of the brake, what is known of it is out of date."""
OF_THE_PRESS = (s.TRAVEL, s.FILLING, s.SCALE, s.METER_ZERO, *range(s.LAW, s.STATES))
"""What a repair does not change."""
OF_THE_AIR = (s.EXHAUST, s.VALVE, s.AIR, s.INLET)


class BrakeState(Struct, kw_only=True):
    described: int = 0
    """A digest of the description that the condition rests on."""
    candidates: list[Stop] = []
    """For the baseline."""
    trusting: bool = False
    """Whether stops over a limit may be the baseline's, since a person or a reading has accounted for them."""
    levels: dict[int, tuple[float, float]] = {}
    """What the next baseline inherits."""
    baseline: Baseline | None = None
    condition: BrakeFilterState | None = None
    duty: Duty = field(default_factory=Duty)
    recent: list[Stop] = []
    """The latest stops that say something of the brake."""
    began_s: float | None = None
    unlike: int = 0
    unmeasured: str | None = None
    """Why a stop could not be measured, since the baseline or the last repair."""
    gauged: bool = False
    """Whether this lining has been measured."""
    confirmed: bool = False
    """Whether a reading has shown that it is worn."""
    waiting: list[Measurement] = []
    """For the baseline."""


class BrakeHealth:
    def __init__(self, press: Press, state: BrakeState) -> None:
        self.state, self._press = state, press
        self._connect()
        if (brake := press.brake) is None:
            return
        figures = (brake.kind, brake.air_gap_mm, brake.lining_mm, brake.spring_preload_mm, brake.assumed_release_mpa)
        if state.described != (described := zlib.crc32(repr(figures).encode())):
            state.described = described
            self._restart()

    @property
    def description(self) -> Brake:
        return self._press.spring_brake

    @property
    def usual(self) -> list[Stop]:
        return baselines.usual_ones(self.state.recent)

    @property
    def current(self) -> bool:
        """Whether the condition rests on recent stops."""
        return self.condition is not None and not self.condition.awaited and self.state.unlike < UNLIKE_STOPS

    @property
    def lining(self) -> Lining:
        assert self.condition is not None
        return self.condition.lining

    def add(self, stop: Stop, all_good: bool = False) -> bool:
        """Returns whether there is something new to judge. With `all_good`, the stop is known to be the baseline's."""
        state = self.state
        if stop.kind != "inch" and self._press.brake:
            state.duty.add(stop, self._press.synchronous_crank_rad_s)
        if stop.kind != "inch" and not stop.measured:
            state.unmeasured = stop.reasons.get("braking_angle_deg")
        stop = of_the_brake(stop)
        if not baselines.is_telling(stop, self._press):
            state.unlike += stop.kind != "inch" and state.baseline is not None
            return False
        state.began_s = stop.at_s if state.began_s is None else state.began_s
        state.unlike, state.recent = 0, [*state.recent[1 - RECENT :], stop]
        if state.baseline is None:
            self._learn(stop, all_good)
        elif self.condition:
            return bool(stop.deceleration_rad_s2) and self.condition.add(row_of(stop, state.duty.use, state.duty.heat))
        return True

    def settle(self, fewest: int = baselines.FEWEST_STOPS) -> None:
        """Take the good stops so far as the baseline, if there are enough."""
        state = self.state
        if state.baseline is None and len(state.candidates) >= fewest:
            self._begin(baselines.learn(state.candidates[-2 * baselines.STOPS :], self._press.brake))

    def unwatched(self) -> None:
        """What follows may be from any later time."""
        self.state.recent, self.state.unmeasured = [], None
        self.state.duty = replace(self.state.duty, strokes=None, heat=Duty().heat)
        if self.condition:
            self.condition.close()
            self.condition.state.unwatched, self.condition.state.rows = True, []

    def repaired(self, kind: Repair) -> None:
        state = self.state
        state.recent, state.candidates, state.unmeasured = [], [], None
        if self.condition:
            self.condition.close()
            self.condition.state.repairs.append(kind)
            self.condition.explained(MENDS[kind])
        elif state.baseline is None and kind in RELINING:
            state.waiting, state.trusting, state.gauged = [], False, True
            state.levels = {one: level for one, level in state.levels.items() if one in OF_THE_PRESS}

    def relined(self, overhauled: bool) -> None:
        """The stops since have shown a lining as good as new. What friction it lacks stays on the books."""
        state, levels = self.state, self._levels(OF_THE_PRESS if overhauled else OF_THE_PRESS + OF_THE_AIR)
        if self.condition and not overhauled:
            lacking = self.condition.belief.of({s.WEAR: 1.0, s.TIGHTENED: -1.0, s.FRICTION: 1.0})[0]
            levels[s.FRICTION] = max(lacking, 0.0), 0.0
        state.levels, state.gauged, state.confirmed, state.began_s = levels, True, False, state.recent[0].at_s
        self._begin(baselines.learn(state.recent, self._press.brake, None if overhauled else state.baseline))

    def accepted(self) -> None:
        """Learn the brake anew as it is. Its lining is no thicker for that."""
        state, levels = self.state, self._levels((*OF_THE_PRESS, s.GAP_ZERO, s.LINING_ZERO))
        if self.condition:
            lining, belief = self.lining, self.condition.belief
            wear_mm, sd = belief.through(lining.wear_mm, STATES)
            mm_each = lining.preload_mm(belief.mean) * self.condition.sight.per_wear(belief.mean)
            levels[s.SHIMMED] = max(wear_mm, 0.0) / mm_each, sd / mm_each
            levels[s.GAP_ZERO] = belief.through(lambda x: x[s.GAP_ZERO] + lining.travel_mm(x), (s.GAP_ZERO, *STATES))
        state.levels, state.trusting, state.candidates = levels or state.levels, True, []
        state.confirmed = False
        state.baseline, state.condition, state.unlike = None, None, 0
        self._connect()

    def measured(self, measurement: Measurement) -> list[Prediction]:
        state, given = self.state, readings(measurement)
        predictions = [Prediction(at_s=measurement.at_s, quantity=name, measured=value) for name, value in given]
        if self.condition is None or not given:
            if state.baseline is None and self._press.brake:
                state.waiting = [*state.waiting[1 - RECENT :], measurement]
                worn = shows_wear_mm(measurement, self.description) / self.description.assumed_preload_mm
                state.trusting |= worn >= self._press.findings.brake_wear
            reason = "there was no baseline yet" if state.baseline is None else "the control's reports give no model"
            return [replace(prediction, reason=reason) for prediction in predictions]
        self.condition.close()
        belief, row = self.condition.ahead(state.duty.use), self.condition.estimate.usual
        predictions = [self._predicted(prediction, belief, row) for prediction in predictions]
        thickness = any(name != "stop_time_s" for name, _ in given)
        surprises = list(self.lining.surprises(belief.mean, not state.gauged)) if thickness else []
        self.condition.correct(state.duty.use, self.lining.observer(measurement, row), surprises)
        if thickness:
            state.gauged, self.condition.state.kept.doubt = True, Doubt()
            state.confirmed = self.lining.slack(self.condition.belief.mean) >= HOLD * self._press.findings.brake_wear
        return predictions

    def models(self) -> tuple[BrakeModel | None, BrakeModel | None]:
        """The cold brake now, and at the baseline."""
        if self.condition is None:
            return None, None
        sight = self.condition.sight
        if not self.current:
            return None, sight.first
        return sight.model(self.condition.belief.mean, float(self.condition.estimate.usual[SPEED])), sight.first

    def preload_mm(self) -> float | None:
        if self.condition is None or not self.lining.known_mm(belief := self.condition.belief, self.state.gauged):
            return None
        return self.lining.preload_mm(belief.mean) - float(belief.mean[s.WORN_BEFORE])

    def _predicted(self, prediction: Prediction, belief: Belief, row: Floats) -> Prediction:
        assert self.condition is not None
        if self.condition.awaited:
            return replace(prediction, reason="no stop had been seen since the repair")
        value, sd = belief.through(self.lining.gauge(prediction.quantity, row), range(len(belief.mean)))
        if prediction.quantity != "stop_time_s" and sd > self.description.wear_limit_mm:
            return replace(prediction, reason="the description does not give it for a new lining")
        if prediction.quantity == "stop_time_s" and not any(stop.response_s for stop in self.state.recent):
            return replace(prediction, reason="no recent stop was timed from its command")
        reach = Z90 * float(np.hypot(sd, GAUGE_SD[prediction.quantity]))
        return replace(prediction, predicted=value, interval=(value - reach, value + reach))

    def _learn(self, stop: Stop, all_good: bool) -> None:
        state = self.state
        if all_good or state.trusting or baselines.is_good(stop):
            state.candidates = [*state.candidates[-5 * baselines.STOPS :], stop]
            if not all_good:
                self.settle(baselines.STOPS)
        elif state.candidates:
            # Among stops that mostly pass a limit, the few that do not are luck and no baseline.
            del state.candidates[:2]

    def _begin(self, baseline: Baseline) -> None:
        state = self.state
        state.baseline, state.condition = replace(baseline, levels=state.levels), None
        waiting, state.candidates, state.levels, state.trusting, state.waiting = state.waiting, [], {}, False, []
        if baseline.model:
            state.condition = brake_filter.start(state.baseline, self.description, state.duty.at_s, state.duty.use)
        self._connect()
        for measurement in waiting:
            self.measured(measurement)

    def _restart(self) -> None:
        """From the baseline, since the states mean something else under another description. The faults are kept as
        a first guess, and the latest stops are read again."""
        state = self.state
        if state.baseline is None or state.baseline.model is None:
            return
        levels, recent = state.levels, state.recent
        if self.condition:
            levels = self._levels((*s.FAULTS, s.TIGHTENED, s.SHIMMED, s.WORN_BEFORE, s.SCALE))
        state.condition = brake_filter.start(state.baseline, self.description, state.duty.at_s, state.duty.use)
        state.condition.began_use, state.levels = -brake_filter.BEDDING_IN, {}
        self._connect()
        assert self.condition is not None
        self.condition.reset(levels)
        state.condition.unwatched = True
        for stop in recent:
            if stop.deceleration_rad_s2:
                self.condition.add(row_of(stop, state.duty.use, state.duty.heat))
        self.condition.catch_up()

    def _levels(self, states: tuple[int, ...]) -> dict[int, tuple[float, float]]:
        belief = self.condition.belief if self.condition else None
        return {state: belief.of({state: 1.0}) for state in states} if belief else {}

    def _connect(self) -> None:
        state = self.state
        self.condition = (
            BrakeFilter(self.description, state.baseline, state.condition)
            if state.baseline and state.condition and self._press.brake
            else None
        )
