"""What this process serves. The server sets it once, and every view reads it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from dashboard.serving.logins import COOKIE, Logins
from ingest.config import Config, load_config

_OF_A_PROXY = ("forwarded", "x-forwarded-for", "x-real-ip")


@dataclass(frozen=True)
class Site:
    config_path: Path
    data: Path
    logins: Logins | None = None
    """None where no login is demanded."""
    set_up_users: frozenset[str] = frozenset()
    """Those who may change the description, where a login is demanded."""

    def config(self) -> Config:
        """Read again whenever the file has changed."""
        changed_ns = self.config_path.stat().st_mtime_ns if self.config_path.is_file() else 0
        return _config(self.config_path, changed_ns)

    def person(self, cookies: Mapping[str, str]) -> str | None:
        """Who is logged in."""
        return self.logins.name_of(cookies.get(COOKIE)) if self.logins else None

    def is_open_to(self, cookies: Mapping[str, str]) -> bool:
        return self.logins is None or self.person(cookies) is not None

    def why_no_set_up(self, cookies: Mapping[str, str], headers: Mapping[str, str]) -> str | None:
        """The description holds the limits, so a login alone gives no right to change it."""
        if self.logins is None:
            proxied = any(name.lower() in _OF_A_PROXY for name in headers)
            return (
                "this came through a proxy, and has no login. Start the dashboard with --setup-user"
                if proxied
                else None
            )
        if self.person(cookies) not in self.set_up_users:
            return "only those whom the dashboard was given with --setup-user may change the plant's description"
        return None


@lru_cache(maxsize=1)
def _config(path: Path, changed_ns: int) -> Config:
    return load_config(path)


_served: list[Site] = []


def set_site(site: Site) -> None:
    _served[:] = [site]


def current_site() -> Site:
    return _served[0]
