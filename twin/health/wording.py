"""The words for findings, lives and repairs that the commands, the alerts and the dashboard share."""

from typing import NamedTuple

from twin.health.records import CAUSE_TITLES, REPAIR_TITLES, Cause, Finding, RemainingLife, Repair

UNJUDGED: tuple[Repair, ...] = ("inspection", "new_normal")
"""They change nothing on the press, so they get no verdict."""


class LifeWords(NamedTuple):
    part: str
    """What falls due."""
    process: str
    """What brings the limit nearer."""
    work: str


_LIVES: dict[Cause | None, LifeWords] = {
    "brake_wear": LifeWords("Lining", "lining wear", "Check the air gap and renew the lining"),
    "friction_loss": LifeWords("Lining", "loss of friction", "Clean or renew the lining"),
    "slow_exhaust": LifeWords("Muffler", "a clogging exhaust", "Clean or change the muffler"),
    "slow_valve": LifeWords("Valve", "a slowing valve", "Service or change the valve"),
    None: LifeWords("Service", "an unknown cause", "Check the lining, the valve and its muffler"),
}


def life_words(life: RemainingLife) -> LifeWords:
    cause = "brake_wear" if life.cause is None and life.limit == "brake_wear_mm" else life.cause
    return _LIVES.get(cause, _LIVES[None])


def full_evidence(finding: Finding) -> str:
    """With the other causes that fit."""
    others = "; ".join(CAUSE_TITLES[cause].lower() for cause in finding.alternatives)
    return f"{finding.evidence} The signals also fit: {others}." if others else finding.evidence


def repair_title(kind: Repair) -> str:
    """Without the explanation that a list to choose from needs."""
    return REPAIR_TITLES[kind].partition(":")[0]
