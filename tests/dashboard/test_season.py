"""The main job, on a simulated season that another model made: from samples to a finding, a date and a verdict."""

import json
import re

import pytest
from playwright.sync_api import expect

from ingest.store.database import open_store
from ingest.store.health import awaiting_rework, latest_health
from tests.commands import presstwin
from tests.dashboard.browsers import cells, running_dashboard, visit
from tests.servers import Mosquitto
from tests.service import RunningService

PRESS_ID = "wearing"
PAPER_REPAIR = "2026-08-24T12:00"
"""Eight days before the recording ends. Nothing was done to the press."""


def done(*words):
    result = presstwin(*words)
    assert result.returncode == 0, result.stderr
    return result.stdout


def enter_the_record(season, data):
    press = ["--config", season / "plant.toml", "--data", data, "--press", PRESS_ID]
    done("import", *press, "--readings", season / "wearing-gaps.csv")
    done("maintenance", "record", "lining_changed", *press, "--person", "Ann", "--at", PAPER_REPAIR)


def imported(season, folder):
    data = folder / "data"
    done("import", season / "wearing.csv.gz", "--config", season / "plant.toml", "--data", data, "--press", PRESS_ID)
    enter_the_record(season, data)
    return data


def streamed(season, folder):
    config = season / "plant.toml"
    with Mosquitto(folder) as broker, RunningService(folder, broker.url, config=config) as service:
        service.wait_for_log()
        replay = ["replay", season / "wearing.csv.gz", "--config", config, "--press", PRESS_ID, "--speed", 0]
        sent = json.loads(done(*replay, "--broker", broker.url, "--json"))
        service.wait_for_samples(sent["samples"], PRESS_ID)
        enter_the_record(season, service.data)

        def judged():
            with open_store(service.data) as db:
                return not awaiting_rework(db) and latest_health(db, PRESS_ID).verdicts

        service.wait_for(judged, "the verdict")
        assert {"brake_wear", "failed_repair"} <= {alert["cause"] for alert in service.json("alerts", "list")}
    return service.data


@pytest.mark.slow
@pytest.mark.parametrize("stored", [imported, streamed])
def test_a_wearing_lining_gets_one_finding_a_date_and_a_verdict(shared, tmp_path, page, stored):
    season = shared / "season"
    data = stored(season, tmp_path)
    cases = json.loads((season / "truth.json").read_text())
    truth = next(case for case in cases if case["press"] == PRESS_ID)["looks"][-1]
    health = json.loads(done("health", "--data", data, "--press", PRESS_ID, "--json"))["health"]
    assert [finding["cause"] for finding in health["findings"]] == ["brake_wear"]
    assert health["brake_wear_mm"] == pytest.approx(truth["brake_wear_mm"], abs=0.3)
    assert health["life"]["strokes"]["p10"] < truth["strokes_to_wear_limit"] < health["life"]["strokes"]["p90"]

    with running_dashboard(season / "plant.toml", data) as served:
        visit(page, f"{served.url}/press?press={PRESS_ID}")
        expect(page.locator(".pt-concern", has_text="Brake lining worn").first).to_be_visible()
        expect(page.locator(".pt-tile", has_text="Lining due")).to_contain_text(re.compile(r"Likely \d+ \w{3} 20\d\d"))
        expect(page.locator(".pt-notice", has_text="Lining changed on 24 Aug 2026")).to_contain_text("no change")
        measured, predicted = cells(page, "2026-07-15").all_inner_texts()[2:4]
        assert measured == "2.45" and float(predicted) == pytest.approx(2.45, abs=0.3)
        page.screenshot(path=tmp_path / "press.png", full_page=True)
