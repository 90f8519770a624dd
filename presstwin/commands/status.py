"""`presstwin status` for a person, and `presstwin healthcheck` for a supervisor."""

import time
from collections import Counter

import typer

from ingest.store.database import open_store
from presstwin.moments import clock
from presstwin.options import DataOption, JsonOption
from presstwin.output import print_columns, print_json, print_table
from twin.units import UNIX_FROM_S

UNHEALTHY = 1
SHOWN = 10


def status(data: DataOption, as_json: JsonOption = False) -> None:
    """Show how the service is doing, what each press has sent, what waits for delivery, and gaps and refusals."""
    from ingest.store import outbox, reading
    from ingest.store.alerts import open_alerts
    from ingest.store.health import unreadable_checkpoints
    from ingest.store.presence import service_problem
    from ingest.store.refusals import latest_refusals, refusal_counts
    from ingest.store.roster import retired_presses

    with open_store(data) as db:
        retired = retired_presses(db)
        presses = [press for press in reading.summaries(db) if press.id not in retired]
        gaps = {press.id: reading.latest_gaps(db, press.id, SHOWN) for press in presses if press.gaps}
        counts, refusals = refusal_counts(db), latest_refusals(db, 100 if as_json else SHOWN)
        alerts = Counter(alert.press_id for alert in open_alerts(db))
        queues, unreadable = outbox.queues(db), unreadable_checkpoints(db)
    problem = service_problem(data)
    if as_json:
        service = {"healthy": problem is None, "problem": problem}
        print_json(
            {
                "service": service,
                "presses": presses,
                "retired": retired,
                "gaps": gaps,
                "refused": counts,
                "refusals": refusals,
                "open_alerts": dict(alerts),
                "outbox": [queue._asdict() for queue in queues],
                "unreadable_checkpoints": unreadable,
            }
        )
        return
    print(f"Service: {problem or 'running'}\n")
    print_columns(
        presses,
        {
            "press": lambda press: press.id,
            "data": lambda press: "simulated" if press.simulated else None,
            "last heard": lambda press: _ago(press.last_received_s),
            "lag": lambda press: _lag(press.last_sample_s, press.last_received_s),
            "open alerts": lambda press: alerts[press.id],
            "strokes": lambda press: press.strokes,
            "stops": lambda press: press.stops,
            "over a limit": lambda press: press.exceeded_stops,
            "gaps": lambda press: press.gaps,
            "repeats": lambda press: press.repeats,
            "refused": lambda press: press.refusals,
        },
    )
    if retired:
        print(f"\nRetired, with their records kept: {', '.join(retired)}")
    for press_id, lost in unreadable.items():
        print(f"\n{press_id}: {lost.text}")
    if queues:
        print("\nDeliveries:")
        print_table(
            ["target", "waiting", "dropped", "rejected", "problem"],
            ([queue.target, queue.entries, queue.dropped, queue.rejected, queue.problem] for queue in queues),
        )
    if gaps:
        print("\nEach press's latest gap:")
        print_table(
            ["press", "from_s", "to_s", "cause"],
            (
                [press_id, f"{gap.from_s:.3f}", f"{gap.to_s:.3f}", gap.cause]
                for press_id in gaps
                for gap in gaps[press_id][-1:]
            ),
        )
    if refusals:
        print(f"\nRefused messages: {', '.join(f'{count} {kind}' for kind, count in counts.items())}. The latest:")
        print_table(
            ["received", "press", "cause"],
            ([clock(refusal.received_s), refusal.press_id, refusal.cause] for refusal in refusals),
        )


def healthcheck(data: DataOption) -> None:
    """Exit with 0 if the service watches every limit and loses no data. Otherwise say why, and exit with 1."""
    from ingest.store.presence import service_problem

    problem = service_problem(data)
    print(problem or "running")
    raise typer.Exit(UNHEALTHY if problem else 0)


def _ago(unix_s: float | None) -> str:
    if unix_s is None:
        return "never"
    age_s = time.time() - unix_s
    return f"{age_s:.0f} s ago" if 0 <= age_s < 600 else clock(unix_s)


def _lag(sample_s: float | None, received_s: float | None) -> str | None:
    """The newest sample's age when the service took it."""
    if sample_s is None or received_s is None or sample_s < UNIX_FROM_S:
        return None
    return f"{received_s - sample_s:.1f} s"
