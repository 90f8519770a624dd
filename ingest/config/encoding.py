"""Tells how a text file is encoded."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1251", "cp1252")
"""No file says that it is one of these, so they are a guess."""
_STRAY_BYTES = "presstwin.stray_bytes"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


def decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    """One that never fails on a letter. UTF-8 may hold lines that an older program added in Windows' code page."""
    if encoding in ("utf-8", "utf-8-sig"):
        return codecs.getincrementaldecoder("utf-8-sig")(_STRAY_BYTES)
    return codecs.getincrementaldecoder(encoding)("replace")


def guess_encoding(head: bytes) -> str:
    """The codec for a file that starts with these bytes, which may end in the middle of a letter."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:2000]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    # Bytes of a code page seldom form UTF-8 letters by chance.
    if len(re.findall("[^\0-\x7f\ufffd]", text)) >= 2 * broken:
        return "utf-8"
    # Cyrillic words are runs of high bytes, whereas Western accents stand alone among ASCII letters.
    in_words = sum(map(len, re.findall(rb"[\xc0-\xff]{3,}", head)))
    return "cp1251" if 2 * in_words > len(re.findall(rb"[\xc0-\xff]", head)) else "cp1252"
