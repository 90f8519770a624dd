"""The fitter's and the planner's round, in Chromium, at a desk and on a phone."""

import csv
import re
import shutil
import time
from dataclasses import replace
from datetime import date

import pytest
from icalendar import Calendar
from playwright.sync_api import expect

from ingest.config import load_config
from ingest.store import alerting, reading, writing
from ingest.store.database import open_store, transaction
from ingest.store.tracking import PlantHealth
from presstwin.demo.history import EVERY_CURVE
from presstwin.demo.mending import Fitter
from presstwin.demo.past.story import STORIES, live_simulators
from tests.dashboard.browsers import cells, heading, running_dashboard, settled, visit, watched_page
from tests.dashboard.shop import MARKUP, MUFFLED, WORN
from twin.stream import PressTwin

pytestmark = pytest.mark.slow
OILED = next(story for story in STORIES if story.mishap)
SCREENS = {"desk": {"width": 1440, "height": 900}, "phone": {"width": 390, "height": 844}}


@pytest.fixture(scope="module", params=SCREENS)
def served(request, original_shop, tmp_path_factory):
    """The dashboard's process, with its `folder` and the size of the `screen`."""
    folder = shutil.copytree(original_shop, tmp_path_factory.mktemp("rounds") / "shop")
    described = folder / "plant.toml"
    text = described.read_text(encoding="utf-8").replace(f'id = "{WORN}"', f'id = "{WORN}"\nasset = "PR-0042"')
    described.write_text(text, encoding="utf-8")
    with running_dashboard(described, folder) as process:
        process.folder, process.screen = folder, SCREENS[request.param]
        yield process


@pytest.fixture
def page(context, served):
    context.clear_cookies()
    with watched_page(context) as opened:
        opened.set_viewport_size(served.screen)
        yield opened


class LivePress:
    """The demo's press that gets oil on its lining, through the twin, health and the rules into the store."""

    def __init__(self, db, config, start_s):
        self.db, self.config, self.press = db, config, config.press(OILED.press_id)
        self.simulator = live_simulators({press.id: press for press in config.presses}, start_s)[self.press.id]
        self.twin, self.fitter = PressTwin(self.press), Fitter(db, {self.press.id: self.simulator}, start_s)

    def work(self, seconds):
        db, press = self.db, self.press
        results, now_s = self.twin.feed(self.simulator.advance(seconds)), self.simulator.time_s
        with transaction(db):
            stops = writing.write_results(db, reading.find_press(db, press.id)[0], results, now_s, EVERY_CURVE)
            alerting.apply_rules(db, press, self.config.alerts, stops=stops, now_s=now_s)
            health = PlantHealth([press])
            health.rewind(db)
            alerting.apply_rules(
                db, press, self.config.alerts, health=health.catch_up(db, press.id, now_s), now_s=now_s
            )


def press_button(page, title):
    page.get_by_role("button", name=title).click()


def open_tab(page, title):
    page.get_by_role("tab", name=title).click()


