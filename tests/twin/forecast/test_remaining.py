import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.twin.forecast.simulated import FORESEEABLE, flat_series, simulated_life
from twin.errors import InputError
from twin.forecast import Life, Remaining, first_of, limit_is_lower, remaining_life, remaining_lives


def quantiles(got):
    return got.p10, got.p50, got.p90


def line(rows=60, seed=0):
    """Rises by 0.5 a row from 150, so that it reaches 200 at x = 100."""
    x = np.arange(float(rows))
    return x, 150 + x / 2 + np.random.default_rng(seed).normal(0, 0.8, rows)


@pytest.fixture(scope="module")
def history():
    rng = np.random.default_rng(5)
    return [simulated_life(rng, "brake")[:2] for _ in range(8)]


@pytest.mark.slow
@pytest.mark.parametrize("shape", FORESEEABLE)
def test_intervals_hold_about_80_percent_on_any_shape(shape):
    rng = np.random.default_rng(7)
    errors, inside = [], []
    for _ in range(4):
        lives = [Life(*simulated_life(rng, shape)[:2], 200) for _ in range(15)]
        for _ in range(20):
            x, y, end = simulated_life(rng, shape)
            shown = x < rng.uniform(0.6, 0.85) * end
            got, left = remaining_life(x[shown], y[shown], 200, lives), end - x[shown][-1]
            errors.append(abs(got.p50 / left - 1))
            inside.append(got.p10 <= left <= got.p90)
    assert np.median(errors) < 0.25
    assert 0.67 <= np.mean(inside) <= 0.93


def test_a_line_without_history():
    got = remaining_life(*line(), 200)
    assert got.p10 < 41 < got.p90
    assert (got.p50, got.method) == (approx(41, rel=0.2), "trend")


def test_each_earlier_life_narrows_the_interval_and_one_leaves_it_wide():
    lives = [line(110, seed) for seed in range(1, 13)]
    forecasts = [remaining_life(*line(), 200, lives[:count]) for count in (0, 1, 3, 12)]
    widths = [got.p90 / got.p10 for got in forecasts]
    assert widths == sorted(widths, reverse=True)
    assert widths[1] > 0.9 * widths[0]
    assert (forecasts[-1].p50, forecasts[-1].lives_used) == (approx(41, rel=0.05), 12)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.5, 0.8])
@pytest.mark.parametrize("rows", [3, 30, 200])
def test_flat_noise_is_not_in_sight(history, rows, correlation):
    rng, lives = np.random.default_rng(rows), [Life(*life, 200) for life in history]
    for _ in range(40):
        flat = flat_series(rng, rows, correlation)
        assert remaining_life(*flat, 200).p50 is None
        assert remaining_life(*flat, 200, lives).p50 is None


@pytest.mark.parametrize(
    "y", [[], [150], [150, 170], [160] * 30, [160] * 29 + [161], [150] * 15 + [160] * 15, np.linspace(180, 150, 30)]
)
def test_too_little_or_no_trend_has_a_reason_and_no_number(history, y):
    for lives in ((), history):
        got = remaining_life(np.arange(len(y)), y, 200, lives)
        assert quantiles(got) == (None, None, None)
        assert got.reason.startswith("Not in sight")


def test_a_far_limit_is_not_in_sight():
    got = remaining_life(*line(), 5000)
    assert got.p50 is None
    assert "times the record" in got.reason


@pytest.mark.parametrize("y", [line(120)[1], [210], [215, 212, 211, 213], [150, 170, 190, 200]])
def test_past_the_limit_nothing_is_left(y):
    assert quantiles(remaining_life(np.arange(len(y)), y, 200)) == (0, 0, 0)


def test_strays_change_little_and_a_last_one_past_the_limit_is_told():
    x, y = line()
    clean = remaining_life(x, y, 200)
    y[[0, 20, 50, 59]] = 900, 240, 0, 230
    got = remaining_life(x, y, 200)
    assert got.p50 == approx(clean.p50, rel=0.1)
    assert "measure again" in got.reason
    y[58] = 228
    assert remaining_life(x, y, 200).p50 == 0


