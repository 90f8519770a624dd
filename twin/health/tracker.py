"""The health of one press, kept up from its stops, strokes and repairs. A file and the service both use it."""

import heapq
import zlib
from collections.abc import Iterable
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from twin import snapshot
from twin.description import Press
from twin.health.belt import BeltHealth, BeltState
from twin.health.brake import BrakeHealth, BrakeState
from twin.health.brake_signs import brake_signs
from twin.health.drive_signs import drive_signs
from twin.health.life import Forecaster, Pace, limits_of
from twin.health.records import Cause, Finding, Repair
from twin.health.sensor_signs import ACTIONS, Sensor, sensor_faults
from twin.health.signs import Sign, judge
from twin.health.throughput import Throughput, ThroughputState
from twin.health.trends import FEWEST_POINTS, EarlierLife, Trend
from twin.health.work import Work, WorkState
from twin.records import Stop, Stroke

LIVES_KEPT = 30
LEARN_EVERY = 5
STROKES_LATE = 3
"""A stroke's record may follow a later stop's."""


class HealthState(Struct, kw_only=True):
    """A new field needs a default, so that a stored state still opens."""

    drive: int = 0
    """A digest of the description that the strokes' baselines rest on."""
    at_s: float | None = None
    strokes: int = 0
    strokes_before: int = 0
    """Counted before the source's counter last began again."""
    unlearnt: int = 0
    """Strokes since the cycle's model was last fitted."""
    brake: BrakeState = field(default_factory=BrakeState)
    belt: BeltState = field(default_factory=BeltState)
    work: WorkState = field(default_factory=WorkState)
    throughput: ThroughputState = field(default_factory=ThroughputState)
    pace: Pace = field(default_factory=Pace)
    trends: dict[str, Trend] = {}
    lives: list[EarlierLife] = []
    faults: dict[Sensor, str] = {}
    of_sensors: dict[Cause, Finding] = {}
    of_brake: dict[Cause, Finding] = {}
    of_drive: dict[Cause, Finding] = {}


