from contextlib import contextmanager

import pytest

from ingest.store import alerting
from ingest.store.alerts import open_alerts
from tests.gateways import plant
from tests.stages import START_S, bench
from twin.records import LatchFault, Results

SILENCE = '[alerts]\nsilent_s = 10\nmay_be_silent = ["forge-*", "planet-100"]'


def alerts(service):
    return [(alert.press_id, alert.cause, alert.state) for alert in open_alerts(service.db)]


def test_a_silent_press_warns_once_and_returns_also_after_a_restart(tmp_path):
    with bench(tmp_path, SILENCE) as service:
        for second in range(30):
            service.batch({"rig-40": Results()})
            assert second > 10 or not alerts(service)
        assert alerts(service) == [("stamp-160", "silent", "unacknowledged")]
    with bench(tmp_path, SILENCE) as service:
        service.batch()
        service.batch({"stamp-160": Results()})
        assert alerts(service) == [("stamp-160", "silent", "returned")]


def test_the_services_own_deafness_is_no_presss_silence(tmp_path):
    with bench(tmp_path, SILENCE) as service:
        for _ in range(30):
            service.batch(listening=False)
        service.batch(step_s=3600)
        service.batch()
        service.batch()
        assert alerts(service) == []


def test_a_fault_alerts_and_its_shelf_ends_by_itself(tmp_path):
    with bench(tmp_path) as service:
        service.batch({"rig-40": Results(faults=[LatchFault(at_s=1, cause="missed_stroke", evidence="seen")])})
        alerting.shelve(service.db, 1, service.now_s + 5, "Fitter", now_s=service.now_s)
        service.batch(step_s=4)
        assert alerts(service) == [("rig-40", "missed_stroke", "shelved")]
        service.batch(step_s=2)
        assert alerts(service) == [("rig-40", "missed_stroke", "unacknowledged")]


@contextmanager
def short_shifts(folder, silent_s=20):
    """It is 14:13:20 UTC. The press works until 14:14, and again for a minute from 14:15 and from 14:17."""
    hours = 'working_hours = ["14:13-14:14", "14:15-14:16", "14:17-14:18"]'
    presses = plant({"p": ""}).replace('timezone = "Europe/Berlin"', hours)
    with bench(folder, f"[alerts]\nsilent_s = {silent_s}", presses) as service:
        yield service


def seconds_until_an_alert(service):
    while not alerts(service) and service.now_s < START_S + 300:
        service.batch()
    return service.now_s - START_S


@pytest.mark.parametrize(
    ("heard_for_s", "silent_s", "alert_s"),
    [(5, 20, 25), (25, 20, 120), (70, 20, 120), (5, 80, 240)],
    ids=["silent in its shift", "switched off early", "overtime", "for longer than a shift"],
)
def test_silence_counts_in_working_hours_only(tmp_path, heard_for_s, silent_s, alert_s):
    with short_shifts(tmp_path, silent_s) as service:
        for _ in range(heard_for_s):
            service.batch({"p": Results()})
        assert seconds_until_an_alert(service) == pytest.approx(alert_s, abs=1)
        assert alerts(service) == [("p", "silent", "unacknowledged")]


def test_a_stop_over_its_limit_is_told_outside_working_hours(tmp_path):
    with short_shifts(tmp_path) as service:
        service.batch(step_s=3600)
        service.stop("p", 20)
        assert alerts(service) == [("p", "braking_angle_deg", "unacknowledged")]
