"""One job for each fault of the demo's shop, whose story is known."""

import re

import pytest
from icalendar import Calendar
from msgspec.structs import replace

from dashboard.answers import due, fleet
from dashboard.plant import Plant
from ingest.store import alerting, casework, reading, writing
from tests.dashboard.shop import CLUTCHLESS, HEALTHY, MARKUP, MUFFLED, RELINED, SLACK, WORN
from tests.stages import stop_at
from twin.health.records import Finding, Maintenance, Quantiles
from twin.records import Results

pytestmark = pytest.mark.slow


def jobs(plant, press_id=None, weeks=8, **health):
    now = Plant(plant.config, plant.db, plant.now_s)
    if health:
        now.healths[press_id] = replace(now.health(press_id), **health)
    return [job for job in due.jobs(now, fleet.ranked(now), weeks) if press_id in (None, job.press_id)]


def test_each_fault_is_one_job_with_its_part_and_its_date(plant):
    found = {(job.press_id, job.part): job for job in jobs(plant)}
    latches = {("press-9", "Latch"), (CLUTCHLESS, "Latch")}
    assert len(found) == len(jobs(plant))
    assert found.keys() == latches | {(WORN, "Lining"), (MUFFLED, "Muffler"), (SLACK, "Belt")}
    assert {key for key, job in found.items() if job.priority == "Now"} == latches
    assert found[WORN, "Lining"].due == plant.formats.local(plant.health(WORN).life.due_s.p10).date()
    assert found[SLACK, "Belt"].due == plant.formats.local(plant.now_s).date()
    assert [(job.part, job.case) for job in jobs(plant, RELINED, weeks=26)] == [("Lining", None)]


@pytest.mark.parametrize("cause", ["slow_exhaust", None])
def test_a_clogged_muffler_orders_no_lining_even_if_the_forecast_names_no_cause(plant, cause):
    (job,) = jobs(plant, MUFFLED, life=replace(plant.health(MUFFLED).life, cause=cause))
    assert (job.part, job.priority) == ("Muffler", "Planned")
    assert not re.search("lining|service the brake", job.work, re.IGNORECASE)


def test_oil_is_one_job_with_or_without_its_alerts(plant):
    reached = Quantiles(p10=0, p50=0, p90=0)
    life = replace(plant.health(HEALTHY).life, limit="braking_angle_deg", cause="friction_loss", strokes=reached)
    health = {"life": life, "findings": [Finding(cause="friction_loss", evidence="e", action="Look for oil.")]}
    row, results = reading.find_press(plant.db, HEALTHY)[0], Results(stops=[stop_at(plant.now_s)])
    stops = writing.write_results(plant.db, row, results, plant.now_s, plant.config.retention)
    (imported,) = jobs(plant, HEALTHY, **health)
    report = replace(plant.health(HEALTHY), **health)
    alerting.apply_rules(plant.db, plant.presses[HEALTHY], plant.config.alerts, stops=stops, health=report)
    (live,) = jobs(plant, HEALTHY, **health)
    assert live.case and live._replace(case=None) == imported
    assert (live.priority, live.part) == ("Now", "Lining")
    assert re.fullmatch(r"Stop the press\..*Look for oil\.", live.work)


def test_a_lock_out_that_has_passed_is_due_now_in_the_job_of_its_fault(plant):
    angles = [20.0, *[10.0] * 40]
    results = Results(stops=[stop_at(plant.now_s - 100 + index, each) for index, each in enumerate(angles)])
    row = reading.find_press(plant.db, WORN)[0]
    stops = writing.write_results(plant.db, row, results, plant.now_s, plant.config.retention)
    alerting.apply_rules(plant.db, plant.presses[WORN], plant.config.alerts, stops=stops)
    (job,) = jobs(plant, WORN)
    assert (job.priority, job.part) == ("Now", "Lining")
    assert job.work.startswith("It called for a lock-out")


def test_a_job_says_when_its_repair_is_already_recorded(plant):
    done = Maintenance(at_s=plant.now_s, kind="belt_tensioned", person="Ann")
    casework.record_repair(plant.db, jobs(plant, SLACK)[0].case, done, plant.now_s)
    assert jobs(plant, SLACK)[0].progress.startswith("Belt tensioned on")


def test_a_calendar_entry_keeps_its_identity_and_text_stays_text(plant):
    (job,) = jobs(plant, MUFFLED)
    odd = job._replace(case=None, owner="a;b,c\\\r\nEND:VEVENT\x00", due=job.likely)
    text = due.calendar(plant, [odd, job])
    first, second = Calendar.from_ical(text).walk("VEVENT")
    assert first["uid"] == Calendar.from_ical(due.calendar(plant, [job])).walk("VEVENT")[0]["uid"] != second["uid"]
    assert first["summary"] == f"{MARKUP}: Muffler (planned), simulated data"
    lines = text.split(b"\r\n")
    assert (lines.count(b"END:VEVENT"), max(map(len, lines)) <= 75, b"\0" in text) == (2, True, False)
    assert f"DTSTART;VALUE=DATE:{job.due:%Y%m%d}".encode() in lines
