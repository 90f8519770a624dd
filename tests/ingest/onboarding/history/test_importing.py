import json
import sqlite3
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest

from ingest.config import load_config
from ingest.files.stop_logs import LogOptions
from ingest.mqtt.publisher import Publisher
from ingest.mqtt.replay import replay
from ingest.onboarding.history.importing import open_files, store_files
from ingest.store import reading, writing
from ingest.store.database import open_store, transaction
from ingest.store.tracking import refresh
from tests.commands import presstwin
from tests.servers import Mosquitto
from tests.service import PLANT, PRESS_ID, RECORDING, RunningService, assert_same_stops, file_stops, read_recording
from twin.errors import InputError

START_S = datetime(2025, 3, 14, 8, tzinfo=UTC).timestamp()
DAY_S = 86_400
CONFIG = load_config(PLANT)
PRESS = CONFIG.press(PRESS_ID)


@cache
def block():
    """Ends while the crank is at rest."""
    return read_recording()[:21_000]


def write(path, rows=slice(None), start_s=START_S, counts=1, top=0):
    part = block()[rows]
    table = np.c_[part.time_s + start_s, part.run, (part.crank_count * counts + top) % 2**16, part.motor_current_a]
    np.savetxt(path, table, "%.3f,%d,%d,%.2f", header="time_s,run,crank_count,motor_current_a", comments="")
    return path


def load(folder, *paths, start_s=None, force=False):
    files = open_files(paths, PRESS, "UTC", LogOptions({}), start_s, force)
    store_files(files, folder / "data", CONFIG, PRESS)
    return files.tallies


def stored(folder):
    """The stops in order of time, the strokes' numbers and the summary, which must agree with the roll-ups."""
    with open_store(folder / "data") as db:
        stops = sorted(reading.stops(db, PRESS_ID), key=lambda stop: stop.at_s)
        strokes = sorted(reading.latest_strokes(db, PRESS_ID, 10**6), key=lambda stroke: stroke.at_s)
        summary = next(each for each in reading.summaries(db) if each.id == PRESS_ID)
        assert summary.stops == len(stops) == sum(count for count, _ in reading.stop_counts(db, PRESS_ID).values())
        assert summary.exceeded_stops == sum(bool(stop.exceeded) for stop in stops)
        timed = [stop.stop_time_s for stop in stops if stop.stop_time_s]
        periods = reading.trend(db, PRESS_ID, "stop_time_s")
        assert sum(period.stops * period.mean for period in periods) == pytest.approx(sum(timed))
        assert summary.latest_stop == stops[-1]
    return stops, [stroke.number for stroke in strokes], summary


def test_a_recording_gives_the_stops_of_the_same_twin_once(tmp_path):
    expected = file_stops(block())
    path = write(tmp_path / "a.csv")
    first, second = load(tmp_path, path), load(tmp_path, path)
    stops, numbers, summary = stored(tmp_path)
    assert_same_stops(stops, expected, START_S)
    assert numbers == list(range(1, summary.strokes + 1))
    assert (first[0].stops, first[0].strokes) == (len(expected), summary.strokes)
    assert (second[0].stops, second[0].strokes, second[0].known_stops) == (0, 0, len(expected))
    with open_store(tmp_path / "data") as db:
        assert db.execute("SELECT count(*) FROM stops WHERE received_s != at_s").fetchone() == (0,)
        assert db.execute("SELECT count(*) FROM outbox").fetchone() == (0,)
        assert db.execute("SELECT count(*) FROM alerts").fetchone() == (0,)


@pytest.mark.slow
@pytest.mark.parametrize(("overlap", "together"), [(0, True), (6000, True), (6000, False)])
@pytest.mark.parametrize("order", [1, -1])
def test_files_cut_in_the_middle_of_a_stop_give_the_whole(tmp_path, overlap, together, order):
    expected = file_stops(block())
    cut = round(1000 * expected[2].at_s) + 100
    paths = [write(tmp_path / "a.csv", slice(cut)), write(tmp_path / "b.csv", slice(cut - overlap, None))][::order]
    for group in [paths] if together else [[path] for path in paths]:
        load(tmp_path, *group)
    stops, numbers, _ = stored(tmp_path)
    assert_same_stops(stops, expected, START_S)
    assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.slow
def test_an_earlier_file_moves_the_counts_of_a_later_one_even_after_pruning(tmp_path):
    later, earlier = write(tmp_path / "b.csv", start_s=START_S + 30 * DAY_S), write(tmp_path / "a.csv")
    (tally,) = load(tmp_path, later)
    load(tmp_path, earlier)
    own = [stop.strokes for stop in file_stops(block())]
    expected = own + [count + tally.strokes for count in own]
    stops, numbers, summary = stored(tmp_path)
    assert ([stop.strokes for stop in stops], numbers) == (expected, list(range(1, 2 * tally.strokes + 1)))
    with open_store(tmp_path / "data") as db, transaction(db):
        writing.prune(db, START_S + 1000 * DAY_S, CONFIG.retention)
    load(tmp_path, earlier, later)
    assert stored(tmp_path) == (stops, [], summary)


