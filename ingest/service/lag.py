"""Tells the log when the service works on old samples, and when it has caught up."""

import logging
import statistics

from ingest.store.batch import Batch
from twin.units import UNIX_FROM_S

log = logging.getLogger("presstwin")

LOOK_EVERY_S = 5.0
BEHIND_S = 5.0


class LagWatch:
    """It goes by the median press, which one wrong clock does not move, and speaks again when the lag has doubled."""

    def __init__(self) -> None:
        self._lags_s: dict[str, float] = {}
        self._looked_s = 0.0
        self._told_s = 0.0

    def watch(self, batch: Batch) -> None:
        for update in batch.updates:
            if update.samples and update.last_sample_s is not None and update.last_sample_s > UNIX_FROM_S:
                self._lags_s[update.press.id] = batch.now_s - update.last_sample_s
        if not self._lags_s or abs(batch.now_s - self._looked_s) < LOOK_EVERY_S:
            return
        lag_s = statistics.median_low(self._lags_s.values())
        self._lags_s, self._looked_s = {}, batch.now_s
        if lag_s > max(BEHIND_S, 2 * self._told_s):
            self._told_s = lag_s
            log.warning(
                "%.0f s behind the samples' own time, so alerts are that late. If this grows, divide the presses "
                "among services with --presses. If it stays, check the gateways' clocks",
                lag_s,
            )
        elif self._told_s and lag_s < BEHIND_S / 2:
            self._told_s = 0.0
            log.info("caught up with the samples")
