"""How far the crank turns from the start command until it is up to speed (Hleba 2020, section 2.1)."""

import math
from typing import NamedTuple

import numpy as np

from twin.description import Press
from twin.kalman import trace
from twin.kalman.modes import NEAR
from twin.signals import Floats

SPAN, GAINING = 4, 0.85
"""Over so many rows, an eighth of a turn, even a 2° disc shows a speed to 5 %. Under this share it is still gaining."""
KEY = "engagement_deg"
NO_START = "the stroke did not begin with a start command"
UNSEEN = "the crank was not seen to reach the flywheel's speed"


class Engagement(NamedTuple):
    angle_deg: float | None = None
    reason: str | None = None
    exceeded: tuple[str, ...] = ()


def up_to_speed_s(rows: Floats) -> float:
    """When the crank came near the flywheel's speed, or NaN. The last row may already be of the next start."""
    return float(rows[-2, trace.NEAR_AT])


def engagement_of(rows: Floats, begins: int, press: Press) -> Engagement:
    """`rows` are the trace of a cycle from the row `begins` on, and of what went before."""
    if not begins or rows[begins - 1, trace.RUNNING] or not rows[begins, trace.RUNNING]:
        return Engagement(reason=NO_START)
    rows = rows[begins:]
    time_s, way_deg = rows[:, trace.AT], np.degrees(np.abs(rows[:, trace.CRANK_RAD] - rows[0, trace.CRANK_RAD]))
    near_s, limit_deg = up_to_speed_s(rows), press.limits.engagement_deg or math.inf
    if not time_s[0] < near_s <= time_s[-3]:
        driven = rows[:-1, trace.RUNNING] == 1
        gaining_deg = _gaining_deg(time_s[:-1][driven], way_deg[:-1][driven])
        return Engagement(reason=UNSEEN, exceeded=(KEY,) if gaining_deg > limit_deg else ())
    # Rows lie further apart than a quick engagement is long, so the angle is traced back from the steady ones after it.
    after = int(np.searchsorted(time_s, near_s))
    deg_s = (way_deg[after + 2] - way_deg[after]) / (time_s[after + 2] - time_s[after])
    near_deg = max(way_deg[after] - deg_s * (time_s[after] - near_s), way_deg[after - 1])
    # The last of the slip is lost in the encoder's counts. Under a steady torque, angle goes with the speed squared.
    angle_deg = float(near_deg / (1 - NEAR) ** 2)
    return Engagement(angle_deg, exceeded=(KEY,) if angle_deg > limit_deg else ())


def _gaining_deg(time_s: Floats, way_deg: Floats) -> float:
    """The least that the engagement took, by the crank's own speeds. The filter takes a very slow gain for none."""
    if len(time_s) <= SPAN:
        return 0.0
    speeds = (way_deg[SPAN:] - way_deg[:-SPAN]) / (time_s[SPAN:] - time_s[:-SPAN])
    return float(way_deg[np.argmax(speeds >= GAINING * speeds.max())])
