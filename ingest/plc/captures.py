"""Follows a PLC that keeps a buffer of samples around each stop."""

import math

from ingest.config.plc import Capture
from ingest.config.source import Channels, named_tags
from ingest.plc.connection import Connection, Unreadable

ASTRAY_S = 2.0
"""The samples' numbers date a buffer, until that puts it this far from the bridge's clock."""
APART_S = 0.5
"""At least this lies between two buffers that are not known to join, so that nothing is measured across them."""
SET_BACK_S = 60.0
"""Buffers that run further ahead of the bridge's clock follow it back."""
NUMBERS = 2**32
RATE_TOLERANCE, RATE_OVER_S, RATE_STRIKES = 0.05, 60.0, 3
"""One interval that is off may be a PLC that was halted."""


class CapturePoller:
    """The buffer that is there at the start is of unknown age. It is read as a trial, and not sent."""

    def __init__(self, capture: Capture, channels: Channels) -> None:
        self._capture, self._tags = capture, named_tags(channels)
        self._marks = [capture.counter, capture.last_sample]
        self.count: float | None = None
        self._latest: dict[str, float] = {}
        self._seen_s = (0.0, 0.0)
        """When the latest marks were first read, in Unix time and on the steady clock."""
        self._last, self._end_s = 0.0, -math.inf
        """The number and the time of the latest buffer's last sample."""
        self._timed: tuple[float, float] | None = None
        """A sample's number and its steady time, from which the rate is checked."""
        self._wrong_rates_hz: list[float] = []

    def standing(self, unix_s: float) -> dict[str, object]:
        return {}

    async def poll(self, plc: Connection, unix_s: float, steady_s: float) -> dict[str, object] | None:
        """The message for a new buffer, if there is one."""
        capture = self._capture
        before, marks = self._latest, await plc.numbers(self._marks)
        self._latest = marks
        if marks != before:
            self._seen_s = unix_s, steady_s
        elif (count := marks[capture.counter]) != self.count:
            arrays = {tag: await plc.array(tag, capture.samples) for tag in self._tags.values()}
            if await plc.numbers(self._marks) == marks:  # Otherwise the next stop has overwritten a part.
                return self._take(count, marks[capture.last_sample], arrays)
        self._refuse_wrong_rate()
        return None

    def _take(self, count: float, last: float, arrays: dict[str, list[float]]) -> dict[str, object]:
        rate_hz, length = self._capture.rate_hz, len(arrays[self._tags["crank_count"]])
        if any(len(each) != length for each in arrays.values()):
            raise Unreadable(
                "the buffer's arrays differ in length. Give the shortest as samples under [press.plc.capture]"
            )
        taken = round(last - self._last) % NUMBERS
        # After its restart, a PLC shows an empty buffer, or the old one under a cleared counter.
        is_news = self.count is not None and any(map(any, arrays.values())) and (taken or count)
        if is_news and not taken:
            raise Unreadable(f"a new buffer has the old number in {self._capture.last_sample!r}. Check that tag")
        self.count, self._last = count, last
        if not is_news:
            self._end_s = -math.inf
            return {}
        self._time_the_plc(last)
        self._refuse_wrong_rate()
        fresh, end_s, seen_s = min(taken, length), self._end_s + taken / rate_hz, self._seen_s[0]
        joins = taken <= length and end_s > -math.inf
        if not joins and abs(end_s - seen_s) > ASTRAY_S:
            soonest_s = self._end_s + APART_S + fresh / rate_hz
            end_s = soonest_s if 0 < soonest_s - seen_s < SET_BACK_S else seen_s
        self._end_s = end_s
        lists = {tag: values[length - fresh :] for tag, values in arrays.items()}
        return {"t0": end_s - (fresh - 1) / rate_hz, "rate_hz": rate_hz, **lists}

    def _time_the_plc(self, last: float) -> None:
        now_s = self._seen_s[1]
        if self._timed and last > self._timed[0]:
            if now_s - self._timed[1] < RATE_OVER_S:
                return
            rate_hz = (last - self._timed[0]) / (now_s - self._timed[1])
            is_wrong = abs(rate_hz / self._capture.rate_hz - 1) > RATE_TOLERANCE
            self._wrong_rates_hz = [*self._wrong_rates_hz, rate_hz][-RATE_STRIKES:] if is_wrong else []
        self._timed = last, now_s

    def _refuse_wrong_rate(self) -> None:
        if len(self._wrong_rates_hz) == RATE_STRIKES:
            raise Unreadable(
                f"the PLC takes about {self._wrong_rates_hz[-1]:.0f} samples a second, but rate_hz is "
                f"{self._capture.rate_hz:g}, so the stops so far are timed wrongly. Mend it under [press.plc.capture]"
            )
