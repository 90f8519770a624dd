"""Figures of Zaporozhchenko's paper on clutchless presses (Sumy State University, 2008)."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from twin.errors import InputError
from twin.physics.latch import WedgeLayout, cap_angle_rad, cap_lift_m, flat_length_m, wedge_forces, wedge_travel_m

THIRTY = math.radians(30)
# Newtons on rod and bush, engaging and then releasing. The paper rounds to 5 N.
TABLES_1_AND_2 = {
    ("right", "bush", "clockwise"): (8120, 9950, 6135, 7520),
    ("right", "bush", "anticlockwise"): (14305, 15615, 9115, 9950),
    ("right", "rod", "clockwise"): (9950, 9115, 7520, 6135),
    ("right", "rod", "anticlockwise"): (15615, 14305, 9950, 8120),
    ("left", "bush", "clockwise"): (14305, 15615, 9115, 9950),
    ("left", "bush", "anticlockwise"): (8120, 9950, 6135, 7520),
    ("left", "rod", "clockwise"): (15615, 14305, 9950, 8120),
    ("left", "rod", "anticlockwise"): (9950, 9115, 7520, 6135),
}


@pytest.mark.parametrize("layout", TABLES_1_AND_2)
def test_zaporozhchenko_tables_1_and_2(layout):
    engage, release = (wedge_forces(5000, THIRTY, 0.1, WedgeLayout(*layout), engaging) for engaging in (True, False))
    assert (*engage, *release) == approx(TABLES_1_AND_2[layout], abs=2.5)


@given(st.sampled_from(list(TABLES_1_AND_2)), st.booleans(), st.floats(0.4, 1), st.floats(0, 0.19))
def test_the_three_forces_close_a_triangle_whose_angle_is_the_wedges_give_or_take_friction(
    layout, engaging, angle, friction
):
    rod, bush = wedge_forces(1, angle, friction, WedgeLayout(*layout), engaging)
    between = math.acos((rod**2 + bush**2 - 1) / (2 * rod * bush))
    assert min(abs(between - angle - sign * 2 * math.atan(friction)) for sign in (-1, 0, 1)) < 1e-9


def test_zaporozhchenko_wedge_jams_unless_steeper_than_twice_the_friction_angle():
    jam, worst = 2 * math.atan(0.1), WedgeLayout(rotation="anticlockwise")
    assert wedge_forces(1, jam + 1e-6, 0.1, worst, True).bush_n > 1e5
    with pytest.raises(InputError, match=r"would jam.*11\.42°"):
        wedge_forces(1, jam, 0.1, WedgeLayout(), True)


def test_zaporozhchenko_travel_ratio_is_3_73():
    assert wedge_travel_m(0.2, THIRTY, THIRTY, "rod") == approx(0.1)
    assert 0.1 / wedge_travel_m(0.2, THIRTY, THIRTY, "bush") == approx(3.73, abs=0.005)


@given(st.floats(0.05, 1))
def test_zaporozhchenko_cap_lift_by_the_papers_triangles(flat):
    diameter = 0.2
    delta = math.acos((2 * diameter * math.cos(flat) - diameter) / diameter)
    assert cap_lift_m(diameter, flat) == approx(diameter * math.sin(delta - flat))
    assert cap_lift_m(diameter, math.pi / 3) == approx(diameter / 2)


def test_zaporozhchenko_figure_3_the_turned_cap_just_clears_the_bush():
    """The hinge is on the bush's rim, opposite the flat's edge, so the cap's face lies D cos b from it."""
    for flat in (0.1, THIRTY, 1):
        from_centre = math.cos(flat) - math.cos(flat + cap_angle_rad(flat)) / 2
        assert from_centre == approx(1 / 2)
        assert math.hypot(flat_length_m(1, flat), math.cos(flat)) == approx(1)


def test_zaporozhchenko_figure_4_the_lift_is_nearly_linear_up_to_30_degrees():
    slopes = [cap_lift_m(1, math.radians(flat_deg)) / flat_deg for flat_deg in (5, 10, 20, 30)]
    assert slopes == approx([slopes[1]] * 4, rel=0.03)
