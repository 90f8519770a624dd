"""What may befall a brake between two groups of stops, for the slow filter to choose from.

The odds are judgements, and matter only where the signals leave the choice open.
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from twin.health import brake_states as s
from twin.health.records import Repair
from twin.health.slow_filter import PER, Change, Dynamics
from twin.signals import Floats

RARE, SELDOM, OFTEN, RECORDED = 1e-4, 1e-3, 0.15, 2.0
"""The odds of what hardly happens and of a fault, between two groups of stops; of a fault in a time that nobody
watched; and of what a recorded repair should have done."""
WEARS = 0.3
"""A lining wears with no fault, so in a time that nobody watched it is the likeliest to have changed."""
QUICKER = 0.05
"""The odds that a part has begun to age faster than the filter follows."""
BEHIND, BEHIND_STOPS = 0.25, 40
"""How far the filter then lags when it notices, as a share of `DRIFT_SD`, and in about how many stops that built up."""
ODD_DAY, ODD_DAY_SD = 0.1, 1.5
"""The odds of such a day, and what it adds in the usual standard deviations."""
LOSS, LOSS_SD = 0.2, 0.11
"""The share of the torque that oil, glazing or unwatched wear takes."""
CLOGGED, LATE_S, OTHER_AIR = 0.5, 0.02, 0.25
"""The usual size of a fault of the exhaust, of the valve and of the supply."""
LEFT_OVER = 0.2
"""The share of a fault that its repair may leave, or overdo."""
NEW_LINING_SD = 0.05
"""One lining's friction differs from the next one's by about this."""
COOLED = 0.15
"""With less heat lost than this, a rest has nothing to show."""

MENDS: dict[Repair, tuple[int, ...]] = {
    "lining_changed": (s.WEAR, s.FRICTION),
    "gap_adjusted": (s.WEAR,),
    "springs_adjusted": (s.WEAR,),
    "lining_cleaned": (s.FRICTION,),
    "muffler_changed": (s.EXHAUST,),
    "valve_changed": (s.VALVE, s.EXHAUST, s.INLET),
    "other": tuple(s.FAULTS),
    "recommissioned": tuple(s.FAULTS),
}
RELINING: tuple[Repair, ...] = ("lining_changed", "recommissioned")
NAMES = {
    s.WEAR: "brake_wear",
    s.FRICTION: "friction_loss",
    s.EXHAUST: "slow_exhaust",
    s.VALVE: "slow_valve",
    s.AIR: "low_air",
    s.INLET: "slow_engagement",
}
NOTICED = {s.WEAR: 0.03, s.FRICTION: 0.03, s.EXHAUST: 0.08, s.VALVE: 0.003, s.AIR: 0.08, s.INLET: 0.003}
"""A smaller fault is within a healthy press's days, and there is nothing to mend."""


class Circumstances(NamedTuple):
    unwatched: bool
    """Any time may have passed."""
    repairs: Collection[Repair]
    """Recorded since."""
    as_new: float
    """The state WEAR of a new lining."""
    use_per_stop: float
    heat: Floats
    heat_before: Floats


def changes(mean: Floats, travels: bool, since: Circumstances) -> list[Change]:
    return [
        _quicker(since.use_per_stop),
        *_faults(travels, since),
        *_mended(mean, since.repairs, since.as_new),
        *_heat(mean, since),
    ]


def odd_day(dynamics: Dynamics) -> Change:
    """Now and then a die or a morning is further from the usual than a normal distribution allows."""
    passing = [(index, state.sd) for index, state in enumerate(dynamics.states) if math.isfinite(state.passing_s)]
    return Change("odd_day", ODD_DAY, {}, [{index: ODD_DAY_SD * sd} for index, sd in passing])


def _quicker(use_per_stop: float) -> Change:
    spreads = []
    for channel, sd in enumerate(s.DRIFT_SD):
        behind, level = BEHIND * sd, s.DRIFT + channel
        spreads += [
            {level: behind, s.DRIFT_RATE + channel: behind * PER / (BEHIND_STOPS * use_per_stop)},
            {level: behind / 2},
        ]
    return Change("quicker", QUICKER, {}, spreads)


