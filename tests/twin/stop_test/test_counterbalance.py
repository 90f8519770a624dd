import pytest
from msgspec.structs import replace

from tests.streams import FRICTION, analysed, simulated
from tests.twin.stop_test.test_series import series
from twin.simulator import Condition, Job
from twin.stop_test.counterbalance import compare_halves
from twin.stop_test.series import evaluate_press, is_at


def braking(*decelerations, **changes):
    stops = series([0.2] * len(decelerations))
    return [replace(stop, brake_deceleration_rad_s2=a, **changes) for stop, a in zip(stops, decelerations, strict=True)]


@pytest.mark.slow
@pytest.mark.parametrize(("error", "verdict"), [(0.0, "even"), (0.4, "too_little"), (-0.4, "too_much")])
def test_a_simulated_counterbalance_is_judged_although_the_die_slows_the_upstroke(error, verdict):
    jobs = tuple(Job(0.8, mode="mid_stroke", strokes=4, stop_deg=angle_deg) for angle_deg in (90, 270))
    block, _ = simulated(FRICTION, 60, condition=Condition(counterbalance_error=error), jobs=jobs)
    stops = analysed(FRICTION, block).stops
    found = compare_halves(*([stop for stop in stops if is_at(stop, angle_deg)] for angle_deg in (90, 270)))
    assert found.verdict == verdict


def test_only_forward_stops_at_270_degrees_count_and_they_leave_the_distances_alone():
    down, up = braking(*[45.0] * 10), braking(55, 55.1, 54.9, command_angle_deg=272, kind="top")
    others = [*braking(20, command_angle_deg=320), *braking(20, command_angle_deg=270, reverse=True)]
    test = evaluate_press(FRICTION, down, beside=[*down, *up, *others])
    assert (test.counterbalance.stops, test.counterbalance.unbalance) == (3, pytest.approx(0.1))
    assert replace(test, counterbalance=None) == evaluate_press(FRICTION, down)


def test_stops_that_scatter_are_not_called_even():
    assert compare_halves(braking(50, 50, 50), braking(45, 50, 56)).verdict == "unclear"


@pytest.mark.parametrize(
    ("up", "words"),
    [
        (braking(50, 50), "takes 3"),
        (braking(50, 50, 50, stop_angle_deg=200), "over 90°"),
        (braking(50, None, 50), "die"),
    ],
)
def test_what_cannot_be_compared_says_why(up, words):
    found = compare_halves(braking(50, 50, 50), up)
    assert found.verdict is None
    assert words in found.reason
