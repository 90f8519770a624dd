"""Tells one address of the service's own troubles, without going through the store."""

import time

from ingest.config import Plant
from ingest.delivery.carrier import Carrier
from ingest.delivery.notifications.messages import compose_news
from ingest.delivery.notifications.notifier import Notifier
from ingest.delivery.troubles import Troubles

LOOK_EVERY_S = 0.25


class Messenger(Carrier):
    """It needs a notifier of its own, so that troubles never use up the messages that an address takes of alerts."""

    def __init__(self, notifier: Notifier, troubles: Troubles, plant: Plant) -> None:
        super().__init__(notifier.name, notifier.longest_retry_s)
        self._notifier = notifier
        self._troubles = troubles
        self._plant = plant

    def _carry(self) -> None:
        resting_until = 0.0
        for _ in self._rounds(LOOK_EVERY_S):
            news = self._troubles.news_for(self.name)
            if news and (time.monotonic() >= resting_until or self._ending.is_set()):
                self._notifier.send(compose_news(news, self._plant))
                self._troubles.delivered(self.name, news)
                self._delivered()
                resting_until = time.monotonic() + self._notifier.pause_s()
