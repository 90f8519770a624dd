"""Decides where each parcel of a press belongs: to the present, to a hole in the past, or to a new time scale.

A parcel that lies behind the stream and fills no hole is a repeat, or the first after the clock was set back. What
comes next, the fingerprints of the seconds that have passed, and the crank's own count tell which.
"""

import math
import zlib
from copy import deepcopy

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from ingest.channels.fingerprints import REMEMBERED_S, Fingerprints
from ingest.channels.ordering import LASTING_S, MOST_READINGS, Queue, Round, Source
from ingest.channels.parcels import CRANK, FAR_S, Parcel, Piece, between, block_parcel, joined, parcel_of, seam
from ingest.channels.sample_clock import EXACT_S, JITTER_S, SampleClock
from ingest.channels.tracks import JUMPED_BACK, Hole, Jump, Lane, Opened, Ready, Rested, Sealed, Step, TookOver, Track
from twin.signals import Samples, join
from twin.snapshot import pack, unpack
from twin.units import DAY_S, UNIX_FROM_S

HOLES_KEPT = 12
"""Beyond this, the shortest of the older half is given up."""
MARGIN_S = 4.0
LONGEST_BACKLOG_S = 30 * DAY_S
"""Before a press's first readings. An earlier time is a clock that has lost its date."""
TAKE_OVER_S = 10.0
"""Late readings that keep pace with the service's clock for this long, while no others come, are the present."""
SELDOM_WINDOWS = 30
"""For this many windows of silence, a source that sends seldom may still go on."""


class TimelineState(Struct):
    live: Track = field(default_factory=Track)
    behind: list[Parcel] = []
    """The latest parcels that lay behind the stream, while it is not known what they are."""
    differing: int = 0
    """In how many seconds they differ from what has passed."""
    given_up: list[tuple[float, float]] = []
    """The latest holes that can no longer be filled."""
    tracks: int = 0
    """The highest number that a track has had."""