def test_a_repair_starts_a_new_life_and_the_old_one_teaches():
    y = np.append(line(105, seed=1)[1], line()[1])
    got = remaining_life(np.arange(len(y)), y, 200)
    assert (got.p50, got.lives_used) == (approx(41, rel=0.15), 1)
    assert "last 60 readings" in got.reason


def test_a_life_ended_a_little_early_teaches_but_a_running_one_does_not():
    assert remaining_life(*line(), 200, [line(92), line(40)]).lives_used == 1
    got = remaining_lives({"new": line(), "running": line(92), "over": line(110)}, 200)
    assert got["new"].lives_used == 1


def test_units_direction_and_order_do_not_matter(history):
    x, y, end = simulated_life(np.random.default_rng(6), "brake")
    x, y = x[x < 0.7 * end], y[x < 0.7 * end]
    usual = np.array(quantiles(remaining_life(x, y, 200, history)))
    mirrored = remaining_life(
        x[::-1] / 1000 + 1.8e9, -y[::-1], -200, [(a / 1000, -b) for a, b in history], falling=True
    )
    assert quantiles(mirrored) == approx(usual / 1000, rel=1e-3)
    larger_presses = [Life(a, 3 * b + 40, 640) for a, b in history]
    assert quantiles(remaining_life(x, y, 200, larger_presses)) == approx(usual, rel=0.12)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_fan_meets_the_limit_at_the_quantiles(sign):
    x, y = line()
    got = remaining_life(x, sign * y, sign * 200, falling=sign < 0)
    worst, best = ("p90", "p10")[::sign]
    met = getattr(got.fan.at(got.p10), worst), got.fan.at(got.p50).p50, getattr(got.fan.at(got.p90), best)
    assert met == approx([sign * 200] * 3)
    assert got.fan.at(0).p50 == approx(sign * 179.5, abs=1)
    assert got.fan.at(10).p10 < sign * 184.5 < got.fan.at(10).p90


def test_first_of_several_limits():
    forecasts = {
        "wear": Remaining(p10=50, p50=200, p90=260, reason="a"),
        "angle": Remaining(p10=80, p50=150, reason="b"),
        "time": Remaining(reason="c"),
    }
    name, first = first_of(forecasts)
    assert (name, quantiles(first), first.reason) == ("angle", (50, 150, 260), "b")
    assert first_of({"time": forecasts["time"]}) == (None, forecasts["time"])
    assert first_of({})[1].p50 is None


def test_readings_that_move_away_from_the_limit_are_past_it():
    x, y = line()
    assert limit_is_lower([(x, -y)], -200)
    assert not limit_is_lower([(x, y)], 200)
    assert not limit_is_lower([(x, y)], 100)
    assert limit_is_lower([(x, -y)], -100)


@pytest.mark.parametrize(
    ("y", "limit", "lower"),
    [
        ([12, 11.5], 6, True),
        ([12, 12, 12.1, 12], 6, True),
        ([100, 99, 98.2, 97], 90, True),
        ([215, 212, 211, 213], 200, False),
        ([150, 149, 151], 200, False),
    ],
)
def test_few_readings_take_their_direction_from_the_limit(y, limit, lower):
    assert limit_is_lower([(np.arange(len(y)), y)], limit) == lower


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.tuples(st.floats(), st.floats()) | st.tuples(st.integers(0, 30), st.integers(0, 12))),
    st.booleans(),
    st.booleans(),
)
def test_any_readings_give_ordered_quantiles_or_none(rows, ordered, likely):
    x, y = (sorted(column) if ordered else column for column in np.reshape(np.array(rows, dtype=float), (-1, 2)).T)
    got = remaining_life(x, y, 12, [(x, y)], falling=limit_is_lower([(x, y)], 12), likely=likely)
    known = [value for value in quantiles(got) if value is not None]
    assert known == sorted(known)
    assert all(0 <= value < np.inf for value in known)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="one length"):
        remaining_life([1, 2], [1], 5)
    with pytest.raises(InputError, match="finite"):
        remaining_life([1], [1], float("nan"))
