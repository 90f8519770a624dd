"""OPC UA's status, as Telegraf and PubSub's JSON write it. A value that is not Good is the last good one, or worse."""

import re

_SEVERITY = 0xC000_0000
"""Both bits are clear in every Good code. The others tell the cause, or are flags."""
_STATUS_TYPE = 19
"""The built-in type of a status, which a publisher sends in the place of a bad value."""

# Telegraf writes a sentence, the symbol and the code. Words of the sentence, such as "last good value", say nothing.
_CODED = re.compile(r"(?:.* )??(?P<symbol>[a-z_]*) ?\(?0x(?P<code>[0-9a-f]{1,8})\)?", re.IGNORECASE | re.DOTALL)
_SYMBOL = re.compile(r"(?:status_?)?(?P<severity>good|ok\b|uncertain|bad)\w*(?: ?[,:(\[-].*)?", re.IGNORECASE)
_STATUS_PATH = re.compile(r"(?:^|\.)(?:Status(?:Code)?(?:\.Code|\.Symbol)?|Symbol)$")
_TYPE_PATH = re.compile(r"(?:\.Value)?\.(?:Ua)?Type$")
_LONGEST_TEXT = 300


def is_good(status: object) -> bool | None:
    """None where it is no status in a known form: a code, a symbol, or a text that ends in the code."""
    if isinstance(status, bool):
        return status
    if isinstance(status, int | float):
        return not int(status) & _SEVERITY
    if not isinstance(status, str):
        return None
    text = status.strip()[-_LONGEST_TEXT:]
    if re.fullmatch(r"-?[0-9]{1,10}", text):
        return is_good(int(text))
    if coded := _CODED.fullmatch(text):
        return is_good(int(coded["code"], 16)) and is_good(coded["symbol"]) is not False
    named = _SYMBOL.fullmatch(text)
    return named["severity"].lower() in ("good", "ok") if named else None


def without_bad_values(paths: dict[str, object]) -> dict[str, object]:
    """A document's values by path, with None for each whose own status, or whose message's, is not Good."""
    bad = set()
    for path, value in paths.items():
        if path.endswith(("Status", "Code", "Symbol")) and (found := _STATUS_PATH.search(path)):
            if is_good(value) is False:
                bad.add(path[: found.start()])
        elif value == _STATUS_TYPE and (found := _TYPE_PATH.search(path)):
            bad.add(path[: found.start()])
    if not bad:
        return paths
    missing = [
        path
        for path in paths
        if not path.endswith("Timestamp")
        and any(path[: part.start()] in bad for part in re.finditer(r"(?:^|\.)(?:Value|Body|Payload)\b", path))
    ]
    # A bad field may come without its value, and one that is sent on change would then seem to hold its last.
    fields = [path for path in bad if re.search(r"(?:^|\.)Payload\.", path) or f"{path}.SourceTimestamp" in paths]
    for field in fields:
        has_value = f"{field}.Value" in paths or f"{field}.Value.Body" in paths
        missing += [] if has_value else [f"{field}{value}" for value in ("", ".Value", ".Body", ".Value.Body")]
    return paths | dict.fromkeys(missing)
