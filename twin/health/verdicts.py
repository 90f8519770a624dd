"""Whether a repair has helped: each cause that it concerns, before and after, against the last good baseline."""

from collections.abc import Collection, Iterator, Mapping
from typing import get_args

from msgspec import Struct
from msgspec.structs import replace

from twin.health.recent_work import RECENT
from twin.health.records import CAUSE_TITLES, REPAIR_TITLES, Cause, Outcome, Repair, Verdict
from twin.health.signs import HOLD
from twin.records import LatchFault

KEPT = 10
STOPS, STROKES, LATCH_STROKES = 10, RECENT, 200
"""What a verdict waits for. 200 strokes show a latch that still misses once in a hundred seven times in eight."""
BACK = 0.5
"""Under this share of its threshold, a cause is within what a healthy press does from day to day."""
BETTER = 0.25
"""A cause has clearly improved once it has lost this share of itself, and of its threshold."""

BRAKE_CAUSES: tuple[Cause, ...] = (
    "brake_wear",
    "friction_loss",
    "heat_fade",
    "slow_exhaust",
    "slow_valve",
    "low_air",
    "slow_stop",
)
DRIVE_CAUSES: tuple[Cause, ...] = (
    "belt_slip",
    "slow_engagement",
    "flywheel_not_recovering",
    "counterbalance",
    "loosening",
)
_OF_THE_LINING: tuple[Cause, ...] = ("brake_wear", "friction_loss", "slow_stop")
AIMS: dict[Repair, tuple[tuple[Cause, ...], tuple[Cause, ...]]] = {
    "lining_changed": (_OF_THE_LINING, BRAKE_CAUSES),
    "gap_adjusted": (("brake_wear", "slow_stop"), BRAKE_CAUSES),
    "springs_adjusted": (("brake_wear", "slow_stop"), BRAKE_CAUSES),
    "lining_cleaned": (("friction_loss", "slow_stop"), BRAKE_CAUSES),
    "muffler_changed": (("slow_exhaust", "slow_stop"), BRAKE_CAUSES),
    "valve_changed": (("slow_valve", "slow_stop"), (*BRAKE_CAUSES, "slow_engagement")),
    "belt_tensioned": (("belt_slip",), ("belt_slip", "flywheel_not_recovering")),
    "latch_repaired": ((), ()),
    "other": ((), BRAKE_CAUSES + DRIVE_CAUSES),
    "recommissioned": (BRAKE_CAUSES + DRIVE_CAUSES, BRAKE_CAUSES + DRIVE_CAUSES),
}
"""For each repair, the causes that it is meant for, and those that count too where they have a finding."""
_RANKS = get_args(Outcome)


class Trial(Struct, kw_only=True):
    verdict: Verdict
    before: dict[Cause, float]
    """The causes concerned, each over its threshold."""
    held: list[Cause]
    """The findings that stand until it is restored."""
    alarmed: bool
    """Whether there was a finding."""
    stops: int = 0
    strokes: int = 0
    open: bool = True
    done: bool = False
    """Whether the causes that it is meant for are gone."""


def begin(
    trials: list[Trial], kind: Repair, at_s: float, shares: Mapping[Cause, float], standing: Collection[Cause]
) -> list[Trial]:
    aims, wider = AIMS[kind]
    # Repairs of one visit are judged together. One that has had its verdict takes no credit for a later one.
    for trial in trials:
        same = trial.verdict.kind == kind or set(AIMS[trial.verdict.kind][1]) & set(wider)
        trial.open &= not same or trial.verdict.verdict == "too_early"
    held = [cause for cause in standing if cause in wider]
    before = {cause: shares[cause] for cause in (aims or (() if held else wider)) if cause in shares}
    before |= {cause: max(shares.get(cause, 1.0), HOLD) for cause in held}
    if kind == "latch_repaired":
        evidence = f"It takes {LATCH_STROKES} strokes without a fault of the latch."
    elif before:
        evidence = f"It takes {STOPS} measured stops." if _of_brake(before) else f"It takes {STROKES} loaded strokes."
    else:
        evidence = "There is no baseline from before the repair to compare with."
    verdict = Verdict(at_s=at_s, kind=kind, verdict="too_early", evidence=evidence)
    trial = Trial(verdict=verdict, before=before, held=held, alarmed=bool(held))
    trial.open = bool(before) or kind == "latch_repaired"
    return [*trials[1 - KEPT :], trial]


