"""The stop test as it is shown, and `presstwin report`."""

import html
import json
import math
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from dashboard.answers import stop_test
from dashboard.plant import Plant
from dashboard.record.page import gather, record_html
from dashboard.wording.formats import Formats
from ingest.store import reading, writing
from ingest.store.database import transaction
from ingest.store.maintenance import record_maintenance
from tests.commands import presstwin
from tests.dashboard.shop import CLUTCHLESS, HEALTHY, MARKUP, MUFFLED, SLACK, UNHEARD, WORN
from twin.health.records import Maintenance
from twin.records import Results
from twin.stop_test.series import evaluate_press


def guarded(press, **guard):
    return press.model_copy(update={"guard": press.guard.model_copy(update=guard)})


def half_second_test(plant, **guard):
    press = guarded(plant.presses[WORN], **guard)
    series = [replace(each, stop_time_s=0.5, uncertainty={}) for each in stop_test.find_series(plant, WORN)[0]]
    return press, evaluate_press(press, series)


def test_osha_half_a_second_shows_as_31_5_inches_and_rounding_never_favours_the_guard(plant):
    press, test = half_second_test(plant, distance_mm=800)
    inches = stop_test.distances(Formats(ZoneInfo("UTC"), inches=True), press, test).rows[0]
    assert inches[1] == 31.5
    _, least, _, margin, _ = stop_test.distances(plant.formats, press, test).rows[0]
    assert (least, margin.value, margin.why) == (801, -1, "too close")


def test_the_strictest_rule_decides_and_a_rule_that_is_missing_is_told(plant):
    said = stop_test.answer(plant.formats, *half_second_test(plant, distance_mm=850))
    assert (said.text, said.tone) == ("The guard is 62 mm too close", "urgent")
    assert "ANSI" in said.detail
    said = stop_test.answer(plant.formats, *half_second_test(plant, distance_mm=850, control_s=None))
    assert "Only 1 of 4 rules" in said.detail


def test_a_guard_that_iso_13855_would_pass_is_too_close_for_a_press(plant):
    press, test = half_second_test(plant, distance_mm=1050, resolution_mm=35, monitor_allowance_s=0.0)
    said = stop_test.answer(plant.formats, press, test)
    assert (said.text, "EN 692 asks for 1,096 mm" in said.detail) == ("The guard is 46 mm too close", True)
    *_, iso, en = stop_test.distances(plant.formats, press, test).rows
    assert (iso[1], en[1]) == (1024, 1096)
    assert iso[-1] == "Too short for a press: use EN 692. Checked against vendors' manuals only."


def test_the_record_names_the_machine_and_the_day_and_checks_the_counterbalance(plant):
    series = stop_test.find_series(plant, WORN)[0]
    quicker = {"command_angle_deg": 271.0, "kind": "top", "stop_time_s": 0.15}
    rising = [
        replace(each, at_s=each.at_s + 1, brake_deceleration_rad_s2=1.5 * each.brake_deceleration_rad_s2, **quicker)
        for each in series[-3:]
    ]
    with transaction(plant.db):
        row = reading.find_press(plant.db, WORN)[0]
        writing.write_results(plant.db, row, Results(stops=rising), plant.now_s, plant.config.retention)
    press = plant.presses[WORN].model_copy(update={"asset": "<A-17>", "serial": "4711"})
    page = record_html(plant, gather(plant, press))
    day = f"Stop test on {plant.formats.local(series[-1].at_s):%Y-%m-%d}"
    for words in ("Asset number &lt;A-17&gt;", "Serial number 4711", day, "carries too little", "150.0 ms at 270°"):
        assert words in page


def test_top_stops_are_refused_with_the_reason(plant):
    for period in (None, (-math.inf, math.inf)):
        record = gather(plant, plant.presses[SLACK], period)
        assert record.test is None
        assert "is a top stop, and the rules ask for the stop time at about 90°" in record.no_test


def test_an_unmeasured_stop_refuses_its_series(plant):
    last = stop_test.find_series(plant, WORN)[0][-1]
    spoilt = replace(last, at_s=last.at_s + 30, measured=False, stop_time_s=None, reasons={"stop_time_s": "a gap"})
    with transaction(plant.db):
        row = reading.find_press(plant.db, WORN)[0]
        writing.write_results(plant.db, row, Results(stops=[spoilt]), plant.now_s, plant.config.retention)
    assert "was not measured (a gap)" in gather(plant, plant.presses[WORN]).no_test


def test_a_test_is_out_of_date_after_a_repair_and_once_the_stops_have_grown(plant):
    press = plant.presses[HEALTHY]
    test = gather(plant, press).test
    assert not [note for note in stop_test.cautions(plant, press, test) if "Test again" in note]
    with transaction(plant.db):
        repair = Maintenance(at_s=plant.now_s, kind="springs_adjusted", person="fitter")
        record_maintenance(plant.db, HEALTHY, repair, plant.now_s)
    plant.health(HEALTHY).recent["stop_time_s"] *= 1.2
    worked_on, grown = stop_test.cautions(plant, press, test)[-2:]
    assert "worked on after this test" in worked_on
    assert "longer than before this test" in grown


@pytest.mark.parametrize("press_id", [CLUTCHLESS, UNHEARD])
def test_a_clutchless_press_gets_a_record_but_no_distance(plant, press_id):
    page = record_html(plant, gather(plant, plant.presses[press_id], (0, math.inf)))
    assert "No safety distance. A clutchless drive has no brake" in page
    assert "OSHA" not in page


def test_names_and_notes_are_text_in_the_record(plant):
    with transaction(plant.db):
        repair = Maintenance(at_s=plant.now_s, kind="muffler_changed", person="<i>", note=MARKUP)
        record_maintenance(plant.db, MUFFLED, repair, plant.now_s)
    now = Plant(plant.config, plant.db, plant.now_s)
    page = record_html(now, gather(now, now.presses[MUFFLED]))
    assert "<b>B</b>" not in page
    assert f"by <i>. {MARKUP}" in html.unescape(page)
    assert f"<h1>Press record: {MARKUP}</h1>" in html.unescape(page)


def report(shop, *options):
    return presstwin("report", "--config", shop / "plant.toml", "--data", shop, *options, cwd=shop)


@pytest.mark.slow
def test_report_writes_the_record_and_exits_with_1_for_a_guard_that_is_too_close(shop):
    done = report(shop, "--press", WORN, "--json")
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    osha = said["stop_test"]["distances"][0]
    assert osha["least_mm"] == pytest.approx(63 * 25.4 * said["stop_test"]["used_stop_time_s"])
    page = (shop / said["file"]).read_text(encoding="utf-8")
    assert all(words in page for words in (f"Identifier {WORN}", "SIMULATED DATA", "Signature", "only advises"))

    config = shop / "plant.toml"
    config.write_text(config.read_text("utf-8").replace("distance_mm = 650", "distance_mm = 150"), "utf-8")
    done = report(shop, "--press", WORN)
    assert done.returncode == 1
    assert "too close" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "words"),
    [(["--out", "record.pdf"], "ends in .html"), (["--since", "0"], "top stop"), (["--out", "no/r.html"], "no/r.html")],
)
def test_report_names_the_mend(shop, options, words):
    done = report(shop, "--press", SLACK, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
