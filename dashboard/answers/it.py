"""Does the data get in, and out again? These are the facts of `presstwin status`."""

from collections import Counter
from collections.abc import Sequence

from dashboard.answers.activity import RUNNING, SILENT, STANDING, activity
from dashboard.answers.fleet import service_words
from dashboard.plant import Plant
from dashboard.wording.formats import counted, is_dated
from dashboard.wording.parts import Answer, Cell, Column, Marked, Table, Tile
from ingest.store import reading
from ingest.store.outbox import Queue
from ingest.store.refusals import Refusal

_COUNTS = {
    "strokes": "Strokes",
    "stops": "Stops",
    "exceeded_stops": "Over a limit",
    "gaps": "Gaps",
    "repeats": "Repeats",
    "refusals": "Refused",
}


def answer(plant: Plant, problem: str | None, queues: Sequence[Queue]) -> Answer:
    if problem:
        return Answer("The service needs you", service_words(problem), "urgent")
    silent = [plant.label(each) for each in plant.presses if activity(plant, each).title == SILENT]
    stuck = [queue.target for queue in queues if queue.problem]
    notes = [
        f"{counted(len(silent), 'press sends', 'presses send')} no data" * bool(silent),
        f"{counted(len(stuck), 'delivery fails', 'deliveries fail')}" * bool(stuck),
    ]
    if not any(notes):
        return Answer("The service runs, and every press sends data", "", "calm")
    names = [*silent[:5], *["others"] * (len(silent) > 5), *stuck]
    return Answer(f"The service runs, but {' and '.join(filter(None, notes))}", f"Check {', '.join(names)}.", "warning")


def tiles(plant: Plant, free_bytes: int | None) -> list[Tile]:
    doing = Counter(activity(plant, each).title for each in plant.presses)
    shown = [Tile(title, counted(doing[title], "press", "presses")) for title in (RUNNING, STANDING, SILENT)]
    if free_bytes is None:
        return shown
    (size,) = plant.db.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()
    return [*shown, Tile("Store", f"{size / 1e6:,.0f} MB", f"{free_bytes / 1e9:,.1f} GB are free on its disk")]


def presses_table(plant: Plant, retired: Sequence[str]) -> Table:
    """Also those that the store has and the description lacks."""
    alerts, rows = Counter(alert.press_id for alert in plant.alerts), []
    for press_id in dict.fromkeys([*plant.presses, *(each for each in plant.summaries if each not in retired)]):
        summary, heard_s, doing = plant.summaries.get(press_id), plant.heard_s.get(press_id), activity(plant, press_id)
        sample_s, received_s = (summary.last_sample_s, summary.last_received_s) if summary else (None, None)
        remarks = ["Simulated."] * plant.simulated(press_id) + ["Not described."] * (press_id not in plant.presses)
        row: list[Cell] = [
            plant.link(press_id) if press_id in plant.presses else press_id,
            press_id,
            Marked(doing.title, "", "stale") if doing.title == SILENT else doing.title,
            plant.formats.stamp(heard_s) if heard_s else "never",
            received_s - sample_s if sample_s and received_s and is_dated(sample_s) else None,
            alerts[press_id],
            *(getattr(summary, name) if summary else 0 for name in _COUNTS),
            " ".join(remarks),
        ]
        rows.append(row)
    numbers = [Column("Lag, s", 1), *(Column(title, 0) for title in ("Open alerts", *_COUNTS.values()))]
    return Table([*map(Column, ("Press", "Id", "Activity", "Last data")), *numbers, Column("Remark")], rows)


def deliveries_table(queues: Sequence[Queue]) -> Table:
    numbers = (Column(title, 0) for title in ("Waiting", "Dropped", "Rejected"))
    rows: list[list[Cell]] = [[q.target, q.entries, q.dropped, q.rejected, q.problem or ""] for q in queues]
    return Table([Column("Target"), *numbers, Column("Problem")], rows)


def gaps_table(plant: Plant) -> Table:
    rows: list[list[Cell]] = [
        [plant.link(press_id), plant.formats.stamp(gap.from_s), gap.to_s - gap.from_s, plant.formats.prose(gap.cause)]
        for press_id, summary in plant.summaries.items()
        if summary.gaps and press_id in plant.presses
        for gap in reading.latest_gaps(plant.db, press_id, 1)
    ]
    return Table([Column("Press"), Column("Time"), Column("Length, s", 1), Column("Cause")], rows)


def refusals_table(plant: Plant, refusals: Sequence[Refusal]) -> Table:
    """Newest first."""
    rows: list[list[Cell]] = [
        [plant.formats.stamp(each.received_s), each.press_id or "", each.topic or "", each.cause, each.excerpt or ""]
        for each in sorted(refusals, key=lambda each: -each.received_s)
    ]
    return Table([*map(Column, ("Time", "Id", "Topic", "Cause", "It began with"))], rows)
