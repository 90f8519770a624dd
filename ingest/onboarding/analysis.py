"""A recording through the twin, from file to stops and health."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from ingest.channels.problems import Problems
from ingest.config.source import PressConfig
from ingest.files import open_recording
from ingest.files.readings import Readings, read_readings
from ingest.files.recording import Recording
from ingest.files.sheet import Source
from ingest.files.stop_rows import stops_frame
from ingest.onboarding.survey.fit import FirstMotion, Misfit, find_misfit
from twin.errors import InputError
from twin.health.baseline import FEWEST_STOPS, usual_ones
from twin.health.records import Finding, Health, Measurement, Prediction
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.records import Gap, LatchFault, Results, Stop, StopCurve, Stroke
from twin.stream import PressTwin
from twin.units import HOUR_S

if TYPE_CHECKING:
    import pandas as pd

CURVES_KEPT = 40
SHORTLY_AFTER_H = 4
"""Time to lock a press out, let its brake cool and gauge it. By a later reading, the press may have worked on."""

Progress = Callable[[Path, float], None]
"""Told the file that is being read, and the share of it that is done."""


@dataclass
class Analysis:
    """What one recording shows: its stops and strokes in order of time, and the health at its end."""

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
    readings: Readings | None = None
    start_s: float = 0.0
    end_s: float = 0.0
    """The times of the first and the last sample."""
    dated: bool = False
    """Whether the recording says when it was made."""
    misfit: Misfit | None = None
    """Where the signals contradict the description, so that the figures may be wrong."""

    @property
    def exceeded(self) -> bool:
        return bool(self.faults) or any(each.exceeded for records in (self.stops, self.strokes) for each in records)

    @property
    def misfits(self) -> list[str]:
        """In words, of the recording and of its baseline."""
        found = {"The recording": self.misfit, "The baseline": self.baseline and self.baseline.misfit}
        return [f"{misfit.words(source)}." for source, misfit in found.items() if misfit]

    @property
    def findings(self) -> list[Finding]:
        return self.health.findings

    def stops_frame(self) -> "pd.DataFrame":
        """One row for each stop. What was not measured is NaN, and the column `reasons` says why."""
        return stops_frame(self.stops)


def analyse(
    path: Source,
    press: PressConfig,
    timezone: str = "UTC",
    *,
    baseline: Source | None = None,
    readings: Source | None = None,
    shift_hours: float = 8.0,
    progress: Progress = lambda path, share: None,
    others: Sequence[PressConfig] = (),
) -> Analysis:
    """Without a `baseline` recording, the file's own first good stops are its baseline.

    `readings` is a fitter's sheet. Those from well after the recording's end are left out, as not yet known.
    `others` are the presses to try if a recording does not fit this one.
    """

    def measure(source: Source, opened: Recording, before: Analysis | None = None) -> Analysis:
        sample = FirstMotion()
        measured = _measure(opened, press, progress, sample, before)
        measured.misfit = find_misfit(sample, source, press, others, timezone)
        return measured

    # All are opened first, so that a wrong name shows before a long file has been read.
    recording = open_recording(path, press, timezone)
    earlier = None if baseline is None else open_recording(baseline, press, timezone)
    sheet = None if readings is None else read_readings(readings, press, timezone)
    measurements = [] if sheet is None else _on_its_clock(sheet, recording)
    reference = None if baseline is None or earlier is None else measure(baseline, earlier)
    analysis = measure(path, recording, reference)
    analysis.baseline, analysis.readings = reference, sheet
    known = [each for each in measurements if each.at_s <= analysis.end_s + SHORTLY_AFTER_H * HOUR_S]
    if sheet:
        late = f"the reading was taken over {SHORTLY_AFTER_H} hours after the recording's end"
        sheet.problems.add(late, count=len(measurements) - len(known))
    tracker = HealthTracker(press)
    predictions: list[Prediction] = []
    if earlier and reference:
        then, shift_s = [], 0.0
        if earlier.epoch_s is not None and recording.epoch_s is not None:
            shift_s = earlier.epoch_s - recording.epoch_s
            until_s = min(reference.end_s + shift_s + SHORTLY_AFTER_H * HOUR_S, analysis.start_s)
            then, known = (
                [each for each in known if each.at_s < until_s],
                [each for each in known if each.at_s >= until_s],
            )
        predictions += _follow(tracker, reference, then, shift_s, all_good=True)
        tracker.close_baseline()
        if tracker.brake and tracker.brake.state.baseline is None:
            if reference.misfit:
                raise InputError(reference.misfit.words(str(earlier.path)))
            raise InputError(
                f"{earlier.path}: a baseline takes {FEWEST_STOPS} measured stops from working speed at one place, "
                f"clear of the die, and this file has {len(usual_ones(tracker.brake.state.candidates))}. "
                "Record a longer one"
            )
    predictions += _follow(tracker, analysis, known)
    tracker.catch_up()
    last_s = tracker.state.at_s
    now_s = None if last_s is None or recording.epoch_s is None else recording.epoch_s + last_s
    analysis.health = replace(report(tracker, now_s, shift_hours=shift_hours), predictions=predictions)
    return analysis


def _on_its_clock(sheet: Readings, recording: Recording) -> list[Measurement]:
    if sheet.dated and recording.epoch_s is None:
        raise InputError(
            f"{sheet.path}: it has dates, but the times of {recording.path} have none. Give each reading's time in "
            "seconds on the recording's own clock"
        )
    if not sheet.dated and recording.epoch_s == 0:
        raise InputError(
            f"{sheet.path}: its times have no date, but those of {recording.path} have. Write them as 2026-02-01 14:30"
        )
    return sheet.moved(-(recording.epoch_s or 0.0) if sheet.dated else 0.0)


def _follow(
    tracker: HealthTracker,
    measured: Analysis,
    measurements: list[Measurement],
    shift_s: float = 0.0,
    all_good: bool = False,
) -> list[Prediction]:
    """Feed all in order of time. The recording's clock is `shift_s` behind that of the measurements."""
    taken = [replace(each, at_s=each.at_s - shift_s) for each in measurements]
    streams: list[Sequence[Stroke | Stop | LatchFault | Measurement]]
    streams, predictions = [measured.strokes, measured.stops, measured.faults, taken], []
    for record in heapq.merge(*streams, key=lambda record: record.at_s):
        if isinstance(record, Measurement):
            predictions += [replace(each, at_s=record.at_s + shift_s) for each in tracker.measured(record)]
        else:
            tracker.add(record, all_good)
    return predictions


def _measure(
    recording: Recording, press: PressConfig, progress: Progress, sample: FirstMotion, earlier: Analysis | None
) -> Analysis:
    analysis = Analysis(press, Problems())

    def all_results() -> Iterator[Results]:
        twin = PressTwin(press)
        twin.recall(earlier.stops if earlier else ())
        for block in recording:
            if len(block):
                analysis.start_s = analysis.start_s if analysis.samples else float(block.time_s[0])
                analysis.end_s = float(block.time_s[-1])
            analysis.samples += len(block)
            sample.add(block)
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
    analysis.dated = recording.epoch_s is not None
    return analysis
