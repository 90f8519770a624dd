"""Grafana itself is not run. Its queries are, against a real InfluxDB that the service's writer has filled."""

import json
import re

import pytest
import yaml

from tests.conftest import ROOT
from tests.servers import InfluxDB
from tests.service import PRESS_ID, influx_table, read_recording
from tests.sources import PLANT
from tests.stages import START_S, bench, plant_at, stop_at
from twin.health.records import Health, Quantiles, RemainingLife
from twin.records import Results
from twin.signals import Block
from twin.stream import PressTwin

GRAFANA = ROOT / "grafana"
BOARDS = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in (GRAFANA / "dashboards").glob("*.json")}
PANELS = {
    f"{name}: {panel['title']}": panel
    for name, board in sorted(BOARDS.items())
    for panel in board["panels"]
    if panel["type"] != "text"
}
HEALTH = Health(
    at_s=START_S + 60,
    brake_wear_mm=2.0,
    exhaust_factor=1.1,
    belt_slip_rated=0.01,
    min_cycle_s=1.6,
    intervals={"brake_wear_mm": (1.9, 2.1)},
    life=RemainingLife(
        reason="A trend.", limit="brake_wear_mm", strokes=Quantiles(p10=1e5, p50=2e5, p90=3e5), strokes_per_day=1e4
    ),
)


def provisioned(name):
    return yaml.safe_load((GRAFANA / "provisioning" / name).read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    """Two sites: one with a recording's results and every limit, and one with a good stop."""
    folder = tmp_path_factory.mktemp("grafana")
    plant = PLANT.replace("[press.limits]", "[press.limits]\nstop_angle_deg = 60\nstop_time_s = 0.5")
    recording = read_recording()
    with InfluxDB(folder) as influx:
        with bench(folder / "north", influx_table(influx), plant_at("north", plant)) as service:
            twin = PressTwin(service.config.press(PRESS_ID), state_every_s=0.1)
            results = twin.feed(Block(time_s=recording.time_s + START_S, **recording.channels()))
            service.batch({PRESS_ID: results}, health={PRESS_ID: HEALTH})
            service.drain("influxdb")
        with bench(folder / "south", influx_table(influx), plant_at("south")) as service:
            service.batch({"rig-40": Results(stops=[stop_at(START_S, 10)])})
            service.drain("influxdb")
        yield influx


def ask(influx, query, site="north"):
    """With Grafana's variables filled in."""
    for name, value in {
        "$timeFilter": f"time >= {START_S - 600:.0f}s and time <= {START_S + 600:.0f}s",
        "$__interval": "10s",
        "${site:regex}": site,
        "${press:regex}": re.escape(PRESS_ID),
    }.items():
        query = query.replace(name, value)
    return influx.rows(query)


@pytest.mark.slow
@pytest.mark.parametrize("title", PANELS)
def test_every_column_of_every_panel_has_data(influx, title):
    """InfluxDB answers a misspelt field with nulls, or with no rows, and never with an error."""
    (source,) = provisioned("datasources/influxdb.yaml")["datasources"]
    assert PANELS[title]["datasource"]["uid"] == source["uid"]
    for target in PANELS[title]["targets"]:
        rows = ask(influx, target["query"])
        assert rows
        assert [column for column in rows[0] if all(row[column] is None for row in rows)] == []


def test_the_fleet_shows_the_services_of_all_sites(influx):
    sites, presses = (ask(influx, variable["query"]) for variable in BOARDS["press"]["templating"]["list"])
    assert [row["value"] for row in sites] == ["north", "south"]
    assert PRESS_ID in [row["value"] for row in presses]
    assert ask(influx, BOARDS["fleet"]["templating"]["list"][0]["query"]) == sites
    rows = ask(influx, PANELS["fleet: Open alerts"]["targets"][0]["query"], "(north|south)")
    assert len(rows) == 8
    assert [(row["site"], row["press"]) for row in rows if row["urgent"]] == [("north", PRESS_ID)]


def test_the_alert_rule_singles_out_the_press_over_its_limit(influx):
    (rule,) = provisioned("alerting/stop-angle.yaml")["groups"][0]["rules"]
    query, reduced, threshold = (step["model"] for step in rule["data"])
    assert [reduced["expression"], threshold["expression"], rule["condition"]] == [s["refId"] for s in rule["data"]]
    (level,) = threshold["conditions"][0]["evaluator"]["params"]
    assert {row["press"]: row["over"] > level for row in ask(influx, query["query"])} == {
        PRESS_ID: True,
        "rig-40": False,
    }
