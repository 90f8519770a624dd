"""Health follows the store: live, after a restart, and when a repair is recorded late."""

import json
import sqlite3

import pytest

from ingest.service.health import HealthStage
from ingest.store.batch import Batch
from ingest.store.database import transaction
from ingest.store.fleet import compare_fleet
from ingest.store.health import awaiting_rework, health_history, latest_health
from ingest.store.maintenance import maintenance, record_maintenance, withdraw_maintenance
from ingest.store.presence import sole_service
from ingest.store.tracking import PlantHealth, rework
from tests.commands import presstwin
from tests.ingest.store.tracking.stored import CONFIG, PRESS, catch_up, store
from tests.twin.health.records import DAY_S, START_S, Recorder
from twin.errors import InputError
from twin.health.records import Maintenance
from twin.simulator.fleet import plant_toml

pytestmark = pytest.mark.slow


def relined_unrecorded(db):
    recorder = Recorder(PRESS)
    store(db, recorder, 30)
    store(db, recorder, 500, wear=0.2)
    relined_s, recorder.wear = recorder.at_s + 60, 0.0
    store(db, recorder, 100)
    return recorder, relined_s


def test_restarts_between_any_records_change_nothing(db):
    recorder = Recorder(PRESS)
    for part in range(8):
        store(db, recorder, 37, wear=0.02 * part)
        piecewise = catch_up(db, recorder)
    hours = health_history(db, PRESS.id)
    db.execute("DELETE FROM health_checkpoints")
    assert catch_up(db, recorder) == piecewise == latest_health(db, PRESS.id)
    assert health_history(db, PRESS.id) == hours
    assert hours[-1].brake_wear_mm == pytest.approx(0.14 * 12, abs=0.3)


def test_a_repair_recorded_days_later_takes_effect_when_it_was_done_and_can_be_withdrawn(db):
    recorder, relined_s = relined_unrecorded(db)
    unrecorded = catch_up(db, recorder)
    assert unrecorded.brake_wear_mm > 2
    assert unrecorded.offers[0].at_s == pytest.approx(relined_s, abs=8 * 3600)

    event = Maintenance(at_s=relined_s, kind="lining_changed", person="O'Neil; --", note="<b>new</b>")
    number = record_maintenance(db, PRESS.id, event, recorder.at_s)
    assert record_maintenance(db, PRESS.id, event, recorder.at_s) == number
    assert awaiting_rework(db) == {PRESS.id}
    recorded = catch_up(db, recorder)
    assert not (recorded.offers or recorded.findings or awaiting_rework(db))
    assert recorded.brake_wear_mm < 0.2
    assert recorded.life_began_s == pytest.approx(relined_s, abs=3 * 3600)
    assert health_history(db, PRESS.id, from_s=relined_s + 2 * DAY_S)[0].brake_wear_mm < 0.3
    assert [(one.person, one.note) for one in maintenance(db)] == [("O'Neil; --", "<b>new</b>")]

    withdraw_maintenance(db, number, "A", recorder.at_s)
    assert catch_up(db, recorder) == unrecorded
    assert not maintenance(db)


def test_stops_from_before_a_repair_that_arrive_after_its_record_stay_out_of_the_new_baseline(db):
    recorder = Recorder(PRESS)
    store(db, recorder, 30)
    store(db, recorder, 200, wear=0.13)
    relined_s = recorder.at_s + 30.5 * 3600
    record_maintenance(db, PRESS.id, Maintenance(at_s=relined_s, kind="lining_changed", person="A"), relined_s)
    assert catch_up(db, recorder).verdicts[0].verdict == "too_early"
    store(db, recorder, 30, received_s=relined_s + 60)
    catch_up(db, recorder)
    recorder.wear = 0.0
    store(db, recorder, 40)
    assert catch_up(db, recorder).baseline["braking_angle_deg"] < 12.8


def test_one_press_learns_from_anothers_finished_life(db):
    recorder, relined_s = relined_unrecorded(db)
    record_maintenance(db, PRESS.id, Maintenance(at_s=relined_s, kind="lining_changed", person="A"), recorder.at_s)
    catch_up(db, recorder)
    other = Recorder(CONFIG.press("press-5"), seed=1)
    store(db, other, 300, wear=0.11)
    assert "1 earlier life" in catch_up(db, other).life.reason


