"""A sheet of what a fitter measured: a time, and any of air gap, lining thickness and stop time."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from ingest.channels.names import SECONDS, listed, squeezed, stem_and_unit
from ingest.channels.problems import Problems
from ingest.channels.usual_names import FITTERS_SHEET
from ingest.config.source import PressConfig
from ingest.files import Table, column_names, read_table
from ingest.files.sheet import Source, about, path_of
from ingest.files.time_names import moment_role
from twin.errors import InputError
from twin.health.measurements import UNITS, check_measurement
from twin.health.records import GAUGED, Gauged, Measurement
from twin.signals import Floats

_LENGTH_ENDING = re.compile(r"(.+?)[_ ,/-]*(mm|cm|µm|μm|um|inches|inch|in|thou|mils?)", re.IGNORECASE)


@dataclass(frozen=True)
class Readings:
    path: Path
    measurements: list[Measurement]
    """In order of time."""
    dated: bool
    """Whether their times are Unix time. Otherwise they are seconds on a recording's own clock."""
    problems: Problems

    def moved(self, by_s: float) -> list[Measurement]:
        return [replace(each, at_s=each.at_s + by_s) for each in self.measurements]


def read_readings(path: Source, press: PressConfig, timezone: str = "UTC") -> Readings:
    """A value that no such brake can have refuses the whole sheet, since all may be in the wrong unit."""
    # [press.file] describes the logger's exports, not a sheet that a person keeps.
    names = column_names(path, lambda cell: _role(cell) is not None)
    with about(path_of(path)):
        columns = _columns(names)
    moment = [columns[role] for role in ("date", "time") if role in columns]
    table = read_table(
        path,
        [columns[name] for name in GAUGED if name in columns],
        [columns[role] for role in ("press", "person", "note") if role in columns],
        moment=moment,
        timezone=timezone,
        date_order=press.time.date_order,
    )
    with about(path_of(path)):
        dated = moment[0] in table.dates
        at_s = table.numbers[moment[0]] * (1.0 if dated else _factor(table, moment[0], SECONDS))
        found = _measurements(table, columns, at_s, press)
    return Readings(path_of(path), sorted(dict.fromkeys(found), key=lambda each: each.at_s), dated, table.problems)


def _stem_and_unit(name: str) -> tuple[str, str | None]:
    stem, unit = stem_and_unit(name)
    if unit is None and (ending := _LENGTH_ENDING.fullmatch(unicodedata.normalize("NFKC", name).strip())):
        return squeezed(ending[1]), ending[2].lower()
    return stem, unit


def _role(name: str) -> str | None:
    stems = {squeezed(name), _stem_and_unit(name)[0]}
    return next((role for role, known in FITTERS_SHEET.items() if not stems.isdisjoint(known)), moment_role(name))


def _columns(names: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name in names:
        if (role := _role(name)) and columns.setdefault(role, name) != name and role in GAUGED:
            raise InputError(f"{listed([columns[role], name])} could each be the {role}. Keep one of them")
    if not columns.keys() & {"date", "time"} or not columns.keys() & set(GAUGED):
        raise InputError(f"it needs a column time and one of {', '.join(GAUGED)}. There are: {listed(names)}")
    return columns


def _factor(table: Table, column: str, units: dict[str, float]) -> float:
    """A bare number is in the quantity's own unit."""
    stated = {_stem_and_unit(column)[1], table.units[column]} - {None}
    factors = {units.get(str(unit)) for unit in stated} or {1.0}
    if len(factors) > 1 or (factor := factors.pop()) is None:
        shown = " and ".join(sorted(map(str, stated)))
        raise InputError(f"column {column!r} is in {shown}. Write all of it in one of {', '.join(units)}")
    return factor


def _measurements(table: Table, columns: dict[str, str], at_s: Floats, press: PressConfig) -> list[Measurement]:
    values: dict[Gauged, Floats] = {
        name: table.numbers[columns[name]] * _factor(table, columns[name], UNITS[name])
        for name in GAUGED
        if name in columns
    }
    texts = {role: table.text[columns[role]] for role in ("person", "note") if role in columns}
    own = np.ones(len(table), bool)
    if "press" in columns:
        names = [name.casefold() for name in table.text[columns["press"]]]
        own = np.isin(names, [press.id.casefold(), press.label.casefold()])
    read = ~np.isnan(list(values.values())).all(axis=0)
    table.problems.add_where(f"the row is not of {press.id}", read & ~own, table.lines)
    table.problems.add_where("the reading has no time", read & own & ~np.isfinite(at_s), table.lines)
    found = []
    for row in np.flatnonzero(read & own & np.isfinite(at_s)).tolist():
        figures = {name: round(float(each[row]), 9) for name, each in values.items() if not np.isnan(each[row])}
        words = {role: cells[row] for role, cells in texts.items()}
        found.append(replace(Measurement(at_s=round(float(at_s[row]), 3)), **figures, **words))
        try:
            check_measurement(found[-1], press)
        except InputError as error:
            raise InputError(f"line {table.lines[row]}: {error}") from None
    if not found:
        raise InputError(f"no row has both a time and a reading{f': {table.problems}' if table.problems else ''}")
    return found
