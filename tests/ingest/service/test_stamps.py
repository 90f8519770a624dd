"""Stamps that jitter, drift or step, on simulated data."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from ingest.channels.tracks import JUMPED_BACK
from ingest.store import reading
from tests.gateways import START_S
from tests.live import EVERY_ROUTE, ROUTES, assert_undisturbed, bench_at, minute, moved, plain, undisturbed
from tests.service import PRESS_ID

STAMPS = {
    "5 ms late": lambda dice, t: t + dice.uniform(0, 0.005),
    "20 ms late": lambda dice, t: t + dice.uniform(0, 0.02),
    "a tick of 15.6 ms": lambda dice, t: math.floor(t * 64 + 0.3) / 64,
    "a tick of 20 ms, and drift": lambda dice, t: math.floor((t + (t - START_S) * 5e-4) * 50) / 50,
    "whole milliseconds late, and slow": lambda dice, t: round(t - (t - START_S) * 2e-4 + dice.uniform(0, 0.012), 3),
}

pytestmark = pytest.mark.slow


def stamped(name, size):
    dice = random.Random(1)
    return plain(minute(), size, lambda t: STAMPS[name](dice, float(t)))


@pytest.mark.parametrize("name", STAMPS)
@pytest.mark.parametrize(("route", "size"), [("blocks", 50), ("blocks", 230), ("lists", 230)])
def test_the_sample_clock_is_recovered(db, name, route, size):
    sent = stamped(name, size)
    sent[30:32] = sent[31], sent[30]
    sent[50:50] = sent[44:50]
    bench = bench_at(db, ROUTES[route][1], 0).send(sent, 3).wait()
    assert_undisturbed(bench, time_s=0.04, share=3e-3)
    assert bench.summary().samples == len(minute())


@pytest.mark.parametrize("size", [50, 230])
def test_a_lost_block_is_still_a_gap(db, size):
    sent = stamped("20 ms late", size)
    del sent[round(1000 * (undisturbed().stops[2].at_s - START_S + 0.05)) // size], sent[3]
    bench = bench_at(db, "", 0).send(sent, 9).wait()
    assert [gap.to_s - gap.from_s for gap in reading.latest_gaps(db, PRESS_ID, 9)] == pytest.approx(
        [size / 1000] * 2, abs=0.021
    )
    assert [number for number, stop in enumerate(bench.stops()) if not stop.measured] == [2]


def test_a_few_samples_that_are_really_missing_are_not_taken_for_jitter(db):
    row = round(1000 * (undisturbed().stops[0].at_s - START_S + 0.03))
    bench = bench_at(db, "", 0).send(plain(minute()[:row]) + plain(minute()[row + 15 : 9000])).wait()
    assert [stop.measured for stop in bench.stops()] == [False]


@EVERY_ROUTE
@pytest.mark.parametrize("over_s", [0, 16], ids=["at once", "live"])
@pytest.mark.parametrize("step_s", [-3600, -5, -1.003, -0.25, -0.07, 30])
def test_a_clock_that_steps_during_a_stop_loses_no_stop(db, send, settings, over_s, step_s):
    row = round(1000 * (undisturbed().stops[1].at_s - START_S + 0.1))
    bench = bench_at(db, settings, 0).send(send(minute()[:row])).wait(1)
    bench.send(send(moved(minute()[row : row + 16_000], step_s)), over_s).wait()
    expected = [stop for stop in undisturbed().stops if stop.at_s < START_S + row / 1000 + 15.2]
    stops = bench.stops()[: len(expected)]
    assert [stop.stop_time_s for stop in stops] == pytest.approx([stop.stop_time_s for stop in expected], abs=1e-5)
    times_s = [stop.at_s + step_s * (number > 1) for number, stop in enumerate(expected)]
    assert [stop.at_s for stop in stops] == pytest.approx(times_s, abs=1e-4, rel=0)
    (gap,) = reading.latest_gaps(db, PRESS_ID, 9)
    assert (gap.cause == JUMPED_BACK, bench.causes()) == (step_s < 0, "")


@EVERY_ROUTE
@pytest.mark.parametrize("step_s", [-47.1, -3.3, 3600])
@pytest.mark.parametrize("pause_s", [0, 4], ids=["at once", "once it is believed"])
def test_messages_that_the_broker_sends_again_across_a_step_are_repeats(db, send, settings, step_s, pause_s):
    before, after = send(minute()[:10_000]), send(moved(minute()[10_000:22_000], step_s))
    bench = bench_at(db, settings, 0).send(before, 10).send(after[:10]).wait(pause_s)
    bench.restart().send(before[-12:] + after, 2).wait()
    expected = [stop.stop_time_s for stop in undisturbed().stops if stop.at_s < START_S + 21]
    assert [stop.stop_time_s for stop in bench.stops()] == pytest.approx(expected, abs=1e-4)
    assert (bench.summary().samples, bench.causes()) == (22_000, "")


def test_stops_that_are_alike_are_kept_when_the_clock_steps_back_by_whole_cycles(db):
    rests = [round(1000 * (stop.at_s - START_S + 1)) for stop in undisturbed().stops[:2]]
    cycle = minute()[rests[0] : rests[1]]
    turned = np.unwrap(cycle.crank_count, period=2**16)
    turned = turned - turned[0]
    turned *= 4096 / turned[-1]
    cycles = [
        replace(moved(cycle, number % 3 * len(cycle) / 1000), crank_count=np.rint(turned) + 4096 * number)
        for number in range(6)
    ]
    bench = bench_at(db, "", 0).send([message for each in cycles for message in plain(each)], 20).wait()
    assert [stop.measured for stop in bench.stops()] == [True] * 6


@pytest.mark.parametrize("span", [32767, 4096], ids=["clears at 32767", "clears each turn"])
def test_plain_blocks_may_hold_a_counter_that_clears_itself(db, span):
    counts = np.unwrap(minute().crank_count, period=2**16) % span
    assert_undisturbed(bench_at(db, "", 0).send(plain(replace(minute(), crank_count=counts))).wait())
