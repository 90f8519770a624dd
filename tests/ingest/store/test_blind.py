"""A limit that cannot be watched is told of, and one at which a value hovers is told of once."""

import itertools
import random

import pytest

from ingest.config.retention import Retention
from ingest.store import alerting, writing
from ingest.store.alerts import open_alerts
from ingest.store.database import open_store, transaction
from tests.streams import FRICTION
from twin.alerts.rules import BLIND
from twin.alerts.settings import AlertRules
from twin.description import Limits
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.records import STOP_QUANTITIES, Results, Stop, Stroke
from twin.stops.measure import NO_RUN, TOP_LOST
from twin.stops.reported import reported_stop
from twin.strokes.tracker import RUN_STUCK

PRESS = FRICTION.model_copy(update={"limits": Limits(overrun_deg=10, stop_time_s=0.2)})
GOOD = {"kind": "top", "measured": True, "overrun_deg": 0.0, "stop_time_s": 0.1}
OVER = GOOD | {"overrun_deg": 27.0, "exceeded": ("overrun_deg",)}
LOST = GOOD | {"kind": None, "overrun_deg": None, "reasons": dict.fromkeys(("kind", "overrun_deg"), TOP_LOST)}
CUT = {"kind": "top", "reasons": dict.fromkeys(STOP_QUANTITIES, "a gap in the data cut it")}
MID = GOOD | {"kind": "mid_stroke", "overrun_deg": None, "run_angle_deg": 90.0, "stop_angle_deg": 30.0}
INCH = {"kind": "inch"}
TIMES_S = itertools.count(100.0)


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        yield db


def feed(db, *stops, press=PRESS, **news):
    """Returns the causes that stand."""
    with transaction(db):
        row = writing.register_press(db, press)
        for stop in stops:
            results = Results(stops=[stop if isinstance(stop, Stop) else Stop(at_s=next(TIMES_S), **stop)])
            alerting.apply_rules(db, press, AlertRules(), stops=writing.write_results(db, row, results, 0, Retention()))
        alerting.apply_rules(db, press, AlertRules(), **news)
    return {alert.cause for alert in open_alerts(db) if alert.active}


def notices(db):
    return [(alert.cause, change.event) for _, alert, change in alerting.take_unsent(db) if change.calls_for_attention]


def test_a_lost_top_is_told_of_at_once_and_clears_no_overrun(db):
    assert feed(db, OVER, LOST) == feed(db, *[LOST] * 30, INCH, CUT | {"kind": None}) == {"overrun_deg", "top_lost"}
    assert feed(db, OVER) == {"overrun_deg"}
    assert notices(db) == [("overrun_deg", "raised"), ("top_lost", "raised")]


def test_a_stop_of_unknown_kind_is_held_against_the_other_limits(db):
    assert feed(db, LOST | {"stop_time_s": 0.3, "exceeded": ("stop_time_s",)}) == {"stop_time_s", "top_lost"}


def test_a_missing_signal_or_figure_is_told_of_at_once(db):
    assert feed(db, GOOD | {"stop_time_s": None, "reasons": {"stop_time_s": NO_RUN}}) == {"stop_time_s_unwatched"}
    assert feed(db, *[GOOD] * 10) == set()
    assert feed(db, reported_stop(PRESS, 2, stop_time_s=0.1, kind="top")) == {"overrun_deg_unwatched"}
    assert feed(db, GOOD, press=PRESS.model_copy(update={"limits": Limits()})) == set()


def test_stops_that_keep_going_unmeasured_are_told_of_once(db):
    assert feed(db, CUT, *[INCH] * 20, CUT, *[MID] * 20, CUT, GOOD, CUT) == set()
    assert {"overrun_deg_unwatched", "stop_time_s_unwatched"} == feed(db, *[GOOD, CUT] * 20) <= BLIND
    assert len(notices(db)) == 2


def test_whole_turns_that_end_far_from_the_top_leave_the_overrun_unwatched(db):
    assert feed(db, *[MID | {"run_angle_deg": 330.0}] * 3) == {"overrun_deg_unwatched"}
    assert "top_count" in open_alerts(db)[0].action


def test_strokes_tell_of_what_gives_no_stop(db):
    def stroke(**reasons):
        return [Stroke(at_s=1, number=1, mode="interrupted", reasons=reasons)]

    assert feed(db, strokes=stroke(mode=RUN_STUCK, at_s=TOP_LOST)) == {"run_stuck"}
    assert feed(db, GOOD) == set()
    clutchless = PRESS.model_copy(update={"brake": None})
    assert feed(db, press=clutchless, strokes=stroke(at_s=TOP_LOST)) == {"top_lost"}
    assert feed(db, press=clutchless, strokes=stroke()) == set()


@pytest.mark.slow
@pytest.mark.parametrize("every_s", [4, 86_400])
@pytest.mark.parametrize("good_first", [0, 40])
@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [("stop_time_s", 0.2, 0.003), ("stop_time_s", 0.196, 0.003), ("overrun_deg", 10, 1), ("overrun_deg", 9, 1)],
)
def test_a_value_that_hovers_at_its_limit_notifies_once(db, every_s, good_first, name, mean, sd):
    press = PRESS.model_copy(update={"limits": Limits(**{name: PRESS.limits.given()[name]})})
    tracker, chance = HealthTracker(press), random.Random(2)
    for number in range(300):
        value = chance.gauss(mean * (0.6 if number < good_first else 1), sd)
        stop = reported_stop(press, number * every_s, kind="top", strokes=number, **{name: value})
        tracker.add(stop)
        feed(db, stop, press=press, health=report(tracker))
    told = notices(db)
    assert (name, "raised") in told
    assert [(cause, event) for cause, event in told if event == "recurred" or cause == name] == [(name, "raised")]
