"""Tells whether two records are of one stop, and which is the better."""

import math

from twin.records import Stop

SAME_COMMAND_S = 0.05
# A log's times may be cut to whole seconds.
SAME_LOGGED_S = 0.999


def _is_logged(stop: Stop) -> bool:
    return stop.measured and stop.speed_rpm is None


def worth(stop: Stop) -> int:
    """A stop that a file's end cut short gives way to the whole one, and a logged one to its recording."""
    return stop.measured + (stop.speed_rpm is not None)


def are_one(new: Stop, stored: Stop) -> bool:
    """For two stops within SAME_LOGGED_S of each other."""
    if _is_logged(new) != _is_logged(stored) and new.measured and stored.measured:
        # A limit that only the log shows to be exceeded is never given up.
        logged, recorded = (new, stored) if _is_logged(new) else (stored, new)
        return set(logged.exceeded) <= set(recorded.exceeded) and _figures_agree(new, stored, 0.1)
    if _is_logged(new) or _is_logged(stored):
        return new.measured == stored.measured and _figures_agree(new, stored, 1e-6)
    return abs(new.at_s - stored.at_s) <= SAME_COMMAND_S


def _figures_agree(one: Stop, other: Stop, share: float) -> bool:
    pairs = [(getattr(one, name), getattr(other, name)) for name in ("stop_time_s", "stop_angle_deg", "overrun_deg")]
    shared = [math.isclose(a, b, rel_tol=share) for a, b in pairs if a is not None and b is not None]
    return bool(shared) and all(shared[:2])
