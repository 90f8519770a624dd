"""The belt's slip at rated torque: what a stroke measures of it, and what the rest of health may ask about it."""

import math
from statistics import median
from typing import NamedTuple

from msgspec import Struct, field

from twin.description import Press
from twin.health import belt_filter
from twin.health.belt_filter import COOLING_S, NEW, SLIP, UNKNOWN_SD, Reading
from twin.health.brake_filter import FEWEST, GROUP, UNWATCHED_S, is_pause
from twin.health.slow_filter import Anchor, Belief
from twin.health.version_1 import AgeingState
from twin.kalman.layout import DESIGN_BELT_SLIP, IDLE_LOAD_SD
from twin.records import Stroke
from twin.robust import middle, spread

LEAST_GAIN = 0.004
"""Tensioning a belt that was worth tensioning takes away at least this."""
LEAST_SD = 0.001
"""Of a reading. Another job on the same belt reads differently by this much, on simulated presses."""
VOLTAGE_EXPONENT = 0.75
"""The idle current grows with the voltage, and somewhat faster as the iron saturates."""
VOLTAGES = (0.8, 1.2)
"""Mains stay within a tenth of their rating (IEC 60038), so two days are at most this far apart."""
FIRST_STROKES = 2 * GROUP
CLEAR = 2.5
"""A growth of so many standard deviations comes by chance on fewer than one day in a hundred."""
STALE_STROKES = 20_000
"""Some days of work. After so many strokes that do not show the belt, the last estimate is withdrawn."""
HIDDEN_BY_DRIVE = "a frequency drive makes up for an unknown part of the slip, so only its growth is followed"
HIDDEN_BY_RATIO = (
    "the load never fell far enough, or the signal is too rough, to tell it from an error of belt.ratio, "
    "so only its growth is followed"
)


class BeltBaseline(Struct, kw_only=True):
    slip: float
    no_load: list[float]
    idle_a: list[float]


class BeltState(Struct, kw_only=True):
    slip: AgeingState = field(default_factory=AgeingState)
    """As the first release stored it. It is moved into `anchor` when it is opened."""
    anchor: Anchor | None = None
    """None before there is a baseline."""
    known: bool = False
    """Whether the anchor is of the belt as it is now."""
    tensioned: bool = False
    waiting: list[Reading] = []
    heat: float = 0.0
    at_s: float = 0.0
    gain: tuple[float, float] | None = None
    no_load: list[float] = []
    idle_a: list[float] = []
    """This and `no_load` are of the first strokes that showed the belt."""
    kept: float | None = None
    """The baseline's slip as it was last handed out for storing."""
    unseen: int = 0
    """Strokes since one that showed it."""
    reason: str = "no stroke has been seen yet"


def belt_from(baseline: BeltBaseline | None) -> BeltState:
    if baseline is None:
        return BeltState()
    return BeltState(slip=AgeingState(new=baseline.slip), no_load=list(baseline.no_load), idle_a=list(baseline.idle_a))


class Growth(NamedTuple):
    slip: float
    sd: float


def _reading(slip: float, stroke: Stroke, press: Press, first_idle_a: float | None, heat: float) -> Reading:
    """A stroke's slip, at the voltage at which the motor idled with `first_idle_a`."""
    by_motor, voltage = 1.0, 1.0
    if press.motor.variable_speed and stroke.speed_rpm:
        by_motor = press.synchronous_crank_rad_s * 30 / math.pi / stroke.speed_rpm
    if stroke.idle_current_a and first_idle_a:
        voltage = min(max((stroke.idle_current_a / first_idle_a) ** VOLTAGE_EXPONENT, VOLTAGES[0]), VOLTAGES[1])
    # At one current, the torque grows with the voltage and the motor's slip falls with it.
    slip = (slip + by_motor * press.motor.rated_slip * (1 - 1 / voltage)) / voltage
    sd = math.hypot(stroke.uncertainty.get("slip_at_rated", 0.0), LEAST_SD)
    return Reading(slip, sd, by_motor, heat, stroke.at_s, stroke.number)


