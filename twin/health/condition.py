"""The brake's states, kept up by the slow filter from groups of stops."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import cast

import numpy as np
from msgspec import Struct, field

from twin.description import Brake
from twin.health import slow
from twin.health import states as s
from twin.health.baseline import Baseline, described
from twin.health.changes import NAMES, NOTICED, Circumstances, changes
from twin.health.lining import Lining
from twin.health.records import Cause, Repair
from twin.health.sight import AT_S, FIT_SD, HEAT, LEAST_SCATTER, SEEN, USE, Sight, medians
from twin.health.slow import DAY_S, PER, Anchor, Belief, Change, Explanation, Observe
from twin.signals import Floats

GROUP, FEWEST = 5, 3
"""Stops are read in groups, in which strays are outvoted. A pause or the end of a file closes a smaller one."""
OPEN_STOPS = 15
"""After a surprise the explanation is chosen anew with each group, until it rests on so many stops."""
SURE, POSSIBLE = 0.95, 0.05
"""The chance at which nothing is taken to have changed, and at which another explanation is still named."""
BESIDE = 4
"""A cause that would only come on top of the one that is found has to be so many times likelier to be named."""
PAUSE_S, PAUSE_STOPS = 600.0, 10
"""A die can be changed in this time. A group ends at a pause that is also as long as so many usual stops."""
UNWATCHED_S = 14 * DAY_S
"""Longer than a works holiday. The press may have run unseen, and its counter have lost the strokes."""
UNUSUAL = 5
"""Times the usual rate, and times the least change that is noticed."""
SCATTER_STOPS = 50
"""The scatter is a mean over about so many."""
BEDDING_IN = 20_000
"""The use in which a new lining may still gain grip. Wear counts from its best."""

Rows = list[list[float]]


class Episode(Struct, kw_only=True):
    """The present reading of the stops that are not yet worked in for good."""

    latest: Anchor
    heat: Floats
    scatter: Floats
    doubts: dict[Cause, list[Cause]]
    gains: dict[int, tuple[float, float]]
    wear_doubt: float


class ConditionState(Struct, kw_only=True):
    anchor: Anchor
    scatter: Floats
    heat: Floats
    """At the anchor."""
    began_use: float
    rows: Rows = []
    """The latest stops. The last `pending` are not in the anchor, and the last `unread` not in the episode either."""
    pending: int = 0
    unread: int = 0
    episode: Episode | None = None
    unwatched: bool = False
    repairs: list[Repair] = []
    """Recorded since the anchor."""
    doubts: dict[Cause, list[Cause]] = {}
    """For a cause, the others that explained its change nearly as well."""
    wear_doubt: float = 0.0
    """How far the explanations that were given up would put the wear, as a share of the preload."""
    gains: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By state, the size and time of its last step for the better, until a repair explains it."""


def sight_of(baseline: Baseline, brake: Brake) -> Sight:
    model = described(baseline, brake)
    assert model is not None
    return Sight(model, baseline.start_s, travels=brake.air_gap_mm is not None and "response_s" in baseline.values)


def start(baseline: Baseline, brake: Brake, at_s: float, use: float) -> ConditionState:
    """The filter as the baseline's own stops leave it."""
    sight, rows = sight_of(baseline, brake), np.array(baseline.rows, float)
    prior = s.dynamics(brake, sight.travels).prior().reset(baseline.levels)
    left = rows[:, SEEN:FIT_SD] - sight.expected(prior.mean, rows)[0]
    prior.mean[s.LEVEL : s.TODAY] = np.nan_to_num(medians(left))
    # The first round keeps all but wild strays, and shows the scatter.
    scatter = np.fmax(2 * medians(np.abs(left - medians(left))), LEAST_SCATTER)
    scatter = _scatter(sight.observer(prior, rows, scatter)[1], LEAST_SCATTER, 0)
    belief, _ = slow.update(prior, sight.observer(prior, rows, scatter)[0])
    return ConditionState(
        anchor=Anchor.at(belief, at_s, use), scatter=scatter, heat=np.zeros(len(s.COOLING_S)), began_use=use
    )


