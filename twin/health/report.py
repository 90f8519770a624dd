"""A tracker's state as the `Health` that people and programs get. Making one changes nothing."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from msgspec.structs import replace

from twin.drives import drive_of
from twin.health import baseline as baselines
from twin.health import brake_states as s
from twin.health.brake import UNLIKE_STOPS, BrakeHealth
from twin.health.brake_filter import GROUP
from twin.health.lining import RATE_STATES
from twin.health.outlook import cause_of, foresee
from twin.health.recent_work import RINGING
from twin.health.records import Finding, Fitted, Health, Offer, RemainingLife, Repair
from twin.health.tracker import HealthTracker
from twin.health.trends import EarlierLife
from twin.health.verdicts import remark
from twin.robust import Z90

OF_THE_LINING = ("brake_wear_mm", "wear_mm_per_100k", "brake_torque_share")
OF_THE_EXHAUST = ("exhaust_s", "exhaust_factor")
OF_THE_DRIVE = ("belt_slip_rated", "min_cycle_s", "energy_j")
RATE_KNOWN = 0.01
"""A wear rate is stated once it is known to half of itself, or to this share of the preload in 100,000 strokes."""
EXHAUST_ERROR = 0.04
"""No cylinder empties quite as one exponential."""
HIDDEN_SHARE = 0.5
"""A loss of about this share of how the days differ would not be noticed."""
WORN_OUT = 0.7
"""Of the wear limit. Past this, a fitter who opens the brake relines it."""
TOTALS_ONLY = "the control reports only each stop's totals, which cannot tell the lining from the air"
NO_STROKES = "the control reports only its stops, and this takes the encoder's samples and the motor's current"
NO_SCALE = (
    "the springs' preload is not described, so wear is known only as a share of the torque. Readings of the air gap or "
    "the lining, some weeks apart, give it in millimetres"
)


class _Sheet:
    """The quantities of a report, each with its interval or its reason."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.intervals: dict[str, tuple[float, float]] = {}
        self.reasons: dict[str, str] = {}

    def state(self, name: str, value: float, sd: float) -> None:
        """None of these quantities can be negative."""
        self.values[name] = max(value, 0.0)
        self.intervals[name] = (max(value - Z90 * sd, 0.0), max(value, 0.0) + Z90 * sd)

    def withhold(self, names: Sequence[str], reason: str) -> None:
        self.reasons |= dict.fromkeys(names, reason)


