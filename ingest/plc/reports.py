"""Follows the tags in which a PLC shows the figures of its latest stop."""

from ingest.config.source import Reported, named_tags
from ingest.plc.connection import Connection, Unreadable

LATE_FIGURES_S = 2.0
"""A PLC may count a stop at its command, and write the figures when the crank is at rest."""


class ReportPoller:
    """A reading counts once two polls agree, since tags are not all written, or read, in the same scan."""

    def __init__(self, reported: Reported) -> None:
        tags = named_tags(reported)
        self._tags = list(dict.fromkeys(tags.values()))
        self._counter, self._strokes = tags.pop("stop_number", None), tags.pop("strokes", None)
        self._figures = list(tags.values())
        self._latest: dict[str, float] = {}
        self._taken: dict[str, float] = {}
        self._held: dict[str, float] = {}
        """Counted by the PLC, but with no new figures yet."""
        self._changed_s = 0.0
        self._out_of_step_s: float | None = None
        """Since when every poll has shown something new that could not be taken."""

    @property
    def count(self) -> float | None:
        return self._taken.get(self._counter or "")

    def standing(self, unix_s: float) -> dict[str, object]:
        strokes = {self._strokes: self._latest[self._strokes]} if self._strokes in self._taken and self._strokes else {}
        return {"t0": unix_s, **self._taken, **strokes} if self._taken else {}

    async def poll(self, plc: Connection, unix_s: float, steady_s: float) -> dict[str, object] | None:
        """The message for a new reading, if there is one."""
        since_s, self._out_of_step_s = self._out_of_step_s or steady_s, None
        before, reading = self._latest, await plc.numbers(self._tags)
        self._latest = reading
        if not before or self._is_counted(before, reading) or self._differ(before, reading):
            self._changed_s = steady_s
            if self._held and self._is_counted(self._held, reading):
                return self._take(self._held, unix_s)
        elif not self._taken or (not self._counter and self._differ(self._taken, reading)):
            return self._take(reading, unix_s)
        elif self._is_counted(self._taken, reading):
            if self._has_news(reading) or steady_s - self._changed_s >= LATE_FIGURES_S:
                return self._take(reading, unix_s)
            self._held = reading
        self._check_in_step(reading, since_s, steady_s)
        return None

    def _take(self, reading: dict[str, float], unix_s: float) -> dict[str, object]:
        self._taken, self._held = reading, {}
        return {"t0": unix_s, **reading}

    def _check_in_step(self, reading: dict[str, float], since_s: float, steady_s: float) -> None:
        is_moving = self._changed_s == steady_s
        if self._taken and not (self._has_news(reading) or (is_moving and self._is_counted(self._taken, reading))):
            return
        self._out_of_step_s = since_s
        if steady_s - since_s > LATE_FIGURES_S and is_moving:
            raise Unreadable(
                "the stop's tags change at every poll. Check that they hold the latest stop's figures, or lower poll_s"
            )
        if steady_s - since_s > LATE_FIGURES_S:
            raise Unreadable(
                f"the stop's figures changed, but {self._counter!r} did not. Check that it counts every stop"
            )

    def _is_counted(self, before: dict[str, float], reading: dict[str, float]) -> bool:
        return self._counter is not None and before[self._counter] != reading[self._counter]

    def _differ(self, before: dict[str, float], reading: dict[str, float]) -> bool:
        return any(before[tag] != reading[tag] for tag in self._figures)

    def _has_news(self, reading: dict[str, float]) -> bool:
        """A PLC may clear its figures at the start of a stroke."""
        return self._differ(self._taken, reading) and any(reading[tag] for tag in self._figures)
