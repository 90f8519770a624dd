"""The dashboard as a user starts it, and a real Chromium to look at it."""

import csv
import subprocess
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from dashboard.launch import address
from tests.commands import COMMAND
from tests.servers import fetch, free_port, program, wait_until

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 120_000


@contextmanager
def running_dashboard(config, data, start=COMMAND, **process_options):
    """The process, with its address as `url`."""
    port = free_port()
    argv = [*start, "dashboard", *(["--config", config] if config else []), "--data", data, "--port", str(port)]
    process = subprocess.Popen(argv, stdout=subprocess.DEVNULL, **process_options)
    process.url = address("127.0.0.1", port)

    def healthy():
        assert process.poll() is None, "the dashboard did not start"
        with suppress(OSError):
            return fetch(f"{process.url}/_stcore/health") == "ok"

    try:
        wait_until(healthy, "the dashboard")
        yield process
    finally:
        process.terminate()
        process.wait(60)


def status(url, path, **headers):
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


@contextmanager
def chromium():
    path = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def watched_page(context):
    """Fails if the page asks for anything beyond this machine."""
    page, hosts = context.new_page(), set()
    page.set_default_timeout(PATIENCE_MS)
    page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    yield page
    page.close()
    assert hosts <= {"127.0.0.1", None}


def visit(page, url):
    page.goto(url)
    settled(page)


def settled(page):
    """Wait until the page has its answer, has run to its end, and has drawn its charts."""
    page.wait_for_function(
        """() => document.querySelector('[data-test-script-state="notRunning"]')
            && document.querySelector('.pt-answer, [class*="st-key-page-"] .pt-notice')
            && !document.querySelector('[data-testid="stSkeleton"]')
            && [...document.querySelectorAll('.stPlotlyChart')].every(chart => chart.querySelector('.main-svg'))
            || document.querySelector('[data-testid="stException"]')""",
        timeout=PATIENCE_MS,
        polling=50,
    )
    assert not page.get_by_test_id("stException").count(), f"{page.url} failed"


def choose(page, label, option):
    """A list closes when the page scrolls, and the browser tells of a scroll only with its next frame."""
    box = page.get_by_role("combobox", name=label)
    settled(page)
    box.evaluate(
        """box => new Promise(done => {
            box.scrollIntoView({block: "center"});
            requestAnimationFrame(() => requestAnimationFrame(done));
        })"""
    )
    box.click()
    page.get_by_role("option", name=option).click()


def heading(page):
    return page.locator(".pt-answer h1")


def cells(page, title):
    """Of the table row that holds this text."""
    return page.locator(".pt-table tr", has_text=title).first.locator("td")


def downloaded(page):
    """The rows of the page's first CSV."""
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").first.click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
