"""What the rows above a table say about its times: the step, the start and the zone."""

import re
from collections.abc import Iterator, Sequence

from ingest.channels.names import SECONDS, plain_unit, squeezed
from ingest.files.numbers import EITHER_MARK
from ingest.files.sheet import text_cells
from twin.errors import InputError

Fact = tuple[str, str]
"""A key as it is written, and the cells that follow it."""

YEARS_1990_TO_2060_S = (6.3e8, 2.85e9)
# A bare step above this is more likely in milliseconds than in seconds.
MAX_BARE_STEP = 0.15
# A bare "rate" below this may as well be a step in milliseconds.
MIN_BARE_RATE = 200
_SAMPLE = "(sampl(e|ing)|scan|log|logging|recording|acquisition|abtast|time|x)"
_STEP = rf"{_SAMPLE}?(intervall?|period|increment|step)|sampl(e|ing)(time|cycle)|sampling|abtastzeit|cycletime"
_STEP += "|delta[tx]|dt|xinc|hresolution"
_RATE = rf"{_SAMPLE}?rate|(sampl(e|ing)|abtast)frequen(cy|z)|fs|samplesper(s|sec|second)"
_HERTZ = {"hz": 1.0, "khz": 1e3, "s/s": 1.0, "sa/s": 1.0, "sps": 1.0, "samples/s": 1.0, "ks/s": 1e3, "ksa/s": 1e3}
_AMOUNT = re.compile(r"([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?) ?([^\s\d]*)", re.IGNORECASE)
_OF = "(acquisition|recording|measurement|log)?"
START = rf"{_OF}(start(ed)?|begin)(date|datum)?(and)?(time|zeit|at)?|t0"
ZONE_KEY = "time(stamp)?zone|zeitzone|tz|zone"
TRIGGER = "trig(ger)?(date|time)|datetime"
DATE_AND_TIME = "date|datum|time|zeit|uhrzeit"


def facts_in(rows: Sequence[Sequence[str]]) -> Iterator[Fact]:
    """From rows such as `Start time,2026-03-13,12:00:00` and `# dt = 1 ms`."""
    for row in rows:
        if cells := [cell[:200] for cell in row if cell][:8]:
            key, *value = re.split(r"(?<!\d):|=", cells[0], maxsplit=1)
            yield key.strip("#/%;* "), " ".join([*value, *cells[1:]]).strip()


def _keyed(facts: Sequence[Fact], pattern: str) -> list[Fact]:
    return [fact for fact in facts if re.fullmatch(pattern, squeezed(re.sub(r"[(\[].*|_(m?s|hz)$", "", fact[0])))]


def stated_step_s(facts: Sequence[Fact]) -> float | None:
    steps = {}
    for key, value in _keyed(facts, f"{_STEP}|{_RATE}"):
        if (amount := _AMOUNT.match(value)) and 1e-9 < float(amount[1].replace(",", ".")) < 1e9:
            steps[f"{key} {value}"[:60]] = _step_s(key, amount[1], amount[2])
    known = sorted(step_s for step_s in steps.values() if step_s)
    if steps and (not known or known[-1] > 1.001 * known[0]):
        raise InputError(
            f"it has no time column, and its header leaves the step in doubt: {', '.join(map(repr, steps))}. "
            "Under [press.time] give rate_hz"
        )
    return known[0] if known else None


def _step_s(key: str, written: str, unit: str) -> float | None:
    if "," in written and EITHER_MARK.fullmatch(written):
        return None
    number = float(written.replace(",", "."))
    in_key = re.search(r"[(\[_]([^()\[\]_]+)[)\]]?$", key)
    stated = plain_unit(unit) or (plain_unit(in_key[1]) if in_key else None)
    if stated in SECONDS:
        return number * SECONDS[stated]
    if stated in _HERTZ:
        return 1 / (number * _HERTZ[stated])
    if unit:
        return None
    if _keyed([(key, "")], _RATE):
        return 1 / number if number >= MIN_BARE_RATE else None
    return number if number <= MAX_BARE_STEP else None


def stated_first_s(facts: Sequence[Fact]) -> float:
    """A scope's time of its first sample, counted from the trigger."""
    for _, value in _keyed(facts, "start|hoffset|xorigin|xzero|x0"):
        if re.fullmatch(r"[-+]?\d{1,3}(\.\d*)?([eE][-+]?0*\d)?", first := value.partition(" ")[0]):
            return float(first)
    return 0.0


def stated_moment(facts: Sequence[Fact], keys: str) -> str:
    """The text under these keys, of which one may hold the date and another the time of day."""
    cells = [cell for _, value in _keyed(facts, keys) for cell in value.split()]
    return " ".join(dict.fromkeys(cells) if len(cells) > 4 else cells)


def moment_of(text: str, order: str | None, may_be_date: bool) -> tuple[float, bool] | None:
    """Its seconds, and whether it has a zone. None also if it is in doubt: an import then asks for the date."""
    if not text:
        return None
    from ingest.files import dates

    cells = text_cells([text])
    if dates.zone_word(cells) or dates.form_of(cells) not in (("moment", "date") if may_be_date else ("moment",)):
        return None
    try:
        moment = dates.parse_moments(cells, order or dates.date_order([cells], ""))
    except InputError:
        return None
    seconds = float(moment.seconds[0])
    return (seconds, bool(moment.zoned[0])) if YEARS_1990_TO_2060_S[0] < seconds < YEARS_1990_TO_2060_S[1] else None


def stated_zone(facts: Sequence[Fact]) -> str:
    zones = [value for _, value in _keyed(facts, ZONE_KEY)]
    return " ".join([*zones, *(f"UTC{value}" for _, value in _keyed(facts, "(utc|gmt)offset") if value[:1] in "+-")])
