"""What the health tracker takes and reports. As in `twin.records`, a None has its reason in `reasons`."""

from typing import Literal, get_args

from twin.records import Record

Cause = Literal[
    "brake_wear",
    "slow_exhaust",
    "belt_slip",
    "friction_loss",
    "heat_fade",
    "slow_valve",
    "slow_stop",
    "slow_engagement",
    "low_air",
    "flywheel_not_recovering",
    "counterbalance",
    "loosening",
    "sensor_fault",
]
CAUSE_TITLES: dict[Cause, str] = {
    "brake_wear": "Brake lining worn",
    "slow_exhaust": "Air leaves the brake slowly",
    "belt_slip": "Belt slipping",
    "friction_loss": "Loss of brake friction",
    "heat_fade": "Brake fades when hot",
    "slow_valve": "Valve answers late",
    "slow_stop": "Stops take longer",
    "slow_engagement": "Slow engagement",
    "low_air": "Low air pressure",
    "flywheel_not_recovering": "Flywheel does not recover",
    "counterbalance": "Counterbalance wrong",
    "loosening": "Drive train loosening",
    "sensor_fault": "Sensor fault",
}

BrakeRepair = Literal[
    "lining_changed", "gap_adjusted", "springs_adjusted", "lining_cleaned", "muffler_changed", "valve_changed"
]
"""Those that only a press with a brake can have."""
Repair = Literal[BrakeRepair, "belt_tensioned", "latch_repaired", "inspection", "other", "recommissioned", "new_normal"]
REPAIR_TITLES: dict[Repair, str] = {
    "lining_changed": "Lining changed",
    "gap_adjusted": "Air gap adjusted",
    "springs_adjusted": "Springs adjusted",
    "lining_cleaned": "Lining cleaned",
    "muffler_changed": "Muffler changed",
    "valve_changed": "Valve changed",
    "belt_tensioned": "Belt tensioned",
    "latch_repaired": "Latch repaired",
    "inspection": "Inspected",
    "other": "Other work",
    "recommissioned": "Overhauled: learn every baseline anew",
    "new_normal": "Accepted as the new normal",
}

Outcome = Literal["restored", "partly", "no_change", "too_early"]
OUTCOME_TITLES: dict[Outcome, str] = {
    "restored": "Restored",
    "partly": "Partly restored",
    "no_change": "No change",
    "too_early": "Too early to tell",
}

Gauged = Literal["air_gap_mm", "lining_mm", "stop_time_s"]
GAUGED: tuple[Gauged, ...] = get_args(Gauged)


class Maintenance(Record, frozen=True, kw_only=True):
    """A repair, an inspection, or a person's acceptance of the press as it now is."""

    at_s: float
    """Unix time."""
    kind: Repair
    person: str = ""
    note: str = ""


class Verdict(Record, frozen=True, kw_only=True):
    """The stops or strokes since a repair, against the last good baseline."""

    at_s: float
    """The repair's."""
    kind: Repair
    verdict: Outcome
    evidence: str


class Measurement(Record, frozen=True, kw_only=True):
    """What a fitter measured on the brake."""

    at_s: float
    """Unix time."""
    air_gap_mm: float | None = None
    lining_mm: float | None = None
    """The lining's thickness."""
    stop_time_s: float | None = None
    """By a stop-time meter."""
    person: str = ""
    note: str = ""


class Prediction(Record, frozen=True, kw_only=True):
    """One measured value, beside what the twin had expected before it was told."""

    at_s: float
    quantity: Gauged
    measured: float
    predicted: float | None = None
    interval: tuple[float, float] | None = None
    """From p10 to p90."""
    reason: str = ""
    """Why there is no prediction."""


class Offer(Record, frozen=True, kw_only=True):
    """A step for the better that no repair explains. Recording it as `Maintenance` accepts it."""

    at_s: float
    kind: Repair
    """The likeliest repair."""
    evidence: str


class Finding(Record, frozen=True, kw_only=True):
    """One fault: its likeliest cause, what shows it, and what to do."""

    cause: Cause
    evidence: str
    action: str
    since_s: float | None = None
    alternatives: list[Cause] = []
    """Other causes that fit the signals, the likeliest first. The action is then the check that tells them apart."""


class Quantiles(Record, frozen=True, kw_only=True):
    """None is not in sight."""

    p10: float | None = None
    p50: float | None = None
    p90: float | None = None


class FanPoint(Record, frozen=True, kw_only=True):
    """Where a quantity's level will be."""

    strokes_ahead: float
    at_s: float | None
    """None until the press's pace is known."""
    p10: float
    p50: float
    p90: float


class RemainingLife(Record, frozen=True, kw_only=True):
    """Until the first of the brake's limits."""

    reason: str
    """What the figures rest on, or why there are none."""
    limit: str | None = None
    """Which comes first: `brake_wear_mm`, or the name of a stop's quantity."""
    cause: Cause | None = None
    """What brings that limit nearer. None where the signals cannot tell."""
    strokes: Quantiles = Quantiles()
    """All zero once the limit is reached."""
    due_s: Quantiles = Quantiles()
    """The same as Unix times, at the press's own pace."""
    strokes_per_day: float | None = None
    fans: dict[str, list[FanPoint]] = {}
    """By quantity, for each one that has a limit and a trend."""


