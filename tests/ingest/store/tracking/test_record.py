"""Measurements with their predictions, and repairs with their verdicts."""

import json

import pytest

from ingest.config import load_config
from ingest.store import writing
from ingest.store.health import awaiting_rework
from ingest.store.maintenance import maintenance, record_maintenance
from ingest.store.measurements import measurements, record_measurement, withdraw_measurement
from ingest.store.tracking import PlantHealth
from tests.commands import presstwin
from tests.conftest import ROOT
from tests.ingest.store.tracking.stored import CONFIG, PRESS, catch_up, store
from tests.twin.health.records import DAY_S, START_S, Recorder
from twin.errors import InputError
from twin.health.records import REPAIR_TITLES, Maintenance, Measurement
from twin.records import LatchFault, Results
from twin.simulator.fleet import plant_toml

NOW_S = START_S + 100 * DAY_S
GAUGED = PRESS.model_copy(update={"brake": PRESS.brake.model_copy(update={"air_gap_mm": 1.2, "lining_mm": 10.0})})

pytestmark = pytest.mark.slow


def repair(db, kind, at_s, press=PRESS):
    return record_maintenance(db, press.id, Maintenance(at_s=at_s, kind=kind, person="A"), NOW_S)


def measure(db, at_s, **values):
    return record_measurement(db, GAUGED, Measurement(**{"at_s": at_s, "person": "A", **values}), NOW_S)


def worn(db, press=PRESS, **options):
    recorder = Recorder(press, **options)
    store(db, recorder, 30)
    store(db, recorder, 200, wear=0.15)
    return recorder


def test_a_late_measurement_is_predicted_from_the_stops_before_it_and_can_be_withdrawn(db):
    recorder = worn(db, GAUGED)
    unmeasured = catch_up(db, recorder)
    number = measure(db, START_S + 130.5 * 3600, air_gap_mm=2.4)
    assert measure(db, START_S + 130.5 * 3600, air_gap_mm=2.4) == number
    assert awaiting_rework(db) == {PRESS.id} and not measurements(db)[0].worked_in
    health = catch_up(db, recorder)
    (prediction,) = health.predictions
    assert (prediction.at_s, prediction.measured) == (START_S + 130.5 * 3600, 2.4)
    assert prediction.predicted == pytest.approx(1.2 + 0.075 * 12, abs=0.45)
    assert health.brake_wear_mm != unmeasured.brake_wear_mm

    withdraw_measurement(db, number, "A", NOW_S)
    assert catch_up(db, recorder) == unmeasured
    assert not measurements(db)


def test_hindsight_does_not_improve_a_prediction(db):
    recorder = worn(db, GAUGED)
    measure(db, recorder.at_s + 60, air_gap_mm=3.6)
    (first,) = catch_up(db, recorder).predictions
    measure(db, recorder.at_s + 30, air_gap_mm=3.6)
    store(db, recorder, 10)
    earlier, later = catch_up(db, recorder).predictions
    assert later == first == measurements(db)[1].predictions[0]
    assert earlier.predicted == pytest.approx(first.predicted) and abs(first.predicted - 3.6) > 0.1


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({}, "nothing was measured"),
        ({"air_gap_mm": 0.047}, "air gap is 0.047 mm.*from 0.3 to 10.2 mm"),
        ({"air_gap_mm": 12.0}, "air gap"),
        ({"lining_mm": 95.0}, "lining thickness"),
        ({"lining_mm": float("nan")}, "lining thickness"),
        ({"stop_time_s": 180.0}, "its unit"),
        ({"stop_time_s": 0.18, "person": ""}, "name"),
        ({"stop_time_s": 0.18, "at_s": NOW_S + DAY_S}, "future"),
    ],
)
def test_an_implausible_measurement_is_refused(db, values, said):
    with pytest.raises(InputError, match=said):
        measure(db, **{"at_s": START_S} | values)


