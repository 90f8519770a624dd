"""The login. Every server here binds to loopback, and is only told that its address is another."""

import os
import sys

import pytest
from playwright.sync_api import expect

from dashboard.launch import is_loopback
from dashboard.serving import server
from dashboard.serving.logins import LOGIN_LASTS_S, USERS_VARIABLE, Logins, hashed_entry, read_users
from ingest.store.alerts import alert_detail
from tests.dashboard.browsers import heading, running_dashboard, status
from tests.dashboard.shop import CLUTCHLESS, WORN
from tests.servers import free_port
from twin.errors import InputError

AS_IF_OFF_LOOPBACK = [
    *(sys.executable, "-c"),
    "from dashboard.serving import server; server.is_loopback = lambda host: False\n"
    "from presstwin.cli import main; main()",
]


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "LOCALHOST", "0.0.0.0", "::", "", "localhost.example"])
def test_only_loopback_counts_as_loopback(host):
    assert is_loopback(host) == (host in ("127.0.0.1", "::1", "LOCALHOST"))


def test_off_loopback_it_does_not_start_without_users(monkeypatch, tmp_path):
    monkeypatch.delenv(USERS_VARIABLE, raising=False)
    monkeypatch.setattr(server, "is_loopback", lambda host: False)
    with pytest.raises(InputError, match=f"demands a login.*{USERS_VARIABLE}"):
        server.serve(tmp_path / "plant.toml", tmp_path, free_port())


def test_users_come_from_a_file_or_the_environment(monkeypatch, tmp_path):
    monkeypatch.setenv(USERS_VARIABLE, "day shift:a:b, night:c")
    assert read_users(None) == {"day shift": "a:b", "night": "c"}
    (tmp_path / "users").write_bytes(b"day:a,b\r\n\r\nnight:c\r\n")
    assert read_users(tmp_path / "users") == {"day": "a,b", "night": "c"}


@pytest.mark.parametrize("second", ["hidden", "night:", ":hidden", "day:hidden", "night:scrypt:16384:8:5:hidden"])
def test_a_bad_entry_is_named_by_its_number_and_never_quoted(monkeypatch, second):
    monkeypatch.setenv(USERS_VARIABLE, f"day:a,{second}")
    with pytest.raises(InputError, match="entry 2") as caught:
        read_users(None)
    assert "hidden" not in str(caught.value)


def test_wrong_passwords_make_one_address_wait_and_a_login_runs_out():
    now_s = 0.0
    logins = Logins({"day": "right", "night": "other"}, lambda: now_s)
    assert [logins.log_in("tablet", "day", password) for password in ("other", "", "Right", "right")] == [None] * 4
    assert logins.name_of(logins.log_in("wall", "day", "right")) == "day"
    now_s = logins.wait_s("tablet", "day")
    token = logins.log_in("tablet", "day", "right")
    assert [logins.name_of(each) for each in (token, token[:-1], None)] == ["day", None, None]
    now_s += LOGIN_LASTS_S
    assert logins.name_of(token) is None


@pytest.mark.slow
def test_off_loopback_a_shared_link_leads_through_the_login_and_a_change_carries_the_name(shop, plant, page):
    def log_in(password):
        page.get_by_label("Name").fill("day shift")
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Log in").click()

    alert = next(each for each in plant.alerts if each.press_id == CLUTCHLESS)
    users = os.environ | {USERS_VARIABLE: hashed_entry("day shift", "right")}
    with running_dashboard(shop / "plant.toml", shop, AS_IF_OFF_LOOPBACK, env=users) as served:
        paths = ["/", f"/record?press={WORN}", "/media/any.csv", "/_stcore/health"]
        assert [status(served.url, path) for path in paths] == [401, 401, 401, 200]
        upgrade = {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==", "Sec-WebSocket-Version": "13"}
        assert status(served.url, "/_stcore/stream", Connection="Upgrade", Upgrade="websocket", **upgrade) == 403

        page.goto(f"{served.url}/alerts?alert={alert.id}")
        log_in("wrong")
        expect(page.get_by_role("alert")).to_have_text("Wrong name or password.")
        log_in("right")
        expect(heading(page)).to_contain_text("Missed stroke")
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.get_by_text("Inspection due")).to_be_visible()
        assert alert_detail(plant.db, alert.id).changes[-1].person == "day shift"

        page.get_by_role("link", name="Log out day shift").click()
        expect(page.get_by_role("button", name="Log in")).to_be_visible()
        assert page.goto(f"{served.url}/record?press={WORN}").status == 401
