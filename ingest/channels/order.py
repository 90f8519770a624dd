"""Puts one press's readings in order, drops repeats, and follows a clock that has jumped for good.

The sequencer does this for whole blocks. Here a message may hold one reading of one signal, at a rate that nobody
states. So every reading is held back for a moment, and longer where a polled signal lags or has a hole.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from msgspec import Struct

from ingest.channels.fingerprints import REMEMBERED_S, Fingerprints
from ingest.channels.horizon import Horizon
from ingest.channels.lanes import FAR_S, Lane, Parcel, digests_of, joined
from ingest.channels.problems import RefusalKind
from ingest.channels.series import Series

CRANK = "crank_count"
HOLD_S = 0.2
LASTING_S = 2.0
"""Old times that go on for this long, and are no repeat, are a clock that was set back."""
MOST_READINGS = 200_000
HOLES_KEPT = 8
LONGEST_RELEASE_S = 300.0
"""For a crank that is sent on change: few readings then make many samples, so a backlog is taken in parts."""

CLASH = (
    "different readings of crank_count bear the same time. Send finer times (in Telegraf, see precision and "
    "json_timestamp_units), and check that only one press sends these tags"
)


class Doubt(Struct, frozen=True):
    """A stretch whose samples must not be used."""

    from_s: float
    to_s: float
    run_silent: bool = False


class SetBack:
    """What follows is on a new time scale."""


@dataclass(slots=True)
class Ordered:
    steps: list[dict[str, Series] | Doubt | SetBack] = field(default_factory=list)
    refused: list[tuple[RefusalKind, str]] = field(default_factory=list)
    repeats: int = 0
    clashes: int = 0


class OrderState(Struct):
    lanes: dict[str, Lane] = {}
    newest_s: float = -math.inf
    newest_at_s: float = 0.0
    """Unix time at which that came."""
    behind: list[Parcel] = []
    judged_s: float = -math.inf
    """How far those behind reached when they were last judged."""
    ahead: list[Parcel] = []
    ahead_of_s: float = 0.0
    """Where the stream stood when the latest of those came."""
    holes: list[tuple[float, float]] = []


class Order:
    """Call `begin`, then `add` for each parcel, then `end`. Waits are timed on the listening clock."""

    def __init__(
        self, state: OrderState, polled: Collection[str], hold_s: float, window_s: float, fingerprints: Fingerprints
    ) -> None:
        self.state = state
        self._polled, self._hold_s, self._window_s, self._fingerprints = polled, hold_s, window_s, fingerprints
        self._horizon = Horizon(polled, hold_s, window_s, state.newest_s)
        self._out = Ordered()
        self._now_s = self._unix_s = self._behind_at_s = self._ahead_since_s = 0.0
        self._unsorted = 0
        self._set_aside = sum(parcel.size for parcel in state.behind + state.ahead)

    @property
    def holding(self) -> bool:
        return any(lane.held.time_s for lane in self.state.lanes.values())

    @property
    def waiting(self) -> bool:
        return self.holding or bool(self.state.behind or self.state.ahead)

    def begin(self, listening_s: float, unix_s: float) -> None:
        self._now_s, self._unix_s, self._out = listening_s, unix_s, Ordered()

    def add(self, parcel: Parcel) -> None:
        state = self.state
        # A pause is believed at once if the service's own clock has moved as far.
        if state.lanes and parcel.first_s - state.newest_s > FAR_S + max(0.0, self._unix_s - state.newest_at_s):
            if not state.ahead:
                self._ahead_since_s = self._now_s
            state.ahead.append(parcel)
            state.ahead_of_s = state.newest_s
            self._set_aside += parcel.size
        elif not state.behind and self._is_new(parcel):
            self._take(parcel)
        else:
            self._add_old(parcel)
        if state.ahead:
            self._catch_up()
        if self._unsorted > MOST_READINGS or self._set_aside > MOST_READINGS:
            self.end()

    def interrupt(self) -> None:
        """Changes may have gone unseen: a signal that is sent on change is unknown until its next reading."""
        for name, lane in self.state.lanes.items():
            if name not in self._polled:
                lane.fresh.append(([max(self.state.newest_s, math.nextafter(lane.passed_s, math.inf))], [math.nan]))

    def end(self) -> Ordered:
        state, crowded = self.state, self._set_aside > MOST_READINGS
        if state.behind and (crowded or self._now_s - self._behind_at_s >= self._window_s):
            self._judge_behind()
            # A gateway that sends seldom, with a clock that was set back, needs several messages to show it.
            if crowded or self._now_s - self._behind_at_s >= 30 * self._window_s:
                self._drop_behind()
        if state.ahead and state.newest_s - state.ahead_of_s > self._window_s:
            self._drop_ahead()
        if len(state.ahead) > 1 and (crowded or self._now_s - self._ahead_since_s >= self._window_s):
            self._follow_ahead()
        self._set_aside = sum(parcel.size for parcel in state.behind + state.ahead)
        self._release()
        return self._out

    def _is_new(self, parcel: Parcel) -> bool:
        lanes = self.state.lanes
        return all(
            name not in lanes or min(times) > lanes[name].newest_s for name, (times, _) in parcel.readings.items()
        )

    def _take(self, parcel: Parcel) -> None:
        state = self.state
        for name, piece in parcel.readings.items():
            lane = state.lanes.get(name) or state.lanes.setdefault(name, Lane())
            lane.fresh.append(piece)
            lane.newest_s = max(lane.newest_s, max(piece[0]))
            self._unsorted += len(piece[0])
        if parcel.last_s > state.newest_s:
            state.newest_s, state.newest_at_s, self._ahead_since_s = parcel.last_s, self._unix_s, self._now_s

    def _catch_up(self) -> None:
        """The stream may have reached what seemed to lie far ahead."""
        ahead = self.state.ahead
        while ahead and ahead[0].first_s - self.state.newest_s <= FAR_S:
            self._take(ahead.pop(0))

    def _add_old(self, parcel: Parcel) -> None:
        """A parcel that is late, or a repeat, or on a new time scale, or the first after such."""
        state, self._horizon.disorder_at_s = self.state, self._now_s
        if self._unsorted and parcel.first_s <= state.newest_s - self._hold_s:
            self._release()  # so that what is old does not depend on how many messages a round takes
        lanes = {name: state.lanes.get(name) or Lane() for name in parcel.readings}
        goes_on = any(max(times) > lanes[name].passed_s for name, (times, _) in parcel.readings.items())
        crank = parcel.readings.get(CRANK)
        if crank and CRANK in self._polled and (state.behind or goes_on) and lanes[CRANK].contradicts(*crank):
            # A clock that was set back a little is catching up. Without a gap, a stop here would read short.
            self._out.steps.append(Doubt(lanes[CRANK].passed_s, state.newest_s + HOLD_S))
        if goes_on:
            self._drop_behind()
            self._take(parcel)
            return
        if (
            state.behind
            and max(parcel.first_s - state.behind[-1].last_s, state.behind[-1].first_s - parcel.last_s) > FAR_S
        ):
            self._drop_behind()
        state.behind.append(parcel)
        self._behind_at_s, self._set_aside = self._now_s, self._set_aside + parcel.size
        if parcel.last_s >= max(state.behind[0].first_s + LASTING_S, state.judged_s + 1):
            self._judge_behind()

    def _judge_behind(self) -> None:
        state = self.state
        state.judged_s = state.behind[-1].last_s
        crank = joined(parcel.readings[CRANK] for parcel in state.behind if CRANK in parcel.readings)
        time_s, first = np.unique(crank.time_s, return_index=True)
        digests = list(digests_of(Series(time_s, crank.values[first]), -math.inf))
        known = [second for second, digest in digests if self._fingerprints.recall(second) == digest]
        if known:
            repeated = [parcel for parcel in state.behind if parcel.first_s < known[-1] + 1]
            state.behind = [parcel for parcel in state.behind if parcel.first_s >= known[-1] + 1]
            self._out.repeats += len(repeated)
        elif len(digests) > LASTING_S:  # The first second may lack its first reading, so it proves nothing.
            self._release(everything=True)
            self._out.steps.append(SetBack())
            self._drop_ahead()
            state.lanes, state.newest_s, state.holes = {}, -math.inf, []
            self._horizon.forget()
            parcels, state.behind, state.judged_s, self._set_aside = state.behind, [], -math.inf, 0
            for parcel in parcels:
                self._take(parcel)

    def _follow_ahead(self) -> None:
        """Each is believed because another lies beyond it, and the last if it is near the others."""
        state = self.state
        (*parcels, last), state.ahead = sorted(state.ahead, key=lambda parcel: parcel.first_s), []
        for parcel in parcels:
            self._take(parcel)
        if last.first_s - state.newest_s <= FAR_S:
            self._take(last)
        else:
            state.ahead, state.ahead_of_s = [last], state.newest_s

    def _drop_behind(self) -> None:
        state = self.state
        for parcel in state.behind:
            in_hole = any(from_s < parcel.last_s and parcel.first_s < to_s for from_s, to_s in state.holes)
            if in_hole or parcel.last_s < state.newest_s - REMEMBERED_S:
                self._refuse("late", parcel, "Check the gateway's clock, or raise reorder_window_s")
            else:
                self._out.repeats += 1
        state.behind, state.judged_s = [], -math.inf

    def _drop_ahead(self) -> None:
        for parcel in self.state.ahead:
            self._refuse("stray_time", parcel, "Check the gateway's clock")
        self.state.ahead = []

    def _refuse(self, kind: RefusalKind, parcel: Parcel, mend: str) -> None:
        cause = f"readings at {parcel.first_s:.3f} s came when the stream was at {self.state.newest_s:.3f} s"
        self._out.refused.append((kind, f"{cause}. {mend}"))

    def _release(self, everything: bool = False) -> None:
        state, waiting, self._unsorted = self.state, {}, 0
        for name, lane in state.lanes.items():
            waiting[name], clashes = lane.sort(name == CRANK and name in self._polled)
            self._out.clashes += clashes
        if not waiting:
            return
        until_s = math.inf
        if not everything and sum(map(len, waiting.values())) <= MOST_READINGS:
            until_s = self._horizon.due_s(state.lanes, waiting, state.newest_s, self._now_s)
        if CRANK not in self._polled and not everything:
            first_s = min((series.time_s[0] for series in waiting.values() if len(series)), default=until_s)
            until_s = min(until_s, first_s + LONGEST_RELEASE_S)
        before_s = state.lanes[CRANK].passed_s if CRANK in waiting else 0.0
        due = {
            name: series for name, lane in state.lanes.items() if len(series := lane.release(waiting[name], until_s))
        }
        if CRANK in due:
            self._remember(due[CRANK], before_s)
        if due:
            self._out.steps.append(due)

    def _remember(self, crank: Series, before_s: float) -> None:
        for second, digest in digests_of(crank, before_s):
            self._fingerprints.note(second, digest)
        if CRANK in self._polled:
            time_s = np.concatenate([[before_s], crank.time_s])
            holes = np.flatnonzero(np.diff(time_s) > HOLD_S / 2)[-HOLES_KEPT:]
            self.state.holes += [(float(time_s[row]), float(time_s[row + 1])) for row in holes]
            del self.state.holes[:-HOLES_KEPT]
