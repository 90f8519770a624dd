"""Tells a service that is working off a backlog from a gateway whose clock is merely wrong."""

from ingest.store.batch import Batch
from twin.units import UNIX_FROM_S

STALE_S = 120.0
GAIN_S = 5.0
SETTLED_S = 5.0


def is_stale(at_s: float | None, now_s: float) -> bool:
    return at_s is not None and UNIX_FROM_S < at_s < now_s - STALE_S


class Backlog:
    """Old samples are a backlog as long as their age keeps shrinking."""

    def __init__(self) -> None:
        self._lag_s: dict[str, float] = {}
        self._gained_s: float | None = None

    def catching_up(self, batch: Batch) -> bool:
        """Asking twice about one batch gives the same answer."""
        for update in batch.updates:
            at_s = update.last_sample_s
            if at_s is None or not is_stale(at_s, batch.now_s):
                self._lag_s.pop(update.press.id, None)
                continue
            lag_s, before_s = batch.now_s - at_s, self._lag_s.get(update.press.id)
            if before_s is None or lag_s < before_s - GAIN_S:
                self._lag_s[update.press.id], self._gained_s = lag_s, batch.now_s
            elif lag_s > before_s:
                self._lag_s[update.press.id] = lag_s
        return self._gained_s is not None and 0 <= batch.now_s - self._gained_s < SETTLED_S
