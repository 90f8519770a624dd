"""The first release, unpacked from the history, so that a benchmark can measure it in the same run as today's code."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMIT = "e8decbc"


@contextmanager
def released_tree() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="presstwin-released-") as folder:
        archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT], capture_output=True)
        if archive.returncode:
            raise SystemExit(f"This benchmark needs a clone that holds commit {COMMIT}: {archive.stderr.decode()}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def environment(tree: Path, cache: Path | str) -> dict[str, str]:
    """In which Python takes presstwin from `tree` wherever it starts, and keeps what it compiles in `cache`.

    It may keep bytecode too, which an installation by uv leaves to the first run.
    """
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    caches = {"PYTHONPYCACHEPREFIX": f"{cache}/python", "NUMBA_CACHE_DIR": f"{cache}/numba"}
    return inherited | caches | {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1"}
