"""Times in the plant's zone, and figures in its units."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from ingest.config import Plant
from twin.quantities import QUANTITIES, Quantity
from twin.units import DAY_S, HOUR_S, UNIX_FROM_S

UNIX_TO_S = 1e10


def is_dated(at_s: float) -> bool:
    """Whether a source's time is Unix time. Some sources count from their own start."""
    return UNIX_FROM_S < at_s < UNIX_TO_S


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}." if text else ""


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def duration(seconds: float) -> str:
    seconds = max(seconds, 0)
    if seconds >= 2 * DAY_S:
        return f"{seconds / DAY_S:,.0f} days"
    if seconds >= 7200:
        return f"{seconds / HOUR_S:.0f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s"


def roughly(count: float) -> str:
    """A forecast has no more than two good digits."""
    return f"{float(f'{count:.2g}'):,.12g}"


@dataclass(frozen=True)
class Formats:
    zone: ZoneInfo
    inches: bool = False

    @classmethod
    def of(cls, plant: Plant) -> "Formats":
        return cls(ZoneInfo(plant.timezone), plant.inches)

    def local(self, unix_s: float) -> datetime:
        """Without its zone, as charts and inputs take it."""
        return datetime.fromtimestamp(min(max(unix_s, 0), UNIX_TO_S), self.zone).replace(tzinfo=None)

    def unix(self, local: datetime | date) -> float:
        moment = local if isinstance(local, datetime) else datetime.combine(local, time())
        return moment.replace(tzinfo=self.zone).timestamp()

    def day(self, unix_s: float) -> str:
        return f"{self.local(unix_s):%d %b %Y}".lstrip("0")

    def days(self, from_s: float, to_s: float) -> str:
        first, last = self.day(from_s), self.day(to_s)
        if first == last:
            return last
        return f"{first[:-5] if first[-4:] == last[-4:] else first} to {last}"

    def clock(self, unix_s: float) -> str:
        return f"{self.day(unix_s)}, {self.local(unix_s):%H:%M}"

    def moment(self, at_s: float) -> str:
        """A time on a source's own scale."""
        if not is_dated(at_s):
            return f"{at_s:,.1f} s from the source's start"
        return f"{self.day(at_s)}, {self.local(at_s):%H:%M:%S}"

    def stamp(self, at_s: float) -> str:
        """The same for a table, in the form that spreadsheets take for a time."""
        return f"{self.local(at_s):%Y-%m-%d %H:%M:%S}" if is_dated(at_s) else f"{at_s:.1f} s"

    def quantity(self, name: str) -> Quantity:
        return QUANTITIES[name].shown_in(self.inches)

    def value(self, name: str, value: float) -> str:
        return self.quantity(name).text(value)

    def prose(self, text: str) -> str:
        """One of the twin's remarks as a sentence, with quotation marks around the commands that it names.

        Where the twin gives a figure in both units, a plant that works in inches reads only its own.
        """
        if self.inches:
            text = re.sub(r"[\d.]+ (?:mm|MPa) \((-?[\d.]+ (?:in|psi))\)", lambda both: both[1].lstrip("-"), text)
        return sentence(re.sub(r"`(.+?)`", r"“\1”", text))
