"""Stops from a PLC that sends its own figures, and no samples."""

import hashlib
import math

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ingest.channels.names import SECONDS
from ingest.channels.parcels import Readings
from ingest.channels.problems import Problems
from ingest.channels.usual_names import REPORTED
from ingest.config.source import PressConfig, Reported
from ingest.gateways.readings import scaled
from ingest.gateways.tags import Tags, Wanted
from ingest.gateways.times import unit_in
from twin.errors import InputError
from twin.records import Stop
from twin.stops.reported import reported_stop

FIGURES = ("stop_time_s", "stop_angle_deg", "overrun_deg")
TOGETHER_S = 0.1
"""Tags whose times are this close belong to one stop."""
GATHER_S = 0.3
"""How long a stop waits for figures that come in messages of their own."""
OVERTAKEN_S = 5.0
"""A cyclic message that is up to this much older than the latest was overtaken on its way."""
PRESENT_S = 600.0
"""Stops before the newest are late news, until no newer has come for this long: then the clock was set back."""
REMEMBERED = 1024
_DIGEST_BYTES = 8


def wanted_figures(reported: Reported) -> dict[str, Wanted]:
    return {name: Wanted(getattr(reported, name).source, obvious) for name, obvious in REPORTED.items()}


def shows_stop(figures: dict[str, float]) -> bool:
    """A PLC shows zeros until its first stop."""
    return any(figures.values()) or list(figures) == ["overrun_deg"]


class Report(Struct):
    at_s: float
    values: dict[str, float]
    standing: bool = False
    dated: bool = True
    """False if `at_s` is only when it arrived."""
    kept: bool = False
    """The broker or the source had kept it, so it may have come before."""


class ReportsState(Struct):
    open: Report | None = None
    digests: bytes = b""
    """Of the latest reports, to know their repeats."""
    figures: dict[str, float] = {}
    """As they last stood, with the stop's number."""
    latest_s: float | None = None
    strokes: int = 0
    counter: float | None = None
    newest: tuple[float, float] | None = None
    """The newest stop's time, and the Unix time at which it came."""


class Reports:
    """Stops gather in `stops` and repeats in `repeats`, until the caller takes them."""

    def __init__(self, press: PressConfig, tags: Tags, state: ReportsState, problems: Problems) -> None:
        self.state = state
        self.stops: list[Stop] = []
        self.repeats = 0
        self.past_until_s = -math.inf
        """The stops up to this time are late news."""
        self._press, self._settings, self._tags, self._problems = press, press.reported or Reported(), tags, problems
        self._opened_s = self._unix_s = 0.0

    def add(self, readings: Readings, like: Report, listening_s: float, unix_s: float) -> None:
        """`like` says what kind of report they are."""
        self._unix_s = unix_s
        timed = [(time, name, value) for name, piece in readings.items() for time, value in zip(*piece, strict=True)]
        for time_s, name, value in sorted(timed, key=lambda reading: reading[0]):
            report = self.state.open
            if report is None or name in report.values or abs(time_s - report.at_s) > TOGETHER_S:
                self._close()
                report = self.state.open = replace(like, at_s=time_s, values={})
                self._opened_s = listening_s
            report.values[name] = self._in_own_unit(name, value)

    def settle(self, listening_s: float) -> None:
        if listening_s - self._opened_s >= GATHER_S:
            self._close()

    def _in_own_unit(self, name: str, value: float) -> float:
        channel = getattr(self._settings, name)
        if name != "stop_time_s":
            return scaled(channel, value)
        unit = channel.unit or (unit_in(self._tags.bound[name]) if channel.scale == 1 else None) or "s"
        return scaled(channel, value) / (1 / SECONDS[unit])

    def _close(self) -> None:
        state = self.state
        report, state.open = state.open, None
        if report is None:
            return
        values = {name: value for name, value in report.values.items() if abs(value) < 2**53}
        if len(values) < len(report.values):
            self._problems.add("a figure of a stop was bad or not a number, and is left out", count=1)
        figures = {name: values[name] for name in FIGURES if name in values}
        is_stop = shows_stop(figures)
        if is_stop and self._is_repeat(report, values, figures):
            self.repeats += not (self._settings.cyclic or report.standing)
            is_stop = False
        if not report.dated and 0 <= (state.latest_s or 0) - report.at_s < 60:
            report.at_s = (state.latest_s or 0) + 0.001  # Stops that arrive at once are still told apart by time.
        if is_stop:
            self._record(report, figures, self._strokes(values.get("strokes"), report.at_s))
        elif state.latest_s is not None and report.at_s < state.latest_s:
            return
        elif "strokes" in values:
            self._strokes(values["strokes"], report.at_s)
        state.latest_s = report.at_s

    def _record(self, report: Report, figures: dict[str, float], strokes: int) -> None:
        at_s, (newest_s, came_s) = report.at_s, self.state.newest or (-math.inf, 0.0)
        if report.kept or (at_s < newest_s and self._unix_s - came_s < PRESENT_S):
            self.past_until_s = max(self.past_until_s, at_s)
        else:
            self.state.newest = at_s, self._unix_s
        try:
            self.stops.append(reported_stop(self._press, at_s, kind=self._settings.kind, strokes=strokes, **figures))
        except InputError as error:
            self._problems.add(f"{error}; see unit and scale under [press.reported]", count=1)

    def _is_repeat(self, report: Report, values: dict[str, float], figures: dict[str, float]) -> bool:
        state, number = self.state, values.get("stop_number")
        echoes = self._settings.cyclic or report.standing or (report.kept and not report.dated)
        # The counters tell two stops with the same figures apart where the time cannot.
        mark = number if number is not None else report.at_s if report.dated else values.get("strokes")
        if report.standing and report.dated:  # After a PLC's restart, its numbers come again.
            mark = report.at_s
        digest = hashlib.blake2b(msgspec.msgpack.encode((mark, figures)), digest_size=_DIGEST_BYTES).digest()
        if mark is not None and digest in state.digests:
            return True
        state.digests = (state.digests + digest)[-REMEMBERED * _DIGEST_BYTES :]
        if echoes and report.dated and 0 < (state.latest_s or 0) - report.at_s < OVERTAKEN_S:
            return True
        telling = figures if number is None else {"stop_number": number}
        if report.standing:  # A counter that is cleared has counted no stop.
            telling = figures | (telling if number else {})
        unchanged = all(state.figures.get(name) == value for name, value in telling.items())
        # What a first birth shows is a stop of unknown age.
        first_birth = report.standing and state.latest_s is None
        state.figures |= figures | ({} if number is None else {"stop_number": number})
        return first_birth or (unchanged and (echoes or number is not None))

    def _strokes(self, counter: float | None, at_s: float) -> int:
        """The PLC's counter, made to go on over a reset or wrap. Without one, each stop counts as a stroke."""
        state = self.state
        if counter is None:
            state.strokes += state.counter is None
            return state.strokes
        step = math.floor(counter - (state.counter or 0))
        if state.counter is None:
            state.strokes, step = max(step, 0), 0
        elif step < 0 and counter > state.counter / 2 and at_s < (state.latest_s or 0):
            return max(0, state.strokes + step)  # an earlier stop that came late
        elif step < 0:
            step = math.floor(counter) if 0 < counter <= state.counter / 2 else 0
        state.strokes, state.counter = min(state.strokes + step, 2**53 - 1), counter
        return state.strokes
