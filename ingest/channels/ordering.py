"""Puts the parcels of one track in order, and lets the readings of all signals go on together.

A parcel that continues the stream passes at once. One that lies ahead waits for those before it. Waiting is timed on
the listening clock, which stands still while the service cannot receive, so an outage of its own never opens a gap.
"""

import bisect
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ingest.channels.converter import MAX_WAIT_S
from ingest.channels.fingerprints import Fingerprints
from ingest.channels.parcels import CRANK, FAR_S, SEAM_READINGS, Parcel, Piece, between, joined, seam
from ingest.channels.problems import RefusalKind
from ingest.channels.sample_clock import JITTER_S, retimed
from ingest.channels.series import EMPTY, Series
from ingest.channels.tracks import JUMPED_FORWARD, Jump, Lane, Ready, Step, Track
from twin.signals import Floats
from twin.units import UNIX_FROM_S

HOLD_S = 0.2
"""How long a parcel waits where nothing shows whether one before it is missing."""
FIRST_WAIT_S = 0.5
"""How long a press's very first parcel waits for an earlier one."""
SHORTEST_HOLE_S = 0.02
"""Less is a poll that came late, unless the source has sent readings out of order in the last DISORDER_S."""
DISORDER_S = 60.0
LASTING_S = 2.0
"""Readings on another time scale are believed once they have gone on for this long."""
MOST_READINGS = 300_000
MOST_PARCELS = 20_000
LONGEST_RELEASE_S = 300.0
"""For a crank that is sent on change: few readings then make many samples, so a backlog is taken in parts."""


@dataclass(frozen=True, slots=True)
class Source:
    """How a press's readings come."""

    polled: Collection[str]
    """The signals that come at steady times, so that a missing reading shows."""
    window_s: float
    numbered: bool = False
    """Its messages are, so that a lost one shows also where no signal is polled."""


@dataclass(slots=True)
class Round:
    """The time of one round of messages, and what it brings about."""

    listening_s: float = 0.0
    unix_s: float = 0.0
    steps: list[tuple[Track, Step]] = field(default_factory=list)
    refused: list[tuple[RefusalKind, str]] = field(default_factory=list)
    repeats: int = 0
    clashes: int = 0

    def refuse(self, kind: RefusalKind, parcel: Parcel, stream_s: float) -> None:
        cause = f"readings at {parcel.first_s:.3f} s came when the stream was at {stream_s:.3f} s"
        self.refused.append((kind, f"{cause}. Check the gateway's clock"))


class Surroundings(Protocol):
    source: Source
    fingerprints: Fingerprints
    round: Round

    def emit(self, track: Track, step: Step) -> None: ...

    def open_hole(self, track: Track, parcel: Parcel) -> None: ...