def report(
    tracker: HealthTracker,
    now_s: float | None = None,
    fleet_lives: Sequence[EarlierLife] | None = None,
    shift_hours: float = 8.0,
    forecast: bool = True,
) -> Health:
    """Dates count from `now_s`, in Unix time. `fleet_lives` stands in for the press's own earlier lives.

    Without `forecast`, which takes most of the time, it holds the present state alone.
    """
    state, brake, sheet = tracker.state, tracker.brake, _Sheet()
    per_day = state.pace.per_day(state.at_s or 0.0, state.strokes) if forecast else None
    recent, first, now_model, first_model = {}, {}, None, None
    if brake is None or "encoder" in state.faults:
        reason = drive_of(tracker.press).no_brake_reason or "an encoder has failed, so the stops cannot be believed"
        sheet.withhold(OF_THE_LINING + OF_THE_EXHAUST, reason)
        life = RemainingLife(
            reason=f"{'Not in sight' if brake else 'Does not apply'}: {reason}.", strokes_per_day=per_day
        )
    else:
        _brake(brake, sheet)
        stops = brake.usual if brake.state.unlike < UNLIKE_STOPS else []
        recent, (now_model, first_model) = baselines.medians(stops), brake.models()
        now = (recent if len(stops) >= GROUP else {}) | sheet.values
        lives = state.lives if fleet_lives is None else fleet_lives
        modelled = foresee(brake, tracker.press, lives) if forecast and brake.current else {}
        trends = state.trends if forecast and brake.condition is None else {}
        life = tracker.forecaster.life(trends, now, state.strokes, lives, per_day, now_s, modelled)
        life = replace(life, cause=cause_of(brake, life, state.of_brake))
        if brake.state.unlike >= UNLIKE_STOPS or (brake.condition and not brake.current):
            life = RemainingLife(reason=f"Not in sight: {_why_unknown(brake)}.", strokes_per_day=per_day)
    if brake and brake.state.baseline:
        first = dict(brake.state.baseline.values)
    if (belt := tracker.belt.new) is not None:
        first["belt_slip_rated"] = belt

    heard = [name for name in RINGING if tracker.work.now(name)]
    ringing = min(heard, key=lambda name: tracker.work.first(name) is None, default=None)
    if ringing is None:
        sheet.withhold(["ringing_hz"], "the encoder shows no ringing after engagements or stops")
    else:
        sheet.values["ringing_hz"] = tracker.work.now(ringing)
        if first_hz := tracker.work.first(ringing):
            first["ringing_hz"] = first_hz

    cycle = model = None
    if failed := sorted({"encoder", "current"} & state.faults.keys()):
        sheet.withhold(OF_THE_DRIVE, f"the {' and the '.join(failed)} cannot be believed")
    elif tracker.press.reports_only:
        sheet.withhold((*OF_THE_DRIVE, "ringing_hz"), NO_STROKES)
        sheet.withhold(OF_THE_LINING + OF_THE_EXHAUST, TOTALS_ONLY)
    else:
        _drive(tracker, sheet)
        if model := tracker.throughput.model():
            cycle = tracker.throughput.report(model, per_day, shift_hours)
            sheet.state("min_cycle_s", cycle.min_cycle_s, tracker.throughput.error() * cycle.min_cycle_s)
        else:
            sheet.withhold(["min_cycle_s"], tracker.work.reason("min_cycle_s"))
    return Health(
        at_s=state.at_s,
        strokes=state.strokes,
        **sheet.values,
        intervals=sheet.intervals,
        reasons=sheet.reasons,
        recent=recent,
        baseline=first,
        baseline_stop_s=state.brake.baseline.stop_s if state.brake.baseline else None,
        life_began_s=state.brake.began_s,
        findings=_findings(tracker),
        offers=list(_offers(tracker)),
        verdicts=[trial.verdict for trial in state.trials],
        predictions=state.predictions,
        life=life,
        cycle=cycle,
        fitted=Fitted(
            brake=now_model,
            baseline_brake=first_model,
            cycle=model,
            baseline_cycle=state.throughput.first,
            preload_mm=brake.preload_mm() if brake else None,
        ),
    )


def _brake(brake: BrakeHealth, sheet: _Sheet) -> None:
    baseline, condition = brake.state.baseline, brake.condition
    if not (baseline and condition and brake.current):
        sheet.withhold(OF_THE_LINING + OF_THE_EXHAUST, _why_unknown(brake))
        return
    belief, lining, sight = condition.belief, brake.lining, condition.sight
    share, sd = belief.through(sight.torque_share, (s.WEAR, s.FRICTION, s.TIGHTENED, s.TRAVEL))
    unseen = math.hypot(condition.doubt.wear, HIDDEN_SHARE * condition.dynamics.states[s.TODAY + s.DECELERATION].sd)
    sheet.state("brake_torque_share", share, math.hypot(sd, unseen))
    if wear := lining.known_mm(belief, brake.state.gauged):
        sheet.state("brake_wear_mm", wear[0], math.hypot(wear[1], unseen * lining.preload_mm(belief.mean)))
        rate, sd = (brake.state.duty.per_stroke * part for part in belief.through(lining.rate_mm, RATE_STATES))
        if sd <= max(rate / 2, RATE_KNOWN * lining.preload_mm(belief.mean)):
            sheet.state("wear_mm_per_100k", rate, sd)
        else:
            sheet.withhold(["wear_mm_per_100k"], "too few strokes have passed to tell the rate from the scatter")
    else:
        sheet.withhold(OF_THE_LINING[:2], NO_SCALE)

    if "response_s" not in baseline.values and baseline.exhaust_s is None:
        sheet.withhold(OF_THE_EXHAUST, "it takes a run signal, a pressure or a finer encoder")
        return
    growth, sd = belief.of({s.EXHAUST: 1.0})
    factor, sd = math.exp(min(growth, s.LARGEST_LOG)), math.hypot(sd, EXHAUST_ERROR)
    sheet.state("exhaust_factor", factor, sd * factor)
    if baseline.exhaust_known and baseline.exhaust_s:
        exhaust_s = baseline.exhaust_s * factor
        sheet.state("exhaust_s", exhaust_s, (sd if baseline.valve_delay_s is not None else 3 * sd) * exhaust_s)
    else:
        sheet.withhold(["exhaust_s"], "without a pressure signal, this encoder shows only how the time has changed")


