"""Tells the log what a person should know of each batch, without letting one fault flood it."""

import logging
from collections import Counter

from ingest.store.batch import Batch

log = logging.getLogger("presstwin")

QUIET_S = 60.0
LINES_OF_A_KIND = 5
"""For each press, in each QUIET_S. The rest are counted in one line."""


class Journal:
    def __init__(self, press_ids: set[str]) -> None:
        self._press_ids = press_ids
        self._heard: set[str] = set()
        self._lines: Counter[tuple[str, str]] = Counter()
        self._since_s = 0.0

    def tell(self, batch: Batch) -> None:
        if abs(batch.now_s - self._since_s) >= QUIET_S:
            self.sum_up()
            self._since_s = batch.now_s
        for update in batch.updates:
            press_id = update.press.id
            if update.samples and press_id not in self._heard:
                self._heard.add(press_id)
                log.info("%s: receiving %ssamples", press_id, "simulated " if update.simulated else "")
            for gap in update.results.gaps:
                self._warn(press_id, "gaps", f"gap from {gap.from_s:.3f} s to {gap.to_s:.3f} s: {gap.cause}")
        for _, alert, change in batch.alert_changes:
            by = f" by {change.person}" if change.person else ""
            text = f"alert {alert.id} ({alert.title}) {change.event.replace('_', ' ')}{by}. {change.note}"
            self._warn(alert.press_id, "changes of alerts", text.rstrip())
        for refusal in batch.refusals:
            source = refusal.press_id if refusal.press_id in self._press_ids else None
            self._warn(source or "other topics", "refusals", f"refused a message ({refusal.kind}): {refusal.cause}")

    def sum_up(self) -> None:
        for (source, kind), count in self._lines.items():
            if count > LINES_OF_A_KIND:
                log.warning("%s: %d more %s. See `presstwin status`", source, count - LINES_OF_A_KIND, kind)
        self._lines.clear()

    def _warn(self, source: str, kind: str, text: str) -> None:
        self._lines[source, kind] += 1
        if self._lines[source, kind] <= LINES_OF_A_KIND:
            log.warning("%s: %s", source, text if text.isprintable() else ascii(text))
