import json
import os

import pytest

from ingest.config import parse_config
from ingest.files.stop_logs import LogOptions
from ingest.onboarding.history.importing import open_files, open_readings, store_files
from ingest.onboarding.history.undoing import imports, undo_import
from ingest.store import reading
from ingest.store.database import open_store
from ingest.store.health import health_history, latest_health
from ingest.store.measurements import measurements
from ingest.store.moving import move_press
from tests.commands import presstwin
from tests.ingest.onboarding.history.test_importing import CONFIG, DAY_S, PRESS, START_S, load, stored, write
from tests.servers import InfluxDB, Mosquitto
from tests.service import PLANT, PRESS_ID, RunningService
from twin.errors import InputError

pytestmark = pytest.mark.slow


def undo(folder, number, config=CONFIG):
    return undo_import(folder / "data", config, PRESS, number)


def everything(folder):
    """What the store says of the press, without row ids and the times of working it out."""
    stops, numbers, summary = stored(folder)
    with open_store(folder / "data") as db:
        health = latest_health(db, PRESS_ID)
        hours = db.execute("SELECT quantity, kind, hour_s, stops, lowest, highest FROM quantity_hours").fetchall()
        baselines = db.execute("SELECT record FROM health_baselines").fetchall()
        figures = (health.strokes, health.at_s, health.brake_wear_mm, health.belt_slip_rated, health.findings)
        return stops, numbers, summary, hours, figures, baselines, health_history(db, PRESS_ID)


@pytest.mark.parametrize("shift_s", [-DAY_S, 600, DAY_S], ids=["earlier", "same hour", "later"])
@pytest.mark.parametrize("order", [1, -1])
def test_an_undone_import_leaves_the_store_as_if_it_had_never_been(tmp_path, shift_s, order):
    good, wrong = write(tmp_path / "good.csv"), write(tmp_path / "wrong.csv", start_s=START_S + shift_s, top=100)
    wrong.write_text("\n".join(row for at, row in enumerate(wrong.read_text().split("\n")) if not 50 < at < 400))
    for path in [good, wrong][::order]:
        load(tmp_path / "undone", path)
    assert undo(tmp_path / "undone", 2 if order == 1 else 1).files == [str(wrong)]
    load(tmp_path / "never", good)
    assert everything(tmp_path / "undone") == everything(tmp_path / "never")


def test_the_only_import_can_be_undone_and_made_again_with_its_readings(tmp_path):
    (tmp_path / "gaps.csv").write_text("time,air_gap_mm\n2025-03-13 08:00,1.2\n")

    def bring():
        files = open_files([write(tmp_path / "a.csv")], PRESS, "UTC", LogOptions({}), None, False)
        open_readings(files, tmp_path / "gaps.csv", PRESS, "UTC")
        store_files(files, tmp_path / "data", CONFIG, PRESS)
        return files.number

    assert (bring(), bring()) == (1, None)
    before = stored(tmp_path)
    assert undo(tmp_path, 1).measurements == 1
    with open_store(tmp_path / "data") as db:
        (summary,) = reading.summaries(db)
        assert (summary.stops, summary.strokes, summary.latest_stop) == (0, 0, None)
        assert measurements(db) == imports(db, PRESS_ID) == health_history(db, PRESS_ID) == []
        assert latest_health(db, PRESS_ID).at_s is None
    with pytest.raises(InputError, match="no import 1"):
        undo(tmp_path, 1)
    assert (bring(), stored(tmp_path)) == (2, before)
    with open_store(tmp_path / "data") as db:
        assert [each.air_gap_mm for each in measurements(db)] == [1.2]


@pytest.mark.parametrize("undone", [1, 2], ids=["the log", "the recording"])
def test_a_log_and_the_recording_that_replaced_its_stops_are_undone_apart(tmp_path, undone):
    recording, log = write(tmp_path / "a.csv"), tmp_path / "log.csv"
    load(tmp_path / "recording", recording)
    stops = [stop for stop in stored(tmp_path / "recording")[0] if stop.stop_time_s]
    rows = (f"{int(stop.at_s)},{stop.stop_time_s:.3f},{5000 + stop.strokes}\n" for stop in stops)
    log.write_text("time,stop_time_s,strokes\n" + "".join(rows))
    load(tmp_path / "log", log)
    load(tmp_path / "both", log)
    load(tmp_path / "both", recording)
    move_press(PRESS_ID, tmp_path / "both" / "data", tmp_path / "data")
    undo(tmp_path, undone)
    assert stored(tmp_path) == stored(tmp_path / ("recording" if undone == 1 else "log"))


def test_influxdb_gets_an_import_and_loses_only_that_on_its_undo(tmp_path):
    with InfluxDB(tmp_path) as influx, Mosquitto(tmp_path) as broker:
        plant = tmp_path / "plant.toml"
        tables = f'[retention]\nstroke_days = 36500\n[influxdb]\nurl = "{influx.url}"\napi = "v1"\n'
        plant.write_text(f"{PLANT.read_text()}\n{tables}")
        config = parse_config(plant.read_text())

        def bring(*days):
            paths = [write(tmp_path / f"{day}.csv", start_s=START_S + day * DAY_S) for day in days]
            store_files(open_files(paths, PRESS, "UTC", LogOptions({}), None, False), tmp_path / "data", config, PRESS)

        def agrees():
            stops, numbers, summary = stored(tmp_path)
            sent = [(row["time"], row["strokes"]) for row in influx.rows("SELECT strokes FROM stop")]
            counts = [row["strokes"] for row in influx.rows("SELECT strokes FROM health ORDER BY time DESC LIMIT 1")]
            return (
                sent == [(round(stop.at_s * 1e6) * 1000, stop.strokes) for stop in stops]
                and [row["number"] for row in influx.rows("SELECT number FROM stroke")] == numbers
                and counts == [summary.strokes]
            )

        bring(0, 2)
        with RunningService(tmp_path, broker.url, config=plant) as service:
            service.wait_for(agrees, "the first import in InfluxDB")
            bring(1)
            service.wait_for(agrees, "the second import in InfluxDB")
            undo(tmp_path, 1, config)
            service.wait_for(agrees, "the undo in InfluxDB")


def test_the_commands_on_a_console_that_lacks_the_files_letters(tmp_path):
    log = tmp_path / os.fsdecode("Пресс-".encode() + b"\xff.csv")
    log.write_text("time,stop_time_s,Замечание\n2025-03-14 08:00,0.18,да\n", encoding="utf-8")

    def run(*args):
        store = ("--config", PLANT, "--data", tmp_path / "data", "--press", PRESS_ID)
        done = presstwin("import", *args, *store, env=os.environ | {"PYTHONIOENCODING": "ascii"})
        assert done.returncode == 0, done.stderr
        return done.stdout

    answer = json.loads(run(log, "--json"))
    assert (answer["import"], answer["files"][0]["file"]) == (1, str(tmp_path / "Пресс-?.csv"))
    assert json.loads(run("--undo", 1, "--dry-run", "--json"))["imports"][0]["stops"] == 1
    assert r"\u041f" in run("--undo", 1)
    assert json.loads(run("--list", "--json"))["imports"] == []
