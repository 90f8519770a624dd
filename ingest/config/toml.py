"""Reads TOML as Windows editors save it, and names the slips that people make in typing it."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from ingest.config.encoding import CODE_PAGES, decoder_for, guess_encoding
from twin.errors import InputError

log = logging.getLogger("presstwin")

MAX_LINE = 4000

_TYPING_SLIPS = (
    ("^```", "it is the frame of a Markdown code block. Remove it here and at the end"),
    ("\ufffd", "it has letters in an unknown encoding. Save the file as UTF-8"),
    (r"[“”„‘’«»]", 'it has curly quotes, as word processors type them. Use straight ones: "'),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "it has a comma in a number. Write a decimal point and no thousands mark: 1234.5"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z°%]+\s*(#|$)", "it has a unit after the number. Remove it: the key names the unit"),
    (r"(?i)=\s*(true|false|yes|no)\s*(#|$)", "write true or false, in small letters"),
    (r'=\s*"[^"]*\\', "a backslash in double quotes starts an escape. Use single quotes: 'C:\\data'"),
    (r"=\s*[^\W\d][^\"']*$", 'text needs quotes: key = "text"'),
    ("[\u00a0\u2013\u2212]", "it has a no-break space or a long dash. Type the line again"),
)


def read_toml(path: Path, max_bytes: int) -> dict[str, Any]:
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path} is over {max_bytes >> 10:,} kB, too large for a description. Check the path")
    encoding = guess_encoding(data)
    text = decoder_for(encoding).decode(data, True)
    if encoding in CODE_PAGES and not re.sub(r"#[^\r\n\"']*", "", text).isascii():
        log.warning("%s: read as %s. If the names look wrong, save it as UTF-8", path, encoding)
    return parse_toml(text, str(path))


def _with_plain_spaces(line: str) -> str:
    """Text from a web page has no-break spaces. From the first quote on they may be meant, as in a channel's name."""
    return re.sub(r"^[^\"']+", lambda start: start[0].replace("\u00a0", " "), line)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """`name` stands in the messages."""
    lines = re.split(r"\r\n?|\n", text.lstrip("\ufeff"))
    for number, line in enumerate(lines, 1):
        # The parser's work grows with the square of a dotted key's depth.
        if len(line) > MAX_LINE:
            raise InputError(
                f"{name}, line {number}: over {MAX_LINE} characters long. Break the line, or check the path"
            )
    try:
        return tomllib.loads("\n".join(map(_with_plain_spaces, lines)))
    except RecursionError:
        raise InputError(f"{name}: its lists or tables are nested too deeply. No setting needs that") from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"{name}: not valid TOML: {error}. Check the last lines") from None
        line = lines[int(place[1]) - 1].strip()
        general = f"{str(error)[: place.start()]}. Write key = value, and each key once in its table"
        mend = next((mend for pattern, mend in _TYPING_SLIPS if re.search(pattern, line)), general)
        raise InputError(f"{name}, line {place[1]}: cannot read {line[:80]!r}: {mend}") from None
