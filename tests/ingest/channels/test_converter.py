import itertools

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.channels import Converter, ConverterState, Series
from ingest.channels.converter import RUN_TOO_SLOW
from ingest.channels.counters import wrapped
from ingest.channels.pulses import PulseState, count_pulses
from tests.sources import press_with, read
from twin.signals import join

TIME_S = np.arange(8000) / 1000
# Speeds up, runs backwards, and goes on.
TURNS = 1.5 * TIME_S - 0.8 * np.sin(2.5 * TIME_S)
COUNTS = np.floor(TURNS * 4096)


def convert(settings, counts_per_turn=4096, bits=32, **channels):
    converter = Converter(press_with(f"[press.channels]\n{settings}", counts_per_turn, bits), channels)
    series = {name: each if isinstance(each, Series) else Series(TIME_S, each) for name, each in channels.items()}
    return join([*converter.feed(series), *converter.finish()]), converter.problems


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize(
    ("settings", "readings"),
    [
        ("", COUNTS % 4096),
        ("wraps_at = 4096", COUNTS % 4096),
        ("wraps_at = 32767", np.fmod(COUNTS, 32767)),
        ("", np.fmod(COUNTS, 32767)),
        ("invert = true", np.fmod(-COUNTS, 32767)),
        ("invert = true", -COUNTS),
        ('unit = "deg"', (COUNTS / 4096 * 360 % 360).round(2)),
        ('unit = "deg"', COUNTS / 4096 * 360),
        ('unit = "deg", offset = -90', wrapped(COUNTS / 4096 * 360 + 90, 360)),
        ('unit = "deg", scale = 36', COUNTS / 409.6 % 10),
        ('unit = "rad", invert = true', -COUNTS / 4096 * 2 * np.pi % (2 * np.pi)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_counter_gives_the_cranks_counts(settings, readings, bits):
    block, _ = convert(f"crank_count = {{ {settings} }}", bits=bits, crank_count=readings)
    assert not wrapped(block.crank_count - COUNTS, 2.0**bits).any()


@pytest.mark.parametrize("readings", [COUNTS * 3 % 2**16, wrapped(COUNTS * 3, 2**16)])
def test_a_plain_counter_is_left_alone(readings):
    assert np.array_equal(convert("", bits=16, crank_count=readings)[0].crank_count, readings)


def test_a_reversed_counter_keeps_its_top_count():
    press = press_with("[press.channels]\ncrank_count = { invert = true }")
    press = press.model_copy(update={"sensors": press.sensors.model_copy(update={"top_count": 100.0})})
    (block,) = Converter(press, ["crank_count"]).feed({"crank_count": Series(TIME_S[:2], np.array([100.0, 97]))})
    assert list(block.crank_count) == [100, 103]


def test_units_scale_threshold_and_inversion():
    volts = np.where(TIME_S < 4, 0.3, 24.0)
    volts[4010] = 11
    settings = """run = { from = "Y1", threshold = 12, hysteresis = 4, invert = true }
    motor_current_a = { from = "CT", scale = 2, offset = -0.1 }
    air_pressure_mpa = { from = "P", unit = "psi" }"""
    block, problems = convert(settings, crank_count=COUNTS, Y1=volts, CT=volts, P=np.full(8000, 72.5189))
    assert np.array_equal(block.run, TIME_S < 4)
    assert block.motor_current_a[[0, -1]] == pytest.approx([0.5, 47.9])
    assert block.air_pressure_mpa == pytest.approx(0.5, rel=1e-5)
    assert not problems


def test_slower_channels_are_interpolated_across_a_wrap_but_not_across_a_silence():
    slow_s = np.delete(TIME_S[::50], np.s_[100:140]) + 0.0004
    flywheel = Series(slow_s, slow_s * 30000 % 2**16)
    block, _ = convert("", bits=16, crank_count=COUNTS, flywheel_count=flywheel, current=Series(slow_s, 10 + slow_s))
    known = ~np.isnan(block.motor_current_a)
    assert known[1:4950].all()
    assert not known[4951:7000].any()
    assert block.motor_current_a[known] == pytest.approx(10 + TIME_S[known])
    assert np.abs(wrapped(block.flywheel_count - TIME_S * 30000, 2**16)[known]).max() < 1e-6


def test_a_slowly_polled_command_leaves_a_gap_rather_than_a_late_edge():
    polls_s = TIME_S[::100]
    block, problems = convert("", crank_count=COUNTS, run=Series(polls_s, 1.0 * (polls_s < 3.01)))
    assert (block.time_s[block.run == 1][-1], block.time_s[block.run == 0][0]) == (3.0, 3.1)
    assert problems.counts == {RUN_TOO_SLOW: 99}


def test_a_command_sent_on_change_is_dated_as_sent():
    run = Series(np.array([0, 1, 1.5, 1.8]), np.array([0.0, 1, 1, 0]))
    block, problems = convert("run = { on_change = true }", crank_count=COUNTS, run=run)
    assert np.array_equal(block.run, (TIME_S >= 1) & (TIME_S < 1.8))
    assert not problems


def stroke_slots(time_s):
    """Rest, two turns of a 180-slot disc with smooth start and stop, and rest."""
    return 180 * (1 - np.cos(np.pi * np.clip((time_s - 1) / 4, 0, 1))) + 0.5


PULSES_S = 1 + 4 / np.pi * np.arccos(1 - (np.arange(1, 361) - 0.5) / 180)
WITH_MISSES_S = np.delete(PULSES_S, [100, 200, 201, 250])


@pytest.mark.parametrize("kind", ["pulse_time", "pulse_interval"])
def test_pulses_become_counts_that_also_show_the_crank_at_rest(kind):
    values = WITH_MISSES_S if kind == "pulse_time" else np.diff(WITH_MISSES_S, prepend=0)
    pulses, run = Series(WITH_MISSES_S, values), Series(TIME_S, np.ones(8000))
    block, problems = convert(f'crank_count = {{ kind = "{kind}" }}', 180, crank_count=pulses, run=run)
    assert np.array_equal(block.time_s, TIME_S)
    assert np.mean(block.crank_count == np.floor(stroke_slots(TIME_S))) > 0.999
    assert (block.crank_count[-1], problems.total) == (360, 4)


def test_a_noisy_slot_disc_voltage_is_counted_once_a_slot():
    time_s = np.arange(60_000) / 10_000
    volts = 2.5 + 2 * np.sin(2 * np.pi * stroke_slots(time_s) + 0.7) + np.random.default_rng(0).normal(0, 0.1, 60_000)
    settings = 'crank_count = { kind = "pulse_level", threshold = 2.5, hysteresis = 1.5 }'
    block, problems = convert(settings, 180, crank_count=Series(time_s, volts))
    assert block.crank_count[-1] == 360
    assert np.abs(block.crank_count - stroke_slots(time_s)).max() < 1.2
    assert not problems


def test_missed_pulses_in_measured_flywheel_logs(shared):
    def mended(name):
        intervals_s = np.loadtxt(shared / "real" / "flywheel-pulses" / name)
        counts, missed = count_pulses(np.cumsum(intervals_s), np.inf, PulseState())
        return intervals_s, np.diff(counts.time_s), missed

    def leaps(intervals_s):
        return int((intervals_s[1:] > 1.6 * intervals_s[:-1]).sum())

    assert mended("Concept2_RowErg_Session_2000meters.csv")[2] == 0
    before_s, after_s, _ = mended("Concept2_Model_C.csv")
    assert leaps(after_s) < 0.1 * leaps(before_s)


@pytest.mark.parametrize("supply_hz", [49.8, 50, 50.3])
def test_rms_of_a_biased_sine_follows_a_step_without_lag(supply_hz):
    amperes = np.where(TIME_S < 4, 10, 30) * np.sqrt(2) * np.sin(2 * np.pi * supply_hz * TIME_S) + 25
    rms = convert("motor_current_a = { waveform = true }", crank_count=COUNTS, current=amperes)[0].motor_current_a
    assert rms[100:3940] == pytest.approx(10, rel=0.005)
    assert rms[4060:7900] == pytest.approx(30, rel=0.005)
    assert rms[4000] == pytest.approx(np.sqrt(500), rel=0.01)


@pytest.mark.parametrize("phase", range(3))
def test_rms_of_a_measured_60_hz_waveform(shared, phase):
    amperes = np.loadtxt(shared / "real" / "motor-current-waveform" / "SC_HLT_001.csv", delimiter=",")[:, phase]

    def relative_rms(settings):
        press = press_with(f"[press.channels.motor_current_a]\nwaveform = true\n{settings}")
        press = press.model_copy(update={"motor": press.motor.model_copy(update={"frequency_hz": 60.0})})
        channels = {"crank": Series(TIME_S[:5000], COUNTS[:5000]), "current": Series(TIME_S[:5000], amperes)}
        rms = join(list(Converter(press, channels).feed(channels))).motor_current_a
        return rms[300:4700] / np.sqrt(np.mean(amperes**2))

    assert relative_rms("").mean() == pytest.approx(1, abs=0.005)
    assert relative_rms("").std() < 0.02
    assert relative_rms("rms_window_s = 0.5") == pytest.approx(1, abs=0.02)


def test_a_bare_list_of_measured_pulse_intervals_is_a_recording(shared):
    path = shared / "real" / "flywheel-pulses" / "Concept2_RowErg_Session_2000meters.csv"
    block, _ = read(path, settings='[press.channels]\ncrank_count = { from = "column 1", kind = "pulse_interval" }')
    assert block.time_s[-1] == pytest.approx(np.loadtxt(path)[1:].sum(), abs=0.001)
    assert block.crank_count[-1] % 2**16 == pytest.approx(63000, abs=1)


SOURCES = {
    'unit = "deg"': Series(TIME_S, TURNS * 360 % 360),
    "": Series(TIME_S, COUNTS % 4096),
    "on_change = true": Series(PULSES_S, np.arange(360.0)),
    'kind = "pulse_time"': Series(WITH_MISSES_S, WITH_MISSES_S),
    'kind = "pulse_interval"': Series(WITH_MISSES_S, np.diff(WITH_MISSES_S, prepend=0)),
    'kind = "pulse_level", threshold = 0': Series(TIME_S, np.sin(2 * np.pi * stroke_slots(TIME_S))),
}


@pytest.mark.slow
@given(st.sampled_from(list(SOURCES)), st.lists(st.floats(0, 8), max_size=12), st.floats(0, 0.9), st.booleans())
def test_neither_cuts_nor_a_lagging_channel_nor_a_restart_change_the_blocks(crank, cuts_s, lag_s, in_step):
    settings = f"crank_count = {{ {crank} }}\nmotor_current_a = {{ waveform = {str(not in_step).lower()} }}"
    channels = {"crank_count": SOURCES[crank], "current": Series(TIME_S, 20 + 9 * np.sin(314 * TIME_S))}
    slow_s = TIME_S if in_step else TIME_S[::40]
    channels["run"] = Series(slow_s, slow_s // 1.5 % 2)
    if not in_step:
        channels["flywheel_count"] = Series(WITH_MISSES_S, WITH_MISSES_S)
        settings += '\nflywheel_count = { kind = "pulse_time" }'
    whole, _ = convert(settings, **channels)
    press, saved, blocks = press_with(f"[press.channels]\n{settings}", bits=32), b"{}", []
    for start_s, end_s in itertools.pairwise([-2, *sorted(cuts_s), 10]):
        converter = Converter(press, channels, state=msgspec.json.decode(saved, type=ConverterState))
        arrived_s = {name: series.time_s + lag_s * (name == "run") for name, series in channels.items()}
        blocks += converter.feed(
            {name: channels[name][(at >= start_s) & (at < end_s)] for name, at in arrived_s.items()}
        )
        saved = msgspec.json.encode(converter.state)
    pieces = join([*blocks, *converter.finish()])
    assert np.array_equal(pieces.time_s, whole.time_s)
    for name, values in whole.channels().items():
        np.testing.assert_array_equal(getattr(pieces, name), values, name)


@given(st.sampled_from(list(SOURCES)), st.lists(st.tuples(st.floats(), st.floats(), st.floats()), max_size=12))
def test_any_readings_give_valid_blocks(crank, rows):
    time_s, counts, current = np.array(rows).reshape(-1, 3).T
    press = press_with(f"[press.channels]\ncrank_count = {{ {crank} }}\nmotor_current_a = {{ waveform = true }}")
    channels = {"crank_count": Series(time_s, counts), "current": Series(time_s, current)}
    converter = Converter(press, channels)
    if blocks := [*converter.feed(channels), *converter.finish()]:
        block = join(blocks)
        assert np.isfinite([block.time_s, block.crank_count]).all()
        assert (block.time_s[1:] > block.time_s[:-1]).all()
