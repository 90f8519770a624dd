"""Every page's time in Chromium with 100 presses and 10 million stops, and the memory while pages refresh.

python -m benchmarks.dashboard FOLDER [MINUTES]

The store is made in FOLDER the first time, and takes several GB. With MINUTES, memory is watched in place of the times.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import BrowserContext, Page

from benchmarks.dashboard_store import being_written, write_store
from benchmarks.targets import judge
from ingest.config import load_config
from ingest.store import reading
from ingest.store.database import open_store
from presstwin.demo import CONFIG_NAME
from tests.dashboard.browsers import PATIENCE_MS, chromium, running_dashboard, settled

PRESSES, STOPS = 100, 10_000_000
LIVE = "press-4"
TRIES = 3
READING_S = 10
"""On the first page, before a link is followed."""
VIEWS = {
    "": "presses need you",
    "press?press=press-2": "Lining wear, mm",
    "press?press=press-7&period=All+linings": "Lining wear, mm",
    "press?press=press-2&tab=Stop+curve": "Crank speed, strokes/min",
    "press?press=press-6&tab=Belt+and+cycle": "Latest strokes",
    f"press?press={LIVE}&tab=Live+twin": "Motor current, A",
    "alerts": "A case holds",
    "alerts?tab=History": "newest first",
    "alerts?alert=1": "What happened",
    "compare": "Each measure is a share",
    "compare?period=Last+90+days": "Each measure is a share",
    "maintenance": "Calendar file",
    "compare?tab=Over+time": "Each line is one press",
    "maintenance?tab=Record+a+repair": "Record the repair",
    "maintenance?tab=Repairs+done": "All repairs",
    "stop-test?press=press-2": "Stop time used",
    "what-if?press=press-2": "The other way round",
    "upload": "What does a file say?",
    "it": "Refused messages",
    "record?press=press-2": "Signature",
}
"""Each with words that show it has come."""
REFRESHING = ["", "alerts", f"press?press={LIVE}&tab=Live+twin"]
FOLLOW = "href => { history.pushState({}, '', href); dispatchEvent(new PopStateEvent('popstate')); }"
"""What a click on one of the dashboard's links does."""


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def browser_cpu_s() -> float:
    total_s = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total_s += sum(child.cpu_times()[:4]) if "chrom" in child.name() else 0
    return total_s


def time_pages(page: Page, url: str, server: psutil.Process) -> None:
    """Until the page's script has ended and its charts are drawn."""

    def timed(view: str, act: Callable[[], object]) -> tuple[float, float, float]:
        browser_s, server_s, began_s = browser_cpu_s(), cpu_s(server), time.perf_counter()
        act()
        page.wait_for_function("words => document.body?.textContent.includes(words)", arg=VIEWS[view], polling=50)
        if not view.startswith("record"):
            settled(page)
        return time.perf_counter() - began_s, cpu_s(server) - server_s, browser_cpu_s() - browser_s

    def loaded(view: str) -> tuple[float, float, float]:
        return timed(view, lambda: page.goto(f"{url}/{view}"))

    def followed(view: str) -> tuple[float, float, float]:
        return timed(view, lambda: page.evaluate(FOLLOW, f"{url}/{view}"))

    def clicked(view: str) -> tuple[float, float, float]:
        """A tab from its page, and a page from another."""
        if view.startswith("record"):
            return loaded(view)
        followed("stop-test?press=press-2" if view == "upload" else "upload")
        address, _, tab = view.partition("tab=")
        if not tab:
            return followed(view)
        page.evaluate(FOLLOW, f"{url}/{address[:-1]}")
        button = page.get_by_role("tab", name=tab.replace("+", " "))
        button.wait_for()
        settled(page)
        return timed(view, button.click)

    print(f"The first view of all, with an empty browser cache: {loaded('upload')[0]:.2f} s")
    page.wait_for_timeout(1000 * READING_S)
    print(f"{'Seconds':44}{'by a click':>20}{'server CPU':>20}{'browser CPU':>20}{'loaded':>10}")
    print(f"{'':44}{'     first    median' * 3}{'anew':>10}")
    slowest = {"by a click": (0.0, ""), "loaded anew": (0.0, "")}
    for view in VIEWS:
        tries = [clicked(view) for _ in range(TRIES)]
        figures = [figure for each in zip(*tries, strict=True) for figure in (each[0], median(each))]
        figures.append(loaded(view)[0])
        print(f"/{view:43}{''.join(f'{figure:10.2f}' for figure in figures)}", flush=True)
        for way, wall_s in zip(slowest, (max(figures[:2]), figures[-1]), strict=True):
            slowest[way] = max(slowest[way], (wall_s, view))
    for way, (wall_s, view) in slowest.items():
        judge(f"The slowest page {way}: /{view}, {wall_s:.2f} s", "under 2 s", wall_s < 2)


def watch_memory(context: BrowserContext, url: str, server: psutil.Process, minutes: int) -> None:
    tabs = []
    for view in REFRESHING:
        page = context.new_page()
        page.goto(f"{url}/{view}")
        settled(page)
        tabs.append(context.new_cdp_session(page))
    began_s, used_s, sizes_mb = time.monotonic(), cpu_s(server), []
    print("minute, server MB, then each tab's JavaScript heap in MB and DOM nodes:", *(f"/{v}" for v in REFRESHING))
    for minute in range(minutes + 1):
        page.wait_for_timeout(max(began_s + 60 * minute - time.monotonic(), 0) * 1000)
        sizes_mb.append(server.memory_info().rss / 1e6)
        line = f"{minute:3}{sizes_mb[-1]:8.1f}"
        for tab in tabs:
            tab.send("HeapProfiler.collectGarbage")
            line += f"{tab.send('Runtime.getHeapUsage')['usedSize'] / 1e6:10.1f}"
            line += f"{tab.send('Memory.getDOMCounters')['nodes']:7}"
        print(line, flush=True)
    print(f"The server took {(cpu_s(server) - used_s) / (time.monotonic() - began_s):.0%} of a core.")
    first_mb, last_mb = median(sizes_mb[: minutes // 3 + 1]), median(sizes_mb[-(minutes // 3 + 1) :])
    judge(f"Its first third took {first_mb:.0f} MB, its last {last_mb:.0f}", "within 5 %", last_mb < 1.05 * first_mb)


def main(folder: Path, minutes: int) -> None:
    if not (folder / CONFIG_NAME).is_file():
        if folder.exists() and any(folder.iterdir()):
            sys.exit(f"{folder} holds something else, or an unfinished store. Name a new folder.")
        write_store(folder, PRESSES, STOPS)
    config = load_config(folder / CONFIG_NAME)
    if not config.plant.simulated:
        sys.exit(f"{folder} holds a real plant, and this writes simulated stops. Name a new folder.")
    with open_store(folder) as db:
        print(f"{len(config.presses)} presses, {sum(each.stops for each in reading.summaries(db)):,} simulated stops")
    with (
        running_dashboard(folder / CONFIG_NAME, folder) as process,
        being_written(folder, config, config.press(LIVE)),
        chromium() as browser,
    ):
        context, server = browser.new_context(viewport={"width": 1440, "height": 900}), psutil.Process(process.pid)
        context.set_default_timeout(PATIENCE_MS)
        if minutes:
            watch_memory(context, process.url, server, minutes)
        else:
            time_pages(context.new_page(), process.url, server)
    print(f"Load average: {psutil.getloadavg()[0]:.1f} on {psutil.cpu_count()} cores")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
