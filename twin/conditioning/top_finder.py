"""Checks the top after a break, and finds it again where the counter has lost it.

There are three witnesses: the count, the cam and the die. Where the crank rests is none, since that is the overrun to
be measured. Where the witnesses disagree and none outweighs the others, the top stays lost.
"""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from twin.conditioning.breaks import Doubt, TopTrust, TrustState
from twin.conditioning.landmarks import Landmark, Offset, Sighting, apart
from twin.description import Press

TO_LOSE, TO_FIND = 2, 3
"""Sightings in a row at one place. A hand on the stop button does not repeat so often."""
PLAINLY = 5.0
"""A whole stroke that misses by this many standard deviations needs no repeat to lose the top."""
SAME_STROKE_DEG, HALF_TURN_DEG = 20, 180
FARTHEST_SETTING_DEG = 45
"""Nobody moves a cam or a die by more. A smaller move may be a fitter's work."""
ROUGHEST_DEG, ROUGHEST_SHARE = 3.0, 1 / 3
"""A top is of no use if it is less certain than both this angle and this share of the overrun's limit."""
VAGUE_SCATTERS = 1.5
"""One sighting that is compared with its like is no less certain than this many times its scatter."""
DIE_SD_DEG = 2.0
"""A die that was changed for one with the same load may act this much earlier or later."""


class FinderState(Struct):
    cam: Landmark = field(default_factory=Landmark)
    die: Landmark = field(default_factory=Landmark)
    top_sd_deg: float = 0.0
    """Zero while the top is the described one."""
    was_lost: bool = False
    """Whether the top was ever lost or moved. Such a top is checked at every stop."""
    contradicted: bool = False
    """The latest sighting does not fit the count. That may be a stop by hand."""


class TopFinder:
    def __init__(self, press: Press, trust: TrustState, state: FinderState) -> None:
        self.state = state
        self._trust = TopTrust(press, trust)
        self._deg_per_count = math.degrees(press.rad_per_count)
        self._roughest_deg = max(ROUGHEST_DEG, ROUGHEST_SHARE * (press.limits.overrun_deg or 0))

    @property
    def lost(self) -> bool:
        """Beyond what the next top stop may put right."""
        trust = self._trust.state
        soon_known = trust.wraps and not trust.restarted and self.state.cam.is_known and len(self.state.cam.series) < 2
        return trust.top_lost and not soon_known

    def interrupt(self) -> None:
        """The count breaks off, or is moved. Sightings from before do not compare with those to come."""
        self.state.cam.series, self.state.die.series = [], []

    def learn_cam(self, sighting: Sighting) -> None:
        """Take the command of a top stop."""
        if self._trusted or not self.state.cam.is_known:
            self.state.cam.learn(replace(sighting, top_sd_deg=self.state.top_sd_deg))

    def see_die(self, sighting: Sighting, near_bottom: bool) -> None:
        self.state.die.see(sighting)
        if self._trusted and near_bottom:
            self.state.die.learn(replace(sighting, top_sd_deg=self.state.top_sd_deg))

    def check(self, command: Sighting | None) -> float:
        """At each stop command, which is None without `run`. Returns the angle to take off the count from now on."""
        state, trust = self.state, self._trust.state
        state.contradicted = False
        if self._trusted and not state.was_lost:
            return 0.0
        if command:
            state.cam.see(command)
        first = state.cam if command and state.cam.is_known else state.die
        latest, series = first.offset(1), first.offset()
        offsets = self._trust.offsets_deg()
        if latest is None or series is None:
            # One earlier top stop is too few to move the top by, and enough to bear out the count.
            borne_out = offsets == [0] and state.cam.is_as_last_known
            return self._adopt(0.0) if borne_out or not (trust.top_lost or first.is_known) else 0.0
        stroke = first is state.cam and self._is_whole_stroke()
        fitting = [deg for deg in offsets if latest.fits(deg)]
        # Stop tests repeat too, where the crank is inched home between them.
        short = first is state.cam and not stroke and (state.cam.series[-1].driven_deg or 0) < HALF_TURN_DEG
        repeats = series.sightings >= TO_LOSE and not short
        # A stop in mid-stroke may fit by chance, and a sighting at another speed or load fits nearly anything.
        seen_in_part = command is not None and command.driven_deg is None and not trust.lost_in_gap
        sharp = latest.sd_deg <= max(ROUGHEST_DEG, VAGUE_SCATTERS * first.series[-1].scatter_deg)
        vouched = not trust.top_lost and trust.doubt != Doubt.OPEN
        if len(fitting) == 1 and (stroke or repeats or seen_in_part) and (sharp or vouched):
            blur_deg = trust.shift_blur * self._deg_per_count if fitting[0] else 0.0
            # A counter that started again has the top only as well as this sighting shows.
            sd_deg = max(math.hypot(state.top_sd_deg, blur_deg), trust.restarted * latest.top_sd_deg)
            return self._adopt(fitting[0], sd_deg)
        if fitting and not trust.top_lost:
            return 0.0

        far = abs(series.deg) > FARTHEST_SETTING_DEG
        believed = vouched and not far
        enough = repeats and series.sightings >= TO_FIND
        if enough and (found := self._weigh(series, first is state.die, far, believed)):
            return self._adopt(*found)
        if not believed:
            state.contradicted = not self._trusted
            if repeats or (stroke and not latest.fits(0, deviations=PLAINLY)):
                self._trust.lose()
        return 0.0

    @property
    def _trusted(self) -> bool:
        return not self._trust.state.top_lost and self._trust.state.doubt == Doubt.NONE

    def _is_whole_stroke(self) -> bool:
        """Whether the latest command came after as much of a turn as those of most top stops do."""
        driven, known = self.state.cam.series[-1].driven_deg, self.state.cam.known
        if driven is None:
            return False
        return 2 * sum(abs(apart(driven, each.driven_deg or 0)) < SAME_STROKE_DEG for each in known) >= len(known)

    def _weigh(self, first: Offset, by_die: bool, far: bool, believed: bool) -> tuple[float, float | None] | None:
        """The offset of a landmark that has moved against the count, and the top's new standard deviation."""
        trust, offsets = self._trust.state, self._trust.offsets_deg()
        die = None if by_die else self.state.die.offset()
        if die and (die.sightings < TO_LOSE or die.sd_deg > self._roughest_deg):
            die = None
        by_count = [deg for deg in offsets if die and die.fits(deg, DIE_SD_DEG)]
        if die and not die.fits(first.deg, math.hypot(first.sd_deg, DIE_SD_DEG)):
            return (by_count[0], None) if len(by_count) == 1 else None  # The cam was moved.
        if believed and (by_count or not die):
            return 0.0, None
        explained = (trust.restarted or trust.wraps) and not trust.shift
        # Stop tests also repeat far from the cam, but make no part.
        unexplained_but_plain = far and not trust.shift and (by_die or not self.state.die.is_known)
        if not (die or explained or unexplained_but_plain):
            return None
        sd_deg = math.hypot(first.top_sd_deg, DIE_SD_DEG if by_die else 0.0)
        if by_count and not explained:  # The move is too small for the die to say whether it is the cam's own.
            sd_deg = math.hypot(sd_deg, apart(first.deg, by_count[0]) / 2)
        return (first.deg, sd_deg) if sd_deg <= self._roughest_deg else None

    def _adopt(self, offset_deg: float, sd_deg: float | None = None) -> float:
        state = self.state
        state.was_lost |= self._trust.state.top_lost or bool(offset_deg)
        self._trust.settle()
        state.top_sd_deg = state.top_sd_deg if sd_deg is None else sd_deg
        return offset_deg
