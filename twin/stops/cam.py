"""Stop commands as sightings of the cam that gives them."""

import math

from twin.conditioning.landmarks import Sighting
from twin.records import Stop
from twin.stops.measure import INCH_DEG, StopCommand
from twin.stops.top import SAME_S

LEVER_SHARE = 0.5
"""A control may move its lead with the speed, or with up to its square, or not at all."""


def command_sighting(command: StopCommand, deg_per_count: float) -> Sighting | None:
    """None for an inch, and without `run`."""
    driven_deg = None if command.run_counts is None else command.run_counts * deg_per_count
    rough_deg_s = abs(command.counts_per_s) * deg_per_count
    if command.inferred or not rough_deg_s or (driven_deg is not None and driven_deg < INCH_DEG):
        return None
    speed_deg_s = math.degrees(command.filtered_rad_s[0]) if command.filtered_rad_s else 0.0
    return _sighting(command.count * deg_per_count, speed_deg_s or rough_deg_s, 0.0, driven_deg, deg_per_count)


def stop_sighting(stop: Stop, deg_per_count: float) -> Sighting | None:
    """None unless it is a top stop whose start was seen."""
    if stop.overrun_deg is None or stop.command_angle_deg is None or not (stop.speed_rpm and stop.run_angle_deg):
        return None
    lead_deg = stop.stop_angle_deg - stop.overrun_deg if stop.stop_angle_deg else 360 - stop.command_angle_deg
    return _sighting(stop.command_angle_deg, 6 * stop.speed_rpm, lead_deg, stop.run_angle_deg, deg_per_count)


def _sighting(
    angle_deg: float, speed_deg_s: float, lead_deg: float, driven_deg: float | None, deg_per_count: float
) -> Sighting:
    return Sighting(
        angle_deg=angle_deg % 360,
        scatter_deg=math.hypot(SAME_S * speed_deg_s, deg_per_count) / math.sqrt(12),
        size=speed_deg_s,
        lever_deg=LEVER_SHARE * lead_deg,
        driven_deg=driven_deg,
    )
