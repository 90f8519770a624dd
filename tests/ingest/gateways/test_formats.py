"""One recording in every format gives the stops of its file."""

import itertools
import random

import pytest

from tests.gateways import FORMATS, START_S, Bench, batches
from tests.service import assert_same_stops

EVERY_FORMAT = pytest.mark.parametrize(("send", "settings"), FORMATS.values(), ids=FORMATS)

pytestmark = pytest.mark.slow


@pytest.fixture
def short(block):
    """As far as a while after the first stop."""
    return block[:5500]


@EVERY_FORMAT
@pytest.mark.parametrize("over_s", [0, 5.5], ids=["backlog", "live"])
def test_the_files_stops_are_stored_and_a_replay_adds_nothing(db, short, expected, send, settings, over_s):
    sent = send(short)
    bench = Bench(db, settings).send(sent, over_s).wait()
    assert_same_stops(bench.stops(), expected)
    first = bench.summary()
    assert (first.samples, first.gaps, bench.causes()) == (len(short), 0, "")
    again = bench.send(sent, over_s).wait().summary()
    assert (again.samples, again.strokes, again.stops, again.gaps) == (len(short), first.strokes, len(expected), 0)
    assert again.repeats > 0


@EVERY_FORMAT
def test_restarts_with_unacknowledged_messages_lose_and_double_nothing(db, short, expected, send, settings):
    sent, bench = send(short), Bench(db, settings)
    parts = batches(sent, max(2, len(sent) // 25))
    bench.send(parts[0]).round(step_s=0.6)
    for before, part in itertools.pairwise(parts):
        bench.restart().send(before[-1:] + part)
    assert_same_stops(bench.restart().wait().stops(), expected)
    assert (bench.summary().samples, bench.summary().gaps) == (len(short), 0)


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in ("sparkplug-changes", "beckhoff")])
@pytest.mark.parametrize("over_s", [0, 5.5], ids=["backlog", "live"])
def test_shuffled_and_doubled_messages_change_nothing(db, short, expected, name, over_s):
    send, settings = FORMATS[name]
    sent, chance = send(short), random.Random(1)
    start, reach = len(sent) // 6, len(sent) / 12
    places = [
        (n + chance.uniform(0, reach), m) for n, m in enumerate(sent[start:]) for _ in range(chance.randint(1, 2))
    ]
    bench = Bench(db, settings).send(sent[:start], 1)
    bench.send([message for _, message in sorted(places)], over_s).wait()
    assert_same_stops(bench.stops(), expected)
    assert (bench.summary().samples, bench.summary().gaps) == (len(short), 0)


@pytest.mark.parametrize("name", ["single", "siemens", "sparkplug-arrays"])
def test_a_stop_is_stored_within_a_second_of_rest(db, short, expected, name):
    send, settings = FORMATS[name]
    stop = expected[0]
    until_s = stop.at_s + stop.stop_time_s + 0.75
    bench = Bench(db, settings).send(send(short[short.time_s < until_s]), until_s - START_S)
    assert_same_stops(bench.stops(), [stop])
