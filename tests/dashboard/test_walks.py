"""A maintenance engineer's jobs, in Chromium, on the demo's shop."""

import re
import shutil
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from dashboard.wording.parts import NO_BRAKE
from tests.conftest import ROOT
from tests.dashboard.browsers import cells, choose, downloaded, heading, running_dashboard, settled, status, visit
from tests.dashboard.shop import CLUTCHLESS, HEALTHY, MARKUP, MUFFLED, SLACK, UNHEARD, WORN, ZONE
from tests.service import PLANT, PRESS_ID, RECORDING, file_stops, read_recording

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def url(original_shop, tmp_path_factory):
    folder = shutil.copytree(original_shop, tmp_path_factory.mktemp("walks") / "shop")
    with running_dashboard(folder / "plant.toml", folder) as served:
        yield served.url


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").get_by_text(title, exact=True).click()


def open_tab(page, title):
    page.get_by_role("tab", name=title).click()


def shows(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def test_find_the_worst_brake_and_its_date(page, url, plant):
    dated = {name: health.life.due_s for name, health in plant.healths.items() if health.life.due_s.p10}
    worst = min(dated, key=lambda name: dated[name].p10)
    early, late = (datetime.fromtimestamp(at_s, ZoneInfo(ZONE)) for at_s in (dated[worst].p10, dated[worst].p90))
    dates = re.compile(rf"(?<!\d){early.day} {early:%b}( {early.year})? to {late.day} {late:%b %Y}")
    assert worst in (WORN, MUFFLED)

    visit(page, url)
    expect(page.locator(".pt-answer")).to_contain_text(f"First due: {plant.label(worst)}")
    expect(page.locator(".pt-status")).to_contain_text("Simulated data")
    row = page.locator(".pt-press", has_text=plant.label(worst))
    expect(row).to_contain_text(dates)
    row.get_by_role("link", name=plant.label(worst)).click()
    expect(heading(page)).to_have_text(f"{plant.label(worst)}: plan work")
    assert page.url == f"{url}/press?press={worst}"
    expect(page.locator(".pt-tile", has_text=re.compile("(Lining|Muffler) due"))).to_contain_text(dates)
    expect(page.locator(".stPlotlyChart").first).to_contain_text(re.compile("(?=.*Limit 15.0°)(?=.*Forecast)"))
    open_tab(page, "Stop curve")
    expect(page.locator(".stPlotlyChart").first).to_contain_text(re.compile("(?=.*Response)(?=.*Baseline)"))
    page.goto(f"{url}/press?press=no-such")
    shows(page, "The plant has no press no-such")


def test_compare_two_presses_and_share_the_link(page, url, plant):
    visit(page, f"{url}/compare")
    expect(heading(page)).to_contain_text("stands out")
    for press_id in (HEALTHY, SLACK):
        page.get_by_role("combobox", name="Presses").fill(plant.label(press_id))
        page.get_by_role("option", name=plant.label(press_id)).click()
    page.keyboard.press("Escape")
    verdict = f"{plant.label(SLACK)} is worse than {plant.label(HEALTHY)} in its belt slip at rated torque"
    expect(heading(page)).to_have_text(verdict)
    choose(page, "Period", "Last 30 days")
    expect(page).to_have_url(re.compile("period=Last"))
    visit(page, page.url)
    expect(heading(page)).to_have_text(verdict)
    healthy, slack, _ = (float(row["Belt slip at rated torque, %"]) for row in downloaded(page))
    assert 2 * healthy < slack < 100 * plant.health(SLACK).belt_slip_rated


def test_a_name_shows_as_typed_on_every_page_and_is_no_formula_in_a_download(page, url):
    def as_typed(place):
        expect(page.locator(place).filter(has_text=MARKUP).first).to_be_visible()
        settled(page)
        expect(page.locator('img[src="#"], .katex, b:text-is("B"), strong:text-is("M")')).to_have_count(0)

    visit(page, url)
    as_typed(".pt-status")
    as_typed(".pt-name")
    assert next(row["Press"] for row in downloaded(page) if row["Id"] == MUFFLED) == f"'{MARKUP}"
    page.locator(".pt-name").get_by_role("link", name=MARKUP).click()
    as_typed(".pt-answer h1:has-text(': plan work')")
    page.get_by_role("combobox", name="Press").click()
    as_typed('[role="option"]')
    page.keyboard.press("Escape")
    for title, place in (("Alerts", ".pt-table a"), ("Stop test", "h1"), ("Compare", ".pt-table a")):
        go_to(page, title)
        as_typed(f".st-key-page-{title.replace(' ', '-')} {place}")
    expect(page.locator(".ytick", has_text=MARKUP[:40])).to_be_visible()
    page.goto(f"{url}/record?press={MUFFLED}")
    expect(page.locator("h1")).to_have_text(f"Press record: {MARKUP}")


def test_shelve_a_case_and_find_it_by_its_note(page, url, plant):
    alert = next(each for each in plant.alerts if each.cause == "belt_slip")
    visit(page, f"{url}/alerts?alert={alert.id}")
    open_tab(page, "Shelve")
    page.get_by_role("button", name="Shelve", exact=True).click()
    shows(page, "Not recorded")
    page.get_by_label("Your name").fill("<u>night</u>")
    page.get_by_label("Note").fill(f"Ordered {MARKUP}")
    page.get_by_role("button", name="Shelve", exact=True).click()
    expect(cells(page, "Shelved").nth(2)).to_have_text("<u>night</u>")
    expect(cells(page, "Shelved").nth(3)).to_contain_text(f"Ordered {MARKUP}")
    page.get_by_role("link", name="All cases").click()
    open_tab(page, "History")
    page.get_by_label("Search").fill("ordered")
    page.keyboard.press("Enter")
    shows(page, "1 case, newest first")
    expect(page).to_have_url(re.compile("words=ordered"))
    expect(cells(page, "Belt slipping").last).to_contain_text("Shelved until")


def test_see_what_falls_due_record_a_repair_and_withdraw_it(page, url, plant):
    visit(page, f"{url}/maintenance")
    expect(cells(page, plant.label(WORN)).nth(2)).to_have_text("Lining")
    open_tab(page, "Record a repair")
    choose(page, "Press", plant.label(HEALTHY))
    choose(page, "Repair", "Muffler changed")
    page.get_by_label("Note").fill(MARKUP)
    page.get_by_label("Your name").fill("fitter")
    page.get_by_role("button", name="Record the repair").click()
    shows(page, f"Recorded: {plant.label(HEALTHY)}, muffler changed")
    open_tab(page, "Repairs done")
    expect(cells(page, "fitter").last).to_have_text(MARKUP)
    expect(cells(page, "Braking angle")).to_have_text(["Braking angle, °", re.compile(r"1\d\.\d"), "–", "–"])
    page.get_by_text("Recorded by mistake?").click()
    page.get_by_role("button", name="Withdraw this repair").click()
    shows(page, "Withdrawn:")
    expect(cells(page, "Braking angle").last).to_have_text(re.compile(r"-[23]\.\d"))


def test_enter_a_measurement_and_withdraw_it(page, url, plant):
    visit(page, f"{url}/maintenance?tab=Measurements")
    choose(page, "Press", plant.label(HEALTHY))
    page.get_by_label("Note").fill(MARKUP)
    page.get_by_label("Your name").fill("gauger")
    for typed, said in (("140", "Not recorded: the air gap is 140 mm"), ("1.4", "Recorded: a measurement")):
        page.get_by_role("spinbutton", name="Air gap, mm").fill(typed)
        page.get_by_role("button", name="Record the measurement").click()
        shows(page, said)
    expect(cells(page, "gauger").nth(3)).to_have_text("1.40")
    expect(cells(page, "gauger").last).to_have_text(MARKUP)
    assert downloaded(page)[0]["Note"] == f"'{MARKUP}"
    page.get_by_text("Recorded by mistake?").click()
    page.get_by_role("button", name="Withdraw this measurement").click()
    shows(page, "Nothing is measured yet")


def test_a_stop_test_gives_four_distances_and_a_record_of_one_page(page, url, plant):
    visit(page, f"{url}/stop-test?press={WORN}")
    expect(heading(page)).to_contain_text("beyond the least distance")
    used_ms = float(page.locator(".pt-tile", has_text="Stop time used").locator("b").inner_text().split()[0])
    osha, ansi, iso, en = (float(row["Least distance, mm"]) for row in downloaded(page))
    # The demo's guards: 35 ms of delays, 20 ms of the monitor's allowance, and 14 mm of resolution.
    assert osha == pytest.approx(1.6002 * used_ms + 0.5, abs=0.6)
    assert ansi == pytest.approx(1.6002 * (used_ms + 55) + 3.4 * (14 - 6.985) + 0.5, abs=0.6)
    assert en == iso == pytest.approx(2 * (used_ms + 35) + 0.5, abs=0.6)

    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Printable record").click()
    expect(opened.value.locator("tr", has_text="ISO")).to_contain_text(f"{iso:.0f}")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", opened.value.pdf(format=paper))) == 1
    opened.value.close()

    choose(page, "Press", plant.label(SLACK))
    expect(page.locator(".pt-answer")).to_contain_text(re.compile("No safety distance.*is a top stop"))


def test_try_the_spring_adjustment_that_the_page_offers(page, url, plant):
    visit(page, f"{url}/what-if?press={WORN}")
    offered = page.locator(".pt-tile", has_text="restore the baseline").locator("b").inner_text()
    page.get_by_role("spinbutton", name="Tighten the springs").fill(offered.split()[1])
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("Braking angle goes from")
    settled(page)
    after = next(float(row["After"]) for row in downloaded(page) if row[""] == "Braking angle, °")
    assert after == pytest.approx(plant.health(WORN).baseline["braking_angle_deg"], abs=0.4)
    choose(page, "Drive", "Clutchless")
    expect(heading(page)).to_have_text("This change cannot be tried")


def test_every_page_works_for_a_clutchless_press(page, url):
    visit(page, f"{url}/press?press={CLUTCHLESS}")
    shows(page, "Stop time, stop angle and lining wear do not apply")
    shows(page, "Missed stroke")
    expect(page.locator(".pt-tile", has_text="Forming work")).to_contain_text("kJ")
    open_tab(page, "Live twin")
    shows(page, "The twin and the sensors agree")
    expect(page.locator(".stPlotlyChart").first).to_contain_text("MeasuredTwin")
    go_to(page, "Stop test")
    expect(page.locator(".pt-answer")).to_contain_text(re.compile("No safety distance.*no brake"))
    go_to(page, "What if")
    expect(cells(page, "Stop time").nth(1)).to_have_text(NO_BRAKE)
    expect(page.get_by_role("checkbox", name="Reline the brake")).to_be_disabled()
    page.get_by_role("slider", name="The job's work").press("ArrowRight")
    expect(page.locator(".pt-answer")).to_contain_text("Energy per stroke goes from")
    visit(page, f"{url}/press?press={UNHEARD}")
    shows(page, "Point its gateway at the broker")


@pytest.fixture(scope="module")
def storeless_url(tmp_path_factory):
    with running_dashboard(PLANT, tmp_path_factory.mktemp("storeless")) as served:
        yield served.url


def test_without_a_store_every_page_says_so(page, storeless_url):
    visit(page, storeless_url)
    expect(heading(page)).to_have_text("No press has sent data yet")
    shows(page, "The service is not running")
    for title, words in {
        "Press": "Point its gateway at the broker",
        "Alerts": "A new alert shows here by itself",
        "Compare": "wait for the first stops",
        "Maintenance": "No date is in sight for 4 brakes",
        "Stop test": "Stop the press at least 10 times",
        "What if": "Nothing can be tried",
    }.items():
        go_to(page, title)
        shows(page, words)
        settled(page)


def test_without_a_login_it_answers_only_under_its_own_name(storeless_url):
    assert [status(storeless_url, "/", Host=name) for name in ("localhost", "presses.example")] == [200, 400]


def test_a_bad_link_to_a_record_is_refused(storeless_url):
    queries = [f"press={PRESS_ID}", "press=none", f"press={PRESS_ID}&since=Monday"]
    assert [status(storeless_url, f"/record?{query}") for query in queries] == [200, 404, 400]


def test_upload_a_recording_with_its_baseline_and_a_file_that_is_none(page, storeless_url):
    visit(page, f"{storeless_url}/upload?press={PRESS_ID}")
    recording, baseline = page.locator('input[type="file"]').all()
    recording.set_input_files({"name": "<b>notes.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n"})
    shows(page, "Not analysed: <b>notes.csv")
    baseline.set_input_files(ROOT / "examples/simulated-new-brake.csv.gz")
    recording.set_input_files(RECORDING)
    expect(page.locator(".pt-concern")).to_contain_text(["Act nowBraking angle over", "Brake lining worn"])
    settled(page)
    angles = [float(row["Stop angle, °"]) for row in downloaded(page) if row["Stop angle, °"]]
    expected = [stop.stop_angle_deg for stop in file_stops(read_recording()) if stop.stop_angle_deg is not None]
    assert angles == pytest.approx(expected, abs=0.001)


def test_upload_a_stop_time_sheet(page, storeless_url):
    rows = [f"{1000 * row},{150 + row + 0.3 * (-1) ** row}" for row in range(31)]
    sheet = "\n".join(["strokes,stop ms", *rows]).encode()
    visit(page, f"{storeless_url}/upload?tab=Stop-time+sheet")
    page.locator('input[type="file"]').set_input_files({"name": "log.csv", "mimeType": "text/csv", "buffer": sheet})
    choose(page, "Column of dates or strokes", "strokes")
    choose(page, "Column of readings", "stop ms")
    page.get_by_role("spinbutton", name="Limit").fill("200")
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("The reading reaches the limit after")
    (row,) = downloaded(page)
    assert float(row["Left, early"]) < 20_000 < float(row["Left, late"])
