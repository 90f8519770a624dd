"""The brake from stop to stop: its baseline, its lining and its exhaust."""

import math
from statistics import median

from msgspec import Struct, field
from msgspec.structs import replace

from twin.description import Brake, Press
from twin.health import baseline as baselines
from twin.health import drift, lining
from twin.health.ageing import Ageing, AgeingState
from twin.health.baseline import Baseline
from twin.health.lining import Lining, LiningState
from twin.health.records import BrakeModel
from twin.health.robust import middle, spread
from twin.health.stopping import fit_torque, stopping, with_springs
from twin.records import Stop

EXHAUST = drift.Tuning(rate=0.3, wander=0.02, per_day=0.01, least_scatter=0.01, step=0.12)
RECENT = 9
UNLIKE_STOPS = 100
"""After so many in a row that cannot be compared with the baseline, what is known of the brake is out of date."""
AS_NEW = math.log(1.05)
LATE_VALVE = math.log(1.15)
AIR_MODEL_ERROR = 0.35
"""No cylinder empties quite as one exponential. This share of what is put down to the air may be the springs'."""


class BrakeState(Struct, kw_only=True):
    candidates: list[Stop] = []
    """For the baseline."""
    baseline: Baseline | None = None
    air: Baseline | None = None
    """The last lining's baseline, while a new one's is learnt."""
    lining: LiningState | None = None
    exhaust: AgeingState = field(default_factory=AgeingState)
    recent: list[Stop] = []
    """The latest usual stops."""
    began_s: float | None = None
    unlike: int = 0
    late_valve: bool = False
    """The response has grown without the torque's rise slowing, so the exhaust cannot be read from it."""


