"""Names and units as people write them, and which column or tag a name means."""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from twin.errors import InputError

MAX_DEPTH = 16
MAX_PATHS = 10_000

# What one of each unit is in the signal's own unit; angles are in turns.
TURNS = {"deg": 1 / 360, "rad": 1 / math.tau, "turn": 1.0}
AMPERES = {"a": 1.0, "ma": 1e-3, "ka": 1e3}
MEGAPASCALS = {
    "mpa": 1.0,
    "kpa": 1e-3,
    "pa": 1e-6,
    "bar": 0.1,
    "mbar": 1e-4,
    "psi": 0.00689475729,
    "kgf/cm2": 0.0980665,
}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
KNOWN_UNITS = {*TURNS, *AMPERES, *MEGAPASCALS, *SECONDS, "count", "v", "mv"}

_SPELLINGS = {
    "deg": "° degree degrees grad град",
    "rad": "radian radians",
    "turn": "turns rev revs",
    "count": "counts cnt inc pulses ticks imp",
    "a": "amp amps ampere amperes arms а",
    "v": "volt volts в",
    "bar": "barg бар",
    "psi": "psig",
    "mpa": "мпа",
    "kgf/cm2": "kgf/cm² кгс/см2",
    "s": "sec secs second seconds с сек секунды",
    "ms": "msec millis milliseconds мс миллисекунды",
    "us": "µs μs usec micros microseconds мкс микросекунды",
    "ns": "nanoseconds",
    "min": "minutes минуты",
    "h": "hours часы",
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def plain_unit(text: str | None) -> str | None:
    """One spelling for each unit: "(Volts)" and "V (Voltage)" are both "v"."""
    words = (text or "").lower().strip(" ()[]").partition("(")[0].strip()
    return None if words in ("", "-", "none") else _UNIT_OF.get(words, words)


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def stem_and_unit(name: str) -> tuple[str, str | None]:
    """Parts "Air pressure [bar]" or "air_pressure_bar" into "airpressure" and "bar"."""
    name = unicodedata.normalize("NFKC", name.strip()[:200])
    if bracketed := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", name):
        return stem_and_unit(bracketed[1])[0], plain_unit(bracketed[2])
    ending = re.fullmatch(r"(.+)[_ ,/-](\S+)", name) or re.fullmatch(r"(.+[a-z])([A-Z]\w*)", name)
    if ending and plain_unit(ending[2]) in KNOWN_UNITS:
        return squeezed(ending[1]), plain_unit(ending[2])
    return squeezed(name), None


def leaf(name: str) -> str:
    """The last part of a path such as MAIN.press.run or press/run."""
    return re.split(r"[./:](?![^(\[]*[)\]])", name[-200:])[-1]


def stem(name: str) -> str:
    """A name without its path, its unit, its capitals and its punctuation."""
    return stem_and_unit(leaf(name))[0]


def stated_unit(name: str, beside: str | None = None) -> str | None:
    """The unit that the source states beside the name, or else the one in the name."""
    return plain_unit(beside) or stem_and_unit(leaf(name))[1]


def obvious(usual: Sequence[str], names: Iterable[str], units: Mapping[str, str | None] | None = None) -> list[str]:
    """The names that have the best of the usual stems. A bare "motor" is a current only by its unit."""
    stems = [(name, (stem(name), squeezed(leaf(name)))) for name in names]  # The end of stop_count is no unit.
    for wanted in usual:
        found = [name for name, own in stems if wanted in own]
        if wanted == "motor":
            found = [name for name in found if stated_unit(name, (units or {}).get(name)) in AMPERES]
        if found:
            return found
    return []


def is_among(name: str, usual: Collection[str] = (), given: Iterable[str | None] = ()) -> bool:
    """Whether a name has one of the usual stems, or is meant by one of those that the user gave."""
    return stem(name) in usual or any(find(each, [name]) for each in given if each)


def find(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that `wanted` means. An exact match goes before one in other letters, or without unit or path."""
    names = list(names)
    wanted = wanted.removeprefix("$.")
    short = squeezed(wanted)
    return (
        [name for name in names if name == wanted]
        or [name for name in names if short and squeezed(name) == short]
        or [name for name in names if short and short in (stem_and_unit(name)[0], squeezed(leaf(name)))]
    )


def called(source: str, names: Iterable[str]) -> list[str]:
    """As `find`, for a gateway's tags, which may also be given by the end of their path."""
    source, names = source.removeprefix("$."), list(names)
    ending = source.removeprefix("fields.")
    by_ending = [name for name in names if name.endswith((f".{ending}", f"/{ending}"))]
    return by_ending if by_ending and source not in names else find(source, names)


def find_one(wanted: str, names: Iterable[str], asked_by: str) -> str:
    names = list(names)
    found = find(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{asked_by} {wanted!r} fits {listed(found)}. Give the full name, or rename one of them")
    close = difflib.get_close_matches(wanted, names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise InputError(f"{asked_by} {wanted!r} is not there. {hint}There are: {listed(names)}")


def listed(names: Iterable[str]) -> str:
    shown = [repr(name[:60]) for name in names]
    return ", ".join(shown[:30]) + (f" and {len(shown) - 30} more" if len(shown) > 30 else "") or "none"


def flatten(document: object) -> dict[str, object]:
    """A JSON document's values by path, such as "values.axes[0].count". A list of plain values is one value."""
    paths: dict[str, object] = {}

    def visit(value: object, path: str, depth: int) -> None:
        if depth > MAX_DEPTH or len(paths) >= MAX_PATHS:
            raise InputError(
                f"the JSON has over {MAX_DEPTH} levels or {MAX_PATHS} names. Send only the press's signals"
            )
        if isinstance(value, Mapping):
            for key, inner in value.items():
                visit(inner, f"{path}.{key}" if path else str(key), depth + 1)
        elif isinstance(value, list) and value and isinstance(value[0], Mapping | list):
            for index, inner in enumerate(value):
                visit(inner, f"{path}[{index}]", depth + 1)
        else:
            paths[path] = value

    visit(document, "", 0)
    return paths
