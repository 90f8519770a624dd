"""Stored health opens whole. The files in `released/` are snapshots that version 1 made of a `History`."""

import gzip
from pathlib import Path

import msgspec
import pytest

from tests.streams import changed
from tests.twin.health.records import History
from tests.twin.health.shop import FRICTION
from twin import snapshot
from twin.health.tracker import STATE_VERSION, Baselines, HealthTracker

AGED = {"wear": 0.18, "exhaust": 1.6, "belt": 0.025}
ALL_THREE = {"brake_wear", "slow_exhaust", "belt_slip"}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "press", "causes", "wear_mm"),
    [
        ("aged", AGED, ALL_THREE, 0.18 * 12),
        ("oily", {"friction": 0.78}, {"friction_loss"}, 0),
        ("tightened", {}, set(), 0.15 * 12),
        ("relining", {"exhaust": 1.6}, {"slow_exhaust"}, 0),
    ],
)
def test_a_state_of_version_1_keeps_its_findings_and_its_wear(name, press, causes, wear_mm):
    history = History(seed=1).repair(None, **press)
    stored = gzip.decompress((Path(__file__).parent / "released" / f"{name}.bin.gz").read_bytes())
    tracker = history.tracker = HealthTracker.restore(FRICTION, stored)
    history.at_s, history.strokes = tracker.state.at_s, tracker.state.strokes
    assert history.health.brake_wear_mm == pytest.approx(wear_mm, abs=0.4)
    assert history.causes == causes or name == "relining"  # Version 1 had none while it learnt a lining.
    assert history.go(60).causes == causes
    assert history.health.brake_wear_mm == pytest.approx(wear_mm, abs=0.45)


def test_damage_and_a_later_version_are_refused():
    tracker = History().go(30).tracker
    assert HealthTracker.restore(FRICTION, tracker.snapshot()[:-9]) is None
    tracker.state.version = STATE_VERSION + 1
    assert HealthTracker.restore(FRICTION, snapshot.pack(tracker.state)) is None


def test_the_baselines_alone_bring_the_findings_back():
    history = History().go(60)
    stored = msgspec.json.encode(history.tracker.baselines())
    history.go(400, **AGED)
    assert history.tracker.baselines().brake == msgspec.json.decode(stored, type=Baselines).brake
    history.tracker = HealthTracker.from_baselines(FRICTION, msgspec.json.decode(stored, type=Baselines))
    assert history.go(40).causes == ALL_THREE


def test_describing_the_springs_later_loses_no_wear():
    history = History(press=changed(FRICTION, brake={"spring_preload_mm": None})).go(40).go(400, wear=0.18)
    history.tracker = HealthTracker.restore(FRICTION, history.tracker.snapshot())
    assert history.go(20).health.brake_wear_mm == pytest.approx(0.18 * 12, abs=0.4)
