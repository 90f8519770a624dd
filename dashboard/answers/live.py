"""How well the twin follows the press."""

import math
from collections.abc import Sequence
from statistics import fmean, median, median_high

from dashboard.wording.formats import Formats
from dashboard.wording.parts import Answer, Tile
from twin.records import TwinState

WINDOW_S = 30.0
AGREES_UP_TO = 2.0
"""Times the miss that the filter expects of itself."""


def window(states: Sequence[TwinState]) -> list[TwinState]:
    """The last half minute, and nothing from before a jump of the source's clock."""
    first = len(states) - 1
    while first > 0 and states[-1].at_s - WINDOW_S <= states[first - 1].at_s < states[first].at_s:
        first -= 1
    return list(states[max(first, 0) :])


def agreement(states: Sequence[TwinState]) -> Answer:
    ratios = [state.innovation_ratio for state in states if state.innovation_ratio is not None]
    if not ratios:
        return Answer("It is too early to say how well the twin follows the press")
    ratio = median(ratios)
    detail = f"The twin misses them by {ratio:.1f} times their expected scatter. Up to {AGREES_UP_TO:g} is agreement."
    if ratio <= AGREES_UP_TO:
        return Answer("The twin and the sensors agree", detail, "calm")
    advice = "Check the sensors, and the press's figures in plant.toml."
    return Answer("The twin and the sensors disagree", f"{detail} {advice}", "warning")


def tiles(formats: Formats, states: Sequence[TwinState]) -> list[Tile]:
    angles = [
        (state.crank_angle_deg - state.measured_crank_angle_deg + 180) % 360 - 180
        for state in states
        if state.measured_crank_angle_deg is not None
    ]
    currents = [
        state.estimated_current_a - state.measured_current_a
        for state in states
        if state.estimated_current_a is not None and state.measured_current_a is not None
    ]
    last, torque = states[-1], formats.quantity("motor_torque_nm")
    driven = [abs(state.crank_rpm) for state in states if state.run is not False]
    speed, unit = (f"{median_high(driven):.0f}", "strokes/min") if driven else ("Not driven", "In the last half minute")
    return [
        Tile("Crank, while driven", speed, unit),
        _estimate("Flywheel", last.flywheel_rpm, "rpm"),
        _estimate(torque.title, torque.scaled(last.motor_torque_nm), torque.unit),
        _miss("Angle, twin against encoder", angles, "°"),
        _miss("Current, twin against sensor", currents, " A"),
    ]


def _estimate(title: str, value: float | None, unit: str) -> Tile:
    if value is None:
        return Tile(title, "Not known", "No signal bears on it now.")
    return Tile(title, f"{value:z,.0f} {unit}", "Estimated")


def _miss(title: str, differences: list[float], unit: str) -> Tile:
    if not differences:
        return Tile(title, "Not known", "There is no such signal.")
    return Tile(title, f"{math.sqrt(fmean(each**2 for each in differences)):.2f}{unit}", "RMS difference")
