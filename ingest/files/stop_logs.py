"""A table with one row a stop, as a brake monitor exports it or a person keeps it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ingest.channels.names import SECONDS, TURNS, find_one, is_among, listed, obvious, squeezed
from ingest.channels.problems import Problems
from ingest.channels.usual_names import STOP_LOG
from ingest.config.source import PressConfig
from ingest.files import Table, column_names, read_table
from ingest.files.sheet import about
from ingest.files.time_names import moment_role
from twin.errors import InputError
from twin.records import Stop, StopKind
from twin.signals import Floats
from twin.stops.reported import reported_stop

FIGURES = ("stop_time", "stop_angle", "overrun")
QUANTITY_OF = {
    "stop_time": "stop_time_s",
    "stop_angle": "stop_angle_deg",
    "overrun": "overrun_deg",
    "strokes": "strokes",
}
APART_S = 0.001
"""What keeps in order the rows of a log that share one time."""
# No press takes longer to stop, so a bare number above this is in some other unit.
LONGEST_BARE_S = 5.0
_KINDS: dict[str, StopKind] = {
    **dict.fromkeys(("top", "topstop", "tdc"), "top"),
    **dict.fromkeys(("mid", "midstroke", "midstrokestop", "90"), "mid_stroke"),
    **dict.fromkeys(("inch", "inching", "jog"), "inch"),
}


@dataclass(frozen=True)
class LogOptions:
    columns: Mapping[str, str]
    """The log's own name for each role of STOP_LOG, where it has another."""
    stop_time_unit: str | None = None
    press_name: str | None = None
    """What the log's press column calls this press."""


@dataclass(frozen=True)
class StopLog:
    stops: list[tuple[Stop, bool]]
    """In order of time, each with whether the log gave its stroke count."""
    problems: Problems
    unread: list[str]
    """The columns that have no role."""


