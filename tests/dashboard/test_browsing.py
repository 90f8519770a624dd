"""Zooming, following links and reloading, at a desk and on a phone."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from dashboard.app import PAGES
from dashboard.wording.glossary import MEANINGS
from tests.dashboard.browsers import choose, downloaded, running_dashboard, settled, visit, watched_page
from tests.dashboard.shop import CLUTCHLESS, MUFFLED, SLACK, WORN

pytestmark = pytest.mark.slow

FOLLOW = """href => {
    const link = Object.assign(document.createElement('a'), {href, className: 'pt-link'});
    document.body.appendChild(link).click();
}"""
MISFITS = """() => {
    const found = [], walker = document.createTreeWalker(document.querySelector('[data-testid="stMain"]'), 4);
    while (walker.nextNode()) {
        const node = walker.currentNode, range = document.createRange();
        if (!node.parentElement.closest('.stHtml') || node.parentElement.closest('script, style')) continue;
        for (const word of node.data.matchAll(/[A-Za-z]{2,25}/g)) {
            range.setStart(node, word.index);
            range.setEnd(node, word.index + word[0].length);
            const boxes = [...range.getClientRects()].filter(box => box.width);
            if (boxes.length > 1 || boxes[0]?.right > innerWidth) found.push(word[0]);
        }
    }
    return found;
}"""
"""The words that are broken in two, or lie beyond the screen's edge."""


@pytest.fixture(scope="module")
def url(original_shop, tmp_path_factory):
    """Of a plant that works in inches."""
    folder = shutil.copytree(original_shop, tmp_path_factory.mktemp("browsing") / "shop")
    config = folder / "plant.toml"
    config.write_text(config.read_text("utf-8").replace("[plant]", '[plant]\nunits = "inch"'), "utf-8")
    with running_dashboard(config, folder) as served:
        yield served.url


@pytest.fixture
def phone(context):
    small = context.browser.new_context(viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
    with watched_page(small) as opened:
        yield opened
    small.close()


def open_tab(page):
    return page.locator('[role="tab"][aria-selected="true"]').first


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_zoom_in_on_a_trend_open_a_stop_and_find_it_again_after_a_reload(page, url):
    visit(page, f"{url}/press?press={WORN}")
    chart = page.locator(".stPlotlyChart").first
    x, y = middle(chart.locator(".nsewdrag"))
    page.mouse.move(x - 150, y)
    page.mouse.down()
    page.mouse.move(x - 50, y, steps=5)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"period=Choose\+dates&from=20.*&to=20"))
    expect(chart).to_contain_text("Top stop")
    settled(page)
    times = [row["Time"] for row in downloaded(page) if "Time" in row]
    first, last = (each.replace("T", " ").replace("%3A", ":") for each in re.findall(r"(?:from|to)=([^&]+)", page.url))
    assert first <= min(times) < max(times) <= last

    point = chart.locator(".scatterlayer .trace").first.locator(".point").first
    page.mouse.move(*middle(point), steps=2)
    expect(chart.locator(".hovertext")).to_be_visible()
    clock = re.search(r"\d\d:\d\d:\d\d", chart.locator(".hovertext").text_content())[0]
    page.mouse.click(*middle(point))
    for act in (lambda: None, page.reload):
        act()
        expect(open_tab(page)).to_have_text("Stop curve")
        expect(page.get_by_role("combobox", name="Stop")).to_have_value(re.compile(clock))
        expect(page.locator(".pt-dial")).to_contain_text(re.compile("Command.*Rest.*Limit"))
        expect(chart).to_contain_text("This stop")
    page.go_back()
    expect(chart).to_contain_text("Top stop")
    page.go_back()
    expect(chart).to_contain_text("Forecast")


def test_a_link_opens_its_tab_and_choices_and_the_name_outlast_a_reload(page, url, plant):
    visit(page, f"{url}/press?press={WORN}&tab=Belt+and+cycle")
    page.evaluate(FOLLOW, "compare?tab=Over+strokes")
    expect(open_tab(page)).to_have_text("Over strokes")
    settled(page)
    choose(page, "Measure", "Lining wear")
    for act in (lambda: None, page.reload):
        act()
        expect(page.get_by_role("heading", name="Lining wear, in")).to_be_visible()
        settled(page)  # Until then, a chart of the run before may still stand beside the new one.
        expect(page.locator(".stPlotlyChart")).to_contain_text(re.compile(f"(?=.*Strokes)(?=.*{plant.label(WORN)})"))
    page.evaluate(FOLLOW, "maintenance?tab=Measurements")
    expect(open_tab(page)).to_have_text("Measurements")
    page.get_by_label("Your name").first.fill("Zoë; 2=shift")
    page.reload()
    expect(page.get_by_label("Your name").first).to_have_value("Zoë; 2=shift")
    visit(page, f"{url}/what-if?press={SLACK}")
    page.get_by_text("Tension the belt").click()
    expect(page).to_have_url(re.compile("belt"))
    page.reload()
    expect(page.locator(".pt-answer")).to_contain_text("Shortest cycle goes from")


def test_on_a_phone_every_page_fits_and_shows_no_metric_figure(phone, url):
    views = [path for path in PAGES if path not in ("fleet", "press")]
    views += [f"press?press={MUFFLED}&tab={tab}" for tab in ("Brake", "Stop curve", "Belt and cycle", "Live twin")]
    visit(phone, url)
    for view in ["", *views]:
        phone.evaluate(FOLLOW, view or "./")
        title = PAGES[view.partition("?")[0] or "fleet"][0]
        expect(phone.locator(f".st-key-page-{title.replace(' ', '-')} .pt-answer")).to_be_visible()
        if "tab=" in view:
            expect(open_tab(phone)).to_have_text(view.partition("tab=")[2])
        settled(phone)
        assert phone.evaluate(MISFITS) == [], view
        figures = " ".join(phone.locator(".pt-tile, .pt-figure, [data-help], th").all_text_contents())
        assert not re.findall(r"\b(?:mm|kN|MPa|kW|kJ|N m)\b", figures), view
    expect(phone.locator("g#muffler")).to_have_class("warning named")
    expect(phone.get_by_text("Planetary set")).to_be_visible()

    phone.locator(".pt-tile").get_by_text("Lining used").tap()
    expect(phone.get_by_role("tooltip")).to_have_text(f"{MEANINGS['Lining used']}.")
    phone.evaluate(FOLLOW, f"press?press={MUFFLED}&period=Last+7+days")
    expect(phone.locator(".stPlotlyChart").first).to_contain_text("Top stop")
    settled(phone)
    phone.touchscreen.tap(*middle(phone.locator(".scatterlayer .point").first))
    expect(open_tab(phone)).to_have_text("Stop curve")


def test_the_schematic_of_a_clutchless_press_has_a_latch_and_no_brake(page, url):
    visit(page, f"{url}/press?press={CLUTCHLESS}&tab=Live+twin")
    expect(page.locator("g#latch")).to_have_class("urgent named")
    expect(page.locator("g#brake")).to_be_hidden()