def shows(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def fits(page):
    """Nothing is wider than the screen, and no word is broken."""
    settled(page)
    assert (
        page.evaluate(
            """() => {
            const faults = [...document.querySelectorAll('[data-testid="stMain"], .pt-table')]
                .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.className);
            for (const box of document.querySelectorAll('.stHtml')) {
                const texts = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
                for (let text; (text = texts.nextNode()); )
                    for (const word of text.data.matchAll(/[A-Za-z]{2,}/g)) {
                        const range = new Range();
                        range.setStart(text, word.index), range.setEnd(text, word.index + word[0].length);
                        if (range.getClientRects().length > 1) faults.push(word[0]);
                    }
            }
            return faults;
        }"""
        )
        == []
    )


def test_a_fitter_goes_from_the_fleet_to_a_proven_repair_and_closes_the_case(page, served):
    with open_store(served.folder) as db:
        live = LivePress(db, load_config(served.folder / "plant.toml"), time.time() - 150)
        live.work(30)
        live.simulator.condition = replace(live.simulator.condition, **OILED.mishap)
        live.work(90)

        visit(page, served.url)
        page.evaluate("addEventListener('click', () => (window.clicks = (window.clicks ?? 0) + 1), true)")
        page.locator(".pt-press", has_text=live.press.label).get_by_role("link", name="over its limit").click()
        expect(heading(page)).to_have_text(f"{live.press.label}: Braking angle over its limit: loss of brake friction")
        shows(page, "Its stops over a limit")
        fits(page)
        page.get_by_label("Your name").click()
        page.keyboard.type("Ann")
        press_button(page, "Record it")
        shows(page, "Recorded: lining changed")
        assert page.evaluate("window.clicks") <= 5
        shows(page, "Acknowledged by Ann")

        live.fitter.mend()
        live.simulator.advance(time.time() - live.simulator.time_s)
        live.work(90)
    shows(page, re.compile("Lining changed on .* by Ann: restored"))
    shows(page, "Close it with what was found")
    open_tab(page, "Close")
    shows(page, "The twin said: loss of brake friction")
    page.get_by_text("As said", exact=True).click()
    press_button(page, "Close the case")
    expect(heading(page)).to_contain_text("(closed)")
    page.get_by_role("link", name="All cases").click()
    shows(page, "A case holds the alerts of one fault")
    expect(page.locator(".pt-table")).not_to_contain_text(live.press.label)
    fits(page)
    open_tab(page, "The twin's record")
    shows(page, "The twin's cause was found in 2 of 2 cases")
    fits(page)


def test_a_missed_stroke_stays_urgent_until_its_inspection_is_recorded(page, served):
    row = page.locator(".pt-press", has_text="Clutchless punching 400 kN").filter(has=page.locator('[href$="press-9"]'))
    visit(page, served.url)
    row.get_by_role("link", name="Missed stroke").click()
    page.get_by_label("Your name").fill("Ann")
    press_button(page, "Acknowledge")
    shows(page, "Inspection due")
    page.go_back()
    expect(row).to_contain_text("Act now")
    row.get_by_role("link", name="Missed stroke: inspection due").click()
    page.get_by_role("combobox", name="Repair or inspection").click()
    page.get_by_role("option", name="Inspected").click()
    press_button(page, "Record it")
    shows(page, "a name alone is no record")
    page.get_by_label("Note").fill("Latch and springs are sound")
    press_button(page, "Record it")
    shows(page, "Close it with what was found")
    visit(page, served.url)
    expect(row).not_to_contain_text("Act now")


def test_a_planner_hands_out_a_job_and_takes_the_list_to_a_cmms_and_a_calendar(page, served):
    visit(page, f"{served.url}/maintenance")
    expect(page.locator(".pt-table tr", has_text=MARKUP)).to_contain_text("Muffler")
    fits(page)
    page.locator(".pt-table tr", has_text="Blanking 630 kN").get_by_role("link", name="Case").click()
    open_tab(page, "Notes")
    page.get_by_label("Your name").fill("Pat")
    page.get_by_label("Who has it").fill("Ann")
    page.get_by_label("Work order").fill(MARKUP)
    press_button(page, "Save")
    shows(page, f"With Ann. Work order {MARKUP}.")

    visit(page, f"{served.url}/maintenance?weeks=26+weeks")
    expect(cells(page, "Blanking 630 kN").last).to_contain_text(MARKUP)
    files = {}
    for title in ("CSV for a CMMS", "Calendar file"):
        with page.expect_download() as download:
            press_button(page, title)
        files[download.value.suggested_filename[-3:]] = download.value.path().read_bytes()
    rows = list(csv.DictReader(files["csv"].decode("utf-8-sig").splitlines()))
    expect(page.locator(".pt-table tbody tr")).to_have_count(len(rows))
    expect(heading(page)).to_contain_text(f"{len(rows)} jobs to plan")
    (lining,) = (row for row in rows if row["press_id"] == WORN)
    assert (lining["asset"], lining["part"], lining["work_order"]) == ("PR-0042", "Lining", f"'{MARKUP}")
    assert [row["part"] for row in rows if row["press_id"] == MUFFLED] == ["Muffler"]
    days = [event.decoded("dtstart") for event in Calendar.from_ical(files["ics"]).walk("VEVENT")]
    assert days == [date.fromisoformat(row["due_date"]) for row in rows]

    # Each row has a link to its press, and a PDF keeps those of the rows that it shows.
    page.locator(".pt-table tbody").evaluate("rows => (rows.innerHTML = rows.innerHTML.repeat(10))")
    assert page.pdf(format="A4").count(f"press={WORN})".encode()) >= 10
    page.get_by_label("Your name").fill("Pat")
    press_button(page, "No, nothing was done")
    shows(page, "Declined: no repair is recorded")
    visit(page, page.url)
    expect(page.get_by_text("repaired on")).to_have_count(0)
