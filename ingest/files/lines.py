"""A text file, gzipped or not and in any encoding, as chunks of whole UTF-8 lines."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ingest.channels.problems import Problems
from ingest.config.encoding import CODE_PAGES, decoder_for, guess_encoding
from twin.errors import InputError

CHUNK_BYTES = 2**20
# The first chunk is read several times, to work out the layout.
HEAD_BYTES = 2**18
TAIL_BYTES = 2**12
MAX_LINE_BYTES = 2**18
# Logged data packs 3 to 30 times; only a run of one repeated line comes near deflate's limit of 1032.
MAX_PACKING = 250
GZIP_MARK = b"\x1f\x8b"


@dataclass(frozen=True)
class Chunk:
    """Lines that each end in a line feed."""

    data: bytes
    first_line: int
    count: int
    progress: float

    def lines(self) -> list[str]:
        return self.data.decode("utf-8", "replace").split("\n")[: self.count]


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str | None = None

    def head(self) -> list[str]:
        """The lines of the first chunk."""
        return next((chunk.lines() for chunk in self.chunks(Problems())), [])

    def guessed_code_page(self) -> str | None:
        """The code page that the file is taken to be in, if neither it nor the user names an encoding."""
        guess = guess_encoding(next(self._unpacked(Problems()))[0])
        return guess if guess in CODE_PAGES and not self.encoding else None

    def chunks(self, problems: Problems, skip: int = 0) -> Iterator[Chunk]:
        rest, line = b"", 1
        for data, progress in self._utf8(problems):
            whole, feed, rest = (rest + data).rpartition(b"\n")
            data = whole + feed
            if len(rest) > MAX_LINE_BYTES or _has_long_line(data):
                raise InputError(f"a line is over {MAX_LINE_BYTES >> 10} kB long. Is it a table with one row a line?")
            if line <= skip:
                *passed, data = data.split(b"\n", skip + 1 - line)
                line += len(passed)
            if data:
                count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                yield Chunk(data, line, count, progress)
                line += count

    def _utf8(self, problems: Problems) -> Iterator[tuple[bytes, float]]:
        decoder, carried = None, b""
        for data, progress, last in self._unpacked(problems):
            if decoder is None:
                encoding = self.encoding or guess_encoding(data)
                decoder = decoder_for(encoding)
            try:
                data = carried + decoder.decode(data, last).encode("utf-8", "replace")
            except UnicodeError:
                raise InputError(f"it is not {encoding} text. Correct or remove file.encoding") from None
            carried = b"\r" if data.endswith(b"\r") and not last else b""
            if b"\r" in data:
                data = data.removesuffix(carried).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in data:
                # A power cut leaves zeros in a log. They spoil one row, not the file.
                data = re.sub(b"\0+", b"\x7f", data)
            yield (_closed(data.removesuffix(b"\x1a"), problems) if last else data), progress

    def _unpacked(self, problems: Problems) -> Iterator[tuple[bytes, float, bool]]:
        with self.path.open("rb") as file:
            size, total = max(1, self.path.stat().st_size), 0
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MARK else file
            data, ended, due = bytearray(), False, HEAD_BYTES
            while not ended:
                try:
                    piece = stream.read1(due + TAIL_BYTES - len(data))
                except EOFError:
                    problems.add("the gzip file is cut short, and was read as far as it goes", count=1)
                    del data[data.rfind(b"\n") + 1 :]
                    piece = b""
                except (zlib.error, gzip.BadGzipFile) as error:
                    raise InputError(f"the gzip file is damaged ({error}). Copy or pack it again") from None
                data += piece
                total, ended = total + len(piece), not piece
                if total > 4 * CHUNK_BYTES and total > MAX_PACKING * file.tell():
                    raise InputError(
                        f"it unpacks to over {MAX_PACKING} times its size. If that is right, unpack it first"
                    )
                # Some bytes stay behind, so that the last chunk holds the last lines whole.
                if ended or len(data) >= due + TAIL_BYTES:
                    end, due = len(data) if ended else due, CHUNK_BYTES
                    yield bytes(data[:end]), min(1.0, file.tell() / size), ended
                    del data[:end]


def _has_long_line(data: bytes) -> bool:
    starts = range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES)
    return any(data.find(b"\n", start, start + MAX_LINE_BYTES) < 0 for start in starts)


def _closed(data: bytes, problems: Problems) -> bytes:
    """The file's end with a line feed, and without a last line whose last number has plainly lost digits."""
    if data.endswith(b"\n") or not data:
        return data
    *before, last = data.rsplit(b"\n", 4)
    # The separators are counted, so that the same cell is compared whatever the decimal mark is.
    marks = re.findall(rb"[^\d-]", last)
    sizes = []
    for line in [*before[1:], last]:
        runs = re.split(rb"[^\d-]", line)
        alike = re.findall(rb"[^\d-]", line)[: len(marks)] == marks
        sizes.append(len(runs[len(marks)]) if alike else 0)
    if len(sizes) == 4 and marks[-1:] != [b"."] and 0 < sizes[-1] < min(sizes[:-1]):
        problems.add("the last line is cut short", count=1)
        return data[: -len(last)]
    return data + b"\n"
