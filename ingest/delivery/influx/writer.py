"""Writes the queued points to InfluxDB. A point written twice replaces itself, so a retry doubles nothing."""

import logging
import os
import re
import ssl
import time
from collections.abc import Sequence
from urllib.parse import urlsplit

from ingest.config.influxdb import InfluxSettings
from ingest.config.secrets import read_secret
from ingest.delivery.courier import Target
from ingest.delivery.influx.stage import INFLUXDB, unpack_points
from ingest.store.outbox import Entry
from twin.errors import InputError

log = logging.getLogger("presstwin")

URL_VARIABLE = "PRESSTWIN_INFLUXDB_URL"
TOKEN_VARIABLE = "PRESSTWIN_INFLUXDB_TOKEN"
TIMEOUT_MS = 20_000
LINES_A_REQUEST = 5000
COMPLAIN_EVERY_S = 60.0

_ABOUT_THE_POINTS = (400, 413, 422)
_MENDS = {
    401: f"Check the token in {TOKEN_VARIABLE} or token_file",
    403: "Give the token the right to write to the bucket",
    404: 'Create the bucket or database, and for InfluxDB 1 set api = "v1" under [influxdb]',
}


def find_influx(settings: InfluxSettings) -> "InfluxWriter | None":
    url = os.environ.get(URL_VARIABLE) or settings.url
    return InfluxWriter(url, settings) if url else None


class InfluxWriter(Target):
    name = INFLUXDB
    page_bytes = 200_000
    longest_retry_s = 10.0

    def __init__(self, url: str, settings: InfluxSettings) -> None:
        from influxdb_client import InfluxDBClient
        from influxdb_client.client.write_api import SYNCHRONOUS

        self.most_bytes = int(settings.backlog_mb * 1e6)
        self._url = _checked(url, settings)
        self._settings = settings
        self._complained_at: float | None = None
        token = read_secret(TOKEN_VARIABLE, settings.token_file, "[influxdb] token_file")
        self._secret = token
        if settings.username is not None:
            token = f"{settings.username}:{token or ''}"
        elif token and not (token.isascii() and token.isprintable()):
            raise InputError(f"InfluxDB's token must be one line of ASCII. Check {TOKEN_VARIABLE} or token_file")
        self._client = InfluxDBClient(
            url,
            token or "",
            org=settings.org,
            timeout=TIMEOUT_MS,
            ssl_ca_cert=settings.ca_file,
            auth_basic=settings.username is not None,
        )
        # The default writer batches in the background and swallows errors.
        self._v2 = self._client.write_api(SYNCHRONOUS)

    def deliver(self, entries: Sequence[Entry]) -> int:
        from influxdb_client import Point

        lines = [
            Point.from_dict(
                {"measurement": each.measurement, "tags": tags | each.tags, "fields": each.fields, "time": each.time_ns}
            ).to_line_protocol()
            for entry in entries
            for tags, points in unpack_points(entry.payload)
            for each in points
        ]
        return sum(self._write(lines[at : at + LINES_A_REQUEST]) for at in range(0, len(lines), LINES_A_REQUEST))

    def pause_s(self) -> float:
        return 1.0

    def close(self) -> None:
        self._client.close()

    def _write(self, lines: list[str]) -> int:
        """Returns the number of points rejected. A refused request is halved until those stand alone."""
        refusal = self._post("\n".join(lines))
        if refusal is None:
            return 0
        partial = re.search(r"partial write.*dropped=([1-9]\d*)", refusal)
        if partial is None and len(lines) > 1:
            return self._write(lines[: len(lines) // 2]) + self._write(lines[len(lines) // 2 :])
        if self._complained_at is None or time.monotonic() - self._complained_at > COMPLAIN_EVERY_S:
            self._complained_at = time.monotonic()
            log.warning("%s: rejected points, which are left out: %s", self.name, refusal[:300])
        return int(partial[1]) if partial else 1

    def _post(self, body: str) -> str | None:
        """None, or why InfluxDB will not take these points."""
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        try:
            if self._settings.api == "v2":
                self._v2.write(self._settings.bucket, record=body)
            else:
                self._client.api_client.call_api(
                    "/write",
                    "POST",
                    query_params=[("db", self._settings.bucket), ("precision", "ns")],
                    header_params={"Content-Type": "text/plain; charset=utf-8"},
                    body=body.encode(),
                )
        except ApiException as error:
            said = error.body.decode(errors="replace") if isinstance(error.body, bytes) else str(error.body or "")
            said = " ".join((said.replace(self._secret, "*") if self._secret else said).split())
            # A proxy, or plain HTTP at an HTTPS port, also answers 400, but not in JSON. That must cost no points.
            if error.status == 413 or (error.status in _ABOUT_THE_POINTS and said.startswith("{")):
                return said
            mend = _MENDS.get(error.status, "Check the address, and see InfluxDB's log")
            raise InputError(f"{self._url} answered {error.status} {said[:200] or error.reason}. {mend}") from None
        except (HTTPError, OSError) as error:
            why = re.sub(r"<[^>]*>:? ?", "", str(error))
            raise InputError(f"cannot reach {self._url}: {why[:200]}") from None
        return None


def _checked(url: str, settings: InfluxSettings) -> str:
    try:
        parts = urlsplit(url)
        plain = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        plain = False
    # The address is not repeated, since a mistyped one may hold a password.
    if not plain or "@" in url or "?" in url:
        raise InputError(
            f"InfluxDB's address cannot be used. Write http://HOST:PORT or https://HOST:PORT in [influxdb] url or "
            f"{URL_VARIABLE}, and put the token or password in {TOKEN_VARIABLE}"
        )
    if settings.ca_file is not None:
        try:
            ssl.create_default_context(cafile=settings.ca_file)
        except (OSError, ValueError) as error:
            raise InputError(f"[influxdb] ca_file cannot be used: {error}. Give the path of a PEM file") from None
    return url
