"""One fault is one case: who is told, what closes it, and that it outlasts whatever is done to the store."""

import sqlite3
from contextlib import closing

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.config import load_config
from ingest.config.retention import Retention
from ingest.store import alerting, casework, roster, writing
from ingest.store.alerts import open_alerts, search_alerts
from ingest.store.cases import case_detail, case_stops, find_case, history, open_cases, search_cases, track_record
from ingest.store.database import STORE_NAME, back_up, open_store, transaction
from ingest.store.maintenance import record_maintenance, withdraw_maintenance
from ingest.store.migrations import APPLICATION_ID, SCHEMA_FOLDER, migrate
from ingest.store.moving import move_press
from ingest.store.offers import decline_offer, open_offers
from tests.service import PLANT
from twin.alerts.settings import AlertRules
from twin.description import Limits
from twin.errors import InputError
from twin.health.records import Finding, Health, Maintenance, Offer, Quantiles, RemainingLife, Verdict
from twin.records import LatchFault, Results, Stop
from twin.units import DAY_S

LIMITS = Limits(braking_angle_deg=15, overrun_deg=10)
PRESS = load_config(PLANT).presses[0].model_copy(update={"limits": LIMITS})


class Shop:
    """One press, on a clock that each event moves on."""

    def __init__(self, db, press_id=PRESS.id, now_s=1.79e9):
        self.db, self.press, self.now_s = db, PRESS.model_copy(update={"id": press_id}), now_s
        self.row = writing.register_press(db, self.press)

    def tick(self, seconds=10):
        self.now_s += seconds
        return self.now_s

    def judge(self, **news):
        alerting.apply_rules(self.db, self.press, AlertRules(), now_s=self.now_s, **news)

    def stops(self, *angles_deg, overrun_deg=0.0):
        for angle_deg in angles_deg:
            over = ("braking_angle_deg",) * (angle_deg > 15) + ("overrun_deg",) * (overrun_deg > 10)
            sizes = {"braking_angle_deg": angle_deg, "overrun_deg": overrun_deg}
            stop = Stop(at_s=self.tick(), kind="top", measured=True, exceeded=over, **sizes)
            self.judge(stops=writing.write_results(self.db, self.row, Results(stops=[stop]), self.now_s, Retention()))

    def report(self, *causes, left=None, due_to=None, alternatives=(), verdicts=()):
        findings = [Finding(cause=cause, evidence="e", action="a", alternatives=[*alternatives]) for cause in causes]
        strokes = Quantiles(p10=left, p50=left, p90=left)
        life = RemainingLife(reason="", limit="braking_angle_deg", cause=due_to, strokes=strokes)
        self.judge(health=Health(at_s=self.tick(), findings=findings, life=life, verdicts=[*verdicts]))

    def miss(self):
        self.judge(faults=[LatchFault(at_s=self.tick(), cause="missed_stroke", evidence="e")])

    def oil(self):
        self.stops(10, 18, 18)
        self.report(left=0)
        self.report("friction_loss", left=0, due_to="friction_loss")

    def mended(self):
        self.stops(*[10] * 40)
        self.report(left=1e6)

    def repair(self, kind, note="", case_id=1):
        done = Maintenance(at_s=self.tick(), kind=kind, person="Ann", note=note)
        return casework.record_repair(self.db, case_id, done, self.now_s)

    def acknowledge(self, case_id=1):
        return casework.acknowledge(self.db, case_id, "Ann", "", self.tick())

    def close(self, found="as_said", note="", cause=None, case_id=1):
        return casework.close(self.db, case_id, found, "Ann", note, self.tick(), cause)

    def told(self):
        return [alert.cause for _, alert, change in alerting.take_unsent(self.db) if change.calls_for_attention]

    def cases(self):
        return sorted(sorted(alert.cause for alert in case.alerts) for case in open_cases(self.db))


def in_memory():
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.execute("PRAGMA foreign_keys = ON")
    migrate(db, PLANT)
    return closing(db)


@pytest.fixture
def shop():
    with in_memory() as db:
        yield Shop(db)