def _faults(travels: bool, since: Circumstances) -> Iterator[Change]:
    odds = OFTEN if since.unwatched else SELDOM

    def step(state: int, odds: float, size: float, sd: float, *spreads: dict[int, float]) -> Change:
        """A smaller one is left to the drift."""
        return Change(NAMES[state], odds, {state: size}, [{state: sd}, *spreads], grows=state, least=2 * NOTICED[state])

    if since.unwatched:
        yield step(s.WEAR, WEARS, LOSS, LOSS_SD)
    elif travels:
        yield step(s.WEAR, RARE, LOSS, LOSS)
    if travels or not since.unwatched:  # Else only its suddenness could tell it from wear.
        yield step(s.FRICTION, odds, LOSS, LOSS_SD)
    yield step(s.EXHAUST, odds, CLOGGED, CLOGGED)
    # A planetary drive may have to empty a second cylinder through the same muffler before it can start.
    yield step(s.EXHAUST, odds / 4, CLOGGED, CLOGGED, {s.INLET: LATE_S})
    # A valve may be late in one direction or in both.
    yield step(s.VALVE, odds, LATE_S, LATE_S, {s.INLET: LATE_S / 2})
    # Near the springs' balance, the last of the filling is slower than choked flow.
    yield Change("low_air", odds / 2, {}, [{s.AIR: OTHER_AIR}, {s.INLET: LATE_S / 4}])
    yield Change("slow_engagement", odds / 4, {}, [{s.INLET: LATE_S}])
    # A transducer is changed, or its signal is read in another way.
    yield Change("sensor_fault", RARE, {}, [{s.LEVEL + s.EMPTYING: CLOGGED}, {s.LEVEL + s.OPENING: LATE_S / 2}])


def _mended(mean: Floats, repairs: Collection[Repair], as_new: float) -> Iterator[Change]:
    expected = {state for repair in repairs for state in MENDS.get(repair, ())}
    relined = any(repair in RELINING for repair in repairs)
    for state in s.FAULTS:
        size = float(mean[state] - (state == s.WEAR) * (mean[s.TIGHTENED] + as_new))
        if abs(size) < NOTICED[state] and state not in expected:
            continue
        way = _way_back(state, repairs)
        shift, sd = {one: size * part for one, part in way.items()}, LEFT_OVER * abs(size) + NOTICED[state] / 2
        spreads = [{one: sd * part for one, part in way.items()}]
        if state == s.WEAR and relined:
            shift = {one: -float(mean[one]) for one in (s.TIGHTENED, s.SHIMMED)} | {
                s.WEAR: as_new - float(mean[s.WEAR])
            }
            spreads = [{s.WEAR: sd}, {s.FRICTION: NEW_LINING_SD}]
        yield Change(NAMES[state], RECORDED if state in expected else SELDOM, shift, spreads)
    # The baseline itself may have been of a worn or clogged brake.
    for state, size in ((s.WEAR, LOSS), (s.EXHAUST, CLOGGED)):
        way = {s.WEAR: -1.0} if relined and state == s.WEAR else _way_back(state, repairs)
        shift = {one: (max(float(mean[state]), 0.0) + size / 2) * part for one, part in way.items()}
        spread = {one: size / 2 * part for one, part in way.items()}
        yield Change(NAMES[state], OFTEN if state in expected else RARE, shift, [spread])


def _way_back(state: int, repairs: Collection[Repair]) -> dict[int, float]:
    """Unless a new lining is recorded, what was worn away stays worn away."""
    if state != s.WEAR:
        return {state: -1.0}
    return {s.TIGHTENED: 1.0} if "springs_adjusted" in repairs else {s.WEAR: -1.0, s.SHIMMED: 1.0}


def _heat(mean: Floats, since: Circumstances) -> Iterator[Change]:
    """Only a rest tells heat from wear and glazing: until the first, all is put down to what does not recover."""
    warm = [(s.FADE + index, float(heat)) for index, heat in enumerate(since.heat_before) if heat > COOLED]
    fade = sum(float(mean[state]) * heat for state, heat in warm)
    if fade > NOTICED[s.FRICTION]:
        yield Change("heat_fade", OFTEN, {}, [{state: fade / 2} for state, _ in warm])
    if not warm or (since.heat_before - since.heat).max() < COOLED:
        return
    for state in (s.WEAR, s.FRICTION):
        if (lost := float(mean[state])) > NOTICED[state]:
            stopped = {rate: -float(mean[rate]) for rate in range(s.DRIFT_RATE, s.LAW)}
            ways = [{state: -lost, fade: lost / heat} | stopped for fade, heat in warm]
            mean_way = {one: sum(way.get(one, 0.0) for way in ways) / len(ways) for way in ways for one in way}
            # Most of it was heat, and it is open how much of that is the face's and how much the disc's.
            shift, spread = (
                {one: share * part for one, part in mean_way.items()} for share in (1 - LEFT_OVER, LEFT_OVER)
            )
            between = {one: ways[0].get(one, 0.0) - part for one, part in mean_way.items()}
            yield Change("heat_fade", OFTEN, shift, [spread, between])
