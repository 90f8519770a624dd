"""Whether a service runs on a data folder, and how it is doing.

Both are files beside the store, so that they can still tell of a store that cannot be written.
"""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from twin.errors import InputError

LOCK_NAME = "service.lock"
HEARTBEAT_NAME = "service.json"
STALE_S = 30.0


class Heartbeat(msgspec.Struct, frozen=True):
    pid: int
    at_s: float
    problem: str | None


@contextlib.contextmanager
def sole_service(folder: Path, doing: str = "the service is starting") -> Iterator[None]:
    """Hold the folder's lock. The operating system frees it when the process ends, however it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK_NAME)
    try:
        # A health check holds the lock for an instant.
        lock.acquire(timeout=2)
    except Timeout:
        beat = _read_heartbeat(folder)
        process = f" (process {beat.pid})" if beat else ""
        raise InputError(
            f"another service{process} is running on {folder}. Stop it first, or use another data folder"
        ) from None
    try:
        write_heartbeat(folder, doing)
        yield
    finally:
        lock.release()


def replace_file(path: Path, content: bytes) -> None:
    """A reader finds all of the old content or all of the new."""
    draft = path.with_name(f"{path.name}.new")
    draft.write_bytes(content)
    draft.replace(path)


def write_heartbeat(folder: Path, problem: str | None) -> OSError | None:
    """Returns what kept it from being written. The last one is then emptied, which needs no room on the disk."""
    try:
        replace_file(folder / HEARTBEAT_NAME, msgspec.json.encode(Heartbeat(os.getpid(), time.time(), problem)))
    except OSError as error:
        with contextlib.suppress(OSError):
            os.truncate(folder / HEARTBEAT_NAME, 0)
        return error
    return None


def service_problem(folder: Path) -> str | None:
    """None if a service on this folder is watching its presses; otherwise what is wrong."""
    if not any((folder / name).exists() for name in (HEARTBEAT_NAME, LOCK_NAME)) or _lock_is_free(folder):
        return f"no service is running on {folder}"
    if (beat := _read_heartbeat(folder)) is None:
        return f"the service's files in {folder} cannot be written. Check the free space and the permissions"
    age_s = time.time() - beat.at_s
    if age_s > STALE_S:
        return f"the service has given no sign of life for {age_s:.0f} s. See its log, and check the disk's free space"
    return beat.problem


def _lock_is_free(folder: Path) -> bool:
    try:
        with FileLock(folder / LOCK_NAME, timeout=0.2):
            return True
    except OSError:  # Held, or this user may not try it. Then the heartbeat's age decides.
        return False


def _read_heartbeat(folder: Path) -> Heartbeat | None:
    try:
        return msgspec.json.decode((folder / HEARTBEAT_NAME).read_bytes(), type=Heartbeat)
    except (OSError, ValueError, msgspec.DecodeError):
        return None
