"""Calibration from a wrong description, on the simulator and on recordings from a richer one."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from ingest.config import load_config
from ingest.files import open_recording
from tests.commands import presstwin
from tests.shop_presses import shop_press
from tests.streams import DRIVES, FRICTION, changed, simulated
from twin.calibration import calibrate
from twin.physics.motor import InductionMotor
from twin.simulator import Condition, Instruments, Job


def misdescribed(press):
    return changed(
        press,
        motor={"no_load_current_a": 0.6 * press.motor.rated_current_a},
        belt={"ratio": 1.08 * press.belt.ratio},
        drive={"flywheel_inertia_kgm2": 2 * press.drive.flywheel_inertia_kgm2},
        sensors={"top_count": 900.0},
    )


def identified(calibration):
    assert all((each.value is None) == (each.reason is not None) for each in calibration.estimates)
    return [each.key for each in calibration.estimates if each.value is not None]


@pytest.mark.slow
@pytest.mark.parametrize("press", DRIVES.values(), ids=DRIVES)
@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"instruments": Instruments(flywheel=False, run=False)},
        {"condition": Condition(belt_slip_rated=0.03, motor_heat_k=30, voltage_factor=0.97)},
    ],
)
def test_a_wrong_description_is_mended_and_a_right_one_left_alone(press, scenario):
    block, _ = simulated(press, 90, **scenario)
    no_load_a = InductionMotor.from_nameplate(press.motor).no_load_current_a
    truths = (no_load_a, press.belt.ratio, press.drive.flywheel_inertia_kgm2, 0)
    most_errors = (0.05 * truths[0], 0.004 * truths[1], 0.15 * truths[2], 4096 / 36)
    result = calibrate(misdescribed(press), [block])
    for each, true, most in zip(result.estimates, truths, most_errors, strict=True):
        assert each.low <= true <= each.high
        assert (each.value, each.change) == (pytest.approx(true, abs=most), True)
    assert list(tomllib.loads("\n".join(result.toml()))["press"]) == ["motor", "belt", "drive", "sensors"]
    assert calibrate(changed(press, motor={"no_load_current_a": no_load_a}), [block]).toml() == []


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ({"instruments": Instruments(motor_current=False)}, ["sensors.top_count"]),
        ({"condition": Condition(current_stuck=True)}, ["sensors.top_count"]),
        ({"idle_s": 100}, []),
        ({"condition": Condition(encoder_dead=True)}, []),
    ],
)
def test_what_the_data_cannot_show_has_a_reason(scenario, keys):
    assert identified(calibrate(FRICTION, [simulated(FRICTION, 40, **scenario)[0]])) == keys


def test_strokes_without_a_load_do_not_show_the_top():
    assert "sensors.top_count" not in identified(calibrate(FRICTION, [simulated(FRICTION, 40, jobs=(Job(0.0),))[0]]))


@pytest.mark.parametrize("seed", [5, 9, 47])
def test_the_braking_of_a_fast_press_is_not_taken_for_forming(seed):
    shop = shop_press(seed)
    assert "no forming load" in calibrate(shop.press, [shop.record().block]).estimates[-1].reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 21, 35])
def test_a_count_that_swings_does_not_show_the_top(seed):
    shop = shop_press(seed)
    assert "swings" in calibrate(shop.press, [shop.record().block]).estimates[-1].reason


@pytest.mark.parametrize("name", ["geared-0", "geared-3", "plc-4", "gap-130-5", "fast-600-3"])
def test_no_top_is_proposed_for_a_shops_press_that_is_set_right(shared, name):
    press = load_config(shared / "shop" / "plant.toml").press(name[:-2])
    assert not calibrate(press, open_recording(shared / "shop" / f"{name}.csv.gz", press)).estimates[-1].change


def test_a_moment_of_data_or_a_current_in_the_wrong_unit_shows_nothing_of_the_motor():
    block, _ = simulated(FRICTION, 40)
    for spoilt in (
        block[:1],
        block[:300],
        block[::200],
        *(replace(block, motor_current_a=block.motor_current_a * k) for k in (0.001, 3, 1000)),
    ):
        assert "belt.ratio" not in identified(calibrate(FRICTION, [spoilt]))


def test_cuts_change_nothing_and_gaps_little():
    block, _ = simulated(FRICTION, 60)
    whole = calibrate(FRICTION, [block])
    assert calibrate(FRICTION, block.cut(777)) == whole
    for each, other in zip(
        calibrate(FRICTION, [block[block.time_s % 7 > 0.4]]).estimates, whole.estimates, strict=True
    ):
        assert other.low <= each.value <= other.high


@pytest.mark.slow
@pytest.mark.parametrize("name", ["planet-100", "stamp-160", "forge-2500"])
def test_recordings_give_back_their_description(shared, name):
    press = load_config(shared / "recordings" / "plant.toml").press(name)
    result = calibrate(misdescribed(press), open_recording(shared / "recordings" / f"{name}-0.csv.gz", press))
    described = (press.belt.ratio, press.drive.flywheel_inertia_kgm2, 0)
    for each, value in zip(result.estimates[1:], described, strict=True):
        assert each.low <= value <= each.high


@pytest.mark.slow
def test_the_command_prints_json_or_the_lines_to_set(tmp_path):
    config = Path(__file__).parents[2] / "examples" / "plant.toml"
    press = load_config(config).press("stamp-160")
    block, _ = simulated(changed(press, belt={"ratio": 5.3}), 40)
    columns = {"time_s": block.time_s, **block.channels()}
    rows = [columns, *zip(*columns.values(), strict=True)]
    (tmp_path / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    arguments = ("calibrate", tmp_path / "a.csv", "--config", config, "--press", "stamp-160")
    document = json.loads(presstwin(*arguments, "--json").stdout)
    assert tomllib.loads("\n".join(document["toml"]))["press"]["belt"]["ratio"] == pytest.approx(5.3, rel=0.004)
    assert "\n".join(document["toml"]) in presstwin(*arguments).stdout
