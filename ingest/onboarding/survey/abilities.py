"""What can be estimated from which signals."""

from collections.abc import Collection, Sequence

from ingest.onboarding.survey.report import Ability
from twin.description import Press
from twin.drives import drive_of
from twin.records import STOP_QUANTITIES, Stop
from twin.stops.measure import NO_RUN, SLOWEST_RATE_HZ
from twin.stops.reported import NOT_REPORTED

_TIMED = ("stop_time_s", "stop_angle_deg", "response_s")
_OF_BRAKE = (*_TIMED, "braking_angle_deg", "overrun_deg", "brake_torque_nm", "brake_wear_mm")
_OF_CURRENT = ("belt_slip_rated", "min_cycle_s")
QUANTITIES = ("strokes", *_OF_BRAKE, *_OF_CURRENT)


def too_slow(rate_hz: float | None) -> str | None:
    if rate_hz is None or rate_hz >= SLOWEST_RATE_HZ / 1.1:
        return None
    return f"{rate_hz:.3g} samples a second are too slow to time a stop: it takes {SLOWEST_RATE_HZ}, and 500 for 2 ms"


def reported_abilities(figures: Collection[str]) -> list[Ability]:
    """Of a log or a PLC that gives these quantities of each stop, and no samples."""
    return [Ability(name, name in figures, None if name in figures else NOT_REPORTED) for name in QUANTITIES]


def abilities(
    signals: Collection[str],
    rate_hz: float | None,
    press: Press | None = None,
    stops: Sequence[Stop] = (),
    blocked: str | None = None,
) -> list[Ability]:
    """`stops` are those that the twin found in the data. `blocked` is a reason why nothing can be estimated."""
    lacks: dict[str, str] = {}

    def lack(quantities: Collection[str], reason: str | None) -> None:
        lacks.update({name: reason for name in quantities if reason and name not in lacks})

    lack(QUANTITIES, None if "crank_count" in signals else "no channel is known to be the crank's encoder")
    lack(QUANTITIES, blocked)
    if press:
        drive = drive_of(press)
        lack(_OF_BRAKE, drive.no_brake_reason)
        if missing := drive.missing_for_brake_torque():
            lack(["brake_torque_nm"], f"the description lacks {' and '.join(missing)}")
    lack(_TIMED, too_slow(rate_hz) if "run" in signals else NO_RUN)
    lack(_OF_CURRENT, None if "motor_current_a" in signals else "there is no motor current")
    if stops := [stop for stop in stops if stop.kind != "inch"]:
        for name in set(STOP_QUANTITIES) & set(QUANTITIES):
            if all(getattr(stop, name) is None for stop in stops):
                lack([name], stops[0].reasons.get(name))
    else:
        lack(_OF_BRAKE, too_slow(rate_hz))
    lack(["brake_wear_mm"], lacks.get("braking_angle_deg"))
    needs = {"brake_wear_mm": "against a baseline from when the brake was in good order"}
    if press is None:
        needs["brake_torque_nm"] = "if plant.toml gives the drive's inertias"
    return [Ability(name, name not in lacks, lacks.get(name) or needs.get(name)) for name in QUANTITIES]
