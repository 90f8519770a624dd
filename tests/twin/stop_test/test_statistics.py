"""Against the rig's measured tables 4.2 to 4.4 in Hleba (2020), Zaporizhzhia Polytechnic."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import f_oneway

from twin.errors import InputError
from twin.stop_test.statistics import cochran, fisher_adequacy, geary, geary_range, student_interval


def table(text):
    return [[float(cell) for cell in row.split()] for row in text.split(",")]


TIMES_MS = table(
    "48 46 47 47 46 45 44 49 45 38 42 50 41 45 48 49, 49 45 48 46 47 47 46 49 47 46 46 49 47 47 43 48,"
    "46 48 49 45 42 46 49 47 43 43 47 49 48 41 45 47"
)
ANGLES_DEG = table(
    "14 14 12 13 14 13 13 14 13 12 11 14 15 12 13 14, 13 12 15 13 14 16 14 14 15 12 12 14 13 15 13 15,"
    "15 12 13 12 15 11 12 15 12 14 13 14 13 15 13 14"
)
REPEATS_S = 1e-4 * np.array(
    table(
        "615 602 587, 615 613 627, 612 624 621, 615 591 614, 461 472 463, 434 458 448, 464 486 456, 441 474 482,"
        "371 367 368, 355 362 363, 382 358 362, 363 373 354"
    )
)
MODEL_S = np.repeat([0.0610, 0.0456, 0.0365], 4)


def test_hleba_student_interval_of_angle_series_b():
    got = student_interval(ANGLES_DEG[1])
    assert (got.standard_error, got.t, got.half_width) == approx((0.310, 2.131, 0.660), abs=5e-4)


def test_hleba_geary_of_angle_series_b():
    got = geary(ANGLES_DEG[1])
    assert got.d == approx(0.86012, abs=5e-6)
    assert (got.low, got.high) == approx((0.7236, 0.8884), abs=2e-3)  # the printed table, against our simulation
    assert got.normal


@pytest.mark.parametrize("count", [5, 33, 101, 400])
def test_geary_range_leaves_a_twentieth_of_normal_series_on_each_side(count):
    series = np.random.default_rng(99).normal(3, 2, (8000, count))
    d = np.abs(series - series.mean(axis=1)[:, None]).mean(axis=1) / series.std(axis=1)
    low, high = geary_range(count)
    assert ((d < low).mean(), (d > high).mean()) == approx((0.05, 0.05), abs=0.01)


def test_geary_notices_a_stray_and_two_groups():
    assert not geary([*TIMES_MS[1], 80]).normal
    assert not geary([40, 50] * 8).normal


def test_hleba_cochran_of_times_and_angles():
    times, angles = cochran(TIMES_MS), cochran(ANGLES_DEG)
    assert (times.ratio, times.critical, angles.ratio) == approx((0.529, 0.554, 0.392), abs=5e-4)
    assert angles.variances == approx((1.096, 1.533, 1.696), abs=5e-4)
    assert times.repeatable
    assert not cochran([*ANGLES_DEG[:2], TIMES_MS[0]]).repeatable


def test_hleba_fisher_gives_the_variances_of_table_4_4():
    got = fisher_adequacy(REPEATS_S, MODEL_S, fitted=1)
    assert (got.adequacy_variance, got.variance_about_model) == approx((6.32e-7, 1.50e-6), rel=0.03)
    assert got.adequacy_variance / got.variance_about_model == approx(0.42, abs=0.01)
    assert got.critical == approx(2.22, abs=0.005)
    assert got.adequate


def test_fisher_rejects_a_wrong_model_that_the_thesis_ratio_would_pass():
    got = fisher_adequacy(REPEATS_S, 2 * MODEL_S, fitted=1)
    assert got.adequacy_variance / got.variance_about_model < 2.4
    assert not got.adequate


def test_fisher_rejects_a_true_model_one_time_in_twenty():
    rng = np.random.default_rng(0)
    passed = [fisher_adequacy(rng.normal(size=(6, 3)), [0] * 6).adequate for _ in range(1500)]
    assert np.mean(passed) == approx(0.95, abs=0.015)


def test_unequal_series_of_like_scatter_fail_cochran_one_time_in_twenty():
    rng = np.random.default_rng(0)
    passed = [cochran([rng.normal(size=count) for count in (4, 10, 40)]).repeatable for _ in range(1500)]
    assert np.mean(passed) == approx(0.95, abs=0.015)
    assert not cochran([TIMES_MS[0][8:14], *ANGLES_DEG]).repeatable


def test_fisher_on_one_mean_is_scipys_analysis_of_variance_also_for_unequal_series():
    series = [TIMES_MS[0][:11], TIMES_MS[1], TIMES_MS[2][:5]]
    assert fisher_adequacy(series, [np.concatenate(series).mean()] * 3, 1).ratio == approx(f_oneway(*series).statistic)


def test_readings_without_scatter_give_no_verdict():
    same = [[0.1] * 7] * 2
    assert (geary(same[0]), cochran(same), fisher_adequacy(same, [0.1, 0.2])) == (None, None, None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: student_interval([1]), "at least 2"),
        (lambda: student_interval([1, float("nan")]), "reading 2"),
        (lambda: geary([1, 2, 3]), "at least 4"),
        (lambda: cochran([[1, 2]]), "at least 2 series"),
        (lambda: fisher_adequacy([[1, 2], [2, 3]], [1]), "one model value"),
        (lambda: fisher_adequacy([[1, 2], [2, 3]], [1, 2], fitted=2), "fewer fitted"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
