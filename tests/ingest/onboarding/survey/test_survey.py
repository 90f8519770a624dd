import json
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import load_config
from ingest.config.source import TimeSettings
from ingest.files import open_recording
from ingest.onboarding.survey.file import survey_file
from ingest.onboarding.survey.plausibility import contradictions
from ingest.onboarding.survey.report import Survey
from ingest.onboarding.survey.trial import start_of, try_twin
from tests.commands import presstwin
from tests.service import RECORDING, read_recording
from tests.shop_presses import shop_press
from tests.sources import csv_text, press_with
from twin.errors import InputError
from twin.simulator import Job


@cache
def block():
    return read_recording()[:25_000]


def changed(**signals):
    return replace(block(), **{name: change(getattr(block(), name)) for name, change in signals.items()})


def lacking(survey):
    return {each.quantity: each.reason for each in survey.estimates if not each.possible}


@pytest.mark.parametrize(
    ("signals", "words", "serious"),
    [
        ({"crank_count": lambda counts: counts * 4}, "crank_counts_per_turn", True),
        ({"crank_count": lambda counts: np.unwrap(counts, period=2**16) // 4}, "crank_counts_per_turn", True),
        ({"time_s": lambda time_s: time_s * 1.1}, "crank_counts_per_turn", False),
        ({"crank_count": np.negative}, "invert = true in channels.crank_count", True),
        ({"crank_count": lambda counts: counts % 2**13}, "counter_bits = 13", True),
        ({"crank_count": lambda counts: counts + 1500}, "top_count", False),
        ({"crank_count": np.zeros_like}, "never runs", False),
        ({"run": lambda run: 1 - run}, "invert = true in channels.run", True),
        ({"run": np.ones_like}, "never 0", True),
        ({"run": np.zeros_like}, "never 1", True),
        ({"motor_current_a": lambda amperes: amperes / 50}, "scale and unit", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_setting_is_seen_in_the_signals(signals, words, serious):
    (fault,) = contradictions(changed(**signals), press_with())
    assert (words in fault.text, fault.serious) == (True, serious)


def test_a_coarse_encoder_and_a_failing_brake_are_no_contradiction():
    coarse = changed(crank_count=lambda counts: np.unwrap(counts, period=2**16) * 24 // 4096)
    assert contradictions(coarse, press_with(counts_per_turn=24)) == []
    early = changed(run=lambda run: run * np.roll(run, -600))
    assert contradictions(early, press_with()) == []


@pytest.mark.slow
def test_the_shared_recordings_agree_with_their_nameplates(shared):
    config = load_config(shared / "recordings" / "plant.toml")
    for path in sorted((shared / "recordings").glob("*-[05].csv.gz")):
        press = config.press(path.name.rpartition("-")[0])
        assert contradictions(start_of(open_recording(path, press)), press) == []


@pytest.mark.parametrize(
    ("samples", "quantities", "words"),
    [
        (block, set(), ""),
        (lambda: replace(block(), run=None), {"stop_time_s", "stop_angle_deg", "response_s"}, "no run signal"),
        (lambda: replace(block(), motor_current_a=None), {"belt_slip_rated", "min_cycle_s"}, "no motor current"),
    ],
)
def test_what_the_signals_cannot_show_has_its_reason(samples, quantities, words):
    try_twin(survey := Survey(source=""), samples(), press_with())
    assert lacking(survey).keys() == quantities
    assert all(words in reason for reason in lacking(survey).values())


def test_slow_data_is_said_to_be_so_with_the_rate_needed():
    try_twin(survey := Survey(source=""), block()[::100], press_with())
    assert "10 samples a second are too slow to time a stop: it takes 100" in lacking(survey)["stop_time_s"]
    assert "strokes" not in lacking(survey)


def test_foreign_channels_are_told_by_their_readings(tmp_path):
    part = block()[np.abs(block().time_s - 12) > 1]
    wave = 1.41 * part.motor_current_a * np.sin(100 * np.pi * part.time_s)
    table = np.c_[part.time_s, 24 * part.run + 0.2, -part.crank_count % 2**16, wave]
    np.savetxt(tmp_path / "log", table, "%.3f", ",", header="t,Y1,B2,CT", comments="")
    survey = survey_file(tmp_path / "log")
    looks = [channel.looks_like for channel in survey.channels]
    assert [text.split(", ")[0] for text in looks] == ["0.2 or 24.2", "counts down", "alternating at 50 Hz"]
    faults = " ".join(fault.text for fault in survey.faults)
    assert all(words in faults for words in ("may be 'B2'", "may be 'Y1'", "may be 'CT'", "1 gaps"))
    assert len(lacking(survey)) == len(survey.estimates)


def test_a_measured_waveform_is_known_with_its_frequency(shared):
    survey = survey_file(shared / "real/motor-current-waveform/SC_HLT_001.csv", time=TimeSettings(rate_hz=1000.0))
    assert all(channel.looks_like.startswith("alternating at 60 Hz") for channel in survey.channels)


@pytest.mark.slow
@given(st.integers(0, 1200), st.integers(0, 1200), st.text("0123456789,.-e\n", max_size=12), st.booleans())
def test_no_text_crashes_a_survey(tmp_path_factory, start, length, junk, described):
    (path := tmp_path_factory.getbasetemp() / "junk").write_text(
        csv_text()[:start] + junk + csv_text()[start + length :]
    )
    with suppress(InputError):
        assert survey_file(path, press_with() if described else None).estimates


@pytest.mark.slow
def test_the_command(tmp_path):
    done = presstwin("inspect", RECORDING, "--json")
    channels = json.loads(done.stdout)["channels"]
    assert [(each["signal"], each["rate_hz"]) for each in channels] == [(each["name"], 1000) for each in channels]
    missing = presstwin("inspect", tmp_path / "none.csv")
    assert (missing.returncode, "--broker" in missing.stderr) == (2, True)


@pytest.mark.parametrize(
    ("chosen", "job"),
    [
        ({"variable_speed": True, "flywheel_counts": 512}, Job(0, strokes=3, speed=0.5)),
        ({"strokes_a_minute": 400, "variable_speed": False}, Job(0, strokes=3)),
    ],
)
def test_a_frequency_drive_and_a_fast_press_contradict_nothing(chosen, job):
    shop = shop_press(2, **chosen)
    assert contradictions(shop.record(jobs=(job,)).block, shop.press) == []