class Queue:
    def __init__(self, track: Track, around: Surroundings) -> None:
        self.track, self._around, self._source = track, around, around.source
        self.heard_s = self._continued_s = around.round.listening_s
        self._disorder_s = -math.inf
        self._lane_heard_s = dict.fromkeys(track.lanes, self.heard_s)
        self._fresh: dict[str, list[Piece]] = {}
        self._whole = False
        self._serial = self._continued = 0
        """Of the parcel that came last, and of the last that continued the crank's readings."""
        self._size = sum(parcel.size for parcel in track.waiting)
        for parcel in track.waiting:
            parcel.since_s, parcel.serial = self.heard_s, 0

    @property
    def busy(self) -> bool:
        return bool(self.track.waiting) or any(lane.held.time_s for lane in self.track.lanes.values())

    def is_polled(self, parcel: Parcel) -> bool:
        return bool(parcel.period_s) or parcel.lead in self._source.polled

    def tolerance_s(self, parcel: Parcel) -> float:
        """How far from its place a parcel may be stamped. It is too little to hide a lost one."""
        lane, period_s = self.track.lanes.get(parcel.lead, _NEW), parcel.period_s
        if not period_s:
            return lane.step_s / 2
        return max(0.6 * period_s, min(JITTER_S, lane.span_s / 2, len(parcel.times) * period_s / 2))

    def hole_s(self, parcel: Parcel) -> float:
        """What is missing before a parcel. It is negative where the parcel overlaps what has passed."""
        lane = self.track.lanes.get(parcel.lead, _NEW)
        return parcel.times.item(0) - lane.passed_s - lane.step_s

    def reaches_on(self, parcel: Parcel) -> bool:
        track, lane = self.track, self.track.lanes.get(parcel.lead, _NEW)
        lag_s = MAX_WAIT_S if parcel.lead == CRANK else self._source.window_s + FAR_S
        return parcel.times.item(-1) > lane.passed_s + lane.step_s / 10 and (
            parcel.last_s > track.passed_s - lag_s or (parcel.lead == CRANK and self.is_polled(parcel))
        )

    def add(self, parcel: Parcel) -> None:
        track, now = self.track, self._around.round
        parcel.since_s = self.heard_s = now.listening_s
        parcel.serial = self._serial = self._serial + 1
        parcel.expected = parcel.first_s - track.passed_s < FAR_S + max(0.0, now.unix_s - track.passed_at_s)
        place = bisect.bisect_right(track.waiting, _rank(parcel), key=_rank)
        if place < len(track.waiting) and parcel.lead == track.waiting[place].lead:
            self._disorder_s = now.listening_s
        if place and _is_copy(parcel, track.waiting[place - 1]):
            now.repeats += 1
            return
        track.waiting.insert(place, parcel)
        self._size += parcel.size
        self.pass_due()

    def pass_due(self, everything: bool = False) -> None:
        """With `everything`, nothing is waited for any longer."""
        track = self.track
        while track.waiting:
            parcel = track.waiting[0]
            crowded = len(track.waiting) > MOST_PARCELS or (self._size > MOST_READINGS and len(track.waiting) > 2)
            far = track.lanes and parcel.first_s - track.passed_s > FAR_S and not parcel.expected
            verdict = self._believes(parcel) if far else everything or crowded or self._is_due(parcel) or None
            if verdict is None and not (everything or crowded):
                return
            self._size -= track.waiting.pop(0).size
            if verdict or (verdict is None and crowded):
                self.take(parcel)
            else:
                self._around.round.refuse("stray_time", parcel, track.passed_s)

    def _is_due(self, parcel: Parcel) -> bool:
        source, now_s, lane = self._source, self._around.round.listening_s, self.track.lanes.get(parcel.lead, _NEW)
        if not self.track.lanes:
            return now_s - parcel.since_s >= FIRST_WAIT_S
        if self.is_polled(parcel) and lane.step_s:
            hole_s = self.hole_s(parcel)
            if hole_s <= self.tolerance_s(parcel):
                if parcel.lead == CRANK:
                    self._continued_s, self._continued = now_s, parcel.serial
                return True
            missed = _is_wide(hole_s, parcel, lane) or now_s - self._disorder_s < DISORDER_S
            if missed and (parcel.period_s or parcel.lead in (CRANK, "run")):
                # A short hole that is being filled is waited for. The present never waits for a backlog.
                return now_s - max(parcel.since_s, self._continued_s if hole_s < FAR_S else 0.0) >= source.window_s
        hold_s = min(HOLD_S, source.window_s) if CRANK in source.polled or source.numbered else source.window_s
        return max(now_s - parcel.since_s, self.track.waiting[-1].first_s - parcel.last_s) >= hold_s

    def _believes(self, parcel: Parcel) -> bool | None:
        """Whether the stream goes on far ahead. None while it is too early to tell."""
        now, window_s, waiting = self._around.round, self._source.window_s, self.track.waiting
        if now.listening_s - parcel.since_s < window_s:
            return None
        run = [each for each in waiting if each.first_s - parcel.last_s <= FAR_S]
        latest = max(run, key=lambda each: each.serial)
        lasts = run[-1].last_s - parcel.first_s >= LASTING_S / 2
        if UNIX_FROM_S < parcel.first_s < now.unix_s + FAR_S:
            return len(run) > 1 or lasts or now.listening_s - self.heard_s >= window_s or None
        if self._continued > latest.serial:
            return False if now.listening_s - latest.since_s >= window_s else lasts or None
        return len(waiting) > 1 or lasts or None

    def take(self, parcel: Parcel) -> None:
        """Pass a parcel, whatever is missing before it."""
        track, around, lead = self.track, self._around, parcel.lead
        if lead == CRANK or not track.lanes or CRANK not in self._source.polled:
            self._step_over(parcel)
        lane = track.lanes.get(lead, _NEW)
        pieces, jitter_s = self._new_part(parcel, lane)
        if not pieces:
            around.round.repeats += 1
            return
        if self._fresh and (parcel.whole, self._whole) != (False, False) and not self._is_alike(parcel):
            self.release(everything=True)
        if CRANK in pieces:
            around.fingerprints.remember_readings(pieces, parcel.period_s, lane.passed_s)
            counts = pieces[CRANK][1][-SEAM_READINGS:].tolist()
            track.tail = [*track.tail, *(count for count in counts if not math.isnan(count))][-SEAM_READINGS:]
        self._whole, lag_s, stretch = parcel.whole, 0.0, 0.0
        if parcel.period_s and lead in pieces:
            lane = track.lanes.setdefault(lead, Lane())
            lane.span_s = len(pieces[lead][0]) * parcel.period_s
            lag_s, stretch = lane.clock.take(jitter_s, lane.span_s)
        stamp_s = pieces[lead][0].item(0) if lead in pieces else parcel.first_s
        for name, (times, values) in pieces.items():
            self._pass(name, times, values, retimed(times, stamp_s, lag_s - track.shift_s, stretch), parcel)
        track.passed_s, track.passed_at_s = max(track.passed_s, parcel.last_s), around.round.unix_s
        # One stray time may lie ahead, but two that came earlier are the present.
        if parcel.past or any(
            each.serial < parcel.serial and each.first_s - parcel.last_s > FAR_S for each in track.waiting[-2:-1]
        ):
            track.past_until_s = parcel.last_s

    def _is_alike(self, parcel: Parcel) -> bool:
        return parcel.whole and self._whole and parcel.readings.keys() == self._fresh.keys()

    def _step_over(self, parcel: Parcel) -> None:
        """Note what is missing before a parcel, and whether the clock has stepped there."""
        track, around, lane = self.track, self._around, self.track.lanes.get(CRANK, _NEW)
        if not track.lanes:
            if math.isinf(track.passed_s):
                around.open_hole(track, parcel)
            return
        if parcel.lead != CRANK or not self.is_polled(parcel):
            missing = parcel.after_loss or (parcel.first_s - track.passed_s > FAR_S and not self._source.numbered)
        else:
            hole_s = self.hole_s(parcel)
            missing = bool(lane.step_s) and hole_s > self.tolerance_s(parcel) and _is_wide(hole_s, parcel, lane)
            if missing and seam(track.tail, parcel.readings[CRANK][1]).denies(hole_s / lane.step_s):
                self.jump(parcel, JUMPED_FORWARD, seamless=True)
                return
        if missing and parcel.first_s > track.passed_s - FAR_S:
            self.release(everything=True)
            around.open_hole(track, parcel)
            if parcel.first_s - track.passed_s > FAR_S and not parcel.expected:
                around.emit(track, Jump(track.passed_s, parcel.first_s, JUMPED_FORWARD))
        if parcel.after_loss:
            for name in track.lanes.keys() - set(self._source.polled):
                unknown_s = np.nextafter([max(each.reached_s for each in track.lanes.values())], math.inf)
                self._fresh.setdefault(name, []).append((unknown_s, np.array([np.nan])))

    def jump(self, parcel: Parcel, cause: str, seamless: bool) -> None:
        """Go on at this parcel's time. If its samples follow the last without a loss, the twin is to feel nothing."""
        track, crank = self.track, self.track.lanes.get(CRANK, _NEW)
        self.release(everything=True)
        to_s = parcel.times.item(0)
        track.shift_s = crank.reached_s + crank.step_s - to_s if seamless else 0.0
        self._around.emit(track, Jump(track.passed_s, to_s, cause, track.shift_s if seamless else None))
        track.lanes = {name: Lane(step_s=lane.step_s, span_s=lane.span_s) for name, lane in track.lanes.items()}
        track.lanes.setdefault(parcel.lead, Lane()).passed_s = to_s - (crank.step_s or SHORTEST_HOLE_S)
        track.passed_s, track.past_until_s = parcel.first_s, -math.inf

    def _new_part(self, parcel: Parcel, lane: Lane) -> tuple[dict[str, Piece], float]:
        """The readings that have not passed, and how much of the distance to those that have is the stamp's error."""
        pieces, hole = parcel.readings, self.track.hole
        if hole and parcel.last_s > hole.until_s + self.tolerance_s(parcel) - lane.step_s / 2:
            pieces = between(pieces, -math.inf, hole.until_s - lane.step_s / 2)
        if not parcel.period_s:
            new: dict[str, Piece] = {}
            for name, piece in pieces.items():
                after_s = self.track.lanes.get(name, _NEW).passed_s
                new |= {name: piece} if piece[0].item(0) > after_s else between({name: piece}, after_s)
            return new, 0.0
        hole_s = self.hole_s(parcel)
        missing = hole_s / parcel.period_s
        # A source whose stamps have been exact so far may begin each block with the last sample of the one before.
        is_jitter = abs(hole_s) <= self.tolerance_s(parcel) and bool(lane.clock.drift or abs(missing + 1) > 1e-3)
        if is_jitter and abs(missing) > 0.6 and parcel.lead == CRANK:
            is_jitter = not seam(self.track.tail, parcel.readings[CRANK][1]).shows(missing)
        if is_jitter or hole_s > 0:
            return pieces, hole_s if is_jitter else 0.0
        return between(pieces, lane.passed_s + parcel.period_s / 10), 0.0

    def _pass(self, name: str, stamps: Floats, values: Floats, times: Floats, parcel: Parcel) -> None:
        lane = self.track.lanes.get(name) or self.track.lanes.setdefault(name, Lane())
        first_s, last_s = stamps.item(0), stamps.item(-1)
        if parcel.period_s and name == parcel.lead:
            lane.step_s = parcel.period_s
        elif len(stamps) > 2:
            lane.step_s = (last_s - first_s) / (len(stamps) - 1)
        elif math.isfinite(step_s := (last_s - lane.passed_s) / len(stamps)):
            lane.step_s += (min(step_s, 3 * lane.step_s) - lane.step_s) / 10 if lane.step_s else step_s
        if not parcel.period_s and len(times) > 1 and not (last := np.diff(times, append=math.inf) > 0).all():
            # Of readings with one time the latest counts, and of a polled crank's different ones none.
            if name == CRANK and self.is_polled(parcel):
                differing = np.unique(times[:-1][~last[:-1] & (values[1:] != values[:-1])])
                values = np.where(np.isin(times, differing), np.nan, values)
                self._around.round.clashes += len(differing)
            times, values = times[last], values[last]
        lane.passed_s, lane.reached_s = last_s, times.item(-1)
        self._lane_heard_s[name] = self._around.round.listening_s
        self._fresh.setdefault(name, []).append((times, values))

    def release(self, everything: bool = False) -> None:
        """Emit what has passed, as far as every signal that is still heard has come."""
        lanes, pieces, self._fresh = self.track.lanes, self._fresh, {}
        for name, lane in lanes.items():
            if lane.held.time_s:
                held = lane.held.followed_by()
                pieces[name] = [(held.time_s, held.values), *pieces.get(name, ())]
        ready = {name: joined(each) for name, each in pieces.items()}
        if ready and not self._whole:
            until_s = math.inf if everything else self._complete_s(ready)
            later, ready = between(ready, until_s), between(ready, -math.inf, until_s)
            for name in pieces:
                lanes[name].held.keep(Series(*later[name]) if name in later else EMPTY)
        if ready:
            self._around.emit(self.track, Ready(ready, self._whole))

    def _complete_s(self, pieces: dict[str, Piece]) -> float:
        track, source, now_s = self.track, self._source, self._around.round.listening_s
        bounds = [math.inf]
        if CRANK not in source.polled:
            bounds.append(min(times.item(0) for times, _ in pieces.values()) + LONGEST_RELEASE_S)
        if sum(len(times) for times, _ in pieces.values()) <= MOST_READINGS:
            bounds += [parcel.first_s + track.shift_s for parcel in track.waiting[:1]]
            bounds += [
                lane.reached_s + 1.5 * lane.step_s
                for name, lane in track.lanes.items()
                if name in source.polled
                and now_s - self._lane_heard_s.get(name, -math.inf) < source.window_s
                and lane.passed_s > track.passed_s - source.window_s - FAR_S
            ]
        return min(bounds)


_NEW = Lane()
"""Stands for a signal that has not come yet, and is never changed."""


def _rank(parcel: Parcel) -> float:
    """After a hole the crank goes first, so that the track is copied before any signal has stepped over it."""
    return parcel.first_s - 2 * JITTER_S * (CRANK in parcel.readings)


def _is_copy(one: Parcel, other: Parcel) -> bool:
    return (one.first_s, one.last_s, one.size, one.lead) == (other.first_s, other.last_s, other.size, other.lead)


def _is_wide(hole_s: float, parcel: Parcel, lane: Lane) -> bool:
    return bool(parcel.period_s) or hole_s > max(SHORTEST_HOLE_S, 2 * lane.step_s)