def test_oil_is_one_case_told_once_from_its_first_stop_to_what_was_found(shop):
    shop.oil()
    (case,) = open_cases(shop.db)
    assert (shop.told(), len(case.alerts)) == (["braking_angle_deg"], 3)
    assert (case.title, case.part.name) == ("Braking angle over its limit: loss of brake friction", "Lining")
    assert shop.acknowledge().state == "inspection_due"
    assert {alert.state for alert in open_alerts(shop.db)} == {"acknowledged"}
    assert shop.repair("lining_changed").state == "acknowledged"
    shop.mended()
    assert find_case(shop.db, 1).state == "to_close"
    assert (shop.close().state, shop.told()) == ("closed", [])
    assert track_record(shop.db) == {"friction_loss": {"as_said": 1}}
    detail = case_detail(shop.db, 1)
    assert [each.kind for each in detail.repairs] == ["lining_changed"]
    assert [len(each.alerts) for each in history(detail) if each.event == "acknowledged"] == [3]
    shop.stops(19)
    assert [stop.braking_angle_deg for stop in case_stops(shop.db, detail.case)] == [18, 18]
    assert [case.id for case in open_cases(shop.db)] == [2]


def test_alerts_that_come_after_the_acknowledgement_need_none_but_still_take_one(shop):
    shop.stops(18)
    shop.acknowledge()
    shop.report("friction_loss", left=0)
    assert (shop.told(), find_case(shop.db, 1).state) == (["braking_angle_deg"], "inspection_due")
    assert alerting.acknowledge(shop.db, 2, "Bob").acknowledged_by == "Bob"


@pytest.mark.parametrize("answer", ["none", "acknowledged", "shelved"])
def test_a_case_that_grows_graver_tells_again_however_it_was_answered(shop, answer):
    steps = {
        "brake_wear": lambda: shop.report("brake_wear"),
        None: lambda: shop.report("brake_wear", left=1000, due_to="brake_wear"),
        "short_life": lambda: shop.report("brake_wear", left=0, due_to="brake_wear"),
        "braking_angle_deg": lambda: shop.stops(16),
        "overrun_deg": lambda: shop.stops(16, overrun_deg=25),
    }
    for cause, step in steps.items():
        step()
        (case,) = open_cases(shop.db)
        assert shop.told() == [cause] * bool(cause)
        assert (case.state == "unacknowledged") == bool(cause or answer == "none")
        if cause and answer == "acknowledged":
            shop.acknowledge()
        elif answer == "shelved":
            casework.shelve(shop.db, 1, shop.now_s + DAY_S, "Ann", "", shop.now_s)
    assert case.title == "Overrun over its limit: brake lining worn"


def test_a_repair_that_did_not_help_is_told_in_its_case_and_undoes_what_was_found(shop):
    shop.report("slow_exhaust")
    shop.repair("muffler_changed")
    assert (shop.close().state, shop.told()) == ("acknowledged", ["slow_exhaust"])
    failed = Verdict(at_s=shop.now_s, kind="muffler_changed", verdict="no_change", evidence="")
    shop.report("slow_exhaust", verdicts=[failed])
    (case,) = open_cases(shop.db)
    assert (shop.told(), case.found, track_record(shop.db)) == (["failed_repair"], None, {})


def test_two_faults_are_two_cases_and_a_forecast_goes_to_its_own(shop):
    shop.report("brake_wear", "slow_exhaust", "belt_slip", left=1000, due_to="slow_exhaust")
    assert shop.cases() == [["belt_slip"], ["brake_wear"], ["short_life", "slow_exhaust"]]
    assert len(shop.told()) == 3


def test_a_finding_that_takes_anothers_place_takes_its_case(shop):
    shop.report("slow_valve", alternatives=["slow_exhaust"])
    shop.acknowledge()
    shop.report("slow_exhaust")
    assert [(case.id, case.cause) for case in open_cases(shop.db)] == [(1, "slow_exhaust")]


def test_a_limit_alone_names_no_part_to_order_and_earns_the_twin_nothing(shop):
    shop.stops(18)
    assert find_case(shop.db, 1).part.name == "Brake"
    shop.repair("inspection", "Spring broken")
    shop.close()
    assert track_record(shop.db) == {None: {"as_said": 1}}


@pytest.mark.parametrize(("days", "cases"), [(2, 1), (8, 2)])
def test_a_fault_that_comes_back_soon_is_the_same_case_and_is_told(shop, days, cases):
    shop.report("belt_slip")
    shop.acknowledge()
    shop.report()
    shop.tick(days * DAY_S)
    shop.report("belt_slip")
    assert (len(shop.cases()), shop.told()) == (cases, ["belt_slip"] * 2)