def test_every_repair_keeps_its_verdict_however_many_follow(db):
    recorder = worn(db)
    for _ in range(11):
        repair(db, "lining_changed", recorder.at_s + 60)
        store(db, recorder, 20)
    assert [finding.cause for finding in catch_up(db, recorder).findings] == ["brake_wear"]
    repair(db, "inspection", recorder.at_s + 30)
    repair(db, "lining_changed", recorder.at_s + 60)
    assert catch_up(db, recorder).verdicts[-1].verdict == "too_early"
    recorder.wear = 0.0
    store(db, recorder, 30)
    health = catch_up(db, recorder)
    assert [one.verdict for one in maintenance(db)] == [*["no_change"] * 11, None, "restored"]
    assert (len(health.verdicts), health.findings) == (10, [])


def test_a_source_that_counts_from_zero_gets_its_verdict(db):
    recorder = Recorder(PRESS, at_s=0.0)
    store(db, recorder, 40, received_s=START_S)
    repair(db, "muffler_changed", START_S + 50)
    store(db, recorder, 30, received_s=START_S + 100)
    (verdict,) = PlantHealth([PRESS]).catch_up(db, PRESS.id, START_S + 200).verdicts
    assert (verdict.at_s, verdict.verdict) == (START_S + 50, "restored")


def test_a_latch_that_fails_again_was_not_repaired(db):
    press = load_config(ROOT / "examples/other-drives.toml").press("press-9")
    row = writing.register_press(db, press)
    repair(db, "latch_repaired", START_S, press)
    fault = LatchFault(at_s=START_S + 60, cause="missed_stroke", evidence="It stood still.")
    writing.write_results(db, row, Results(faults=[fault]), fault.at_s, CONFIG.retention)
    assert PlantHealth([press]).catch_up(db, press.id, NOW_S).verdicts[0].verdict == "no_change"


def test_the_commands(db, tmp_path):
    recorder = worn(db)
    (tmp_path / "plant.toml").write_text(plant_toml())
    common = ["--data", tmp_path, "--config", tmp_path / "plant.toml", "--person", "=A\x1b[2J"]
    measuring = ["maintenance", "measure", "--press", PRESS.id, *common]
    said = presstwin(*measuring, "--air-gap-in", "0.1", "--stop-time-ms", "170", "--at", "2026-10-01T12:00").stdout
    assert "M1 is recorded" in said and "0.100 in" in said and "170 ms" in said
    assert "one quantity" in presstwin(*measuring, "--lining-mm", "9", "--lining-in", "0.35").stderr
    (stored,) = json.loads(presstwin("maintenance", "list", "--data", tmp_path, "--measurements", "--json").stdout)
    assert (stored["air_gap_mm"], stored["stop_time_s"], len(stored["predictions"])) == (2.54, 0.17, 2)

    repair(db, "gap_adjusted", recorder.at_s - 30 * 3600)
    assert "No change" not in presstwin("health", "--data", tmp_path).stdout
    assert "Measurement M1 is withdrawn" in presstwin("maintenance", "withdraw", "m1", *common).stdout
    assert "holds no measurement M1" in presstwin("maintenance", "withdraw", "M1", *common).stderr
    assert "No change" in presstwin("health", "--data", tmp_path).stdout
    presstwin(*measuring, "--stop-time-s", "0.17")
    listed = presstwin("maintenance", "list", "--data", tmp_path).stdout
    assert "no_change" in listed and "M2" in listed and "\x1b" not in listed

    accepting = ["maintenance", "record", "new_normal", "--press", PRESS.id, *common]
    assert "person's name" in presstwin(*accepting[:-1], " ").stderr
    assert presstwin(*accepting).returncode == 0
    assert "No finding" in presstwin("health", "--data", tmp_path).stdout
    assert all(kind in presstwin("maintenance", "record", "--help").stdout for kind in list(REPAIR_TITLES)[::4])
