"""What every service does in a batch's transaction, beyond storing its results."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ingest.config import Config
from ingest.delivery.courier import Target
from ingest.delivery.influx.stage import InfluxStage
from ingest.delivery.influx.writer import find_influx
from ingest.delivery.notifications.notices import NoticeStage
from ingest.delivery.notifications.notifier import find_notifiers
from ingest.delivery.queues import delivering
from ingest.delivery.retained import MqttTarget, RetainedStage
from ingest.mqtt.broker import Broker
from ingest.service.alerts import AlertStage
from ingest.service.health import HealthStage
from ingest.service.metrics import Metrics
from ingest.service.roster import RosterStage
from ingest.store.batch import Stage
from ingest.store.database import open_store
from twin.description import Press

log = logging.getLogger("presstwin")


@contextmanager
def standard_stages(
    config: Config, presses: Sequence[Press], folder: Path, broker: Broker, metrics: Metrics
) -> Iterator[list[Stage]]:
    """Each stage uses what those before it added to the batch."""
    with open_store(folder, create=True) as db:
        roster = RosterStage(db, config)
    stages: list[Stage] = [
        HealthStage(config, presses),
        roster,
        AlertStage(config.alerts, presses, {press.id: config.working_hours(press) for press in config.presses}),
        RetainedStage([press.id for press in presses]),
    ]
    targets: list[Target] = [MqttTarget(broker, config.mqtt)]
    if notifiers := find_notifiers(config):
        stages.append(NoticeStage(notifiers, presses))
        targets += notifiers
    if influx := find_influx(config.influxdb):
        stages.append(InfluxStage(config, presses))
        targets.append(influx)
    log.info("alerts go to %s", ", ".join(target.name for target in targets))
    with delivering(targets, folder, metrics) as outbox:
        yield [*stages, outbox]
