"""Rows that agree with themselves, what a press is doing, its schematic and its dial."""

import math
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from dashboard import markup
from dashboard.answers import fleet, histories, it, machine, press, stops
from dashboard.answers.activity import activity
from dashboard.answers.periods import BY_DATES, Period
from dashboard.charts.dial import dial, nearest_bound
from dashboard.wording.life import due
from ingest.store import reading, writing
from ingest.store.database import transaction
from ingest.store.outbox import Queue
from tests.dashboard.shop import CLUTCHLESS, HEALTHY, MUFFLED, SILENT, SLACK, UNHEARD, WORN
from tests.dashboard.test_answers import add_long_stop, later, standing_of
from twin.health.records import Finding
from twin.records import Gap, Results, Stop, Stroke, TwinState
from twin.units import DAY_S

pytestmark = pytest.mark.slow


def marked(found):
    return {each.part: (each.tone, each.named) for each in machine.marks(found)}


def test_a_stop_over_its_limit_leaves_no_margin_and_no_distant_date(plant):
    assert standing_of(plant, HEALTHY).margin[1] > 0.1
    add_long_stop(plant)
    found = standing_of(later(plant), HEALTHY)
    margin, _, service, *_ = press.headline_tiles(plant, found)
    assert (margin.text, service.text) == ("None left", "Now")
    assert margin.detail == f"Braking angle 19.0° on {plant.formats.clock(plant.now_s)}, limit 15.0°"
    table = fleet.table(plant, [found])
    row = dict(zip((column.title for column in table.columns), table.rows[0], strict=True))
    assert row["Margin to the limit, %"] == pytest.approx(100 * (1 - 19 / 15))
    assert row["Brake due, late"] == f"{plant.formats.local(plant.now_s):%Y-%m-%d}"
    assert fleet.answer(plant, [found]).detail == f"First due: {plant.label(HEALTHY)}, now."
    assert marked(found) == dict.fromkeys(("brake", "valve", "muffler"), ("urgent", False))


def test_a_loss_of_friction_is_due_now_whatever_the_wear_foretells(plant):
    finding = Finding(cause="friction_loss", evidence="oil", action="clean", alternatives=["slow_valve"])
    plant.healths[HEALTHY] = replace(plant.health(HEALTHY), findings=[finding], life=plant.health(WORN).life)
    found = standing_of(plant, HEALTHY)
    assert fleet.due_tile(found) == ("Service due", "Now", "Loss of brake friction.", "urgent")
    assert marked(found) == {"brake": ("urgent", True), "valve": ("urgent", False)}


def test_without_data_a_date_is_not_known_and_one_that_has_passed_says_so(plant):
    assert [standing_of(plant, each).due.text for each in (HEALTHY, SILENT)] == ["Not in sight", "Not known"]
    del plant.healths[HEALTHY]
    assert standing_of(plant, HEALTHY).due.text == "Not known"
    assert due(plant.health(WORN).life, plant.formats, plant.now_s + 365 * DAY_S).text == "May be overdue"


def test_the_schematic_marks_the_part_at_fault_and_no_other(plant):
    parts = {each: list(marked(standing_of(plant, each))) for each in (WORN, MUFFLED, SLACK, CLUTCHLESS, HEALTHY)}
    assert parts == {WORN: ["brake"], MUFFLED: ["muffler"], SLACK: ["belt"], CLUTCHLESS: ["latch"], HEALTHY: []}


def turning(rpm, step_s, runs):
    blank = dict.fromkeys(("flywheel_rpm", "motor_torque_nm", "belt_slip", "load_torque_nm", "brake_torque_nm"))
    return [
        TwinState(at_s=index * step_s, run=run, crank_angle_deg=6 * rpm * index * step_s % 360, crank_rpm=rpm, **blank)
        for index, run in enumerate(runs)
    ]


@pytest.mark.parametrize("rpm", [-20, 50, 700])
def test_the_crank_turns_the_right_way_however_far_it_gets_between_two_states(plant, rpm):
    frames = machine.motion(plant.presses[WORN], turning(rpm, 0.1, [True] * 9))
    assert [each["turn"] for each in frames] == pytest.approx([0.6 * rpm] * 8 + [0])
    assert {each["step"] for each in machine.motion(plant.presses[WORN], turning(rpm, 2, [True] * 3))} == {0}


