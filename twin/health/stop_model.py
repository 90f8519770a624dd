"""What a stop shows of the brake's states: the slow filter's measurement model."""

import math

import numpy as np
from msgspec.structs import replace

from twin.compiling import kernel, kernel_part
from twin.health import brake_states as s
from twin.health.records import BrakeModel
from twin.health.slow_filter import Belief, Observe
from twin.health.stopping import WEAKEST, braked, emptying, filling, stopping
from twin.physics.brake import ATMOSPHERE_MPA
from twin.records import Stop
from twin.signals import Floats
from twin.stops.air import SINK_MPA

# A stop as a row: when it was and under which conditions, then each channel, then the fit's own sd of the first two.
AT_S, USE, SPEED, SINE, SINE_SQUARED, HEAT = range(6)
SEEN = HEAT + len(s.COOLING_S)
FIT_SD = SEEN + len(s.CHANNELS)

LEAST_SCATTER = np.array([0.008, 0.005, 0.015, 0.04, 0.005, 0.003, 0.0004, 0.001])
"""By channel. Coarse signals repeat one value, which would pass for no scatter at all."""
STRAY = 3.5
"""A reading this many standard deviations from the middle of its group is left out."""
FILLING_SHARE = 0.5
"""Of the start's delay after the valve's. In the rest the clutch's torque rises and the crank takes up its play."""
UNMOVED = 0.02
"""A cause under this teaches nothing of the laws, since its estimate is mostly the readings' own scatter."""
LEAST_PER_WEAR = 0.45
"""A dead volume may be many times the first guess, but hardly under this share of it."""
MOST_SHRUNK, SHORTEST_S = 0.3, 1e-4
"""Bounds that keep the volume and the times positive while the filter tries a state."""
_FITTED = ("deceleration_rad_s2", "response_s")
_NUDGE = 1e-6
_CHANNELS, _HEATS = len(s.CHANNELS), len(s.COOLING_S)
_CAUSES, _MOVED = (np.array([law[column] for law in s.LAWS]) for column in (0, 1))


def of_the_brake(stop: Stop) -> Stop:
    """With the deceleration and the response that the brake alone made, and nothing that health has no use for."""
    values, uncertainty = {}, {}
    for name in _FITTED:
        source = name if getattr(stop, f"brake_{name}") is None else f"brake_{name}"
        values[name], uncertainty[name] = getattr(stop, source), stop.uncertainty.get(source, 0.0)
    return replace(stop, **values, uncertainty=uncertainty, reasons={})


def row_of(stop: Stop, use: float, heat: Floats) -> list[float]:
    """Of a stop that has a deceleration. What it does not show is NaN."""
    assert stop.speed_rpm and stop.deceleration_rad_s2
    speed, shape = abs(stop.speed_rpm) * math.pi / 30, math.nan
    if stop.brake_alone and stop.response_s is not None and stop.stop_time_s is not None:
        shape = 1 - (stop.stop_time_s - stop.response_s) * stop.deceleration_rad_s2 / speed
    # The rise time says what the shape does, but less surely. It is all that a stop without a command has.
    rise_s = stop.torque_rise_s if stop.response_s is None else None
    supply = stop.supply_pressure_mpa if (stop.supply_pressure_mpa or 0) >= SINK_MPA else None
    logs = map(_log, (stop.deceleration_rad_s2, stop.response_s, stop.start_delay_s, rise_s, stop.exhaust_s, supply))
    opening = math.nan if stop.valve_delay_s is None else stop.valve_delay_s
    fit_sd = [stop.uncertainty.get(name, 0.0) / abs(getattr(stop, name) or 1) for name in _FITTED]
    return [stop.at_s, use, speed, *_sines(stop), *heat.tolist(), *logs, opening, shape, *fit_sd]


def _log(value: float | None) -> float:
    return math.log(value) if value and value > 0 else math.nan


def _sines(stop: Stop) -> tuple[float, float]:
    """The means of the crank angle's sine and of its square while the brake is on. In reverse the way down is up."""
    if stop.command_angle_deg is None or stop.stop_angle_deg is None or not stop.braking_angle_deg:
        return 0.0, 0.0
    end = math.radians((-1 if stop.reverse else 1) * stop.command_angle_deg + stop.stop_angle_deg)
    span = math.radians(stop.braking_angle_deg)
    return (math.cos(end - span) - math.cos(end)) / span, 0.5 - math.cos(2 * end - span) * math.sin(span) / (2 * span)