class Condition:
    def __init__(self, brake: Brake, baseline: Baseline, state: ConditionState) -> None:
        self.state, self.sight = state, sight_of(baseline, brake)
        self.dynamics, self.lining = s.dynamics(brake, self.sight.travels), Lining(brake, self.sight)

    @property
    def latest(self) -> Anchor:
        return self.state.episode.latest if self.state.episode else self.state.anchor

    @property
    def doubts(self) -> dict[Cause, list[Cause]]:
        return (self.state.episode or self.state).doubts

    @property
    def gains(self) -> dict[int, tuple[float, float]]:
        return (self.state.episode or self.state).gains

    @property
    def wear_doubt(self) -> float:
        return (self.state.episode or self.state).wear_doubt

    @property
    def awaited(self) -> bool:
        """Whether time has passed, or work was done, that no stop has shown yet."""
        return (self.state.unwatched or bool(self.state.repairs)) and self.state.episode is None

    def add(self, row: list[float]) -> bool:
        """Returns whether the belief has changed."""
        state, read = self.state, False
        if state.pending >= FEWEST and (pause_s := row[AT_S] - state.rows[-1][AT_S]) > PAUSE_S:
            usual_s = median(after[AT_S] - before[AT_S] for before, after in pairwise(state.rows))
            if pause_s > PAUSE_STOPS * usual_s:
                read = self.close()
        state.rows = [*state.rows[1 - OPEN_STOPS :], row]
        state.pending, state.unread = state.pending + 1, state.unread + 1
        return (state.pending % GROUP == 0 and self.catch_up()) or read

    def catch_up(self) -> bool:
        """Read the stops that wait for their group, if they are enough."""
        state = self.state
        if not state.unread or state.pending < FEWEST:
            return False
        rows = np.array(state.rows[-state.pending :])
        prior, unwatched = self._prior(rows[0, AT_S], float(np.median(rows[:, AT_S])), float(rows[:, USE].mean()))
        observe, left = self.sight.observer(prior, rows, state.scatter)
        heat, expected = rows[:, HEAT:SEEN].mean(axis=0), unwatched or bool(state.repairs)
        if expected or slow.surprised(prior, observe, s.FAULTS):
            use_per_stop = max(rows[-1, USE] - state.anchor.use, 1.0) / len(rows)
            since = Circumstances(
                unwatched, state.repairs, self.lining.as_new(prior.mean), use_per_stop, heat, state.heat
            )
            found = slow.explain(prior, observe, changes(prior.mean, self.sight.travels, since))
        else:
            found = [Explanation((), slow.update(prior, observe)[0], 1.0)]
        began_s = rows[np.argmin(np.isnan(left).sum(axis=1)), AT_S]
        state.unread, state.episode = (
            0,
            Episode(
                latest=Anchor.at(found[0].belief, float(rows[-1, AT_S]), float(rows[:, USE].mean())),
                heat=heat,
                scatter=_scatter(left, state.scatter, SCATTER_STOPS),
                doubts=state.doubts | _doubts(found),
                wear_doubt=max(state.wear_doubt, self._wear_doubt(found)),
                gains=self._gains(prior, found[0], float(began_s)),
            ),
        )
        if state.pending >= OPEN_STOPS or not (expected or found[0].changes or found[0].chance < SURE):
            self._commit()
        return True

    def close(self) -> bool:
        """What follows is not of one group with the stops so far."""
        read = self.catch_up()
        self._commit()
        return read

    def correct(self, use: float, observe: Observe, also: Sequence[Change]) -> None:
        """Take a reading that is no stop. The anchor keeps its time, since the press may have stood since."""
        self.close()
        state, prior = self.state, self.ahead(use)
        since = Circumstances(False, state.repairs, self.lining.as_new(prior.mean), 1.0, state.heat, state.heat)
        mending = [
            change for change in changes(prior.mean, self.sight.travels, since) if state.repairs and _mends(change)
        ]
        best = slow.explain(prior, observe, [*also, *mending])[0]
        state.anchor = Anchor.at(best.belief, state.anchor.at_s, max(use, state.anchor.use))

    def explained(self, states: Sequence[int]) -> None:
        """A repair accounts for what these states have gained."""
        for gains in (self.state.gains, self.gains):
            for state in states:
                gains.pop(state, None)

    def ahead(self, use: float) -> Belief:
        more = use - self.latest.use
        return self.dynamics.advance(self._calmed(self.latest.belief, more)[0], more, 0.0)

    def reset(self, states: Mapping[int, tuple[float, float]]) -> None:
        anchor = self.state.anchor
        self.state.anchor = Anchor.at(anchor.belief.reset(states), anchor.at_s, anchor.use)

    def _prior(self, first_s: float, at_s: float, use: float) -> tuple[Belief, bool]:
        """Also returns whether the brake was unwatched for so long that anything may have happened."""
        state, anchor = self.state, self.state.anchor
        unwatched = state.unwatched or first_s - anchor.at_s > UNWATCHED_S
        elapsed_s = UNWATCHED_S if unwatched else at_s - anchor.at_s + DAY_S * (first_s - anchor.at_s > PAUSE_S)
        belief, spent = self._calmed(anchor.belief, use - anchor.use)
        return self.dynamics.advance(belief, use - anchor.use, elapsed_s), unwatched or spent

    def _calmed(self, belief: Belief, use: float) -> tuple[Belief, bool]:
        """A rate far over the usual was learnt from a short stretch, and says nothing of a much longer one."""
        spent = {}
        for level, rate in s.RATES.items():
            usual, most = self.dynamics.states[rate].sd, abs(belief.mean[rate]) + belief.covariance[rate, rate] ** 0.5
            if most > UNUSUAL * s.WEAR_RATE_SD and most * use / PER > UNUSUAL * NOTICED[level]:
                spent[rate] = 0.0, usual
        return belief.reset(spent) if spent else belief, bool(spent)

    def _wear_doubt(self, found: Sequence[Explanation]) -> float:
        worn = [self.sight.worn(one.belief.mean) for one in found]
        return sum(one.chance * (wear - worn[0]) ** 2 for one, wear in zip(found, worn, strict=True)) ** 0.5

    def _gains(self, prior: Belief, found: Explanation, at_s: float) -> dict[int, tuple[float, float]]:
        gains = dict(self.state.gains)
        for state in (s.WEAR, s.EXHAUST):
            gain = float(prior.mean[state] - found.belief.mean[state])
            stepped = any(change.name == NAMES[state] and change.shift for change in found.changes)
            if stepped and gain < 0:
                gains.pop(state, None)
            elif stepped and gain > 1.5 * NOTICED[state] and not (self.state.repairs or self.state.unwatched):
                gains[state] = gain, at_s
        return gains

    def _commit(self) -> None:
        state, episode = self.state, self.state.episode
        state.pending, state.unread, state.episode = 0, 0, None
        if episode is None:
            return
        state.anchor, state.heat, state.scatter = episode.latest, episode.heat, episode.scatter
        state.wear_doubt = episode.wear_doubt
        state.doubts, state.gains, state.unwatched, state.repairs = episode.doubts, episode.gains, False, []
        if state.anchor.use - state.began_use < BEDDING_IN:
            self._bed_in(state.anchor)

    def _bed_in(self, anchor: Anchor) -> None:
        """Grip that is clearly over the baseline's becomes the baseline's."""
        mean, rows = anchor.mean, np.array(self.state.rows[-1:])
        lost, sd = anchor.belief.of({s.WEAR: 1.0, s.FRICTION: 1.0})
        if lost < -2 * sd and mean[s.SHIMMED] < NOTICED[s.WEAR]:
            before = self.sight.expected(mean, rows)[0]
            for state in (s.WEAR, s.FRICTION, s.WEAR_RATE, s.FRICTION_RATE):
                mean[state] = max(mean[state], 0.0)
            mean[s.LEVEL : s.TODAY] += (before - self.sight.expected(mean, rows)[0])[0]


