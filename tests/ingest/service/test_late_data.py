"""A gateway that stores what it could not send, and forwards it later. The data is simulated."""

import itertools
from collections import Counter

import numpy as np
import pytest

from ingest.channels.parcels import seam
from ingest.channels.tracks import JUMPED_BACK
from ingest.service.health import HealthStage
from ingest.store import reading
from ingest.store.alerts import open_alerts
from ingest.store.health import awaiting_rework
from tests.gateways import START_S, EdgeNode
from tests.live import (
    EVERY_ROUTE,
    SECONDS,
    SPARKPLUG,
    alerting,
    assert_undisturbed,
    bench_at,
    birth,
    historical,
    minute,
    moved,
    plain,
    undisturbed,
)
from tests.service import PRESS_ID
from twin.records import STOP_QUANTITIES


def during_stop(number):
    """The first row of a block that begins while this stop is under way."""
    return (round(1000 * (undisturbed().stops[number].at_s - START_S)) // 250 + 1) * 250


def parts(send):
    """Before, during and after an outage that cuts a stop at each end."""
    start, end = during_stop(1), during_stop(-4)
    return send(minute()[:start]), send(minute()[start:end]), send(minute()[end:])


def in_turn(live, old, share=10):
    return [
        *itertools.chain(*([each, *old[share * n : share * n + share]] for n, each in enumerate(live))),
        *old[share * len(live) :],
    ]


ORDERS = {
    "after": lambda live, old: live + old,
    "burst": lambda live, old: live[:12] + old + live[12:],
    "in turn": in_turn,
    "slowly in turn": lambda live, old: in_turn(live, old, 1),
    "newest first": lambda live, old: in_turn(live, old[::-1]),
    "twice": lambda live, old: live[:12] + old + old + live[12:],
}


@pytest.mark.slow
@EVERY_ROUTE
@pytest.mark.parametrize("order", ORDERS)
def test_a_backlog_leaves_the_store_as_an_undisturbed_stream_would(db, send, settings, order):
    before, old, live = parts(send)
    bench = bench_at(db, settings, SECONDS).send(before).wait(3)
    bench.send(ORDERS[order](live, old), 12).wait(8)
    assert_undisturbed(bench)
    assert bench.summary().samples == len(minute())
    assert bench.summary().latest_stop == bench.stops()[-1]


def test_restarts_with_repeated_messages_do_not_disturb_a_backlog(db):
    before, old, live = parts(plain)
    bench, sent = bench_at(db, "", SECONDS).send(before).wait(3).send(live[:12]).wait(3), in_turn(live[12:], old, 5)
    for start in range(0, len(sent), 20):
        bench.restart().send(sent[max(start - 7, 0) : start + 20], 0.3)
    assert_undisturbed(bench.restart().wait(8))


def test_a_stop_whose_start_came_late_is_measured_anew_and_keeps_its_place(db):
    start, end = during_stop(1), during_stop(-4) - 500
    bench = bench_at(db, "", SECONDS).send(plain(minute()[:start])).wait(3)
    bench.send(plain(minute()[end:]), 0.01).wait(3)
    assert bench.stops()[-4].run_s is None
    assert_undisturbed(bench.send(plain(minute()[start:end])).wait(8))
    assert bench.stops()[-4].run_s is not None
    assert bench.summary().latest_stop == bench.stops()[-1]


def test_a_stop_that_is_measured_anew_is_counted_once_in_its_alert(db):
    start, end = during_stop(1), during_stop(-4) - 500
    bench = bench_at(db, "", SECONDS, alerting).send(plain(minute()[:start])).wait(3).send(plain(minute()[end:]), 1)
    bench.wait(3).send(plain(minute()[start:end])).wait(8)
    assert undisturbed().stops[-4].exceeded
    counted = {alert.cause: alert.occurrences for alert in open_alerts(db) if alert.cause in STOP_QUANTITIES}
    assert counted == Counter(name for stop in undisturbed().stops for name in stop.exceeded)


def test_a_backlog_counts_though_the_clock_is_set_back_right_after_it(db):
    start, end, step = during_stop(1), during_stop(3), during_stop(-2) + 1000
    bench = bench_at(db, "", SECONDS).send(plain(minute()[:start])).wait(3).send(plain(minute()[end:step])).wait(3)
    bench.send(plain(moved(minute()[step:], -3600))).round(plain(minute()[start:end]), 0.1).wait(8)
    assert [(stop.measured, stop.strokes) for stop in bench.stops()] == [
        (stop.measured, stop.strokes) for stop in undisturbed().stops
    ]


def test_a_late_stop_is_not_taken_for_the_one_that_had_its_time_before_the_clock_was_set_back(db):
    stops, step = undisturbed().stops, during_stop(4) + 1000
    later = moved(minute(), stops[2].at_s - stops[7].at_s)
    start, end = during_stop(6) + 1000, during_stop(8) + 1000
    bench = bench_at(db, "", SECONDS).send(plain(minute()[:step])).wait(3)
    bench.send(plain(later[step:start]), 1).wait(3).send(plain(later[end:])).wait(3).send(plain(later[start:end]))
    assert [stop.stop_time_s for stop in bench.wait(8).stops()] == pytest.approx(
        [stop.stop_time_s for stop in stops], rel=1e-3
    )


def test_live_stops_are_stored_while_the_backlog_is_still_coming(db):
    before, old, live = parts(plain)
    bench = bench_at(db, "", SECONDS).send(before).wait(3).send(in_turn(live, old, 1)[: 2 * len(live)], 12)
    assert [stop.at_s for stop in bench.stops()[-3:]] == [stop.at_s for stop in undisturbed().stops[-3:]]
    assert len(bench.stops()) < len(undisturbed().stops)


@pytest.mark.slow
@EVERY_ROUTE
def test_a_backlog_from_before_the_services_first_data_is_counted_before_it(db, send, settings):
    before, old, live = parts(send)
    bench = bench_at(db, settings, SECONDS).send(live).wait(3).send(before + old).wait(8)
    assert_undisturbed(bench)


def test_a_part_that_never_comes_stays_a_gap_until_it_does(db):
    before, old, live = parts(plain)
    bench = bench_at(db, "", SECONDS).send(before).wait(3).send(live).wait(3).send(old[:40] + old[60:]).wait(8)
    (gap,) = reading.latest_gaps(db, PRESS_ID, 9)
    assert gap.to_s - gap.from_s == pytest.approx(5.001)
    assert_undisturbed(bench.send(old[40:60]).wait(8))


def test_alerts_of_late_data_are_marked_as_past_until_a_live_stop_confirms_them(db):
    rest = round(1000 * (undisturbed().stops[-3].at_s - START_S + 1))
    stream = minute()[: rest + 500], minute()[rest + 500 :]
    bench = bench_at(db, "", SECONDS, alerting).send(plain(stream[1][:250])).wait(3).send(plain(stream[0])).wait(8)
    alerts = open_alerts(db, PRESS_ID)
    assert alerts and all(alert.past and "came late" in alert.evidence for alert in alerts)
    bench.send(plain(stream[1][250:])).wait(3)
    assert not any(alert.past for alert in open_alerts(db, PRESS_ID))


def test_health_is_worked_out_again_with_the_backlog(db):
    before, old, live = parts(plain)
    bench = bench_at(db, "", SECONDS).send(before).wait(3).send(live).wait(3).send(old).wait(8)
    assert awaiting_rework(db) == {PRESS_ID}
    bench._stage_types = [HealthStage]
    assert not awaiting_rework(bench.restart().wait(3).db)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["live", "stored"])
