"""Forming work, force and the slide's travel with either mechanism, against the simulator's truth."""

import numpy as np
import pytest
from pytest import approx

from tests.streams import EVERY_MODE, FRICTION, PLANETARY, analysed, changed, one_stroke, simulated
from twin.description import Slide
from twin.simulator import Instruments, Job, PressSimulator, Scenario, fleet
from twin.slides import slide_of


def hypocycloid(orientation_deg):
    slide = Slide(kind="hypocycloid", stroke_mm=180, ratio=3, lambda_ratio=0.5, orientation_deg=orientation_deg)
    return FRICTION.model_copy(update={"slide": slide})


PRESSES = {"friction": FRICTION, "planetary": PLANETARY, "drawing": hypocycloid(0), "skewed": hypocycloid(25)}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PRESSES, "forging", "clutchless"])
@pytest.mark.parametrize(("load", "work_error", "force_error"), [(0.7, 0.08, 0.1), (0.15, 0.15, 0.3)])
def test_each_strokes_work_and_force(name, load, work_error, force_error):
    press = (PRESSES | {"forging": hypocycloid(180), "clutchless": fleet.clutchless_press()})[name]
    block, simulator = simulated(press, 50, jobs=(Job(load),))
    full, strokes = simulator.design.full_load, analysed(press, block).strokes
    assert len(strokes) > 8
    for stroke, true in zip(strokes, simulator.strokes, strict=True):
        force_kn = full.peak_force_n / 1000 * true.forming_energy_j / full.energy_j
        assert stroke.at_s == approx(true.at_s, abs=0.001)
        assert stroke.forming_work_j == approx(true.forming_energy_j, rel=work_error)
        assert stroke.force_kn == approx(force_kn, rel=force_error)
        assert abs(stroke.force_kn - force_kn) < 2 * stroke.uncertainty["force_kn"]


def test_no_force_is_given_without_a_load_or_an_inertia():
    strokes = analysed(FRICTION, simulated(FRICTION, 40, jobs=(Job(0.0),))[0]).strokes
    assert {(stroke.force_kn, "too light" in stroke.reasons["force_kn"]) for stroke in strokes} == {(None, True)}
    press = changed(FRICTION, drive={"flywheel_inertia_kgm2": None})
    (stroke,) = analysed(press, one_stroke(FRICTION)[0]).strokes
    assert (stroke.forming_work_j, stroke.force_kn) == (None, None)
    assert "flywheel_inertia_kgm2" in stroke.reasons["forming_work_j"]


@pytest.mark.parametrize("name", PRESSES)
def test_the_slides_travel_in_a_stop(name):
    press = PRESSES[name]
    simulator = PressSimulator(press, Scenario(jobs=EVERY_MODE))
    block, trace = simulator.advance_with_trace(40)
    position_mm = 1000 * slide_of(press).position_m(np.radians(trace.crank_angle_deg))
    stops = [stop for stop in analysed(press, block).stops if stop.measured]
    assert {stop.kind for stop in stops} == {"top", "mid_stroke"}
    for stop in stops:
        during = (trace.time_s >= stop.at_s) & (trace.time_s <= stop.at_s + stop.stop_time_s + 0.01)
        assert stop.slide_travel_mm == approx(np.abs(np.diff(position_mm[during])).sum(), rel=0.02, abs=0.1)


def test_without_run_the_travel_is_not_given_short():
    stop = analysed(FRICTION, simulated(FRICTION, 8, instruments=Instruments(run=False))[0]).stops[0]
    assert stop.measured
    assert stop.slide_travel_mm is None
    assert "no run signal" in stop.reasons["slide_travel_mm"]
