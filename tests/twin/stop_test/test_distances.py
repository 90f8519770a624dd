import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from twin.errors import InputError
from twin.stop_test.distances import ansi_distance_mm, en_692_distance_mm, iso_distance_mm, osha_distance_mm


def iso(time_s, resolution_mm=14):
    return iso_distance_mm(time_s, control_s=0, response_s=0, resolution_mm=resolution_mm)


def test_osha_half_a_second():
    assert osha_distance_mm(0.5) / 25.4 == approx(31.5)


def test_ansi_example_of_the_vendors_manuals():
    got = ansi_distance_mm(0.3, control_s=0.025, response_s=0.02, monitor_allowance_s=0.075, resolution_mm=1.38 * 25.4)
    assert got / 25.4 == approx(30.2, abs=0.05)


@pytest.mark.parametrize(
    ("time_s", "resolution_mm", "distance_mm"),
    [(0.32, 14, 512), (0.02, 14, 100), (0.1, 30, 328), (0.28, 14, 500), (0.1, 10, 200), (0.5, 40, 1008)],
)
def test_iso_branches(time_s, resolution_mm, distance_mm):
    assert iso(time_s, resolution_mm) == approx(distance_mm)


@given(st.floats(0.001, 2), st.floats(0, 2), st.floats(5, 40))
def test_a_slower_stop_never_needs_less_distance(time_s, more_s, resolution_mm):
    assert iso(time_s + more_s, resolution_mm) >= iso(time_s, resolution_mm)


@pytest.mark.parametrize(("time_s", "resolution_mm"), [(320, 14), (0, 14), (float("nan"), 14), (0.3, 1.38), (0.3, 41)])
def test_wrong_units_are_refused(time_s, resolution_mm):
    with pytest.raises(InputError, match="Give"):
        iso(time_s, resolution_mm)


def en_692(time_s, resolution_mm):
    return en_692_distance_mm(time_s, control_s=0, response_s=0, resolution_mm=resolution_mm)


@pytest.mark.parametrize(
    ("resolution_mm", "supplement_mm"),
    [(14, 0), (14.1, 80), (20, 80), (21, 130), (30, 130), (35, 240), (40, 240), (41, 850)],
)
def test_en_692_supplements(resolution_mm, supplement_mm):
    assert en_692(0.5, resolution_mm) == approx(800 + supplement_mm)


@given(st.floats(0.001, 2), st.floats(5, 40))
def test_en_692_never_asks_for_less_than_iso_13855(time_s, resolution_mm):
    assert en_692(time_s, resolution_mm) >= iso(time_s, resolution_mm)
