import logging

import pytest
from msgspec.structs import replace

from ingest.config import parse_config
from ingest.service.alerts import AlertStage
from ingest.service.health import HealthStage
from ingest.service.roster import UNWATCHED, RosterStage
from ingest.store import alerting, reading
from ingest.store.alerts import alert_detail, open_alerts, search_alerts
from ingest.store.batch import Batch
from ingest.store.database import open_store, transaction
from ingest.store.fleet import compare_fleet
from ingest.store.health import fleet_health, latest_health
from ingest.store.roster import rename_press, retire_press, retired_presses
from tests.gateways import START_S, Bench, as_json, plant, recording
from tests.ingest.store.tracking.stored import PRESS, catch_up, store
from tests.twin.health.records import Recorder
from twin.errors import InputError

pytestmark = pytest.mark.slow


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield db
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []


def serve(db, press_id, from_s, to_s):
    """A service that knows the press by this id gets these seconds of the worn brake's recording."""
    bench = Bench(db, {press_id: ""}, HealthStage, lambda config, presses: AlertStage(config.alerts, presses))
    bench.unix_s += from_s
    pieces = recording(seconds=to_s)[1000 * from_s :].cut(250) if to_s > from_s else []
    blocks = [
        {"t0": each.time_s[0], "rate_hz": 1000, "crank_count": each.crank_count.tolist(), "run": each.run.tolist()}
        for each in pieces
    ]
    return bench.send(as_json(blocks, f"presstwin/{press_id}/samples"), to_s - from_s).wait(3)


def rename(db, *ids, merge=False):
    with transaction(db):
        rename_press(db, *ids, START_S + 100, merge)


def record(db, press_id):
    stops = list(reading.stops(db, press_id))
    summary = next(each for each in reading.summaries(db) if each.id == press_id)
    return {
        "stops": [(round(stop.at_s, 3), stop.strokes, stop.exceeded) for stop in stops],
        "strokes": [stroke.number for stroke in reading.latest_strokes(db, press_id, 100)],
        "summary": replace(summary, last_received_s=0, latest_stop=None, latest_measured_stop=None),
        "counts": reading.stop_counts(db, press_id),
        "hours": [hour.stops for hour in reading.trend(db, press_id, "stop_time_s")],
        "alerts": [(alert.press_id, alert.cause) for alert in open_alerts(db)],
        "health": latest_health(db, press_id).strokes,
    }


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with open_store(tmp_path_factory.mktemp("undisturbed"), create=True) as db:
        serve(db, "new", 0, 24)
        found = record(db, "new")
        assert all(found.values())
        return found


@pytest.mark.parametrize("under_the_new_id_s", [None, 0, 8], ids=["in time", "described already", "with data"])
def test_a_renamed_press_goes_on_as_if_it_had_always_had_the_id(db, undisturbed, under_the_new_id_s):
    serve(db, "old", 0, 8)
    if under_the_new_id_s is not None:
        serve(db, "new", 8, 8 + under_the_new_id_s)
    rename(db, "old", "new", merge=bool(under_the_new_id_s))
    serve(db, "new", 8 + (under_the_new_id_s or 0), 24)
    assert record(db, "new") == undisturbed
    assert [each.id for each in reading.summaries(db)] == [reading.description(db, "new").id] == ["new"]
    assert {alert.press_id for alert in search_alerts(db, text="new").alerts} == {"new"}


def worn_and_then_called(db, press_id):
    recorder = Recorder(PRESS)
    store(db, recorder, 30)
    store(db, recorder, 200, wear=0.2)
    catch_up(db, recorder)
    recorder.press = PRESS.model_copy(update={"id": press_id})
    store(db, recorder, 60)
    return recorder


def test_a_worn_brake_does_not_become_the_baseline_of_a_merged_history(db, tmp_path):
    recorder = worn_and_then_called(db, "new")
    assert catch_up(db, recorder).brake_wear_mm < 0.5
    rename(db, PRESS.id, "new", merge=True)
    with open_store(tmp_path / "undisturbed", create=True) as other, transaction(other):
        undisturbed = catch_up(other, worn_and_then_called(other, PRESS.id))
    assert catch_up(db, recorder) == undisturbed
    assert undisturbed.brake_wear_mm > 2


@pytest.mark.parametrize(
    ("ids", "merge", "words"),
    [
        (("old", "new"), False, "add --merge"),
        (("new", "old"), True, "does not continue.*`presstwin rename old old-former`"),
        (("old", "a/b"), False, "is no id"),
        (("old", "old"), True, "is the old one"),
        (("none", "other"), False, "no press 'none'"),
    ],
)
def test_a_rename_that_would_mix_or_lose_histories_changes_nothing(db, ids, merge, words):
    serve(db, "old", 0, 8)
    serve(db, "new", 8, 16)
    before = list(db.iterdump())
    with pytest.raises(InputError, match=words):
        rename(db, *ids, merge=merge)
    assert list(db.iterdump()) == before


def test_a_retired_press_leaves_the_fleet_keeps_its_record_and_can_come_back(db, caplog):
    config = serve(db, "old", 0, 8).config
    stops, (alert, *_) = list(reading.stops(db, "old")), open_alerts(db)
    with transaction(db):
        assert retire_press(db, "old", "Fitter", START_S)
    assert not (open_alerts(db) or fleet_health(db))
    assert "old" not in repr(compare_fleet(db))
    assert list(reading.stops(db, "old")) == stops and latest_health(db, "old")
    assert alert_detail(db, alert.id).changes[-1].person == "Fitter"
    RosterStage(db, parse_config(plant({"other": ""})))
    assert not caplog.text
    RosterStage(db, config)
    assert "in service again" in caplog.text
    assert list(fleet_health(db)) == ["old"] and not retired_presses(db)


def test_a_press_that_the_description_lacks_is_named_and_its_alerts_wait_only_for_a_person(db, caplog):
    serve(db, "old 7", 0, 8)
    with caplog.at_level(logging.WARNING):
        stage = RosterStage(db, parse_config(plant({"new": ""})))
    assert "`presstwin rename 'old 7' NEW_ID`" in caplog.text and "`presstwin retire 'old 7'`" in caplog.text
    first, *others = open_alerts(db)
    stage.write(db, Batch(START_S, True))
    assert open_alerts(db) == [first, *others]
    alerting.acknowledge(db, first.id, "Fitter")
    stage.write(db, Batch(START_S, True))
    assert open_alerts(db) == others
    assert alert_detail(db, first.id).changes[-1].note == UNWATCHED
