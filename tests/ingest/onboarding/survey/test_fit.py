import json

import numpy as np
import pytest

from ingest.config import load_config
from ingest.files import open_recording
from ingest.onboarding.survey.fit import FirstMotion, find_misfit
from ingest.onboarding.survey.plausibility import misfits
from tests.commands import presstwin
from tests.conftest import ROOT
from tests.streams import FRICTION, changed, simulated
from twin.signals import Block
from twin.simulator import Condition, Job

PLANT, WORN = ROOT / "examples/plant.toml", ROOT / "examples/simulated-worn-brake.csv.gz"


def misfit_of(path, press, others=()):
    sample = FirstMotion()
    for block in open_recording(path, press):
        sample.add(block)
    return find_misfit(sample, path, press, others)


def test_the_example_fits_its_own_press_alone():
    presses = load_config(PLANT).presses
    found = {press.id: misfit_of(WORN, press, presses) for press in presses}
    assert found.pop("stamp-160") is None
    assert [misfit.fits for misfit in found.values()] == [["stamp-160"]] * 3


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["recordings", "shop"])
def test_every_reference_recording_fits_its_press_whatever_its_fault(shared, folder):
    presses = load_config(shared / folder / "plant.toml").presses
    pairs = [(path, press) for press in presses for path in (shared / folder).glob(f"{press.id}-?.csv.gz")]
    assert len(pairs) > 20
    assert [path.name for path, press in pairs if misfit_of(path, press)] == []


@pytest.mark.parametrize(
    ("condition", "job"),
    [
        (Condition(friction_factor=0.15), Job()),
        (Condition(belt_slip_rated=0.08, voltage_factor=0.9), Job(1.0, mode="continuous")),
        (Condition(current_stuck=True), Job()),
        (Condition(), Job(mode="inch")),
        (Condition(), Job(mode="mid_stroke")),
    ],
)
def test_a_fault_or_a_way_of_working_is_no_misfit(condition, job):
    assert misfits(simulated(FRICTION, 10, condition=condition, jobs=(job,))[0], FRICTION) == []


def test_a_press_of_the_same_speed_is_told_by_its_motor():
    block, _ = simulated(FRICTION, 6)
    (reason,) = misfits(block, changed(FRICTION, motor={"rated_current_a": 20 * FRICTION.motor.rated_current_a}))
    assert "motor.rated_current_a" in reason


def test_a_long_standstill_does_not_use_up_the_sample():
    sample, time_s = FirstMotion(), np.arange(1000.0)
    sample.add(Block(time_s=time_s, crank_count=time_s % 2))
    assert sample.block() is None
    sample.add(Block(time_s=1000 + time_s, crank_count=time_s))
    assert sample.block().time_s[0] == 1000


@pytest.mark.slow
def test_analyze_names_the_press_that_fits_and_withholds_nothing():
    command = ("analyze", WORN, "--config", PLANT, "--press", "rig-40")
    done = presstwin(*command, "--json")
    said = json.loads(done.stdout)
    assert (done.returncode, said["misfit"]["fits"]) == (1, ["stamp-160"])
    assert any(stop["exceeded"] for stop in said["stops"])
    assert "It fits stamp-160" in done.stderr
    assert "does not fit the description of rig-40" in presstwin(*command).stdout.splitlines()[2]
