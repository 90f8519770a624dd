"""What the pages say of the demo's shop, whose story is known."""

import math
import re

import pytest
from msgspec.structs import replace

from dashboard import markup
from dashboard.answers import alerts, compare, fleet, live, maintenance, press, stops, trends, upload, what_if
from dashboard.answers.standing import State, standing
from dashboard.plant import Plant, open_plant
from dashboard.wording.parts import NO_BRAKE
from ingest.files.series import read_log
from ingest.store import alerting, reading, writing
from ingest.store.cases import search_cases
from ingest.store.database import transaction
from ingest.store.fleet import compare_fleet
from ingest.store.maintenance import maintenance as repairs
from tests.dashboard.shop import CLUTCHLESS, HEALTHY, MUFFLED, RELINED, SILENT, SLACK, UNHEARD, WORN
from twin.forecast import remaining_lives
from twin.records import Results, Stop
from twin.units import DAY_S
from twin.whatif import Changes
from twin.whatif import what_if as try_change

pytestmark = pytest.mark.slow


def later(plant, seconds=0):
    return Plant(plant.config, plant.db, plant.now_s + seconds)


def standing_of(plant, press_id):
    return standing(plant, plant.presses[press_id])


def by_title(table):
    return {row[0]: row[1:] for row in table.rows}


def add_long_stop(plant):
    stop = Stop(at_s=plant.now_s, kind="top", measured=True, braking_angle_deg=19.0, exceeded=("braking_angle_deg",))
    with transaction(plant.db):
        row = reading.find_press(plant.db, HEALTHY)[0]
        return writing.write_results(plant.db, row, Results(stops=[stop]), plant.now_s, plant.config.retention)


def test_the_fleet_is_ranked_by_urgency_with_each_cause_and_its_action(plant):
    ranked = {each.press.id: each for each in fleet.ranked(plant)}
    order = list(ranked)
    assert order.index(CLUTCHLESS) < order.index(WORN) < order.index(SLACK) < order.index(SILENT) < order.index(HEALTHY)
    causes = {CLUTCHLESS: "missed_stroke", WORN: "brake_wear", MUFFLED: "slow_exhaust", SLACK: "belt_slip"}
    assert {each: ranked[each].concerns[0].cause for each in causes} == causes
    assert "muffler" in ranked[MUFFLED].concerns[0].action
    assert (ranked[HEALTHY].state, ranked[SILENT].state) == (State.NO_FINDING, State.NO_DATA)
    assert not re.search(r"\bsafe\b", markup.ranking(plant, list(ranked.values())), re.IGNORECASE)


def test_old_data_never_looks_healthy_and_keeps_its_findings(plant):
    tomorrow = later(plant, DAY_S)
    assert standing_of(tomorrow, HEALTHY).state is State.NO_DATA
    worn = standing_of(tomorrow, WORN)
    assert worn.state is State.PLAN
    assert "No data for 2" in markup.ranking(tomorrow, [worn])
    assert standing_of(plant, UNHEARD).silence == "No data yet"


def test_before_there_is_a_store_the_fleet_says_what_to_do_and_makes_none(plant, tmp_path):
    with open_plant(plant.config, tmp_path / "none") as empty:
        said = fleet.answer(empty, fleet.ranked(empty))
    assert (said.text, said.tone) == ("No press has sent data yet", "stale")
    assert "presstwin run" in said.detail
    assert not (tmp_path / "none").exists()


def test_a_stop_over_its_limit_is_urgent_without_an_alert_and_when_shelved(plant):
    stored = add_long_stop(plant)
    assert standing_of(later(plant), HEALTHY).state is State.ACT
    alerting.apply_rules(plant.db, plant.presses[HEALTHY], plant.config.alerts, stops=stored)
    (alert,) = (each for each in later(plant).alerts if each.press_id == HEALTHY)
    alerting.shelve(plant.db, alert.id, plant.now_s + DAY_S, "fitter")
    found = standing_of(later(plant), HEALTHY)
    assert found.state is State.ACT
    assert found.concerns[0].handling.startswith("Shelved until")


def test_presses_of_one_name_are_told_apart(plant):
    assert plant.label(CLUTCHLESS).endswith(f"({CLUTCHLESS})")
    assert plant.label(WORN) == plant.presses[WORN].name


def test_a_closed_case_gives_no_order_and_a_silence_gives_its_start(plant):
    closed = next(each for each in search_cases(plant.db)[0] if each.state == "closed")
    said = alerts.one_answer(plant, closed)
    assert (said.text.endswith("(closed)"), said.detail, alerts.concerns(plant, closed)) == (True, "", [])
    worn = next(each for each in plant.alerts if each.cause == "brake_wear")
    assert worn.at_s > worn.raised_s + DAY_S
    assert alerts.evidence(plant, worn).startswith(plant.formats.clock(worn.at_s))
    silent = next(each for each in plant.alerts if each.press_id == SILENT)
    assert plant.formats.clock(plant.heard_s[SILENT]) in alerts.evidence(plant, silent)


def test_a_trend_has_its_limit_baseline_fan_and_repairs(plant):
    worn = {each.name: each for each in trends.stop_trends(plant, plant.presses[WORN], -math.inf)}
    assert {"stop_angle_deg", "stop_time_s"} < worn.keys()
    braking = worn["braking_angle_deg"]
    assert braking.baseline < braking.points[-1][2] < braking.limit < braking.fan[-1][3]
    start_s = trends.lining_start_s(plant.health(RELINED))
    this, every = (trends.stop_trends(plant, plant.presses[RELINED], from_s)[0] for from_s in (start_s, -math.inf))
    assert [title for _, title in this.repairs] == ["Lining changed"]
    assert every.points[0][0] < this.points[0][0] - 30 * DAY_S


