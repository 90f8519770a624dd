"""The lathe drive of Kylba's thesis (Ternopil, 2023), sections 2.1 to 2.3."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ingest.config.train import load_train
from tests.conftest import ROOT
from twin.design.train import design_train
from twin.design.wheels import belt_forces, toothed_belt
from twin.errors import InputError

EXAMPLE = ROOT / "examples/lathe-drive.toml"
LATHE = design_train(load_train(EXAMPLE))


def changed(folder, old, new):
    text = EXAMPLE.read_text(encoding="utf-8")
    assert old in text
    (folder / "train.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return design_train(load_train(folder / "train.toml"))


def test_kylba_speed_ranges_leave_a_gap():
    assert [rpm for each in LATHE.ranges for rpm in (each.from_rpm, each.to_rpm)] == approx(
        [377, 2041, 2266, 12250], abs=0.6
    )
    assert LATHE.gaps_rpm == [approx((2041, 2266), abs=0.5)]


def test_kylba_shaft_torques_and_diameters():
    assert [shaft.torque_nm for shaft in LATHE.shafts] == approx([47.09, 103.42, 100.36], abs=0.005)
    # The thesis cuts off the third decimal.
    assert [math.floor(100 * shaft.least_diameter_mm) for shaft in LATHE.shafts] == [2111, 2745, 2717]


def test_kylba_gears():
    gear = LATHE.gears[0]
    assert (*gear.pitch_diameters_mm, *gear.tip_diameters_mm, *gear.root_diameters_mm) == (
        60,
        147,
        66,
        153,
        52.5,
        139.5,
    )
    assert gear.centres_mm == 103.5


def test_kylba_toothed_belt():
    (belt,) = LATHE.belts
    assert (belt.belt_teeth, belt.meshing_teeth) == (87, 12.5)
    assert (round(belt.centres_mm, 1), round(belt.least_width_mm, 2)) == (681.7, 40.24)


def test_kylba_2_19_and_2_20_recomputed_and_held_to_lewis_and_hertz():
    low, high = (gear.needs for gear in LATHE.gears)
    assert (low.bending_module_mm, low.contact_centres_mm) == approx((1.946, 71.0), rel=1e-3)  # 2.734, 76.61 printed
    assert high.driven_nm == approx(18.25, abs=0.01)
    for need, driven in ((low, 49), (high, 20)):
        module = need.bending_module_mm
        assert 1.1 * 2000 * need.driven_nm / (module * driven) / (6 * module * module * 0.284) == approx(370, rel=1e-3)
        module, alpha = need.contact_module_mm, math.radians(20)
        normal_n_mm = 2000 * need.driven_nm / (module * driven * math.cos(alpha)) / (0.15 * need.contact_centres_mm)
        curvature = 2 / (module * math.sin(alpha)) * (1 / 20 + 1 / 49)
        assert math.sqrt(normal_n_mm * curvature * 206e3 / (2 * math.pi * 0.91)) == approx(1205.1, rel=0.01)


def test_the_module_is_chosen_where_it_is_left_out_and_noted_where_it_is_too_small(tmp_path):
    assert [gear.module_mm for gear in changed(tmp_path, "module_mm = 3\n", "").gears] == [2.5, 2.5]
    assert "too weak" in " ".join(changed(tmp_path, "module_mm = 3", "module_mm = 2").notes)
    assert "too weak" not in " ".join(LATHE.notes)


def test_kylba_2_30_to_2_32_with_the_speed_squared():
    forces = LATHE.belts[0].forces
    assert forces.shaft_load_n == approx((1182, 1419), abs=1)
    assert (forces.top_speed_m_s, forces.centrifugal_n) == approx((112.2, 4347), rel=1e-3)
    printed = belt_forces(175, 103.5, 12_500, 0.345)
    assert [n / printed.top_speed_m_s for n in printed.pretension_n] == approx([43.45, 51.35], rel=1e-3)
    assert belt_forces(175, 103.5, 12_500, None).pretension_n is None


@given(st.integers(15, 60), st.integers(15, 60), st.floats(400, 2000))
def test_the_belt_fits_its_exact_path_round_unequal_pulleys(driving, driven, centres_mm):
    belt = toothed_belt("", driving, driven, 5, centres_mm, 100, 30)
    tilt = math.asin(2.5 * (driven - driving) / belt.centres_mm)
    exact_mm = 2 * belt.centres_mm * math.cos(tilt) + 2.5 * (
        math.pi * (driving + driven) + 2 * tilt * (driven - driving)
    )
    assert belt.length_mm == approx(exact_mm, abs=0.3)


def test_ranges_that_overlap_leave_no_gap_and_doubtful_gears_are_noted(tmp_path):
    design = changed(tmp_path, "[[20, 49], [49, 20]]", "[[15, 49], [35, 34]]")
    assert design.gaps_rpm == []
    assert all(words in " ".join(design.notes) for words in ("undercut", "different centres", "more torque"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("centres_mm = 680", "centres_mm = 170", "pulleys would touch"),
        ("top_rpm = 5000", "top_rpm = 500", "under base_rpm"),
        ("efficiency = 0.9603", "efficiency = 96", "as a fraction"),
        ("module_mm = 7\n", "", "lacks module_mm"),
        ("module_mm = 3\n", "module_mm = 3\nmass_kg_m = 1\n", "no use for mass_kg_m"),
        ("bending_mpa = 370", "bending_mpa = 370e6", "in MPa"),
        ("module_mm = 3\n", "module_mm = 3\ncentres_mm = 100\n", "no use for centres_mm"),
        ("[[25, 25]]", "[25, 25]", r"\[\[20, 49\]"),
        ("power_kw", "power_hp = 5\npower_kw", "power_hp"),
        ("[motor]", "[motor", "line 6"),
    ],
)
def test_an_impossible_train_is_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        changed(tmp_path, old, new)
