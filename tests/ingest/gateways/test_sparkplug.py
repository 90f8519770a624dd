"""Sparkplug B against another library's bytes, and through lost messages, deaths and rebirths."""

import json
from pathlib import Path

import numpy as np
import pytest

from ingest.gateways import Sniffer
from ingest.gateways.sparkplug import Rebirths
from ingest.gateways.sparkplug_payload import Metric, rebirth_request, unpack_array
from tests.gateways import ON_CHANGE, START_S, Bench, EdgeNode, gateway, rows, sparkplug_changes
from tests.service import assert_same_stops

OTHERS = json.loads(Path(__file__).with_name("pysparkplug_messages.json").read_text())
SETTINGS = gateway(EdgeNode.TOPIC) + ON_CHANGE
COMMANDS = {"spBv1.0/plant/NCMD/edge"}


def test_every_type_from_pysparkplug_in_a_birth_and_then_by_alias():
    sniffer = Sniffer()
    for kind, key, time_s in (("DBIRTH", "birth", START_S), ("DDATA", "data_by_alias", START_S + 0.01)):
        tags = sniffer.sniff(f"spBv1.0/g/{kind}/n/d", bytes.fromhex(OTHERS[key])).tags
        assert tags.keys() == OTHERS["values"].keys()
        assert tags["i8"].time_s == [time_s]
        for name, value in OTHERS["values"].items():
            np.testing.assert_equal(tags[name].values, np.array(value, float, ndmin=1), name)


def test_bad_and_stale_quality_are_missing_and_a_templates_members_are_tags():
    tags = Sniffer().sniff("spBv1.0/g/NDATA/n", bytes.fromhex(OTHERS["qualities_and_template"])).tags
    values = {name: tag.values for name, tag in tags.items()}
    np.testing.assert_equal(values, {"bad": [np.nan], "good": [7], "stale": [np.nan], "Press/crank": [-5]})


@pytest.mark.parametrize(
    ("datatype", "data", "values"),
    [
        (23, "D08A3075", [-30000, 30000]),
        (24, "15CD5B07B168DE3A", [123456789, 987654321]),
        (28, "3400000049FB55C4", [52, 3293969225]),
        (32, "0C00000034D0", [0, 0, 1, 1, 0, 1, 0, 0, 1, 1, 0, 1]),
    ],
)
def test_the_specifications_array_examples(datatype, data, values):
    assert unpack_array(bytes.fromhex(data), datatype).tolist() == values


def test_the_rebirth_request_is_pysparkplugs_byte_for_byte():
    assert rebirth_request(START_S).hex() == OTHERS["rebirth"]


def test_requests_that_do_not_help_get_rarer():
    rebirths = Rebirths()
    assert [second for second in range(1000) if rebirths.is_due("a", second)] == [0, 5, 15, 35, 75, 155, 315, 615, 915]
    assert rebirths.is_due("b", 999)


def test_without_a_birth_one_is_asked_for_and_then_the_stop_is_measured(db, block, expected):
    node, bench = EdgeNode(), Bench(db, SETTINGS)
    bench.send(list(node.changes(block[:100])))
    assert bench.processor.rebirth_topics == COMMANDS
    assert "before the birth" in bench.causes()
    bench.send([*node.birth(*rows(block[100:101])[0]), *node.changes(block[100:])])
    assert not bench.processor.rebirth_topics
    assert_same_stops(bench.wait().stops(), expected)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["lost", "NDEATH", "DDEATH"])
def test_a_stop_whose_changes_may_have_gone_unseen_is_not_measured(db, block, fault):
    node = EdgeNode()
    sent = [*node.birth(*rows(block[:1])[0]), *node.changes(block[:4250])]
    if fault == "lost":
        sent += list(node.changes(block[4250:4400]))[1:]
    elif fault == "NDEATH":
        sent.append(("spBv1.0/plant/NDEATH/edge", bytes.fromhex(OTHERS["death"])))
    else:
        sent.append(node.message("DDEATH", 1000 * START_S + 4250))
    bench = Bench(db, SETTINGS).send(sent, 4)
    assert bench.processor.rebirth_topics == (COMMANDS if fault == "lost" else set())
    bench.send([*node.birth(*rows(block[4400:4401])[0]), *node.changes(block[4400:])], 4).wait()
    assert [(stop.measured, stop.stop_time_s) for stop in bench.stops()] == [(False, None)]
    assert "was lost" in bench.causes() or "went offline" in bench.causes()


@pytest.mark.slow
def test_other_devices_commands_an_old_will_and_a_rebirth_are_no_gap(db, block, expected):
    node, ms = EdgeNode(), 1000 * START_S + 4249
    sent = [*node.birth(*rows(block[:1])[0]), *node.changes(block[:4250])]
    topic, payload = node.message("DDATA", ms, [node.metric(ms, "crank_count", 9)])
    sent += [(f"{topic}-2", payload), (*COMMANDS, rebirth_request(START_S))]
    sent.append(EdgeNode().message("NDEATH", ms, [Metric(name=b"bdSeq", datatype=4, long_value=2)]))
    sent += [*node.birth(*rows(block[4249:4250])[0]), *node.changes(block[4250:])]
    bench = Bench(db, SETTINGS).send(sent, 9).wait()
    assert_same_stops(bench.stops(), expected)
    assert bench.causes() == ""


def test_a_node_may_be_left_alone(db, block):
    bench = Bench(db, gateway(EdgeNode.TOPIC, "rebirth = false")).send(sparkplug_changes(block[:200])[2:])
    assert not bench.processor.rebirth_topics


def test_a_crank_that_goes_bad_some_time_after_it_fell_silent_is_not_taken_to_rest(db, block):
    node, ms = EdgeNode(), 1000 * START_S + 6000
    sent = [*node.birth(*rows(block[:1])[0]), *node.changes(block[:4380])]
    sent.append(node.message("DDATA", ms, [Metric(alias=0, is_null=True), node.metric(ms, "motor_current_a", 9)]))
    bench = Bench(db, SETTINGS).send([*sent, *node.changes(block[7000:])]).wait()
    assert [(stop.measured, stop.stop_time_s) for stop in bench.stops()] == [(False, None)]


@pytest.mark.slow
def test_a_backlog_of_rare_changes_is_worked_off_in_parts(db, block, expected):
    node, idle = EdgeNode(), rows(block[:1])[0]
    sent = node.birth(idle[0] - 700_000, idle[1])
    for ms in range(idle[0] - 680_000, idle[0], 20_000):
        sent.append(node.message("DDATA", ms, [node.metric(ms, "motor_current_a", ms % 7)]))
    bench = Bench(db, SETTINGS).send([*sent, *node.changes(block)]).wait(2)
    assert 0 < bench.summary().samples <= 600_000
    (stop,) = bench.wait().stops()
    assert (stop.stop_time_s, bench.causes()) == (pytest.approx(expected[0].stop_time_s, rel=1e-4), "")
