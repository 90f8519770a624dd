"""Places in the turn that the press shows again and again, by which a counter's offset can be measured.

The cam that commands top stops is one, since brake wear does not move it. The die's load is another.
"""

import math
from statistics import fmean
from typing import NamedTuple

from msgspec import Struct

KEPT = 12
DEVIATIONS = 3.0
"""Angles that differ by no more than this many standard deviations are the same."""
OTHER_MODE_DEG = 5.0
"""One standard deviation between a control's cams for single strokes and for continuous running."""


class Sighting(Struct, frozen=True, kw_only=True):
    angle_deg: float
    """As the counter has it."""
    scatter_deg: float
    """One standard deviation that is expected of such sightings, until they show their own."""
    size: float
    """What else may move the place: the crank's speed at a cam, and the depth of the load at a die."""
    lever_deg: float
    """One standard deviation of that move, for a change of the size by all of itself."""
    driven_deg: float | None = None
    """How far the crank had been driven."""
    top_sd_deg: float = 0.0
    """Of the top from which the angle counts."""

    @property
    def continuous(self) -> bool:
        return (self.driven_deg or 0) > 1.5 * 360


class Offset(NamedTuple):
    """By how much the counter reads ahead of what it did."""

    deg: float
    sd_deg: float
    """Of this comparison."""
    top_sd_deg: float
    """Of the top that it gives."""
    sightings: int

    def fits(self, deg: float, sd_deg: float = 0.0, deviations: float = DEVIATIONS) -> bool:
        return abs(apart(self.deg, deg)) <= deviations * math.hypot(self.sd_deg, sd_deg)


def apart(deg: float, other_deg: float) -> float:
    return math.remainder(deg - other_deg, 360)


class Landmark(Struct):
    known: list[Sighting] = []
    """From while the top was trusted."""
    series: list[Sighting] = []
    """The latest in a row that lie at one place, since the last break."""

    @property
    def is_known(self) -> bool:
        return bool(_repeated(self.known))

    @property
    def is_as_last_known(self) -> bool:
        return bool(self.known and self.series) and _alike(self.series[-1], self.known[-1])

    def see(self, sighting: Sighting) -> None:
        again = self.series and _alike(sighting, self.series[-1]) and sighting.continuous == self.series[-1].continuous
        self.series = [*self.series[1 - KEPT :], sighting] if again else [sighting]

    def learn(self, sighting: Sighting) -> None:
        """A top that was found from this place says nothing new of it, and its error would add up from loss to loss."""
        offset = self._compare([sighting]) if sighting.top_sd_deg else None
        if offset is None or not offset.fits(0) or offset.sd_deg > 2 * sighting.scatter_deg:
            self.known = [*self.known[1 - KEPT :], sighting]

    def offset(self, most: int = KEPT) -> Offset | None:
        """From at most so many of the latest sightings."""
        return self._compare(self.series[-most:]) if self.series else None

    def _compare(self, now: list[Sighting]) -> Offset | None:
        last = now[-1]
        like = _repeated([each for each in self.known if each.continuous == last.continuous])
        if not (before := like or _repeated(self.known)):
            return None
        (was_deg, was_squares), (is_deg, is_squares) = _centre(before), _centre(now)
        # The expected scatter counts as one more sighting, so that a few that happen to agree claim no exactness.
        variance = (last.scatter_deg**2 + was_squares + is_squares) / (len(before) + len(now) - 1)
        resized = math.log(fmean(each.size for each in now) / fmean(each.size for each in before))
        sd_deg = math.hypot(
            math.sqrt(variance / len(before) + variance / len(now)),
            before[-1].lever_deg * resized,
            0.0 if like else OTHER_MODE_DEG,
        )
        top_sd_deg = math.hypot(sd_deg, max(each.top_sd_deg for each in before))
        return Offset(apart(is_deg, was_deg), sd_deg, top_sd_deg, len(now))


def _alike(one: Sighting, other: Sighting) -> bool:
    return abs(apart(one.angle_deg, other.angle_deg)) <= DEVIATIONS * math.hypot(one.scatter_deg, other.scatter_deg)


def _repeated(sightings: list[Sighting]) -> list[Sighting]:
    """Those at the place that was last seen twice in a row."""
    for later, earlier in zip(sightings[:0:-1], sightings[-2::-1], strict=True):
        if _alike(later, earlier):
            return [each for each in sightings if _alike(each, later)]
    return []


def _centre(sightings: list[Sighting]) -> tuple[float, float]:
    """The mean angle, and the sum of squares about it."""
    offs = [apart(each.angle_deg, sightings[0].angle_deg) for each in sightings]
    mean = fmean(offs)
    return sightings[0].angle_deg + mean, sum((off - mean) ** 2 for off in offs)
