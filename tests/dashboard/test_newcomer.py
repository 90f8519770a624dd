"""From an empty folder to a result, in Chromium at a desk and on a phone."""

import threading
import tomllib
from contextlib import contextmanager

import pandas as pd
import pytest
from paho.mqtt.publish import multiple
from playwright.sync_api import expect

from ingest.config import load_config
from ingest.store import reading
from ingest.store.database import open_store
from tests import gateways
from tests.dashboard.browsers import choose, heading, running_dashboard, settled, visit, watched_page
from tests.servers import Mosquitto
from tests.service import PLANT, RECORDING

pytestmark = pytest.mark.slow

NAMEPLATE = {
    **{"Short id": "stamp", "Force, kN": "1600", "Stroke, mm": "160", "Power, kW": "15", "Rated speed": "1448"},
    **{"Rated current": "27,8", "Voltage": "400", "Frequency, Hz": "50", "Belt ratio": "4.95", "Gear ratio": "6"},
    **{"Counts a turn": "4096", "Wear limit": "3", "Supply": "0.5", "Braking angle": "15"},
}


def enter(page, values):
    for label, text in values.items():
        field = page.get_by_role("textbox", name=label)
        field.fill(text)
        field.press("Enter")


def enter_nameplate(page, **changes):
    choose(page, "Kind of drive", "friction")
    enter(page, NAMEPLATE | changes)


def fits_the_screen(page):
    settled(page)
    return page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")


@pytest.mark.parametrize("width", [1440, 390])
def test_from_an_empty_folder_to_a_kept_recording(context, tmp_path, width):
    data, logged = tmp_path / "data", tmp_path / "logger.csv"
    names = {"crank_count": "B7", "run": "<b>Y1</b>"}
    pd.read_csv(RECORDING, nrows=80_000).rename(columns=names).to_csv(logged, index=False)
    with running_dashboard(None, data) as served, watched_page(context) as page:
        page.set_viewport_size({"width": width, "height": 900})
        visit(page, served.url)
        expect(heading(page)).to_have_text("Enter the press's nameplate")
        enter_nameplate(page, **{"Counts a turn": "1024", "Voltage": "400 V"})
        expect(heading(page)).to_have_text("A value cannot be right")
        enter(page, {"Voltage": "400"})
        expect(heading(page)).to_have_text("Now check it against the signals")

        page.locator('input[type="file"]').set_input_files(logged)
        expect(page.locator(".pt-answer")).to_contain_text("Choose the channel of the crank's encoder")
        choose(page, "Crank encoder", "B7")
        expect(page.get_by_text("counts up, wraps at 65536")).to_be_visible()
        choose(page, "Valve command", "<b>Y1</b>")
        expect(page.get_by_text("switch,")).to_be_visible()
        expect(heading(page)).to_have_text("The signals do not fit stamp yet")
        expect(page.get_by_text("Check sensors.crank_counts_per_turn")).to_be_visible()
        expect(page.get_by_role("button", name="Save", exact=True)).to_be_disabled()
        enter(page, {"Counts a turn": "4096"})
        expect(heading(page)).to_have_text("stamp is ready to be saved")
        assert fits_the_screen(page) and not data.exists()

        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.locator(".pt-answer")).to_contain_text("start the service")
        expect(page.locator("code")).to_have_text(f"presstwin run --config {data / 'plant.toml'} --data {data}")
        press = load_config(data / "plant.toml").press()
        assert (press.channels.run.source, press.sensors.counter_bits, press.motor.rated_current_a) == (
            names["run"],
            16,
            27.8,
        )

        page.get_by_role("link", name="Analyse the recording").click()
        expect(heading(page)).to_contain_text("went over a limit")
        expect(page.get_by_text("It cannot be the baseline")).to_be_visible()
        assert fits_the_screen(page)
        page.get_by_role("button", name="Keep the recording").click()
        expect(page.get_by_text("Not kept: its times have no date")).to_be_visible()
        enter(page, {"Made on": "2026-02-01 14:30"})
        page.get_by_role("button", name="Keep the recording").click()
        expect(page.get_by_text("Kept as history of stamp")).to_be_visible()
        with open_store(data) as db:
            (summary,) = reading.summaries(db)
        assert summary.stops > 10 and summary.exceeded_stops
        page.get_by_role("link", name="Open the press's page").click()
        expect(page.get_by_text("Braking angle over its limit").first).to_be_visible()


@contextmanager
def publishing(broker, messages):
    """Again and again, since the listening may begin at any time."""
    done = threading.Event()

    def send():
        while not done.wait(1):
            multiple(messages, "127.0.0.1", broker.port)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_plant_mends_the_choice_of_press_changes_a_limit_and_adds_a_press_from_a_topic(page, tmp_path):
    config, messages = tmp_path / "plant.toml", gateways.thingsboard(gateways.recording(seconds=6), size=3000)
    with Mosquitto(tmp_path) as broker:
        text = PLANT.read_text(encoding="utf-8").replace("overrun_deg = 10", "overrun_deg = 10  # agreed in May")
        text += f'\n# Ask IT first.\n[mqtt]\nbroker = "{broker.url}"\n'
        config.write_text(text, encoding="utf-8")
        with running_dashboard(None, tmp_path) as served:
            visit(page, f"{served.url}/upload")
            page.locator('input[type="file"]').first.set_input_files(RECORDING)
            expect(heading(page)).to_have_text("The recording does not fit rig-40")
            expect(page.locator(".pt-answer.urgent")).to_contain_text("went over a limit")
            expect(page.locator(".pt-concern").first).to_contain_text("Act now")
            page.get_by_role("link", name="Analyse it as stamp-160").click()
            expect(page.locator(".pt-answer")).to_contain_text("20 strokes")

            visit(page, f"{served.url}/set-up?press=rig-40")
            enter(page, {"Overrun": "12"})
            expect(page.locator(".pt-table tr", has_text="limits.overrun_deg")).to_contain_text("12")
            page.get_by_role("button", name="Save", exact=True).click()
            expect(heading(page)).to_have_text("rig-40 is saved")
            text = text.replace("overrun_deg = 10", "overrun_deg = 12", 1)
            assert config.read_text(encoding="utf-8") == text

            page.get_by_role("button", name="Set up another press").click()
            enter_nameplate(page, **{"Short id": "fifth"})
            page.get_by_text("Listen to a topic", exact=True).click()
            expect(page.get_by_role("textbox", name="Broker")).to_be_disabled()
            page.get_by_role("spinbutton", name="Seconds").fill("4")
            with publishing(broker, messages):
                page.get_by_role("button", name="Listen").click()
                expect(page.get_by_text("Stops: 1, 1 measured")).to_be_visible()
            page.get_by_role("button", name="Save", exact=True).click()
            expect(heading(page)).to_have_text("fifth is saved")
    saved = config.read_text(encoding="utf-8")
    assert saved.startswith(text)
    assert tomllib.loads(saved)["press"][-1]["gateway"] == {"topic": gateways.TOPIC}