def test_a_name_alone_lifts_no_lock_out(shop):
    shop.miss()
    assert alerting.acknowledge(shop.db, 1, "Ann", now_s=shop.tick()).state == "closed"
    for attempt, words in (
        (shop.close, "inspection or the repair first"),
        (lambda: shop.repair("inspection"), "alone"),
    ):
        with pytest.raises(InputError, match=words):
            attempt()
    for kind, note in (("inspection", ""), ("new_normal", "Fine"), ("belt_tensioned", "Done")):
        record_maintenance(shop.db, PRESS.id, Maintenance(at_s=shop.tick(), kind=kind, person="A", note=note), 2e9)
    shop.report("belt_slip")
    shop.repair("inspection", "The belts are glazed", case_id=2)
    assert (find_case(shop.db, 1).state, find_case(shop.db, 1).severity) == ("inspection_due", "urgent")
    assert shop.repair("inspection", "Latch and springs are sound").state == "to_close"
    withdraw_maintenance(shop.db, 5, "Ann", shop.tick())
    assert find_case(shop.db, 1).inspection_due


@pytest.mark.parametrize("acknowledged", [True, False])
def test_an_inspection_does_not_count_for_a_later_fault(shop, acknowledged):
    shop.miss()
    record_maintenance(shop.db, PRESS.id, Maintenance(at_s=shop.tick(), kind="latch_repaired", person="Ann"), 2e9)
    assert not find_case(shop.db, 1).inspection_due
    if acknowledged:
        shop.acknowledge()
    shop.miss()
    assert shop.acknowledge().state == "inspection_due"


def test_a_case_that_is_closed_early_waits_for_the_press(shop):
    shop.report("brake_wear")
    assert shop.close("other_cause", cause="friction_loss").state == "acknowledged"
    assert [alert.active for alert in open_alerts(shop.db)] == [True]
    shop.report()
    case = find_case(shop.db, 1)
    assert (case.state, case.said, case.found_cause) == ("closed", "brake_wear", "friction_loss")


def test_what_cannot_be_done_is_refused_and_leaves_no_trace(shop):
    shop.report("brake_wear")
    for attempt, words in (
        (lambda: shop.acknowledge(10**30), "no case"),
        (lambda: casework.acknowledge(shop.db, 1, " ", "", 0), "name"),
        (lambda: casework.update(shop.db, 1, "Ann", 0), "nothing is new"),
        (lambda: casework.update(shop.db, 1, "Ann", 0, owner="Bob", work_order="x" * 101), "one line"),
        (lambda: casework.update(shop.db, 1, "Ann", 0, note="\udcff"), "note"),
        (lambda: casework.unshelve(shop.db, 1, "Ann", "", 0), "not shelved"),
        (lambda: shop.close("maybe"), "as_said, other_cause, nothing"),
        (lambda: shop.close("other_cause"), "which cause"),
        (lambda: shop.close("other_cause", cause="gremlins"), "no cause"),
        (lambda: shop.close("other_cause", cause="brake_wear"), "Leave it out"),
    ):
        with pytest.raises(InputError, match=words):
            attempt()
    assert [each.event for each in history(case_detail(shop.db, 1))] == ["raised"]


def test_cases_are_found_by_the_words_of_people_and_of_alerts(shop):
    shop.report("brake_wear", "belt_slip")
    casework.update(shop.db, 2, "Ann", shop.tick(), note="РЕМЕНЬ ordered", owner="Bob", work_order="WO-7")
    for text, numbers in (("", [2, 1]), ("ремень wo-7 bob slipping", [2]), ("lining", [1]), ("lining bob", [])):
        assert [case.id for case in search_cases(shop.db, text=text)[0]] == numbers


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(["overrun", "long", "good", "oil", "wear", "none", "answer", "shelve"]), max_size=12))
def test_no_order_of_events_hides_a_new_overrun_or_closes_a_case_with_an_open_alert(events):
    with in_memory() as db:
        shop = Shop(db)
        steps = {
            "overrun": lambda: shop.stops(10, overrun_deg=25),
            "long": lambda: shop.stops(18),
            "good": lambda: shop.stops(*[10] * 10),
            "oil": lambda: shop.report("friction_loss", left=0),
            "wear": lambda: shop.report("brake_wear", left=1000),
            "none": shop.report,
        }
        for event in events:
            stood = any(alert.cause == "overrun_deg" and alert.active for alert in open_alerts(db))
            for case in open_cases(db) if event not in steps else ():
                if event == "answer":
                    shop.repair("inspection", "Seen", case.id)
                    shop.close(case_id=case.id)
                elif case.active:
                    casework.shelve(db, case.id, shop.now_s + DAY_S, "Ann", "", shop.now_s)
            steps.get(event, shop.tick)()
            assert {alert.case_id for alert in open_alerts(db)} <= {case.id for case in open_cases(db)}
            if event == "overrun" and not stood:
                (alert,) = (alert for alert in open_alerts(db) if alert.cause == "overrun_deg")
                assert find_case(db, alert.case_id).inspection_due
                assert alert.state == "shelved" or "overrun_deg" in shop.told()
            shop.told()


