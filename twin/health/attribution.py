"""Puts the slow drift of the stops down to the states that explain it.

How far wear moves each channel rests on laws that are themselves uncertain. A filter that learnt both from each day's
small step would settle early on a wrong share between wear, glazing and the exhaust, and keep to it. So the filter only
follows each channel's drift, which is linear. The whole drift is then explained at once, anew each time, by as few
causes as will do.
"""

from collections.abc import Container

import numpy as np

from twin.health import brake_states as s
from twin.health import slow_filter
from twin.health.brake_changes import CLOGGED, LATE_S, LOSS_SD, NAMES, NOTICED, OFTEN, OTHER_AIR, SELDOM
from twin.health.slow_filter import Belief, Change, Explanation
from twin.health.stop_model import FIT_SD, SEEN, StopModel
from twin.signals import Floats

SIZES = {
    s.WEAR: LOSS_SD,
    s.FRICTION: LOSS_SD,
    s.EXHAUST: CLOGGED,
    s.VALVE: LATE_S,
    s.AIR: OTHER_AIR,
    s.INLET: LATE_S,
}
"""How far each state may have drifted."""
WEARS, GOES_ON = 1.0, 20.0
"""The odds that a lining has worn, and that what has already begun has gone on."""
UNEXPLAINED = 0.2
"""What may be left of a channel's drift, as a share of how its days differ."""
RATES_DIFFER = 0.15
"""No part ages evenly. Its rate is known to this share of itself at best, and so is a channel's."""
_DRIFT, _DRIFT_RATE = (np.arange(first, first + len(s.CHANNELS)) for first in (s.DRIFT, s.DRIFT_RATE))
_MOVES = range(s.STATES, s.STATES + len(s.FAULTS))


class Attribution:
    def __init__(self, sight: StopModel, belief: Belief, row: Floats) -> None:
        """`row` is a usual stop. Only the channels that it shows count."""
        self._sight, self._belief, self._row = sight, belief, row[None, :]
        self._seen = ~np.isnan(row[SEEN:FIT_SD]) & (np.array(s.DRIFT_SD) > 0)
        self._sd = UNEXPLAINED * np.array(s.DRY_DAYS)[self._seen]
        # For this, each fault is a state twice: as it is on the books, and what it has drifted since.
        more = len(_MOVES)
        self._prior = Belief(np.pad(belief.mean, (0, more)), np.pad(belief.covariance, (0, more)))

    def explanations(self) -> list[Explanation]:
        found = slow_filter.explain(self._prior, self._observe, self._changes())
        return [one._replace(belief=self._booked(one.belief)) for one in found]

    def belief(self, names: Container[str]) -> Belief:
        """With the drift put down to these causes, and the rate of each that is ageing."""
        chosen = [change for change in self._changes() if change.name in names]
        belief = self._booked(slow_filter.update(slow_filter.after(self._prior, chosen), self._observe)[0])
        ageing = [state for state in s.RATES if NAMES[state] in names or belief.mean[state] > NOTICED[state]]
        belief = self._with_rates(belief, sorted({s.WEAR, *ageing}))
        # A lining's rate is always worth knowing, but where it is not seen to wear it must not blur the others'.
        return belief if s.WEAR in ageing or not ageing else self._with_rates(belief, ageing)

    def _changes(self) -> list[Change]:
        changes = [Change("gain", OFTEN, {_MOVES[s.FRICTION]: -LOSS_SD}, [{_MOVES[s.FRICTION]: LOSS_SD / 2}])]
        for state, size in SIZES.items():
            odds = WEARS if state == s.WEAR else OFTEN if state in s.RATES else 10 * SELDOM
            odds = GOES_ON if state in s.RATES and self._belief.mean[state] > NOTICED[state] else odds
            # Where the piston's travel is unknown, slow glazing cannot be told from wear, and counts as wear.
            if state != s.FRICTION or self._sight.travels:
                grows = None if state in (s.AIR, s.INLET) else _MOVES[state]
                changes.append(Change(NAMES[state], odds, {}, [{_MOVES[state]: size}], grows))
        return changes

    def _observe(self, mean: Floats) -> tuple[Floats, Floats]:
        """The reading is that nothing is left of the drift, once the states' moves are taken from it."""
        booked, moved = mean[: s.STATES], mean[: s.STATES].copy()
        moved[s.FAULTS] += mean[s.STATES :]
        (before, before_slopes), (after, slopes) = (self._expected(one) for one in (booked, moved))
        rows = np.hstack((slopes - before_slopes, slopes[:, s.FAULTS]))
        rows[np.arange(len(rows)), _DRIFT[self._seen]] = -1.0
        return (mean[_DRIFT[self._seen]] - after + before) / self._sd, rows / self._sd[:, None]

    def _expected(self, mean: Floats) -> tuple[Floats, Floats]:
        values, slopes = self._sight.expected(mean, self._row)
        return values[0, self._seen], slopes[0, self._seen]

    def _booked(self, belief: Belief) -> Belief:
        add = np.eye(s.STATES, len(belief.mean))
        add[s.FAULTS, _MOVES] = 1.0
        add[_DRIFT], add[_DRIFT_RATE] = 0.0, 0.0
        return Belief(add @ belief.mean, add @ belief.covariance @ add.T)

    def _with_rates(self, belief: Belief, ageing: list[int]) -> Belief:
        """By weighted least squares, from the channels' rates."""
        channels, slopes = _DRIFT_RATE[self._seen], self._expected(belief.mean)[1][:, ageing]
        rates, spread = self._belief.mean[channels], self._belief.covariance[np.ix_(channels, channels)]
        weighed = np.linalg.solve(spread + np.diag((RATES_DIFFER * rates) ** 2), slopes)
        covariance = np.linalg.pinv(slopes.T @ weighed + np.eye(len(ageing)) * 1e-9)
        found = zip(ageing, covariance @ weighed.T @ rates, np.sqrt(np.abs(np.diag(covariance))), strict=True)
        return belief.reset({s.RATES[state]: (rate, sd) for state, rate, sd in found})


def resumed(attributed: Belief, followed: Belief) -> Belief:
    """For the filter to go on from: the drift so far is on the books, and each channel keeps its rate."""
    rates = {int(state): followed.of({int(state): 1.0}) for state in _DRIFT_RATE}
    return attributed.reset(rates | dict.fromkeys(s.RATES.values(), (0.0, 0.0)))
