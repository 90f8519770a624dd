"""A draft as the text of plant.toml. The comments are the descriptions that error messages also use."""

import json
import textwrap
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from ingest.config import Config
from ingest.config.keys import keys_at, unit_of
from ingest.config.messages import in_users_unit
from ingest.onboarding.drafting.draft import Draft, Value, choices_of, place_of
from twin.signals import CHANNELS

WIDTH = 118
HEAD = """\
# The plant, as presstwin knows it. Every key is explained in docs/configuration.md.
# A line that begins with # has no effect. Fill in each one that is marked NEEDED, and remove its #.
# A key that ends in _mm may end in _in instead, one in _mpa in _bar or _psi, and one in _kw in _hp.
# For another press, repeat everything from [[press]] on."""

# Each table with the optional keys that are worth showing, and a word on where its values are found.
TABLES = {
    "plant": ("name timezone units", ""),
    "": ("name asset serial", ""),
    "motor": (
        "power_factor breakdown_ratio inertia_kgm2 no_load_current_a variable_speed",
        "From the motor's nameplate.",
    ),
    "belt": ("", "The flywheel's diameter under the belt, over that of the motor's pulley."),
    "drive": ("flywheel_inertia_kgm2 crank_inertia_kgm2", "Without the inertias, torque and energy are not given."),
    "drive.latch": ("angle_deg friction", ""),
    "slide": ("rod_ratio", ""),
    "brake": (
        "kind air_gap_mm lining_mm springs_adjustable spring_preload_mm release_pressure_mpa",
        "From the brake's manual. The air gap tells wear from glazing. Leave out what you cannot find; do not guess.",
    ),
    "sensors": (
        "top_count counter_bits flywheel_counts_per_turn",
        "Check top_count: inch the slide to the very top and read the counter. Every overrun is measured from it.",
    ),
    "limits": (
        "stop_time_s overrun_deg stop_angle_deg braking_angle_deg",
        "The limits are the plant's own to set. Without one, no stop is ever marked as over it.",
    ),
    **{f"channels.{signal}": ("from scale unit invert", "") for signal in CHANNELS},
    "time": ("from unit date_order rate_hz", ""),
}


def render(draft: Draft, whole: bool = True) -> str:
    """Unless `whole`, the press alone, to follow others."""
    tables = {place_of(name) if name else ("press",): each for name, each in TABLES.items() if draft.applies(name)}
    used = {place[:-1] for place in draft.values}
    tables |= {table: ("", "") for table in sorted(used) if table not in tables}
    parts = [HEAD]
    if not whole:
        parts, tables = [], {table: each for table, each in tables.items() if table[0] == "press"}
    for table, (shown, advice) in tables.items():
        if table in used or table in draft.notes or not {"channels", "time"} & set(table):
            parts.append("\n".join(_table(draft, table, shown.split(), draft.notes.get(table, advice))))
    return "\n\n".join(parts) + "\n"


def _table(draft: Draft, table: tuple[str, ...], shown: list[str], advice: str) -> Iterator[str]:
    yield "[[press]]" if table == ("press",) else f"[{'.'.join(table)}]"
    yield from textwrap.wrap(_plain(advice), WIDTH, initial_indent="# ", subsequent_indent="# ")
    for name, field in keys_at(Config, table).items():
        place = draft.written_place((*table, name))
        if place in draft.values:
            hint = _hint(field) if place[-1] == name else in_users_unit(_hint(field), unit_of(place[-1]))
            yield _line(f"{place[-1]} = {_toml(draft.values[place])}", draft.notes.get(place) or hint)
        elif field.is_required() and field.description:
            yield _line(f"# {name} =", f"NEEDED: {_hint(field)}")
        elif name in shown:
            yield _line(f"# {name} =" + ("" if field.default is None else f" {_toml(field.default)}"), _hint(field))


def _hint(field: FieldInfo) -> str:
    choices = ", ".join(map(_toml, choices_of(field.annotation)))
    return f"{field.description}: {choices}" if choices else field.description or ""


def _line(setting: str, comment: str) -> str:
    return f"{setting:<32}  # {_plain(comment)}"


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _toml(value: Value) -> str:
    """JSON writes a string, a number or a truth value as TOML does, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
