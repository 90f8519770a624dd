"""The cycle time of the present job: what it is, what it has lost and to what, and where it is heading."""

import math
from functools import cached_property

from msgspec import Struct
from msgspec.structs import replace

from twin.description import Press
from twin.health.belt import CLEAR, BeltHealth
from twin.health.cycle import CycleTimes
from twin.health.recent_work import Work
from twin.health.records import CycleModel, CycleOutlook, CycleTime, Quantiles
from twin.kalman.modes import MOST_BELT_SLIP
from twin.robust import Z90
from twin.strokes.measure import SMALLEST_DIP
from twin.units import HOUR_S

OUTLOOK_DAYS = (7, 30, 90)
MEASURED_ERROR, MODELLED_ERROR = 0.025, 0.1
"""One standard deviation of the cycle, as a share of it: where strokes showed it, and where only the model does.
They are the errors found on simulated presses."""
FEWEST_CYCLES = 3
"""The fewest of which a median outvotes one stray."""
LONGER_STOP = 1.1
"""Another die or supply pressure moves a sound brake's stop time by up to about this factor."""
STOP_TURNS = 1.15
"""A single stroke's time in turns of the crank, where none has been seen: one turn, a start and a stop."""


class ThroughputState(Struct, kw_only=True):
    first: CycleModel | None = None
    scale: float | None = None
    """Of the last strokes that showed their shortest cycle."""


class Throughput:
    def __init__(self, press: Press, state: ThroughputState, work: Work, belt: BeltHealth) -> None:
        self.state, self._press, self._work, self._belt = state, press, work, belt

    @cached_property
    def _times(self) -> CycleTimes:
        return CycleTimes(self._press)

    def learn(self) -> None:
        """Keep what the latest strokes show, for the time when they no longer do."""
        if self._work.now("min_cycle_s", FEWEST_CYCLES) is not None and (model := self.model()):
            self.state.scale = model.scale
            if self.state.first is None and self._work.first("min_cycle_s") is not None:
                self.state.first = model

    def model(self) -> CycleModel | None:
        work = self._work
        measured = work.now("min_cycle_s", FEWEST_CYCLES)
        dips = sorted(
            stroke.flywheel_dip - max(stroke.start_dip, 0.0) / 2
            for stroke in work.state.strokes
            if stroke.flywheel_dip is not None and stroke.start_dip is not None
        )
        if len(dips) < FEWEST_CYCLES:
            return None
        dip, belt = dips[len(dips) // 2], self._belt.value
        scaled = self._press.drive.flywheel_inertia_kgm2 or self.state.scale
        if measured is None and (belt is None or dip < SMALLEST_DIP or not scaled):
            return None
        stop_s = self._times.stroke_s * (STOP_TURNS if self._press.has_brake else 1)
        model = CycleModel(
            belt_slip_rated=belt or 0.0,
            dip=dip,
            stop_s=work.now("stop_s") or min(stop_s, measured or math.inf),
            scale=self.state.scale or 1.0,
        )
        return model if measured is None else self._times.fitted(model, measured)

    def error(self) -> float:
        return MODELLED_ERROR if self._work.now("min_cycle_s", FEWEST_CYCLES) is None else MEASURED_ERROR

    def report(self, now: CycleModel, per_day: float | None, shift_hours: float) -> CycleTime:
        times, first, reasons = self._times, self.state.first, {}
        cycle_s = times.min_cycle_s(now)
        first_s, loss_s, parts = None if first is None else times.min_cycle_s(first), {}, {}
        if first_s is None:
            reasons["loss_s"] = "the baseline has no single strokes from which the flywheel recovered yet"
        else:
            loss_s = self._losses_s(now)
            # 1 / mended - 1 / now = (now - mended) / (mended now), so the parts share out as the seconds do.
            per_s = HOUR_S * shift_hours / (cycle_s * (cycle_s - sum(loss_s.values())))
            parts = {cause: per_s * seconds for cause, seconds in loss_s.items()} | {"load": 0.0}
            loss_s["load"] = cycle_s - first_s - sum(loss_s.values())
        outlook = []
        if per_day is None:
            reasons["outlook"] = "it takes a day of strokes to know the press's pace"
        elif self._belt.value is None:
            reasons["outlook"] = f"the belt's trend is not known: {self._belt.reason}"
        else:
            outlook = [self._outlook(now, days, per_day) for days in OUTLOOK_DAYS]
        return CycleTime(
            min_cycle_s=cycle_s,
            strokes_per_minute=60 / cycle_s,
            utilisation=min(times.stroke_s / cycle_s, 1.0),
            baseline_min_cycle_s=first_s,
            loss_s=loss_s,
            loss_parts_per_shift=parts,
            outlook=outlook,
            reasons=reasons,
        )

    def _losses_s(self, now: CycleModel) -> dict[str, float]:
        """What today's job would gain from the baseline's belt, and then its brake, where they are clearly worse."""
        work, growth, tensioned = self._work, self._belt.growth, now
        if growth and growth.slip > CLEAR * growth.sd:
            tensioned = replace(now, belt_slip_rated=max(now.belt_slip_rated - growth.slip, 0.0))
        first_s, now_s, mended = work.first("stop_time_s"), work.now("stop_time_s"), tensioned
        if first_s and now_s and now_s > LONGER_STOP * first_s:
            mended = replace(tensioned, stop_s=now.stop_s - (now_s - first_s))
        now_s, tensioned_s, mended_s = map(self._times.min_cycle_s, (now, tensioned, mended))
        return {"belt": max(now_s - tensioned_s, 0.0), "brake": tensioned_s - mended_s}

    def _outlook(self, now: CycleModel, days: int, per_day: float) -> CycleOutlook:
        """The same job on the belt as it will be. No belt tightens itself, so a falling trend is not followed."""
        growth, sd = self._belt.ahead(days * per_day)
        growth = max(growth, 0.0)
        low, middle, high = (
            self._times.min_cycle_s(
                replace(now, belt_slip_rated=min(now.belt_slip_rated + max(more, 0.0), MOST_BELT_SLIP))
            )
            for more in (growth - Z90 * sd, growth, growth + Z90 * sd)
        )
        own = Z90 * self.error() * middle
        low, high = middle - math.hypot(middle - low, own), middle + math.hypot(high - middle, own)

        def over(seconds: float, most: float = math.inf) -> Quantiles:
            p10, p50, p90 = (min(seconds / cycle_s, most) for cycle_s in (high, middle, low))
            return Quantiles(p10=p10, p50=p50, p90=p90)

        return CycleOutlook(
            days=days,
            min_cycle_s=Quantiles(p10=low, p50=middle, p90=high),
            strokes_per_minute=over(60),
            utilisation=over(self._times.stroke_s, 1.0),
        )
