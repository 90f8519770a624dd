"""How a process of the demo reports bad input: as the command line does."""

import sys
from collections.abc import Callable
from pathlib import Path

from twin.errors import InputError


def run_child(work: Callable[[Path], None], folder: Path) -> None:
    try:
        work(folder)
    except (InputError, OSError) as error:
        print(f"presstwin: {error}", file=sys.stderr)
        sys.exit(2)
