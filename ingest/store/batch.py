"""What one round of the service brings about, and the seam for whatever else must happen in its transaction."""

import math
import sqlite3
from dataclasses import dataclass, field
from typing import Protocol

from ingest.store.backfill import Backfill
from ingest.store.checkpoints import Checkpoint
from ingest.store.refusals import Refusal
from twin.alerts.records import Alert, AlertChange, Verdict
from twin.description import Press
from twin.health.records import Health
from twin.records import Results, Stop


@dataclass(slots=True)
class PressUpdate:
    press: Press
    row: int
    """The press's row number in the store."""
    results: Results
    checkpoint: Checkpoint | None
    """Of the whole press after all its updates in the batch, so only the first has it."""
    samples: int
    repeats: int
    strokes: int
    """All that the twin has counted."""
    simulated: bool
    last_sample_s: float | None
    new_stops: dict[int, Stop] = field(default_factory=dict)
    """By row id: the stops of `results` that the store did not have. Set before any stage runs."""
    backfill: Backfill | None = None
    """Where the results are of data that came late."""
    past_until_s: float = -math.inf
    """Other results up to this time are known to be old too."""
    may_be_replayed: bool = True
    """False where a stop at the time of a stored one is known to be another, since the clock has stepped."""
    received_s: float | None = None
    """Where its messages were worked on before the batch began."""
    verdicts: list[Verdict] = field(default_factory=list)
    """On the source itself."""

    def is_past(self, at_s: float) -> bool:
        return self.backfill is not None or at_s <= self.past_until_s


@dataclass(slots=True)
class Batch:
    now_s: float
    """Unix time."""
    listening: bool
    """False while there is no subscription, when a press's silence says nothing about the press."""
    messages: int = 0
    updates: list[PressUpdate] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    health: dict[str, Health] = field(default_factory=dict)
    """By press id: the reports that the health stage made for this batch. That stage runs first."""
    alert_changes: list[tuple[int, Alert, AlertChange]] = field(default_factory=list)
    """Each with its row id, made by a rule or by a person since the last batch. Set by the alert stage."""


class Stage(Protocol):
    """Runs for every batch, and about once a second with an empty one if nothing arrives."""

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        """Add writes to the batch's transaction.

        If the commit fails, this is called again with the same batch, so it must change nothing outside the store.
        """

    def committed(self, batch: Batch) -> None:
        """The batch is on disk and acknowledged."""
