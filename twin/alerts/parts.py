"""What may lie behind each alert, which part that is, and which repair mends it."""

from typing import NamedTuple

from twin.alerts.blind import MISSED
from twin.alerts.records import Alert
from twin.alerts.rules import BELT_CAUSES, BLIND, FAULTS, SILENT
from twin.description import Limits
from twin.health.records import CAUSE_TITLES, Repair
from twin.health.verdicts import AIMS, BRAKE_CAUSES, DRIVE_CAUSES

LIMITS = frozenset(Limits.model_fields)
LATCH, SIGHT = "latch", "sight"
"""What lies behind the alerts for which there is no finding."""


class Part(NamedTuple):
    name: str
    repair: Repair = "other"
    """The usual one."""


BRAKE = Part("Brake", "inspection")
PARTS = {
    "brake_wear": Part("Lining", "lining_changed"),
    "friction_loss": Part("Lining", "lining_changed"),
    "heat_fade": BRAKE,
    "slow_stop": BRAKE,
    "slow_exhaust": Part("Muffler", "muffler_changed"),
    "slow_valve": Part("Valve", "valve_changed"),
    "low_air": Part("Air supply"),
    "slow_engagement": Part("Clutch"),
    "belt_slip": Part("Belt", "belt_tensioned"),
    "flywheel_not_recovering": Part("Drive"),
    "counterbalance": Part("Counterbalance"),
    "loosening": Part("Drive train"),
    "sensor_fault": Part("Sensor"),
    LATCH: Part("Latch", "latch_repaired"),
    SIGHT: Part("Signals"),
    SILENT: Part("Gateway"),
}
_USUAL_SUSPECTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*LIMITS, "short_life"), BRAKE_CAUSES),
    **dict.fromkeys(FAULTS, (LATCH,)),
    **dict.fromkeys((*BLIND, MISSED), (SIGHT,)),
    "cycle_loss": BELT_CAUSES,
    "failed_repair": BRAKE_CAUSES + DRIVE_CAUSES,
}


def suspects(alert: Alert) -> tuple[str, ...]:
    """The faults that may lie behind it, the likeliest first."""
    return alert.suspects or _USUAL_SUSPECTS.get(alert.cause, (alert.cause,))


def is_finding(alert: Alert) -> bool:
    """A finding names a fault. Every other alert only shows that there is one."""
    return alert.cause in CAUSE_TITLES


def locks_out(alert: Alert) -> bool:
    return alert.cause in LIMITS or alert.cause in FAULTS or alert.cause == "friction_loss"


def part_of(alert: Alert) -> Part:
    """A lining is never named on a mere guess, since someone would order it."""
    behind = suspects(alert)
    return BRAKE if behind == BRAKE_CAUSES else PARTS.get(behind[0], Part("Press"))


def bears_on(repair: Repair, faults: set[str]) -> bool:
    if repair not in AIMS or repair == "recommissioned":
        return True
    if repair == "latch_repaired":
        return LATCH in faults
    return not faults.isdisjoint(AIMS[repair][1]) or (repair == "other" and LATCH not in faults)
