"""Queues a notice for each alert that calls for attention. Old news from a backlog is held for one summary."""

import sqlite3
from collections.abc import Sequence

import msgspec

from ingest.delivery.notifications.backlog import Backlog, is_stale
from ingest.delivery.notifications.messages import Notice
from ingest.delivery.notifications.notifier import Notifier
from ingest.store import outbox
from ingest.store.batch import Batch
from ingest.store.reading import is_simulated
from twin.description import Press

LONGEST_HOLD_S = 600.0


class NoticeStage:
    def __init__(self, notifiers: Sequence[Notifier], presses: Sequence[Press]) -> None:
        self._notifiers = notifiers
        self._labels = {press.id: press.label for press in presses}
        self._backlog = Backlog()
        self._held_since_s: float | None = 0.0
        """At the start, notices may still be held from before."""
        self._next_held_since_s: float | None = None

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        catching_up, since_s = self._backlog.catching_up(batch), self._held_since_s
        if since_s is not None and (not catching_up or batch.now_s - since_s >= LONGEST_HOLD_S):
            for notifier in self._notifiers:
                outbox.hand_over(db, _held(notifier), notifier.name)
            since_s = None
        for _, alert, change in batch.alert_changes:
            if not change.calls_for_attention:
                continue
            label = self._labels.get(alert.press_id, alert.press_id)
            notice = Notice(alert=alert, event=change.event, label=label, simulated=is_simulated(db, alert.press_id))
            hold = catching_up and is_stale(alert.at_s, batch.now_s)
            if hold and since_s is None:
                since_s = batch.now_s
            for notifier in self._notifiers:
                if notifier.wants(alert):
                    target, subject = _held(notifier) if hold else notifier.name, f"{alert.press_id}/{alert.cause}"
                    outbox.put(db, target, msgspec.json.encode(notice), batch.now_s, subject)
        self._next_held_since_s = since_s

    def committed(self, batch: Batch) -> None:
        self._held_since_s = self._next_held_since_s


def _held(notifier: Notifier) -> str:
    return f"{notifier.name} (held for a summary)"
