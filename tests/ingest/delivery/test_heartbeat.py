"""The heartbeat URL is a secret."""

import pytest

from ingest.config.service import ServiceSettings
from ingest.delivery.carrier import carrying
from ingest.delivery.heartbeat import URL_VARIABLE, find_heartbeat
from ingest.delivery.troubles import Troubles
from tests.servers import Webhook, wait_until
from twin.errors import InputError


@pytest.mark.parametrize(
    "url", ["hunter2", "file:///hunter2", "http://me:hunter2@127.0.0.1/", "http://127.0.0.1:hunter2", "http://[hunter2"]
)
def test_a_wrong_url_is_refused_without_being_shown(tmp_path, monkeypatch, url):
    monkeypatch.setenv(URL_VARIABLE, url)
    with pytest.raises(InputError, match=URL_VARIABLE) as caught:
        find_heartbeat(ServiceSettings(), Troubles(tmp_path, {}))
    assert "hunter2" not in str(caught.value)


def test_a_failed_call_is_logged_without_the_url(tmp_path, monkeypatch, caplog):
    monkeypatch.delenv(URL_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as monitor:
        monitor.answer = lambda request: (404, request.path)
        (tmp_path / "url").write_text(f"http://127.0.0.1:{monitor.port}/hunter2\n")
        heartbeat = find_heartbeat(ServiceSettings(heartbeat_url_file=str(tmp_path / "url")), Troubles(tmp_path, {}))
        with carrying([heartbeat]):
            wait_until(lambda: "status 404" in caplog.text)
    assert "hunter2" not in caplog.text
