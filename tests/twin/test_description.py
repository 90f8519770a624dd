"""The drives, slides, chains and guards of a description, as a user writes them."""

import pytest

from ingest.config.loading import parse_config
from tests.conftest import ROOT
from twin.description import Press
from twin.errors import InputError
from twin.simulator import fleet

TEXT = (ROOT / "examples/other-drives.toml").read_text(encoding="utf-8")
BRAKE = TEXT[TEXT.index("[press.brake]") : TEXT.index("[press.sensors]\ncrank_counts_per_turn = 16384")]
LATCH = '[press.drive.latch]\nkind = "wedge"\nangle_deg = 30\nfriction = 0.1\n'
ROTOR = '[[press.torsion]]\nkind = "mass"\nname = "rotor"\ninertia_kgm2 = 0.1\n'


def test_each_press_survives_being_stored_as_json():
    for described in parse_config(TEXT).presses:
        stored = Press.model_validate_json(described.model_dump_json(include=set(Press.model_fields)))
        assert all(value == getattr(described, name) for name, value in stored)
        assert hash(stored) == hash(Press.model_validate_json(stored.model_dump_json()))


def test_code_that_needs_a_brake_is_told_that_there_is_none():
    *_, braked, clutchless = parse_config(fleet.plant_toml() + fleet.clutchless_toml()).presses
    assert braked.spring_brake is braked.brake
    with pytest.raises(InputError, match=r"press-9.*a clutchless drive has no brake"):
        _ = clutchless.spring_brake


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("angle_deg = 30", "angle_deg = 11", "'press-9': drive.latch: a wedge of 11° would jam.*11.42°"),
        ("angle_deg = 30", "angle_deg = 88", "lift off"),
        ("friction = 0.1\n", "", "needs angle_deg and friction"),
        ('"wedge"', '"pin"', "only a wedge has"),
        (LATCH, "", r"Add \[press.drive.latch\]"),
        (LATCH, LATCH + BRAKE, r"no brake. Remove \[press.brake\]"),
        (LATCH, LATCH + "[press.limits]\noverrun_deg = 10\n", "Remove overrun_deg"),
        ('kind = "clutchless"', 'kind = "friction"', "only a clutchless drive has a latch"),
        (BRAKE, "", r"brake is missing. Add \[press.brake\] with wear_limit_mm"),
        ("lambda_ratio = 0.5\n", "", "needs ratio and lambda_ratio"),
        ("lambda_ratio", "lambda", "Did you mean lambda_ratio"),
        ("ratio = 3\n", "ratio = 2.5\n", "whole number"),
        ('kind = "hypocycloid"\n', "", "a crank-slider has no ratio"),
        ("3\nlambda_ratio = 0.5\norientation_deg = 0", "2\nlambda_ratio = 1\norientation_deg = 90", "across"),
        ("response_s = 0.015", "response_s = 15", "seconds, not ms"),
        (ROTOR, "", "begin and end with a mass"),
        ("ratio = 5.5\ndiameter_mm", "ratio = 0.18\ndiameter_mm", "multiply to 0.864"),
        ("width_mm = 140", "", "a gear has ratio, diameter_mm. Give ratio, diameter_mm, width_mm; or else"),
        ("keyway_depth_mm = 9", "bore_mm = 90", "no wall"),
        (TEXT[TEXT.index(ROTOR) :], ROTOR + ROTOR, "nothing that twists"),
        (TEXT[TEXT.index(ROTOR) :], '[press.torsion]\nkind = "mass"', "two pairs of brackets"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_refused_with_its_mend(old, new, words):
    assert old in TEXT
    with pytest.raises(InputError, match=words):
        parse_config(TEXT.replace(old, new, 1))


def test_what_a_plant_cannot_find_out_may_be_left_out():
    lines = TEXT.splitlines(keepends=True)
    unknown = ("spring_preload_mm", "release_pressure_mpa", "power_factor")
    given = parse_config(TEXT).presses[1]
    press = parse_config("".join(line for line in lines if not line.startswith(unknown))).presses[1]
    brake = press.spring_brake
    assert (brake.spring_preload_mm, brake.release_pressure_mpa, press.motor.power_factor) == (None, None, None)
    assert brake.assumed_preload_mm == 4 * brake.wear_limit_mm
    assert brake.assumed_release_mpa == pytest.approx(0.4 * brake.supply_pressure_mpa)
    assert press.motor.assumed_power_factor == pytest.approx(given.motor.power_factor, abs=0.04)
    assert (given.brake.assumed_preload_mm, given.brake.assumed_release_mpa) == (12, 0.2)
    assert given.motor.assumed_power_factor == 0.85
