"""Retained results that the broker does not take."""

import pytest

from ingest.config.mqtt import MqttSettings
from ingest.delivery.retained import MqttTarget
from ingest.mqtt.broker import find_broker
from ingest.store.outbox import Entry
from tests.servers import Mosquitto
from tests.service import subscription
from twin.errors import InputError


@pytest.mark.slow
def test_a_denied_topic_is_not_delivered_and_neither_blocks_nor_repeats_the_others(tmp_path):
    (tmp_path / "acl").write_text("topic readwrite open\n")
    entries = [Entry(1, "shut", b"1"), Entry(2, "open", b"2"), Entry(3, "open", b"3")]
    with Mosquitto(tmp_path, f"acl_file {tmp_path / 'acl'}") as broker:
        target = MqttTarget(find_broker(broker.url), MqttSettings())
        with pytest.raises(InputError, match="denied the publish on shut"):
            target.deliver(entries[:2])
        with subscription(broker, "open") as next_document:
            assert next_document() == 2
            with pytest.raises(InputError, match="denied"):
                target.deliver(entries)
            assert next_document() == 3
        target.close()