class BrakeHealth:
    def __init__(self, press: Press, brake: Brake, state: BrakeState) -> None:
        self.state, self.description = state, brake
        self._press, self._synchronous_rad_s = press, press.synchronous_crank_rad_s
        self.lining = None if state.lining is None else Lining(state.lining)
        self.exhaust = Ageing(EXHAUST, state.exhaust)

    @property
    def current(self) -> bool:
        """Whether the lining's state rests on recent stops."""
        return self.lining is not None and self.lining.drift.settled and self.state.unlike < UNLIKE_STOPS

    @property
    def exhaust_doubt(self) -> float:
        """One standard deviation of the wear, as a share of the preload, that comes of allowing for a slow exhaust."""
        baseline, level = self.state.baseline, self.exhaust.level
        if not (baseline and baseline.model and level and level > AS_NEW):
            return 0.0
        slow = replace(baseline.model, exhaust_s=baseline.model.exhaust_s * math.exp(level))
        allowed = 1 - stopping(slow).deceleration_rad_s2 / stopping(baseline.model).deceleration_rad_s2
        timed = "response_s" in baseline.values and not self.state.late_valve
        return allowed * (AIR_MODEL_ERROR if timed else 1.5 * AIR_MODEL_ERROR)

    def add(self, stop: Stop, all_good: bool = False) -> dict[str, float]:
        """Returns what the stop adds to the trends, by quantity. With `all_good`, it is known to be the baseline's."""
        state = self.state
        if self.lining and stop.kind != "inch":
            share = 1.0 if stop.speed_rpm is None else stop.speed_rpm * math.pi / 30 / self._synchronous_rad_s
            self.lining.stopped(stop.strokes, stop.at_s, min(share, 1.5))
        if not baselines.is_telling(stop, self._press):
            state.unlike += stop.kind != "inch" and state.baseline is not None
            return {}
        state.began_s = stop.at_s if state.began_s is None else state.began_s
        if state.baseline is None:
            usual = self._learn(stop, all_good)
        else:
            usual = baselines.is_alike(stop, state.baseline)
            state.unlike = 0 if usual else state.unlike + 1
            if usual:
                state.recent = [*state.recent[1 - RECENT :], _slim(stop)]
        if not usual:
            return {}
        trends = baselines.medians([stop])
        if self.lining and stop.deceleration_rad_s2 and (wear := self._read(stop, self.lining)) is not None:
            trends["brake_wear_mm"] = wear * self.description.assumed_preload_mm
        return trends

    def settle(self, fewest: int = baselines.FEWEST_STOPS) -> None:
        """Take the good stops so far as the baseline, if there are enough."""
        state = self.state
        stops = baselines.usual_ones(state.candidates)
        if state.baseline is not None or len(stops) < fewest:
            return
        state.baseline = baselines.learn(stops, self.description, state.air)
        state.candidates, state.air, last = [], None, stops[-1]
        if state.baseline.model is None:
            return
        exhaust = self.exhaust.level or 0.0
        readings = [baselines.compare(stop, state.baseline, exhaust) for stop in stops if stop.deceleration_rad_s2]
        scatter = spread([reading.lost for reading in readings])
        sd = max(scatter, lining.TUNING.least_scatter) / math.sqrt(len(readings))
        start = drift.start(lining.TUNING, 0.0, sd, scatter, last.strokes, last.at_s)
        state.lining = LiningState(drift=start, first_strokes=stops[0].strokes, baseline_sd=sd)
        self.lining = Lining(state.lining)
        if self.exhaust.drift is None:
            state.exhaust.first = [reading.exhaust for reading in readings if reading.exhaust is not None]
            self.exhaust.settle(last.strokes, last.at_s)
        else:
            self.exhaust.forget_level()

    def forget_levels(self) -> None:
        self.state.recent = []
        self.exhaust.forget_level()
        if self.lining:
            self.lining.drift.forget_level()

    def relined(self) -> None:
        state = self.state
        state.air, state.baseline, state.lining, self.lining = state.baseline or state.air, None, None, None
        state.candidates, state.recent, state.began_s, state.unlike = [], [], None, 0

    def models(self) -> tuple[BrakeModel | None, BrakeModel | None]:
        """Spring against air now, with a cold brake, and at the baseline."""
        first = self.state.baseline and self.state.baseline.model
        if not (first and self.lining and self.current):
            return None, first or None
        recent, sudden = self.state.recent, max(self.lining.sudden, 0.0)
        now = with_springs(first, self.lining.torque_share + sudden)
        speed = middle(stop.speed_rpm for stop in recent)
        now = replace(
            now,
            full_rad_s2=first.full_rad_s2 * max(now.springs - sudden, 0.02),
            speed_rad_s=first.speed_rad_s if speed is None else speed * math.pi / 30,
            exhaust_s=first.exhaust_s * math.exp(self.exhaust.level or 0.0),
            supply_mpa=middle(stop.supply_pressure_mpa for stop in recent if stop.exhaust_s) or first.supply_mpa,
        )
        return now, first

    def _learn(self, stop: Stop, all_good: bool) -> bool:
        state, slim = self.state, _slim(stop)
        state.recent = [*state.recent[1 - RECENT :], slim]
        usual = slim in baselines.usual_ones(state.recent)
        if all_good or baselines.is_good(stop):
            state.candidates = [*state.candidates[-5 * baselines.STOPS :], slim]
            if not all_good:
                self.settle(baselines.STOPS)
        elif state.candidates:
            # Among stops that mostly pass a limit, the few that do not are luck and no baseline.
            del state.candidates[:2]
        return usual

    def _read(self, stop: Stop, worn: Lining) -> float | None:
        state = self.state
        assert state.baseline is not None
        reading = baselines.compare(stop, state.baseline, self.exhaust.level or 0.0)
        if stop.exhaust_s is None and reading.exhaust is not None:
            self._judge_valve(state.baseline, reading.exhaust)
            if state.late_valve:
                reading = baselines.compare(stop, state.baseline, self.exhaust.level or 0.0, trust_response=False)
        else:
            state.late_valve = False
        self.exhaust.read(reading.exhaust, stop.strokes, stop.at_s)
        wear = worn.read(reading.lost)
        if (model := state.baseline.model) and (self.exhaust.level or 0.0) < 2 * AS_NEW and (gain := worn.bed_in()):
            state.baseline.model = fit_torque(model, stopping(with_springs(model, 1 + gain)).deceleration_rad_s2)
        return wear

    def _judge_valve(self, baseline: Baseline, by_response: float) -> None:
        """A slow exhaust delays the torque and slows its rise. A late valve only delays it."""
        state = self.state
        rises = [stop.torque_rise_s for stop in state.recent if stop.torque_rise_s]
        if not (baseline.rise_is_sharp and baseline.rise_s and len(rises) >= 3):
            return
        by_rise = math.log(median(rises[-5:]) / baseline.rise_s)
        late = [stop.response_s > 1.08 * baseline.values["response_s"] for stop in state.recent[-3:] if stop.response_s]
        margin = LATE_VALVE * (1 if state.late_valve else 2)
        state.late_valve = bool(late) and all(late) and by_response - by_rise > margin and by_rise < by_response / 2


def _slim(stop: Stop) -> Stop:
    return replace(stop, uncertainty={}, reasons={})
