"""The brake's states, kept up by the slow filter from groups of stops."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.description import Brake
from twin.health import brake_states as s
from twin.health import slow_filter
from twin.health.attribution import Attribution, resumed
from twin.health.baseline import Baseline, described
from twin.health.brake_changes import NAMES, NOTICED, Circumstances, changes, odd_day
from twin.health.brake_estimate import (
    FEWEST,
    Doubt,
    Estimate,
    bedded_in,
    calm_rates,
    calmed,
    other_causes,
    scatter_of,
    without_drift,
)
from twin.health.lining import Lining
from twin.health.records import Repair
from twin.health.slow_filter import Anchor, Belief, Change, Explanation, Observe
from twin.health.stop_model import AT_S, FIT_SD, HEAT, LEAST_SCATTER, SEEN, USE, StopModel, medians
from twin.signals import Floats
from twin.units import DAY_S

GROUP = 5
"""Stops are read in groups, in which strays are outvoted. A pause or the end of a file closes a smaller one."""
OPEN_STOPS = 15
"""After a surprise the explanation is chosen anew with each group, until it rests on so many stops."""
SURE = 0.95
"""The chance at which nothing is taken to have changed."""
PAUSE_S, PAUSE_STOPS = 600.0, 10
"""A die can be changed in this time. A group ends at a pause that is also as long as so many usual stops."""
UNWATCHED_S = 14 * DAY_S
"""Longer than a works holiday. The press may have run unseen, and its counter have lost the strokes."""
MOVED, QUIET_GROUPS = 0.5, 10
"""There is news once a drift has moved by so many standard deviations, and at least once in so many groups."""
SCATTER_STOPS = 50
"""The scatter is a mean over about so many."""
BEDDING_IN = 20_000
"""The use in which a new lining may still gain grip. Wear counts from its best."""

Rows = list[list[float]]


class BrakeFilterState(Struct, kw_only=True):
    kept: Estimate
    open: Estimate | None = None
    """The same with the stops that are not yet worked in for good."""
    began_use: float
    rows: Rows = []
    """The latest stops. The last `pending` are not in `kept`, and the last `unread` not in `open` either."""
    pending: int = 0
    unread: int = 0
    quiet: int = 0
    """Groups since one that brought news."""
    unwatched: bool = False
    repairs: list[Repair] = []
    """Recorded since `kept`."""


def is_pause(earlier_s: Sequence[float], at_s: float) -> bool:
    """Whether a stop or stroke at this time comes too long after the earlier ones to be of their group."""
    pause_s = at_s - earlier_s[-1]
    return pause_s > PAUSE_S and pause_s > PAUSE_STOPS * median(b - a for a, b in pairwise(earlier_s))


def sight_of(baseline: Baseline, brake: Brake) -> StopModel:
    model = described(baseline, brake)
    assert model is not None
    return StopModel(model, baseline.start_s, travels=brake.air_gap_mm is not None and "response_s" in baseline.values)


def start(baseline: Baseline, brake: Brake, at_s: float, use: float) -> BrakeFilterState:
    """The filter as the baseline's own stops leave it."""
    sight, rows = sight_of(baseline, brake), np.array(baseline.rows, float)
    prior = s.dynamics(brake, sight.travels).prior().reset(baseline.levels)
    left = rows[:, SEEN:FIT_SD] - sight.expected(prior.mean, rows)[0]
    prior.mean[s.LEVEL : s.TODAY] = np.nan_to_num(medians(left))
    # The first round keeps all but wild strays, and shows the scatter.
    scatter = np.fmax(2 * medians(np.abs(left - medians(left))), LEAST_SCATTER)
    scatter = scatter_of(sight.observer(prior, rows, scatter)[1], LEAST_SCATTER, 0)
    belief, _ = slow_filter.update(prior, sight.observer(prior, rows, scatter)[0])
    kept = Estimate(
        anchor=Anchor.at(belief, at_s, use), scatter=scatter, heat=np.zeros(len(s.COOLING_S)), usual=medians(rows)
    )
    return BrakeFilterState(kept=kept, began_use=use)