class HealthTracker:
    """`twin.health.report.report` turns it into a `Health`."""

    def __init__(self, press: Press, state: HealthState | None = None) -> None:
        self.press, self.state = press, state or HealthState()
        self._limits = limits_of(press)
        self.forecaster = Forecaster(press)
        drive = zlib.crc32(repr((press.synchronous_crank_rad_s, press.motor.rated_rpm, press.motor.power_kw)).encode())
        if self.state.drive != drive:
            self.state.drive = drive
            self._forget_drive()
        self._connect()

    def snapshot(self) -> bytes:
        return snapshot.pack(self.state)

    @classmethod
    def restore(cls, press: Press, data: bytes) -> Self | None:
        state = snapshot.unpack(data, HealthState)
        return None if state is None else cls(press, state)

    def add_all(self, stops: Iterable[Stop], strokes: Iterable[Stroke], all_good: bool = False) -> None:
        records: tuple[Iterable[Stop | Stroke], ...] = strokes, stops
        for record in heapq.merge(*records, key=lambda record: record.at_s):
            self.add(record, all_good)

    def add(self, record: Stop | Stroke, all_good: bool = False) -> None:
        """With `all_good`, it is of a press in good order, and waits for `close_baseline`."""
        state = self.state
        state.at_s = record.at_s
        if isinstance(record, Stop):
            record = replace(record, strokes=self._count(record.strokes))
            self.work.add_stop(record)
            self._check_sensors(record.at_s)
            self._add_stop(record, all_good)
        else:
            record = replace(record, number=self._count(record.number))
            self.work.add_stroke(record)
            self._check_sensors(record.at_s)
            self._add_stroke(record)

    def close_baseline(self) -> None:
        """All so far is the baseline, and what follows is from some later time."""
        state = self.state
        self.work.settle()
        self.throughput.learn()
        self.work.forget_recent()
        self.belt.close_baseline()
        if self.brake:
            self.brake.settle()
            self.brake.forget_levels()
        state.trends, state.pace, state.strokes, state.strokes_before, state.at_s = {}, Pace(), 0, 0, None
        state.faults, state.of_sensors, state.of_brake, state.of_drive = {}, {}, {}, {}

    def repaired(self, kind: Repair) -> None:
        """Start a new life for the part. Its findings go, and come back if the repair did not help."""
        state, brake = self.state, self.brake
        if kind == "recommissioned":
            self._end_lives(self._limits)
            state.brake, state.of_brake, state.faults, state.of_sensors = BrakeState(), {}, {}, {}
            self._forget_drive()
            self._connect()
        elif kind == "belt_tensioned":
            self.belt.tensioned()
            self.work.state.strokes = []
            state.of_drive.pop("belt_slip", None)
        elif brake:
            self._end_lives(self._limits if kind == "lining_changed" else self.press.limits.given())
            brake.state.recent = []
            if kind == "muffler_changed":
                brake.exhaust.renew()
            elif kind == "springs_adjusted" and brake.lining:
                brake.lining.springs_adjusted()
            else:
                brake.relined()
            gone = {"slow_exhaust"} if kind == "muffler_changed" else {"brake_wear", "friction_loss", "heat_fade"}
            state.of_brake = {cause: one for cause, one in state.of_brake.items() if cause not in {*gone, "slow_stop"}}

    def _connect(self) -> None:
        state, press = self.state, self.press
        self.brake = BrakeHealth(press, press.brake, state.brake) if press.brake else None
        self.belt, self.work = BeltHealth(press, state.belt), Work(state.work)
        self.throughput = Throughput(press, state.throughput, self.work, self.belt)

    def _forget_drive(self) -> None:
        state = self.state
        state.belt, state.work, state.throughput, state.of_drive = BeltState(), WorkState(), ThroughputState(), {}

    def _count(self, counted: int) -> int:
        """A count that never falls."""
        state = self.state
        if state.strokes_before + counted < state.strokes - STROKES_LATE:
            state.strokes_before = state.strokes - counted
        state.strokes = max(state.strokes, state.strokes_before + counted)
        state.pace.add(state.at_s or 0.0, state.strokes)
        return state.strokes

    def _check_sensors(self, at_s: float) -> None:
        state = self.state
        faults = state.faults = sensor_faults(self.work, self.belt, self.press)
        evidence, action = " ".join(faults.values()), " ".join(ACTIONS[sensor] for sensor in faults)
        state.of_sensors = judge(state.of_sensors, [Sign("sensor_fault", len(faults), evidence, action)], at_s)

    def _add_stop(self, stop: Stop, all_good: bool) -> None:
        state = self.state
        if self.brake is None or "encoder" in state.faults:
            return
        for name, value in self.brake.add(stop, all_good).items():
            if name in self._limits:
                state.trends.setdefault(name, Trend()).add(stop.strokes, value)
        state.of_brake = judge(state.of_brake, brake_signs(self.brake, self.work, self.press), stop.at_s)

    def _add_stroke(self, stroke: Stroke) -> None:
        state = self.state
        trusted = not {"encoder", "current"} & state.faults.keys()
        self.belt.add(stroke, trusted)
        if trusted:
            state.unlearnt = (state.unlearnt + 1) % LEARN_EVERY
            if not state.unlearnt:
                self.throughput.learn()
            state.of_drive = judge(state.of_drive, drive_signs(self.work, self.belt, self.press), stroke.at_s)

    def _end_lives(self, names: Iterable[str]) -> None:
        state = self.state
        for name in names:
            trend = state.trends.pop(name, None)
            if trend and len(trend.values) >= FEWEST_POINTS:
                life = EarlierLife(
                    quantity=name,
                    limit=self._limits[name],
                    ended_s=state.at_s or 0.0,
                    strokes=tuple(trend.strokes),
                    values=tuple(trend.values),
                )
                state.lives = [*state.lives[1 - LIVES_KEPT :], life]
