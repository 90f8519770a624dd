"""Dates and times of day that are written as text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingest.files.numbers import matches
from ingest.files.sheet import floats_of
from ingest.files.zones import SHORTS
from twin.errors import InputError
from twin.signals import Floats
from twin.units import DAY_S, HOUR_S

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)([a-z]*(day|tag|woch))?\.?,? +"
_DATE = r"(?P<a>\d{1,4})(?P<mark>[-./]) ?(?P<b>\d{1,2})[-./] ?(?P<c>\d{1,4})"
_FRACTION = r"(?P<point>[.,:; ])(?P<fraction>\d{1,12})"
_TIME = rf"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:{_FRACTION})?)? ?(?P<half>[ap]m)?"
_ZONE = r"(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?(?: [a-z]{3,4}|\[.*\])?)?"
# Rarer spellings, and the usual one for each: a PLC's literal, no hours, digits alone, other marks, groups.
_RESPELT = (
    (r"^(l?dt|dtl|l?tod|d|date_and_time)#|^'|^0 days ", ""),
    (r"^(\d\d?:\d\d[.,]\d+)$", r"0:\1"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[t_ -](\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d+[-./]\d+[-./]\d+[t_ ])(\d\d?)[-.](\d\d)[-.](\d\d)", r"\1\2:\3:\4"),
    (r"(:\d\d[.,:]\d{3})[.,:' ](\d{3})(?:[.,:' ](\d{3}))?", r"\1\2\3"),
    (r"(:\d\d)[-_](\d{3})$", r"\1.\2"),
)
_MOMENT = rf"^(?:{_DATE}(?:[t_ ,-]+|$))?(?:{_TIME} ?(?:{_ZONE}|{SHORTS.lower()}))?$"


@dataclass(frozen=True)
class Moments:
    """Seconds since 1970 as the clock showed them, or since midnight without a date. NaN if unreadable."""

    seconds: Floats
    zoned: NDArray[np.bool_]
    """Where the text gave its zone, so that the seconds are Unix time already."""


def share_of(text: pa.StringArray) -> tuple[float, float]:
    """The parts of the filled cells that hold a date, and that hold only a time of day."""
    fields, filled = _Fields(text), max(1, int((~matches(text, r"\s*")).sum()))
    dated = ~np.isnan(fields.number("a"))
    return dated.sum() / filled, (~dated & ~np.isnan(fields.number("hour"))).sum() / filled


def form_of(text: pa.StringArray) -> str | None:
    """ "moment", "date" or "time" of day, if most of the filled cells are written so."""
    dated, timed = share_of(text)
    if dated <= 0.5:
        return "time" if timed > 0.5 else None
    return "date" if np.isnan(_Fields(text).number("hour")).all() else "moment"


def zone_word(text: pa.StringArray) -> str:
    """The abbreviation of a zone, such as CET, with which the first cells end."""
    ends = (re.search(rf"\d ?([ap]m )?({SHORTS})\s*$", cell or "", re.IGNORECASE) for cell in text[:20].to_pylist())
    return next((end[2] for end in ends if end), "")


def has_fractions(text: pa.StringArray) -> bool:
    return bool((_Fields(text).number("fraction") > 0).any())


def counts_milliseconds(text: pa.StringArray) -> bool:
    """Whether 12:00:00:5 is 5 ms: after a mark that is no decimal one, some write them without leading zeros."""
    fields = _Fields(text)
    digits = fields.length("fraction")[fields.equals("point", "[:; ]")]
    return bool(len(digits)) and (digits.max() == 3 or digits.min() < digits.max() < 3)


def date_order(chunks: Iterable[pa.StringArray], mend: str) -> str:
    """Whether 01/02/2026 is day first or month first, as the first chunk that can tell shows."""
    doubt = None
    for text in chunks:
        fields = _Fields(text)
        a, b = fields.number("a"), fields.number("b")
        open_ = (a <= 31) & (b <= 31)
        # No country writes the month first with dots.
        day_first = int((open_ & ((a > 12) | fields.equals("mark", r"\."))).sum())
        month_first = int((open_ & (b > 12)).sum())
        if min(day_first, month_first) > 0.05 * max(day_first, month_first):
            raise InputError("some dates have the day first and some the month. Write them all as 2026-02-01")
        if day_first or month_first or not open_.any():
            return "month_first" if month_first > day_first else "day_first"
        if doubt is None and (differing := np.flatnonzero(open_ & (a != b))).size:
            doubt = text[int(differing[0])].as_py()
    if doubt:
        raise InputError(f"the date {doubt!r} may have the day or the month first. {mend}")
    return "day_first"


def parse_moments(text: pa.StringArray, order: str | None, in_ms: bool = False) -> Moments:
    """`order` is None for times of day without a date."""
    fields = _Fields(text)
    hour, minute, second = (fields.number(name) for name in ("hour", "minute", "second"))
    timed = ~np.isnan(hour)
    afternoon = fields.equals("half", "pm")
    hour = np.where((afternoon | fields.equals("half", "am")) & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    seconds = np.nan_to_num(hour * HOUR_S + minute * 60) + np.nan_to_num(second)
    seconds[(hour > 24) | (minute > 59) | (second > 60)] = np.nan
    if order is None:
        seconds[~timed | ~np.isnan(fields.number("a"))] = np.nan
    else:
        seconds += _days(fields, order) * DAY_S
    offset_s = fields.number("zone_hour") * HOUR_S + np.nan_to_num(fields.number("zone_minute")) * 60
    seconds -= np.nan_to_num(np.where(fields.equals("sign", "-"), -offset_s, offset_s))
    fraction = np.nan_to_num(fields.number("fraction")) / 10 ** np.maximum(fields.length("fraction"), 3 * in_ms)
    return Moments(seconds + np.nan_to_num(fraction), ~np.isnan(offset_s) | (fields.length("utc") > 0))


def _days(fields: "_Fields", order: str) -> Floats:
    a, b, c = (fields.number(name) for name in "abc")
    day, month = (a, b) if order == "day_first" else (b, a)
    year = np.where(fields.length("c") == 2, c + np.where(c < 70, 2000, 1900), c)
    year, month, day = np.where(fields.length("a") == 4, (a, b, c), (year, month, day))
    valid = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + step).astype("M8[M]").astype("M8[D]").astype(np.int64) for step in (0, 1))
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)


class _Fields:
    """The parts of each cell that has the form of a date or a time."""

    def __init__(self, text: pa.StringArray) -> None:
        text = pc.replace_substring(pc.ascii_lower(pc.utf8_trim_whitespace(text)), "\u202f", " ")
        text = pc.replace_substring_regex(text, _WEEKDAY, "")
        if matches(text, f".*({'|'.join(_MONTHS)}).*").any():
            for number, name in enumerate(_MONTHS, 1):
                for form in (rf"^(\d\d?)[-. ]+{name}[a-z]*[-., ]+", rf"^{name}[a-z]*[. ]+(\d\d?)[, ]+"):
                    text = pc.replace_substring_regex(text, form, rf"\1.{number}.")
        parts = pc.extract_regex(text, _MOMENT)
        if parts.null_count:
            for rare, usual in _RESPELT:
                text = pc.replace_substring_regex(text, rare, usual)
            parts = pc.extract_regex(text, _MOMENT)
        self._parts = dict(zip((field.name for field in parts.type), parts.flatten(), strict=True))

    def number(self, name: str) -> Floats:
        part = self._parts[name]
        filled = pc.binary_length(part).cast(pa.bool_())
        return floats_of(pc.if_else(filled, part, pa.nulls(len(part), pa.string())).cast(pa.float64()))

    def length(self, name: str) -> Floats:
        return floats_of(pc.binary_length(self._parts[name]).cast(pa.float64()))

    def equals(self, name: str, pattern: str) -> NDArray[np.bool_]:
        return matches(self._parts[name], pattern)
