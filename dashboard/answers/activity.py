"""Whether a press is running, standing or silent."""

from typing import NamedTuple

from dashboard.plant import Plant
from dashboard.wording.formats import duration
from ingest.store import reading

RECENT_S = 120.0
"""Longer than the pause between two parts that are fed by hand."""
RUNNING, STANDING, SILENT = "Running", "Standing", "Silent"


class Activity(NamedTuple):
    title: str
    for_s: float | None = None

    @property
    def since(self) -> str:
        return "" if self.for_s is None else f" for {duration(self.for_s)}"


def activity(plant: Plant, press_id: str) -> Activity:
    """Only fresh data can show that a press stands."""
    if press_id not in plant.heard_s:
        return Activity(SILENT)
    unheard_s, summary = plant.now_s - plant.heard_s[press_id], plant.summaries.get(press_id)
    if summary is None or unheard_s > min(plant.config.alerts.silent_s or RECENT_S, RECENT_S):
        return Activity(SILENT, unheard_s)
    sample_s, stop = summary.last_sample_s, summary.latest_stop
    # A control that only reports stops is heard only when the press moves.
    if sample_s is None or (stop and abs(sample_s - stop.at_s) + unheard_s <= RECENT_S):
        return Activity(RUNNING)
    moves_s = [each.at_s for each in reading.latest_strokes(plant.db, press_id, 1)] + ([stop.at_s] if stop else [])
    # A movement that lies ahead of the latest sample was before the source's clock jumped back.
    ages_s = [sample_s - at_s + unheard_s for at_s in moves_s if at_s <= sample_s + 1]
    if ages_s and min(ages_s) <= RECENT_S:
        return Activity(RUNNING)
    # In a gap it may have run unseen.
    gaps = reading.latest_gaps(plant.db, press_id, 1) if summary.gaps and ages_s else []
    return Activity(STANDING, min(ages_s + [sample_s - gap.to_s + unheard_s for gap in gaps], default=None))
