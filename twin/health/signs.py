"""What a check returns, and the hysteresis that turns signs into findings."""

from collections.abc import Container, Iterable
from typing import NamedTuple

from twin.health.records import Cause, Finding

HOLD = 0.8
"""A finding that is raised stays until its measure falls under this share of its threshold."""


class Sign(NamedTuple):
    cause: Cause
    strength: float
    """The measure over its threshold."""
    evidence: str
    action: str
    alternatives: tuple[Cause, ...] = ()
    share: float | None = None
    """The best estimate over the threshold, where `strength` is less for its doubt. A verdict rests on this."""


def judge(
    findings: dict[Cause, Finding], signs: Iterable[Sign], at_s: float, held: Container[Cause] = ()
) -> dict[Cause, Finding]:
    """The findings that these signs raise or keep. Those that are `held` stand whatever the signs say."""
    return {cause: finding for cause, finding in findings.items() if cause in held} | {
        sign.cause: Finding(
            cause=sign.cause,
            evidence=sign.evidence,
            action=sign.action,
            since_s=findings[sign.cause].since_s if sign.cause in findings else at_s,
            alternatives=list(sign.alternatives),
        )
        for sign in signs
        if sign.cause in held or sign.strength >= (HOLD if sign.cause in findings else 1)
    }


def strength(value: float, sd: float, threshold: float) -> float:
    """An estimate counts only so far as two standard deviations under it still leave half of it."""
    return min(value, 2 * (value - 2 * sd)) / threshold
