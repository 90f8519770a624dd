"""Sends notifications through Apprise: e-mail, Teams, Slack, a webhook and many more."""

import logging
import os
import re
import time
from collections.abc import Sequence
from urllib.parse import unquote

import msgspec

from ingest.config import Config, Plant
from ingest.config.alerts import NotifySettings
from ingest.config.patterns import matches
from ingest.config.secrets import read_secret
from ingest.delivery.courier import Target
from ingest.delivery.notifications.messages import Message, Notice, compose
from ingest.store.outbox import Entry
from twin.alerts.records import Alert, Severity
from twin.errors import InputError

URLS_VARIABLE = "PRESSTWIN_NOTIFY_URLS"
NAME_PREFIX = "notify:"
TIMEOUT_S = 30
BURST = 5
EVERY_S = 30.0
"""After BURST messages in a row, an address gets one in this time, which sums up what has gathered."""


class Notifier(Target):
    most_entries = page_entries = 5000

    def __init__(self, settings: NotifySettings, url: str, plant: Plant) -> None:
        import apprise

        # Their lines can hold the address, and with it the secret.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).propagate = False
        self.name = f"{NAME_PREFIX}{settings.name}"
        self._settings = settings
        self._plant = plant
        self._url = url
        self._booked_until = 0.0
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="presstwin", app_desc="presstwin"))
        if not self._apprise.add(url) or len(self._apprise) != 1:
            raise InputError(
                f"the address of {self.name} is not one URL that Apprise knows. "
                "Write one such as mailtos://USER:PASSWORD@HOST?to=ADDRESS or jsons://HOST/PATH"
            )

    def wants(self, alert: Alert) -> bool:
        return self.hears_of(alert.severity, [alert.press_id])

    def hears_of(self, severity: Severity, press_ids: Sequence[str]) -> bool:
        severe = severity == "urgent" or self._settings.severity == "warning"
        return severe and any(matches(press_id, self._settings.presses) for press_id in press_ids)

    def deliver(self, entries: Sequence[Entry]) -> int:
        self.send(compose([msgspec.json.decode(entry.payload, type=Notice) for entry in entries], self._plant))
        return 0

    def pause_s(self) -> float:
        return max(0.0, self._booked_until - time.monotonic() - (BURST - 1) * EVERY_S)

    def send(self, message: Message) -> None:
        kind = "failure" if message.urgent else "warning"
        with self._apprise.notify(message.body, message.title, kind, body_format="text", timeout=TIMEOUT_S) as result:
            if not result:
                why = " ".join(dict.fromkeys(entry.message for entry in result.logs())) or result.status.name.lower()
                raise InputError(f"not delivered: {self._without_secrets(why)[:300].rstrip('.')}. Check the address")
        self._booked_until = max(self._booked_until, time.monotonic()) + EVERY_S

    def _without_secrets(self, text: str) -> str:
        """Any part of a URL may be its secret."""
        address = self._url.partition("://")[2]
        parts = {*re.findall(r"\w+", address), *re.findall(r"\w+", unquote(address))}
        return re.sub(r"\w+", lambda word: "*" if word[0] in parts else word[0], " ".join(text.split()))


def find_notifiers(config: Config) -> list[Notifier]:
    """Those of plant.toml, and one for each URL in the environment."""
    found = []
    for settings in config.alerts.notify:
        key = f"[[alerts.notify]] {settings.name}:"
        url = read_secret(settings.url_variable, settings.url_file, f"{key} url_file")
        if not url:
            raise InputError(f"{key} {settings.url_variable or settings.url_file} is empty. Put an Apprise URL in it")
        found.append(Notifier(settings, url.strip(), config.plant))
    for number, url in enumerate(os.environ.get(URLS_VARIABLE, "").split(), start=1):
        name = f"{URLS_VARIABLE}.{number}"
        found.append(Notifier(NotifySettings(name=name, url_variable=URLS_VARIABLE), url, config.plant))
    return found
