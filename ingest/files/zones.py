"""The time zone that a file states in a column's name or in a title row."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from twin.errors import InputError

_AREAS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc"
# A place for each abbreviation that only one zone uses. CST, IST, BST and AST each have several meanings.
_PLACES = {
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/Athens": "EET EEST",
    "Europe/Lisbon": "WET WEST",
    "Europe/Moscow": "MSK",
    "Asia/Tokyo": "JST",
    "Asia/Seoul": "KST",
    "Australia/Sydney": "AEST AEDT",
    "America/New_York": "EST EDT",
    "America/Chicago": "CDT",
    "America/Denver": "MST MDT",
    "America/Los_Angeles": "PST PDT",
}
_PLACE_OF = {short: place for place, shorts in _PLACES.items() for short in shorts.split()}
# Windows says "Standard Time" all year.
_LONG = {
    "Eastern": "America/New_York",
    "Central": "America/Chicago",
    "Pacific": "America/Los_Angeles",
    **dict.fromkeys(("W. Europe", "Central Europe", "Central European", "Romance"), "Europe/Berlin"),
}
_IN_ENGLISH = {"MEZ": "CET", "MESZ": "CEST"}
SHORTS = "|".join([*_PLACE_OF, "CST", "IST", "BST", "AST", "SGT", "HKT", "ICT", "BRT", "SAST", "AWST", "NZST", "NZDT"])
_OFFSET = r"(?P<sign>[-+−]) ?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d)|\.(?P<part>\d\d?))?(?![\d.])"
ZONE = re.compile(
    rf"(?P<place>(?:{_AREAS})/[\w/+-]+)"
    rf"|(?:(?i:utc|gmt) ?|(?<![\w/.:-])(?=[-+−]\d\d:?\d\d)){_OFFSET}(?P<windows>\) +[A-Z].*)?"
    r"|(?P<zero>(?i:utc|gmt|zulu)(?![a-z])|(?i:(?<![a-z])utc)|(?<=[(\[_ ])Z\b)"
    rf"|(?<![A-Za-z])(?P<short>(?i:{SHORTS}))(?![A-Za-z])"
    r"|(?P<long>[A-Z][A-Za-z. ]{2,30} (?:Standard|Daylight|Summer)|Eastern|Central|Mountain|Pacific) Time"
)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'{name!r} is no time zone. Give an IANA name, such as "Europe/Berlin"') from None


def zone_of(text: str, local_s: float, usual: str, is_given: bool = False) -> tzinfo:
    """The zone that the text states, or else the usual one. `local_s` is what the clock showed in some row.

    With `is_given` the user has named the usual zone for this very source, which settles what the text leaves open.
    """
    found = sorted(ZONE.finditer(text[:400]), key=lambda each: (not each["place"], not each["sign"]))
    if not found:
        return zone_named(usual)
    stated = found[0]
    if stated["place"]:
        return zone_named(stated["place"])
    if stated["zero"]:
        return UTC
    shown = datetime(1970, 1, 2) + timedelta(seconds=min(local_s, 7e9) - 86400 if local_s > 0 else 0)
    own = shown.replace(tzinfo=zone_named(usual))
    if stated["sign"]:
        hours = float(f"{stated['hours']}.{stated['part'] or 0}") + int(stated["minutes"] or 0) / 60
        offset = timedelta(hours=hours if stated["sign"] == "+" else -hours)
        if not stated["windows"]:
            return timezone(offset)
        # Windows calls a zone by its winter offset all year, as in "(UTC-06:00) Central Time".
        is_given |= own.utcoffset() == offset + (own.dst() or timedelta())
    elif not stated["long"]:
        short = stated["short"].upper()
        for place in (usual, _PLACE_OF.get(short, usual)):
            if shown.replace(tzinfo=zone_named(place)).tzname() == _IN_ENGLISH.get(short, short):
                return zone_named(place)
    elif place := _LONG.get(re.sub(" (Standard|Daylight|Summer)$", "", stated["long"]), ""):
        return zone_named(place)
    if is_given:
        return zone_named(usual)
    raise InputError(
        f"its times are in {stated[0].strip()[:40]!r}, which on {shown:%Y-%m-%d} may mean more than one offset. Give "
        'timezone under [press.time], such as "Europe/Berlin", or write the offset in the header, as in "Time (UTC+1)"'
    )
