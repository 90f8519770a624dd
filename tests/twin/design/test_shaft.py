"""The shaft of Kylba's thesis (Ternopil, 2023), section 2.4, and the compliances of its equations 3.6 and 3.7."""

import math

import pytest
from pytest import approx

from twin.description import Element
from twin.design.shaft import design_shaft, gear_force_n, least_diameter_mm
from twin.torsion.chain import chain_of

STIFFNESS_NMM2 = 2.1e5 * math.pi * 36**4 / 64


def stations(**loads):
    design = design_shaft(span_mm=214, torque_nm=103.42, diameter_mm=36, **loads)
    return {station.name: station for station in design.stations}


def compliance(**part):
    mass = Element(kind="mass", inertia_kgm2=1)
    return chain_of([mass, Element(**part), mass]).compliances_rad_nm[0]


def test_kylba_2_33_and_2_34_forces_on_the_teeth():
    assert [gear_force_n(103.42, 147), gear_force_n(103.42, 60)] == approx(
        [512.14 + 1407.1j, 1254.7 + 3447.3j], abs=0.1
    )


def test_kylba_2_35_to_2_39_reactions():
    got = stations(load=[(174, 0, 6360)])
    assert (got["bearing A"].horizontal_n, got["bearing B"].horizontal_n) == approx((-1189, -5171), abs=0.5)
    assert got["load"].moment_nm == approx(1189 * 0.174, abs=0.1)  # the thesis takes the wrong arms
    assert stations(load=[(-64, 50, 0), (40, 1254.7, 0)])["bearing B"].vertical_n == approx(-219.6, abs=0.05)


def test_kylba_2_40_and_2_41_diameter():
    got = design_shaft(span_mm=200, torque_nm=191, load=[(100, 0, 334.4 * 20)])
    assert (got.equivalent_nm, got.least_diameter_mm, got.diameter_mm) == approx((385.1, 35.65, 36), abs=0.01)
    assert least_diameter_mm(385.1, 85) == approx(35.65, abs=0.005)


def test_kylba_2_42_deflection_under_one_load_and_its_limit():
    assert stations(load=[(40, 867.5, 0)])["load"].deflection_mm == approx(
        867.5 * 174**2 * 40**2 / (3 * STIFFNESS_NMM2 * 214)
    )
    thin = design_shaft(span_mm=214, torque_nm=0, diameter_mm=12, load=[(107, 0, 500)])
    assert thin.deflection_mm == approx(500 * 214**3 / (48 * STIFFNESS_NMM2 / 81))
    assert thin.allowed_deflection_mm == approx(0.428)
    assert len(thin.notes) == 2


@pytest.mark.parametrize("place_mm", [-64, 40, 107, 260])
def test_kylba_3_7_a_gear_turns_by_its_shafts_deflection_over_its_base_radius(place_mm):
    gear = stations(gear=[(place_mm, 147)])["gear"]
    turned_rad = gear.deflection_mm / (73.5 * math.cos(math.radians(20)))
    part = {"diameter_mm": 36, "length_mm": 214, "place_mm": place_mm, "pitch_diameter_mm": 147}
    assert [gear.compliance_rad_nm, compliance(kind="bending", **part)] == approx([turned_rad / 103.42] * 2, rel=1e-9)


def test_kylba_3_6_a_rubber_coupling_stiffens_with_hardness_and_in_vibration():
    def printed(dynamic, shore):
        return 0.16 / (dynamic * math.sqrt(shore**3) * 28**3)

    got = compliance(kind="coupling", stiffness_nm_rad=5000, rated_shore=60, shore=75, dynamic_factor=2)
    assert got * 5000 == approx(printed(2, 75) / printed(1, 60))


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ({"kind": "coupling", "stiffness_nm_rad": 5000, "shore": 75}, "rated_shore"),
        ({"kind": "bending", "diameter_mm": 36, "length_mm": 214, "place_mm": 0, "pitch_diameter_mm": 60}, "bearing"),
    ],
)
def test_a_part_that_cannot_be_worked_out_is_refused(part, words):
    with pytest.raises(ValueError, match=words):
        Element(**part)
