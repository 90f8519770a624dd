"""The delay from `run` rising until the crank turns."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.stops.edges import StartState, StartTimer

SPEED_RAD_S = 5.0


def timed(delay_s, counts_per_turn, block, direction=1):
    """A crank that takes up its speed at once, from the middle of a count."""
    rad_per_count, time_s = 2 * math.pi / counts_per_turn, np.arange(0.00025, 0.3, 0.0005)
    counts = 700 + direction * np.round(np.maximum(time_s - delay_s, 0) * SPEED_RAD_S / rad_per_count)
    timer = StartTimer(rad_per_count, StartState())
    timer.rose(0.0, -0.00025, 700)
    for first in range(0, len(time_s), block):
        timer.driven(time_s[first : first + block], counts[first : first + block])
    return timer


@given(st.floats(0.01, 0.2), st.sampled_from([180, 1024, 8192]), st.integers(1, 300), st.sampled_from([1, -1]))
def test_the_delay_is_found_on_any_encoder_in_either_direction(delay_s, counts_per_turn, block, direction):
    found = timed(delay_s, counts_per_turn, block, direction).delay_s(SPEED_RAD_S * 30 / math.pi)
    assert found == pytest.approx(delay_s, abs=0.0003)


def test_a_crank_that_never_moved_or_a_gap_gives_no_delay():
    assert timed(1.0, 1024, 50).delay_s(50) is None
    timer = timed(0.04, 1024, 50)
    timer.forget()
    assert timer.delay_s(50) is None
