"""From a message's rows to one press's dated readings."""

import itertools
import math
from collections.abc import Iterable
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from ingest.channels.parcels import Readings, leading
from ingest.channels.problems import Problems
from ingest.config.source import Channel, CounterChannel, Gateway, PressConfig
from ingest.gateways.rows import Row, number, numbers
from ingest.gateways.tags import Plan, Tags
from ingest.gateways.times import seconds, unit_in
from ingest.mqtt.payload import LATEST_TIME_S
from twin.errors import InputError

WHOLE_SECONDS = (
    "the times are whole seconds, which cannot time a stop. In Telegraf set "
    'json_timestamp_units = "1us" for the output, and precision = "1us" for the agent'
)
NO_TIME = (
    "the message has no time, and the time of arrival is too uneven to time a stop. "
    "Send one, or name it with from under [press.time]"
)
NO_RATE = "a tag holds a list, but its rate is unknown. Send rate_hz with it, or give it under [press.gateway]"


def is_whole_second(time: object) -> bool:
    return type(time) is int and time < 1e11


class ReaderState(Struct):
    bound: dict[str, str] = {}
    latest_s: float | None = None
    rate_hz: float | None = None
    """As last sent: a tag that is reported on change gives it only once."""


class Reader:
    def __init__(self, press: PressConfig, timezone: str, tags: Tags, state: ReaderState, problems: Problems) -> None:
        self._press, self._tags, self._state, self._problems = press, tags, state, problems
        self.dated = True
        """Whether the rows that were read last had times of their own."""
        self.lists: list[tuple[Readings, float]] = []
        """Those of them in which a stamp and a rate date a list, each with its period. `read` leaves them out."""
        self._gateway = press.gateway or Gateway()
        self._match = [(key.removeprefix("$."), str(value)) for key, value in self._gateway.match.items()]
        self._zone = ZoneInfo(press.time.timezone or timezone)
        counters = {name: getattr(press.channels, name) for name in ("crank_count", "flywheel_count")}
        self._pulses = {name: each for name, each in counters.items() if each.kind in ("pulse_time", "pulse_interval")}

    def read(self, rows: Iterable[Row], from_telegraf: bool = False, arrived_s: float | None = None) -> Readings:
        """A row that cannot be read is told to `problems`. One without a time is dated `arrived_s`, if given."""
        readings: Readings = {}
        self.dated, self.lists = True, []
        for row in filter(self._is_own, rows) if self._match else rows:
            try:
                plan = self._tags.plan(row.values)
                if plan.rate and (rate_hz := number(row.values[plan.rate])) > 0:
                    self._state.rate_hz = rate_hz
                if plan.roles:
                    self._add(row, plan, self._time(row, plan, from_telegraf, arrived_s), readings)
            except InputError as error:
                self._problems.add(str(error), count=1)
        return readings

    def _is_own(self, row: Row) -> bool:
        for key, wanted in self._match:
            found = row.values.get(key, row.labels.get(key, row.labels.get(key.removeprefix("tags."))))
            if not isinstance(found, str | int) or str(found) != wanted:
                return False
        return True

    def _time(self, row: Row, plan: Plan, from_telegraf: bool, arrived_s: float | None) -> float | list[float]:
        settings = self._press.time
        # [press.time] may be meant for the press's files, so its unit goes only with the time that it names.
        unit: str | None = settings.unit if plan.clock_is_given or not settings.source else None
        own = row.values[plan.clock] if plan.clock else None
        if plan.clock and (plan.clock_is_given or row.time is None or isinstance(own, list | np.ndarray)):
            time = own.tolist() if isinstance(own, np.ndarray) else own
            unit = None if plan.clock == "t0" else unit or unit_in(plan.clock)
        else:
            time, unit = row.time, row.time_unit or unit
            if from_telegraf and arrived_s is None and unit in (None, "s") and is_whole_second(time):
                raise InputError(WHOLE_SECONDS)
        if time is None:
            if arrived_s is None:
                raise InputError(NO_TIME)
            self.dated = False
            return arrived_s
        if isinstance(time, list):
            return [self._seconds(each, unit) for each in time]
        return self._seconds(time, unit)

    def _seconds(self, time: object, unit: str | None) -> float:
        self._state.latest_s = seconds(time, unit, self._zone, self._state.latest_s)
        return self._state.latest_s

    def _add(self, row: Row, plan: Plan, time: float | list[float], readings: Readings) -> None:
        found, lengths = [], {}
        for role, name in plan.roles:
            value = row.values[name]
            values = numbers(value)
            if values is None and not isinstance(time, list) and role not in self._pulses:
                found.append((role, [time], [number(value)]))
            elif not row.standing:  # A birth's arrays are placeholders, or were sent before.
                found.append((role, *self._dated(role, values, number(value), time, row)))
                lengths[role] = len(values or ())
        if lengths and not (isinstance(time, list) or self._pulses or self._press.reported):
            lead = leading([role for role, times, _ in found if times] or lengths)
            if lengths.get(lead):
                self.lists.append((readings := {}, 1 / self._rate_hz(lead, lengths[lead], row)))
        for role, times, values in found:
            if role in readings:
                readings[role][0].extend(times)
                readings[role][1].extend(values)
            elif times:
                readings[role] = (times, values)

    def _dated(
        self, role: str, values: list[float] | None, single: float, time: float | list[float], row: Row
    ) -> tuple[list[float], list[float]]:
        if values == [] or time == []:
            return [], []
        first_s = time[0] if isinstance(time, list) else time
        if role in self._pulses:
            return _pulses(self._pulses[role], values, single, first_s, self._gateway.stamped == "last")
        if values is None:
            return [first_s], [single]
        if isinstance(time, list):
            if len(time) != len(values):
                raise InputError(f"the lists of {role} and of the times differ in length. Send one time a reading")
            return list(time), values
        rate_hz = self._rate_hz(role, len(values), row)
        places = np.arange(len(values)) - (len(values) - 1 if self._gateway.stamped == "last" else 0)
        return (time + places / rate_hz).tolist(), values

    def _rate_hz(self, role: str, count: int, row: Row) -> float:
        """The rate is that of the crank's list, and the other lists of its row cover the same time."""
        rate_hz = self._state.rate_hz or self._gateway.rate_hz
        if rate_hz is None:
            raise InputError(NO_RATE)
        if not 1 <= rate_hz <= 1e6:
            raise InputError("rate_hz is out of range. Give the samples in a second, from 1 to 1,000,000")
        crank = row.values.get(self._tags.bound.get("crank_count", ""))
        if "crank_count" in self._pulses or not isinstance(crank, list | np.ndarray) or not len(crank):
            return rate_hz
        if max(count, len(crank)) % min(count, len(crank)):
            raise InputError(f"the length of {role} is no whole multiple or part of the crank's. Send it on its own")
        return rate_hz * count / len(crank)


def scaled(channel: Channel, value: float) -> float:
    return value * channel.scale + channel.offset


def _pulses(
    channel: CounterChannel, values: list[float] | None, single: float, time_s: float, stamped_last: bool
) -> tuple[list[float], list[float]]:
    """Pulses date themselves. A single interval ends at the row's time."""
    if channel.kind == "pulse_time":
        # A PLC shows 0 until the first pulse.
        values = [value for value in values or [single] if value and abs(scaled(channel, value)) <= LATEST_TIME_S]
        return [scaled(channel, value) for value in values], values
    ended = stamped_last or values is None
    values = [value for value in values or [single] if 0 < scaled(channel, value) < 1e6]
    elapsed_s = list(itertools.accumulate(scaled(channel, value) for value in values))
    start_s = time_s - (math.fsum(elapsed_s[-1:]) if ended else 0.0)
    return [start_s + each for each in elapsed_s], values
