"""Logging in, TLS and MQTT versions, against real brokers."""

import asyncio
import socketserver
import ssl
import subprocess
import threading
from contextlib import closing
from functools import partial

import pytest
import trustme
from amqtt.broker import Broker as AmqttBroker

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import PASSWORD_VARIABLE, find_broker
from ingest.mqtt.publisher import Denied, Publisher
from ingest.mqtt.subscriber import Subscriber
from tests.servers import Mosquitto, Sink, free_port, program, wait_until
from twin.errors import InputError

SECRET = "s3cret-for-this-test"


def subscriber(url, settings=None, topics=("a/+",), former=(), had_session=False):
    settings = settings or MqttSettings()
    return closing(Subscriber(find_broker(url, settings), settings, "test", topics, former, had_session))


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


def older_context(create, **options):
    context = create(**options)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    return context


def problem_of(client, words):
    return wait_until(lambda: not client.receive() and words in (client.problem or "") and client.problem, words)


@pytest.mark.parametrize("tls", ["tlsv1.3", "tlsv1.2"])
def test_tls_with_a_client_certificate(tmp_path, monkeypatch, tls):
    if tls == "tlsv1.2":
        monkeypatch.setattr(ssl, "create_default_context", partial(older_context, ssl.create_default_context))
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
        trustme.CA().issue_cert("twin.test").private_key_and_cert_chain_pem.write_to_path(client)
        for cert_file, words in (
            (None, "wants a client certificate"),
            (str(client), "does not accept"),
        ):
            settings = MqttSettings(ca_file=str(ca), cert_file=cert_file)
            with subscriber(url, settings) as refused:
                assert "cert_file" in problem_of(refused, words)
            with pytest.raises(InputError, match=words), Publisher(url, settings):
                pass


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_shared_client_id_is_named_by_both_without_flooding_the_log(tmp_path, caplog, protocol):
    settings = MqttSettings(protocol=protocol)
    with (
        Mosquitto(tmp_path) as broker,
        subscriber(broker.url, settings) as one,
        subscriber(broker.url, settings) as two,
    ):
        wait_until(lambda: not one.receive() + two.receive() and one.rival and two.rival)
        lines = len(caplog.records)
        for _ in range(15):
            one.receive(), two.receive()
        assert len(caplog.records) == lines
        assert "another program uses the client id 'test'" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize("persistence", ["true", "false"])
def test_a_restart_of_the_broker_loses_the_session_only_without_persistence(tmp_path, protocol, persistence):
    with (
        Mosquitto(tmp_path, f"persistence {persistence}") as broker,
        subscriber(broker.url, MqttSettings(protocol=protocol)) as client,
    ):
        subscribe(client)
        assert client.lost_sessions == 0
        broker.stop()
        problem_of(client, "cannot reach")
        broker.start()
        subscribe(client)
        assert (client.lost_sessions, client.rival) == (persistence == "false", None)


@pytest.mark.slow
def test_a_denied_publish_is_an_error_that_names_the_topic(tmp_path):
    (tmp_path / "acl").write_text("topic readwrite a/#\n")
    with Mosquitto(tmp_path, f"acl_file {tmp_path / 'acl'}") as broker, Publisher(broker.url) as publisher:
        for topic in ("a/b", "c/d", "a/c"):
            publisher.send(topic, b"")
        with pytest.raises(Denied, match="denied the publish on c/d: Not authorized") as caught:
            publisher.flush()
        assert caught.value.topics == {"c/d"}


class Scripted(Sink):
    """Takes any connection, and answers each later packet with `reply(kind, body)`. None hangs up."""

    connack = b"\x20\x02\x00\x00"

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while len(head := self.rfile.read(2)) == 2:
                kind, body = head[0] >> 4, self.rfile.read(head[1])
                self.server.received.append((kind, body))
                if (reply := self.server.connack if kind == CONNECT else self.server.reply(kind, body)) is None:
                    return
                self.wfile.write(reply)

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"


CONNECT, SUBSCRIBE, UNSUBSCRIBE = 1, 8, 10
OLD_MQTT = MqttSettings(protocol="3.1.1")


def grant_all_but_t19(kind, body):
    grants = bytes(0x80 if each.startswith(b"19") else 1 for each in body.split(b"t/")[1:])
    return bytes([0x90, 2 + len(grants)]) + body[:2] + grants if kind == SUBSCRIBE else b""


def test_a_request_holds_at_most_eight_filters_and_every_answer_counts():
    topics = [f"t/{number}" for number in range(20)]
    with Scripted() as broker:
        broker.reply = grant_all_but_t19
        with subscriber(broker.url, OLD_MQTT, topics[:17], [f"t/old{number}" for number in range(9)]) as client:
            subscribe(client)
            requests = [(kind, body.count(b"t/")) for kind, body in broker.received[1:]]
        assert requests == [(UNSUBSCRIBE, 8), (UNSUBSCRIBE, 1), (SUBSCRIBE, 8), (SUBSCRIBE, 8), (SUBSCRIBE, 1)]
        with subscriber(broker.url, OLD_MQTT, topics) as client:
            assert "refused the topics t/19." in problem_of(client, "access list")


@pytest.mark.parametrize("reply", [None, b""], ids=["hangs up", "says nothing"])
def test_a_subscription_that_is_never_confirmed(monkeypatch, reply):
    monkeypatch.setattr("ingest.mqtt.subscriber.HANDSHAKE_S", 0.3)
    with Scripted() as broker, subscriber(broker.url, OLD_MQTT) as client:
        broker.reply = lambda *_: reply
        assert "access list" in problem_of(client, "did not confirm the subscription")


@pytest.mark.parametrize(("code", "words"), [(0x8E, "says that another program uses"), (0x95, "Packet too large")])
def test_the_reason_that_an_mqtt_5_broker_gives_is_named_at_once(code, words):
    with Scripted() as broker, subscriber(broker.url) as client:
        broker.connack, broker.reply = b"\x20\x03\x00\x00\x00", lambda *_: bytes([0xE0, 1, code])
        problem_of(client, words)
        assert (client.rival is not None) == (code == 0x8E)


@pytest.mark.slow
def test_a_broker_that_denies_a_publish_by_hanging_up():
    with Scripted() as broker:
        broker.reply = lambda *_: None
        with pytest.raises(InputError, match="at a publish on a/b"), Publisher(broker.url, OLD_MQTT, 4) as publisher:
            publisher.send("a/b", b"")


@pytest.mark.slow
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
