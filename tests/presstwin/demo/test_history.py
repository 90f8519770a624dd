"""Each press's story is what the health code finds in it, though that code is told nothing of the story."""

from dataclasses import replace

import pytest

from ingest.store import alerting, reading, writing
from ingest.store.alerts import open_alerts, search_alerts
from ingest.store.cases import search_cases
from ingest.store.database import open_store
from ingest.store.health import latest_health
from ingest.store.maintenance import record_maintenance
from ingest.store.tracking import PlantHealth
from presstwin.demo.history import EVERY_CURVE, write_history
from presstwin.demo.measured import read_measured
from presstwin.demo.mending import Fitter
from presstwin.demo.past.measuring import TRIAL_STROKES, measure, visits
from presstwin.demo.past.shifts import SHIFT_S, shift_starts_s
from presstwin.demo.past.story import FIRST, STORIES, live_simulators
from presstwin.demo.plant import presses
from twin.alerts.settings import AlertRules
from twin.health.records import Maintenance
from twin.records import STOP_QUANTITIES
from twin.stream import PressTwin
from twin.units import DAY_S

NOW_S = 1_790_000_000.0
BY_ID = {story.press_id: story for story in STORIES}
EVERY_STORY = pytest.mark.parametrize("story", STORIES, ids=BY_ID)
STALE = "run `python -m presstwin.demo.measured`"

