"""Rewrites a file that people keep, so that it is never seen half written."""

import os
import tempfile
from pathlib import Path


def replace_file(file: Path, text: str, new_mode: int | None = None) -> None:
    """It keeps its mode and owner, and a link to it stays a link. `new_mode` is for a file that is not there yet."""
    file = file.resolve()
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder, file.name)
        with draft.open("wb") as opened:
            opened.write(text.encode())
            opened.flush()
            os.fsync(opened.fileno())
        if file.exists():
            old = file.stat()
            draft.chmod(old.st_mode)
            if (old.st_uid, old.st_gid) != (draft.stat().st_uid, draft.stat().st_gid):
                os.chown(draft, old.st_uid, old.st_gid)  # Whoever reads it may run as another user.
        elif new_mode is not None:
            draft.chmod(new_mode)
        draft.replace(file)
