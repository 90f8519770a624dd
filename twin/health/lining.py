"""The lining in millimetres: what the states say of it, and what a fitter's readings say of the states."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from twin.description import Brake
from twin.health import brake_states as s
from twin.health.brake_changes import NOTICED
from twin.health.records import GAUGED, Gauged, Measurement
from twin.health.slow_filter import Belief, Change, Observe
from twin.health.stop_model import SPEED, StopModel
from twin.signals import Floats

GAUGE_SD: dict[Gauged, float] = {"air_gap_mm": 0.05, "lining_mm": 0.1, "stop_time_s": 0.004}
"""Feeler gauges come in steps of 0.05 mm, a caliper reads an uneven lining to a tenth, and single stops scatter."""
GLAZED_ODDS, UNSEEN_ODDS = 0.3, 0.05
"""That what counted as wear was lost friction, and that lining has gone which the stops do not show."""
KNOWN_SHARE, KNOWN_OF_LIMIT = 0.25, 0.1
"""Without the preload, millimetres are stated once readings fix them to this share of the wear, or of its limit."""
SEAL_SHARE = 0.05
"""The friction of a travelling piston's seals holds about this much of the springs' force off the lining."""
STATES = (s.WEAR, s.TIGHTENED, s.SHIMMED, s.TRAVEL, s.SCALE, s.WORN_BEFORE)
RATE_STATES = (s.WEAR_RATE, s.TRAVEL, s.SCALE)
_NUDGE = 1e-6


class Lining:
    """Each method is a function of the filter's mean."""

    def __init__(self, brake: Brake, sight: StopModel) -> None:
        self._brake, self._sight = brake, sight

    def preload_mm(self, mean: Floats) -> float:
        """The wear at which a new lining would have no torque left."""
        seals = SEAL_SHARE if self._brake.air_gap_mm else 0.0
        return self._brake.assumed_preload_mm * (1 - seals) * math.exp(min(mean[s.SCALE], s.LARGEST_LOG))

    def wear_mm(self, mean: Floats) -> float:
        """All that is gone."""
        return self._mm(mean, float(mean[s.WEAR] + mean[s.SHIMMED]) * self._sight.per_wear(mean))

    def travel_mm(self, mean: Floats) -> float:
        """What the gap has grown by."""
        return self._mm(mean, self._sight.worn(mean))

    def rate_mm(self, mean: Floats) -> float:
        """For the slow filter's unit of use."""
        return self._mm(mean, float(mean[s.WEAR_RATE]) * self._sight.per_wear(mean)) - float(mean[s.WORN_BEFORE])

    def slack(self, mean: Floats) -> float:
        """The share of a new brake's spring force that is missing."""
        return self._mm(mean, self._sight.worn(mean) - float(mean[s.TIGHTENED])) / self.preload_mm(mean)

    def as_new(self, mean: Floats) -> float:
        """The state WEAR of a new lining. It is under zero where the baseline's was worn."""
        before = float(mean[s.WORN_BEFORE])
        return -before / max(self.preload_mm(mean) - before, before, _NUDGE) / self._sight.per_wear(mean)

    def known_mm(self, belief: Belief, gauged: bool) -> tuple[float, float] | None:
        """The wear and its standard deviation, where the description or readings give it a scale."""
        wear, sd = belief.through(self.wear_mm, STATES)
        close = gauged and sd < max(KNOWN_SHARE * wear, KNOWN_OF_LIMIT * self._brake.wear_limit_mm)
        return (wear, sd) if close or self._brake.spring_preload_mm else None

    def gauge(self, quantity: Gauged, row: Floats) -> Callable[[Floats], float]:
        """What this instrument would read. A meter times a stop like the one in `row`."""
        brake = self._brake
        if quantity == "air_gap_mm":
            return lambda mean: (brake.air_gap_mm or 0.0) + float(mean[s.GAP_ZERO]) + self.travel_mm(mean)
        if quantity == "lining_mm":
            return lambda mean: (brake.lining_mm or 0.0) + float(mean[s.LINING_ZERO]) - self.wear_mm(mean)

        def stop_time_s(mean: Floats) -> float:
            seen = np.exp(self._sight.expected(mean, row[None, :])[0][0, : s.START])
            return float(seen[s.RESPONSE] + row[SPEED] / seen[s.DECELERATION] + mean[s.METER_ZERO])

        return stop_time_s

    def observer(self, measurement: Measurement, row: Floats) -> Observe:
        given = [(self.gauge(name, row), value, GAUGE_SD[name]) for name, value in readings(measurement)]

        def observe(mean: Floats) -> tuple[Floats, Floats]:
            means = (mean, *(mean + _NUDGE * np.eye(len(mean))))
            left = np.array([[(value - gauge(one)) / sd for one in means] for gauge, value, sd in given])
            return left[:, 0], (left[:, :1] - left[:, 1:]) / _NUDGE

        return observe

    def surprises(self, mean: Floats, first: bool) -> Iterator[Change]:
        """What a reading may show that no stop could. A `first` one may find wear from before the baseline."""
        third_mm = self._brake.wear_limit_mm / 3
        if first:
            yield Change("worn_before", 1.0, {s.WORN_BEFORE: third_mm}, [{s.WORN_BEFORE: third_mm}])
        yield Change("worn_before", UNSEEN_ODDS, {}, [{s.WORN_BEFORE: third_mm}])
        for state, other in ((s.WEAR, s.FRICTION), (s.FRICTION, s.WEAR)):
            if (lost := float(mean[state])) > NOTICED[state]:
                way = {state: -lost, other: lost}
                odds = UNSEEN_ODDS if self._sight.travels else GLAZED_ODDS
                yield Change("friction_loss", odds, way, [{one: part / 3 for one, part in way.items()}])

    def _mm(self, mean: Floats, share: float) -> float:
        before = float(mean[s.WORN_BEFORE])
        return before + share * (self.preload_mm(mean) - before)


def readings(measurement: Measurement) -> list[tuple[Gauged, float]]:
    return [(name, value) for name in GAUGED if (value := getattr(measurement, name)) is not None]


def shows_wear_mm(measurement: Measurement, brake: Brake) -> float:
    """By the description alone."""
    by_gap = measurement.air_gap_mm - brake.air_gap_mm if measurement.air_gap_mm and brake.air_gap_mm else 0.0
    return max(by_gap, brake.lining_mm - measurement.lining_mm if measurement.lining_mm and brake.lining_mm else 0.0)
