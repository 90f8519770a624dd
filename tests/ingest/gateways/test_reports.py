"""A PLC that sends only its own figures of each stop."""

import random

import pytest

from ingest.gateways.sparkplug_payload import Metric
from ingest.mqtt.decoding import Retained
from ingest.service.health import HealthStage
from ingest.store.alerts import open_alerts
from ingest.store.health import latest_health
from tests.gateways import START_S, Bench, EdgeNode, as_json, gateway
from tests.live import alerting
from tests.service import PRESS_ID

SETTINGS = f"{gateway()}[press.reported]\n"


def report(second, **values):
    return {"ts": 1000 * (START_S + second), "values": {"StopTime_ms": 173, "stop_angle": 36.9} | values}


def figures(bench, *names):
    return [tuple(getattr(stop, name) for name in names) for stop in bench.wait(1).stops()]


def test_each_report_is_a_stop_and_repeats_are_dropped_across_a_restart(db):
    sent = as_json([report(0), report(5), report(9, overrun=11.5)])
    bench = Bench(db, SETTINGS).send(sent[:2]).restart().send(sent).wait(1).restart().send(sent)
    assert figures(bench, "at_s", "stop_time_s", "stop_angle_deg", "exceeded", "strokes") == [
        (START_S, 0.173, 36.9, (), 1),
        (START_S + 5, 0.173, 36.9, (), 2),
        (START_S + 9, 0.173, 36.9, ("overrun_deg",), 3),
    ]
    summary = bench.summary()
    assert (summary.strokes, summary.repeats, summary.last_sample_s, bench.causes()) == (3, 5, START_S + 9, "")


def test_mapped_tags_in_messages_of_their_own_with_whole_seconds_are_one_stop(db):
    settings = f'{SETTINGS}kind = "top"\nstop_time_s = {{ from = "T", unit = "ms" }}\n'
    settings += 'stop_angle_deg = { from = "W", scale = 0.1 }'
    metrics = [
        {"name": name, "fields": {"value": value}, "timestamp": START_S} for name, value in (("T", 180), ("W", 400))
    ]
    bench = Bench(db, settings).send(as_json(metrics[:1])).restart().send(as_json(metrics[1:]))
    assert figures(bench, "kind", "stop_time_s", "stop_angle_deg") == [("top", 0.18, 40)]


def test_the_plcs_stroke_counter_goes_on_over_a_reset_and_a_late_report(db):
    counts = [(0, 65000), (20, 65400), (10, 65200), (30, 30), (40, 90)]
    bench = Bench(db, SETTINGS).send(as_json(report(second, strokes=count) for second, count in counts))
    assert figures(bench, "strokes") == [(65000,), (65400,), (65200,), (65430,), (65490,)]


def test_cyclic_figures_are_a_stop_only_when_they_change(db):
    times_ms = [0, 0, 173, 173, 173, 175, 175, 173]
    sent = as_json(report(n, StopTime_ms=ms, stop_angle=ms / 5) for n, ms in enumerate(times_ms))
    bench = Bench(db, f"{SETTINGS}cyclic = true").send(sent).send(sent)
    assert figures(bench, "stop_time_s", "strokes") == [(0.173, 1), (0.175, 2), (0.173, 3)]
    assert bench.causes() == ""


def test_a_stop_number_tells_equal_stops_apart_without_any_time(db):
    sent = as_json({"stop_time": 0.2, "stop_number": number} for number in (7, 7, 8, 9, 8))
    bench = Bench(db, SETTINGS).send(sent, 1)
    assert [round(at_s - START_S, 3) for (at_s,) in figures(bench, "at_s")] == [0.2, 0.6, 0.8]


def test_reports_without_times_that_come_at_once_are_all_kept(db):
    bench = Bench(db, SETTINGS).send(as_json([{"stop_time": 0.2, "stop_angle": 40}] * 3))
    assert figures(bench, "strokes") == [(1,), (2,), (3,)]


def test_a_sparkplug_birth_shows_an_old_stop_and_is_none(db):
    node = EdgeNode()

    def message(kind, second, time_s):
        metric = Metric(name=b"Brake/StopTime", datatype=10, double_value=time_s)
        return node.message(kind, 1000 * (START_S + second), [metric])

    sent = [message("DBIRTH", 0, 0.17), message("DDATA", 1, 0.18), message("DBIRTH", 2, 0.18)]
    assert figures(Bench(db, f"{gateway(EdgeNode.TOPIC)}[press.reported]").send(sent), "stop_time_s") == [(0.18,)]


@pytest.mark.parametrize(
    ("values", "words"), [({"stop_time": 173}, "not milliseconds"), ({"Bremszeit": 0.2}, "no tag is named stop_time_s")]
)
def test_what_cannot_be_a_stop_is_said(db, values, words):
    bench = Bench(db, SETTINGS).send(as_json({"ts": START_S + n, **values} for n in range(5)), 5).wait()
    assert bench.stops() == []
    assert words in bench.causes()


@pytest.mark.slow
def test_a_rising_stop_time_is_forecast_to_reach_its_limit(db):
    chance = random.Random(1)
    sent = as_json(
        {"time": START_S + 600 * n, "stop_time_ms": chance.gauss(170 + n / 20, 1.5), "strokes": 300 * n}
        for n in range(600)
    )
    Bench(db, f"stop_time_s = 0.25\n{SETTINGS}", HealthStage).send(sent, 1).wait(20)
    life = latest_health(db, PRESS_ID).life
    assert life.limit == "stop_time_s"
    assert life.strokes.p10 < 300_000 < life.strokes.p90


@pytest.mark.parametrize("first_is_retained", [False, True])
@pytest.mark.parametrize("values", [{"StopTime_ms": 173}, report(0)], ids=["undated", "dated"])
def test_a_retained_report_is_one_stop_however_often_it_comes(db, first_is_retained, values):
    ((topic, payload),) = as_json([values])
    bench = Bench(db, SETTINGS).send([(topic, Retained(payload) if first_is_retained else payload)]).wait(1)
    for _ in range(3):
        bench.restart().send([(topic, Retained(payload))]).wait(1)
    assert figures(bench, "stop_time_s") == [(0.173,)]


def test_a_stop_with_the_same_figure_as_the_retained_one_still_counts(db):
    ((topic, payload),) = as_json([{"StopTime_ms": 173}])
    bench = Bench(db, SETTINGS).send([(topic, Retained(payload))]).wait(1).send([(topic, payload)])
    assert len(figures(bench, "at_s")) == 2


@pytest.mark.parametrize("step_s", [-3, -60, -3600])
def test_a_cyclic_plc_whose_clock_steps_back_loses_no_stop(db, step_s):
    sent = as_json(report(second + step_s * (second > 20), StopTime_ms=170 + second // 10) for second in range(60))
    bench = Bench(db, f"{SETTINGS}cyclic = true").send(sent, 6).restart().send(sent[30:])
    assert figures(bench, "stop_time_s") == [(ms / 1000,) for ms in range(170, 176)]


def test_stored_reports_between_live_ones_raise_alerts_as_past_and_clear_none(db):
    bench = Bench(db, SETTINGS, alerting).send(as_json([report(900), report(5, overrun=11.5)]), 1).wait(1)
    assert [(alert.past, alert.active) for alert in open_alerts(db) if alert.cause == "overrun_deg"] == [(True, True)]
    good = [report(second, overrun=1) for second in range(10, 500, 5)]
    bench.send(as_json([report(905, overrun=11.5), *good]), 9).wait(1)
    assert [(alert.past, alert.active) for alert in open_alerts(db) if alert.cause == "overrun_deg"] == [(False, True)]
