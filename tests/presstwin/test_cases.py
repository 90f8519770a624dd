"""Cases, the list of what is due and a declined repair, as a user runs them on the demo's shop."""

import json
import time

import pytest
from icalendar import Calendar

from presstwin.demo.history import write_history
from tests.commands import presstwin

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = write_history(tmp_path_factory.mktemp("cases"), time.time()).parent

    def on_the_store(words, *more, status=0):
        described = ["--config", folder / "plant.toml"] * words.startswith("maintenance due")
        done = presstwin(*words.split(), *more, *described, "--data", folder)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return json.loads(done.stdout) if "--json" in words else done.stdout + done.stderr

    return on_the_store


def test_a_lock_out_from_the_released_acknowledgement_to_its_closing(run):
    case = run("cases list --json")[0]
    number, (alert,) = case["id"], case["alerts"]
    assert (case["title"], case["part"], alert["case_id"]) == ("Missed stroke", "Latch", number)
    assert "inspection due" in run(f"alerts acknowledge {alert['id']} --by Ann")
    assert "inspection or the repair first" in run(f"cases close {number} --found nothing --by Ann", status=2)
    assert "to close" in run(f"cases inspect {number} --by Ann --note", "The latch is sound")
    assert run(f"cases close {number} --found nothing --by Ann --json")["state"] == "closed"
    assert "The latch is sound" in run(f"cases show {number}")
    assert "found in 1 of 1 case" in run("cases score")


def test_a_closed_case_holds_its_repair_and_its_stops(run):
    (case,) = run("cases list --all --press press-7 --json")
    detail = run(f"cases show {case['id']} --json")
    assert [(each["kind"], each["verdict"]) for each in detail["repairs"]] == [("lining_changed", "restored")]
    assert detail["stops"] == [stop for stop in run("export stops --press press-7 --json") if stop["exceeded"]] != []


def test_a_work_order_reaches_the_list_of_what_is_due(run, tmp_path):
    (case,) = run("cases list --press press-3 --json")
    run(f"cases update {case['id']} --by Pat --owner Ann --work-order WO-7")
    jobs = run("maintenance due --json --out", tmp_path / "due.ics")
    assert [(job["part"], job["work_order"]) for job in jobs if job["case"] == case["id"]] == [("Muffler", "WO-7")]
    assert len(Calendar.from_ical((tmp_path / "due.ics").read_bytes()).walk("VEVENT")) == len(jobs)
    assert "WO-7" in run("maintenance due")


def test_a_declined_repair_is_offered_no_more(run):
    assert "belt tensioned" in run("maintenance decline --press press-1 --person Ann")
    assert run("health --press press-1 --json")["health"]["offers"] == []
