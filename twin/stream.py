"""The streaming twin of one press. A file, a replay and a live stream all pass through it.

Its results do not depend on where the blocks are cut.
"""

import itertools
import math
import zlib
from collections.abc import Iterable
from typing import Self

import numpy as np
from msgspec import Struct, field

from twin import snapshot
from twin.conditioning.command import Command, CommandState
from twin.conditioning.continuity import Continuity, ContinuityState
from twin.conditioning.table import CRANK, RUN
from twin.conditioning.top_finder import FinderState, TopFinder
from twin.description import Press
from twin.drives import drive_of
from twin.kalman.filter import DriveFilter, FilterState
from twin.kalman.trace import CRANK_RAD
from twin.precision import round_results
from twin.records import Gap, Results, Stop, Stroke, TwinState
from twin.signals import Block, Floats
from twin.stops import top
from twin.stops.cam import command_sighting, stop_sighting
from twin.stops.measure import TOP_LOST
from twin.stops.tracker import StopTracker, TrackerState
from twin.strokes.latch import LatchTracker
from twin.strokes.tracker import StrokeState, StrokeTracker

SNAPSHOT_LAYOUT = 2
"""Raise this when the meaning or shape of any state changes. An older snapshot then gives only its counts."""


class _Counts(Struct):
    """The part of a snapshot that every version can read."""

    layout: int = SNAPSHOT_LAYOUT
    sensors: int = 0
    machine: int = 0
    strokes: int = 0
    last_time_s: float | None = None


class _State(_Counts):
    inferred: bool = False
    continuity: ContinuityState = field(default_factory=ContinuityState)
    command: CommandState = field(default_factory=CommandState)
    filter: FilterState = field(default_factory=FilterState)
    stop_tracker: TrackerState = field(default_factory=TrackerState)
    stroke_tracker: StrokeState = field(default_factory=StrokeState)
    finder: FinderState = field(default_factory=FinderState)
    counter: int = 0


