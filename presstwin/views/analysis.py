"""An analysis as one JSON document, and as text."""

from collections import Counter

from ingest.onboarding.analysis import Analysis
from presstwin.output import number, print_table
from presstwin.views.health import print_health
from twin.notices import ADVICE_ONLY, STILL_ACT
from twin.quantities import QUANTITIES
from twin.records import STOP_QUANTITIES, Stop
from twin.robust import middle

TABLE_ROWS = 60
_COLUMNS = {name: QUANTITIES[name] for name in (*STOP_QUANTITIES, "slide_travel_mm")}


def document(analysis: Analysis, simulated: bool) -> dict[str, object]:
    return {
        "press": analysis.press.id,
        "simulated": simulated,
        "misfit": analysis.misfit,
        "baseline_misfit": analysis.baseline and analysis.baseline.misfit,
        "samples": analysis.samples,
        "strokes": len(analysis.strokes),
        "stops": analysis.stops,
        "health": analysis.health,
        "findings": analysis.health.findings,
        "limits": analysis.press.limits.given(),
        "mid_stroke_limits": analysis.press.limits.given("mid_stroke"),
        "stroke_details": analysis.strokes,
        "latch_faults": analysis.faults,
        "gaps": analysis.gaps,
        "problems": list(analysis.problems),
        "readings_left_out": list(analysis.readings.problems) if analysis.readings else [],
        "notice": ADVICE_ONLY,
    }


def print_analysis(analysis: Analysis, simulated: bool) -> None:
    stops = analysis.stops
    over = sum(bool(stop.exceeded) for stop in stops)
    counts = f"{len(stops):,} stops, {over:,} over a limit"
    if analysis.press.brake is None:
        counts = f"{len(analysis.faults):,} missed or uncommanded"
    print(
        f"{analysis.press.id}{' (simulated data)' if simulated else ''}: {len(analysis.strokes):,} strokes, {counts}\n"
    )
    for words in analysis.misfits:
        print(f"{words}\n")
    if stops:
        _print_stops(stops)
        given = analysis.press.limits
        named = [
            *given.given().items(),
            *((f"in mid-stroke {name}", limit) for name, limit in given.mid_stroke if limit),
        ]
        limits = ", ".join(f"{name} {limit:g}" for name, limit in named)
        print(f"Limits: {limits or 'none are set in [press.limits], so no stop can exceed one'}.")
    for reason, count in _reasons(stops).items():
        print(f"In {count:,} of the stops a dash means: {reason}.")
    for fault in analysis.faults[:TABLE_ROWS]:
        print(f"At {fault.at_s:.3f} s: {fault.evidence}")
    if (work_j := middle(stroke.forming_work_j for stroke in analysis.strokes)) is not None:
        force_kn = middle((stroke.force_kn for stroke in analysis.strokes), len(analysis.strokes) // 2 + 1)
        force = "" if force_kn is None else f", at an estimated peak force of {float(f'{force_kn:.2g}'):,.0f} kN"
        print(f"A usual stroke does {QUANTITIES['forming_work_j'].text(work_j)} of forming work{force}.")
    _print_engagements(analysis)
    if analysis.gaps:
        first = analysis.gaps[0]
        print(f"Gaps in the data: {len(analysis.gaps):,}, the first at {first.from_s:.3f} s ({first.cause}).")
    print()
    print_health(analysis.health)
    print()
    if analysis.baseline is None and analysis.stops:
        print("Without --baseline, a recording of the press in good order, only changes within this file can show.")
    if analysis.misfits:
        print(f"All this rests on a description that does not fit; see the top. {STILL_ACT}")
    print(ADVICE_ONLY)


def _print_engagements(analysis: Analysis) -> None:
    angle, limit = QUANTITIES["engagement_deg"], analysis.press.limits.engagement_deg
    if (usual_deg := middle(stroke.engagement_deg for stroke in analysis.strokes)) is not None:
        print(f"A usual engagement takes {angle.text(usual_deg)}.")
    if limit is not None:
        seen = sum(bool(stroke.engagement_deg is not None or stroke.exceeded) for stroke in analysis.strokes)
        over = sum(bool(stroke.exceeded) for stroke in analysis.strokes)
        print(f"Of {seen:,} engagements that were seen, {over:,} exceeded the limit of {angle.text(limit)}.")


def _print_stops(stops: list[Stop]) -> None:
    shown = stops
    if len(stops) > TABLE_ROWS:
        exceeding = [stop for stop in stops[: -TABLE_ROWS // 2] if stop.exceeded][-TABLE_ROWS // 2 :]
        shown = exceeding + stops[-TABLE_ROWS // 2 :]
        print(f"These are the last {TABLE_ROWS // 2} stops, and {len(exceeding)} before them that exceeded a limit.")
        print("--json prints all.")
    print_table(
        ["at s", "kind", *(f"{each.brief} {each.unit}".strip() for each in _COLUMNS.values()), "exceeded"],
        (
            [
                number(stop.at_s, 3),
                stop.kind,
                *(number(getattr(stop, name), each.digits, each.scale) for name, each in _COLUMNS.items()),
                ", ".join(stop.exceeded),
            ]
            for stop in shown
        ),
    )


def _reasons(stops: list[Stop]) -> Counter[str]:
    """Without the two that the kind of stop already tells."""
    return Counter(
        reason
        for stop in stops
        if stop.kind != "inch"
        for reason in {why for name, why in stop.reasons.items() if (name, stop.kind) != ("overrun_deg", "mid_stroke")}
    )
