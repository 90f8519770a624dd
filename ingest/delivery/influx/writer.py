"""Writes the queued points to InfluxDB. A point written twice replaces itself, so a retry doubles nothing."""

import logging
import math
import os
import re
import ssl
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlsplit

from ingest.config.influxdb import InfluxSettings
from ingest.config.secrets import read_secret
from ingest.delivery.courier import Target
from ingest.delivery.influx.stage import INFLUXDB, LATEST_NS, unpack_points
from ingest.store.outbox import Entry
from twin.errors import InputError

log = logging.getLogger("presstwin")

URL_VARIABLE = "PRESSTWIN_INFLUXDB_URL"
TOKEN_VARIABLE = "PRESSTWIN_INFLUXDB_TOKEN"
TIMEOUT_MS = 20_000
LINES_A_REQUEST = 5000
COMPLAIN_EVERY_S = 60.0

TOO_LARGE = 413
_PASSING = (408, 429, 500, 502, 503, 504)
_NAMES_POINTS = re.compile(r"partial write|unable to parse '|field type conflict|line protocol|\"line_number\"")
"""How InfluxDB 1, 2 and 3 say that the fault is in lines of the request."""
_MENDS = {
    401: f"Check the token in {TOKEN_VARIABLE} or token_file",
    403: "Give the token the right to write to the bucket",
    404: 'Create the bucket or database, and for InfluxDB 1 set api = "v1" under [influxdb]',
}


class _Refusal(NamedTuple):
    status: int
    said: str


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
        self._complained_at: dict[str, float] = {}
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

        rejected, lines = 0, []
        for tags, points in (each for entry in entries for each in unpack_points(entry.payload)):
            for measurement, own_tags, fields, time_ns, until_ns in points:
                if fields:
                    point = {"measurement": measurement, "tags": tags | own_tags, "fields": fields, "time": time_ns}
                    lines.append(Point.from_dict(point).to_line_protocol())
                else:
                    rejected, lines = rejected + self._write_all(lines), []
                    of_press = {name: tags[name] for name in ("site", "press")}
                    self._erase(measurement, of_press, time_ns, LATEST_NS if until_ns is None else until_ns)
        return rejected + self._write_all(lines)

    def pause_s(self) -> float:
        return 1.0

    def close(self) -> None:
        self._client.close()

    def _write_all(self, lines: list[str]) -> int:
        return sum(self._write(lines[at : at + LINES_A_REQUEST]) for at in range(0, len(lines), LINES_A_REQUEST))

    def _write(self, lines: list[str]) -> int:
        """Returns the number of points rejected. A request refused for some is halved until they stand alone."""
        body, bucket = "\n".join(lines), self._settings.bucket
        if self._settings.api == "v2":
            refusal = self._ask(lambda: self._v2.write(bucket, record=body))
        else:
            refusal = self._ask(lambda: self._post("/write", {"db": bucket, "precision": "ns"}, body))
        if refusal is None:
            return 0
        if not _blames_points(refusal):
            raise self._error(refusal)
        partial = re.search(r"partial write.*dropped=([1-9]\d*)", refusal.said)
        if partial is None and len(lines) > 1:
            return self._write(lines[: len(lines) // 2]) + self._write(lines[len(lines) // 2 :])
        self._complain("rejected points, which are left out", refusal)
        return int(partial[1]) if partial else 1

    def _erase(self, measurement: str, tags: dict[str, str], from_ns: int, to_ns: int) -> None:
        """A server that cannot delete, as InfluxDB 3, must still get the points that follow."""
        settings = self._settings
        if settings.api == "v2":
            terms = [name + "=" + _quoted(value, '"') for name, value in {"_measurement": measurement, **tags}.items()]
            span = {"start": _iso(from_ns), "stop": _iso(to_ns), "predicate": " AND ".join(terms)}
            place = {"org": settings.org, "bucket": settings.bucket}
            refusal = self._ask(lambda: self._post("/api/v2/delete", place, span))
        else:
            terms = [f'"{name}" = {_quoted(value)}' for name, value in tags.items()]
            terms += [f"time >= {from_ns}", f"time <= {to_ns}"]
            query = f'DELETE FROM "{measurement}" WHERE {" AND ".join(terms)}'
            refusal = self._ask(lambda: self._post("/query", {"db": settings.bucket, "q": query}, ""))
        if refusal and refusal.status in _PASSING:
            raise self._error(refusal)
        if refusal:
            self._complain(f"cannot erase the {measurement} of {tags['press']} that no longer holds", refusal)

    def _post(self, path: str, query: dict[str, str], body: str | dict[str, str]) -> None:
        from influxdb_client.rest import ApiException

        answer = self._client.api_client.call_api(
            path,
            "POST",
            query_params=list(query.items()),
            header_params={
                "Content-Type": "text/plain; charset=utf-8" if isinstance(body, str) else "application/json"
            },
            body=body.encode() if isinstance(body, str) else body,
            _return_http_data_only=True,
            response_type="str",
        )
        # InfluxDB 1 answers 200 to a statement that failed.
        if "error" in str(answer):
            raise ApiException(status=200, reason=str(answer))

    def _ask(self, request: Callable[[], object]) -> _Refusal | None:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        try:
            request()
        except ApiException as error:
            said = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            said = str(said or error.reason)
            return _Refusal(error.status, " ".join((said.replace(self._secret, "*") if self._secret else said).split()))
        except (HTTPError, OSError) as error:
            why = re.sub(r"<[^>]*>:? ?", "", str(error))
            raise InputError(f"cannot reach {self._url}: {why[:200]}") from None
        return None

    def _error(self, refusal: _Refusal) -> InputError:
        mend = _MENDS.get(refusal.status, "Check the address, the bucket's name and the token, and see InfluxDB's log")
        return InputError(f"{self._url} answered {refusal.status} {refusal.said[:200]}. {mend}")

    def _complain(self, what: str, refusal: _Refusal) -> None:
        if time.monotonic() - self._complained_at.get(what, -math.inf) > COMPLAIN_EVERY_S:
            self._complained_at[what] = time.monotonic()
            log.warning("%s: %s: %s", self.name, what, refusal.said[:300])


def _blames_points(refusal: _Refusal) -> bool:
    """InfluxDB 3 answers 400 and 422 also to a bad token or database name, and so may a proxy. That costs no points."""
    if refusal.status == TOO_LARGE:
        return True
    return refusal.status in (400, 422) and _NAMES_POINTS.search(refusal.said) is not None


def _quoted(text: str, mark: str = "'") -> str:
    """No tag holds a backslash. Line protocol has stored a line break or a tab as the two letters that escape it."""
    return mark + text.translate({ord(mark): "\\" + mark, 9: r"\\t", 10: r"\\n", 13: r"\\r"}) + mark


def _iso(time_ns: int) -> str:
    return f"{datetime.fromtimestamp(time_ns // 10**9, UTC):%Y-%m-%dT%H:%M:%S}.{time_ns % 10**9:09}Z"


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
