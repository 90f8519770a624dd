"""The slow filter on problems with a known answer."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.health.slow_filter import PER, Anchor, Belief, Change, Dynamics, State, explain, surprised, update


def reading(row, value, sd):
    rows = np.array([row], float) / sd
    return lambda mean: (value / sd - rows @ mean, rows)


def test_a_level_and_rate_are_those_of_least_squares():
    dynamics, random = Dynamics([State(1e3), State(1e3, rate_of=0)]), np.random.default_rng(0)
    belief, values = dynamics.prior(), 2 + 0.3 * np.arange(30) + random.normal(0, 0.5, 30)
    for value in values:
        belief, _ = update(dynamics.advance(belief, PER, 0), reading([1, 0], value, 0.5))
    slope, start = np.polyfit(np.arange(30), values, 1)
    assert belief.mean == pytest.approx([start + 29 * slope, slope], rel=1e-4)


def test_a_state_that_passes_returns_to_its_prior():
    dynamics = Dynamics([State(2.0, passing_s=100)])
    belief, _ = update(dynamics.prior(), reading([1], 3, 0.001))
    assert dynamics.advance(belief, 0, 100).of({0: 1}) == pytest.approx((3 / math.e, 2 * (1 - math.e**-2) ** 0.5), 1e-3)


def test_two_changes_that_look_alike_share_the_chance_by_their_odds():
    prior, observe = Belief(np.zeros(2), np.zeros((2, 2))), reading([1, 1], 1, 0.05)
    changes = [
        Change(name, odds, {}, [{state: 1}]) for state, (name, odds) in enumerate({"a": 3e-3, "b": 1e-3}.items())
    ]
    assert surprised(prior, observe, [0, 1])
    first, second, *_ = explain(prior, observe, changes)
    assert (first.names, second.names) == (["a"], ["b"])
    assert (first.chance, second.chance) == pytest.approx((0.75, 0.25), abs=0.01)
    assert first.belief.mean == pytest.approx([1, 0], abs=0.01)


@given(st.integers(1, 8), st.integers(0, 100))
def test_a_belief_is_stored_whole(size, seed):
    root = np.random.default_rng(seed).normal(size=(size, size))
    assert np.allclose(Anchor.at(Belief(root[0], root @ root.T), 0, 0).belief.covariance, root @ root.T)