class BrakeFilter:
    def __init__(self, brake: Brake, baseline: Baseline, state: BrakeFilterState) -> None:
        self.state, self.sight = state, sight_of(baseline, brake)
        self.dynamics, self.lining = s.dynamics(brake, self.sight.travels), Lining(brake, self.sight)
        self._attributed: tuple[Anchor, Belief] | None = None

    @property
    def estimate(self) -> Estimate:
        return self.state.open or self.state.kept

    @property
    def belief(self) -> Belief:
        """With the drift put down to its causes."""
        estimate = self.estimate
        if self._attributed is None or self._attributed[0] is not estimate.anchor:
            belief = Attribution(self.sight, estimate.anchor.belief, estimate.usual).belief(estimate.drifting)
            self._attributed = estimate.anchor, belief
        return self._attributed[1]

    @property
    def doubt(self) -> Doubt:
        return self.estimate.doubt | self.estimate.drift_doubt

    @property
    def awaited(self) -> bool:
        """Whether time has passed, or work was done, that no stop has shown yet."""
        return (self.state.unwatched or bool(self.state.repairs)) and self.state.open is None

    def add(self, row: list[float]) -> bool:
        """Returns whether there is news."""
        state, news = self.state, False
        earlier_s = [each[AT_S] for each in state.rows]
        # Too few stops for a group are given up before a long gap, which they would hide by joining the next one.
        closes = state.pending >= FEWEST or (state.pending and row[AT_S] - earlier_s[-1] > UNWATCHED_S)
        if closes and (len(earlier_s) < 2 or is_pause(earlier_s, row[AT_S])):
            news = self.close()
        state.rows = [*state.rows[1 - OPEN_STOPS :], row]
        state.pending, state.unread = state.pending + 1, state.unread + 1
        return (state.pending % GROUP == 0 and self.catch_up()) or news

    def catch_up(self) -> bool:
        """Read the stops that wait for their group, if they are enough. Returns whether there is news."""
        state, kept = self.state, self.state.kept
        if not state.unread or state.pending < FEWEST:
            return False
        rows, usual = np.array(state.rows[-state.pending :]), medians(np.array(state.rows))
        use, heat = float(rows[:, USE].mean()), rows[:, HEAT:SEEN].mean(axis=0)
        prior, unwatched = self._prior(rows[0, AT_S], float(np.median(rows[:, AT_S])), use)
        observe, left = self.sight.observer(prior, rows, state.kept.scatter)
        estimate = replace(kept, heat=heat, scatter=scatter_of(left, kept.scatter, SCATTER_STOPS), usual=usual)
        unsettled = unwatched or bool(state.repairs)
        if unsettled or slow_filter.surprised(prior, observe, [*s.FAULTS, *range(s.DRIFT, s.DRIFT_RATE)]):
            booked = self._booked(prior)
            found = self._explain(booked, rows, heat, unwatched)
            best = found[0]
            if set(best.names) - {"quicker", "odd_day"}:
                belief, estimate = best.belief, without_drift(estimate)
                estimate.doubt |= self._doubt(found)
                estimate.gains = self._gains(booked, best, float(rows[np.argmin(np.isnan(left).sum(axis=1)), AT_S]))
            else:
                belief = slow_filter.update(slow_filter.after(prior, best.changes), observe)[0]
            unsettled |= bool(best.changes) or best.chance < SURE
        else:
            belief = slow_filter.update(prior, observe)[0]
        if use - state.began_use < BEDDING_IN:
            belief = bedded_in(belief)
        estimate.anchor = Anchor.at(belief, float(rows[-1, AT_S]), use)
        estimate.calm = calm_rates(belief, kept.calm)
        return self._take(estimate, belief, unsettled)

    def close(self) -> bool:
        """What follows is not of one group with the stops so far."""
        news = self.catch_up()
        self._commit()
        return news

    def ahead(self, use: float) -> Belief:
        """For a reading that is no stop."""
        anchor = self.estimate.anchor
        return self._booked(self.dynamics.advance(calmed(self.estimate, use)[0], use - anchor.use, 0.0))

    def correct(self, use: float, observe: Observe, also: Sequence[Change]) -> None:
        """Take such a reading. The anchor keeps its time, since the press may have stood since."""
        self.close()
        state, kept, prior = self.state, self.state.kept, self.ahead(use)
        since = Circumstances(False, state.repairs, self.lining.as_new(prior.mean), 1.0, kept.heat, kept.heat)
        mending = filter(_mends, changes(prior.mean, self.sight.travels, since) if state.repairs else [])
        best = slow_filter.explain(prior, observe, [*also, *mending])[0]
        anchor = Anchor.at(best.belief, kept.anchor.at_s, max(use, kept.anchor.use))
        state.kept = replace(without_drift(kept), anchor=anchor)

    def explained(self, states: Sequence[int]) -> None:
        """A repair accounts for what these states have gained."""
        for estimate in (self.state.kept, self.estimate):
            estimate.gains = {state: gain for state, gain in estimate.gains.items() if state not in states}

    def reset(self, states: Mapping[int, tuple[float, float]]) -> None:
        anchor = self.state.kept.anchor
        self.state.kept.anchor = Anchor.at(anchor.belief.reset(states), anchor.at_s, anchor.use)

    def _prior(self, first_s: float, at_s: float, use: float) -> tuple[Belief, bool]:
        """Also returns whether the brake was unwatched for so long that anything may have happened."""
        anchor = self.state.kept.anchor
        unwatched = self.state.unwatched or first_s - anchor.at_s > UNWATCHED_S
        elapsed_s = UNWATCHED_S if unwatched else at_s - anchor.at_s + DAY_S * (first_s - anchor.at_s > PAUSE_S)
        belief, spent = calmed(self.state.kept, use)
        return self.dynamics.advance(belief, use - anchor.use, elapsed_s), unwatched or spent

    def _booked(self, belief: Belief) -> Belief:
        """With the drift so far on the books of its causes, so that a change can act on those."""
        kept = self.state.kept
        return resumed(Attribution(self.sight, belief, kept.usual).belief(kept.drifting), belief)

    def _explain(self, booked: Belief, rows: Floats, heat: Floats, unwatched: bool) -> list[Explanation]:
        """What may have changed since the kept estimate, the likeliest first."""
        kept = self.state.kept
        use_per_stop = max(rows[-1, USE] - kept.anchor.use, 1.0) / len(rows)
        as_new = self.lining.as_new(booked.mean)
        since = Circumstances(unwatched, self.state.repairs, as_new, use_per_stop, heat, kept.heat)
        may = changes(booked.mean, self.sight.travels, since)
        if not unwatched and rows[0, AT_S] - kept.anchor.at_s > PAUSE_S:
            may.append(odd_day(self.dynamics))
        return slow_filter.explain(booked, self.sight.observer(booked, rows, kept.scatter)[0], may)

    def _take(self, estimate: Estimate, belief: Belief, unsettled: bool) -> bool:
        """An estimate that is unsettled stays open for more stops. Returns whether there is news."""
        state = self.state
        state.unread, state.open = 0, estimate
        news = self._choose_causes(estimate, belief) or unsettled
        if state.pending >= OPEN_STOPS or not unsettled:
            self._commit()
        state.quiet = 0 if news else (state.quiet + 1) % QUIET_GROUPS
        return not state.quiet

    def _choose_causes(self, estimate: Estimate, belief: Belief) -> bool:
        """Of the drift, if it has moved since they were chosen."""
        drift, sd = belief.mean[s.DRIFT : s.DRIFT_RATE], np.sqrt(belief.covariance.diagonal()[s.DRIFT : s.DRIFT_RATE])
        if np.all(np.abs(drift - (0.0 if estimate.drift is None else estimate.drift)) <= MOVED * sd):
            return False
        found = Attribution(self.sight, belief, estimate.usual).explanations()
        estimate.drifting, estimate.drift_doubt, estimate.drift = found[0].names, self._doubt(found), drift.copy()
        return True

    def _doubt(self, found: Sequence[Explanation]) -> Doubt:
        worn = [self.sight.worn(one.belief.mean) for one in found]
        squares = sum(one.chance * (wear - worn[0]) ** 2 for one, wear in zip(found, worn, strict=True))
        return Doubt(causes=other_causes(found), wear=squares**0.5)

    def _gains(self, prior: Belief, found: Explanation, at_s: float) -> dict[int, tuple[float, float]]:
        gains = dict(self.state.kept.gains)
        for state in (s.WEAR, s.EXHAUST):
            gain = float(prior.mean[state] - found.belief.mean[state])
            if NAMES[state] in found.names and gain < 0:
                gains.pop(state, None)
            elif (
                NAMES[state] in found.names
                and gain > NOTICED[state]
                and not (self.state.repairs or self.state.unwatched)
            ):
                gains[state] = gain, at_s
        return gains

    def _commit(self) -> None:
        state = self.state
        if state.open:
            state.kept, state.unwatched, state.repairs = state.open, False, []
        state.pending, state.unread, state.open = 0, 0, None


def _mends(change: Change) -> bool:
    return change.shift.get(s.WEAR, 0.0) < 0
