"""Turns validation errors into sentences that name the press, the key and the mend."""

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ingest.config.keys import Place, Unit, is_number, keys_at, model_in, own_keys, unit_of, written_as

MAX_MISTAKES = 100

# For the unit that ends a key: how many of it make one of each unit that people write and that is not taken.
_CONVERSIONS: dict[str, dict[str, float]] = {
    "mm": {"inch": 25.4, "inches": 25.4, "cm": 10, "m": 1000},
    "mpa": {"kpa": 1e-3, "pa": 1e-6, "atm": 0.101325},
    "kw": {"ps": 0.7355, "w": 1e-3},
    "kn": {"t": 9.80665, "tf": 9.80665, "tonnes": 9.80665, "ton": 8.89644, "tons": 8.89644, "n": 1e-3, "mn": 1e3},
    "s": {"ms": 1e-3, "sec": 1, "min": 60, "h": 3600},
    "deg": {"rad": 180 / math.pi, "degrees": 1},
    "kgm2": {"lbft2": 0.0421401, "lbin2": 0.00029264, "kgcm2": 1e-4},
    "v": {"kv": 1000},
    "a": {"ma": 1e-3, "amps": 1},
    "hz": {"khz": 1000},
}
_UNIT_NOTES = {"ton": " for US tons", "tons": " for US tons"}
_EXPECTED = {
    "float_type": "must be a number, without quotes or unit",
    "int_type": "must be a whole number, without quotes or decimal point",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false, without quotes",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list; a repeated table has two pairs of brackets, as in [[press]]",
    "finite_number": "must be a finite number",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be under {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "string_pattern_mismatch": "is not allowed",
}


def explain(details: Sequence[ErrorDetails], root: type[BaseModel], document: dict[str, Any]) -> list[str]:
    """One sentence for each mistake, in the keys and units of `document` as it was written.

    A misspelt key is not also reported as missing.
    """
    shown = details[:MAX_MISTAKES]
    meant = {
        detail["loc"]: _meant(str(detail["loc"][-1]), keys_at(root, detail["loc"][:-1]))
        for detail in shown
        if detail["type"] == "extra_forbidden"
    }
    misspelt = {(*place[:-1], own_keys(keys_at(root, place[:-1])).get(key or "")) for place, key in meant.items()}
    sentences = []
    for detail in shown:
        place = detail["loc"]
        if place in meant:
            sentence = _unknown(detail, meant[place], root, document)
        elif detail["type"] == "missing" and place in misspelt:
            continue
        else:
            sentence = _wrong(detail, root, document)
        sentences.append(_press_of(place, document) + sentence)
    if len(details) > len(shown):
        sentences.append(f"and {len(details) - len(shown)} more")
    return sentences


def _press_of(place: Place, document: dict[str, Any]) -> str:
    if len(place) < 2 or place[0] != "press" or not isinstance(place[1], int):
        return ""
    table = document["press"][place[1]]
    name = table.get("id") if isinstance(table, dict) else None
    return f"press {name[:64]!r}: " if isinstance(name, str) else f"press number {place[1] + 1}: "


def _dotted(place: Place) -> str:
    keys = [part for part in place if isinstance(part, str)]
    name = ".".join(keys[1:] if len(keys) > 1 and keys[0] == "press" else keys)[:100]
    return name if name.isprintable() else repr(name)


def _table_at(document: Any, place: Place) -> dict[str, Any]:
    for part in place:
        try:
            document = document[part]
        except (LookupError, TypeError):
            return {}
    return document if isinstance(document, dict) else {}


def _wrong(detail: ErrorDetails, root: type[BaseModel], document: dict[str, Any]) -> str:
    place, kind = detail["loc"], detail["type"]
    name = _dotted(place)
    if kind == "value_error":
        text = _in_users_keys(str(detail["ctx"]["error"]), keys_at(root, place), _table_at(document, place))
        return f"{name}: {text}" if name else text
    key = str(place[-1]) if place else ""
    field = keys_at(root, place[:-1]).get(key)
    hint = field.description if field else None
    if kind == "missing":
        needed = [key for key, inner in keys_at(root, place).items() if inner.is_required()]
        table = ".".join(part for part in place if isinstance(part, str))
        return f"{name} is missing. Add " + (f"it: {hint}" if hint else f"[{table}] with {', '.join(needed)}")
    given, bounds, written = detail["input"], detail.get("ctx", {}), _table_at(document, place[:-1])
    if (form := written_as(key, written)) != key:
        unit = unit_of(form)
        name, given, hint = _dotted((*place[:-1], form)), written[form], in_users_unit(hint or "", unit)
        bounds = {side: _bound_in(unit, side, bound) for side, bound in bounds.items()}
    rule = _EXPECTED[kind].format(**bounds) if kind in _EXPECTED else f"is wrong ({detail['msg']})"
    value = "" if isinstance(given, dict | list) else f" = {_shown(given)}"
    return f"{name}{value} {rule}" + (f". Expected: {hint}" if hint else "")


def _bound_in(unit: Unit, side: str, bound: float) -> float:
    """Rounded inwards, so that the figure shown is allowed."""
    digits = Context(prec=4, rounding=ROUND_CEILING if side in ("gt", "ge") else ROUND_FLOOR)
    return float(digits.create_decimal(f"{bound / unit.size:.12g}"))


def in_users_unit(text: str, unit: Unit) -> str:
    """The two units change places, so that "Give kW, not hp" becomes "Give hp, not kW". Figures are converted."""

    def swapped(found: re.Match[str]) -> str:
        if found["word"] == unit.word:
            return (found["figure"] or "") + unit.own_word
        return (f"{float(found['figure']) / unit.size:.3g} " if found["figure"] else "") + unit.word

    without_conversions = re.sub(r" \(1 \w+ is [^)]*\)", "", text)
    figure = r"(?P<figure>\d+(\.\d+)?(e[-+]\d+)? )?"
    return re.sub(rf"{figure}\b(?P<word>{unit.own_word}|{unit.word})\b", swapped, without_conversions)


def _in_users_keys(text: str, known: dict[str, FieldInfo], written: dict[str, Any]) -> str:
    units = set()
    for key in known:
        if (form := written_as(key, written)) != key and key in text:
            text = re.sub(rf"\b{key} = \S+", f"{form} = {_shown(written[form])}", text).replace(key, form)
            units.add(unit_of(form))
    for unit in sorted(units):
        text = in_users_unit(text, unit)
    return text


def _shown(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]


def _unknown(detail: ErrorDetails, meant: str | None, root: type[BaseModel], document: dict[str, Any]) -> str:
    place, value = detail["loc"], detail["input"]
    key, start = str(place[-1]), f"{_dotted(place)} is not a known key."
    if own := own_keys(keys_at(root, place[:-1])).get(key):
        first = written_as(own, _table_at(document, place[:-1]))
        return f"{_dotted(place)} and {first} give the same quantity in two units. Keep one of them"
    if meant and (factor := _factor(key, meant)):
        note = _UNIT_NOTES.get(key.lower().rpartition("_")[2], "")
        if is_number(value):
            return f"{start} Write {meant} = {value * factor:.6g} ({value:g} x {factor:g}{note})"
        return f"{start} Write {meant}, and multiply the value by {factor:g}{note}"
    if homes := [table for table, keys in _tables(root, "") if key in own_keys(keys)]:
        return f"{start} It belongs under {' or '.join(homes[:3])}" + (f". Or did you mean {meant}?" if meant else "")
    if meant:
        return f"{start} Did you mean {meant}?"
    return f"{start} Known here: {', '.join(keys_at(root, place[:-1]))}"


def _meant(key: str, known: dict[str, FieldInfo]) -> str | None:
    key = key[:100].lower()
    for name in known:
        if _factor(key, name) or name.rpartition("_")[0] == key:
            return name
    return next(iter(difflib.get_close_matches(key, own_keys(known), n=1, cutoff=0.7)), None)


def _factor(key: str, known: str) -> float | None:
    """What converts `key`'s value to `known`'s, if the two differ only in their unit."""
    stem, _, unit = key.lower().rpartition("_")
    known_stem, _, known_unit = known.rpartition("_")
    return _CONVERSIONS.get(known_unit, {}).get(unit) if stem == known_stem else None


def _tables(model: type[BaseModel], prefix: str) -> Iterator[tuple[str, dict[str, FieldInfo]]]:
    for key, field in keys_at(model, ()).items():
        if inner := model_in(field.annotation):
            yield ("[[press]]" if prefix + key == "press" else f"[{prefix}{key}]"), keys_at(inner, ())
            yield from _tables(inner, f"{prefix}{key}.")
