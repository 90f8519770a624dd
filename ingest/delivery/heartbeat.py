"""Calls a monitor's URL while the service is healthy, so that the monitor raises the alarm when the calls end."""

import math
import time
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, build_opener

from ingest.config.secrets import read_secret
from ingest.config.service import ServiceSettings
from ingest.delivery.carrier import Carrier
from ingest.delivery.troubles import Troubles
from twin.errors import InputError

URL_VARIABLE = "PRESSTWIN_HEARTBEAT_URL"
TIMEOUT_S = 10.0
LOOK_EVERY_S = 0.25

_WHERE = f"{URL_VARIABLE}, or heartbeat_url_file under [service]"


class HeartbeatUrl(Carrier):
    def __init__(self, url: str, every_s: float, troubles: Troubles) -> None:
        super().__init__("the heartbeat URL", min(every_s, TIMEOUT_S))
        self._url = url
        self._every_s = every_s
        self._troubles = troubles

    def _carry(self) -> None:
        called_at = -math.inf
        for _ in self._rounds(LOOK_EVERY_S):
            due = time.monotonic() - called_at >= self._every_s
            if due and not self._ending.is_set() and self._troubles.problem() is None:
                called_at = time.monotonic()
                self._call()
                self._delivered()

    def _call(self) -> None:
        """An error's own words can hold the host or the path, and either may be the secret."""
        try:
            build_opener().open(Request(self._url, headers={"User-Agent": "presstwin"}), timeout=TIMEOUT_S).close()
        except HTTPError as error:
            error.close()
            raise InputError(f"the monitor answers with status {error.code}. Check {_WHERE}") from None
        except OSError as error:
            cause = error.reason if isinstance(error, URLError) else error
            raise InputError(f"cannot reach the monitor ({type(cause).__name__}). Check {_WHERE}") from None


def find_heartbeat(settings: ServiceSettings, troubles: Troubles) -> HeartbeatUrl | None:
    url = read_secret(URL_VARIABLE, settings.heartbeat_url_file, "[service] heartbeat_url_file")
    if url is None:
        return None
    if not _is_usable(url := url.strip()):
        raise InputError(f"the heartbeat URL cannot be used. Write https://HOST/PATH, without a login, in {_WHERE}")
    return HeartbeatUrl(url, settings.heartbeat_every_s, troubles)


def _is_usable(url: str) -> bool:
    try:
        parts = urlsplit(url)
        addressed = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return addressed and parts.username is None and url.isascii() and url.isprintable() and " " not in url
