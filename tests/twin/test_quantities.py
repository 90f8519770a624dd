"""The one table of quantities, against the records, the glossary, Grafana's panels and the plant's unit."""

import json
import re

import pytest

import presstwin
from ingest.config import load_config
from tests.conftest import ROOT
from tests.sources import PLANT
from tests.twin.health.records import Recorder
from tests.twin.health.shop import FRICTION
from twin.alerts.rules import judge_health, judge_stop
from twin.alerts.settings import AlertRules
from twin.description import LIMITED
from twin.fleet.measures import MEASURES
from twin.health.records import GAUGED, Health
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.quantities import QUANTITIES, STOP_SIZES
from twin.records import STOP_QUANTITIES, Stop, Stroke

UNITS_OF_ENDINGS = {
    "s": {("s", 1), ("ms", 1000)},
    "deg": {("°", 1)},
    "mm": {("mm", 1)},
    "j": {("kJ", 0.001)},
    "nm": {("N m", 1)},
    "kn": {("kN", 1)},
    "hz": {("Hz", 1)},
    "rpm": {("strokes/min", 1)},
    "kw": {("kW", 1)},
    "mpa": {("MPa", 1)},
    "kgm2": {("kg m²", 1)},
}
GRAFANA_UNITS = {"°": "degree", "s": "s", "ms": "s", "mm": "lengthmm", "kJ": "joule", "%": "percentunit"}


@pytest.mark.parametrize("key", QUANTITIES)
def test_unit_and_scale_follow_from_the_key(key):
    quantity = QUANTITIES[key]
    of_a_share = {(quantity.unit, 100 if quantity.unit.startswith("%") else 1)}
    assert (quantity.unit, quantity.scale) in UNITS_OF_ENDINGS.get(key.rpartition("_")[2], of_a_share)
    assert quantity.help


def test_all_that_is_limited_measured_or_compared_has_a_record():
    assert set(STOP_SIZES) == set(LIMITED)
    assert {*STOP_QUANTITIES, *GAUGED, *MEASURES} <= set(QUANTITIES)


def test_each_figure_that_the_glossary_names_has_a_record():
    figures = {
        name
        for record in (Stop, Stroke, Health)
        for name, kind in record.__annotations__.items()
        if kind == float | None
    }
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/glossary.md").read_text(encoding="utf-8")))
    keys = {name for name in named if name in figures or name.rpartition("_")[2] in UNITS_OF_ENDINGS}
    assert keys
    assert keys <= set(QUANTITIES)


def test_grafana_gives_a_quantity_its_title_and_the_unit_of_its_key():
    panels = json.loads((ROOT / "grafana/dashboards/press.json").read_text(encoding="utf-8"))["panels"]
    fields = [
        (panel, re.match(r'SELECT mean\("(\w+)"', panel.get("targets", [{}])[0].get("query", ""))) for panel in panels
    ]
    shown = [(panel, QUANTITIES[field[1]]) for panel, field in fields if field and field[1] in QUANTITIES]
    assert shown
    for panel, quantity in shown:
        assert panel["title"].startswith(quantity.title)
        assert panel["fieldConfig"]["defaults"]["unit"] == GRAFANA_UNITS[quantity.unit]


def test_an_alert_gives_a_stop_time_as_the_tables_do():
    stop = Stop(at_s=1, kind="top", stop_time_s=0.2134, exceeded=("stop_time_s",), uncertainty={"stop_time_s": 1e-4})
    (alert,) = judge_stop(stop, {"stop_time_s": 0.2}, AlertRules())
    assert (alert.evidence, alert.value, alert.limit) == ("Stop time 213 ms ± 1 ms. The limit is 200 ms.", 0.2134, 0.2)


@pytest.mark.parametrize(("units", "length"), [("mm", "2.5 mm"), ("inch", "2.5 mm (0.0984 in)")])
def test_a_press_words_lengths_in_its_plants_unit(tmp_path, units, length):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT.replace("[plant]", f'[plant]\nunits = "{units}"'), encoding="utf-8")
    press = load_config(path).presses[0]
    assert press.length(2.54) == presstwin.load_plant(path).press(press.id).length(2.54) == length
    assert press.model_dump_json() == press.worded_in(inches=False).model_dump_json()


def test_an_alert_on_wear_carries_the_inches_of_its_figures():
    recorder, tracker = Recorder(), HealthTracker(FRICTION.worded_in(inches=True))
    for number in range(300):
        recorder.wear = 0.2 * number / 300
        tracker.add_all(*([record] for record in recorder.both(500, 3600)))
    alert = next(
        each for each in judge_health(report(tracker, forecast=False), AlertRules()) if each.cause == "brake_wear"
    )
    lengths = re.findall(r"([\d.]+) mm \(([\d.]+) in\)", f"{alert.evidence} {alert.action}")
    assert [float(inches) * 25.4 for _, inches in lengths] == pytest.approx([float(mm) for mm, _ in lengths], rel=0.005)
    assert len(lengths) == 3