class PressTwin:
    """Takes a press's samples block by block, and gives the stops and strokes that each block brings to an end.

    >>> import presstwin
    >>> press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
    >>> twin, source = presstwin.PressTwin(press), presstwin.simulate(press)
    >>> stops = [stop for _ in range(30) for stop in twin.feed(source.advance(1)).stops]
    >>> stops += twin.finish().stops
    >>> stops[0].kind
    'top'
    """

    def __init__(self, press: Press, state_every_s: float | None = None, _state: _State | None = None) -> None:
        """With `state_every_s`, results also hold the filter's state that often."""
        self.press = press
        state = self._state = _state or _State()
        state.sensors, state.machine, state.counter = _fingerprints(press)
        self._continuity = Continuity(press, state.continuity)
        self._finder = TopFinder(press, state.continuity, state.finder)
        self._deg_per_count = math.degrees(press.rad_per_count)
        self._command = Command(press, state.command)
        self._filter = DriveFilter(press, state.filter, state_every_s)
        has_brake = drive_of(press).has_brake
        self._stops = StopTracker(press, state.stop_tracker) if has_brake else None
        self._strokes = (
            StrokeTracker(press, state.stroke_tracker, self._finder.see_die)
            if has_brake
            else LatchTracker(press, state.stroke_tracker)
        )

    @property
    def strokes(self) -> int:
        return self._strokes.state.count

    @strokes.setter
    def strokes(self, count: int) -> None:
        self._strokes.state.count = count

    @property
    def turns(self) -> float:
        """The strokes and the share of the next. Two twins that are just either side of a bottom agree in this."""
        state = self._strokes.state
        if self._stops is None or state.next_bottom is None or not len(state.rows):
            return state.count
        return state.count + 1 - (state.next_bottom - state.rows.item(-1, CRANK_RAD)) / math.tau

    @property
    def last_time_s(self) -> float | None:
        return self._continuity.last_time_s

    @property
    def filter_resets(self) -> int:
        return self._filter.resets

    def recall(self, stops: Iterable[Stop]) -> None:
        """Learn from earlier stops of this press, such as a baseline's, how far ahead its top stops are commanded."""
        for stop in stops:
            top.recall(self._state.stop_tracker.top, stop)

    def feed(self, block: Block) -> Results:
        """Raises InputError for a block that breaks the rules of `Block`, and is then as it was before."""
        results, samples = Results(), self._continuity.table(block)
        if len(samples) and (block.run is None) != self._state.inferred:
            if self.last_time_s is not None:
                self._interrupt("the run signal came or went during the stop", True, results)
                self._state.stop_tracker.hidden = None
            self._state.inferred = block.run is None
        for stretch in self._continuity.stretches(samples):
            if isinstance(stretch, Gap):
                results.gaps.append(stretch)
                reason, seamless = f"a gap in the data ({stretch.cause}) cut it", stretch.cause == "no samples"
                self._interrupt(reason, seamless, results, self._continuity.stood)
            else:
                self._take(self._command.release(stretch, self._state.inferred), results)
        return round_results(results)

    def finish(self) -> Results:
        """The data ends here: close what is open."""
        results = Results()
        self._interrupt("the data ended before the crank was at rest", True, results)
        return round_results(results)

    def restart(self, cause: str) -> Results:
        """Forget the time, so that the next block may lie anywhere. Counts are kept."""
        results = Results()
        self._interrupt(f"a gap in the data ({cause}) cut it", False, results)
        self._state.stop_tracker.hidden = None
        self._continuity.forget_time()
        return round_results(results)

    def state(self) -> TwinState | None:
        return self._filter.estimate(run_known=not self._state.inferred)

    def snapshot(self) -> bytes:
        self._state.strokes, self._state.last_time_s = self.strokes, self.last_time_s
        return snapshot.pack(self._state)

    @classmethod
    def restore(cls, press: Press, data: bytes, state_every_s: float | None = None) -> Self:
        """Carry on from a snapshot. One from another version or another machine gives only its counts."""
        counts = snapshot.unpack(data, _Counts) or _Counts()
        whole = snapshot.unpack(data, _State) if counts.layout == SNAPSHOT_LAYOUT else None
        sensors, machine, counter = _fingerprints(press)
        if whole is None or (whole.sensors, whole.machine) != (sensors, machine):
            # What is known of the top, or that it is lost, holds until the counter is described anew.
            kept = whole if whole and (whole.sensors == sensors or whole.counter == counter) else _State()
            strokes = StrokeState(count=counts.strokes)
            whole = _State(continuity=kept.continuity, finder=kept.finder, stroke_tracker=strokes)
        return cls(press, state_every_s, whole)

    def _take(self, samples: Floats, results: Results) -> None:
        if self._stops is None or not len(samples):
            self._estimate(samples, results)
            return
        run = samples[:, RUN]
        edges = ((run[1:] != run[:-1]).nonzero()[0] + 1).tolist()
        for start, end in itertools.pairwise([0, *edges, len(samples)]):
            span = samples[start:end]
            if self._stops.state.run and not run[start]:
                self._stops.expect_command(self.state())
                self._estimate(span[:1], results)  # so that the stop knows the strokes up to its command
                self._follow_stops(self._stops, span[:1], results)
                self._place_command(self._stops, samples[start + 1 :], results)
                span = span[1:]
            if len(span):
                self._follow_stops(self._stops, span, results)
                self._estimate(span, results)

    def _follow_stops(self, stops: StopTracker, span: Floats, results: Results) -> None:
        before = len(results.stops)
        stops.feed(span, self.strokes, self._state.inferred, self._state.continuity.top_lost, results)
        self._learn_cam(results.stops[before:])

    def _learn_cam(self, stops: list[Stop]) -> None:
        for stop in stops:
            if sighting := stop_sighting(stop, self._deg_per_count):
                self._finder.learn_cam(sighting)

    def _place_command(self, stops: StopTracker, coming: Floats, results: Results) -> None:
        """The top is judged only here, where stops and strokes have come equally far wherever the blocks are cut."""
        command, finder = stops.state.command, self._finder
        if command is None:
            return
        sighting = command_sighting(command, self._deg_per_count)
        if (sighting or command.inferred) and (counts := -round(finder.check(sighting) / self._deg_per_count)):
            coming[:, CRANK] += counts
            self._state.command.held[:, CRANK] += counts
            self._continuity.move(counts)
            stops.move(counts)
            self._break_trace(False, results)
        command.top_lost, command.top_sd_deg = self._state.continuity.top_lost, finder.state.top_sd_deg
        command.top_unsure = (command.top_lost or finder.state.contradicted) and not finder.lost

    def _estimate(self, samples: Floats, results: Results) -> None:
        if len(samples):
            run_known = not self._state.inferred
            rows, states = self._filter.run(samples, run_known)
            results.states += states
            before = len(results.strokes)
            self._strokes.feed(rows, results, run_known=run_known, top_known=not self._state.continuity.top_lost)
            self._mark_unplaced(results.strokes[before:])

    def _mark_unplaced(self, strokes: list[Stroke]) -> None:
        for stroke in strokes if self._state.continuity.top_lost else ():
            stroke.reasons["at_s"] = TOP_LOST

    def _interrupt(self, reason: str, seamless: bool, results: Results, stood: bool = False) -> None:
        self._take(self._command.flush(), results)
        if self._stops:
            before = len(results.stops)
            inferred, top_lost = self._state.inferred, self._state.continuity.top_lost
            self._stops.interrupt(reason, self.strokes, inferred, top_lost, results, stood)
            self._learn_cam(results.stops[before:])
        self._break_trace(seamless, results)

    def _break_trace(self, seamless: bool, results: Results) -> None:
        before = len(results.strokes)
        self._strokes.interrupt(seamless, results)
        self._mark_unplaced(results.strokes[before:])
        self._finder.interrupt()
        self._filter.reset()


