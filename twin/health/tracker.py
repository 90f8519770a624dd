"""The health of one press, kept up from its stops, strokes and repairs. A file and the service both use it."""

import heapq
import zlib
from collections.abc import Iterable, Sequence
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from twin import snapshot
from twin.description import Press
from twin.health import verdicts, version_1
from twin.health.baseline import Baseline, medians
from twin.health.belt import BeltBaseline, BeltHealth, BeltState, belt_from
from twin.health.brake import BrakeHealth, BrakeState
from twin.health.brake_changes import MENDS, RELINING
from twin.health.brake_filter import GROUP
from twin.health.brake_signs import brake_signs
from twin.health.drive_signs import drive_signs
from twin.health.life import Forecaster, Pace, limits_of
from twin.health.recent_work import Work, WorkState
from twin.health.records import Cause, CycleModel, Finding, Measurement, Prediction, Repair
from twin.health.sensor_signs import ACTIONS, Sensor, sensor_faults
from twin.health.signs import Sign, judge
from twin.health.throughput import Throughput, ThroughputState
from twin.health.trends import FEWEST_POINTS, EarlierLife, Trend
from twin.health.verdicts import BRAKE_CAUSES, DRIVE_CAUSES, Trial
from twin.records import LatchFault, Stop, Stroke

STATE_VERSION = 2
LIVES_KEPT, PREDICTIONS_KEPT = 30, 20
LEARN_EVERY = 5
STROKES_LATE = 3
"""A stroke's record may follow a later stop's."""


class Baselines(Struct, kw_only=True):
    """The press in good order. It changes only when a part of it is learnt."""

    drive: int = 0
    brake: Baseline | None = None
    belt: BeltBaseline | None = None
    work: dict[str, float] = {}
    cycle: CycleModel | None = None


class HealthState(Struct, kw_only=True):
    """A new field needs a default, so that a stored state still opens. Any other change needs a new version."""

    version: int = STATE_VERSION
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
    shares: dict[Cause, float] = {}
    """Each cause's measure over its threshold, where it is known."""
    later_start_s: float = 0.0
    """What the brake's state adds to a start."""
    trials: list[Trial] = []
    predictions: list[Prediction] = []


