import json
import re
from statistics import median

import pytest
from msgspec.structs import replace

from ingest.config import load_config
from ingest.onboarding.analysis import analyse
from tests.commands import presstwin
from tests.conftest import ROOT
from tests.twin.health.records import Recorder
from tests.twin.health.shop import FRICTION, PLANETARY, Shop
from twin.errors import InputError
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.simulator import Job
from twin.whatif import Changes, fastest_rate, spring_adjustment, what_if
from twin.whatif.changes import changed_press


@pytest.fixture(scope="module")
def new():
    return Shop().work(35).health


@pytest.fixture(scope="module")
def worn():
    recorder, tracker = Recorder(), HealthTracker(FRICTION)
    for number in range(800):
        recorder.wear, recorder.belt = 0.14 * number / 800, 0.01 + 0.012 * number / 800
        tracker.add_all(*([record] for record in recorder.both(500, 3600)))
    return report(tracker, recorder.at_s)


@pytest.mark.slow
def test_the_baseline_with_a_true_fault_predicts_the_shared_recording_of_it(shared):
    folder = shared / "recordings"
    config, fitted, tried = load_config(folder / "plant.toml"), {}, 0
    for case in json.loads((folder / "truth.json").read_text()):
        if case["findings"] not in (["brake_wear"], ["belt_slip"]):
            continue
        press, baseline = config.press(case["press"]), folder / case["baseline"]
        if press.id not in fitted:
            fitted[press.id] = analyse(baseline, press, baseline=baseline).health
        belt = case["belt_slip_rated"] if case["findings"] == ["belt_slip"] else None
        changes = Changes(more_wear_mm=case["brake_wear_mm"], belt_slip_rated=belt)
        after = what_if(press, fitted[press.id], changes).after
        angles = [stop["braking_angle_deg"] for stop in case["stops"] if "braking_angle_deg" in stop]
        assert after.braking_angle_deg == pytest.approx(median(angles), rel=0.1), case["file"]
        print(case["file"], f"braking angle {after.braking_angle_deg / median(angles) - 1:+.1%}")
        if case["min_cycle_s"]:
            print(case["file"], f"shortest cycle {after.min_cycle_s / case['min_cycle_s'] - 1:+.1%}")
            assert after.min_cycle_s == pytest.approx(case["min_cycle_s"], rel=0.1), case["file"]
        tried += 1
    assert tried >= 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [Changes(speed_factor=1.15), Changes(flywheel_factor=1.5), Changes(load_factor=1.5)]
)
def test_cycle_dip_and_energy_are_those_of_the_press_simulated_so(new, changes):
    first = Shop().work(15)
    shop = Shop(changed_press(FRICTION, changes), Job(load=0.5 * changes.load_factor)).work(15)
    # The simulator sizes its jobs to the press, so the change of work is taken from it.
    work = shop.tracker.work.now("load_work_j") / first.tracker.work.now("load_work_j")
    after, built = what_if(FRICTION, new, replace(changes, load_factor=work)).after, shop.health
    assert after.min_cycle_s == pytest.approx(built.min_cycle_s, rel=0.1)
    assert after.energy_j == pytest.approx(built.energy_j, rel=0.12)
    assert after.flywheel_dip == pytest.approx(built.fitted.cycle.dip, rel=0.15)


@pytest.mark.slow
def test_no_change_gives_what_is_measured(worn):
    result = what_if(FRICTION, worn, Changes())
    assert result.before == result.after
    assert result.after.braking_angle_deg == pytest.approx(worn.recent["braking_angle_deg"])
    assert result.after.min_cycle_s == pytest.approx(worn.min_cycle_s)
    assert result.after.remaining_strokes == worn.life.strokes


@pytest.mark.slow
def test_repairs_give_back_the_baseline_and_running_faster_costs_life(worn):
    def after(**changes):
        return what_if(FRICTION, worn, Changes(**changes)).after

    assert after(reline=True).braking_angle_deg == pytest.approx(worn.baseline["braking_angle_deg"], rel=0.03)
    assert after(tension_belt=True).min_cycle_s == pytest.approx(worn.cycle.baseline_min_cycle_s, rel=0.05)
    lives = [
        after(**one).remaining_strokes.p50 for one in ({"speed_factor": 1.02}, {}, {"tighten_mm": 1}, {"reline": True})
    ]
    assert lives == sorted(set(lives))
    assert after(tighten_mm=3).remaining_limit == "brake_wear_mm"


def test_the_spring_adjustment_restores_the_baseline(worn, new):
    adjustment = spring_adjustment(FRICTION, worn)
    assert adjustment.tighten_mm == pytest.approx(0.14 * 12, abs=0.2)
    assert adjustment.braking_angle_deg == pytest.approx(worn.baseline["braking_angle_deg"], rel=0.03)
    assert spring_adjustment(FRICTION, new).tighten_mm == 0