def test_a_source_that_counts_from_zero_gets_times_of_the_calendar(db):
    recorder = Recorder(PRESS, at_s=0.0)
    store(db, recorder, 30, received_s=START_S)
    recorder.friction = 0.75
    store(db, recorder, 10, received_s=START_S + 100)
    health = PlantHealth([PRESS]).catch_up(db, PRESS.id, START_S + 200)
    assert health.at_s == pytest.approx(START_S + 100)
    assert START_S - DAY_S < health.findings[0].since_s < START_S + 100


def test_checkpoints_thin_out(db):
    recorder = Recorder(PRESS)
    store(db, recorder, 24 * 100)
    catch_up(db, recorder)
    assert 15 <= db.execute("SELECT count(*) FROM health_checkpoints").fetchone()[0] <= 20


def test_the_stage_reports_a_finding_at_once_even_if_its_first_commit_fails(db):
    recorder, stage = Recorder(PRESS), HealthStage(CONFIG, [PRESS])
    store(db, recorder, 40)
    recorder.friction, reports = 0.7, []
    for number in range(8):
        batch, before = Batch(START_S + 41 * 3600 + number / 100, True, messages=1), dict(vars(recorder))
        for fails in (True, False):
            vars(recorder).update(before)
            try:
                with transaction(db):
                    batch.updates = [store(db, recorder, 1, received_s=batch.now_s)]
                    stage.write(db, batch)
                    if fails:
                        raise sqlite3.OperationalError
            except sqlite3.OperationalError:
                continue
            stage.committed(batch)
        reports += batch.health.values()
    assert [finding.cause for finding in reports[-1].findings] == ["friction_loss"]
    assert reports[-1] == latest_health(db, PRESS.id)


def test_a_rework_is_left_to_a_running_service(db, tmp_path):
    store(db, Recorder(PRESS), 30)
    with sole_service(tmp_path):
        assert rework(db, PRESS) is None
    assert rework(db, PRESS).brake_wear_mm < 0.2


@pytest.mark.parametrize(
    ("event", "said"),
    [
        ({"at_s": START_S + DAY_S}, "future"),
        ({"at_s": float("nan")}, "future"),
        ({"person": " "}, "name"),
        ({"note": "x" * 2001}, "Shorten"),
        ({"kind": "painted"}, "no kind of repair"),
    ],
)
def test_a_bad_record_is_refused(db, event, said):
    event = Maintenance(**{"at_s": START_S, "kind": "belt_tensioned", "person": "A"} | event)
    with pytest.raises(InputError, match=said):
        record_maintenance(db, PRESS.id, event, START_S)


def test_the_fleet_over_a_period_and_the_commands(db, tmp_path):
    recorder, relined_s = relined_unrecorded(db)
    for seed, name in enumerate(["press-1", "press-3", "press-5", "press-6", "press-7"]):
        other = Recorder(CONFIG.press(name).model_copy(update={"belt": PRESS.belt, "drive": PRESS.drive}), seed)
        store(db, other, 30)
        store(db, other, 100, belt=0.03 if name == "press-6" else 0.01)
        catch_up(db, other)
    (tmp_path / "plant.toml").write_text(plant_toml())
    common = ["--data", tmp_path, "--press", PRESS.id]
    record = ["maintenance", "record", "lining_changed", *common, "--config", tmp_path / "plant.toml", "--person", "A"]
    assert "time of day" in presstwin(*record, "--at", "2026-10-13").stderr
    assert "up to date" in presstwin(*record, "--at", "2026-10-13T16:15").stdout
    (repair,) = json.loads(presstwin("maintenance", "list", *common, "--json").stdout)
    assert repair["at_s"] == pytest.approx(relined_s, abs=120)
    assert json.loads(presstwin("health", *common, "--json").stdout)["health"]["brake_wear_mm"] < 0.2
    assert "simulated" in presstwin("health", *common).stdout
    assert "press-6 is unlike its peers. Its " in presstwin("compare", "--data", tmp_path).stdout

    whole = compare_fleet(db, START_S, recorder.at_s).presses[PRESS.id]
    assert whole["wear_per_100k"] == pytest.approx(0.2 * 12 / 3 / 3.05, rel=0.15)
    assert whole["margin"] < compare_fleet(db).presses[PRESS.id]["margin"]