class CycleOutlook(Record, frozen=True, kw_only=True):
    days: int
    min_cycle_s: Quantiles
    strokes_per_minute: Quantiles
    utilisation: Quantiles


class CycleTime(Record, frozen=True, kw_only=True):
    """Single strokes of the current job, each begun with a recovered flywheel."""

    min_cycle_s: float
    strokes_per_minute: float
    utilisation: float
    """One turn of the crank over the cycle."""
    baseline_min_cycle_s: float | None = None
    """Of the baseline's job on the baseline's belt and brake."""
    loss_s: dict[str, float] = {}
    """What `belt`, `brake` and `load` each add to the baseline's cycle. They sum to the difference."""
    loss_parts_per_shift: dict[str, float] = {}
    """The parts that mending belt or brake would give back in a shift at the shortest cycle. `load` loses none."""
    outlook: list[CycleOutlook] = []
    """At 7, 30 and 90 days."""
    reasons: dict[str, str] = {}


class BrakeModel(Record, frozen=True, kw_only=True):
    """Spring against air, as fitted: see `twin.health.stopping`."""

    speed_rad_s: float
    """The crank's, at a usual stop command."""
    full_rad_s2: float
    """The deceleration with an empty cylinder."""
    springs: float
    """The springs' force over the baseline's."""
    exhaust_s: float
    valve_delay_s: float
    supply_mpa: float
    balance_mpa: float
    """The pressure that balances the baseline's springs."""
    swept: float = 0.0
    """The volume that the piston's travel sweeps, over that of the cylinder with the brake on."""
    swept_by_wear: float = 0.0
    """What wear adds to that, for each preload's length of lining."""
    rising: float = 1.0
    """The time constant of the torque's rise over `exhaust_s`. The last of the air leaves more slowly."""
    oil_s: float = 0.0
    """What squeezing out a wet brake's oil adds to the time constant of its torque."""


class CycleModel(Record, frozen=True, kw_only=True):
    """Flywheel, motor and belt under one job, as fitted: see `twin.health.cycle`."""

    belt_slip_rated: float
    dip: float
    """The flywheel's deepest loss of speed, as a fraction."""
    stop_s: float
    """From `run` rising until the crank is at rest."""
    scale: float = 1.0
    """The measured recovery time over the one that the description's inertia and nameplate give."""


class Fitted(Record, frozen=True, kw_only=True):
    """The press as the twin sees it now, and as it saw it at the baseline."""

    brake: BrakeModel | None = None
    baseline_brake: BrakeModel | None = None
    cycle: CycleModel | None = None
    baseline_cycle: CycleModel | None = None
    preload_mm: float | None = None
    """The wear that would take all of the baseline's spring force, where the description or readings give it."""


class Health(Record, frozen=True, kw_only=True):
    """A press against its baseline. What the signals cannot show is None, and `reasons` says why."""

    at_s: float | None = None
    """The latest stop or stroke that it rests on."""
    strokes: int = 0
    brake_wear_mm: float | None = None
    """Lining lost since the baseline."""
    wear_mm_per_100k: float | None = None
    """Per 100,000 strokes."""
    brake_torque_share: float | None = None
    """The brake's full torque over the baseline's. It needs no inertia."""
    exhaust_s: float | None = None
    """The time constant with which the cylinder empties."""
    exhaust_factor: float | None = None
    """The same over the baseline's."""
    belt_slip_rated: float | None = None
    min_cycle_s: float | None = None
    energy_j: float | None = None
    """Of a usual recent stroke."""
    ringing_hz: float | None = None
    """The natural frequency that the encoder shows after a stop, or else after an engagement."""
    intervals: dict[str, tuple[float, float]] = {}
    """From p10 to p90, by the quantity's name."""
    reasons: dict[str, str] = {}
    recent: dict[str, float] = {}
    """Medians of the latest usual stops, by the name of the stop's quantity."""
    baseline: dict[str, float] = {}
    """The same at the baseline, and `belt_slip_rated` and `ringing_hz`."""
    baseline_stop_s: float | None = None
    """The `at_s` of a stop that is typical of the baseline."""
    life_began_s: float | None = None
    """The first stop of this lining."""
    findings: list[Finding] = []
    offers: list[Offer] = []
    verdicts: list[Verdict] = []
    """Of the latest repairs, the oldest first."""
    predictions: list[Prediction] = []
    """Of the latest measurements, the oldest first."""
    life: RemainingLife = RemainingLife(reason="Not in sight: no stop has been measured yet.")
    cycle: CycleTime | None = None
    fitted: Fitted = Fitted()

    @property
    def cycle_loss(self) -> float | None:
        """The shortest cycle over the baseline's, less 1."""
        first_s = self.cycle and self.cycle.baseline_min_cycle_s
        return self.cycle.min_cycle_s / first_s - 1 if self.cycle and first_s else None
