"""A twin in the service: it can be put back after a failure, and tells its results in the source's own time."""

from msgspec.structs import replace

from ingest.channels.tracks import Jump, Track
from ingest.service.second_core import Done
from twin.description import Press
from twin.records import Gap, Results
from twin.signals import Block
from twin.stream import PressTwin

SHIFTS_KEPT = 4
"""A result comes within seconds of its samples, so only the clock's latest steps matter."""


class RunningTwin:
    """`snapshot`, `strokes` and `last_time_s` are as of the last call that succeeded, whichever process made it."""

    def __init__(self, press: Press, snapshot: bytes, state_every_s: float | None) -> None:
        self._press, self._state_every_s, self.snapshot = press, state_every_s, snapshot
        self._twin: PressTwin | None = None
        self.strokes = 0
        self.last_time_s: float | None = None
        if not press.reports_only:
            self._keep(self._lend())

    @property
    def turns(self) -> float:
        self._twin = self._lend()
        return self._twin.turns

    def feed(self, block: Block) -> Results:
        twin = self._lend()
        results = twin.feed(block)
        self._keep(twin)
        return results

    def adopt(self, done: Done) -> Results:
        """The second process has fed a copy."""
        self._twin, self.snapshot, self.strokes, self.last_time_s = None, done.twin, done.strokes, done.last_time_s
        return done.results

    def restart(self, cause: str) -> Results:
        twin = self._lend()
        results = twin.restart(cause)
        self._keep(twin)
        return results

    def add_strokes(self, count: int) -> None:
        twin = self._lend()
        twin.strokes += count
        self._keep(twin)

    def _lend(self) -> PressTwin:
        """Unless it comes back through `_keep`, the next one is made from the snapshot."""
        twin, self._twin = self._twin, None
        return twin or PressTwin.restore(self._press, self.snapshot, state_every_s=self._state_every_s)

    def _keep(self, twin: PressTwin) -> None:
        self._twin, self.snapshot, self.strokes, self.last_time_s = (
            twin,
            twin.snapshot(),
            twin.strokes,
            twin.last_time_s,
        )


def note_shift(track: Track, jump: Jump) -> None:
    """Half a millisecond before the first sample after the step is between the two time scales."""
    earlier = track.shifts[1 - SHIFTS_KEPT :]
    track.shifts = [] if jump.shift_s is None else [*earlier, (jump.to_s + jump.shift_s - 5e-4, jump.shift_s)]


def source_time_s(track: Track, twin_s: float) -> float:
    return twin_s - next((shift_s for from_s, shift_s in reversed(track.shifts) if from_s <= twin_s), 0.0)


def extend(results: Results, more: Results, track: Track) -> None:
    """Add what the track's twin gave, on the source's time scale."""
    for name in Results.__struct_fields__:
        records = getattr(more, name)
        if track.shifts and name == "gaps":
            records = [
                Gap(from_s=source_time_s(track, g.from_s), to_s=source_time_s(track, g.to_s), cause=g.cause)
                for g in records
            ]
        elif track.shifts:
            records = [replace(record, at_s=source_time_s(track, record.at_s)) for record in records]
        getattr(results, name).extend(records)
