"""The motor for a load, and the gear steps that widen its speeds. Equation numbers are those of Kylba (2023)."""

import math
from itertools import count, pairwise

from twin.design.checks import OutOfRange, check
from twin.errors import InputError
from twin.records import Record

RATINGS_KW = (
    *(0.12, 0.18, 0.25, 0.37, 0.55, 0.75, 1.1, 1.5, 2.2, 3, 4, 5.5, 7.5, 11, 15, 18.5, 22, 30, 37, 45, 55, 75, 90),
    *(110, 132, 160, 200, 250, 315, 355, 400, 450, 500),
)
"""Of the usual induction motors."""
RATIO_ERROR = 0.05  # section 2.1.5
MOST_STEPS, MOST_PAIR_RATIO = 12, 10


class GearStep(Record, frozen=True, kw_only=True):
    wanted_gain: float
    """Driven turns per driving turn."""
    teeth: tuple[int, int]
    error: float
    from_rpm: float
    """This and `to_rpm` are the last shaft's, at full power."""
    to_rpm: float


class GearboxDesign(Record, frozen=True, kw_only=True):
    least_motor_kw: float
    rating_kw: float | None
    """The next usual one, up to 500 kW."""
    speed_range: float
    motor_power_range: float
    power_range: float
    """What is left of the speed range once the motor's speeds under its base speed are used."""
    least_steps: float
    steps: list[GearStep]
    gaps_rpm: list[tuple[float, float]]
    """Between the steps, where full power is not to be had."""


def design_gearbox(
    *,
    load_kw: float,
    efficiency: float,
    from_rpm: float,
    to_rpm: float,
    base_rpm: float,
    top_rpm: float,
    least_rpm: float | None = None,
    other_ratio: float = 1.0,
    fewest_teeth: int = 20,
) -> GearboxDesign:
    """The motor gives full power from `base_rpm` to `top_rpm`, and full torque down to `least_rpm`."""
    check("load_kw", load_kw, 0.001, 10_000)
    check("efficiency", efficiency, 0.1, 1, "as a fraction")
    check("from_rpm", from_rpm, 0.1, 1e5)
    check("to_rpm", to_rpm, from_rpm, 1e6)
    check("base_rpm", base_rpm, 10, 1e5)
    check("top_rpm", top_rpm, 1.05 * base_rpm, 1e6, "since the motor's speed has to vary")
    check("least_rpm", least_rpm, 1, base_rpm)
    check("other_ratio", other_ratio, 0.01, 1000, "in driving turns per driven turn")
    check("fewest_teeth", fewest_teeth, 6, 100)
    motor_kw, motor_range = load_kw / efficiency, top_rpm / base_rpm  # 2.1, 2.5
    power_range = to_rpm / from_rpm * (least_rpm or base_rpm) / base_rpm  # 2.3 to 2.7
    least_steps = max(0.0, math.log(power_range) / math.log(motor_range))  # 2.8
    if least_steps > MOST_STEPS:
        raise InputError(f"that takes over {MOST_STEPS} gear steps. Take a motor of wider range, or fewer speeds")
    lowest, highest = from_rpm * other_ratio / base_rpm, to_rpm * other_ratio / top_rpm  # 2.12, 2.13
    between = math.ceil(least_steps - 1e-9) - 1
    gains = [max(lowest, highest)]
    if between > 0:
        gains = [lowest * (highest / lowest) ** (step / between) for step in range(between + 1)]
    steps = [
        GearStep(
            wanted_gain=gain,
            teeth=(driving, driven),
            error=driving / driven / gain - 1,
            from_rpm=base_rpm * driving / driven / other_ratio,
            to_rpm=top_rpm * driving / driven / other_ratio,
        )
        for gain, (driving, driven) in zip(gains, _teeth(gains, fewest_teeth, other_ratio), strict=True)
    ]
    return GearboxDesign(
        least_motor_kw=motor_kw,
        rating_kw=next((rating for rating in RATINGS_KW if rating >= motor_kw), None),
        speed_range=to_rpm / from_rpm,
        motor_power_range=motor_range,
        power_range=power_range,
        least_steps=least_steps,
        steps=steps,
        gaps_rpm=[(low.to_rpm, high.from_rpm) for low, high in pairwise(steps) if high.from_rpm > low.to_rpm],
    )


def _teeth(gains: list[float], fewest: int, other_ratio: float) -> list[tuple[int, int]]:
    """Equations 2.14 and 2.15. All pairs share their centres and module, so their sum of teeth."""
    widest = max(max(gains), 1 / min(gains))
    if widest > MOST_PAIR_RATIO:
        even = other_ratio / math.sqrt(max(gains) * min(gains))
        raise OutOfRange(
            "other_ratio",
            f"{other_ratio:g} leaves a ratio of {widest:.3g} to one pair of gears. Try {even:.3g}, or fewer speeds",
        )
    for total in count(math.ceil(fewest * (1 + widest) - 1e-9)):
        pairs = [(driving := round(total * gain / (1 + gain)), total - driving) for gain in gains]
        if all(abs(a / b / gain - 1) <= RATIO_ERROR for gain, (a, b) in zip(gains, pairs, strict=True)):
            break
    return pairs