def log_columns(path: Path, press: PressConfig, given: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """The file's column for each role that it has, and its other columns."""
    usual = {each for stems in STOP_LOG.values() for each in stems}
    names = column_names(
        path, lambda cell: is_among(cell, usual, given.values()) or bool(moment_role(cell)), press.file
    )
    with about(path):
        columns = roles_of(names, given)
    return columns, [name for name in names if name not in columns.values()]


def roles_of(names: list[str], given: Mapping[str, str], strict: bool = True) -> dict[str, str]:
    columns = {role: find_one(name, names, f"--column {role}:") for role, name in given.items()}
    for role, stems in STOP_LOG.items():
        found = [name for name in names if is_among(name, stems) and name not in columns.values()]
        if strict and role not in columns and len(found) > 1 and role in FIGURES:
            raise InputError(f"{listed(found)} could each be the {role}. Choose one with --column {role}=NAME")
        if role not in columns and found:
            columns[role] = obvious(stems, found)[0]
    for name in (name for name in names if name not in columns.values()):
        if moment := moment_role(name):
            columns.setdefault(moment, name)
    return columns


def read_stop_log(path: Path, press: PressConfig, timezone: str, options: LogOptions) -> StopLog:
    columns, unread = log_columns(path, press, options.columns)
    moment = [columns[role] for role in ("date", "time") if role in columns]
    if not moment or not columns.keys() & FIGURES:
        role = "stop_time" if moment else "time"
        raise InputError(f"{path}: no column is named {role}. Give --column {role}=NAME")
    table = read_table(
        path,
        [columns[role] for role in (*FIGURES, "strokes") if role in columns],
        [columns[role] for role in ("kind", "press") if role in columns],
        moment=moment,
        timezone=press.time.timezone or timezone,
        date_order=press.time.date_order,
        settings=press.file,
    )
    with about(path):
        if not press.has_brake:
            raise InputError(f"it is a stop log, but press {press.id!r} has no brake. Check --press")
        if moment[0] not in table.dates:
            raise InputError(f"column {moment[0]!r} holds no dates. Each stop needs its date, such as 2026-02-01 14:30")
        return StopLog(_stops(table, columns, table.numbers[moment[0]], press, options), table.problems, unread)


def _stops(
    table: Table, columns: dict[str, str], at_s: Floats, press: PressConfig, options: LogOptions
) -> list[tuple[Stop, bool]]:
    blank, problems = np.full(len(table), np.nan), table.problems
    own = _own_rows(table.text[columns["press"]], press, options) if "press" in columns else np.ones(len(table), bool)
    problems.add_where("the row is of another press", ~own, table.lines)
    figures = {
        QUANTITY_OF[role]: _figures(table, role, columns[role], own, options) for role in FIGURES if role in columns
    }
    strokes = table.numbers[columns["strokes"]] if "strokes" in columns else blank
    kinds = table.text[columns["kind"]] if "kind" in columns else [""] * len(table)
    stops: list[tuple[Stop, bool]] = []
    refused = Problems()
    rows = np.flatnonzero(own)
    for row in rows[np.lexsort((strokes[rows], at_s[rows]))].tolist():
        kind, counted = _KINDS.get(squeezed(kinds[row])), not np.isnan(strokes[row])
        if kinds[row] and kind is None:
            problems.add(
                "the kind is not top, mid_stroke or inch, and the stop is stored without one", [table.lines[row]]
            )
        known = {name: float(values[row]) for name, values in figures.items() if not np.isnan(values[row])}
        try:
            count = int(strokes[row]) if counted else 0
            apart_s = max(float(at_s[row]), stops[-1][0].at_s + APART_S if stops else -np.inf)
            stops.append((reported_stop(press, apart_s, kind=kind, strokes=count, **known), counted))
        except InputError as error:
            refused.add(re.sub(r"^(\w+) is \S+, which is", r"\1 is", str(error)), [table.lines[row]])
    worst = sorted(refused, key=lambda problem: -problem.count)
    if not stops:
        raise InputError(f"no row is a usable stop: {worst[0] if worst else problems}")
    for problem in worst[:10]:
        problems.add(problem.cause, problem.lines, problem.count)
    problems.add("the row's figures fit no stop", count=sum(problem.count for problem in worst[10:]))
    counts = [stop.strokes for stop, counted in stops if counted]
    problems.add("the stroke count falls, and is stored as written", count=int((np.diff(counts) < 0).sum()))
    return stops


def _own_rows(names: list[str], press: PressConfig, options: LogOptions) -> np.ndarray:
    wanted = {name.casefold() for name in ([options.press_name] if options.press_name else [press.id, press.label])}
    own = np.array([name.casefold() in wanted for name in names], bool)
    if not own.any():
        raise InputError(
            f"no row is of {options.press_name or press.id!r}. With --named, give the log's name for this press: "
            + listed(sorted(set(names) - {""}))
        )
    return own


def _figures(table: Table, role: str, name: str, own: np.ndarray, options: LogOptions) -> Floats:
    """In seconds or degrees. A bare number is never taken for a smaller unit, since the stop would read short."""
    values, unit = table.numbers[name], table.units[name]
    if role != "stop_time":
        if (unit or "deg") not in TURNS:
            raise InputError(f"{name!r} is in {unit!r}, which is no angle. Give the crank's degrees")
        return values if unit in (None, "deg") else values * (360 * TURNS[str(unit)])
    if unit in SECONDS and options.stop_time_unit not in (None, unit):
        raise InputError(f"{name!r} is in {unit}, but --stop-time-unit says {options.stop_time_unit}. Leave it out")
    unit = options.stop_time_unit or unit
    filled = values[own & ~np.isnan(values)]
    if unit not in SECONDS and (unit or (len(filled) and np.median(filled) > LONGEST_BARE_S)):
        raise InputError(f"the unit of {name!r} is not known. Give --stop-time-unit ms or s")
    return values / (1 / SECONDS[unit or "s"])
