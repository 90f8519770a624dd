"""Starts the demo's three processes, each as early as it can work, and watches them. It imports nothing heavy."""

import contextlib
import http.client
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from presstwin.demo import CONFIG_NAME, Stage
from presstwin.demo.children import Children
from presstwin.demo.ports import LOOPBACK
from twin.errors import InputError

LOOK_EVERY_S = 0.1


@contextlib.contextmanager
def demo_folder(given: Path | None) -> Iterator[Path]:
    """A new or empty folder, or without one a temporary folder that is removed afterwards."""
    if given is None:
        with tempfile.TemporaryDirectory(prefix="presstwin-demo-") as temporary:
            yield Path(temporary)
        return
    given.mkdir(parents=True, exist_ok=True)
    if any(given.iterdir()):
        raise InputError(f"{given} is not empty, and simulated data must not mix with other data. Name a new folder")
    yield given.absolute()


class Demo:
    """`run` returns once `stop` is called, from another thread or a signal handler."""

    def __init__(
        self, port: int, dashboard: Callable[[Path, Path, int], Sequence[str]], say: Callable[[str], None]
    ) -> None:
        """`dashboard` gives the command that serves a plant.toml and a data folder at a port."""
        self._port, self._dashboard, self._say = port, dashboard, say
        self._stopping = False

    def stop(self) -> None:
        self._stopping = True

    def run(self, folder: Path) -> None:
        """Raises InputError when one of the processes ends by itself."""
        lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        with Children() as children:
            shop = children.start("the simulated shop", _module("shop", folder), stdout=subprocess.PIPE)
            service = children.start("the service", _module("serving", folder), stdin=subprocess.PIPE)
            assert shop.stdout and service.stdin
            threading.Thread(target=_pass_on, args=(shop.stdout, lines), daemon=True).start()
            stories = []
            while self._going(children):
                try:
                    stage, _, text = lines.get(timeout=LOOK_EVERY_S).rstrip("\n").partition(" ")
                except queue.Empty:
                    continue
                if stage == Stage.DESCRIBED:
                    children.start("the dashboard", self._dashboard(folder / CONFIG_NAME, folder, self._port))
                elif stage == Stage.STORY:
                    stories.append(text)
                elif stage == Stage.HISTORY:
                    with contextlib.suppress(BrokenPipeError), service.stdin:
                        print(text, file=service.stdin)
                    self._announce(children, stories, text, folder)
                elif stage == Stage.LIVE:
                    self._say(f"The presses are running. In about {text} s, one of them will exceed a stop limit.")

    def _going(self, children: Children) -> bool:
        if not self._stopping:
            children.check()
        return not self._stopping

    def _announce(self, children: Children, stories: list[str], broker_url: str, folder: Path) -> None:
        while not _answers(self._port):
            if not self._going(children):
                return
            time.sleep(LOOK_EVERY_S)
        self._say("\n".join(["", *(f"  {story}" for story in stories), ""]))
        self._say(f"The broker is at {broker_url}, and the data is in {folder}")
        self._say(f"The dashboard is at http://{LOOPBACK}:{self._port}  Ctrl-C stops the demo.")


def _module(name: str, folder: Path) -> list[str]:
    # -P keeps a folder named ingest or twin in the working folder from standing in for the package.
    return [sys.executable, "-P", "-m", f"presstwin.demo.{name}", str(folder)]


def _pass_on(source: Iterable[str], lines: queue.SimpleQueue[str]) -> None:
    for line in source:
        lines.put(line)


def _answers(port: int) -> bool:
    with contextlib.closing(http.client.HTTPConnection(LOOPBACK, port, timeout=1)) as connection:
        try:
            connection.request("GET", "/_stcore/health")
            return connection.getresponse().status == http.client.OK
        except (OSError, http.client.HTTPException):
            return False
