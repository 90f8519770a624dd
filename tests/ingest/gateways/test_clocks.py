"""Gateways' clocks: zones, jumps, stray times and late messages."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from ingest.gateways.times import seconds
from ingest.store import reading
from tests.gateways import START_S, Bench, as_json, beckhoff, gateway, recording, thingsboard
from tests.service import PRESS_ID, assert_same_stops

PACES = pytest.mark.parametrize("over_s", [0, 7], ids=["backlog", "live"])


def moved(block, by_s):
    return replace(block, time_s=block.time_s + by_s)


@pytest.mark.parametrize(
    "time",
    [1798000000.25, 1798000000250, 1798000000250000, 1798000000250000000, "1798000000250",
     "2026-12-23T04:26:40.2500000Z", "2026-12-23 05:26:40.250", "2026-12-22T23:26:40.25-05:00"],
)  # fmt: skip
def test_times_as_gateways_write_them(time):
    assert seconds(time, None, ZoneInfo("Europe/Berlin")) == 1798000000.25


@pytest.mark.slow
def test_a_local_clock_is_followed_into_the_repeated_autumn_hour(db, expected):
    start_s = round(datetime(2026, 10, 25, 1, tzinfo=UTC).timestamp()) - 4
    sent = beckhoff(recording(start_s, 6))
    assert b"T02:59:56" in sent[0][1] and b"T02:00:01" in sent[-1][1]
    bench = Bench(db, gateway()).send(sent[:4000]).wait(1).restart().send(sent[4000:]).wait()
    assert_same_stops(bench.stops(), expected, start_s - START_S)


@pytest.mark.slow
@PACES
@pytest.mark.parametrize("jump_s", [3600, -3600, -2.5])
def test_a_lasting_jump_is_followed_without_loss(db, block, expected, over_s, jump_s):
    bench = Bench(db, gateway()).send(thingsboard(block[:3000]), 3)
    bench.send(thingsboard(moved(block[3000:], jump_s)), over_s).wait()
    assert_same_stops(bench.stops(), expected, jump_s)
    (gap,) = reading.latest_gaps(db, PRESS_ID, 9)
    assert gap.to_s - gap.from_s == pytest.approx(jump_s, abs=0.01)
    assert (bench.summary().samples, bench.causes()) == (len(block), "")


@pytest.mark.slow
@PACES
@pytest.mark.parametrize("size", [1, 100])
@pytest.mark.parametrize("jump_s", [-0.02, -0.3, -1])
def test_a_clock_set_back_while_braking_loses_no_stop(db, block, expected, over_s, size, jump_s):
    sent = thingsboard(block[2500:4300], size) + thingsboard(moved(block[4300:7000], jump_s), size)
    bench = Bench(db, gateway()).send(sent[:1]).wait(1).send(sent[1:], over_s).wait()
    assert [stop.stop_time_s for stop in bench.stops()] == [pytest.approx(expected[0].stop_time_s, abs=1e-5)]


@pytest.mark.slow
@PACES
@pytest.mark.parametrize(("ms", "kind"), [(2 * 10**12, "stray_time"), (5000, "late")])
def test_one_stray_time_disturbs_nothing(db, block, expected, over_s, ms, kind):
    sent = thingsboard(block)
    sent.insert(42, *as_json([{"ts": ms, "values": {"crank_count": 7, "run": False}}]))
    bench = Bench(db, gateway()).send(sent[:20], 2).send(sent[20:], over_s).wait()
    assert_same_stops(bench.stops(), expected)
    assert bench.causes().startswith(kind)
    assert (bench.summary().gaps, bench.summary().refusals) == (0, 1)


@pytest.mark.slow
def test_a_message_after_the_window_still_completes_its_stop(db, block, expected):
    sent = thingsboard(block)
    bench = Bench(db, gateway()).send(sent[:42] + sent[43:80] + sent[42:43] + sent[80:], 9).wait()
    assert_same_stops(bench.stops(), expected)
    assert (bench.causes(), bench.summary().gaps, bench.summary().samples) == ("", 0, len(block))


def test_times_too_coarse_for_the_rate_are_said_to_be_so(db, block):
    sent = thingsboard(replace(block, time_s=block.time_s // 0.01 * 0.01))
    bench = Bench(db, gateway()).send(sent, 9).wait()
    assert "bear the same time" in bench.causes()
    assert not any(stop.measured for stop in bench.stops())
