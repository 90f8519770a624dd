"""What a source that polls a PLC says of itself, under the key `poll`: the stops' count, or why it cannot read."""

from typing import Annotated, Any

import msgspec
from msgspec import Struct

from twin.alerts.blind import UNREAD, missed, unread
from twin.alerts.records import Normal, Verdict
from twin.errors import InputError

KEY = "poll"
WRAPS_AT = (2**8, 10**3, 10**4, 2**15, 2**16, 10**5, 10**6, 2**31, 2**32)
NEAR_WRAP = 10
"""A counter that falls has wrapped if that takes no more stops than this. Otherwise it has started again."""
LONGEST_FAULT = 600


class Poll(Struct):
    at_s: float
    count: Annotated[float, msgspec.Meta(ge=-(2**53), le=2**53)] | None = None
    fault: str | None = None


def poll_in(document: Any) -> Poll | None:
    if not (isinstance(document, dict) and isinstance(document.get(KEY), dict) and "at_s" in document[KEY]):
        return None
    try:
        return msgspec.convert(document[KEY], Poll)
    except msgspec.ValidationError as error:
        raise InputError(f"the message's {KEY} cannot be read: {error}. See docs/plc.md") from None


def judge_poll(poll: Poll, before: Poll | None, brings_stop: bool) -> tuple[list[Verdict], Poll | None]:
    """Also returns the poll to hold the next one against."""
    if poll.fault is not None:
        return [unread("".join(each if each.isprintable() else " " for each in poll.fault[:LONGEST_FAULT]))], before
    verdicts: list[Verdict] = [Normal(cause=UNREAD)]
    if before and before.count is not None and poll.count is not None:
        if poll.at_s <= before.at_s and poll.count <= before.count:
            return [], before  # The broker has delivered it again.
        if (count := stops_between(before.count, poll.count) - brings_stop) > 0:
            verdicts.append(missed(count, poll.at_s))
    return verdicts, poll


def stops_between(before: float, now: float) -> int:
    """The fewest that can have taken a counter from one reading to the other."""
    if now >= before:
        return round(now - before)
    over_wraps = (round(now - before + top) for top in WRAPS_AT if before < top)
    return next((count for count in over_wraps if 0 < count <= NEAR_WRAP), max(round(now), 0))