def count(trials: list[Trial], stops: int = 0, strokes: int = 0) -> None:
    for trial in trials:
        if trial.open:
            trial.stops, trial.strokes = trial.stops + stops, trial.strokes + strokes


def close(trials: list[Trial]) -> None:
    for trial in trials:
        trial.open = False


def awaited(trials: list[Trial]) -> bool:
    return any(trial.open and trial.verdict.verdict == "too_early" for trial in trials)


def held(trials: list[Trial]) -> set[Cause]:
    return {cause for trial in trials if trial.open for cause in trial.held}


def latch_failed(trials: list[Trial], fault: LatchFault) -> None:
    for trial in trials:
        if trial.open and trial.verdict.kind == "latch_repaired":
            _say(trial, "no_change", f"The latch failed again after {trial.strokes:,} strokes. {fault.evidence}")
            trial.open = False


def decide(trials: list[Trial], shares: Mapping[Cause, float], by_strokes: bool) -> Iterator[Repair]:
    """Bring the verdicts up to date, and yield each repair that has just been seen to do what it is meant for."""
    for trial in (trial for trial in trials if trial.open):
        kind, before = trial.verdict.kind, trial.before
        if kind == "latch_repaired":
            if trial.strokes >= LATCH_STROKES:
                _say(trial, "restored", f"The latch has made {LATCH_STROKES} strokes without a fault.")
            continue
        of_brake, of_drive = _of_brake(before), any(cause in DRIVE_CAUSES for cause in before)
        if by_strokes == of_brake or trial.stops < STOPS * of_brake or trial.strokes < STROKES * of_drive:
            continue
        if not before.keys() <= shares.keys():
            continue
        tolerated = max(BACK, min(HOLD, max(before.values()) / 2))
        left = [cause for cause in before if shares[cause] >= tolerated]
        better = [one for one, was in before.items() if was >= BACK and was - shares[one] > BETTER * max(was, 1.0)]
        trial.held = left if trial.alarmed else []
        outcome: Outcome = "restored" if not left else "partly" if better else "no_change"
        if _RANKS.index(outcome) <= _RANKS.index(trial.verdict.verdict):
            _say(trial, outcome, _evidence(before, shares, left, "stops" if of_brake else "strokes"))
        if not trial.done and not set(left) & set(AIMS[kind][0] or left):
            trial.done = True
            yield kind


def remark(trials: list[Trial], cause: Cause) -> str:
    """For the evidence of a finding that a repair has not ended."""
    trial = next((trial for trial in reversed(trials) if trial.open and cause in trial.held), None)
    if trial is None:
        return ""
    title = REPAIR_TITLES[trial.verdict.kind].partition(":")[0].lower()
    if trial.verdict.verdict == "too_early":
        return f" A repair is recorded ({title}), and it is too early to tell whether it has helped."
    return f" The recorded repair ({title}) has not mended this."


def _of_brake(causes: Collection[Cause]) -> bool:
    return any(cause in BRAKE_CAUSES for cause in causes)


def _say(trial: Trial, outcome: Outcome, evidence: str) -> None:
    trial.verdict, trial.open = replace(trial.verdict, verdict=outcome, evidence=evidence), outcome != "restored"


def _evidence(before: Mapping[Cause, float], now: Mapping[Cause, float], left: list[Cause], records: str) -> str:
    if not left:
        return f"The {records} since show none of what it was meant for, against the last good baseline."
    return " ".join(
        f"{CAUSE_TITLES[cause]}: {now[cause]:.1f} times the threshold of a finding, and {max(before[cause], 0):.1f} "
        "times before the repair."
        for cause in left
    )
