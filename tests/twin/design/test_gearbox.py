"""The motor and gear steps of Kylba's thesis (Ternopil, 2023), section 2.1."""

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from twin.design.gearbox import design_gearbox

LATHE = {"load_kw": 4.15, "efficiency": 0.913, "from_rpm": 400, "to_rpm": 12_000, "base_rpm": 925, "top_rpm": 5000}


def test_kylba_2_1_to_2_8_motor_ranges_and_steps():
    got = design_gearbox(**LATHE, least_rpm=400)
    assert (got.least_motor_kw, got.rating_kw) == approx((4.545, 5.5), abs=1e-3)
    assert design_gearbox(**LATHE | {"efficiency": 0.89}).least_motor_kw == approx(4.66, abs=0.005)
    assert (got.speed_range, got.motor_power_range, got.power_range) == approx((30, 5.41, 12.98), abs=0.01)
    assert (got.least_steps, len(got.steps)) == approx((1.514, 2), abs=0.005)


def test_kylba_table_2_1_follows_from_its_misprinted_ratio_of_0_412():
    got = design_gearbox(**LATHE | {"from_rpm": 0.412 * 925}, least_rpm=400)
    assert [step.teeth for step in got.steps] == [(20, 49), (49, 20)]
    assert [step.error for step in got.steps] == approx([-0.0097, 0.0208], abs=5e-4)
    assert got.gaps_rpm == [approx((2041, 2266), abs=0.5)]
    assert [step.teeth for step in design_gearbox(**LATHE, least_rpm=400).steps] == [(21, 47), (48, 20)]


def test_full_power_at_all_of_the_lathes_speeds_takes_a_third_step():
    got = design_gearbox(**LATHE)
    assert (len(got.steps), got.gaps_rpm) == (3, [])


@given(st.floats(200, 900), st.floats(1, 20), st.floats(1.5, 6), st.integers(6, 30))
def test_the_steps_share_their_centres_and_reach_both_ends(from_rpm, span, motor_span, fewest):
    wanted = {"from_rpm": from_rpm, "to_rpm": from_rpm * span, "base_rpm": 1500, "top_rpm": 1500 * motor_span}
    steps = design_gearbox(**LATHE | wanted, fewest_teeth=fewest).steps
    assert len({sum(step.teeth) for step in steps}) == 1
    assert min(min(step.teeth) for step in steps) >= fewest
    assert steps[0].from_rpm <= 1.0501 * from_rpm and steps[-1].to_rpm >= 0.9499 * from_rpm * span
