"""The work of forming a part and its force, from what flywheel and motor gave up on the slide's way through the bottom.

    motor's work - J w² / 2 = constant + friction x angle + weight x height + work x done(angle, depth)

`done` is the share of its work that a half sine of force over the last `depth` of the way down has done. The equation
is linear in all but the depth, so it is fitted for each of a range of depths. Both sides are first summed over
the angle, since it is an encoder's angles, not the speeds between them, whose errors are independent.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.description import Press
from twin.drives import drive_of
from twin.kalman import trace
from twin.signals import Floats
from twin.slides import SlideMechanism, slide_of
from twin.slides.forming import FormingLoad
from twin.slides.zones import zone_deg

WINDOW_DEG = (55, 280)
FORMING_DEG = (100, 215)
DEPTHS = np.geomspace(0.002, 0.7, 48)  # of the stroke
LOG_DEPTHS = np.log(DEPTHS)
FEWEST_POINTS = 10
SMOOTH_TERMS = 4
INERTIA_ERROR, SHAPE_ERROR = 0.05, 0.2
"""One standard deviation of the work from the described inertia, and of the force from the assumed half sine."""
VAGUEST_DEPTH = 0.25
"""No force is given where the depth is less certain than this share of itself."""


class Forming(NamedTuple):
    work_j: float
    sd_j: float
    """From the fit alone."""
    depth_m: float
    depth_sd: float
    """As a share of the depth."""

    @property
    def seen(self) -> bool:
        return self.work_j > 5 * self.sd_j

    @property
    def work_sd_j(self) -> float:
        return math.hypot(self.sd_j, INERTIA_ERROR * self.work_j)

    def force_n(self) -> tuple[float, float] | None:
        """The peak, and its standard deviation."""
        if not self.seen or self.depth_sd > VAGUEST_DEPTH:
            return None
        force = FormingLoad.of_depth(self.work_j, self.depth_m).peak_force_n
        return force, force * math.hypot(self.work_sd_j / self.work_j, self.depth_sd, SHAPE_ERROR)


class FormingMeter:
    def __init__(self, press: Press) -> None:
        self._slide = slide = slide_of(press)
        self._window_deg, self.zone_deg = zone_deg(slide, *WINDOW_DEG), zone_deg(slide, *FORMING_DEG)
        self._inertia = drive_of(press).inertias().engaged
        self._rad_per_count = press.rad_per_count

    def fit(self, rows: Floats, top_rad: float) -> Forming | None:
        """`rows` are of an engaged drive, in the turn that begins at `top_rad`. None where they miss the forming."""
        angle = np.degrees(rows[:, trace.CRANK_RAD] - top_rad)
        inside = (angle >= self._window_deg[0] - 12) & (angle <= self._window_deg[1] + 12) & (abs(angle - 180) < 180)
        rows, angle = rows[inside], angle[inside]
        if len(rows) <= FEWEST_POINTS or angle[0] > self.zone_deg[0] + 12 or angle[-1] < self.zone_deg[1] - 12:
            return None
        steps, step_deg = rows[1:] - rows[:-1], angle[1:] - angle[:-1]
        if step_deg.min() < 0 or np.count_nonzero(step_deg) < FEWEST_POINTS:
            return None
        speed = steps[:, trace.TURNED_RAD] / steps[:, trace.AT]
        given = rows[1:, trace.ENERGY_J] - steps[:, trace.ENERGY_J] / 2 - self._inertia * speed**2 / 2
        given = np.concatenate(([0], np.cumsum((given - given[0]) * step_deg)))

        sums, whole = _sums(self._slide), angle.astype(int)
        terms = sums[whole]
        terms += (angle - whole)[:, None] * (sums[whole + 1] - terms)
        smooth, done = np.linalg.qr(terms[:, :SMOOTH_TERMS])[0], terms[:, SMOOTH_TERMS:]
        given, done = given - smooth @ (given @ smooth), done - smooth @ (smooth.T @ done)
        sizes = np.maximum((done * done).sum(axis=0), 1e-12)
        works = given @ done / sizes
        misfits = given @ given - np.where(works > 0, works * works * sizes, 0)

        least = misfits.min()
        counting = self._inertia * speed.max() ** 2 * 0.15 * math.degrees(self._rad_per_count)
        variance = max(least / (len(given) - SMOOTH_TERMS - 2), counting**2, 1e-9)
        chance = np.exp((least - misfits) / (2 * variance))
        chance /= chance.sum()
        work, depth = chance @ works, chance @ LOG_DEPTHS
        at_an_end = chance[0] + chance[-1] > 0.1
        sd_j = math.sqrt(chance @ (variance / sizes + (works - work) ** 2))
        if chance[-1] > 0.1:
            # Near a whole number of counts a sample, their rounding is a slow wave that fits as the deepest load.
            sd_j = max(sd_j, abs(work) / 2)
        return Forming(
            work_j=float(work),
            sd_j=sd_j,
            depth_m=math.exp(depth) * self._slide.stroke_m,
            depth_sd=math.inf if at_an_end else math.sqrt(chance @ (LOG_DEPTHS - depth) ** 2),
        )


@lru_cache(maxsize=1024)
def _sums(slide: SlideMechanism) -> Floats:
    """The equation's terms summed degree by degree, after the constant of that sum."""
    angle = np.radians(np.arange(360) + 0.5)
    done = [FormingLoad(1, share * slide.stroke_m).share_done(slide, angle) for share in DEPTHS]
    terms = np.column_stack([np.ones(360), angle, slide.height_m(angle) / slide.stroke_m, *done])
    return np.column_stack([np.ones(361), np.vstack([np.zeros(terms.shape[1]), terms.cumsum(axis=0)])])
