"""The keys that a table may hold, and the other units in which a plant may write them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from twin.units import MM_PER_INCH

Place = Sequence[int | str]
HUGE = 1e100


class Unit(NamedTuple):
    word: str
    own_ending: str
    own_word: str
    size: float
    """In the description's own unit."""


OTHER_UNITS = {
    "in": Unit("inches", "mm", "mm", MM_PER_INCH),
    "bar": Unit("bar", "mpa", "MPa", 0.1),
    "psi": Unit("psi", "mpa", "MPa", 0.006894757),
    "hp": Unit("hp", "kw", "kW", 0.7457),  # mechanical horsepower, as on a NEMA nameplate
}
"""By a key's ending."""


def model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)


def keys_at(model: type[BaseModel] | None, place: Place) -> dict[str, FieldInfo]:
    """The keys that the table at `place` may hold, in the description's own units."""
    keys = {field.alias or name: field for name, field in model.model_fields.items()} if model else {}
    if not place:
        return keys
    field = keys.get(str(place[0]))
    return keys_at(model_in(field.annotation) if field else model, place[1:])


def other_forms(key: str) -> list[str]:
    """supply_bar and supply_psi for supply_mpa."""
    stem, _, ending = key.rpartition("_")
    return [f"{stem}_{other}" for other, unit in OTHER_UNITS.items() if stem and unit.own_ending == ending]


def own_keys(known: Iterable[str]) -> dict[str, str]:
    """Every way to write the known keys, each with the key that it stands for."""
    return {form: key for key in known for form in (key, *other_forms(key))}


def unit_of(form: str) -> Unit:
    return OTHER_UNITS[form.rpartition("_")[2]]


def written_as(key: str, written: Iterable[str]) -> str:
    """The form of `key` that counts among those written."""
    present = set(written)
    return next((form for form in (key, *other_forms(key)) if form in present), key)


def in_own_units(document: Any, model: type[BaseModel] | None) -> Any:
    """A copy to validate. A key's second form is left as it is, so that it is refused."""
    if model and isinstance(document, list):
        return [in_own_units(each, model) if isinstance(each, dict) else each for each in document]
    if not (model and isinstance(document, dict)):
        return document
    table = dict(document)
    for key, field in keys_at(model, ()).items():
        if key in table:
            table[key] = in_own_units(table[key], model_in(field.annotation))
        elif (form := written_as(key, table)) != key:
            value = table.pop(form)
            # Rounded, so that 6 inches are the same description as 152.4 mm.
            table[key] = float(f"{value * unit_of(form).size:.12g}") if is_number(value) else value
    return table


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < HUGE