def test_a_plant_in_inches_gets_them_beside_the_millimetres_and_words_for_its_limits(worn):
    press = FRICTION.worded_in(inches=True)
    adjustment = spring_adjustment(press, worn)
    mm = round(adjustment.tighten_mm, 1)
    assert f"by {mm} mm ({mm / 25.4:.3g} in) gives" in adjustment.note
    assert f"by {mm} mm gives" in spring_adjustment(FRICTION, worn).note
    assert "_deg" not in fastest_rate(press, worn).note
    with pytest.raises(InputError, match=r"compressed by [\d.]+ mm \([\d.]+ in\)"):
        what_if(press, worn, Changes(more_wear_mm=11))


def test_springs_are_tightened_only_where_the_description_allows_it(worn):
    press = FRICTION.model_copy(update={"brake": FRICTION.brake.model_copy(update={"springs_adjustable": False})})
    assert spring_adjustment(press, worn).tighten_mm is None
    assert "air gap" in spring_adjustment(press, worn).note
    assert "does not say" in what_if(press, worn, Changes(tighten_mm=1)).warnings[0]


def test_springs_are_never_tightened_against_oil():
    adjustment = spring_adjustment(FRICTION, Shop().work(30).change(friction_factor=0.8).work(12).health)
    assert adjustment.tighten_mm is None
    assert "Do not tighten" in adjustment.note


def test_more_strokes_at_less_speed_come_with_their_reason(new):
    slack = replace(new, fitted=replace(new.fitted, cycle=replace(new.fitted.cycle, belt_slip_rated=0.05, dip=0.1)))
    result = what_if(FRICTION, slack, Changes(speed_factor=0.8))
    (why,) = (each for each in result.warnings if "slower crank" in each)
    stroke, stroke_before, wait_before, wait = map(float, re.findall(r"([\d.]+) s\b", why))
    assert stroke > stroke_before
    assert (stroke_before + wait_before, stroke + wait) == pytest.approx(
        (result.before.min_cycle_s, result.after.min_cycle_s), abs=0.011
    )
    rate = fastest_rate(FRICTION, slack)
    assert rate.speed_factor < 1
    assert "slower crank" in rate.note


def test_the_fastest_rate_keeps_within_the_limits(new, worn):
    rate = fastest_rate(FRICTION, new)
    assert not what_if(FRICTION, new, Changes(speed_factor=rate.top_speed_factor)).after.exceeded
    assert what_if(FRICTION, new, Changes(speed_factor=rate.top_speed_factor + 0.05)).after.exceeded
    assert rate.strokes_per_minute >= 60 / new.min_cycle_s
    assert fastest_rate(FRICTION, worn).top_speed_factor < rate.top_speed_factor


def test_another_drive_changes_what_the_brake_feels():
    health = Shop(PLANETARY).work(35).health
    friction = what_if(PLANETARY, health, Changes(drive_kind="friction"))
    assert friction.after.braking_angle_deg < 0.75 * friction.before.braking_angle_deg
    clutchless = what_if(PLANETARY, health, Changes(drive_kind="clutchless")).after
    assert clutchless.braking_angle_deg is None
    assert "no brake" in clutchless.reasons["braking_angle_deg"]
    assert clutchless.energy_j < friction.after.energy_j < friction.before.energy_j


def test_a_job_that_would_stall_the_motor_gets_no_cycle(new):
    result = what_if(FRICTION, new, Changes(load_factor=5, flywheel_factor=0.5))
    assert result.after.min_cycle_s is None
    assert "cannot carry" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"tighten_mm": 40}, "no longer release"),
        ({"more_wear_mm": 12}, "no force"),
        ({"speed_factor": float("nan")}, "from 0.5 to 2"),
        ({"drive_kind": "servo"}, "Give one of"),
        ({"drive_kind": "planetary"}, "ring_inertia_kgm2"),
        ({"drive_kind": "clutchless", "reline": True}, "no brake"),
    ],
)
def test_impossible_changes_are_refused(new, changes, said):
    with pytest.raises(InputError, match=said):
        what_if(FRICTION, new, Changes(**changes))


@pytest.mark.slow
def test_the_command():
    example = "examples/simulated-worn-brake.csv.gz --config examples/plant.toml --press stamp-160"
    arguments = ["whatif", *example.split(), "--baseline", "examples/simulated-new-brake.csv.gz", "--reline"]
    answer = json.loads(presstwin(*arguments, "--clean-muffler", "--json", cwd=ROOT).stdout)
    assert answer["before"]["exceeded"] == ["braking_angle_deg", "overrun_deg"]
    assert answer["after"]["exceeded"] == []
    assert "over its limit" in presstwin(*arguments, cwd=ROOT).stdout
