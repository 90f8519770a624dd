"""A description of one press while it is being filled in."""

import re
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ingest.config import Config
from ingest.config.keys import in_own_units, keys_at, written_as
from ingest.config.messages import explain
from ingest.config.source import FileSettings, TimeSettings
from ingest.files.numbers import EITHER_MARK
from twin.errors import InputError
from twin.signals import CHANNELS

Value = str | float | int | bool | list[str]

NAMEPLATE = (
    *("id", "nominal_force_kn"),
    *(f"motor.{key}" for key in ("power_kw", "rated_rpm", "rated_current_a", "voltage_v", "frequency_hz")),
    *("belt.ratio", "drive.kind", "drive.ratio", "drive.latch.kind", "slide.stroke_mm"),
    *("brake.wear_limit_mm", "brake.supply_pressure_mpa", "sensors.crank_counts_per_turn"),
)
WORTH_ASKING = (
    *("brake.air_gap_mm", "brake.kind", "motor.variable_speed"),
    *("sensors.top_count", "limits.stop_time_s", "limits.overrun_deg", "plant.timezone"),
)
"""Optional, and found in the manual or at the press."""
_SWITCH = {"true": True, "false": False}
_ANSWERS = _SWITCH | {"yes": True, "y": True, "no": False, "n": False}


def place_of(key: str) -> tuple[str, ...]:
    """A key is written as in messages: "motor.power_kw" is a press's, and "plant.timezone" the plant's."""
    parts = tuple(key.removeprefix("press.").split("."))
    return parts if parts[0] == "plant" else ("press", *parts)


def field_of(key: str) -> FieldInfo | None:
    *table, name = place_of(key)
    return keys_at(Config, table).get(name)


def choices_of(annotation: object) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in choices_of(inner)]


def applies(key: str, drive_kind: Value | None) -> bool:
    clutchless = drive_kind == "clutchless"
    if key.startswith("drive.latch"):
        return clutchless
    return not (clutchless and key.startswith(("brake", "limits")))


class Draft:
    def __init__(self) -> None:
        self.values: dict[tuple[str, ...], Value] = {}
        self.notes: dict[tuple[str, ...], str] = {}
        """Why a value or a table is there, where the user did not give it."""

    def get(self, key: str) -> Value | None:
        """As it was given, which may be in another unit."""
        return self.values.get(self.written_place(place_of(key)))

    def written_place(self, place: tuple[str, ...]) -> tuple[str, ...]:
        return (*place[:-1], written_as(place[-1], (own[-1] for own in self.values if own[:-1] == place[:-1])))

    def give(self, key: str, text: str) -> None:
        """Take a value as it was typed, or raise if it is wrong in itself."""
        place, field = place_of(key), field_of(key)
        if place[1:2] == ("channels",) and place[-1] in CHANNELS:
            place, field = (*place, "from"), field_of(f"{key}.from")
        nested = any(own != place and own[: len(place)] == place[: len(own)] for own in self.values)
        if nested or len(place) < 2 or not text.isprintable():
            raise InputError(f"{key[:60]} cannot be {text[:60]!r}. Give one plain value to one key")
        before = dict(self.values)
        self.values[place] = _typed(key, text.strip(), field)
        wrong = [detail for detail in self._errors() if _is_of_one_key(detail)]
        if wrong:
            mistake = explain(wrong, Config, self._document())[0]
            self.values = before
            raise InputError(mistake.partition(": ")[2] if mistake.startswith("press ") else mistake)

    def observe(self, key: str, value: Value, evidence: str) -> None:
        if self.get(key) is None:
            self.values[place_of(key)], self.notes[place_of(key)] = value, evidence

    def applies(self, key: str) -> bool:
        return applies(key, self.get("drive.kind"))

    def missing(self) -> list[str]:
        return [key for key in NAMEPLATE if self.applies(key) and self.get(key) is None]

    def contradictions(self) -> list[str]:
        """Values that do not go together."""
        details = [detail for detail in self._errors() if detail["type"] != "missing"]
        if self.missing():
            details = [detail for detail in details if "needs its latch" not in detail["msg"]]
        return explain(details, Config, self._document())

    def reading_settings(self) -> tuple[FileSettings, TimeSettings, str]:
        """How a sample is to be read: its file, its times and their zone."""
        press = self._document()["press"][0]
        file, time = (
            FileSettings.model_validate(press.get("file", {})),
            TimeSettings.model_validate(press.get("time", {})),
        )
        return file, time, str(self.get("plant.timezone") or "UTC")

    def _errors(self) -> list[ErrorDetails]:
        try:
            Config.model_validate(in_own_units(self._document(), Config))
        except ValidationError as error:
            return error.errors(include_url=False)
        return []

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"press": {}}
        for (*tables, name), value in self.values.items():
            table = document
            for part in tables:
                table = table.setdefault(part, {})
            table[name] = value
        return document | {"press": [document["press"]]}


def _is_of_one_key(detail: ErrorDetails) -> bool:
    return detail["type"] != "missing" and (
        detail["type"] == "extra_forbidden" or not isinstance(detail["input"], dict)
    )


def _typed(key: str, text: str, field: FieldInfo | None) -> Value:
    if field and (choices := choices_of(field.annotation)):
        return next((choice for choice in choices if choice.lower() == text.lower()), text)
    if field and str in (field.annotation, *get_args(field.annotation)):
        return text
    if text.lower() in (_ANSWERS if field and field.annotation is bool else _SWITCH):
        return _ANSWERS[text.lower()]
    if "," in text and EITHER_MARK.fullmatch(text):
        raise InputError(f"{key} = {text} may have a decimal or a thousands mark. Write it without the comma")
    if not re.fullmatch(r"[-+]?(\d{1,18}[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        return text
    return int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))