class HealthTracker:
    """`twin.health.report.report` turns it into a `Health`."""

    def __init__(self, press: Press, state: HealthState | None = None) -> None:
        self.press, self.state = press, state or HealthState()
        self._limits = limits_of(press)
        self.forecaster = Forecaster(press)
        plate = (
            () if press.reports_only else (press.synchronous_crank_rad_s, press.motor.rated_rpm, press.motor.power_kw)
        )
        drive = zlib.crc32(repr(plate).encode())
        if self.state.drive != drive:
            self.state.drive = drive
            if press.reports_only:
                self.state.faults, self.state.of_sensors = {}, {}
            self._forget_drive()
        self._connect()

    def snapshot(self) -> bytes:
        return snapshot.pack(self.state)

    @classmethod
    def restore(cls, press: Press, data: bytes) -> Self | None:
        """None for damaged bytes, and for those of a later release."""
        marked, state = snapshot.unpack(data, version_1.Versioned), snapshot.unpack(data, HealthState)
        if marked is None or state is None or marked.version > STATE_VERSION:
            return None
        if marked.version == version_1.VERSION and not version_1.migrate(data, state.brake):
            return None
        return cls(press, state)

    def baselines(self) -> Baselines:
        state = self.state
        return Baselines(
            drive=state.drive,
            brake=state.brake.baseline,
            belt=self.belt.baseline,
            work=dict(state.work.first),
            cycle=state.throughput.first,
        )

    @classmethod
    def from_baselines(cls, press: Press, baselines: Baselines) -> Self:
        """A tracker that knows the press in good order, and nothing of the time since."""
        state = HealthState(
            drive=baselines.drive,
            brake=BrakeState(baseline=baselines.brake),
            belt=belt_from(baselines.belt),
            work=WorkState(first=dict(baselines.work)),
            throughput=ThroughputState(first=baselines.cycle),
        )
        return cls(press, state)

    def add_all(self, stops: Iterable[Stop], strokes: Iterable[Stroke], all_good: bool = False) -> None:
        records: tuple[Iterable[Stop | Stroke], ...] = strokes, stops
        for record in heapq.merge(*records, key=lambda record: record.at_s):
            self.add(record, all_good)

    def add(self, record: Stop | Stroke | LatchFault, all_good: bool = False) -> None:
        """With `all_good`, it is of a press in good order, and waits for `close_baseline`."""
        state = self.state
        if self.press.reports_only:  # Its record may hold samples' results, from when it was described.
            if not isinstance(record, Stop):
                return
            record = replace(record, speed_rpm=None, deceleration_rad_s2=None, supply_pressure_mpa=None)
        state.at_s = record.at_s
        if isinstance(record, LatchFault):
            verdicts.latch_failed(state.trials, record)
        elif isinstance(record, Stop):
            record = replace(record, strokes=self._count(record.strokes))
            self.work.add_stop(record)
            self._check_sensors(record.at_s)
            self._add_stop(record, all_good)
        else:
            record = replace(record, number=self._count(record.number))
            self.work.add_stroke(record)
            self._check_sensors(record.at_s)
            self._add_stroke(record)

    def catch_up(self) -> None:
        """Work in the few stops and strokes that wait for their group, as at the end of a file."""
        if self.belt.catch_up():
            self._judge_drive()
        if self.brake and self.brake.condition:
            self.brake.condition.catch_up()
            self._judge_brake(self.brake)

    def close_baseline(self) -> None:
        """All so far is the baseline, and what follows is from some later time."""
        state = self.state
        self.work.settle()
        self.throughput.learn()
        self.work.forget_recent()
        self.belt.close_baseline()
        if self.brake:
            self.brake.settle()
            self.brake.unwatched()
        state.trends, state.pace, state.strokes, state.strokes_before, state.at_s = {}, Pace(), 0, 0, None
        state.faults, state.of_sensors, state.of_brake, state.of_drive, state.shares = {}, {}, {}, {}, {}

    def measured(self, measurement: Measurement) -> list[Prediction]:
        """Take a fitter's reading. Returns what the twin had expected of it."""
        if self.brake is None:
            return []
        predictions = self.brake.measured(measurement)
        self.state.predictions = [*self.state.predictions, *predictions][-PREDICTIONS_KEPT:]
        self._judge_brake(self.brake)
        return predictions

    def repaired(self, kind: Repair, at_s: float | None = None) -> None:
        """The findings stand until the stops or strokes since show that the repair has helped."""
        state = self.state
        if kind == "inspection":
            return
        self.catch_up()
        if kind == "new_normal":
            verdicts.close(state.trials)
            if self.brake:
                self.brake.accepted()
            state.of_brake, state.shares, state.later_start_s = {}, {}, 0.0
            self._end_lives(self.press.limits.given())
            self._forget_drive()
            self._connect()
            return
        standing, at_s = [*state.of_brake, *state.of_drive], (state.at_s or 0.0) if at_s is None else at_s
        state.trials = verdicts.begin(state.trials, kind, at_s, state.shares, standing)
        if kind == "recommissioned":
            state.faults, state.of_sensors = {}, {}
        if kind == "belt_tensioned":
            self.work.state.strokes = []
            self.belt.tensioned()
        if self.brake and kind in MENDS:
            self._end_lives(self.press.limits.given())
            self.brake.repaired(kind)

    def _connect(self) -> None:
        state, press = self.state, self.press
        self.brake = BrakeHealth(press, state.brake) if press.has_brake else None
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
        faults = state.faults = {} if self.press.reports_only else sensor_faults(self.work, self.belt, self.press)
        evidence, action = " ".join(faults.values()), " ".join(ACTIONS[sensor] for sensor in faults)
        state.of_sensors = judge(state.of_sensors, [Sign("sensor_fault", len(faults), evidence, action)], at_s)

    def _add_stop(self, stop: Stop, all_good: bool) -> None:
        state, brake = self.state, self.brake
        if brake is None or "encoder" in state.faults:
            return
        fresh = brake.add(stop, all_good)
        if brake.state.recent and brake.state.recent[-1].at_s == stop.at_s:
            verdicts.count(state.trials, stops=1)
            if brake.condition is None and brake.state.recent[-1] in brake.usual:
                for name, value in medians([stop]).items():
                    if name in self._limits:
                        state.trends.setdefault(name, Trend()).add(stop.strokes, value)
        if fresh or (verdicts.awaited(state.trials) and brake.condition and not brake.condition.state.unread):
            self._judge_brake(brake)

    def _judge_brake(self, brake: BrakeHealth) -> None:
        state = self.state
        if brake.condition and brake.condition.awaited:
            return
        signs = brake_signs(brake, self.press)
        self._weigh(signs, BRAKE_CAUSES, seen=len(brake.state.recent) >= GROUP)
        if self._decide():
            signs = brake_signs(brake, self.press)
            self._weigh(signs, BRAKE_CAUSES, seen=True)
        state.of_brake = judge(state.of_brake, signs, state.at_s or 0.0, verdicts.held(state.trials))
        if brake.condition is None:
            return
        state.trends = {name: trend for name, trend in state.trends.items() if name == "brake_wear_mm"}
        state.later_start_s = max(brake.condition.sight.later_start_s(brake.condition.belief.mean), 0.0)
        relining = any(trial.open and trial.verdict.kind in RELINING and not trial.done for trial in state.trials)
        wear = None if relining else brake.lining.known_mm(brake.condition.belief, brake.state.gauged)
        if wear:
            state.trends.setdefault("brake_wear_mm", Trend()).add(state.strokes, wear[0])

    def _add_stroke(self, stroke: Stroke) -> None:
        state = self.state
        trusted = not {"encoder", "current"} & state.faults.keys()
        self.belt.add(stroke, trusted)
        if not trusted:
            return
        state.unlearnt = (state.unlearnt + 1) % LEARN_EVERY
        if not state.unlearnt:
            self.throughput.learn()
        verdicts.count(state.trials, strokes=1)
        self._judge_drive()

    def _judge_drive(self) -> None:
        state = self.state
        signs = list(drive_signs(self.work, self.belt, self.press, state.later_start_s))
        self._weigh(signs, DRIVE_CAUSES, seen=True)
        if (growth := self.belt.growth) is None:
            del state.shares["belt_slip"]
        else:
            state.shares["belt_slip"] = growth.slip / self.press.findings.belt_slip
        self._decide(by_strokes=True)
        state.of_drive = judge(state.of_drive, signs, state.at_s or 0.0, verdicts.held(state.trials))

    def _weigh(self, signs: list[Sign], causes: Sequence[Cause], seen: bool) -> None:
        """Keep how far each of these causes has gone. One without a sign is not there, if it could have been `seen`."""
        shares = self.state.shares
        for cause in causes:
            if seen:
                shares[cause] = 0.0
            else:
                shares.pop(cause, None)
        shares |= {sign.cause: sign.strength if sign.share is None else sign.share for sign in signs}

    def _decide(self, by_strokes: bool = False) -> bool:
        """Bring the verdicts up to date. Returns whether a new life has begun."""
        state, brake, renewed = self.state, self.brake, False
        for kind in verdicts.decide(state.trials, state.shares, by_strokes):
            if brake and brake.condition:
                brake.condition.explained(MENDS.get(kind, ()))
            if brake and brake.state.baseline and brake.state.recent and kind in RELINING:
                self._end_lives(["brake_wear_mm"])
                brake.relined(overhauled=kind == "recommissioned")
                renewed = True
            if kind == "recommissioned":
                self._forget_drive()
                self._connect()
        return renewed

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