def test_a_latch_takes_and_lets_go_only_at_the_top(plant):
    frames = machine.motion(plant.presses[CLUTCHLESS], turning(60, 0.25, [bool(int(each)) for each in "0011110000"]))
    assert "".join(str(int(each["taken"])) for each in frames) == "0000111100"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ["Command at 330.0°", "Rest at 5.0°", "Limit at 7.0°, by the braking angle: 2.0° left"]),
        (
            {"stop_angle_deg": 43, "overrun_deg": 13},
            ["Rest at 13.0°", "Limit at 10.0°, by the overrun: passed by 3.0°"],
        ),
        ({"reverse": True, "overrun_deg": None}, ["Rest at 295.0°", "Limit at 293.0°"]),
        ({"stop_angle_deg": 395}, ["Rest at 5.0°, after 1.1 turns"]),
    ],
)
def test_the_dial_has_the_command_the_rest_and_the_nearest_limit(plant, changes, words):
    stop = Stop(at_s=0, kind="top", command_angle_deg=330, stop_angle_deg=35, braking_angle_deg=13, overrun_deg=5)
    text = dial(plant.formats, plant.presses[WORN], replace(stop, **changes)).striptags()
    assert [each for each in words if each not in text] == []
    assert nearest_bound(None, stop) is None
    assert dial(plant.formats, None, Stop(at_s=0, kind="inch")) == ""


def test_a_press_runs_stands_or_is_silent(plant):
    def after(sample_s, heard_ago_s=0, **results):
        with transaction(plant.db):
            row = reading.find_press(plant.db, HEALTHY)[0]
            writing.write_results(plant.db, row, Results(**results), plant.now_s, plant.config.retention)
            times = plant.now_s + sample_s, plant.now_s - heard_ago_s
            plant.db.execute("UPDATE summaries SET last_sample_s = ?, last_received_s = ?", times)
        return activity(later(plant), HEALTHY)

    assert after(100, strokes=[Stroke(at_s=plant.now_s, number=1, mode="continuous")]) == ("Running", None)
    assert after(600) == ("Standing", 600)
    assert after(600, gaps=[Gap(from_s=plant.now_s, to_s=plant.now_s + 570)]) == ("Standing", 30)
    assert after(600, heard_ago_s=300) == ("Silent", 300)
    assert activity(plant, UNHEARD) == ("Silent", None)


def test_the_page_for_it_names_what_is_silent_or_stuck(plant):
    plant.heard_s.update(dict.fromkeys(plant.heard_s.keys() - {SILENT}, plant.now_s))
    said = it.answer(plant, None, [Queue("influxdb", 3, 90, 0, 0, "refused")])
    assert said.text == "The service runs, but 2 presses send no data and 1 delivery fails"
    assert it.answer(plant, "the disk is full", []).tone == "urgent"
    refusal = SimpleNamespace(received_s=plant.now_s, press_id=None, topic="<b>", cause="no JSON", excerpt="<i>")
    assert "&lt;i&gt;" in markup.table(it.refusals_table(plant, [refusal]))


def test_a_period_holds_its_own_stops_and_no_others(plant):
    period = Period(BY_DATES, plant.now_s - 20 * DAY_S, plant.now_s - 10 * DAY_S)
    found = stops.in_period(plant, WORN, period)
    assert found
    assert found == list(reading.stops(plant.db, WORN, *period[1:]))


def test_several_presses_are_followed_on_one_measure(plant):
    found = histories.histories(plant, [WORN, UNHEARD, CLUTCHLESS, HEALTHY], "margin", Period("All"))
    assert list(found) == [WORN, HEALTHY]
    first, *_, last = found[WORN]
    assert (first.strokes, first.value) == (0, pytest.approx(0.2, abs=0.03))
    assert last.value == pytest.approx(standing_of(plant, WORN).margin[1], abs=0.03)
    assert last.strokes == pytest.approx(plant.health(WORN).strokes, rel=0.05)
    month = Period(BY_DATES, -math.inf, plant.now_s - 30 * DAY_S)
    slip = histories.histories(plant, [SLACK], "belt_slip_rated", month)[SLACK]
    assert slip[0].value < slip[-1].value < 0.8 * plant.health(SLACK).belt_slip_rated
