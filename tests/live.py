"""A minute of the simulated example on every route, and what the store should hold of it."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ingest.config import load_config
from ingest.mqtt.payload import samples_topic
from ingest.service.alerts import AlertStage
from ingest.store import reading
from tests.gateways import FORMATS, START_S, Bench, EdgeNode, gateway, recording, rows, thingsboard
from tests.service import PLANT, PRESS_ID
from twin.stream import PressTwin

SECONDS = 60


@cache
def minute():
    return recording(seconds=SECONDS)


@cache
def undisturbed():
    twin = PressTwin(load_config(PLANT).press(PRESS_ID))
    results = twin.feed(minute())
    results.strokes += twin.finish().strokes
    return results


def moved(block, by_s):
    return replace(block, time_s=block.time_s + by_s)


def plain(block, size=250, stamp=float):
    documents = (
        {"t0": stamp(piece.time_s[0]), "rate_hz": 1000}
        | {name: each.tolist() for name, each in piece.channels().items()}
        for piece in block.cut(size)
    )
    return [(samples_topic(PRESS_ID), json.dumps(each).encode()) for each in documents]


ROUTES = {
    "blocks": (plain, ""),
    "lists": (plain, "[press.channels]\nmotor_current_a = { unit = 'A' }"),
    "rows": (lambda block: thingsboard(block, 250), gateway()),
}
EVERY_ROUTE = pytest.mark.parametrize(("send", "settings"), ROUTES.values(), ids=ROUTES)
SPARKPLUG = FORMATS["sparkplug-changes"][1]


def alerting(config, presses):
    return AlertStage(config.alerts, presses)


def bench_at(db, settings, second, *stages):
    """With the service's clock at this second of the minute."""
    bench = Bench(db, settings, *stages)
    bench.unix_s = START_S + second
    return bench


def birth(node, block):
    return node.birth(*rows(block[:1])[0])


def historical(node, block):
    """As a node sends what it has stored."""
    metric = node.metric

    def marked(*parts):
        made = metric(*parts)
        made.is_historical = True
        return made

    stored = EdgeNode()
    stored.seq, stored.metric = node.seq, marked
    sent = list(stored.changes(block))
    node.seq = stored.seq
    return sent


def assert_undisturbed(bench, time_s=1e-4, share=1e-3):
    """Each stop and stroke once, in order, with its figures and its count."""
    stops, expected, summary = bench.stops(), undisturbed(), bench.summary()
    assert [stop.at_s for stop in stops] == pytest.approx([stop.at_s for stop in expected.stops], abs=time_s, rel=0)
    for name in ("stop_time_s", "braking_angle_deg"):
        found = [getattr(stop, name) for stop in stops]
        assert found == pytest.approx([getattr(stop, name) for stop in expected.stops], rel=share)
    assert [stop.strokes for stop in stops] == [stop.strokes for stop in expected.stops]
    strokes = sorted(reading.latest_strokes(bench.db, PRESS_ID, 1000), key=lambda stroke: stroke.at_s)
    numbers = [stroke.number for stroke in expected.strokes]
    assert [stroke.number for stroke in strokes] in (numbers, numbers[:-1])  # the last may still be open
    assert np.allclose(
        [stroke.at_s for stroke in strokes], [each.at_s for each in expected.strokes[: len(strokes)]], 0, time_s + 0.01
    )
    assert (summary.strokes, summary.stops, summary.gaps, bench.causes()) == (numbers[-1], len(stops), 0, "")