def worked_on(db, press_id):
    shop = Shop(db, press_id)
    shop.oil()
    (case,) = open_cases(db, press_id)
    casework.update(db, case.id, "Ann", shop.tick(), owner="Bob", work_order=f"WO of {press_id}")
    shop.repair("inspection", "Oil on the lining", case.id)
    return shop


def whole(db, press_id):
    (case,) = open_cases(db, press_id)
    detail = case_detail(db, case.id)
    assert db.execute("PRAGMA foreign_key_check").fetchall() == []
    repairs = [each.note for each in detail.repairs]
    return case.title, case.state, case.work_order, history(detail), repairs, list(case_stops(db, case))


def test_a_move_a_backup_and_a_rename_carry_a_case_and_a_retirement_closes_it(tmp_path):
    a, b, c = (tmp_path / name for name in "abc")
    with open_store(a, create=True) as db, open_store(b, create=True) as other, transaction(db), transaction(other):
        worked_on(db, "moved"), worked_on(other, "stays")
        before = whole(db, "moved"), whole(other, "stays")
    move_press("moved", a, b)
    back_up(b, c)
    with open_store(c) as db, transaction(db):
        roster.rename_press(db, "moved", "renamed", 2e9)
        assert (whole(db, "renamed"), whole(db, "stays")) == before
        roster.retire_press(db, "renamed", "Ann", 2e9)
        assert [case.press_id for case in open_cases(db)] == ["stays"]
        assert track_record(db) == {}


def test_two_histories_of_one_press_have_one_case_of_one_fault(shop):
    earlier = worked_on(shop.db, "old")
    Shop(shop.db, "new", earlier.now_s + DAY_S).oil()
    with transaction(shop.db):
        roster.rename_press(shop.db, "old", "new", earlier.now_s + 2 * DAY_S, merge=True)
    (case,) = open_cases(shop.db)
    assert (case.work_order, case.state, case.inspection_due) == ("WO of old", "unacknowledged", True)
    assert len(list(case_stops(shop.db, case))) == 4


def test_the_alerts_of_a_released_store_get_their_cases(tmp_path):
    held = [
        ("short_life", "closed", 100, 500),
        ("brake_wear", "closed", 200, 500),
        ("cycle_loss", "acknowledged", 300, 310),
        ("belt_slip", "acknowledged", 400, 410),
        ("missed_stroke", "closed", 450, 460),
        ("braking_angle_deg", "unacknowledged", 600, 600),
        ("short_life", "unacknowledged", 610, 610),
        ("friction_loss", "acknowledged", 620, 700),
    ]
    with closing(sqlite3.connect(tmp_path / STORE_NAME)) as db, db:
        db.executescript("".join(path.read_text() for path in sorted(SCHEMA_FOLDER.glob("001_*.sql"))))
        db.executescript(f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1")
        db.execute("INSERT INTO presses VALUES (1, 'p', '{}')")
        for cause, state, raised_s, changed_s in held:
            record = {"press_id": "p", "cause": cause, "severity": "warning", "title": "", "evidence": "", "action": ""}
            record |= {"state": state, "active": state != "closed", "raised_s": raised_s, "changed_s": changed_s}
            row = cause, state, raised_s, msgspec.json.encode(record).decode()
            db.execute("INSERT INTO alerts VALUES (NULL, 1, ?, ?, ?, NULL, NULL, '', ?)", row)
    with open_store(tmp_path) as db:
        assert [alert.case_id for alert in search_alerts(db).alerts][::-1] == [1, 1, 2, 2, 3, 4, 4, 4]
        states = [(case.state, case.inspection_due) for case in search_cases(db)[0]][::-1]
    assert states == [("closed", False), ("acknowledged", False), ("closed", False), ("unacknowledged", True)]


def test_a_declined_offer_stays_away_and_a_later_one_comes(shop):
    offers = [
        Offer(at_s=shop.now_s + after_s, kind=kind, evidence="")
        for after_s, kind in (
            (0, "gap_adjusted"),
            (20, "lining_changed"),
            (0, "belt_tensioned"),
            (DAY_S, "gap_adjusted"),
        )
    ]
    decline_offer(shop.db, PRESS.id, offers[0], "Ann", "", shop.now_s)
    assert open_offers(shop.db, PRESS.id, offers) == offers[2:]
