"""The belt's slip at rated torque: what a stroke measures of it, and what the rest of health may ask about it."""

import math
from typing import NamedTuple

from msgspec import Struct, field

from twin.description import Press
from twin.health.belt_filter import GROUP, BeltFilter, BeltReading, BeltTrack, MotorDoubt, resumed
from twin.health.released import AgeingState
from twin.health.robust import middle, spread
from twin.kalman.layout import DESIGN_BELT_SLIP, IDLE_LOAD_SD
from twin.records import Stroke

# The next four are standard deviations of the motor's slip, as shares of its rated slip.
NAMEPLATE_ERROR = 0.04
"""What stays for good. IEC 60034-1 allows a fifth, and makers keep well inside that."""
DAY_ERROR = 0.06
"""What changes from day to day: 15 K of the rotor's heat at 0.4 % a kelvin."""
DRIVE_DAY_ERROR = 0.09
"""The same under a frequency drive, with the error of fitting its slip compensation, as found on simulated presses."""
HOT_ROTOR = 0.3
"""What steady full load adds to idling: 75 K."""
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
    "the load never fell far enough to tell it from an error of belt.ratio, so only its growth is followed"
)


class BeltBaseline(Struct, kw_only=True):
    slip: float
    no_load: list[float]
    idle_a: list[float]


class BeltState(Struct, kw_only=True):
    slip: AgeingState = field(default_factory=AgeingState)
    """As the first release stored it. It is moved into `track` when it is opened."""
    track: BeltTrack | None = None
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


def motor_doubt(press: Press) -> MotorDoubt:
    """A drive may make up for all of the slip at once, which no stroke can tell from a motor that has none."""
    slip, variable = press.motor.rated_slip, press.motor.variable_speed
    return MotorDoubt(
        lasting=slip * (1.0 if variable else NAMEPLATE_ERROR),
        passing=slip * (DRIVE_DAY_ERROR if variable else DAY_ERROR),
        hot=slip * HOT_ROTOR,
    )


def belt_reading(stroke: Stroke, press: Press, first_idle_a: float | None) -> BeltReading | None:
    """A stroke's measurement of the belt, at the voltage at which the motor idled with `first_idle_a`."""
    if stroke.slip_at_rated is None:
        return None
    by_motor, voltage = 1.0, 1.0
    if press.motor.variable_speed and stroke.speed_rpm:
        by_motor = press.synchronous_crank_rad_s * 30 / math.pi / stroke.speed_rpm
    if stroke.idle_current_a and first_idle_a:
        voltage = min(max((stroke.idle_current_a / first_idle_a) ** VOLTAGE_EXPONENT, VOLTAGES[0]), VOLTAGES[1])
    # At one current, the torque grows with the voltage and the motor's slip falls with it.
    slip = (stroke.slip_at_rated + by_motor * press.motor.rated_slip * (1 - 1 / voltage)) / voltage
    return BeltReading(slip, math.hypot(stroke.uncertainty.get("slip_at_rated", 0.0), LEAST_SD), by_motor)


class BeltHealth:
    def __init__(self, press: Press, state: BeltState) -> None:
        self.state, self._press = state, press
        doubt = motor_doubt(press)
        state.track, state.slip = state.track or resumed(state.slip, doubt), AgeingState()
        self._filter = BeltFilter(state.track, doubt, sound=DESIGN_BELT_SLIP if press.motor.variable_speed else None)

    @property
    def value(self) -> float | None:
        """None has its `reason`."""
        return self._absolute(self._filter.slip) if self._known else None

    @property
    def sd(self) -> float:
        return self._filter.sd

    @property
    def new(self) -> float | None:
        """The value at the baseline."""
        return self._absolute(self._filter.new)

    @property
    def baseline(self) -> BeltBaseline | None:
        """Later days still improve it, and it follows them only in steps that matter."""
        state, new = self.state, self._filter.new
        if new is not None and (state.kept is None or abs(new - state.kept) > LEAST_SD):
            state.kept = new
        if state.kept is None:
            return None
        return BeltBaseline(slip=state.kept, no_load=list(state.no_load), idle_a=list(state.idle_a))

    @property
    def growth(self) -> Growth | None:
        """Since the baseline. It is known under a frequency drive too."""
        return Growth(*self._filter.growth()) if self._known else None

    @property
    def gain(self) -> tuple[float, float] | None:
        """The size and time of the last step for the better, until a repair explains it."""
        return self._filter.track.gain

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
        return Growth(*self._filter.ahead(strokes))

    def add(self, stroke: Stroke, trusted: bool = True) -> None:
        state = self.state
        reading = belt_reading(stroke, self._press, middle(state.idle_a)) if trusted else None
        if reading is None:
            state.unseen += 1
            state.reason = stroke.reasons.get("slip_at_rated", state.reason)
        else:
            state.unseen, state.reason = 0, f"it takes {GROUP} strokes that load the motor"
            for first, value in ((state.no_load, stroke.slip_at_no_load), (state.idle_a, stroke.idle_current_a)):
                if len(first) < FIRST_STROKES and value is not None:
                    first.append(value)
        work_s = (stroke.energy_j or 0.0) / (1000 * self._press.motor.power_kw)
        self._filter.add(reading, stroke.number, stroke.at_s, work_s)

    def close_baseline(self) -> None:
        self._filter.forget(repaired=False)

    def tensioned(self) -> None:
        self._filter.forget(repaired=True)

    @property
    def _known(self) -> bool:
        return self._filter.slip is not None and self.state.unseen <= STALE_STROKES

    def _absolute(self, slip: float | None) -> float | None:
        """A belt does not slip without load, so a clear droop there is an error of the described ratio."""
        if slip is None or (error := self.first_no_load) is None or self._press.motor.variable_speed:
            return None
        scatter = spread(self.state.no_load) / math.sqrt(len(self.state.no_load))
        by_idle_load = IDLE_LOAD_SD * (self._press.motor.rated_slip + DESIGN_BELT_SLIP)
        return max(slip - (error if abs(error) > 2 * math.hypot(scatter, by_idle_load) else 0.0), 0.0)
