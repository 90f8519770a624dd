"""A recording through the twin, from file to stops and health."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ingest.config.source import PressConfig
from ingest.files import open_recording
from ingest.files.recording import Recording
from ingest.problems import Problems
from twin.errors import InputError
from twin.health.baseline import FEWEST_STOPS, usual_ones
from twin.health.records import Health
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.records import Gap, LatchFault, Results, Stop, StopCurve, Stroke
from twin.stream import PressTwin

CURVES_KEPT = 40

Progress = Callable[[Path, float], None]
"""Told the file that is being read, and the share of it that is done."""


@dataclass
class Analysis:
    press: PressConfig
    problems: Problems
    """Rows and readings that could not be used."""
    samples: int = 0
    stops: list[Stop] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    faults: list[LatchFault] = field(default_factory=list)
    curves: list[StopCurve] = field(default_factory=list)
    """Of the latest stops only, so that a long file needs no more memory than a short one."""
    health: Health = field(default_factory=Health)
    baseline: "Analysis | None" = None

    @property
    def exceeded(self) -> bool:
        return bool(self.faults) or any(stop.exceeded for stop in self.stops)


def analyse(
    path: Path,
    press: PressConfig,
    timezone: str = "UTC",
    *,
    baseline: Path | None = None,
    shift_hours: float = 8.0,
    progress: Progress = lambda path, share: None,
) -> Analysis:
    """Without a `baseline` recording, the file's own first good stops are its baseline."""
    # Both are opened first, so that a wrong name shows before a long file has been read.
    recording = open_recording(path, press, timezone)
    earlier = None if baseline is None else open_recording(baseline, press, timezone)
    reference = None if earlier is None else _measure(earlier, press, progress)
    analysis = _measure(recording, press, progress, reference)
    analysis.baseline = reference
    tracker = HealthTracker(press)
    if reference:
        tracker.add_all(reference.stops, reference.strokes, all_good=True)
        tracker.close_baseline()
        if tracker.brake and tracker.brake.state.baseline is None:
            raise InputError(
                f"{baseline}: a baseline takes {FEWEST_STOPS} measured stops from working speed at one place, clear of "
                f"the die, and this file has {len(usual_ones(tracker.brake.state.candidates))}. Record a longer one"
            )
    tracker.add_all(analysis.stops, analysis.strokes)
    last_s = tracker.state.at_s
    now_s = None if last_s is None or recording.epoch_s is None else recording.epoch_s + last_s
    analysis.health = report(tracker, now_s, shift_hours=shift_hours)
    return analysis


def _measure(recording: Recording, press: PressConfig, progress: Progress, earlier: Analysis | None = None) -> Analysis:
    analysis = Analysis(press, Problems())

    def all_results() -> Iterator[Results]:
        twin = PressTwin(press)
        twin.recall(earlier.stops if earlier else ())
        for block in recording:
            analysis.samples += len(block)
            yield twin.feed(block)
            progress(recording.path, recording.progress)
        yield twin.finish()

    for results in all_results():
        analysis.stops += results.stops
        analysis.strokes += results.strokes
        analysis.gaps += results.gaps
        analysis.faults += results.faults
        analysis.curves = (analysis.curves + results.curves)[-CURVES_KEPT:]
    analysis.problems = recording.problems
    return analysis
