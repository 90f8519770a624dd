"""Child processes that are watched, and that never outlive the demo."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, Self

from twin.errors import InputError

PATIENCE_S = 10.0
_PR_SET_PDEATHSIG = 1


class Children:
    """On leaving, ends them one by one, the youngest first."""

    def __init__(self, patience_s: float = PATIENCE_S) -> None:
        self._processes: dict[str, subprocess.Popen[str]] = {}
        self._patience_s = patience_s

    def start(self, name: str, command: Sequence[str], **streams: Any) -> subprocess.Popen[str]:
        # A real plant's passwords and servers must never meet simulated data.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PRESSTWIN_")}
        # In a session of its own, a child does not get the terminal's Ctrl-C, and so is ended in its turn.
        process = self._processes[name] = subprocess.Popen(
            command,
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, **streams},
            text=True,
            env=environment,
            start_new_session=True,
            preexec_fn=_end_with_parent(),
        )
        return process

    def check(self) -> None:
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
                raise InputError(f"{name} {how}, so the demo stops. See any message above, and start it again")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in reversed(self._processes.values()):
            process.terminate()
            try:
                process.wait(self._patience_s)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _end_with_parent() -> Callable[[], object] | None:
    """Linux can end a child even when its parent is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
