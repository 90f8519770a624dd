"""One piston between springs and air: the stop that a brake makes, and the start.

After the valve's delay the cylinder empties as (supply + SINK) exp(-t / exhaust_s) - SINK, more slowly by the volume
that the piston has swept. At the pressure that balances the springs, the piston crosses its gap. From then on the
deceleration is `full_rad_s2` times the share of the springs' force that the air no longer holds. A start fills the same
volume through the inlet. So wear delays both edges and weakens the stop, a slow exhaust delays and draws out only the
stop, and lost friction only weakens it.
"""

import math
from typing import NamedTuple

from msgspec.structs import replace

from twin.compiling import kernel_part
from twin.health.records import BrakeModel
from twin.physics.brake import ATMOSPHERE_MPA
from twin.stops.air import SINK_MPA

UPPER, LOWER = 0.8, 0.1
"""The mean deceleration is taken between these shares of the speed at the command."""
WEAKEST, STRONGEST = 0.02, 3.0
EXHAUST_RANGE_S = (1e-4, 5.0)
_ROUNDS = 25
_CLOSE = 1e-3


class Stopping(NamedTuple):
    deceleration_rad_s2: float
    response_s: float
    stop_time_s: float
    braking_angle_deg: float
    stop_angle_deg: float
    onset_s: float
    """When the springs overcome the air."""

    @property
    def build_up_s(self) -> float:
        """The part of the response that passes while the torque rises. It shows without a command."""
        return self.response_s - self.onset_s


def stopping(brake: BrakeModel) -> Stopping:
    balance = brake.springs * brake.balance_mpa
    onset = brake.valve_delay_s + brake.exhaust_s * emptying(brake.supply_mpa, balance, brake.swept)
    rise_s = brake.rising * brake.exhaust_s + brake.oil_s
    time, angle, braking = braked(brake.speed_rad_s, brake.full_rad_s2, rise_s, balance)
    speed = brake.speed_rad_s
    return Stopping(
        deceleration_rad_s2=speed**2 / (2 * braking),
        response_s=onset + (angle - braking) / speed,
        stop_time_s=onset + time,
        braking_angle_deg=math.degrees(braking),
        stop_angle_deg=math.degrees(angle + speed * onset),
        onset_s=onset,
    )


@kernel_part
def emptying(supply: float, balance: float, swept: float) -> float:
    """From the valve's opening until the lining touches, in `exhaust_s`: the fall to the balance, and the travel."""
    fall = max(0.0, math.log((supply + SINK_MPA) / (balance + SINK_MPA)))
    return (1 + swept) * fall + swept * (balance + ATMOSPHERE_MPA) / (balance + SINK_MPA)


@kernel_part
def filling(balance: float, swept: float) -> float:
    """The air that takes the piston across the gap, in MPa of the dead volume. It flows in choked, and so evenly."""
    return (1 + swept) * (balance + ATMOSPHERE_MPA) - ATMOSPHERE_MPA


@kernel_part
def braked(speed: float, full: float, rise_s: float, balance: float) -> tuple[float, float, float]:
    """Time and angle from the lining's touch until rest, and the braking angle."""
    reach = 1 + SINK_MPA / balance
    upper, lower = _slowed(speed, full, rise_s, reach, UPPER)[1], _slowed(speed, full, rise_s, reach, LOWER)[1]
    time, angle = _slowed(speed, full, rise_s, reach, 0.0)
    return time, angle, (lower - upper) / (UPPER**2 - LOWER**2)


@kernel_part
def _slowed(speed: float, full: float, rise_s: float, reach: float, share: float) -> tuple[float, float]:
    """Time and angle until this share of the speed is left."""
    # u is the time in rise_s. While the air leaves, the speed falls by `unit` (u - 1 + exp(-u)).
    unit = full * reach * rise_s
    shed = (1 - share) * speed / unit
    u = min(shed + math.sqrt(2 * shed), shed + 1)
    for _ in range(4):
        u -= (u + math.expm1(-u) - shed) / -math.expm1(-u)
    u = min(u, -math.log(1 - 1 / reach))
    left = speed - unit * (u + math.expm1(-u))
    angle = rise_s * (speed * u - unit * (u * u / 2 - u - math.expm1(-u)))
    steady = max(0.0, left - share * speed) / full
    return rise_s * u + steady, angle + (left - full * steady / 2) * steady


def with_springs(brake: BrakeModel, springs: float) -> BrakeModel:
    """The same lining under another force."""
    springs = min(max(springs, WEAKEST), STRONGEST)
    return replace(brake, springs=springs, full_rad_s2=brake.full_rad_s2 * springs / brake.springs)


def with_wear(brake: BrakeModel, share: float) -> BrakeModel:
    """With this share of the preload more worn away: weaker springs, and a longer travel."""
    worn = with_springs(brake, brake.springs - share)
    return replace(worn, swept=max(brake.swept + share * brake.swept_by_wear, 0.0))


def fit_torque(brake: BrakeModel, deceleration_rad_s2: float) -> BrakeModel:
    """The same springs and air, with the friction that gives this deceleration."""
    for _ in range(_ROUNDS):
        miss = deceleration_rad_s2 / stopping(brake).deceleration_rad_s2
        brake = replace(brake, full_rad_s2=brake.full_rad_s2 * miss**1.3)
        if abs(miss - 1) < _CLOSE / 10:
            break
    return brake


def fit_stop(
    brake: BrakeModel, deceleration_rad_s2: float, response_s: float | None = None, build_up_s: float | None = None
) -> BrakeModel:
    """The springs that give this deceleration and, with one of the two times to go by, the exhaust too."""
    for _ in range(_ROUNDS):
        made = stopping(brake)
        weaker, slower = deceleration_rad_s2 / made.deceleration_rad_s2, 1.0
        if response_s is not None:
            slower = (response_s - brake.valve_delay_s) / max(made.response_s - brake.valve_delay_s, 1e-6)
        elif build_up_s is not None:
            slower = (build_up_s / max(made.build_up_s, 1e-6)) ** 1.3
        exhaust = min(max(brake.exhaust_s * min(max(slower, 0.3), 3.0), EXHAUST_RANGE_S[0]), EXHAUST_RANGE_S[1])
        brake = with_springs(replace(brake, exhaust_s=exhaust), brake.springs * weaker**1.4)
        if abs(weaker - 1) < _CLOSE and abs(slower - 1) < _CLOSE:
            break
    return brake