def test_a_recording_takes_the_place_of_its_logged_stops_and_keeps_their_count(tmp_path):
    expected = [stop for stop in file_stops(block()) if stop.measured]
    rows = [f"{int(START_S + stop.at_s)},{stop.stop_time_s:.3f},{stop.strokes + 5000}\n" for stop in expected]
    (log := tmp_path / "log.csv").write_text("time,stop time,strokes\n" + "".join(rows))
    for path in (log, write(tmp_path / "a.csv"), log):
        (tally,) = load(tmp_path, path)
    stops = [stop for stop in stored(tmp_path)[0] if stop.measured]
    assert tally.known_stops == len(expected)
    assert [(stop.strokes - 5000, bool(stop.speed_rpm)) for stop in stops] == [(s.strokes, True) for s in expected]


def test_tests_that_share_a_date_are_all_kept_once(tmp_path):
    for name, times in (("a.csv", (180, 180, 250)), ("b.csv", (300, 180, 180, 250))):
        (tmp_path / name).write_text("date,stop time (ms)\n" + "".join(f"2025-03-14,{ms}\n" for ms in times))
        load(tmp_path, tmp_path / name)
        load(tmp_path, tmp_path / name)
    assert sorted(stop.stop_time_s for stop in stored(tmp_path)[0]) == [0.18, 0.18, 0.25, 0.3]


@pytest.mark.parametrize(
    ("written", "start_s", "words"),
    [
        ({"start_s": 0}, None, "--start"),
        ({}, START_S, "Leave it out"),
        ({"start_s": 0}, 4e9, "still to come"),
        ({"top": 1500}, None, "top_count.*--force"),
        ({"counts": 4}, None, "crank_counts_per_turn.*--force"),
    ],
)
def test_a_doubtful_file_leaves_no_store(tmp_path, written, start_s, words):
    with pytest.raises(InputError, match=rf"a\.csv: .*{words}"):
        load(tmp_path, write(tmp_path / "a.csv", **written), start_s=start_s)
    assert not (tmp_path / "data").exists()


@pytest.mark.slow
def test_the_command_beside_a_running_service_that_counts_on(tmp_path):
    options = "--config", PLANT, "--press", PRESS_ID, "--data", tmp_path / "data", "--json"
    dry = presstwin("import", RECORDING, "--start", "2025-03-14T09:00+01:00", "--dry-run", *options)
    assert not (tmp_path / "data").exists()
    done = presstwin("import", RECORDING, "--start", "2025-03-14 08:00", *options)
    (tally,) = json.loads(done.stdout)["files"]
    assert (done.returncode, tally["from_s"], json.loads(dry.stdout)["files"]) == (0, START_S, [tally])
    live = len(file_stops(block()))
    with Mosquitto(tmp_path) as broker, RunningService(tmp_path, broker.url) as service:
        service.wait_for_log()
        with Publisher(broker.url) as publisher:
            replay(
                [block()], publisher, PRESS_ID, speed=0, block_size=None, start_s=START_S + 9 * DAY_S, simulated=True
            )
        service.wait_for_samples(len(block()))
        assert service.stops()[tally["stops"]].strokes == tally["strokes"] + file_stops(block())[0].strokes
        (same,) = load(tmp_path, write(tmp_path / "same.csv", start_s=START_S + 9 * DAY_S))
        (older,) = load(tmp_path, write(tmp_path / "older.csv", start_s=START_S - DAY_S))
        assert (same.stops, same.known_stops, older.stops) == (0, live, live)
        assert service.summary().latest_stop.at_s > START_S + 9 * DAY_S
    with sqlite3.connect(tmp_path / "data" / "presstwin.sqlite") as db:
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []


def test_health_follows_a_logs_rising_stop_times_without_an_alert(tmp_path):
    rows = [f"{START_S + 7 * DAY_S * week},{170 + 2 * week + week % 3},{20_000 * week},top\n" for week in range(40)]
    (tmp_path / "log.csv").write_text("time,stop time (ms),strokes,kind\n" + "".join(rows))
    load(tmp_path, tmp_path / "log.csv")
    with open_store(tmp_path / "data") as db:
        health = refresh(db, CONFIG, PRESS_ID, START_S + 1000 * DAY_S)
        assert (health.strokes, health.recent["stop_time_s"] > health.baseline["stop_time_s"]) == (780_000, True)
        assert db.execute("SELECT count(*) FROM alerts").fetchone() == (0,)
