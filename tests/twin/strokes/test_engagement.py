"""The engagement's angle, against the planetary design's own motion, and its limit from the stroke to the alert."""

import math
from itertools import takewhile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ingest.config.retention import Retention
from ingest.store import alerting, alerts, reading, writing
from ingest.store.database import open_store
from presstwin import analyze, load_plant
from tests.conftest import ROOT
from tests.streams import PLANETARY, analysed, changed, simulated
from tests.twin.design.test_planetary import rig, switched
from twin.alerts.settings import AlertRules
from twin.description import Press
from twin.design.periods import Machine
from twin.records import Results, Stroke
from twin.signals import Block
from twin.simulator import Job
from twin.strokes.engagement import UNSEEN

RIG = changed(load_plant(ROOT / "examples/plant.toml").press("rig-40"), belt={"ratio": 3.69})


def started(counts, ring):
    """The true angle, and the signals of a start that is followed for 250°."""
    train = rig(ring=ring)
    start = switched(train, True)
    onward = takewhile(lambda now: now.angle_rad < 4.4, Machine(train).run(start.moments[-1], start.capacities))
    true_s, true_rad = np.array([*start.moments, *onward]).T[:2]
    time_s = np.arange(-0.5, true_s[true_rad < 4.4][-1], 0.001)
    count = np.floor(np.interp(time_s, true_s, true_rad) * counts / math.tau + 0.5)
    press = changed(RIG, sensors={"crank_counts_per_turn": counts})
    return start.measured().angle_deg, press, Block(time_s, count, (time_s >= 0) * 1.0)


@pytest.mark.parametrize("counts", [180, 4096])
@pytest.mark.parametrize("ring", [{}, {"rise_s": 2}, {"brake_nm": 10}, {"brake_nm": 5}], ids=str)
def test_the_angle_is_that_of_hlebas_model_and_is_held_to_his_90_degrees(counts, ring):
    true_deg, press, block = started(counts, ring)
    (stroke,) = analysed(press, block).strokes
    print(f"{counts} counts: {stroke.engagement_deg:.1f}° for {true_deg:.1f}°")
    assert stroke.engagement_deg == approx(true_deg, abs=0.1 * true_deg + 1 + 2 * 360 / counts)
    assert stroke.exceeded == (("engagement_deg",) if true_deg > 90 else ())


@pytest.mark.parametrize("counts", [180, 4096])
def test_a_crank_that_never_comes_up_to_speed_exceeds_the_limit_without_a_figure(counts):
    _, press, block = started(counts, {"brake_nm": 1.2})
    (stroke,) = analysed(press, block).strokes
    assert (stroke.engagement_deg, stroke.reasons["engagement_deg"]) == (None, UNSEEN)
    assert stroke.exceeded == ("engagement_deg",)


@pytest.mark.parametrize("counts", [180, 4096])
@pytest.mark.parametrize("brake_nm", [4, 3, 2])
def test_no_engagement_between_those_escapes_the_limit(counts, brake_nm):
    _, press, block = started(counts, {"brake_nm": brake_nm})
    assert analysed(press, block).strokes[0].exceeded


def test_a_slower_flywheel_is_no_slow_engagement():
    _, press, block = started(4096, {})
    assert not analysed(changed(press, belt={"ratio": 2.5}), block).strokes[0].exceeded


def test_only_a_stroke_with_a_start_has_one_even_if_the_next_follows_at_once():
    jobs = (Job(0.5, strokes=3, pause_s=0.3), Job(0.5, mode="continuous", strokes=3))
    strokes = analysed(PLANETARY, simulated(PLANETARY, 16, jobs=jobs)[0]).strokes[:6]
    assert [(stroke.engagement_deg, stroke.mode) for stroke in strokes[4:]] == [(None, "continuous")] * 2
    assert all(1 < stroke.engagement_deg < 5 and stroke.engagement_s for stroke in strokes[:4])


def test_an_analysis_counts_a_long_engagement_as_an_excess():
    _, press, block = started(4096, {"brake_nm": 5})
    frame = pd.DataFrame({"time_s": block.time_s + 1, "crank_count": block.crank_count, "run": block.run})
    assert analyze(frame, press).exceeded
    assert not analyze(frame, changed(press, limits={"engagement_deg": 150})).exceeded


def test_the_store_keeps_its_trend_and_an_alert_is_raised_and_cleared(tmp_path):
    def feed(hour, *angles_deg):
        strokes = [
            Stroke(
                at_s=3600.0 * hour + k,
                number=k,
                mode="single",
                engagement_deg=deg,
                exceeded=(deg > 90) * ("engagement_deg",),
            )
            for k, deg in enumerate(angles_deg)
        ]
        writing.write_results(db, row, Results(strokes=strokes), 3600.0 * hour, Retention())
        alerting.apply_rules(db, RIG, AlertRules(), strokes=strokes)
        return [alert for alert in alerts.open_alerts(db, RIG.id) if alert.active]

    with open_store(tmp_path, create=True) as db:
        row = writing.register_press(db, RIG)
        assert feed(1, 60.0, 80.0) == []
        (alert,) = feed(2, 95.0, 100.0)
        assert (alert.cause, alert.occurrences, alert.evidence) == (
            "engagement_deg",
            2,
            "Engagement angle 95.0°. The limit is 90.0°.",
        )
        assert feed(3, *[88.0] * 10, *[50.0] * 9)
        assert feed(4, 50.0) == []
        hours = reading.trend(db, RIG.id, "engagement_deg")
        assert [(hour.mean, hour.highest) for hour in hours] == [(70, 80), (97.5, 100), (70, 88), (50, 50)]


def test_a_clutchless_press_has_no_engagement_to_limit():
    press = load_plant(ROOT / "examples/other-drives.toml").press("press-9").model_dump(include=set(Press.model_fields))
    with pytest.raises(ValueError, match="Remove engagement_deg"):
        Press.model_validate(press | {"limits": {"engagement_deg": 90}})
