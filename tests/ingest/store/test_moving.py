import pytest

from ingest.config import load_config
from ingest.store import alerting, reading
from ingest.store.database import open_store, transaction
from ingest.store.moving import move_press
from ingest.store.tracking import checkpoints
from ingest.store.tracking.press import StoredTracker
from tests.service import PLANT, stop_alerts
from tests.stages import START_S, bench
from twin.errors import InputError

LATER = """
CREATE TABLE later (id INTEGER PRIMARY KEY, press INTEGER REFERENCES presses, stop INTEGER);
CREATE TABLE later_notes (about INTEGER PRIMARY KEY REFERENCES later, note TEXT);
"""


def fill(folder, *press_ids, stops=3):
    """Both stores use the same row ids, and have tables that the move has never heard of."""
    with bench(folder) as service:
        service.db.executescript(LATER)
        for _ in range(stops):
            for press_id in press_ids:
                service.stop(press_id)
        alerting.acknowledge(service.db, 1, "Fitter", "seen")
        service.db.execute(
            "INSERT INTO maintenance (press, at_s, kind, person, note, recorded_s) "
            "SELECT press, 0, 'lining_changed', 'Fitter', id, 1 FROM presses"
        )
        service.db.execute("INSERT INTO later SELECT NULL, press, id FROM stops")
        service.db.execute("INSERT INTO later_notes SELECT id, random() FROM later")


def history(folder, press_id):
    with open_store(folder) as db:
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
        later = db.execute(
            "SELECT at_s, note FROM later JOIN stops ON stops.id = stop JOIN later_notes ON about = later.id "
            "WHERE later.press = ? ORDER BY later.id",
            reading.find_press(db, press_id)[:1],
        ).fetchall()
        summary = next(summary for summary in reading.summaries(db) if summary.id == press_id)
        trend = reading.trend(db, press_id, "braking_angle_deg")
        repairs = db.execute(
            "SELECT note FROM maintenance JOIN presses USING (press) WHERE presses.id = ?", (press_id,)
        )
        return repairs.fetchall(), list(reading.stops(db, press_id)), stop_alerts(db, press_id), summary, trend, later


def test_a_move_carries_every_table_and_touches_no_other_press(tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    fill(a, "stamp-160", "rig-40")
    fill(b, "planet-100", stops=9)
    before = [history(a, "stamp-160"), history(a, "rig-40"), history(b, "planet-100")]
    assert all(before[0])
    assert move_press("stamp-160", a, b, replace=True)["later"] == 3
    assert [history(b, "stamp-160"), history(a, "rig-40"), history(b, "planet-100")] == before
    with pytest.raises(InputError, match="no press 'stamp-160'"):
        history(a, "stamp-160")
    move_press("stamp-160", b, a)
    assert history(a, "stamp-160") == before[0]


def test_health_goes_on_after_the_last_record_and_repair_that_it_took(tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    fill(a, "stamp-160", "rig-40")
    fill(b, "planet-100", stops=9)
    press = load_config(PLANT).press("stamp-160")
    with open_store(a) as db, transaction(db):
        tracker = StoredTracker(db, press)
        assert tracker.advance(db, 2, START_S) == 2
        tracker.save(db)
    move_press(press.id, a, b, replace=True)
    with open_store(b) as db, transaction(db):
        row = reading.find_press(db, press.id)[0]
        position, _ = checkpoints.load(db, row, press)
        assert [(number,) for number in position.repairs] == db.execute(
            "SELECT id FROM maintenance WHERE press = ?", (row,)
        ).fetchall()
        assert StoredTracker(db, press).advance(db, 10, START_S) == 1


@pytest.mark.parametrize(("stops", "replace", "words"), [(2, False, "--replace"), (9, True, "not merged")])
def test_a_history_in_the_target_is_not_lost(tmp_path, stops, replace, words):
    a, b = tmp_path / "a", tmp_path / "b"
    fill(a, "rig-40")
    fill(b, "rig-40", stops=stops)
    before = [history(a, "rig-40"), history(b, "rig-40")]
    with pytest.raises(InputError, match=words):
        move_press("rig-40", a, b, replace)
    assert [history(a, "rig-40"), history(b, "rig-40")] == before


def test_a_copy_that_fails_changes_neither_store(tmp_path):
    fill(tmp_path / "a", "rig-40")
    before = history(tmp_path / "a", "rig-40")
    with pytest.raises(InputError, match="no such table"):
        move_press("rig-40", tmp_path / "a", tmp_path / "b")
    assert history(tmp_path / "a", "rig-40") == before
    with open_store(tmp_path / "b") as db:
        assert reading.summaries(db) == []
