"""The states of a brake, and how far each moves with use, with time, or not at all.

Each is zero at the baseline. The sizes are judgements of what presses do, wide enough for all that makers' manuals
describe. They weigh one explanation against another; the thresholds of findings are in the press's description.
Stored states and baselines use these numbers, so a change to them needs a migration.
"""

from twin.description import Brake
from twin.health.slow_filter import Dynamics, State
from twin.units import DAY_S

# What a stop shows. All but the last two, which may be zero, are logarithms. SHAPE is how much sooner the crank is at
# rest than under an even deceleration, as a share of the braking time: it grows as the torque rises more slowly.
DECELERATION, RESPONSE, START, RISE, EMPTYING, PRESSURE, OPENING, SHAPE = CHANNELS = range(8)

WEAR = 0
"""Lining lost, as a share of the preload. With an air gap it is what the piston's travel suggests: see TRAVEL."""
FRICTION = 1
"""The share of the friction that is lost."""
EXHAUST = 2
"""The logarithm of the emptying time."""
VALVE = 3
"""Seconds by which the valve is late."""
AIR = 4
"""The logarithm of the supply pressure, as it is set."""
INLET = 5
"""Seconds by which the start alone is late."""
TIGHTENED = 6
"""Spring force that an adjustment gave back."""
SHIMMED = 7
"""Wear that an adjustment of the gap took out of WEAR."""
FAULTS = [WEAR, FRICTION, EXHAUST, VALVE, AIR, INLET]
WEAR_RATE, FRICTION_RATE, EXHAUST_RATE = 8, 9, 10
RATES = {WEAR: WEAR_RATE, FRICTION: FRICTION_RATE, EXHAUST: EXHAUST_RATE}

FADE = 11
"""The share of the friction that a unit of heat takes, for each of the `COOLING_S`."""
COOLING_S = (200.0, 1200.0)
"""The time constants of the lining's face and of the disc."""
SUPPLY, UNBALANCE, OIL = 13, 14, 15
"""Today's logarithm of the pressure, the die's torque over the brake's at 90°, and the oil's logarithmic lag."""
TRAVEL, FILLING = 16, 17
"""How wear and the swept volume go together, which rests on a dead volume that no manual states; and the logarithm of
what that volume adds to the start."""
MODELLED = 18
"""The states before this one enter the brake's model."""

SCALE, WORN_BEFORE, GAP_ZERO, LINING_ZERO, METER_ZERO = range(18, 23)
"""Only a fitter's readings show these: the logarithm of the preload, the millimetres that were gone at the baseline,
and what each instrument reads beyond the description."""

LEVEL = 23
"""For each channel, what the baseline shows beyond the model."""
TODAY = LEVEL + len(CHANNELS)
"""For each channel, what passes with the day, the die and the weather, and has no state of its own."""

DRIFT, DRIFT_RATE = TODAY + len(CHANNELS), TODAY + 2 * len(CHANNELS)
"""For each channel, how far and how fast it has crept since the faults were last brought up to date. The faults' own
rates follow from these: see `twin.health.attribution`."""

BY_WEAR, BY_EXHAUST, BY_SPEED, BY_SINE, BY_SINE_SQUARED = range(5)
LAWS = (
    (BY_WEAR, RESPONSE, 0.15),
    (BY_WEAR, RISE, 1.5),
    (BY_WEAR, EMPTYING, 0.3),
    (BY_WEAR, OPENING, 0.01),
    (BY_WEAR, SHAPE, 0.03),
    (BY_EXHAUST, DECELERATION, 0.04),
    (BY_EXHAUST, RESPONSE, 0.08),
    (BY_EXHAUST, START, 0.03),
    (BY_EXHAUST, RISE, 0.35),
    (BY_EXHAUST, OPENING, 0.004),
    (BY_EXHAUST, SHAPE, 0.015),
    (BY_SPEED, DECELERATION, 0.08),
    (BY_SPEED, RESPONSE, 0.08),
    (BY_SPEED, START, 0.1),
    (BY_SPEED, RISE, 0.3),
    (BY_SPEED, SHAPE, 0.01),
    (BY_SINE, DECELERATION, 0.03),
    (BY_SINE, RESPONSE, 0.04),
    (BY_SINE_SQUARED, DECELERATION, 0.03),
)
"""No press obeys the model exactly. Each of these is a state: how much more a channel moves with a cause than the model
says. The figure is its standard deviation before the press has shown it."""
LAW = DRIFT_RATE + len(CHANNELS)
STATES = LAW + len(LAWS)

UNKNOWN_LEVEL, LARGEST_LOG = 1.0, 4.0
"""Wider than any channel's offset, and larger than any logarithm of a working brake."""
DRY_DAYS = (0.022, 0.015, 0.02, 0.08, 0.015, 0.0, 0.001, 0.005)
WET_DAYS = (0.07, 0.03, 0.04, 0.25, 0.015, 0.0, 0.001, 0.005)
"""By channel. Healthy presses differ by about 3 % and 3 ms from day to day; a wet brake's grip follows its oil."""
GAUGE_ZERO_MM, UNKNOWN_ZERO_MM = 0.1, 100.0
"""Makers allow about a tenth of a millimetre on a new gap."""
DRIFT_SD = (0.1, 0.25, 0.15, 0.3, 0.2, 0.0, 0.003, 0.02)
"""By channel, in 100,000 stops: about what a lining does that lasts 250,000, or a muffler that lasts as long. One that
goes faster is a change, and is followed as one."""
QUICKENING = 0.12
"""What is ageing may speed up or slow down by this share in as many stops."""
UNEVEN = 0.03
"""The share of those by which a drift, and its rate, stray from their course in as many stops."""


def dynamics(brake: Brake, travels: bool) -> Dynamics:
    """`travels` is whether the stops show the piston's travel."""
    wet, gap = brake.kind == "wet", brake.air_gap_mm is not None
    states = {
        FADE: State(0.007, wander=0.002),
        FADE + 1: State(0.007, wander=0.002),
        SUPPLY: State(0.07, passing_s=DAY_S),
        UNBALANCE: State(0.05, passing_s=DAY_S),
        OIL: State(0.9 * wet, passing_s=DAY_S),
        TRAVEL: State(0.8 if travels else 0.3),
        FILLING: State(0.5),
        SCALE: State(0.1 if brake.spring_preload_mm else 0.7),
        GAP_ZERO: State(GAUGE_ZERO_MM if gap else UNKNOWN_ZERO_MM),
        LINING_ZERO: State(GAUGE_ZERO_MM if brake.lining_mm else UNKNOWN_ZERO_MM),
        METER_ZERO: State(0.015),
    }
    for channel, sd in enumerate(WET_DAYS if wet else DRY_DAYS):
        states |= {LEVEL + channel: State(UNKNOWN_LEVEL), TODAY + channel: State(sd, passing_s=DAY_S)}
    for channel, sd in enumerate(DRIFT_SD):
        states[DRIFT + channel] = State(wander=UNEVEN * sd)
        states[DRIFT_RATE + channel] = State(sd, wander=UNEVEN * sd, rate_of=DRIFT + channel, uneven=QUICKENING)
    states |= {rate: State(rate_of=level) for level, rate in RATES.items()}
    states |= {LAW + index: State(sd) for index, (_, _, sd) in enumerate(LAWS)}
    return Dynamics([states.get(index, State()) for index in range(STATES)])
