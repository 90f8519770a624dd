import shutil
import sqlite3
from contextlib import closing

import pytest

from ingest.config import load_config
from ingest.config.retention import Retention
from ingest.store import reading, refusals, writing
from ingest.store.database import STORE_NAME, back_up, open_store, transaction
from ingest.store.migrations import SCHEMA_FOLDER, latest_version, migrate
from tests.conftest import ROOT
from twin.errors import InputError
from twin.records import Gap, Results, Stop, StopCurve, Stroke, TwinState

PRESS = load_config(ROOT / "examples/plant.toml").press("stamp-160")


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        with transaction(db):
            writing.register_press(db, PRESS)
        yield db


def stop(at_s, angle_deg=30.0, **fields):
    return Stop(at_s=at_s, kind="top", measured=True, stop_angle_deg=angle_deg, **fields)


def write(db, retention=None, received_s=0.0, **lists):
    with transaction(db):
        return writing.write_results(db, 1, Results(**lists), received_s, retention or Retention())


def test_stops_come_back_whole_with_their_summary_and_trend(db):
    over = stop(20.0, 40.0, exceeded=("overrun_deg",), uncertainty={"stop_angle_deg": 0.1})
    stops = [stop(10.0, 30.0), over, stop(3700.0, 32.0), Stop(at_s=3800.0, kind="inch")]
    write(db, stops=stops)
    assert list(reading.stops(db, PRESS.id)) == stops
    assert list(reading.stops(db, PRESS.id, 20, 3800)) == stops[1:3]
    assert reading.latest_stops(db, PRESS.id, 2) == stops[2:]
    (summary,) = reading.summaries(db)
    assert (summary.stops, summary.exceeded_stops) == (4, 1)
    assert (summary.latest_stop, summary.latest_measured_stop) == (stops[3], stops[2])
    hours = reading.trend(db, PRESS.id, "stop_angle_deg")
    assert [(h.from_s, h.stops, h.mean, h.lowest, h.highest) for h in hours] == [
        (0, 2, 35, 30, 40),
        (3600, 1, 32, 32, 32),
    ]
    assert [day.mean for day in reading.trend(db, PRESS.id, "stop_angle_deg", hours=24)] == [34]
    assert reading.stop_counts(db, PRESS.id) == {"top": (3, 1), "inch": (1, 0)}
    assert reading.description(db, PRESS.id).brake == PRESS.brake


def test_the_same_stop_is_stored_once_but_another_at_that_time_is_kept(db):
    write(db, stops=[stop(1.0)])
    assert list(write(db, stops=[stop(1.0), stop(1.0, 35.0)]).values()) == [stop(1.0, 35.0)]


def test_a_stop_of_unknown_kind_is_stored_once_and_counted(db):
    lost = Stop(at_s=1.0, kind=None, measured=True, stop_angle_deg=30.0)
    write(db, stops=[lost, lost])
    assert list(reading.stops(db, PRESS.id)) == [lost]
    assert reading.stop_counts(db, PRESS.id) == {"unknown": (1, 0)}
    assert [hour.mean for hour in reading.trend(db, PRESS.id, "stop_angle_deg")] == [30]


def test_curves_are_kept_for_exceeded_stops_a_sample_and_the_latest(db):
    for number in range(25):
        at_s = float(number)
        write(
            db,
            Retention(curve_every=10, latest_curves=2),
            stops=[stop(at_s, exceeded=("overrun_deg",) * (number == 7))],
            curves=[StopCurve(at_s=at_s, time_s=[0.0], angle_deg=[0.0], speed_rpm=[50.0])],
        )
    assert [number for number in range(25) if reading.curve(db, PRESS.id, number)] == [0, 7, 10, 20, 23, 24]
    assert reading.curve(db, PRESS.id).at_s == 24


