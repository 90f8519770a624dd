"""How long the demo takes from its start: first with nothing compiled, as after an installation, and then again.

    python -m benchmarks.demo

The shop writes the history while the service compiles the twin and the dashboard loads. On a busy machine, the
processor time of the slowest of them tells what an idle one with a core for each would take.
"""

import tempfile
import time
from pathlib import Path

from tests.demo import RunningDemo

PROCESSES = {"shop": "presstwin.demo.shop", "service": "presstwin.demo.serving", "dashboard": "dashboard.serving"}


def time_a_start(cache: str) -> None:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, RunningDemo(Path(folder), NUMBA_CACHE_DIR=cache) as demo:
        steps = {
            "dashboard with history": demo.url,
            "live data": lambda: demo.wait_for_words("(The presses are running)"),
            "live alert": lambda: demo.wait_for_live_alert("press-5"),
        }
        for step, wait in steps.items():
            wait()
            used_s = (
                sum(sum(child.cpu_times()[:2]) for child in demo.children() if module in child.cmdline())
                for module in PROCESSES.values()
            )
            print(f"  {step:24}{time.monotonic() - began:8.1f}", *(f"{each:16.1f}" for each in used_s), sep="")
        demo.press_ctrl_c()


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for title in ("first start", "second start"):
            print(f"{title:26}{'wall s':>8}", *(f"{name + ' CPU s':>16}" for name in PROCESSES), sep="")
            time_a_start(cache)


if __name__ == "__main__":
    main()
