"""A new user's sheet: one series, and no earlier life."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.forecast import SHARES, TABLES, alone, data_sets, figures, straight_line
from tests.twin.forecast.simulated import FORESEEABLE, flat_series, simulated_life
from twin.forecast import limit_is_lower, remaining_lives


def forecast(y, limit=200, sign=1):
    """Readings a fortnight apart, so what is left is in days."""
    sheet = {"all": (14 * np.arange(len(y)), sign * np.array(y))}
    return remaining_lives(sheet, sign * limit, falling=limit_is_lower(sheet.values(), sign * limit))["all"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("y", "days", "words"),
    [
        ([150, 158, 167], 54, "not certain"),
        ([150, 151, 152, 153, 154], 644, "5 readings"),
        ([150, 159, 168, 178, 187, 197], 4.5, "6 readings"),
        ([150, 156, 161, 149, 173, 180, 186], 33, "7 readings"),
        ([150, 156, 161, 195, 173, 180, 186], 33, "7 readings"),
        ([150, 156, 161, 168, 173, 180, 165], 33, "far better"),
        ([150, 151, 152, 153, 154, 175], 630, "far worse"),
        ([150, 154, 159, 163, 168, 172, 163, 167, 172, 176], 76, "adjustment"),
        ([150, 154, 159, 163, 168, 172, 177, 168, 172], 88, "adjustment"),
        ([150, 156, 161, 168, 173, 180, 186, 152, 158], 98, "repair"),
    ],
)
def test_a_short_log_gives_the_days_of_its_line_through_a_stray_or_a_step(y, days, words, sign):
    got = forecast(y, sign=sign)
    assert got.p50 == approx(days, rel=0.2)
    assert got.p10 < days < got.p90
    assert words in got.reason


@pytest.mark.parametrize(
    ("y", "left", "words"), [([215, 212, 211, 213], 0, "an upper limit"), ([235, 232, 231, 235], None, "a lower one")]
)
def test_level_readings_above_the_limit_are_told_which_way_it_was_taken(y, left, words):
    got = forecast(y)
    assert got.p50 == left
    assert words in got.reason


@pytest.mark.parametrize("power", [0.5, 2])
def test_a_clear_bend_is_followed(power):
    got = forecast(150 + 50 * (np.arange(16) / 20) ** power)
    assert got.p50 == approx(5 * 14, rel=0.25)


def test_a_level_that_changes_with_the_job_is_not_taken_for_adjustments():
    y = np.tile(np.repeat([160, 170], 8), 2)[:-4] + np.random.default_rng(0).normal(0, 0.5, 28)
    assert forecast(y).p50 is None


@pytest.mark.slow
@pytest.mark.parametrize("rows", [12, 30, 200])
def test_noise_gives_no_date(rows):
    rng = np.random.default_rng(rows)
    assert [forecast(flat_series(rng, rows, 0)[1]).p50 for _ in range(30)] == [None] * 30


@pytest.mark.slow
@pytest.mark.parametrize("shape", FORESEEABLE)
def test_no_shape_is_foretold_worse_than_by_a_line(shape):
    rng = np.random.default_rng(4)
    lives = [simulated_life(rng, shape, rows)[:2] for rows in (16, 120) for _ in range(15)]
    error, inside, silent = figures(alone(1), lives, 200, SHARES[1:])
    assert error <= 1.1 * figures(straight_line, lives, 200, SHARES[1:])[0]
    assert inside >= 0.55
    assert silent <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("table", TABLES, ids=lambda table: table[0])
def test_reference_lives_with_their_history_left_out(shared, table, sign):
    _, lives, limit = next(one for one in data_sets(shared) if one[0].startswith(table[0]))
    error, inside, silent = figures(alone(sign), lives, limit, SHARES)
    assert error <= figures(straight_line, lives, limit, SHARES)[0]
    assert 0.7 <= inside <= 0.9
    assert silent <= 0.1
