"""Health outlasts an upgrade, damaged checkpoints and the pruning of strokes.

simulated-schema-1.sqlite.xz was written by the first release: 160 hours of press-4 from `stored.store`, with a muffler
change after 60 and a belt whose slip then grows from 1 % to 3 %. Its alerts are acknowledged.
"""

import json
import lzma
import zlib
from pathlib import Path

import pytest

from ingest.store.alerts import open_alerts
from ingest.store.database import STORE_NAME, back_up, open_store
from ingest.store.health import latest_health, unreadable_checkpoints
from ingest.store.maintenance import maintenance, record_maintenance
from ingest.store.measurements import measurements, record_measurement
from ingest.store.moving import move_press
from ingest.store.tracking import PlantHealth, checkpoints
from tests.commands import presstwin
from tests.ingest.store.tracking.stored import PRESS, catch_up, store
from tests.twin.health.records import DAY_S, START_S, Recorder
from twin import snapshot
from twin.health.records import Maintenance, Measurement
from twin.health.tracker import STATE_VERSION

RELEASED = Path(__file__).with_name("simulated-schema-1.sqlite.xz")
SLACK_FROM_S = START_S + 125 * 3600
DAMAGE = {
    "bytes": ("zlib_tracker", b"\x00 not zlib"),
    "state": ("zlib_tracker", zlib.compress(b"not a state")),
    "later version": ("zlib_tracker", zlib.compress(snapshot.pack({"version": STATE_VERSION + 1}))),
    "position": ("position", b"{\xff"),
}

pytestmark = pytest.mark.slow


@pytest.fixture
def released(tmp_path):
    (tmp_path / STORE_NAME).write_bytes(lzma.decompress(RELEASED.read_bytes()))
    with open_store(tmp_path) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield db


def slackened(db):
    recorder = Recorder(PRESS)
    store(db, recorder, 60)
    store(db, recorder, 60, belt=0.03)
    store(db, recorder, 80)
    assert causes(catch_up(db, recorder)) == ["belt_slip"]
    return recorder


def prune(db):
    db.execute("DELETE FROM strokes WHERE at_s < ?", (SLACK_FROM_S,))


def causes(health):
    return [finding.cause for finding in health.findings]


def reworked(db):
    return PlantHealth([PRESS]).catch_up(db, PRESS.id, START_S + 9 * DAY_S)


def test_the_released_store_opens_whole(released):
    before = latest_health(released, PRESS.id)
    prune(released)
    after = reworked(released)
    assert released.execute("PRAGMA user_version").fetchone() == (2,)
    assert causes(before) == causes(after) == ["belt_slip"]
    assert after.baseline == pytest.approx(before.baseline)
    assert [(one.kind, one.person, one.note) for one in maintenance(released)] == [
        ("muffler_changed", "Ann", "Routine.")
    ]
    assert ("belt_slip", "Ann") in [(alert.cause, alert.acknowledged_by) for alert in open_alerts(released)]
    assert not unreadable_checkpoints(released)


def test_a_released_baseline_outlasts_a_rework_from_before_every_checkpoint(released):
    prune(released)
    record_measurement(released, PRESS, Measurement(at_s=START_S, stop_time_s=0.15, person="A"), START_S + 9 * DAY_S)
    health = reworked(released)
    assert causes(health) == ["belt_slip"]
    assert health.baseline["belt_slip_rated"] == pytest.approx(0.01, abs=0.002)


@pytest.mark.parametrize("damage", DAMAGE)
def test_unreadable_checkpoints_are_kept_and_a_slack_belt_stays_slack(db, caplog, damage):
    recorder, (column, value) = slackened(db), DAMAGE[damage]
    before = latest_health(db, PRESS.id)
    prune(db)
    count = db.execute(f"UPDATE health_checkpoints SET {column} = ?", (value,)).rowcount
    after = catch_up(db, recorder)
    assert causes(after) == ["belt_slip"]
    assert after.baseline == pytest.approx(before.baseline, abs=0.001)
    assert db.execute(f"SELECT {column} FROM unreadable_checkpoints").fetchall() == [(value,)] * count
    assert checkpoints.FROM_BASELINES in caplog.text
    assert catch_up(db, recorder) == after


def test_one_unreadable_checkpoint_changes_nothing_and_the_commands_say_so(db, tmp_path):
    recorder = slackened(db)
    before = latest_health(db, PRESS.id)
    db.execute(
        "UPDATE health_checkpoints SET zlib_tracker = x'00' WHERE day = (SELECT max(day) FROM health_checkpoints)"
    )
    assert catch_up(db, recorder) == before
    for command in ("status", "health"):
        assert checkpoints.FROM_AN_EARLIER in presstwin(command, "--data", tmp_path).stdout
    status = json.loads(presstwin("status", "--data", tmp_path, "--json").stdout)
    assert status["unreadable_checkpoints"][PRESS.id]["count"] == 1


def test_with_no_baseline_left_it_says_that_the_belt_must_be_checked(released):
    released.execute("UPDATE health_checkpoints SET zlib_tracker = x'00'")
    reworked(released)
    assert unreadable_checkpoints(released)[PRESS.id].outcome == checkpoints.FROM_NOTHING


def test_a_new_normal_outlasts_its_strokes_and_a_withdrawn_one_leaves_no_baseline(db):
    recorder = slackened(db)
    accepted = Maintenance(at_s=recorder.at_s + 60, kind="new_normal", person="A")
    record_maintenance(db, PRESS.id, accepted, accepted.at_s)
    store(db, recorder, 80)
    assert not catch_up(db, recorder).findings

    db.execute("SAVEPOINT whole")
    db.execute("DELETE FROM strokes WHERE at_s < ?", (recorder.at_s - 10 * 3600,))
    db.execute("DELETE FROM health_checkpoints")
    assert catch_up(db, recorder).baseline["belt_slip_rated"] == pytest.approx(0.03, abs=0.003)
    db.execute("ROLLBACK TO whole")

    db.execute("UPDATE maintenance SET withdrawn_s = 0")
    db.execute("DELETE FROM health_checkpoints")
    assert causes(catch_up(db, recorder)) == ["belt_slip"]


def test_a_backup_and_a_move_carry_measurements_verdicts_and_baselines(db, tmp_path):
    recorder = slackened(db)
    record_maintenance(db, PRESS.id, Maintenance(at_s=recorder.at_s + 1, kind="belt_tensioned", person="A"), 2e9)
    record_measurement(db, PRESS, Measurement(at_s=recorder.at_s + 2, stop_time_s=0.15, person="A"), 2e9)
    store(db, recorder, 40)
    before = catch_up(db, recorder)
    back_up(tmp_path, tmp_path / "copy")
    with open_store(tmp_path / "other", create=True) as other:
        neighbour = Recorder(PRESS.model_copy(update={"id": "neighbour"}))
        store(other, neighbour, 1)
        record_maintenance(other, "neighbour", Maintenance(at_s=START_S, kind="other", person="B"), 2e9)
        record_measurement(other, neighbour.press, Measurement(at_s=START_S, stop_time_s=0.2, person="B"), 2e9)
    moved = move_press(PRESS.id, tmp_path / "copy", tmp_path / "other")
    assert (moved["measurements"], moved["verdicts"]) == (1, 1) and moved["health_baselines"]
    with open_store(tmp_path / "other") as other:
        assert catch_up(other, recorder) == before
        assert [one.verdict for one in maintenance(other)] == [None, "no_change"]
        assert measurements(other, PRESS.id)[0].predictions == before.predictions
