"""Stops from a PLC's own figures."""

import math

import pytest

from tests.sources import press_with
from twin.description import Limits
from twin.errors import InputError
from twin.records import STOP_QUANTITIES
from twin.stops.reported import reported_stop

PRESS = press_with().model_copy(update={"limits": Limits(braking_angle_deg=15, overrun_deg=10, stop_time_s=0.2)})


def test_figures_are_kept_and_all_else_is_null_with_a_reason():
    stop = reported_stop(PRESS, 4.0, stop_time_s=0.21, stop_angle_deg=40, strokes=7)
    assert (stop.measured, stop.stop_time_s, stop.stop_angle_deg, stop.strokes) == (True, 0.21, 40, 7)
    assert stop.exceeded == ("stop_time_s",)
    assert set(stop.reasons) == {name for name in (*STOP_QUANTITIES, "kind") if getattr(stop, name) is None}


@pytest.mark.parametrize(
    ("given", "overrun_deg", "exceeded"),
    [(12, 12, ("overrun_deg",)), (358, -2, ()), (-3, -3, ()), (200, 200, ("overrun_deg",))],
)
def test_an_overrun_makes_a_top_stop(given, overrun_deg, exceeded):
    stop = reported_stop(PRESS, 0, overrun_deg=given)
    assert (stop.kind, stop.overrun_deg, stop.exceeded) == ("top", overrun_deg, exceeded)


def test_a_mid_stroke_stop_has_no_overrun_and_an_inch_is_only_counted():
    stop = reported_stop(PRESS, 0, stop_time_s=0.1, overrun_deg=120, kind="mid_stroke")
    assert (stop.overrun_deg, stop.exceeded) == (None, ())
    assert not reported_stop(PRESS, 0, stop_time_s=0.3, kind="inch").measured


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"stop_time_s": 173}, "not milliseconds"),
        ({"stop_time_s": 0}, "stop_time_s is 0"),
        ({"stop_time_s": math.nan}, "stop_time_s is nan"),
        ({"stop_angle_deg": 4096}, "not counts"),
        ({"stop_time_s": 0.01, "stop_angle_deg": 369}, "both units"),
        ({"stop_time_s": 0.2, "kind": "TOP?"}, "mid_stroke"),
        ({"stop_time_s": 0.2, "strokes": -1}, "stroke count"),
        ({}, "no figure"),
    ],
)
def test_implausible_figures_are_refused(figures, words):
    with pytest.raises(InputError, match=words):
        reported_stop(PRESS, 0, **figures)
