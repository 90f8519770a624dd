"""Carries out on the simulated presses the repairs that a visitor records."""

import sqlite3
from collections.abc import Mapping
from dataclasses import replace

from ingest.store.maintenance import maintenance
from twin.health.records import Repair
from twin.simulator import Condition, PressSimulator

RENEWS: dict[Repair, tuple[str, ...]] = {
    "lining_changed": ("brake_wear_mm", "friction_factor"),
    "gap_adjusted": ("brake_wear_mm",),
    "springs_adjusted": ("brake_wear_mm",),
    "lining_cleaned": ("friction_factor",),
    "muffler_changed": ("exhaust_factor",),
    "belt_tensioned": ("belt_slip_rated",),
    "recommissioned": ("brake_wear_mm", "friction_factor", "exhaust_factor", "belt_slip_rated"),
}
"""Of the faults that the stories have, those that each repair ends. The wrong repair mends nothing."""


class Fitter:
    def __init__(self, db: sqlite3.Connection, simulators: Mapping[str, PressSimulator], past_s: float) -> None:
        """What was recorded up to `past_s` belongs to the presses' history."""
        self._db, self._simulators = db, simulators
        self._done = {repair.id for repair in maintenance(db) if repair.recorded_s <= past_s}

    def mend(self) -> None:
        for repair in maintenance(self._db):
            if repair.id not in self._done and (simulator := self._simulators.get(repair.press_id)):
                self._done.add(repair.id)
                as_new = {name: getattr(Condition(), name) for name in RENEWS.get(repair.kind, ())}
                simulator.condition = replace(simulator.condition, **as_new)