def _why_unknown(brake: BrakeHealth) -> str:
    state = brake.state
    if state.baseline is None:
        if len(state.recent) >= GROUP and not any(map(baselines.is_good, state.recent[-3:])):
            return "there is no baseline, since the stops exceed a limit"
        good = len(state.candidates)
        return f"there is no baseline yet: it takes {baselines.STOPS} good stops, and there are {good}"
    if brake.condition is None:
        return TOTALS_ONLY
    if state.unlike >= UNLIKE_STOPS:
        return (
            f"none of the last {state.unlike:,} stops was measured from working speed and clear of the die. Check "
            "the encoder"
        )
    why = f", and some could not be: {state.unmeasured}" if state.unmeasured else ""
    return f"it takes {GROUP} measured stops since the baseline or the last repair{why}"


def _drive(tracker: HealthTracker, sheet: _Sheet) -> None:
    belt = tracker.belt
    if belt.value is None:
        sheet.withhold(["belt_slip_rated"], belt.reason)
    else:
        sheet.state("belt_slip_rated", belt.value, belt.sd)
    if (energy_j := tracker.work.now("energy_j")) is None:
        sheet.withhold(["energy_j"], tracker.work.reason("energy_j"))
    else:
        sheet.values["energy_j"] = energy_j


def _findings(tracker: HealthTracker) -> list[Finding]:
    """A failed sensor comes first. What it may have caused in its first strokes is not shown beside it."""
    state = tracker.state
    found = state.of_sensors | state.of_brake | state.of_drive
    since_s = found["sensor_fault"].since_s if {"encoder", "current"} & state.faults.keys() else None
    doubtful = {*state.of_drive, "friction_loss"} if "encoder" in state.faults else {*state.of_drive}
    shown = [finding for cause, finding in found.items() if since_s is None or cause not in doubtful]
    return [replace(finding, evidence=finding.evidence + remark(state.trials, finding.cause)) for finding in shown]


def _offers(tracker: HealthTracker) -> Iterator[Offer]:
    brake, belt = tracker.brake, tracker.belt
    gains = brake.condition.estimate.gains if brake and brake.condition else {}
    if brake and brake.condition and s.WEAR in gains:
        description, mean = brake.description, brake.condition.belief.mean
        adjusted: Repair = "springs_adjusted" if description.springs_adjustable else "gap_adjusted"
        yield Offer(
            at_s=gains[s.WEAR][1],
            kind="lining_changed" if brake.lining.wear_mm(mean) > WORN_OUT * description.wear_limit_mm else adjusted,
            evidence=f"The brake's torque rose by {gains[s.WEAR][0]:.0%} of the baseline's from one stop to the next. "
            "Until a repair is recorded, the lining counts as worn as it was.",
        )
    if s.EXHAUST in gains:
        evidence = f"The cylinder suddenly emptied in {math.exp(-gains[s.EXHAUST][0]):.0%} of the time."
        yield Offer(at_s=gains[s.EXHAUST][1], kind="muffler_changed", evidence=evidence)
    if belt.gain:
        evidence = f"The belt's slip suddenly fell by {100 * belt.gain[0]:.1f} points."
        yield Offer(at_s=belt.gain[1], kind="belt_tensioned", evidence=evidence)