# Findings, and the open alerts that are no finding.
EXPECTED = {
    "press-2": ({"brake_wear"}, {"short_life"}),
    "press-3": ({"slow_exhaust"}, set()),
    "press-6": ({"belt_slip"}, {"cycle_loss"}),
    "press-8": (set(), {"silent"}),
    "press-9": (set(), {"missed_stroke"}),
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with open_store(write_history(tmp_path_factory.mktemp("demo"), NOW_S).parent) as opened:
        yield opened


@EVERY_STORY
def test_findings_and_alerts_are_the_storys_and_no_others(db, story):
    findings, others = EXPECTED.get(story.press_id, (set(), set()))
    assert {finding.cause for finding in latest_health(db, story.press_id).findings} == findings
    assert {alert.cause for alert in open_alerts(db, story.press_id)} == findings | others


@EVERY_STORY
def test_estimates_agree_with_the_simulated_condition(db, story):
    health, true = latest_health(db, story.press_id), story.condition(story.silent_since)
    assert health.belt_slip_rated == pytest.approx(true.belt_slip_rated, abs=0.004)
    assert health.min_cycle_s > 0
    if presses()[story.press_id].brake:
        assert health.brake_wear_mm == pytest.approx(true.brake_wear_mm, abs=0.4)
        assert health.exhaust_factor == pytest.approx(true.exhaust_factor, abs=0.1)
    else:
        assert (health.brake_wear_mm, list(reading.stops(db, story.press_id))) == (None, [])
        assert health.reasons["brake_wear_mm"]


def test_the_worn_lining_is_due_within_weeks(db):
    due_s = latest_health(db, "press-2").life.due_s
    assert NOW_S < due_s.p10 < due_s.p50 < NOW_S + 60 * DAY_S


@pytest.mark.parametrize(("name", "worn_mm"), [("press-2", 1.75), ("press-4", 0.25)])
def test_one_stop_a_shift_gives_the_wear_rate(db, name, worn_mm):
    rate = 1e5 * worn_mm / (FIRST * BY_ID[name].strokes_a_shift)
    low, high = latest_health(db, name).intervals["wear_mm_per_100k"]
    assert low < rate < high < rate + 0.1


def test_only_the_unrecorded_repair_is_offered(db):
    offers = [(name, offer.kind) for name in BY_ID for offer in latest_health(db, name).offers]
    assert offers == [("press-1", "belt_tensioned")]


def test_the_relined_press_had_its_alerts_and_began_a_new_life(db):
    relined_s = shift_starts_s(NOW_S, FIRST)[BY_ID["press-7"].services[0].shift]
    assert {"brake_wear", "braking_angle_deg"} <= {each.cause for each in search_alerts(db, press_id="press-7").alerts}
    assert relined_s < latest_health(db, "press-7").life_began_s < relined_s + SHIFT_S


def test_each_fault_is_one_case_and_the_relining_closed_its_own(db):
    cases = {case.press_id: (case.part.name, case.state, case.found) for case in search_cases(db)[0]}
    assert len(cases) == search_cases(db)[1]
    parts = ["Belt", "Lining", "Muffler", None, None, "Belt", "Lining", "Gateway", "Latch"]
    assert [cases.get(name, [None])[0] for name in BY_ID] == parts
    assert cases["press-7"] == ("Lining", "closed", "as_said")


def test_a_recorded_repair_mends_its_own_fault_of_its_own_press_once(db):
    simulators = live_simulators(presses(), NOW_S)
    before, fitter = {name: each.condition for name, each in simulators.items()}, Fitter(db, simulators, NOW_S)
    db.execute("BEGIN")
    try:
        for name in ("press-3", "press-8"):
            record_maintenance(db, name, Maintenance(at_s=NOW_S, kind="muffler_changed", person="Ann"), NOW_S + 1)
        fitter.mend()
        mended = before | {"press-3": replace(before["press-3"], exhaust_factor=1.0)}
        assert {name: each.condition for name, each in simulators.items()} == mended != before
        simulators["press-3"].condition = before["press-3"]
        fitter.mend()
        assert simulators["press-3"].condition == before["press-3"]
    finally:
        db.execute("ROLLBACK")


def test_the_past_is_marked_simulated_lies_in_the_past_and_notifies_nobody(db):
    summaries = reading.summaries(db)
    assert [(each.id, each.simulated, each.last_sample_s < NOW_S) for each in summaries] == [
        (name, True, True) for name in BY_ID
    ]
    assert next(iter(reading.stops(db, "press-4"))).at_s < NOW_S - 90 * DAY_S
    assert db.execute("SELECT count(*) FROM outbox").fetchone() == (0,)


@EVERY_STORY
def test_the_kept_strokes_are_what_simulator_and_twin_give_today(story):
    kept = read_measured()[story.press_id]
    assert [cycle.visit for cycle in kept] == visits(story), STALE
    fresh = measure(story, presses()[story.press_id], visits(story)[:TRIAL_STROKES])
    for name, quantities in (("stops", STOP_QUANTITIES), ("strokes", ("energy_j", "min_cycle_s", "force_kn"))):
        # What follows the last stroke differs.
        old, new = (
            [
                getattr(record, each)
                for cycle in cycles
                for record in getattr(cycle.results, name)
                for each in quantities
            ]
            for cycles in (kept[: len(fresh) - 1], fresh[:-1])
        )
        assert old == pytest.approx(new, rel=0.02, abs=0.002), STALE


@pytest.mark.parametrize(
    "story", [story for story in STORIES if not story.silent_since], ids=lambda each: each.press_id
)
def test_live_only_the_mishap_exceeds_a_limit(story):
    described = presses()
    simulator, twin = live_simulators(described, NOW_S)[story.press_id], PressTwin(described[story.press_id])
    before = twin.feed(simulator.advance(30))
    assert before.strokes
    assert not before.faults
    assert not any(stop.exceeded for stop in before.stops)
    simulator.condition = story.after_mishap()
    assert any(stop.exceeded for stop in twin.feed(simulator.advance(15)).stops) == bool(story.mishap)


def test_live_data_keeps_each_story_and_oil_is_not_taken_for_wear(db):
    described = presses()
    keeper = PlantHealth(list(described.values()))
    db.execute("BEGIN")
    try:
        for name, simulator in live_simulators(described, NOW_S).items():
            story, twin, row = BY_ID[name], PressTwin(described[name]), reading.find_press(db, name)[0]
            alerts = {alert.cause for alert in open_alerts(db, name)}
            for _ in range(6):
                writing.write_results(db, row, twin.feed(simulator.advance(30)), simulator.time_s, EVERY_CURVE)
                health = keeper.catch_up(db, name, simulator.time_s)
                alerting.apply_rules(db, described[name], AlertRules(), health=health, send=False)
                simulator.condition = story.after_mishap()
            if story.mishap:
                assert [finding.cause for finding in health.findings] == ["friction_loss"]
                assert health.life.limit != "brake_wear_mm"
            else:
                assert {alert.cause for alert in open_alerts(db, name)} == alerts, name
    finally:
        db.execute("ROLLBACK")
