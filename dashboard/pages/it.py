"""Does the data get in, and out again?"""

import shutil

from dashboard.answers import it as answers
from dashboard.plant import Plant
from dashboard.serving.site import current_site
from dashboard.widgets import show
from ingest.store import outbox
from ingest.store.refusals import latest_refusals, refusal_counts
from ingest.store.roster import retired_presses

EVERY_S = 10
REFUSALS_SHOWN, REFUSALS_DOWNLOADED = 10, 100


def draw(plant: Plant) -> None:
    show.refreshing(_status, EVERY_S)


def _status(plant: Plant) -> None:
    data, queues, retired = current_site().data, outbox.queues(plant.db), list(retired_presses(plant.db))
    show.answer(answers.answer(plant, show.service_problem(data), queues))
    show.tiles(answers.tiles(plant, shutil.disk_usage(data).free if plant.summaries else None))
    for press_id, lost in plant.unreadable.items():
        show.notice(f"{plant.label(press_id)}: {lost.text}", "warning")
    show.heading("Data in")
    show.table(answers.presses_table(plant, retired), "data in", most_rows=1000)
    show.note(f"Retired, with their records kept: {', '.join(retired)}." * bool(retired))
    show.heading("Deliveries")
    if queues:
        show.table(answers.deliveries_table(queues), "deliveries")
    else:
        show.note("Nothing has been queued for delivery.")
    if (gaps := answers.gaps_table(plant)).rows:
        show.heading("Each press's latest gap")
        show.table(gaps, "gaps")
    show.heading("Refused messages")
    counts = ", ".join(f"{count:,} {kind}" for kind, count in refusal_counts(plant.db).items())
    show.note(f"In all: {counts}." if counts else "No message has been refused.")
    if refusals := latest_refusals(plant.db, REFUSALS_DOWNLOADED):
        show.table(answers.refusals_table(plant, refusals), "refused", most_rows=REFUSALS_SHOWN)