def test_sparkplugs_historical_metrics_fill_the_time_that_the_node_was_away(db, first):
    start, end = (round(1000 * (undisturbed().stops[number].at_s - START_S + 1)) for number in (1, -4))
    node, block = EdgeNode(), minute()
    bench = bench_at(db, SPARKPLUG, start / 1000, alerting).send([*birth(node, block), *node.changes(block[:start])])
    bench.wait(30).send([node.message("NDEATH", 0)])
    sent = birth(node, block[end:])
    if first == "live":
        bench.send([*sent, *node.changes(block[end:])], 5).send(historical(node, block[start:end]), 2)
    else:
        bench.send([*sent, *historical(node, block[start:end])], 2).send(list(node.changes(block[end:])), 5)
    stops = bench.wait(8).stops()
    assert [stop.stop_time_s for stop in stops] == pytest.approx(
        [each.stop_time_s for each in undisturbed().stops], 1e-3
    )
    assert bench.summary().strokes == undisturbed().strokes[-1].number


def test_historical_metrics_raise_alerts_as_past_also_when_nothing_was_missing_before_them(db):
    node, block = EdgeNode(), minute()[:9000]
    bench_at(db, SPARKPLUG, 9, alerting).send([*birth(node, block), *historical(node, block)]).wait(8)
    assert {alert.past for alert in open_alerts(db, PRESS_ID)} == {True}


def test_a_clock_that_is_set_back_into_a_hole_becomes_the_present_again(db):
    """The gateway was also restarted, so the count does not show that this is the same stream."""
    first, later = minute()[:2000], moved(minute()[2000:10_000], 7200)
    bench = bench_at(db, "", 2).send(plain(first)).wait(3)
    bench.unix_s += 7200
    bench.send(plain(later)).wait(3).send(plain(moved(minute()[20_000:], 3600)), 40).wait(3)
    assert bench.summary().last_sample_s == pytest.approx(START_S + 3600 + SECONDS, abs=0.01)
    assert JUMPED_BACK in [gap.cause for gap in reading.latest_gaps(db, PRESS_ID, 9)]
    wanted = [stop.at_s + 3600 for stop in undisturbed().stops if stop.at_s > START_S + 21]
    assert set(wanted) <= {stop.at_s for stop in bench.stops() if stop.measured}


def test_a_gap_that_begins_just_as_the_crank_comes_to_rest_leaves_the_stop_measured(db):
    whole = undisturbed().stops[-4]
    rest = round(1000 * (whole.at_s + whole.stop_time_s - START_S)) + 15
    bench = bench_at(db, "", SECONDS).send(plain(minute()[:rest]) + plain(minute()[rest + 500 :])).wait(8)
    stop = bench.stops()[-4]
    assert (bench.summary().gaps, stop.exceeded) == (1, whole.exceeded)
    assert stop.stop_time_s == pytest.approx(whole.stop_time_s, abs=0.002)


@pytest.mark.parametrize("after", [[1, 1, 1, 2, 2, 3, 5, 6], [0, 0, 1, 1, 1, 1, 1, 1]], ids=["starting", "dithering"])
def test_a_crank_that_stood_does_not_deny_that_readings_are_missing(after):
    assert not seam([0.0] * 8, np.array(after, float)).denies(1000)
    assert seam(np.arange(-24.0, 0, 3).tolist(), np.arange(0.0, 24, 3)).denies(1000)
