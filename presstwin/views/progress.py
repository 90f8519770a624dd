"""A progress bar on standard error, which shows only on a terminal and only once the work has taken a while.

A run that has to compile the kernels says so there too, on a terminal or not.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from numba.core import event

from presstwin.output import warn

COMPILING = "compiling the twin for this computer, which takes some seconds. Later runs start without that"
PATIENCE_S = 1.0


@contextmanager
def progress_bar() -> Iterator[Callable[[Path, float], None]]:
    began = time.monotonic()
    update: Callable[[Path, float], None] | None = None

    def tell(path: Path, share: float) -> None:
        nonlocal update
        if update is None and share < 1 and sys.stderr.isatty() and time.monotonic() - began > PATIENCE_S:
            update = stack.enter_context(_drawn())
        if update:
            update(path, share)

    with event.install_listener("numba:compile", _CompileNotice()), ExitStack() as stack:
        yield tell


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, _: object) -> None:
        if not self.told:
            warn(COMPILING)
        self.told = True

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _drawn() -> Iterator[Callable[[Path, float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda path, share: bar.update(task, description=path.name, completed=share)
