"""Times as the commands read and print them."""

from datetime import UTC, datetime

from presstwin.output import warn


def moment(option: str, text: str | None, default_s: float, timezone: str | None = None) -> float:
    """The start or end of a period. `timezone` is the plant's, or None where the store has no note of it."""
    from ingest.channels.moments import needs_zone, parse_moment

    if text is None:
        return default_s
    if timezone is None and needs_zone(text):
        warn(f"{option} is read as UTC, since the store has no note of the plant's zone")
    return parse_moment(option, text, timezone or "UTC", seconds=True)


def clock(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
