"""No bytes crash a decoder, and what is too large or too deep is refused before it fills the memory."""

import json
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ingest.channels.fingerprints import Fingerprints
from ingest.config import parse_config
from ingest.gateways import sniff
from ingest.gateways.feed import Feed
from ingest.gateways.messages import Message
from tests.conftest import ROOT
from tests.gateways import FORMATS, ON_CHANGE, START_S, TOPIC, Bench, EdgeNode, gateway, plant, recording, thingsboard
from tests.service import assert_same_stops
from twin.errors import InputError

SAMPLES = {name: send(recording(seconds=1)[:300]) for name, (send, _) in FORMATS.items()}
KEYS = "ts t0 rate_hz values fields name tags timestamp metrics Timestamp Values vals records id val qc connections"
KEYS += " dataPoints dataPointDefinitions topic crank run current time_ms stop_time strokes stop_number overrun"
LEAVES = (
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5) | st.integers(0, 3)
    | st.sampled_from([START_S, 1000 * START_S, 10**400, "0001-01-01T00:00:00", "9999-12-31T23:59:59", "\ud800"])
)  # fmt: skip
VALUES = LEAVES | st.lists(LEAVES, max_size=3)
DOCUMENTS = st.recursive(
    VALUES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=5),
)
ROWS = st.fixed_dictionaries(
    {"ts": VALUES | st.floats(START_S, START_S + 30)},
    optional=dict.fromkeys(["crank", "run", "current", "rate_hz", "stop_time", "strokes", "stop_number"], VALUES),
)
PULSES = '[press.channels]\ncrank_count = {{ kind = "{}" }}'
MODES = ["", ON_CHANGE, "[press.reported]", PULSES.format("pulse_time"), PULSES.format("pulse_interval")]
PLENTY = settings(max_examples=120, suppress_health_check=[HealthCheck.too_slow])

pytestmark = pytest.mark.slow


def survive(more, messages):
    """The feed is called directly, since the service would hide any other exception as a refusal."""
    press = parse_config(plant({"p": more})).press()
    feed = Feed(press, "Europe/Berlin", 2.0, Fingerprints(lambda _: None), {})
    for clock_s, (topic, payload) in enumerate([*messages, (TOPIC, b""), (TOPIC, b""), (TOPIC, b"")]):
        try:
            sniff(topic, payload)
            message = Message(topic, payload)
        except InputError:
            continue
        for block in feed.advance([message], clock_s, START_S).blocks:
            assert (block.time_s[1:] > block.time_s[:-1]).all()
        feed.unsaved()


@PLENTY
@given(st.sampled_from(MODES), st.lists(DOCUMENTS | ROWS | st.lists(ROWS, max_size=3), max_size=4))
def test_any_json_is_read_or_refused(mode, documents):
    survive(gateway(more="rate_hz = 100") + mode, [(TOPIC, json.dumps(each).encode()) for each in documents])


@PLENTY
@given(st.sampled_from(list(FORMATS)), st.integers(0, 2), st.integers(0, 400), st.integers(0, 4), st.binary(max_size=6))
def test_any_damage_to_a_real_message_is_read_or_refused(name, which, place, cut, data):
    sent = SAMPLES[name][:4]
    topic, payload = sent[which]
    place %= len(payload)
    sent[which] = (topic, payload[:place] + data + payload[place + cut :])
    survive(FORMATS[name][1], sent)


@given(st.sampled_from([TOPIC, EdgeNode.TOPIC, "spBv1.0/plant/NBIRTH/edge", "spBv1.0/STATE/host"]), st.binary())
def test_any_bytes_are_read_or_refused(topic, payload):
    survive(gateway(EdgeNode.TOPIC), [(topic, payload)])


def test_a_fault_in_reading_one_message_costs_only_that_message(db, block, expected, monkeypatch):
    take = Feed._take

    def failing(feed, message, *more):
        take(feed, message, *more)
        if b"poison" in message.payload:
            raise ZeroDivisionError

    monkeypatch.setattr(Feed, "_take", failing)
    sent = thingsboard(block)
    sent.insert(42, (TOPIC, b'{"ts": 1798000004250, "values": {"crank_count": 0, "poison": 1}}'))
    bench = Bench(db, gateway()).send(sent[:9], 1).send(sent[9:]).wait()
    assert_same_stops(bench.stops(), expected)
    assert "ZeroDivisionError" in bench.causes()


UNDER_A_CAP = r"""
import resource
from ingest.gateways.messages import Message
from ingest.gateways import sniff
from ingest.gateways.sparkplug_payload import Metric, Payload
from ingest.mqtt.payload import decode_block
from twin.errors import InputError

def wrapped(metric):
    return Payload(metrics=[metric.SerializeToString()]).SerializeToString()

template = Metric(name=b"a")
for _ in range(500):
    template = Metric(name=b"a", template_value=wrapped(template))
children = b"{" + b",".join(b'"%d":0' % n for n in range(9000)) + b"}"
long_paths = (b'{"' + b"k" * 290 + b'":') * 14 + children + b"}" * 14
json = [
    b"[" * 150_000, b'{"a":' * 150_000, b"[" * 3_000_000, b'{"a":' * 30 + b"1" + b"}" * 30, b" " * 16_000_000,
    b"[" + b"{}," * 1_300_000 + b"{}]", b"[" + b"0," * 1_900_000 + b"0]",
    b'{"' + b'k\\"' * 900_000 + b'":' + children + b"}", b"[" + b",".join([long_paths] * 40) + b"]",
]
sparkplug = [
    b"\x12\x00" * 1_900_000, b"\x0b" * 3_000_000, wrapped(template),
    wrapped(Metric(name=b"a", template_value=b"\x12\x00" * 1_900_000)),
    wrapped(Metric(name=b"a", datatype=32, bytes_value=(8 * 3_000_000).to_bytes(4, "little") + bytes(3_000_000))),
]
blocks = [b'{"t0":0,"rate_hz":1,"crank_count":[' + b"0," * 7_900_000 + b"0]}", b'{"x":' + b"[" * 15_000_000]
cases = [(sniff, "t", each) for each in json] + [(sniff, "spBv1.0/g/NDATA/n", each) for each in sparkplug]
cases += [(Message, "t", each) for each in json] + [(decode_block, each) for each in blocks]
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 150 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for number, (read, *arguments) in enumerate(cases):
    try:
        read(*arguments)
    except InputError:
        continue
    raise SystemExit(f"case {number} was not refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
def test_oversized_and_deeply_nested_messages_are_refused_within_150_mb():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True, cwd=ROOT, timeout=120)
    assert done.returncode == 0, done.stderr[-2000:]
