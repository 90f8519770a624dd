"""What an uploaded recording or sheet says."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from dashboard.answers.standing import Concern, State
from dashboard.wording.formats import UNIX_TO_S, Formats, counted, roughly
from dashboard.wording.parts import Answer, Cell, Column, Table
from ingest.files.series import Log, date_of
from ingest.onboarding.analysis import Analysis
from ingest.onboarding.history.importing import Files
from twin.alerts.records import Abnormal
from twin.alerts.rules import URGENT_FINDINGS, judge_by_kind, judge_fault
from twin.alerts.settings import AlertRules
from twin.errors import InputError
from twin.forecast import Remaining
from twin.health.records import CAUSE_TITLES
from twin.health.wording import full_evidence
from twin.notices import STILL_ACT
from twin.records import StopCurve
from twin.units import DAY_S


class Upload(NamedTuple):
    name: str
    data: bytes
    id: str = ""
    """Tells it from another of the same name."""


@contextmanager
def on_disk(upload: Upload) -> Iterator[Path]:
    """A passing copy for the readers. The user's name for the file never becomes a path, but stands in errors."""
    with tempfile.TemporaryDirectory(prefix="presstwin-") as folder:
        path = Path(folder, "upload")
        path.write_bytes(upload.data)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), upload.name)) from None


def recording_answer(name: str, analysis: Analysis) -> Answer:
    over, findings = sum(bool(stop.exceeded) for stop in analysis.stops), analysis.health.findings
    notes = [f"{name}: {counted(len(analysis.strokes), 'stroke')} and {counted(len(analysis.stops), 'stop')}."]
    if analysis.gaps:
        notes.append(f"It has {counted(len(analysis.gaps), 'gap')}.")
    if analysis.problems:
        notes.append(f"Left out: {analysis.problems}.")
    if analysis.baseline is None:
        notes.append("Without a baseline, only changes within this file can show.")
    detail = " ".join(notes)
    if misfit := analysis.misfit or (analysis.baseline and analysis.baseline.misfit):
        text = f"The {'recording' if misfit is analysis.misfit else 'baseline'} does not fit {analysis.press.label}"
        alarm = f"By its description, {over:,} of the stops went over a limit. " if over else ""
        urgent = analysis.exceeded or any(each.cause in URGENT_FINDINGS for each in findings)
        doubt = f"All that follows rests on a description that does not fit. {alarm}{STILL_ACT}"
        return Answer(text, f"{doubt} {detail}", "urgent" if urgent else "warning")
    if analysis.faults:
        return Answer(f"The latch failed {counted(len(analysis.faults), 'time')}", detail, "urgent")
    if over:
        return Answer(f"{over:,} of {counted(len(analysis.stops), 'stop')} went over a limit", detail, "urgent")
    if findings:
        return Answer(CAUSE_TITLES[findings[0].cause], detail, "warning")
    if not (analysis.strokes or any(stop.measured for stop in analysis.stops)):
        return Answer("Nothing could be measured", f"{detail} Check that the right press is chosen.", "stale")
    return Answer("Nothing found in what could be measured", detail)


def concerns(formats: Formats, rules: AlertRules, analysis: Analysis) -> list[Concern]:
    """The latest excess of each limit, the latest of each of the latch's faults, and the findings."""
    limits = analysis.press.limits
    verdicts = [verdict for stop in analysis.stops if stop.exceeded for verdict in judge_by_kind(stop, limits, rules)]
    latest = {
        each.cause: each for each in (*verdicts, *map(judge_fault, analysis.faults)) if isinstance(each, Abnormal)
    }
    found = [
        Concern(State.ACT, each.cause, each.title, formats.prose(each.evidence), each.action)
        for each in latest.values()
    ]
    for each in analysis.health.findings:
        state, evidence = State.ACT if each.cause in URGENT_FINDINGS else State.PLAN, formats.prose(full_evidence(each))
        found.append(Concern(state, each.cause, CAUSE_TITLES[each.cause], evidence, formats.prose(each.action)))
    return found