class BeltHealth:
    def __init__(self, press: Press, state: BeltState) -> None:
        self.state, self._press = state, press
        self._model = belt_filter.dynamics(None if press.reports_only else press.motor)
        stored, state.slip = state.slip, AgeingState()
        self._belief = state.anchor.belief if state.anchor else belt_filter.first_belief(self._model, stored)
        if stored.new is not None:
            self._keep(self._belief)
            state.known = stored.drift is not None
            state.gain = (stored.gain, stored.gain_s) if stored.gain else None

    @property
    def value(self) -> float | None:
        """None has its `reason`."""
        return self._absolute(SLIP) if self._known else None

    @property
    def sd(self) -> float:
        return self._belief.of({SLIP: 1.0})[1]

    @property
    def new(self) -> float | None:
        """The value at the baseline."""
        return self._absolute(NEW) if self.state.anchor else None

    @property
    def baseline(self) -> BeltBaseline | None:
        """Later days still improve it, and it follows them only in steps that matter."""
        state, new = self.state, float(self._belief.mean[NEW])
        if state.anchor and (state.kept is None or abs(new - state.kept) > LEAST_SD):
            state.kept = new
        if state.kept is None:
            return None
        return BeltBaseline(slip=state.kept, no_load=list(state.no_load), idle_a=list(state.idle_a))

    @property
    def growth(self) -> Growth | None:
        """Since the baseline. It is known under a frequency drive too."""
        return Growth(*self._belief.of({SLIP: 1.0, NEW: -1.0})) if self._known else None

    @property
    def gain(self) -> tuple[float, float] | None:
        """The size and time of the last step for the better, until a repair explains it."""
        return self.state.gain

    @property
    def reason(self) -> str:
        if not self._known:
            return self.state.reason
        return HIDDEN_BY_DRIVE if self._press.motor.variable_speed else HIDDEN_BY_RATIO

    @property
    def first_no_load(self) -> float | None:
        return middle(self.state.no_load, GROUP)

    def ahead(self, strokes: float) -> Growth:
        """What so many more strokes will add."""
        from_here = self._belief.reset({SLIP: (0.0, 0.0)})
        return Growth(*belt_filter.advance(self._model, from_here, strokes, 0.0).of({SLIP: 1.0}))

    def add(self, stroke: Stroke, trusted: bool = True) -> None:
        state = self.state
        if len(state.waiting) >= FEWEST and is_pause([each.at_s for each in state.waiting], stroke.at_s):
            self.catch_up()
        work_s = (stroke.energy_j or 0.0) / (1000 * self._press.motor.power_kw)
        state.heat = state.heat * math.exp(min(state.at_s - stroke.at_s, 0.0) / COOLING_S) + work_s / COOLING_S
        state.at_s = stroke.at_s
        if stroke.slip_at_rated is None or not trusted:
            state.unseen += 1
            state.reason = stroke.reasons.get("slip_at_rated", state.reason)
        else:
            state.waiting.append(_reading(stroke.slip_at_rated, stroke, self._press, middle(state.idle_a), state.heat))
            state.unseen, state.reason = 0, f"it takes {GROUP} strokes that load the motor"
            for first, value in ((state.no_load, stroke.slip_at_no_load), (state.idle_a, stroke.idle_current_a)):
                if len(first) < FIRST_STROKES and value is not None:
                    first.append(value)
        if len(state.waiting) >= GROUP:
            self.catch_up()

    def catch_up(self) -> bool:
        """Read the strokes that wait for their group, if they are enough."""
        state, group, prior = self.state, self.state.waiting, self._belief
        if len(group) < (FEWEST if state.known else GROUP):
            return False
        at_s, use = median(one.at_s for one in group), median(one.use for one in group)
        if state.anchor:
            prior = belt_filter.advance(self._model, prior, use - state.anchor.use, at_s - state.anchor.at_s)
            if not state.known:
                prior = prior.reset({SLIP: (float(prior.mean[SLIP]), UNKNOWN_SD)})
        found = belt_filter.read(self._model, prior, group)
        belief, gained = found.belief, float(prior.mean[SLIP] - found.belief.mean[SLIP])
        if state.known and "step" in found.names:
            if gained < 0:
                state.gain = None
            elif min(gained, prior.mean[SLIP] - prior.mean[NEW]) > LEAST_GAIN:
                state.gain = gained, at_s
        # A repair that did not help must not become the new normal.
        if state.anchor is None or (state.tensioned and belief.mean[SLIP] < belief.mean[NEW]):
            belief = belt_filter.as_new(belief)
        self._keep(belief, at_s, use)
        state.waiting, state.known, state.tensioned = [], True, False
        return True

    def close_baseline(self) -> None:
        """What follows is from any later time, and of any count of strokes."""
        self.catch_up()
        self._forget(tensioned=False)
        self.state.heat = 0.0
        if self.state.anchor:
            self._keep(self._model.advance(self._belief, 0.0, UNWATCHED_S))

    def tensioned(self) -> None:
        self._forget(tensioned=True)

    def _keep(self, belief: Belief, at_s: float = math.inf, use: float = math.inf) -> None:
        """Without a time and a count, none pass until the next group."""
        self.state.anchor = Anchor.at(belief, at_s, use)
        self._belief = self.state.anchor.belief

    def _forget(self, tensioned: bool) -> None:
        state = self.state
        state.known, state.waiting, state.gain, state.tensioned = False, [], None, tensioned

    @property
    def _known(self) -> bool:
        return self.state.known and self.state.unseen <= STALE_STROKES

    def _absolute(self, level: int) -> float | None:
        """A belt does not slip without load, so a clear droop there is an error of the described ratio."""
        if (error := self.first_no_load) is None or self._press.motor.variable_speed:
            return None
        slip = float(self._belief.mean[level])
        scatter = spread(self.state.no_load) / math.sqrt(len(self.state.no_load))
        by_idle_load = IDLE_LOAD_SD * (self._press.motor.rated_slip + DESIGN_BELT_SLIP)
        return max(slip - (error if abs(error) > 2 * math.hypot(scatter, by_idle_load) else 0.0), 0.0)
