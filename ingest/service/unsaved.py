"""What the presses' twins have given and the store does not have yet, and whose turn it is to be stored.

A press's results are stored together with its checkpoint, and its messages are acknowledged only after that. So what
waits here is never lost: after a crash, the broker sends its messages again.
"""

import math
from collections.abc import Sequence

from ingest.store.batch import PressUpdate
from ingest.store.checkpoints import Checkpoint
from twin.alerts.records import Abnormal

TURNS_EVERY_S = 0.5
MOST_COMMITS = 10
"""In one round of all presses. Each commit writes the pages that they share once more."""


class Unsaved:
    """Of one press."""

    def __init__(self) -> None:
        self.updates: list[PressUpdate] = []
        self.checkpoint = Checkpoint(b"", b"")
        self.urgent = False
        """Whether somebody has to hear of it at once."""

    def add(self, update: PressUpdate) -> None:
        results = update.results
        self.urgent |= bool(results.faults) or any(stop.exceeded for stop in results.stops)
        self.urgent |= any(isinstance(verdict, Abnormal) for verdict in update.verdicts)
        if later := update.checkpoint:
            earlier = self.checkpoint
            held = {place: blob for place, blob in earlier.held.items() if place not in later.no_longer_held}
            ended = [*earlier.no_longer_held, *later.no_longer_held]
            fingerprints = earlier.fingerprints | later.fingerprints
            self.checkpoint = Checkpoint(later.position, later.twin, held | later.held, ended, fingerprints)
            update.checkpoint = None
        self.updates.append(update)

    def take(self) -> list[PressUpdate]:
        """The checkpoint and all states go with the first, so that each is one write."""
        updates, self.updates, self.urgent = self.updates, [], False
        if updates:
            updates[0].checkpoint, self.checkpoint = self.checkpoint, Checkpoint(b"", b"")
        for update in updates[1:]:
            if not update.backfill:
                updates[0].results.states += update.results.states
                update.results.states = []
        return updates


class Rota:
    """Gives each press a turn within the patience, a few at a time, so that no commit holds up an alert."""

    def __init__(self, press_ids: Sequence[str]) -> None:
        self._press_ids = press_ids
        self._at_s = self._place = 0.0

    def turns(self, now_s: float, patience_s: float) -> Sequence[str]:
        if patience_s and now_s - self._at_s < max(TURNS_EVERY_S, patience_s / MOST_COMMITS):
            return ()
        ids, first = self._press_ids, math.floor(self._place)
        share, self._at_s = (now_s - self._at_s) / patience_s if patience_s else 1.0, now_s
        if share >= 1:
            return ids
        self._place += share * len(ids)
        return [ids[place % len(ids)] for place in range(first, math.floor(self._place))]
