"""Whether the stops still show what the limits are on. Where they do not, a person has to know."""

import math
from collections.abc import Iterator, Mapping, Sequence

from twin.alerts.records import Abnormal, Borderline, Normal, Verdict
from twin.alerts.settings import AlertRules
from twin.description import LIMITED, Press
from twin.quantities import QUANTITIES
from twin.records import Stop, Stroke
from twin.stops.measure import NO_RUN, TOP_LOST
from twin.stops.reported import NOT_REPORTED
from twin.stops.top import NEAR_DEG
from twin.strokes.tracker import RUN_STUCK

NO_TOP, STUCK_RUN = "top_lost", "run_stuck"
UNWATCHED = {name: f"{name}_unwatched" for name in LIMITED}
UNREAD, MISSED = "plc_unread", "stops_missed"
UNSEEN, AMONG = 3, 10
"""So many of the latest stops may lack a figure before it counts as not watched. A gap may spoil one or two."""

OFF_THE_TOP = "the press makes whole turns and comes to rest far from where the counter has the top"
_LASTING = {
    NO_RUN: "Send the valve's command as `run`.",
    NOT_REPORTED: "Have the control report it, and name its tag under [press.reported]. Or remove the limit.",
}
"""Reasons that will hold for every stop, so that one is enough."""
_MENDS = _LASTING | {OFF_THE_TOP: "Set sensors.top_count to what the counter reads with the slide at the very top."}
_USUAL_MEND = "Check the encoder, and the gaps in `presstwin status`."
_MEANWHILE = "Until then, rely on the press's own brake monitor and on stop tests."


def judge_sight(
    stop: Stop, earlier: Sequence[Stop], limits: Mapping[str, float], rules: AlertRules
) -> Iterator[Verdict]:
    """`earlier` are the stops before this one that were no inches, from old to new."""
    if stop.kind == "inch":
        return
    if stop.reasons.get("kind") == TOP_LOST:
        yield _top_lost("Overruns are not measured", stop.at_s, ", or when three top stops in a row have shown the top")
    elif stop.kind is not None:
        yield Normal(cause=NO_TOP)
    if stop.measured:
        yield Normal(cause=STUCK_RUN)
    for name, cause in UNWATCHED.items():
        if name not in limits:
            yield Normal(cause=cause)
        elif getattr(stop, name) is not None:
            yield Normal(cause=cause, needed=rules.clear_stops)
        elif why := _why_unseen(stop, name):
            latest = [*earlier[1 - AMONG :], stop]
            unseen = sum(_why_unseen(each, name) is not None for each in latest)
            # A report that has no overrun and no kind may be of a stop in mid-stroke.
            lasting = why in _LASTING and (name != "overrun_deg" or stop.kind == "top")
            yield _unwatched(name, why, stop.at_s) if lasting or unseen >= UNSEEN else Borderline(cause=cause)


def judge_stroke(stroke: Stroke, press: Press) -> Iterator[Verdict]:
    """For what no stop can show, since there is none."""
    if stroke.reasons.get("mode") == RUN_STUCK:
        yield Abnormal(
            cause=STUCK_RUN,
            severity="warning",
            title="Run signal does not follow the press",
            evidence=f"No stop is being seen: {RUN_STUCK}.",
            action="Check the wire and the tag of `run`. If they are sound, the press may have moved unasked: lock it "
            "out and inspect clutch and valve.",
            at_s=stroke.at_s,
        )
    if press.brake is None:
        lost = stroke.reasons.get("at_s") == TOP_LOST
        yield _top_lost("The latch is not watched", stroke.at_s) if lost else Normal(cause=NO_TOP)


def unread(why: str) -> Abnormal:
    return Abnormal(
        cause=UNREAD,
        severity="warning",
        title="PLC cannot be read",
        evidence=f"No stop is being seen: {why.rstrip('.')}.",
        action=f"Mend the connection or the tag that the evidence names. {_MEANWHILE}",
    )


def missed(count: int, at_s: float) -> Abnormal:
    return Abnormal(
        cause=MISSED,
        severity="warning",
        title="Stops were missed",
        evidence=f"The PLC counted {count:,} stop{'s' * (count > 1)} that went unread, perhaps over a limit.",
        action="Look at the press's own brake monitor. Unless the bridge or its network was down, lower poll_s, and "
        "check that the counter counts each stop once, and that each gets its figures.",
        source="fault",
        at_s=at_s,
    )


def _why_unseen(stop: Stop, name: str) -> str | None:
    """None if the stop shows the figure or its excess, has no such figure, or is one for the alert of a lost top."""
    if getattr(stop, name) is not None or name in stop.exceeded:
        return None
    if name == "overrun_deg" and stop.kind == "mid_stroke":
        turned_deg = (stop.run_angle_deg or 0) + (stop.stop_angle_deg or 0)
        return OFF_THE_TOP if turned_deg > 180 and abs(math.remainder(turned_deg, 360)) < NEAR_DEG else None
    if name == "overrun_deg" and stop.reasons.get("kind") == TOP_LOST:
        return None
    return stop.reasons.get(name)


def _unwatched(name: str, why: str, at_s: float) -> Abnormal:
    title = QUANTITIES[name].title
    return Abnormal(
        cause=UNWATCHED[name],
        severity="warning",
        title=f"{title} is not watched",
        evidence=f"The latest stops lack their {title.lower()}, so an excess would go unseen: {why.rstrip('.')}.",
        action=f"{_MENDS.get(why, _USUAL_MEND)} {_MEANWHILE}",
        at_s=at_s,
    )


def _top_lost(loss: str, at_s: float, or_else: str = "") -> Abnormal:
    return Abnormal(
        cause=NO_TOP,
        severity="warning",
        title="Top position lost",
        evidence=f"{loss}: the crank's counter jumped, started again or wrapped unseen, as when its gateway reboots.",
        action="Bring the crank to top dead centre, set sensors.top_count to what the counter reads there, and restart "
        f"the service. This alert clears then{or_else}.",
        at_s=at_s,
    )