class StopModel:
    def __init__(self, first: BrakeModel, start_s: float | None, travels: bool) -> None:
        """The baseline's model and start delay, and whether the stops show the piston's travel."""
        self.first, self.travels = first, travels
        start_s = start_s or 2 * first.valve_delay_s + first.exhaust_s
        fill_s = max(start_s - first.valve_delay_s, start_s / 3)
        self._constants = np.array(
            [
                *(
                    first.speed_rad_s,
                    first.full_rad_s2,
                    first.exhaust_s,
                    first.valve_delay_s,
                    first.rising,
                    first.oil_s,
                ),
                *(first.supply_mpa, first.balance_mpa, first.swept, first.swept_by_wear),
                *(start_s, fill_s),
            ]
        )

    def per_wear(self, mean: Floats) -> float:
        """The share of the preload that a unit of the state WEAR stands for."""
        return _per_wear(float(mean[s.TRAVEL])) if self.travels else 1.0

    def worn(self, mean: Floats) -> float:
        return float(mean[s.WEAR]) * self.per_wear(mean)

    def torque_share(self, mean: Floats) -> float:
        """Of the cold brake, over the baseline's."""
        return (1 - self.worn(mean) + float(mean[s.TIGHTENED])) * (1 - float(mean[s.FRICTION]))

    def later_stop(self, mean: Floats) -> float:
        """The share of the baseline's response that the piston's longer travel adds."""
        longer = replace(self.first, swept=self.model(mean, self.first.speed_rad_s).swept)
        return stopping(longer).response_s / stopping(self.first).response_s - 1

    def later_start_s(self, mean: Floats) -> float:
        """What wear, valve and air add to the start."""
        lasting, sound, row = mean.copy(), np.zeros_like(mean), np.full((1, SEEN), self.first.speed_rad_s)
        lasting[s.INLET], lasting[s.MODELLED :], row[:, SINE:] = 0.0, 0.0, 0.0
        now, first = (math.exp(self.expected(one, row)[0][0, s.START]) for one in (lasting, sound))
        return now - first

    def expected(self, mean: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Each channel of each row, and its gradient."""
        values, slopes = np.empty((len(rows), _CHANNELS)), np.zeros((len(rows), len(mean), _CHANNELS))
        _expect(mean.copy(), self._constants, self.travels, np.ascontiguousarray(rows), values, slopes)
        if mean[s.WEAR] < UNMOVED:
            slopes[:, [s.TRAVEL, s.FILLING]] = 0.0
        return values, slopes.swapaxes(1, 2)

    def observer(self, prior: Belief, rows: Floats, scatter: Floats) -> tuple[Observe, Floats]:
        """These stops as readings, without their strays. Also returns what is left of each, which is NaN for those."""
        values, gradients = self.expected(prior.mean, rows)
        left, sd = rows[:, SEEN:FIT_SD] - values, np.tile(scatter, (len(rows), 1))
        sd[:, :2] = np.maximum(sd[:, :2], rows[:, FIT_SD:])
        # Stops at other angles and speeds may differ by as much as the filter does not know of those.
        apart = gradients - np.sort(gradients, axis=0)[len(rows) // 2]
        doubt = np.sum(apart @ prior.covariance * apart, axis=-1)
        left -= medians(left)
        sd = np.fmax(sd, medians(np.abs(left)))
        kept = left**2 <= STRAY**2 * (sd**2 + doubt)
        seen, weights = rows[:, SEEN:FIT_SD][kept], 1 / sd[kept]

        def observe(mean: Floats) -> tuple[Floats, Floats]:
            expected, slopes = (values, gradients) if mean is prior.mean else self.expected(mean, rows)
            return (seen - expected[kept]) * weights, slopes[kept] * weights[:, None]

        return observe, np.where(kept, left, np.nan)

    def model(self, mean: Floats, speed_rad_s: float) -> BrakeModel:
        """The cold brake on a usual day."""
        first = self.first
        springs = max(1 - self.worn(mean) + float(mean[s.TIGHTENED]), WEAKEST)
        growth = 1 / self.per_wear(mean) if self.travels else max(float(mean[s.TRAVEL]), 0.0)
        return BrakeModel(
            speed_rad_s=speed_rad_s,
            full_rad_s2=first.full_rad_s2 * springs * max(1 - float(mean[s.FRICTION]), WEAKEST),
            springs=springs,
            exhaust_s=first.exhaust_s * math.exp(mean[s.EXHAUST]),
            valve_delay_s=first.valve_delay_s + float(mean[s.VALVE]),
            supply_mpa=first.supply_mpa * math.exp(mean[s.AIR]),
            balance_mpa=first.balance_mpa,
            swept=max(first.swept + first.swept_by_wear * growth * self.worn(mean), 0.0),
            swept_by_wear=first.swept_by_wear * growth,
            rising=first.rising,
            oil_s=first.oil_s,
        )


def medians(columns: Floats) -> Floats:
    """Of each column, one of its own middle values, so that two halves far apart give one half and not neither."""
    counts = np.sum(~np.isnan(columns), axis=0)
    return np.sort(columns, axis=0)[np.maximum(counts - 1, 0) // 2, np.arange(columns.shape[1])]


@kernel_part
def _beyond(value: float) -> float:
    return max(value - UNMOVED, 0.0)


@kernel_part
def _exp(value: float) -> float:
    """An absurd reading must not overflow the model."""
    return math.exp(min(max(value, -s.LARGEST_LOG), s.LARGEST_LOG))


@kernel_part
def _per_wear(travel: float) -> float:
    return LEAST_PER_WEAR + (1 - LEAST_PER_WEAR) * _exp(travel)


@kernel_part
def _modelled(x: Floats, constants: Floats, travels: bool, row: Floats, out: Floats) -> None:
    _, full, exhaust, valve, rising, oil, supply, balance, swept, swept_by_wear, start, fill = constants
    wear = x[s.WEAR] * (_per_wear(x[s.TRAVEL]) if travels else 1.0)
    more = max(swept_by_wear * x[s.WEAR] * (1.0 if travels else x[s.TRAVEL]), -swept - MOST_SHRUNK)
    springs, grip = max(1 - wear + x[s.TIGHTENED], WEAKEST), 1 - x[s.FRICTION]
    for heat in range(_HEATS):
        grip -= x[s.FADE + heat] * row[HEAT + heat]
    # Before bottom dead centre the slide's weight drives the crank.
    torque = max(springs * max(grip, WEAKEST) - x[s.UNBALANCE] * row[SINE], WEAKEST)
    pressure, emptied = supply * _exp(x[s.AIR] + x[s.SUPPLY]), exhaust * _exp(x[s.EXHAUST])
    speed, rise = row[SPEED], rising * emptied + oil * _exp(x[s.OIL])
    time, angle, braking = braked(speed, full * torque, rise, springs * balance)
    onset = valve + x[s.VALVE] + emptied * emptying(pressure, springs * balance, swept + more)
    air = filling(balance * (1 + x[s.TIGHTENED]), swept + more * _exp(x[s.FILLING])) / filling(balance, swept)
    flow = (pressure + ATMOSPHERE_MPA) / (supply + ATMOSPHERE_MPA)
    later = x[s.VALVE] + x[s.INLET] + fill * ((1 + FILLING_SHARE * (air - 1)) / flow - 1)
    out[s.DECELERATION] = math.log(speed * speed / (2 * braking))
    out[s.RESPONSE] = math.log(max(onset + (angle - braking) / speed, SHORTEST_S))
    out[s.START] = math.log(max(start + later, SHORTEST_S))
    out[s.SHAPE] = 1 - (time * speed - angle + braking) / (2 * braking)
    out[s.RISE], out[s.EMPTYING] = math.log(rise), math.log(emptied)
    out[s.OPENING], out[s.PRESSURE] = valve + x[s.VALVE], math.log(pressure)


@kernel("twin.health.brake_states", "twin.health.stopping", "twin.stops.air", "twin.physics.brake")
def _expect(x: Floats, constants: Floats, travels: bool, rows: Floats, values: Floats, slopes: Floats) -> None:
    """`slopes` is by row, state and channel, and comes filled with zeros."""
    for index in range(len(rows)):
        row, value, slope = rows[index], values[index], slopes[index]
        _modelled(x, constants, travels, row, value)
        for state in range(s.MODELLED):
            held = x[state]
            x[state] += _NUDGE
            _modelled(x, constants, travels, row, slope[state])
            x[state] = held
            for channel in range(_CHANNELS):
                slope[state, channel] = (slope[state, channel] - value[channel]) / _NUDGE
        for channel in range(_CHANNELS):
            value[channel] += x[s.LEVEL + channel] + x[s.TODAY + channel] + x[s.DRIFT + channel]
            for first in (s.LEVEL, s.TODAY, s.DRIFT):
                slope[first + channel, channel] = 1.0
        faster = math.log(row[SPEED] / constants[0])
        causes = (
            _beyond(x[s.WEAR]),
            _beyond(x[s.EXHAUST]),
            math.copysign(_beyond(abs(faster)), faster),
            row[SINE],
            row[SINE_SQUARED],
        )
        for law in range(len(_CAUSES)):
            cause, channel = _CAUSES[law], _MOVED[law]
            value[channel] += x[s.LAW + law] * causes[cause]
            slope[s.LAW + law, channel] = causes[cause]
            if cause <= s.BY_EXHAUST and causes[cause]:
                slope[s.WEAR if cause == s.BY_WEAR else s.EXHAUST, channel] += x[s.LAW + law]
