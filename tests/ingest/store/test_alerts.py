import pytest

from ingest.config import load_config
from ingest.config.retention import Retention
from ingest.store import alerting, writing
from ingest.store.alerts import alert_detail, open_alerts, search_alerts
from ingest.store.database import open_store, transaction
from tests.service import PLANT
from twin.alerts.settings import AlertRules
from twin.errors import InputError
from twin.health.records import Finding, Health
from twin.records import Results, Stop

RIG, PLANET = load_config(PLANT).presses[:2]


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        yield db


def feed(db, angles_deg, start_s=0.0, press=RIG, **options):
    stops = [
        Stop(
            at_s=start_s + n, kind="top", measured=True, braking_angle_deg=a, exceeded=("braking_angle_deg",) * (a > 15)
        )
        for n, a in enumerate(angles_deg)
    ]
    with transaction(db):
        stored = writing.write_results(db, writing.register_press(db, press), Results(stops=stops), 0, Retention())
        alerting.apply_rules(db, press, AlertRules(), stops=stored, **options)
    return stops


def test_an_alert_keeps_its_stop_and_every_change_also_from_another_connection(db, tmp_path):
    stops = feed(db, [10, 16, 17])
    (alert,) = open_alerts(db)
    assert (alert.raised_s, alert.value, alert.occurrences) == (1, 16, 2)
    with open_store(tmp_path) as other:
        alerting.shelve(other, alert.id, 100, "Fitter", "parts ordered", now_s=10)
        alerting.unshelve(other, alert.id, "Fitter", now_s=11)
        alerting.acknowledge(other, alert.id, "Foreman", "'; DROP TABLE alerts; --", now_s=12)
    feed(db, [10] * 10, 20)
    detail = alert_detail(db, alert.id)
    assert detail.stop == stops[1]
    assert [(c.changed_s, c.event, c.state, c.person) for c in detail.changes] == [
        (1, "raised", "unacknowledged", None),
        (10, "shelved", "shelved", "Fitter"),
        (11, "unshelved", "unacknowledged", "Fitter"),
        (12, "acknowledged", "acknowledged", "Foreman"),
        (29, "cleared", "closed", None),
    ]
    assert open_alerts(db) == []
    assert [change for _, _, change in alerting.take_unsent(db)] == detail.changes
    assert alerting.take_unsent(db) == []


@pytest.mark.parametrize("size", [1, 3, 7])
def test_alerts_do_not_depend_on_where_the_stops_are_cut(db, size):
    angles = [10, 16, 10, 14.9, *[10] * 10, 16, 25, 10, 10]
    feed(db, angles, press=PLANET)
    for start in range(0, len(angles), size):
        feed(db, angles[start : start + size], start)
    whole, cut = (alert_detail(db, number) for number in (1, 2))
    assert [change.event for change in whole.changes] == ["raised", "cleared", "recurred", "worsened"]
    assert (cut.changes, cut.stop, cut.alert.good_in_a_row) == (whole.changes, whole.stop, 2)


def test_history_is_dated_by_its_own_times_and_tells_nobody(db):
    health = Health(at_s=500.0, findings=[Finding(cause="belt_slip", evidence="e", action="a")])
    feed(db, [16], 100, health=health, send=False)
    alerting.shelve(db, 2, 700, "Fitter", now_s=600, send=False)
    alerting.end_shelves(db, 699, send=False)
    assert open_alerts(db)[1].state == "shelved"
    alerting.end_shelves(db, 700, send=False)
    assert [(a.severity, a.raised_s, a.state) for a in open_alerts(db, RIG.id)] == [
        ("urgent", 100, "unacknowledged"),
        ("warning", 500, "unacknowledged"),
    ]
    assert alerting.take_unsent(db) == []


def test_search_by_press_text_period_state_and_page(db):
    for number in range(1, 6):
        feed(db, [16, *[10] * 10], number * 100)
        alerting.acknowledge(db, number, "Fitter", "ТОРМОЗ 100%" if number == 2 else "")
    feed(db, [16], 900, press=PLANET)

    def ids(**filters):
        return [alert.id for alert in search_alerts(db, **filters).alerts]

    assert ids() == [6, 5, 4, 3, 2, 1]
    assert ids(press_id=PLANET.id) == ids(states=["unacknowledged", "shelved"]) == [6]
    assert ids(text="тормоз FITTER braking") == ids(text="%") == [2]
    assert ids(from_s=200, to_s=400) == [3, 2]
    assert ids(page=1, page_size=4) == [2, 1]
    assert search_alerts(db, page_size=1).total == 6


def test_what_cannot_be_done_is_refused_and_leaves_no_trace(db):
    feed(db, [16])
    for attempt, words in (
        (lambda: alerting.acknowledge(db, 10**30, "Fitter"), "no alert"),
        (lambda: alerting.acknowledge(db, 1, " "), "name"),
        (lambda: alerting.acknowledge(db, 1, "Fitter", "\udcff"), "note"),
        (lambda: alerting.shelve(db, 1, float("nan"), "Fitter"), "within 30 days"),
        (lambda: alerting.unshelve(db, 1, "Fitter"), "not shelved"),
        (lambda: search_alerts(db, page=-1), "no such page"),
    ):
        with pytest.raises(InputError, match=words):
            attempt()
    assert len(alert_detail(db, 1).changes) == 1
