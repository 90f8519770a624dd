import json
import subprocess
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.publish import multiple

from ingest.config import parse_config
from ingest.onboarding.survey.topic import survey_topics
from tests import gateways
from tests.commands import COMMAND, presstwin
from tests.servers import Mosquitto, free_port
from tests.service import file_stops
from tests.sources import press_with

ZONE = "Europe/Berlin"

pytestmark = pytest.mark.slow


def press(settings):
    return parse_config(gateways.plant({"p": settings})).press()


@pytest.mark.parametrize("form", gateways.FORMATS)
def test_every_gateway_format_shows_its_signals_and_its_stops(form):
    block, (send, settings) = gateways.recording(seconds=6), gateways.FORMATS[form]
    messages = send(block)
    (bare,) = survey_topics(messages, timezone=ZONE)
    assert {channel.signal for channel in bare.channels} == set(gateways.NAMES)
    (described,) = survey_topics(messages, press(settings), ZONE)
    assert described.faults == []
    assert f"Stops: {len(file_stops(block))}, 1 measured." in described.seen[0]
    assert all(each.possible for each in described.estimates)


def test_a_wrong_tag_and_a_wrong_topic_are_named():
    messages = gateways.thingsboard(gateways.recording(seconds=1))
    for settings, words in (
        (gateways.gateway() + '[press.channels]\ncrank_count = "B7"', "B7"),
        ("", "[press.gateway]"),
    ):
        (survey,) = survey_topics(messages, press(settings))
        assert [fault.serious for fault in survey.faults if words in fault.text] == [True]


def test_a_plc_that_reports_its_stops():
    messages = gateways.as_json({"timestamp": gateways.START_S + 4 * n, "stop_time_s": 0.2 + n / 100} for n in range(3))
    for described in (None, press(gateways.gateway() + "[press.reported]")):
        (survey,) = survey_topics(messages, described)
        assert [each.quantity for each in survey.estimates if each.possible] == ["stop_time_s"]


VALUES = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5)
KEYS = st.sampled_from(["t0", "ts", "rate_hz", "values", "crank_count", "run", "stop_time_s"])
DOCUMENTS = st.dictionaries(KEYS, VALUES | st.lists(VALUES, max_size=4) | st.dictionaries(KEYS, VALUES))


@given(st.lists(st.binary(max_size=20) | DOCUMENTS.map(lambda each: json.dumps(each).encode()), max_size=4))
def test_no_payload_crashes_a_survey(payloads):
    messages = [(gateways.TOPIC, payload) for payload in payloads]
    for described in (None, press_with(gateways.gateway())):
        assert len(survey_topics(messages, described)) == bool(messages)


def test_the_command_listens_for_a_while_and_leaves_no_session(tmp_path):
    messages = gateways.thingsboard(gateways.recording(seconds=1))
    with Mosquitto(tmp_path) as broker:
        command = [*COMMAND, "inspect", "hall/#", "--broker", broker.url, "--seconds", "2", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as listener:
            while listener.poll() is None:
                multiple(messages, port=broker.port, hostname="127.0.0.1")
                time.sleep(0.2)
            (survey,) = json.loads(listener.stdout.read())["topics"]
        silent = presstwin("inspect", "other/#", "--broker", broker.url, "--seconds", 0.2)
    assert (survey["source"], survey["format"], survey["channels"][0]["rate_hz"]) == (
        gateways.TOPIC,
        "thingsboard",
        1000,
    )
    assert (silent.returncode, "nothing came" in silent.stderr) == (2, True)
    assert b"hall/#" not in next(tmp_path.glob("*/mosquitto.db")).read_bytes()


@pytest.mark.parametrize(("topic", "words"), [("hall/#", "cannot reach"), ("a/#/b", "no MQTT topic")])
def test_no_broker_and_no_topic(topic, words):
    done = presstwin("inspect", topic, "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (done.returncode, words in done.stderr) == (2, True)
