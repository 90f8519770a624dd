"""Finds what tells the time within the second, beside a clock that shows only whole ones."""

from dataclasses import dataclass, field

import numpy as np

from ingest.channels.epochs import SCALES, unix_s
from ingest.channels.names import SECONDS, is_among
from ingest.channels.usual_names import REPORTED
from ingest.files.sheet import Column, Sheet
from ingest.files.time_names import hints_at_time, is_time_name, part_named, time_unit
from twin.signals import Floats
from twin.units import DAY_S, HOUR_S

# The seconds in one count, and the count at the start of 1970. WinCC's Time_ms counts millionths of a day.
_EPOCHS = [*(SCALES[unit] for unit in ("s", "ms", "us", "ns", "filetime", "labview", "excel")), (0.0864, 25569e6)]
_QUARTER_S = HOUR_S / 4
_SLACK_S = 0.1


@dataclass(frozen=True)
class Finer:
    parts: dict[Column, str] = field(default_factory=dict)
    """Columns to add to the coarse time, with their units."""
    running: Column | None = None
    """A column to read in its place, as `first_s` + `unit_s` x the number."""
    unit_s: float = 1.0
    first_s: float = 0.0
    is_unix: bool = False


def finer_columns(sheet: Sheet, taken: list[Column]) -> list[Column]:
    hinted = [column for column in sheet.columns if column not in taken and column.decimal and hints_at_time(column)]
    return [column for column in hinted if not is_among(column.name, REPORTED["stop_time_s"])]


def find_finer(coarse_s: Floats, columns: dict[Column, Floats]) -> Finer:
    """`coarse_s` and the columns' numbers are of the same rows. A column is believed only if it keeps step."""
    parts: dict[Column, str] = {}
    tick_s = 1.0 if (coarse_s % 60).any() else 60.0
    left_s = tick_s
    for column, values in sorted(columns.items(), key=lambda each: -SECONDS[time_unit(each[0]) or "s"]):
        read, unit = np.isfinite(values), time_unit(column)
        if read.mean() < 0.5 or not np.ptp(values[read]):
            if read.mean() >= 0.5 and part_named(column.name) == "s" and left_s > 1:
                parts[column], left_s = "s", 1.0
            continue
        is_part = bool(unit and (part_named(column.name) or is_time_name(column.name)))
        unit_s = SECONDS[unit or "s"]
        within = values[read].min() >= 0 and values[read].max() * unit_s < (left_s if unit == "s" else min(left_s, 1))
        running = None if parts else _running(coarse_s[read], column, values[read], tick_s)
        if is_part and within and not (running and np.ptp(coarse_s)):
            parts[column], left_s = str(unit), unit_s
        elif running:
            return running
    return Finer(parts)


def _running(coarse_s: Floats, column: Column, values: Floats, tick_s: float) -> Finer | None:
    def keeps_step(unit_s: float) -> bool:
        return bool(np.ptp(coarse_s - (values - values[0]) * unit_s) < tick_s + _SLACK_S)

    steps = np.sign(np.diff(values))
    if abs(steps.sum()) < 0.9 * np.abs(steps).sum():
        return None
    for unit_s, origin in _EPOCHS:
        ahead_s = float(np.median((values - origin) * unit_s - coarse_s))
        zone_s = round(ahead_s / _QUARTER_S) * _QUARTER_S
        if coarse_s[0] > DAY_S and abs(zone_s) < DAY_S and abs(ahead_s - zone_s) <= tick_s and keeps_step(unit_s):
            # Days are counted on the wall clock, and the other epochs in UTC.
            is_unix = unit_s not in (DAY_S, 0.0864)
            return Finer({}, column, unit_s, -origin * unit_s - (0 if is_unix else zone_s), is_unix)
    stated = time_unit(column)
    units = [unit for unit in ([stated] if stated else ["s", "ms", "us", "ns"]) if keeps_step(SECONDS[unit])]
    if len(units) != 1:
        return None
    # A clock cuts its time short, so it is right at the moment at which it ticks.
    return Finer({}, column, SECONDS[units[0]], float(np.max(coarse_s - unix_s(values, units[0]))))
