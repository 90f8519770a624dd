import io

import pytest

from dashboard.serving.logins import USERS_VARIABLE, Logins, read_users
from presstwin.commands.password import password
from twin.errors import InputError

pytestmark = pytest.mark.slow

AWKWARD = "a:b$c, 'Жd"


def test_a_file_in_the_clear_still_works_and_is_hashed_whole_when_a_user_is_added(tmp_path, monkeypatch):
    file = tmp_path / "users"
    file.write_text("day:first\nnight:scrypt:second\n")
    file.chmod(0o640)
    assert Logins(read_users(file)).log_in("here", "night", "scrypt:second")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{AWKWARD}\n"))
    password("day", file)
    assert not any(word in file.read_text() for word in ("first", "second", "Ж"))
    assert file.stat().st_mode & 0o777 == 0o640
    users = read_users(file)
    tries = [("day", AWKWARD), ("night", "scrypt:second"), ("day", "first"), ("day", users["day"]), ("other", AWKWARD)]
    assert [bool(Logins(users).log_in("here", *each)) for each in tries] == [True, True, False, False, False]


def test_a_printed_entry_suits_the_variable_and_a_new_file_is_private(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{AWKWARD}\n" * 2))
    password("day shift")
    entry = capsys.readouterr().out.strip()
    monkeypatch.setenv(USERS_VARIABLE, f"{entry},night:clear")
    assert "$" not in entry
    assert Logins(read_users(None)).log_in("here", "day shift", AWKWARD)
    password("day shift", tmp_path / "users")
    assert (tmp_path / "users").stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "users").read_text().strip() != entry


@pytest.mark.parametrize(("name", "typed", "words"), [("a:b", "x", "colon"), ("day", " ", "empty"), (None, "", "name")])
def test_what_could_never_log_in_is_refused(monkeypatch, name, typed, words):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    with pytest.raises(InputError, match=words):
        password(name)
