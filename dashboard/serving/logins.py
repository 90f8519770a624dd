"""Who may log in, who has, and how long an address must wait after wrong passwords."""

import hashlib
import hmac
import re
import secrets
import time
from collections.abc import Callable
from pathlib import Path

from ingest.config.secrets import read_secret
from twin.errors import InputError
from twin.units import DAY_S, HOUR_S

USERS_VARIABLE = "PRESSTWIN_DASHBOARD_USERS"
COOKIE = "presstwin_login"
LOGIN_LASTS_S = 30 * DAY_S
LONGEST_NAME = 100
FREE_TRIES = 3
LONGEST_WAIT_S = 300.0
FAILURES_COUNT_FOR_S = HOUR_S
MOST_KEPT = 10_000
"""Of logins, and of counts of failures. Beyond it the oldest goes."""


def read_users(file: Path | None) -> dict[str, str]:
    """Passwords by name: from the file, a user a line, or else from the environment, with commas between users."""
    source = USERS_VARIABLE if file is None else str(file)
    text = read_secret(None, source, "--users-file") if file else read_secret(source, None, source)
    entries = [entry for entry in re.split(r"[,\r\n]" if file is None else r"[\r\n]", text or "") if entry.strip()]
    if not entries:
        raise InputError(
            f'the dashboard demands a login here, and {source} names no user. Set {USERS_VARIABLE}="name:password,'
            'name:password", or give --users-file a file with one name:password a line'
        )
    users: dict[str, str] = {}
    for number, entry in enumerate(entries, 1):
        # An entry may be part of a password, so no message quotes it.
        name, _, password = (part.strip() for part in entry.partition(":"))
        if not (name and password and name.isprintable() and len(name) <= LONGEST_NAME):
            raise InputError(
                f"{source}, entry {number}: write name:password, with a name of at most {LONGEST_NAME} characters. "
                "A password with a comma needs --users-file"
            )
        if name in users:
            raise InputError(f"{source}, entry {number}: the name is there twice. Give each user their own")
        users[name] = password
    return users


class Logins:
    """Kept in memory only, so a restart logs everybody out."""

    def __init__(self, users: dict[str, str], clock: Callable[[], float] = time.monotonic) -> None:
        self._digests = [_digest(name, password) for name, password in users.items()]
        self._names = set(users)
        self._clock = clock
        self._logins: dict[bytes, tuple[str, float]] = {}
        self._failures: dict[tuple[str, str | None], tuple[int, float]] = {}

    def wait_s(self, address: str, name: str) -> float:
        """How long until this address may try this name again. The wait doubles with each failure."""
        count, last_s = self._failures.get(self._key(address, name), (0, 0.0))
        if count < FREE_TRIES:
            return 0.0
        return max(last_s + min(2.0 ** min(count - FREE_TRIES + 1, 20), LONGEST_WAIT_S) - self._clock(), 0.0)

    def log_in(self, address: str, name: str, password: str) -> str | None:
        """The new login's token. None for a wrong name or password, and for any try that comes too soon."""
        if self.wait_s(address, name):
            return None
        key, given, now_s = self._key(address, name), _digest(name, password), self._clock()
        count, last_s = self._failures.pop(key, (0, now_s))
        # Every user is compared, so that the time taken tells nothing of names or passwords.
        if not sum(hmac.compare_digest(given, digest) for digest in self._digests):
            self._failures[key] = (count + 1 if now_s - last_s < FAILURES_COUNT_FOR_S else 1, now_s)
            _trim(self._failures)
            return None
        token = secrets.token_urlsafe(32)
        self._logins[_digest(token)] = (name, now_s)
        _trim(self._logins)
        return token

    def name_of(self, token: str | None) -> str | None:
        name, since_s = self._logins.get(_digest(token or ""), (None, 0.0))
        return name if self._clock() - since_s < LOGIN_LASTS_S else None

    def log_out(self, token: str | None) -> None:
        self._logins.pop(_digest(token or ""), None)

    def _key(self, address: str, name: str) -> tuple[str, str | None]:
        """Unknown names share one count, so that trying many cannot push out the count of a real one."""
        return address, name if name in self._names else None


def _digest(*parts: str) -> bytes:
    return hashlib.sha256(ascii(parts).encode()).digest()


def _trim(kept: dict) -> None:
    if len(kept) > MOST_KEPT:
        del kept[next(iter(kept))]
