from ingest.store import alerting
from ingest.store.alerts import open_alerts
from tests.stages import bench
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
