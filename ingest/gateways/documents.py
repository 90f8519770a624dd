"""JSON messages as rows. The format is told from the shape, so none needs to be named."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from ingest.channels import flatten
from ingest.gateways import kepware, polls
from ingest.gateways.opcua import is_good, without_bad_values
from ingest.gateways.rows import MAX_NAME, MAX_ROWS, MAX_VALUES, Row, check_size, too_many
from ingest.gateways.times import time_name
from twin.errors import InputError

TELEGRAF = "telegraf"

_NESTED = {dict, list}
_SMALL_BYTES = 2000
_ALL_NAMES = 20_000_000
_LONG_KEY = re.compile(rb'"[^"]{%d,}+"\s*+:' % MAX_NAME)
_NOT_FINITE = re.compile(rb"(?<=[:,\[ ])-?(?:NaN|nan|Infinity)(?=\s*+[,\]}])")


def parse_json(payload: bytes) -> Any:
    """What would grow large in memory is refused before it is parsed."""
    if len(payload) > _SMALL_BYTES:
        check_size(payload)
        if payload.count(b",") > MAX_VALUES or payload.count(b"{") + payload.count(b"[") > 2 * MAX_ROWS:
            raise too_many()
        if _LONG_KEY.search(payload.replace(b'\\"', b"__")):
            raise InputError(f"a key is over {MAX_NAME} bytes long. Shorten the tag's name")
    try:
        try:
            return msgspec.json.decode(payload)
        except msgspec.DecodeError:
            # A PLC may send its whole string buffer, and a script may write NaN.
            return msgspec.json.decode(_NOT_FINITE.sub(b"null", payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0")))
    except RecursionError:
        raise InputError("the JSON is nested too deeply. Send only the press's signals") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"not JSON: {error}. Send JSON in UTF-8, or Sparkplug B on its own topics") from None


def document_rows(document: Any) -> tuple[str, list[Row]]:
    """The format's name and the rows, of any JSON but Siemens's."""
    if kepware.is_values(document):
        return kepware.NAME, kepware.value_rows(document)
    if polls.poll_in(document):
        values = {name: value for name, value in document.items() if name != polls.KEY}
        return "json", [Row(_paths(values), standing="rate_hz" not in values)] if values else []
    name, rows, letters = "json", [], 0
    for entry, labels in _entries(document):
        if not isinstance(entry, dict):
            raise InputError('the JSON holds no object. Send a time and named readings, as in {"ts": ..., "run": 1}')
        name, row = _row(entry, labels)
        rows.append(row)
        letters += sum(map(len, row.values))
        if letters > _ALL_NAMES or len(rows) > MAX_ROWS:
            raise too_many()
    return name, rows


def _entries(document: Any) -> Iterator[tuple[Any, dict[str, object]]]:
    """A batch is a list, alone or under a key: Telegraf's "metrics", or a device's name in ThingsBoard's gateway."""
    if not isinstance(document, dict):
        yield from ((entry, {}) for entry in (document if isinstance(document, list) else [document]))
        return
    batches = [key for key, value in document.items() if type(value) is list and value and _is_dated(value[0])]
    if not batches:
        yield document, {}
        return
    beside = flatten({key: value for key, value in document.items() if type(value) is not list})
    if len(beside) * len(batches) > MAX_VALUES:
        raise too_many()
    for key in batches:
        labels = {"device": key, **beside}
        yield from ((entry, labels) for entry in document[key])


def _is_dated(entry: object) -> bool:
    return isinstance(entry, dict) and time_name(entry) is not None


def _paths(entry: dict[str, Any], prefix: str = "") -> dict[str, object]:
    """Most rows are flat, and at one sample a message it pays to know it."""
    if not _NESTED.isdisjoint(map(type, entry.values())):
        return without_bad_values(flatten({prefix: entry} if prefix else entry))
    return {f"{prefix}.{key}": value for key, value in entry.items()} if prefix else entry


def _row(entry: dict[str, Any], labels: dict[str, object]) -> tuple[str, Row]:
    if isinstance(entry.get("fields"), dict) and isinstance(metric := entry.get("name"), str):
        # Inputs that give each tag a metric of its own call its one field "value".
        metric = metric[:MAX_NAME]
        values = {metric if key == "value" else f"{metric}.{key}": value for key, value in entry["fields"].items()}
        tags = entry["tags"] if isinstance(entry.get("tags"), dict) else {}
        # The OPC UA inputs add the server's status to the reading.
        if not is_good(entry["fields"].get("Quality", tags.get("Quality", True))):
            values = dict.fromkeys(values)
        return TELEGRAF, Row(values, entry.get("timestamp"), labels={**tags, "name": metric})
    if "ts" in entry and isinstance(entry.get("values"), dict):
        in_ms = isinstance(entry["ts"], int | float) and not 1e9 < entry["ts"] < 1e10 and entry["ts"] < 1e14
        return "thingsboard", Row(_paths(entry["values"], "values"), entry["ts"], "ms" if in_ms else None, labels)
    if "Timestamp" in entry and isinstance(entry.get("Values"), dict):
        labels = {"GroupName": entry.get("GroupName")}
        return "beckhoff", Row(_paths(entry["Values"], "Values"), entry["Timestamp"], labels=labels)
    return "presstwin" if "t0" in entry else "json", Row(_paths(entry), labels=labels)
