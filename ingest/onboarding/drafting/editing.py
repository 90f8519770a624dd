"""Puts a drafted press into plant.toml, and leaves every other line and comment as it was."""

import os
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Item, Table

from ingest.config.encoding import decoder_for, guess_encoding
from ingest.config.replacing import replace_file
from ingest.config.toml import parse_toml
from ingest.onboarding.drafting.draft import Draft, Value
from ingest.onboarding.drafting.template import render
from twin.errors import InputError
from twin.signals import CHANNELS

Values = Mapping[tuple[str, ...], Value]

_SAVING = threading.Lock()


def read_description(path: Path) -> str:
    """Empty where there is none yet."""
    try:
        data = path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions") from None
    return decoder_for(guess_encoding(data)).decode(data, True).lstrip("\ufeff")


def values_of(text: str, press_id: str) -> Values:
    """A press's keys as they are written, in whatever unit."""
    (table,) = (press for press in parse_toml(text, "plant.toml")["press"] if press["id"] == press_id)
    return dict(_flat(table, ("press",)))


def _flat(table: dict[str, Any], place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Value]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, (*place, key))
        else:
            yield (*place, key, *["from"] * (place[-1] == "channels" and key in CHANNELS)), value


def with_new_press(text: str, draft: Draft, broker: str | None = None) -> str:
    """At the very end, since a comment after the last press may belong to the next table.

    `broker` is written to a new file only.
    """
    if text:
        added = f"\n\n{render(draft, whole=False)}"
        return text.rstrip("\r\n") + (added.replace("\n", "\r\n") if "\r\n" in text else added)
    return render(draft) + (f"\n{tomlkit.dumps({'mqtt': {'broker': broker}})}" if broker else "")


def with_changed_press(text: str, draft: Draft) -> str:
    press_id = str(draft.get("id"))
    before = values_of(text, press_id)
    try:
        document = tomlkit.parse(text.replace("\r\n", "\n"))
        press = next(each for each in document["press"] if each["id"] == press_id)  # type: ignore[union-attr]
        for place in changed_places(before, draft.values):
            _put(press, place[1:], draft.values.get(place))
        changed = tomlkit.dumps(document)
    except TOMLKitError as error:
        raise InputError(f"plant.toml cannot be rewritten as it is laid out ({error}). Edit it by hand") from None
    if values_of(changed, press_id) != draft.values or _others(changed, press_id) != _others(text, press_id):
        raise InputError("plant.toml cannot be rewritten as it is laid out. Edit it by hand")
    return changed.replace("\n", "\r\n") if "\r\n" in text else changed


def changed_places(before: Values, after: Values) -> list[tuple[str, ...]]:
    return [place for place in {**before, **after} if before.get(place) != after.get(place)]


def _others(text: str, press_id: str) -> dict[str, Any]:
    document = parse_toml(text, "plant.toml")
    return document | {"press": [press for press in document["press"] if press["id"] != press_id]}


def _put(table: Any, place: tuple[str, ...], value: Value | None) -> None:
    name, *inner = place
    if inner:
        if not isinstance(table.get(name), Mapping):
            fresh = tomlkit.table() if isinstance(table, Table) and name not in CHANNELS else tomlkit.inline_table()
            fresh.update({"from": str(table[name])} if name in table else {})  # from the short form, run = "NAME"
            table[name] = fresh
        _put(table[name], tuple(inner), value)
    elif value is not None:
        table[name] = value
    elif isinstance(table, Table) and isinstance(item := table.item(name), Item) and item.trivia.comment:
        del table[name]
        table.add(tomlkit.comment(f"{name} = {' '.join(item.as_string().split())}  {item.trivia.comment}"))
    else:
        del table[name]


def why_unwritable(path: Path) -> str | None:
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        return f"{path} is read-only to the dashboard"
    return None


def save(path: Path, old_text: str, text: str) -> None:
    """As UTF-8. It refuses if the file is no longer `old_text`."""
    with _SAVING:
        if why := why_unwritable(path):
            raise InputError(f"{why}. Edit it by hand")
        if read_description(path) != old_text:
            raise InputError(f"{path} was changed meanwhile. Look the values over, and save again")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(path, text)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Check it and its folder") from None