def test_the_baselines_curve_is_shorter_than_a_worn_brakes(plant):
    title, baseline = stops.baseline_curve(plant, WORN)
    assert title == "Baseline"
    assert baseline.angle_deg[-1] < reading.curve(plant.db, WORN).angle_deg[-1] - 1


def test_a_stop_shows_its_slide_travel_and_ringing_and_an_excess_without_a_value(plant):
    stop = Stop(at_s=0, kind="top", slide_travel_mm=31.26, ringing_hz=41.0, exceeded=("overrun_deg",))
    shown = {tile.title: tile.text for tile in stops.tiles(plant.formats, plant.presses[WORN], stop)}
    assert shown == {"Overrun": "Over its limit", "Slide travel": "31.3 mm", "Ringing": "41.0 Hz"}


def test_ringing_is_set_against_the_baselines_where_there_is_any(plant):
    health = replace(plant.health(WORN), ringing_hz=36.0, baseline={"ringing_hz": 40.0})
    (tile,) = press.ringing_tiles(plant.formats, health)
    assert (tile.text, tile.detail[:23]) == ("36.0 Hz", "At the baseline 40.0 Hz")
    assert press.ringing_tiles(plant.formats, replace(health, ringing_hz=None)) == []


def test_lost_cycle_time_is_put_down_to_the_belt(plant):
    assert press.cycle_answer(plant.formats, plant.health(SLACK)).endswith("mostly due to the belt.")


def test_the_live_twin_says_when_it_disagrees_and_forgets_what_came_before_a_clock_jump(plant):
    states = live.window(reading.latest_states(plant.db, CLUTCHLESS))
    assert live.agreement(states).tone == "calm"
    assert live.agreement([replace(each, innovation_ratio=5.0) for each in states]).tone == "warning"
    assert live.window(states + states[:3]) == states[:3]


def test_the_outlier_is_explained_and_the_worse_of_two_is_named_in_either_order(plant):
    comparison = compare_fleet(plant.db)
    said = compare.answer(plant, comparison, [SLACK, HEALTHY, RELINED])
    assert said.text == f"{plant.label(SLACK)} stands out"
    assert "belt slip" in said.detail
    for pair in ([WORN, HEALTHY], [HEALTHY, WORN]):
        assert compare.answer(plant, comparison, pair).text.startswith(f"{plant.label(WORN)} is worse")
    assert "nothing to compare" in compare.answer(plant, compare_fleet(plant.db, 0, DAY_S), []).text


def test_what_falls_due_and_what_a_new_lining_changed(plant):
    due = [each.press.id for each in maintenance.brakes_due(plant, fleet.ranked(plant), 8)]
    assert WORN in due
    assert not {HEALTHY, CLUTCHLESS, RELINED} & set(due)
    rows = by_title(maintenance.before_and_after(plant, repairs(plant.db, RELINED)[0]))
    before, after, change = (each.value for each in rows["Braking angle, °"])
    assert change == pytest.approx(round(after, 1) - round(before, 1))
    assert change < -2
    assert rows["Lining wear, mm"][1].value < 0.5


def test_what_if_warns_of_a_change_that_passes_a_limit(plant):
    def tried(**changes):
        return try_change(plant.presses[WORN], plant.health(WORN), Changes(**changes))

    assert what_if.answer(plant.formats, tried(speed_factor=1.3)).tone == "urgent"
    assert by_title(what_if.table(plant.formats, tried(reline=True)))["Braking angle, °"][2].value < -1
    assert by_title(what_if.table(plant.formats, tried(drive_kind="clutchless")))["Stop time, ms"][1] == NO_BRAKE


def test_a_sheet_with_finished_series_tells_of_them_and_of_the_next(tmp_path):
    rows = [
        f"{name},{row},{150 + row + 0.3 * (-1) ** row}" for name, count in ((1, 60), (2, 30)) for row in range(count)
    ]
    (tmp_path / "sheet.csv").write_text("\n".join(["lining,weeks,ms", *rows]))
    log = read_log(tmp_path / "sheet.csv", "weeks", "ms", "lining")
    said = upload.sheet_answer(log, remaining_lives(log.series, 200), "weeks")
    assert (said.text, said.tone) == ("Series “1” has reached the limit", "urgent")
    assert said.detail.startswith("Series “2” reaches the limit after")


def test_a_clutchless_press_has_its_drives_figures_and_none_that_looks_missing(plant):
    found = standing_of(plant, CLUTCHLESS)
    row = markup.ranking(plant, [found])
    assert "do not apply" in row
    assert not re.search("Not known|Not in sight|No limit|Too early", row)
    assert fleet.table(plant, [found]).rows[0][-6:] == [NO_BRAKE] * 6
    assert compare.table(plant, compare_fleet(plant.db), [CLUTCHLESS]).rows[0][1:5] == [NO_BRAKE] * 4
    tiles = press.headline_tiles(plant, found)
    tiles += press.stroke_tiles(plant.formats, reading.latest_strokes(plant.db, CLUTCHLESS, 30))
    assert [tile.title for tile in tiles if not tile.text[0].isdigit()] == ["Brake"]


def test_wear_without_a_scale_shows_as_torque(plant):
    reason = {"brake_wear_mm": "the preload is not described"}
    plant.healths[WORN] = replace(plant.health(WORN), brake_wear_mm=None, brake_torque_share=0.8, reasons=reason)
    found = next(each for each in fleet.ranked(plant) if each.press.id == WORN)
    assert fleet.wear_tile(plant, found).text == "Torque 80 %"
    assert press.wear_quantity(found.health) == "brake_torque_share"