class Timeline:
    """Call `begin`, then `add` for each parcel, then `end`."""

    def __init__(self, state: TimelineState, past: list[Track], source: Source, fingerprints: Fingerprints) -> None:
        self.state, self.source, self.fingerprints, self.round = state, source, fingerprints, Round()
        self.live = Queue(state.live, self)
        self.past = {track.number: Queue(track, self) for track in past}
        self.changed: set[int] = set()
        """The numbers of the tracks of holes that have changed or ended. The caller empties it."""
        self._behind_s = (0.0, 0.0)
        """When the first and the latest of those behind came."""
        self._behind_size = sum(parcel.size for parcel in state.behind)
        self._rival: tuple[int, float, float] | None = None
        """The track that has had all parcels since this time on the listening clock, and where it stood then."""

    @property
    def waiting(self) -> bool:
        holes = (queue.track.hole for queue in self.past.values())
        return self.live.busy or bool(self.state.behind) or any(hole and hole.touched for hole in holes)

    def begin(self, listening_s: float, unix_s: float) -> None:
        self.round = Round(listening_s, unix_s)

    def add(self, parcel: Parcel) -> None:
        live, state = self.live, self.state
        if parcel.first_s <= state.live.passed_s or state.behind:
            self._count_clash(parcel)
            if (queue := self._lacking(parcel)) and not self._may_be_a_step(parcel, queue.track):
                self._fill(queue, parcel)
                return
            trails = state.behind and CRANK not in parcel.readings and parcel.last_s < state.live.passed_s
            if trails or not live.reaches_on(parcel):
                self._set_aside(parcel)
                return
            if self._has_caught_up(parcel):
                state.behind.append(parcel)
                self._set_back()
                return
            if CRANK in parcel.readings or CRANK not in self.source.polled:
                self._drop_behind()
        self._rival = None
        live.add(parcel)

    def add_run(self, run: list[Samples]) -> None:
        """Blocks that go on from an exact live stream pass as one. The last stays apart, and shows their length."""
        for place, samples in enumerate(run):
            lane = self.state.live.lanes.get(CRANK)
            if lane and place < len(run) - 2 and lane.clock == SampleClock() and not self.waiting:
                block, period_s = samples.block, samples.period_s
                if lane.step_s == period_s and abs(block.time_s.item(0) - lane.passed_s - period_s) <= EXACT_S:
                    self.add(block_parcel(Samples(join([each.block for each in run[place:-1]]), period_s)))
                    self.add(block_parcel(run[-1]))
                    return
            self.add(block_parcel(samples))

    def end(self) -> Round:
        if self.state.behind:
            self._judge_behind()
        self.live.pass_due()
        self.live.release()
        for queue in list(self.past.values()):
            if (hole := queue.track.hole) and hole.touched:
                self._work_on(queue, hole)
        return self.round

    def emit(self, track: Track, step: Step) -> None:
        """Hand a step on, and add to the margin of the hole that the track has just stepped over."""
        copy = next((q.track for q in self.past.values() if q.track.hole and q.track.hole.opener == track.number), None)
        is_the_hole = isinstance(step, Jump) and step.shift_s is None and step.to_s > step.from_s
        if copy is None or copy.hole is None or is_the_hole:
            self.round.steps.append((track, step))
        elif isinstance(step, Ready):
            end_s = copy.hole.seam_s + MARGIN_S
            head, rest = between(step.readings, -math.inf, end_s), between(step.readings, end_s)
            self.round.steps += [(track, step._replace(readings=head))] if head else []
            _extend_margin(copy.hole, step._replace(readings=between(head, copy.hole.seam_s - JITTER_S)))
            self.changed.add(copy.number)
            if rest:
                self._seal(track, copy, copy.hole)
                self.round.steps.append((track, step._replace(readings=rest)))
        else:
            self._seal(track, copy, copy.hole)
            self.round.steps.append((track, step))

    def open_hole(self, track: Track, parcel: Parcel) -> None:
        lane = track.lanes.get(parcel.lead)
        from_s = lane.passed_s if lane and parcel.lead == CRANK and self.live.is_polled(parcel) else track.passed_s
        if not track.lanes:
            if parcel.first_s < UNIX_FROM_S:
                return
            from_s = track.hole.from_s if track.hole else parcel.first_s - LONGEST_BACKLOG_S
        if from_s >= parcel.first_s:
            return
        received_s = track.passed_at_s, self.round.unix_s
        if track.hole:
            received_s = track.hole.receipt_s(from_s), track.hole.receipt_s(parcel.first_s)
        seam_s = parcel.first_s + track.shift_s - (lane.clock.lag_s if lane else 0.0)
        self.state.tracks += 1
        copy = deepcopy(replace(track, number=self.state.tracks, hole=None, waiting=[]))
        self.emit(track, Opened(copy))
        copy.hole = Hole(from_s, parcel.first_s, track.number, received_s, seam_s, set_back_s=track.set_back_s)
        self.past[copy.number] = Queue(copy, self)
        self.changed.add(copy.number)
        older = [queue.track for queue in list(self.past.values())[: HOLES_KEPT // 2]]
        idle = {each.number: each.hole.until_s - each.passed_s for each in older if each.hole and not each.hole.touched}
        if len(self.past) > HOLES_KEPT and idle:
            self.give_up(min(idle, key=idle.__getitem__))

    def give_up(self, number: int) -> None:
        """What still comes for this track's hole is refused as late."""
        track = self.past[number].track
        if track.hole and track.lanes:
            self.state.given_up = [*self.state.given_up, (track.passed_s, track.hole.until_s)][-4 * HOLES_KEPT :]
        self._forget(number)

    def _seal(self, opener: Track, copy: Track, hole: Hole) -> None:
        hole.opener = None
        self.changed.add(copy.number)
        self.round.steps.append((opener, Sealed(hole)))

    def _forget(self, number: int) -> None:
        track = self.past.pop(number).track
        self.changed.add(number)
        if track.hole and track.hole.touched:
            self.emit(track, Rested(track.hole, filled=False))

    def _lacking(self, parcel: Parcel) -> Queue | None:
        for queue in self.past.values():
            hole = queue.track.hole
            if hole and hole.from_s < parcel.last_s and parcel.first_s < hole.until_s and queue.reaches_on(parcel):
                return queue
        return None

    def _may_be_a_step(self, parcel: Parcel, lacking: Track) -> bool:
        """A backlog goes on from its hole's edge. After a step of the clock, the count goes on from the present."""
        behind = self.state.behind
        if parcel.past or abs(parcel.first_s - lacking.passed_s) < self.source.window_s:
            return False
        if behind and abs(parcel.first_s - behind[-1].last_s) < self.source.window_s:
            return True
        return not (lacking.hole and lacking.hole.touched) and self._is_seamless(parcel)

    def _is_seamless(self, parcel: Parcel) -> bool:
        polled = CRANK in parcel.readings and self.live.is_polled(parcel) and not self.state.live.waiting
        return polled and seam(self.state.live.tail, parcel.readings[CRANK][1]).seamless

    def _fill(self, queue: Queue, parcel: Parcel) -> None:
        track = queue.track
        assert track.hole
        track.hole.touched = True
        self.changed.add(track.number)
        if parcel.past:
            self._rival = None
        elif not self._rival or self._rival[0] != track.number:
            self._rival = track.number, self.round.listening_s, parcel.last_s
        queue.add(parcel)

    def _work_on(self, queue: Queue, hole: Hole) -> None:
        track, now_s, window_s = queue.track, self.round.listening_s, self.source.window_s
        steps = len(self.round.steps)
        queue.pass_due()
        queue.release()
        if self._rival and self._rival[0] == track.number and (waited_s := now_s - self._rival[1]) >= TAKE_OVER_S:
            keeps_pace, self._rival = 0.7 < (track.passed_s - self._rival[2]) / waited_s < 1.5, None
            if keeps_pace:
                self._take_over(queue, hole)
                return
        opener = self.past.get(hole.opener or 0, self.live)
        quiet_s = now_s - max(queue.heard_s, -math.inf if hole.opener is None else opener.heard_s)
        if quiet_s >= window_s and not queue.busy:
            self._judge_hole(queue, hole, quiet_s)
        if len(self.round.steps) > steps:
            self.changed.add(track.number)

    def _judge_hole(self, queue: Queue, hole: Hole, quiet_s: float) -> None:
        crank = queue.track.lanes.get(CRANK)
        if crank and (CRANK in self.source.polled or crank.span_s):
            self._rest(queue, hole, hole.until_s - crank.passed_s <= JITTER_S + 3 * crank.step_s)
        elif hole.until_s - queue.track.passed_s < 1 or quiet_s >= SELDOM_WINDOWS * self.source.window_s:
            self._rest(queue, hole, filled=True)

    def _rest(self, queue: Queue, hole: Hole, filled: bool) -> None:
        track, hole.touched = queue.track, False
        if filled:
            if hole.opener is not None:
                self._seal(self.past.get(hole.opener, self.live).track, track, hole)
            if margin := _margin(hole):
                offset_s, crank = hole.seam_s - hole.until_s, track.lanes.get(CRANK)
                pieces = {name: (times - offset_s, values) for name, (times, values) in margin.readings.items()}
                track.hole = None
                queue.take(parcel_of(pieces, crank.step_s if crank and crank.span_s else 0.0, margin.whole))
                queue.release(everything=True)
                track.hole = hole
            self._forget(track.number)
        self.emit(track, Rested(hole, filled))

    def _take_over(self, queue: Queue, hole: Hole) -> None:
        self.live.pass_due(everything=True)
        self.live.release(everything=True)
        self.emit(queue.track, TookOver(hole, self.state.live))
        queue.track.hole = None
        self.live, self.state.live = queue, queue.track
        self._forget(queue.track.number)
        self._forget_after(queue.track.passed_s)

    def _forget_after(self, time_s: float) -> None:
        """These times will come again, so nothing more can be placed in their holes. What has come is used."""
        self.state.live.set_back_s = self.round.unix_s
        self.state.given_up = [span for span in self.state.given_up if span[1] <= time_s]
        for number, queue in list(self.past.items()):
            if (hole := queue.track.hole) and hole.until_s > time_s:
                if hole.touched:
                    queue.pass_due(everything=True)
                    queue.release(everything=True)
                    self._judge_hole(queue, hole, 0.0)
                if number in self.past:
                    self._forget(number)

    def _count_clash(self, parcel: Parcel) -> None:
        track = self.state.live
        if parcel.lead == CRANK and CRANK in self.source.polled and not parcel.period_s and track.tail:
            times, counts = parcel.readings[CRANK]
            self.round.clashes += times[0] == track.lanes[CRANK].passed_s and abs(counts[0] - track.tail[-1]) > 0

    def _set_aside(self, parcel: Parcel) -> None:
        state, now_s = self.state, self.round.listening_s
        if state.behind and abs(parcel.first_s - state.behind[-1].last_s) > FAR_S + parcel.last_s - parcel.first_s:
            self._drop_behind()
        seen: list[bool] = []
        if CRANK in parcel.readings:
            before_s = next((each.times[-1] for each in reversed(state.behind) if CRANK in each.readings), math.inf)
            step_s = state.live.lanes.get(CRANK, Lane()).step_s if self.live.is_polled(parcel) else math.inf
            if not -JITTER_S < parcel.times[0] - before_s < 1.5 * step_s:
                before_s = parcel.times[0] + JITTER_S * bool(parcel.period_s)  # Jitter may have moved a second's edge.
            seen = self.fingerprints.seen(parcel.readings, parcel.period_s, before_s)
            if not seen and parcel.times[-1] > state.live.lanes.get(CRANK, Lane()).passed_s:
                seen = [False]
        self._behind_s = self._behind_s[0] if state.behind else now_s, now_s
        state.behind.append(parcel)
        self._behind_size += parcel.size
        state.differing = 0 if seen[-1:] == [True] else state.differing + seen.count(False)
        if parcel.past or seen[-1:] == [True]:
            self._drop_behind(known=bool(seen) and seen[-1])
        elif self._behind_size > MOST_READINGS:
            self._judge_behind()

    def _has_caught_up(self, parcel: Parcel) -> bool:
        """Whether a parcel that reaches beyond the stream is on a time scale that was set back a little."""
        state, live, lane = self.state, self.live, self.state.live.lanes.get(CRANK)
        if lane is None or parcel.past or not state.live.tail:
            return False
        if not (CRANK in self.source.polled or parcel.period_s):
            return state.differing > 0 and 0 <= parcel.first_s - state.behind[-1].last_s < FAR_S
        if CRANK not in parcel.readings:
            return False
        tolerance_s, edge_s = live.tolerance_s(parcel), lane.passed_s + lane.step_s / 2
        times, counts = parcel.readings[CRANK]
        if live.hole_s(parcel) < -tolerance_s - lane.step_s:
            before, after = counts[times <= edge_s], counts[times > edge_s]
        else:
            last = next((each for each in reversed(state.behind) if CRANK in each.readings), None)
            if last is None or abs(times[0] - last.times[-1] - lane.step_s) > tolerance_s + lane.step_s / 10:
                return False
            before, after = last.readings[CRANK][1], counts
        first = next((each for each in state.behind if CRANK in each.readings), None)
        if state.differing and first and self._is_seamless(first):
            return True  # The crank may have stood all along, but the other signals show that these are no repeats.
        before = before[~np.isnan(before)]
        return len(before) > 0 and before[-1] != state.live.tail[-1] and not seam(state.live.tail, after).seamless

    def _judge_behind(self) -> None:
        state, now_s, window_s = self.state, self.round.listening_s, self.source.window_s
        crowded = self._behind_size > MOST_READINGS
        first = next((parcel for parcel in state.behind if CRANK in parcel.readings), state.behind[0])
        lasts = state.differing >= LASTING_S or not (CRANK in self.source.polled or first.period_s)
        if (
            state.differing
            and (crowded or now_s - self._behind_s[0] >= window_s)
            and (lasts or self._is_seamless(first))
        ):
            self._set_back()
        elif crowded or now_s - self._behind_s[1] >= window_s * (SELDOM_WINDOWS if state.differing else 1):
            self._drop_behind()

    def _set_back(self) -> None:
        parcels = self._clear_behind()
        first = next((parcel for parcel in parcels if CRANK in parcel.readings), parcels[0])
        self.live.pass_due(everything=True)
        self.live.jump(first, JUMPED_BACK, self._is_seamless(first))
        self._forget_after(first.first_s)
        for parcel in parcels:
            self.live.add(parcel)

    def _drop_behind(self, known: bool = False) -> None:
        late, live = self.state.differing > 0, self.state.live
        for parcel in self._clear_behind():
            if queue := self._lacking(parcel):
                self._fill(queue, parcel)
            elif self.live.reaches_on(parcel):
                self.live.add(parcel)
            elif not known and (late or self._is_missed(parcel)):
                self.round.refuse("late", parcel, live.passed_s)
            else:
                self.round.repeats += 1

    def _is_missed(self, parcel: Parcel) -> bool:
        """Or too old for the fingerprints to tell."""
        spans = (*self.state.given_up, (-math.inf, self.state.live.passed_s - REMEMBERED_S))
        return any(from_s < parcel.last_s and parcel.first_s < until_s for from_s, until_s in spans)

    def _clear_behind(self) -> list[Parcel]:
        parcels, self.state.behind, self.state.differing, self._behind_size = self.state.behind, [], 0, 0
        return parcels


def _margin(hole: Hole) -> Ready | None:
    parts: list[Ready] = []
    rest = hole.margin
    while rest:
        stream = zlib.decompressobj()
        kept, rest = unpack(stream.decompress(rest), tuple[dict[str, Piece], bool]), stream.unused_data
        if kept and not (parts and kept[1] and kept[0].keys() != parts[0].readings.keys()):
            parts.append(Ready(*kept))
    if not parts:
        return None
    names = dict.fromkeys(name for part in parts for name in part.readings)
    both = {name: joined([part.readings[name] for part in parts if name in part.readings]) for name in names}
    return Ready(both, parts[-1].whole)


def _extend_margin(hole: Hole, more: Ready) -> None:
    """Each part is packed alone, since every press of a new plant has a margin to fill at the same time."""
    if more.readings:
        hole.margin += zlib.compress(pack((more.readings, more.whole)), 1)
