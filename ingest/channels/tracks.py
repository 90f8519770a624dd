"""A track is one stream of a press's readings on its way to a twin of its own.

The live track takes the present. Wherever a track has to step over missing readings, it leaves a copy of itself at the
edge of that hole. If the readings come after all, that copy goes on as if they had never been late.
"""

import math
from typing import NamedTuple

from msgspec import Struct, field

from ingest.channels.converter import ConverterState
from ingest.channels.parcels import Parcel, Piece
from ingest.channels.sample_clock import SampleClock
from ingest.channels.series import Backlog

JUMPED_BACK = "the clock jumped back"
JUMPED_FORWARD = "no samples, or the clock jumped forward"


class Lane(Struct):
    """How far one signal has come."""

    held: Backlog = field(default_factory=Backlog)
    """Readings that are in order, and wait for a slower signal."""
    passed_s: float = -math.inf
    """The latest one's stamp."""
    reached_s: float = -math.inf
    """The same on the twin's clock, which has no jitter and no steps."""
    step_s: float = 0.0
    span_s: float = 0.0
    """Of the latest block."""
    clock: SampleClock = field(default_factory=SampleClock)


class Doubt(Struct, frozen=True):
    """A stretch whose samples must not be used."""

    from_s: float
    to_s: float
    run_silent: bool = False


class ConversionState(Struct):
    converter: ConverterState = field(default_factory=ConverterState)
    doubts: list[Doubt] = []
    good_until: dict[str, float] = {}
    """For a signal that is bad or may fall silent: from when on it is unknown."""
    unflushed: bool = False
    whole: bool = False
    """The latest readings were a block of signals."""


class Hole(Struct):
    """What a track that is not live has to fill."""

    from_s: float
    until_s: float
    opener: int | None
    """The track that stepped over it, as long as that is still adding to the margin."""
    received_s: tuple[float, float]
    """The Unix times at which the readings before and after it came."""
    seam_s: float = 0.0
    """`until_s` on the opener's clock."""
    margin: bytes = b""
    """The first readings after the hole, with which a stop that was under way there can be finished."""
    strokes: float = 0.0
    """What the opener had counted at the end of the margin, with the share of the stroke that was under way."""
    flushed: bool = False
    """By then the opener had given up waiting for slower signals."""
    touched: bool = False
    """Readings have come since the track last rested."""
    set_back_s: float = -math.inf
    """The opener's. What was received before then may bear the same times, and has nothing to do with this hole."""

    def receipt_s(self, at_s: float) -> float:
        """When a reading would have come, had it not been late. The store's order of receipt is then that of time."""
        before_s, after_s = self.received_s
        pace = (after_s - before_s) / (self.until_s - self.from_s) if math.isfinite(before_s) else 1.0
        return min(max(after_s - pace * (self.until_s - at_s), before_s), math.nextafter(after_s, 0))


class Track(Struct):
    number: int = 0
    hole: Hole | None = None
    lanes: dict[str, Lane] = {}
    waiting: list[Parcel] = []
    tail: list[float] = []
    """The crank's latest readings."""
    passed_s: float = -math.inf
    passed_at_s: float = -math.inf
    """The Unix time at which a parcel last passed."""
    past_until_s: float = -math.inf
    """Up to this stamp, what passed was known to be old."""
    shift_s: float = 0.0
    """What is added to the stamps, so that the twin does not feel a step of the source's clock."""
    conversion: ConversionState = field(default_factory=ConversionState)
    twin: bytes = b""
    """The snapshot, unless the track is live."""
    shifts: list[tuple[float, float]] = []
    """From what time on the twin's clock its latest results had which shift."""
    set_back_s: float = -math.inf
    """The Unix time at which the source's clock was last found to have gone back."""


class Ready(NamedTuple):
    """Readings in order, on the twin's clock."""

    readings: dict[str, Piece]
    whole: bool


class Jump(NamedTuple):
    """The source's clock has stepped."""

    from_s: float
    to_s: float
    cause: str
    shift_s: float | None = None
    """Where no sample was lost by it: the new shift, with which the twin goes on."""


class Opened(NamedTuple):
    """The track steps over a hole here, and leaves `copy` at its edge."""

    copy: Track


class Sealed(NamedTuple):
    """The margin of the hole that this track opened ends here."""

    hole: Hole


class Rested(NamedTuple):
    """No more has come for a hole. If it is `filled`, its track ends here."""

    hole: Hole
    filled: bool


class TookOver(NamedTuple):
    """What seemed late was the present, on a clock that had been set back. This track is now the live one."""

    hole: Hole
    earlier: Track


Step = Ready | Jump | Opened | Sealed | Rested | TookOver
