"""Through Apprise, to a webhook and a mail server that each test starts on loopback."""

import json
import threading

import pytest

from ingest.delivery.notifications import notifier
from ingest.store import alerting, casework
from tests.commands import presstwin
from tests.servers import MailSink, Webhook, free_port, wait_until
from tests.service import RunningService, plant_with
from tests.sources import PLANT
from tests.stages import bench
from twin.errors import InputError
from twin.health.records import Finding, Health
from twin.records import Results

HOOK = '[[alerts.notify]]\nname = "hook"\nurl_variable = "HOOK"\n'
PRESS_IDS = ("rig-40", "planet-100", "stamp-160", "forge-2500")


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.delenv(notifier.URLS_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as hook:
        monkeypatch.setenv("HOOK", hook.apprise_url)
        yield hook


def test_one_message_for_an_alert_and_none_for_its_repeats_or_its_acknowledgement(hook, tmp_path):
    with bench(tmp_path, HOOK) as service:
        service.stop()
        service.drain("notify:hook")
        service.stop()
        alerting.acknowledge(service.db, 1, "Fitter")
        service.stop()
        service.drain("notify:hook")
    (message,) = hook.messages()
    assert (message["title"], message["type"]) == ("URGENT: rig-40: Braking angle over its limit", "failure")
    for words in ("20.0°", "15.0°", "Stop the press", "only advises"):
        assert words in message["message"]


def test_one_message_for_a_fault_and_another_at_once_for_an_overrun(hook, tmp_path):
    oil = Health(findings=[Finding(cause="friction_loss", evidence="e", action="a")])
    with bench(tmp_path, HOOK) as service:
        service.stop(exceeded=("braking_angle_deg", "stop_time_s"), stop_time_s=0.5)
        service.drain("notify:hook")
        service.batch(health={"rig-40": oil})
        service.drain("notify:hook")
        casework.shelve(service.db, 1, service.now_s + 3600, "Fitter", "", service.now_s)
        service.stop(exceeded=("braking_angle_deg", "overrun_deg"), overrun_deg=25.0)
        service.drain("notify:hook")
    first, second = hook.messages()
    assert first["title"] == "URGENT: rig-40: Braking angle over its limit"
    assert "Stop time over its limit" in first["message"] and "of case 1" in first["message"]
    assert second["title"] == "URGENT: rig-40: Overrun over its limit"


def test_an_address_gets_only_its_presses_and_severity(hook, tmp_path):
    with bench(tmp_path, HOOK + 'severity = "urgent"\npresses = ["rig-*"]') as service:
        service.stop("stamp-160")
        service.batch(health={"rig-40": Health(findings=[Finding(cause="belt_slip", evidence="e", action="a")])})
        service.stop("rig-40")
        service.drain("notify:hook")
    assert [message["title"] for message in hook.messages()] == ["URGENT: rig-40: Braking angle over its limit"]


def test_an_outage_over_a_restart_ends_in_one_summary_and_logs_no_secret(hook, tmp_path, caplog):
    hook.answer = lambda request: (503, request.path)
    with bench(tmp_path, HOOK) as service:
        for press_id in PRESS_IDS:
            service.stop(press_id)
        service.run_until(lambda: service.queue("notify:hook").problem)
        assert "503" in service.queue("notify:hook").problem
    del hook.answer
    with bench(tmp_path, HOOK) as service:
        service.drain("notify:hook")
        assert service.queue("notify:hook").problem is None
    assert [message["title"] for message in hook.messages()] == ["URGENT: 4 alerts on 4 presses"]
    assert "not delivered" in caplog.text
    assert "secret" not in caplog.text


def test_a_hanging_address_delays_no_other(hook, tmp_path, monkeypatch):
    released = threading.Event()
    hook.answer = lambda _: released.wait(120) and (204, "")
    with Webhook() as other:
        monkeypatch.setenv(notifier.URLS_VARIABLE, other.apprise_url)
        with bench(tmp_path, HOOK) as service:
            for count, press_id in enumerate(PRESS_IDS, start=1):
                service.stop(press_id)
                wait_until(lambda count=count: len(other.received) == count)
            assert hook.received == []
            released.set()


def test_a_backlog_of_an_hour_gives_one_summary_and_holds_up_no_fresh_alert(hook, tmp_path):
    with bench(tmp_path, HOOK) as service:
        for lag_s in range(3600, 0, -20):
            angle_deg = 16 if lag_s % 300 == 0 else 10
            for press_id in PRESS_IDS[:3]:
                service.stop(press_id, angle_deg, lag_s=lag_s)
            if lag_s == 1800:
                service.stop("forge-2500")
                service.drain("notify:hook")
                assert len(hook.received) == 1
        service.batch(step_s=10)
        service.drain("notify:hook")
        assert service.db.execute("SELECT count(*) FROM alert_changes").fetchone()[0] > 60
    assert [message["title"] for message in hook.messages()][1:] == ["URGENT: 3 alerts on 3 presses"]


def test_a_gateway_with_a_wrong_clock_is_no_backlog(hook, tmp_path):
    with bench(tmp_path, HOOK) as service:
        for _ in range(10):
            service.batch({"rig-40": Results()}, lag_s=3600)
        service.stop(lag_s=3600)
        wait_until(lambda: hook.received)


def test_beyond_a_burst_messages_gather(hook, tmp_path):
    with bench(tmp_path, HOOK) as service:
        for count in range(notifier.BURST + 4):
            service.stop(PRESS_IDS[count % 4], 16 * 1.5**count)
            wait_until(lambda count=count: len(hook.received) > min(count, notifier.BURST - 1))
    assert [message["title"] for message in hook.messages()][notifier.BURST :] == ["URGENT: 4 alerts on 4 presses"]


def test_a_name_stays_text_in_an_email(hook, tmp_path, monkeypatch):
    plant = PLANT.replace('id = "rig-40"', 'id = "rig-40"\nname = "<b>Пресс</b>\\r\\nBcc: other@example.org"')
    with MailSink() as sink:
        monkeypatch.setenv("HOOK", f"mailto://127.0.0.1:{sink.port}?from=twin@example.org&to=fitter@example.org")
        with bench(tmp_path, HOOK, plant) as service:
            service.stop()
            service.drain("notify:hook")
    (mail,) = sink.received
    assert (mail["To"], mail["Bcc"]) == ("fitter@example.org", None)
    assert mail.get_content_type() == "text/plain"
    assert "<b>Пресс</b>  Bcc" in mail.get_content()


@pytest.mark.parametrize(
    ("url", "tables", "words"),
    [
        ("nonsense://hunter2", HOOK, "not one URL that Apprise knows"),
        ("", HOOK, "HOOK is empty"),
        ("", HOOK * 2, "same name"),
        ("", '[[alerts.notify]]\nname = "a"', "either url_variable or url_file"),
        ("", '[[alerts.notify]]\nname = "a"\nurl_file = "json://hunter2"', "not a path"),
        ("", '[[alerts.notify]]\nname = "a"\nurl_variable = "json://hunter2"', "name of an environment variable"),
    ],
)
def test_a_wrong_address_is_named_but_not_shown(hook, tmp_path, monkeypatch, url, tables, words):
    monkeypatch.setenv("HOOK", url)
    with pytest.raises(InputError, match=words) as refusal, bench(tmp_path, tables):
        pass
    assert "hunter2" not in str(refusal.value)


@pytest.mark.slow
def test_the_service_does_not_start_with_a_wrong_address_nor_log_it(hook, tmp_path, monkeypatch):
    monkeypatch.setenv("HOOK", "nonsense://hunter2")
    with RunningService(tmp_path, f"mqtt://127.0.0.1:{free_port()}", config=plant_with(tmp_path, HOOK)) as service:
        assert service.process.wait(120) == 2
    assert "notify:hook" in service.log()
    assert "hunter2" not in service.log()


@pytest.mark.slow
def test_the_test_command_says_which_address_took_it(hook, tmp_path):
    assert "no address" in presstwin("alerts", "test", "--config", plant_with(tmp_path, "")).stderr
    assert presstwin("alerts", "test", "--config", plant_with(tmp_path, HOOK)).returncode == 0
    assert "This is a test" in hook.messages()[0]["message"]
    hook.answer = lambda _: (401, "")
    done = presstwin("alerts", "test", "--config", plant_with(tmp_path, HOOK), "--json")
    assert (done.returncode, json.loads(done.stdout)[0]["sent"]) == (2, False)
    assert "secret" not in done.stdout + done.stderr