def _fingerprints(press: Press) -> tuple[int, int, int]:
    """Of the parts of the description that the state rests on. A limit or a name may change under a running twin."""
    sensors = press.sensors.model_dump_json()
    # A key that is newer than a stored snapshot counts only where it is set, so that the snapshot still fits.
    newer = {"motor": "variable_speed", "drive": "planets"}
    unset = {table: {key} for table, key in newer.items() if not getattr(getattr(press, table), key)}
    machine = press.model_dump_json(include={"motor", "belt", "drive", "slide"}, exclude=unset)
    counter = press.sensors.model_dump_json(include={"crank_counts_per_turn", "counter_bits", "top_count"})
    return zlib.crc32(sensors.encode()), zlib.crc32(machine.encode()), zlib.crc32(counter.encode())


def warm_up() -> None:
    """Compile the kernels, or load them from their cache, so that the first press does not wait for it."""
    twin = PressTwin(Press.model_validate(_SAMPLE_PRESS))
    time = np.arange(0, 1, 0.002)
    braking = np.clip(time - 0.55, 0, 0.1)
    angle = 6 * (np.minimum(time, 0.55) + braking - braking**2 / 0.2)
    twin.feed(Block(time, np.round(angle / twin.press.rad_per_count), run=np.where(time < 0.5, 1.0, 0.0)))


_SAMPLE_PRESS = {
    "id": "warm-up",
    "nominal_force_kn": 1000,
    "motor": {
        **{"power_kw": 7.5, "rated_rpm": 1450, "rated_current_a": 15},
        **{"power_factor": 0.85, "voltage_v": 400, "frequency_hz": 50},
    },
    "belt": {"ratio": 5},
    "drive": {"kind": "friction", "ratio": 5},
    "slide": {"stroke_mm": 100},
    "brake": {"spring_preload_mm": 15, "wear_limit_mm": 4, "release_pressure_mpa": 0.2, "supply_pressure_mpa": 0.5},
    "sensors": {"crank_counts_per_turn": 4096},
}
