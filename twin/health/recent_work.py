"""The latest strokes beside the first ones: the job, its cycle, and the signs that are not of one wearing part."""

from statistics import median

from msgspec import Struct
from msgspec.structs import replace

from twin.records import Stop, Stroke
from twin.robust import middle
from twin.units import HOUR_S

RECENT, FIRST = 15, 20
"""Medians are over so many strokes: a minute or two of work, in which a job's scatter averages out."""
FEWEST, FEWEST_STOPS = 5, 3
"""A median of so many outvotes two strays, or one."""
SAME_JOB_S = HOUR_S
"""A die is changed within an hour, so older strokes count only while there are too few newer ones."""
SINGLE_DEG = (240, 400)
"""How far the crank turns under `run` in a single stroke from the top, if the press stops within a third of a turn."""
RINGING = {"ringing_hz": "a stop", "engagement_ringing_hz": "an engagement"}
_OF_SINGLE_STROKES = ("flywheel_dip", "start_dip", "min_cycle_s", "engagement_s", "speed_rpm")
_OF_SINGLE_STOPS = ("stop_s", "stop_time_s")
_OF_ANY_STROKE = ("energy_j", "load_work_j", "imbalance", "encoder_ratio", "idle_current_a")


class WorkState(Struct, kw_only=True):
    strokes: list[Stroke] = []
    stops: list[Stop] = []
    """Of every kind."""
    first: dict[str, float] = {}
    """Each quantity's median over the first strokes that showed it."""
    learning: dict[str, list[float]] = {}
    ringing: dict[str, list[float]] = {}
    """The latest frequencies, which few stops have."""


class Work:
    def __init__(self, state: WorkState) -> None:
        self.state = state

    def add_stroke(self, stroke: Stroke) -> None:
        state = self.state
        state.strokes = [*state.strokes[1 - RECENT :], replace(stroke, uncertainty={})]
        for name in _OF_ANY_STROKE + (_OF_SINGLE_STROKES if stroke.mode == "single" else ()):
            self._learn(name, getattr(stroke, name))

    def add_stop(self, stop: Stop) -> None:
        self.state.stops = [*self.state.stops[1 - RECENT :], replace(stop, uncertainty={}, reasons={})]
        for name in _OF_SINGLE_STOPS:
            self._learn(name, _of_single_stop(stop, name))
        for name in RINGING:
            if (hz := getattr(stop, name)) is not None:
                self.state.ringing[name] = [*self.state.ringing.get(name, [])[1 - RECENT :], hz]
                self._learn(name, hz)

    def settle(self) -> None:
        """Take what there is as the first."""
        for name in list(self.state.learning):
            self._keep(name, FEWEST)

    def forget_recent(self) -> None:
        self.state.strokes, self.state.stops, self.state.ringing = [], [], {}

    def first(self, name: str) -> float | None:
        return self.state.first.get(name)

    def now(self, name: str, fewest: int = FEWEST) -> float | None:
        """The median of the latest strokes, of which only single ones count for what only they show."""
        if name in _OF_SINGLE_STOPS:
            return middle((_of_single_stop(stop, name) for stop in self.state.stops), min(fewest, FEWEST_STOPS))
        if name in RINGING:
            return middle(self.state.ringing.get(name, []), fewest)
        single = name in _OF_SINGLE_STROKES
        known = [
            (stroke.at_s, value)
            for stroke in self.state.strokes
            if (value := getattr(stroke, name)) is not None and (stroke.mode == "single" or not single)
        ]
        today = [value for at_s, value in known if known[-1][0] - at_s < SAME_JOB_S]
        values = today if len(today) >= fewest else [value for _, value in known]
        return median(values) if len(values) >= max(fewest, 1) else None

    def reason(self, name: str) -> str:
        """Why the latest strokes do not show a quantity."""
        reasons = [stroke.reasons[name] for stroke in self.state.strokes if name in stroke.reasons]
        if 2 * len(reasons) < len(self.state.strokes) or not reasons:
            return f"it takes {FEWEST} strokes that show it"
        return max(dict.fromkeys(reasons), key=reasons.count)

    def _learn(self, name: str, value: float | None) -> None:
        if value is not None and name not in self.state.first:
            self.state.learning.setdefault(name, []).append(value)
            self._keep(name, FIRST)

    def _keep(self, name: str, fewest: int) -> None:
        if (value := middle(self.state.learning[name], fewest)) is not None:
            self.state.first[name] = value
            del self.state.learning[name]


def _of_single_stop(stop: Stop, name: str) -> float | None:
    """The stop time in a single stroke, or as `stop_s` the time from `run` rising until the crank was at rest."""
    single = stop.kind == "top" and SINGLE_DEG[0] < (stop.run_angle_deg or 0) < SINGLE_DEG[1]
    if not single or stop.run_s is None or stop.stop_time_s is None:
        return None
    return stop.stop_time_s + (stop.run_s if name == "stop_s" else 0.0)
