"""From a real Mosquitto, through the service, onto a page that is already open."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.commands import presstwin
from tests.dashboard.browsers import downloaded, heading, running_dashboard, settled, visit
from tests.servers import Mosquitto
from tests.service import PLANT, PRESS_ID, RECORDING, RunningService, read_recording

pytestmark = pytest.mark.slow


@contextmanager
def running_plant(folder, config):
    """The dashboard's address, and a function that publishes a recording and waits until it is stored."""
    with Mosquitto(folder) as broker, RunningService(folder, broker.url, config=config) as service:

        def publish(file, *options):
            where = ["--config", config, "--press", PRESS_ID, "--broker", broker.url]
            done = presstwin("replay", file, *where, "--speed", 0, *options)
            assert done.returncode == 0, done.stderr
            service.wait_for_samples(len(read_recording(file, config)))

        with running_dashboard(config, service.data) as served:
            service.wait_for_log()
            yield served.url, publish


def test_see_a_live_alert_arrive_and_acknowledge_it(page, tmp_path):
    with running_plant(tmp_path, PLANT) as (url, publish):
        visit(page, f"{url}/alerts")
        expect(heading(page)).to_have_text("No case waits for you")
        publish(RECORDING, "--now")
        expect(heading(page)).to_contain_text("urgent")
        page.get_by_role("link", name="Overrun over its limit").click()
        expect(page.get_by_text("The stop that raised it")).to_be_visible()
        expect(page.locator(".pt-tile", has_text="Braking angle")).to_contain_text("over the limit 15.0°")
        expect(page.locator(".stPlotlyChart").first).to_contain_text("This stop")
        page.get_by_label("Your name").fill("fitter")
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.get_by_text("Inspection due")).to_be_visible()
        visit(page, url)
        expect(page.locator(".pt-press").first).to_contain_text("Act now")


def test_a_shared_recording_shows_the_stops_that_analyze_finds(page, tmp_path, shared):
    config, file = shared / "recordings/plant.toml", shared / f"recordings/{PRESS_ID}-1.csv.gz"
    with running_plant(tmp_path, config) as (url, publish):
        visit(page, url)
        expect(heading(page)).to_have_text("No press has sent data yet")
        publish(file)
        expect(heading(page)).not_to_have_text("No press has sent data yet")
        stops = json.loads(presstwin("analyze", file, "--config", config, "--press", PRESS_ID, "--json").stdout)[
            "stops"
        ]
        visit(page, f"{url}/press?press={PRESS_ID}&period=Latest+stops")
        expect(page.locator(".pt-table tbody tr")).to_have_count(len(stops))
        measured = [stop for stop in stops if stop["braking_angle_deg"] is not None]
        assert len(measured) > 10
        expect(page.locator(".stPlotlyChart").first.locator(".scatterlayer .point")).to_have_count(len(measured))
        shown = [float(row["Braking angle, °"]) for row in downloaded(page) if row["Braking angle, °"]]
        assert shown[::-1] == pytest.approx([stop["braking_angle_deg"] for stop in measured], abs=0.01)
        page.get_by_role("tab", name="Stop curve").click()
        expect(page.locator(".stPlotlyChart").first).to_contain_text("This stop")
        page.get_by_role("tab", name="Live twin").click()
        expect(page.get_by_text("The twin and the sensors agree")).to_be_visible()
        settled(page)
