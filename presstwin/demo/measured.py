"""What the twin measured of the demo's past, kept as a file so that a first start need not wait for the compiler.

`python -m presstwin.demo.measured` makes the file anew. Do that after a change to the story, the simulator or the twin.
"""

import lzma
from pathlib import Path
from typing import Any

import msgspec

from presstwin.demo.past.measuring import Cycle, measure, visits
from presstwin.demo.past.story import STORIES
from presstwin.demo.plant import presses

PATH = Path(__file__).with_name("simulated-strokes.json.xz")
DIGITS = 4


def read_measured() -> dict[str, list[Cycle]]:
    """By press."""
    return msgspec.json.decode(lzma.decompress(PATH.read_bytes()), type=dict[str, list[Cycle]])


def write_measured() -> None:
    described = presses()
    cycles = {story.press_id: measure(story, described[story.press_id], visits(story)) for story in STORIES}
    PATH.write_bytes(lzma.compress(msgspec.json.encode(_rounded(msgspec.to_builtins(cycles)))))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(part) for part in value]
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


if __name__ == "__main__":
    write_measured()
