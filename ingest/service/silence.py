"""How long each press has been silent. Only time counts in which it should work and the service can hear it."""

from collections.abc import Mapping

from ingest.config.hours import WorkingHours
from ingest.store.batch import Batch

LONGEST_STEP_S = 2.0
"""A longer time between batches was the service's own stall, or a step of its clock, and not a press's silence."""
LOOK_EVERY_S = 1.0


class SilenceWatch:
    def __init__(self, hours: Mapping[str, WorkingHours | None], silent_s: float) -> None:
        """`hours` has every press to watch, with None for one that is always at work."""
        self._silent_s = silent_s
        self._presses: dict[WorkingHours | None, list[str]] = {}
        for press_id, its in hours.items():
            self._presses.setdefault(its, []).append(press_id)
        self._quiet_s = dict.fromkeys(hours, 0.0)
        self._heard: set[str] = set()
        """Since the latest look."""
        self._heard_in_shift: set[str] = set()
        self._listened_s = 0.0
        """Since the latest look."""
        self._batch_s: float | None = None
        self.overdue: set[str] = set()
        """The presses that were at work and silent for too long at the latest look."""

    def note(self, batch: Batch, heard: set[str]) -> None:
        if batch.listening and self._batch_s is not None:
            self._listened_s += min(max(batch.now_s - self._batch_s, 0.0), LONGEST_STEP_S)
        self._batch_s = batch.now_s
        self._heard |= heard
        self.overdue -= heard
        if not batch.listening:
            self.overdue = set()
        elif self._listened_s >= LOOK_EVERY_S:
            self._look(batch.now_s)

    def _look(self, now_s: float) -> None:
        self.overdue = set()
        self._heard_in_shift |= self._heard
        for hours, press_ids in self._presses.items():
            if hours is None or hours.cover(now_s):
                for press_id in press_ids:
                    self._quiet_s[press_id] = (
                        0 if press_id in self._heard else self._quiet_s[press_id] + self._listened_s
                    )
                self.overdue.update(each for each in press_ids if self._quiet_s[each] >= self._silent_s)
            else:
                # Switching off early shortens no morning's grace. Whole shifts without a sign do add up.
                self._quiet_s.update(dict.fromkeys(self._heard_in_shift.intersection(press_ids), 0.0))
                self._heard_in_shift.difference_update(press_ids)
        self._heard, self._listened_s = set(), 0.0
