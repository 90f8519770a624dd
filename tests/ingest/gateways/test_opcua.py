import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.gateways.documents import document_rows
from ingest.gateways.opcua import is_good
from ingest.gateways.sniffing import Sniffer
from tests.gateways import NAMES, Bench, as_json, batches, gateway, iso, rows
from tests.service import assert_same_stops

GOOD = [
    *("The operation succeeded. StatusGood (0x0)", "OK (0x0)", "Good (0x00000)", "0xC0", "Good", "good", "OK", "0"),
    *("The value has been overridden. StatusGoodLocalOverride (0x960000)", "Good_Clamped", "Good, non-specific"),
    *(0, 0x0030_0000, 0x0400, True),
]
NOT_GOOD = [
    "Communication has failed. The value is the last that had a good quality. "
    "StatusUncertainNoCommunicationLastUsableValue (0x408F0000)",
    "It has less than the required number of Good sources. StatusUncertainSubNormal (0x40950000)",
    *("Good (0x80000000)", "Bad (0x0)", "0x80340000", "BadNoCommunication", "Uncertain_LastUsableValue", "2147483648"),
    *(0x8000_0000, 0x4090_0000, -(2**31), 2147483648.0, False),
]
UNKNOWN = ["not good", "Good until the cable broke", "last good value", "okay-ish", ""]


def readings(document):
    return Sniffer("UTC").sniff("t", json.dumps(document).encode()).tags


@pytest.mark.parametrize("place", ["fields", "tags"])
@pytest.mark.parametrize("status", GOOD + NOT_GOOD + UNKNOWN)
def test_telegrafs_reading_counts_only_if_its_status_is_good(place, status):
    metric = {"name": "opcua", "fields": {"run": 1}, "tags": {}, "timestamp": 1798000000250}
    metric[place]["Quality"] = status
    good = any(status == one and type(status) is type(one) for one in GOOD)
    assert document_rows(metric)[1][0].values["opcua.run"] == (1 if good else None)


@given(st.integers(0, 2**32 - 1), st.text(max_size=400))
def test_the_code_decides_whatever_the_sentence_says(code, sentence):
    assert is_good(f"{sentence} StatusAny (0x{code:X})") == is_good(code) == is_good(str(code)) == (code < 2**30)


def message(field, **header):
    entry = {"Timestamp": "2026-12-23T04:26:40.25Z", "Payload": {"run": field, "air": {"Value": 5}}, **header}
    return {"MessageType": "ua-data", "Messages": [entry]}


@pytest.mark.parametrize(
    ("field", "path"),
    [
        ({"Value": 1, "Status": 0x4090_0000}, "run.Value"),
        ({"Value": 1, "Status": {"Code": 0x8031_0000}}, "run.Value"),
        ({"Value": 1, "StatusCode": {"Symbol": "UncertainLastUsableValue"}}, "run.Value"),
        ({"Value": {"Type": 1, "Body": True}, "StatusCode": "BadTimeout"}, "run.Value.Body"),
        ({"Status": {"Code": 0x8031_0000, "Symbol": "BadNoCommunication"}}, "run.Value"),
        ({"Type": 19, "Body": 0x8031_0000}, "run.Body"),
        ({"UaType": 19, "Value": {"Code": 0x8031_0000}}, "run.Value"),
        ({"Code": 0x8031_0000, "Symbol": "BadNoCommunication"}, "run"),
    ],
)
def test_a_pubsub_field_that_is_not_good_is_missing_and_its_neighbour_is_not(field, path):
    values = document_rows(message(field))[1][0].values
    assert (values[f"Payload.{path}"], values["Payload.air.Value"]) == (None, 5)


@pytest.mark.parametrize(("status", "good"), [(0, True), ({}, True), ({"Code": 0x4000_0000}, False), (2**31, False)])
def test_a_pubsub_messages_status_holds_for_all_its_fields(status, good):
    tags = readings(message(1, Status=status))
    assert [math.isnan(tags[f"Payload.{path}"].values[0]) for path in ("run", "air.Value")] == [not good] * 2


def test_a_plants_own_status_is_no_opc_ua_status():
    document = {"ts": 5, "press": {"Status": "Bad parts", "run": 1, "Type": 19, "oil": {"Value": 3, "Status": "Low"}}}
    values = document_rows(document)[1][0].values
    assert (values["press.run"], values["press.oil.Value"]) == (1, 3)


@pytest.mark.slow
@pytest.mark.parametrize("stale", [False, True])
def test_a_stale_crank_gives_no_measured_stop(db, block, expected, stale):
    command_ms = round(1000 * expected[0].at_s)

    def entry(ms, values):
        payload = {name: {"Value": value} for name, value in values.items()}
        if stale and command_ms - 50 < ms < command_ms + 400:
            payload["crank_count"] = {"Value": 0, "Status": {"Code": 0x408F_0000}}
        return {"Timestamp": iso(ms), "Payload": payload}

    messages = as_json({"Messages": [entry(*row) for row in part]} for part in batches(rows(block), 100))
    channels = "[press.channels]\n" + "".join(f'{name} = "{name}.Value"\n' for name in NAMES)
    stops = Bench(db, gateway() + channels).send(messages, 9).wait().stops()
    if stale:
        assert not [stop for stop in stops if stop.measured and stop.at_s < expected[0].at_s + 1]
    else:
        assert_same_stops(stops, expected)
