"""Decides up to what time a press's readings are complete, or have been waited for long enough."""

import math
from collections.abc import Collection, Mapping

from ingest.channels.lanes import Lane
from ingest.channels.sequencer import FIRST_WAIT_S
from ingest.channels.series import Series

DISORDER_S = 60.0
"""How long it is remembered that readings came out of order."""


class Horizon:
    """Every reading waits `hold_s`, and none longer than `window_s` on the listening clock."""

    def __init__(self, polled: Collection[str], hold_s: float, window_s: float, newest_s: float) -> None:
        self.disorder_at_s = -math.inf
        self._polled, self._hold_s, self._window_s = polled, hold_s, window_s
        self._marks = [(0.0, newest_s)] if math.isfinite(newest_s) else []
        """When the stream had come how far."""

    def forget(self) -> None:
        self._marks = []

    def due_s(self, lanes: Mapping[str, Lane], waiting: Mapping[str, Series], newest_s: float, now_s: float) -> float:
        if not self._marks or self._marks[-1][1] != newest_s:
            self._marks.append((now_s, newest_s))
        if now_s - self._marks[0][0] < FIRST_WAIT_S and not any(lane.tail for lane in lanes.values()):
            return -math.inf
        given_up_s = self._reached_s(now_s - self._window_s)
        calm_s = max(self._reached_s(now_s - self._hold_s), newest_s - self._hold_s)
        self._marks = [mark for mark in self._marks if mark[1] >= given_up_s]
        disordered = now_s - self.disorder_at_s < DISORDER_S
        complete_s = [
            lane.complete_until_s(waiting[name], given_up_s, disordered)
            for name, lane in lanes.items()
            if name in self._polled
        ]
        return max(given_up_s, min([calm_s, *complete_s]))

    def _reached_s(self, by_s: float) -> float:
        return max((newest_s for at_s, newest_s in self._marks if at_s <= by_s), default=-math.inf)