def kept_words(label: str, files: Files, as_baseline: bool) -> str:
    (tally,) = files.tallies
    undo = f" “presstwin import --undo {files.number}” takes them back." if files.number else ""
    known = f", and {tally.known_stops:,} that the store had already" if tally.known_stops else ""
    what = f"{counted(tally.stops, 'new stop')}{known}"
    return f"Kept as {'the baseline' if as_baseline else 'history'} of {label}: {what}.{undo}"


def baseline_curve(analysis: Analysis) -> tuple[str, StopCurve] | None:
    """Of the baseline's top stops, or else of all its stops, the one of middling length."""
    if analysis.baseline is None or not analysis.baseline.curves:
        return None
    tops = {stop.at_s for stop in analysis.baseline.stops if stop.kind == "top"}
    curves = [each for each in analysis.baseline.curves if each.at_s in tops] or analysis.baseline.curves
    return "Baseline", sorted(curves, key=lambda each: each.angle_deg[-1])[len(curves) // 2]


def by_urgency(forecasts: dict[str, Remaining]) -> list[str]:
    return sorted(forecasts, key=lambda name: (forecasts[name].p10 is None, forecasts[name].p10))


def sheet_answer(log: Log, forecasts: dict[str, Remaining], x: str) -> Answer:
    """A series that has reached the limit may be an earlier lining, so the next to reach it is told too."""
    running = still_running(forecasts)
    reached = [name for name in forecasts if name not in running]
    left_out = f" Left out: {log.problems}." if log.problems else ""
    ahead = _next_answer(log, running[0], forecasts[running[0]], x) if running else None
    if ahead and not reached:
        return ahead._replace(detail=ahead.detail + left_out)
    who = f"{_series(log, reached[0])} has" if len(reached) == 1 else f"{len(reached)} of {len(forecasts)} series have"
    return Answer(f"{who} reached the limit", f"{f'{ahead.text}.' if ahead else ''}{left_out}".strip(), "urgent")


def still_running(forecasts: dict[str, Remaining]) -> list[str]:
    return [name for name in by_urgency(forecasts) if forecasts[name].method != "reached"]


def _series(log: Log, name: str) -> str:
    return "The reading" if len(log.series) == 1 else f"Series “{name}”"


def _next_answer(log: Log, name: str, first: Remaining, x: str) -> Answer:
    who, detail = _series(log, name), first.reason
    if first.p10 is None:
        return Answer(f"{who} has no limit in sight", detail)
    early, late = (_end(log, name, left) for left in (first.p10, first.p90))
    if log.dated:
        when = f"between {early} and {late}" if late else f"from {early} on"
    else:
        when = f"after {roughly(first.p10)} {f'to {roughly(first.p90)}' if first.p90 else 'or'} more “{x}”"
    return Answer(f"{who} reaches the limit {when}", f"The chance of that is 80 %. {detail}", "warning")


def sheet_table(log: Log, forecasts: dict[str, Remaining]) -> Table:
    rows: list[list[Cell]] = []
    for name in by_urgency(forecasts):
        each, ys = forecasts[name], log.series[name][1]
        ends = [_end(log, name, left) for left in (each.p10, each.p50, each.p90)]
        rows.append([name, f"{ys[-1]:g}" if len(ys) else None, *ends, each.reason])
    ends_titles = [f"{'Limit' if log.dated else 'Left'}, {word}" for word in ("early", "likely", "late")]
    numbers = [Column(title, 0) for title in ("Last reading", *ends_titles)]
    return Table([Column("Series"), *numbers, Column("Basis")], rows)


def _end(log: Log, name: str, left: float | None) -> Cell:
    """A date for a dated sheet, and otherwise what is left."""
    if left is None:
        return None
    if not log.dated:
        return float(f"{left:.3g}")
    days = log.series[name][0][-1] + left
    return str(date_of(days)) if days * DAY_S < UNIX_TO_S else None