def _mends(change: Change) -> bool:
    return change.shift.get(s.WEAR, 0.0) < 0


def _scatter(left: Floats, known: Floats, known_stops: int) -> Floats:
    """Of each channel: the mean of what is known and of what these stops show about their own mean."""
    counts, values = np.sum(~np.isnan(left), axis=0), np.nan_to_num(left)
    squares = np.sum(values**2, axis=0) - np.sum(values, axis=0) ** 2 / np.maximum(counts, 1)
    weight = known_stops + np.maximum(counts - 1, 0)
    found = np.sqrt((known_stops * known**2 + np.abs(squares)) / np.maximum(weight, 1))
    # A channel that the baseline lacked is taken to be coarse until it has shown otherwise.
    return np.where(weight >= FEWEST, np.maximum(found, LEAST_SCATTER), 4 * known)


def _doubts(found: Sequence[Explanation]) -> dict[Cause, list[Cause]]:
    """For each cause in the likeliest explanation, the causes that stand in for it in the others."""
    doubts: dict[str, list[str]] = {}
    for name in found[0].names:
        chances: dict[str, float] = {}
        for other in found:
            for instead in set(other.names) - set(found[0].names):
                chances[instead] = chances.get(instead, 0.0) + other.chance / (BESIDE if name in other.names else 1)
        doubts[name] = sorted((one for one in chances if chances[one] >= POSSIBLE), key=lambda one: -chances[one])
    return cast(dict[Cause, list[Cause]], doubts)
