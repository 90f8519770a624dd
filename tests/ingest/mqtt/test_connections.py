"""Logging in, TLS and MQTT versions, against real brokers."""

import asyncio
import subprocess
import threading
from contextlib import closing

import pytest
import trustme
from amqtt.broker import Broker as AmqttBroker

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import PASSWORD_VARIABLE, find_broker
from ingest.mqtt.publisher import Publisher
from ingest.mqtt.subscriber import Subscriber
from tests.servers import Mosquitto, free_port, program, wait_until
from twin.errors import InputError

SECRET = "s3cret-for-this-test"


def subscriber(url, settings=None, topics=("a/+",), former=()):
    settings = settings or MqttSettings()
    return closing(Subscriber(find_broker(url, settings), settings, "test", topics, former))


def subscribe(client):
    wait_until(lambda: not client.receive() and client.problem is None, "the subscription")


def round_trip(url, settings=None):
    with subscriber(url, settings) as client:
        subscribe(client)
        with Publisher(url, settings) as publisher:
            publisher.send("a/b", b"hello")
        return wait_until(client.receive)[0].payload


@pytest.mark.parametrize(
    "url", ["http://127.0.0.1", "mqtt://", "mqtt://127.0.0.1:port", f"mqtt://me:{SECRET}@127.0.0.1"]
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(InputError) as caught:
        find_broker(url)
    assert SECRET not in str(caught.value)


def test_a_publisher_without_a_broker_says_so():
    with pytest.raises(InputError, match="cannot reach"), Publisher(f"mqtt://127.0.0.1:{free_port()}"):
        pass


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_only_what_was_not_acknowledged_comes_again(tmp_path, protocol):
    settings = MqttSettings(protocol=protocol)
    with Mosquitto(tmp_path) as broker:
        with subscriber(broker.url, settings) as client:
            subscribe(client)
            with Publisher(broker.url) as publisher:
                publisher.send("a/b", b"first")
                client.acknowledge(wait_until(client.receive))
                publisher.send("a/b", b"second")
                wait_until(client.receive)
        with subscriber(broker.url, settings) as client:
            assert [message.payload for message in wait_until(client.receive)] == [b"second"]


def test_a_former_topic_is_left(tmp_path):
    with Mosquitto(tmp_path) as broker:
        with subscriber(broker.url) as client:
            subscribe(client)
        with subscriber(broker.url, topics=["a/mine"], former=["a/+"]) as client:
            subscribe(client)
            with Publisher(broker.url) as publisher:
                publisher.send("a/other", b"")
                publisher.send("a/mine", b"")
            assert wait_until(client.receive)[0].topic == "a/mine"


def test_passwords(tmp_path, monkeypatch, caplog):
    accounts, secret = tmp_path / "accounts", tmp_path / "secret"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", accounts, "twin", SECRET], check=True)
    secret.write_text(f"{SECRET}\n")
    settings = MqttSettings(username="twin", password_file=str(secret))
    with Mosquitto(tmp_path, f"password_file {accounts}", anonymous=False) as broker:
        assert round_trip(broker.url, settings) == b"hello"
        monkeypatch.setenv(PASSWORD_VARIABLE, f"not-{SECRET}")
        with subscriber(broker.url, settings) as client:
            wait_until(lambda: not client.receive() and "refused the connection" in client.problem)
            assert SECRET not in caplog.text + repr(client.broker)
        with pytest.raises(InputError, match="refused the connection"), Publisher(broker.url, settings):
            pass


def test_tls_with_a_client_certificate(tmp_path):
    authority = trustme.CA()
    ca, server, client = (tmp_path / f"{name}.pem" for name in ("ca", "server", "client"))
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
    authority.issue_cert("twin.test").private_key_and_cert_chain_pem.write_to_path(client)
    lines = [f"cafile {ca}", f"certfile {server}", f"keyfile {server}", "require_certificate true"]
    with Mosquitto(tmp_path, *lines) as broker:
        url = f"mqtts://127.0.0.1:{broker.port}"
        assert round_trip(url, MqttSettings(ca_file=str(ca), cert_file=str(client))) == b"hello"
        with pytest.raises(InputError, match="certificate verify failed"), Publisher(url):
            pass


def test_a_broker_without_mqtt_5(caplog):
    caplog.set_level("INFO", "presstwin")
    port, loop = free_port(), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        broker = AmqttBroker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
        return broker

    broker = asyncio.run_coroutine_threadsafe(start(), loop).result(60)
    try:
        assert round_trip(f"mqtt://127.0.0.1:{port}") == b"hello"
        assert "MQTT 3.1.1" in caplog.text
    finally:
        asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(60)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