def test_only_the_latest_states_are_kept(db):
    unknown = dict.fromkeys(
        ["run", "flywheel_rpm", "motor_torque_nm", "belt_slip", "load_torque_nm", "brake_torque_nm"]
    )
    for second in range(20):
        state = TwinState(at_s=second, crank_angle_deg=0, crank_rpm=0, **unknown)
        write(db, Retention(latest_states=3), states=[state])
    assert [state.at_s for state in reading.latest_states(db, PRESS.id)] == [17, 18, 19]


def test_old_strokes_and_gaps_go_and_stops_stay(db):
    for day in (0, 400):
        strokes = [Stroke(at_s=day, number=day, mode="single")]
        write(db, received_s=day * 86_400, stops=[stop(day)], strokes=strokes, gaps=[Gap(from_s=day, to_s=day + 1)])
    writing.prune(db, 401 * 86_400, Retention())
    assert [stroke.number for stroke in reading.latest_strokes(db, PRESS.id, 9)] == [400]
    assert [gap.from_s for gap in reading.latest_gaps(db, PRESS.id, 9)] == [400]
    assert len(reading.latest_stops(db, PRESS.id, 9)) == 2


def test_a_flood_of_refusals_is_counted_and_pushes_out_no_other_presses(db):
    mine = refusals.Refusal(received_s=0, kind="malformed", cause="x", press_id=PRESS.id)
    flood = [refusals.Refusal(received_s=1, kind="unknown_press", cause="y", press_id=f"'{n}") for n in range(300)]
    with transaction(db):
        refusals.write_refusals(db, [mine, *flood])
    assert refusals.refusal_counts(db) == {"malformed": 1, "unknown_press": 300}
    assert refusals.latest_refusals(db, 1000) == [*flood[:-101:-1], mine]
    assert refusals.latest_refusals(db, 1000, PRESS.id) == [mine]


def later_schema(tmp_path, script):
    folder = shutil.copytree(SCHEMA_FOLDER, tmp_path / "schema")
    (folder / f"{latest_version() + 1:03}_later.sql").write_text(script)
    return folder


def test_a_migration_keeps_the_data_and_the_older_program_then_refuses_the_store(db, tmp_path):
    write(db, stops=[stop(1.0)])
    with transaction(db):
        migrate(db, tmp_path, later_schema(tmp_path, "ALTER TABLE stops ADD note TEXT DEFAULT 'a;b';"))
    assert db.execute("SELECT at_s, note FROM stops").fetchall() == [(1.0, "a;b")]
    with pytest.raises(InputError, match="from a newer presstwin"), open_store(tmp_path, create=True):
        pass


def test_a_failed_migration_changes_nothing(db, tmp_path):
    with pytest.raises(sqlite3.OperationalError), transaction(db):
        migrate(db, tmp_path, later_schema(tmp_path, "DROP TABLE gaps;\nnonsense;"))
    assert db.execute("PRAGMA user_version").fetchone() == (latest_version(),)
    assert reading.latest_gaps(db, PRESS.id, 1) == []


def test_what_is_no_store_is_refused_and_left_alone(tmp_path):
    path = tmp_path / STORE_NAME
    with pytest.raises(InputError, match="holds no store"), open_store(tmp_path):
        pass
    with closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE theirs (x)")
    for content, words in ((path.read_bytes(), "another program"), (b"text" * 100, "not a database")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=words), open_store(tmp_path, create=True):
            pass
        assert path.read_bytes() == content


def test_a_backup_during_a_write_holds_what_was_committed(db, tmp_path):
    write(db, stops=[stop(1.0)])
    with transaction(db):
        writing.write_results(db, 1, Results(stops=[stop(2.0)]), 0, Retention())
        back_up(tmp_path, tmp_path / "copy")
    with open_store(tmp_path / "copy") as copy:
        assert list(reading.stops(copy, PRESS.id)) == [stop(1.0)]
    with pytest.raises(InputError, match="never overwrites"):
        back_up(tmp_path, tmp_path / "copy")
