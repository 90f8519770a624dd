import numpy as np
import pyarrow as pa
import pytest

from ingest.files import list_channels, open_recording
from tests.ingest.files import writers
from tests.sources import assert_same, clean, press_with, read

LGRAPH = """[press.channels]
run = "Канал 1"
crank_count = { from = "Канал 2", unit = "count" }
motor_current_a = { from = "канал 3", unit = "A" }"""


@pytest.mark.parametrize(
    ("write", "start_s", "settings"),
    [
        (writers.xlsx, writers.START_S, ""),
        (writers.xlsx, writers.START_S, '[press.file]\nsheet = "log"'),
        (writers.parquet, writers.START_S, ""),
        (lambda: writers.parquet(clean().time_s), 0, ""),
        (lambda: writers.parquet(pa.array(range(60), pa.duration("ms"))), 0, ""),
        (lambda: writers.parquet([moment.isoformat() for moment in writers.MOMENTS]), writers.START_S, ""),
        (writers.tdms, 0, ""),
        (writers.lvm, 0, ""),
        (lambda: writers.lvm("One"), 0, ""),
        (writers.lgraph, 0, LGRAPH),
        (lambda: writers.lgraph(timed=False), 0, LGRAPH),
        (writers.twincat, 0, ""),
    ],
)
def test_every_format_gives_the_same_blocks(tmp_path, write, start_s, settings):
    block, problems = read(tmp_path / "log", write(), settings)
    assert_same(block, clean(), start_s)
    assert not problems


@pytest.mark.parametrize(
    ("write", "epoch_s"),
    [(writers.tdms, writers.START_S), (writers.twincat, writers.START_S), (writers.xlsx, 0), (writers.lvm, None)],
)
def test_a_recording_tells_when_it_was_made(tmp_path, write, epoch_s):
    (tmp_path / "log").write_bytes(write())
    assert open_recording(tmp_path / "log", press_with()).epoch_s == epoch_s


def channels(shared, name):
    return {channel.name: channel for channel in list_channels(shared / "real" / name)}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["decimal_comma.csv", "with_eof.csv", "no_oversampling.csv"])
def test_twincat_scope_exports(shared, name):
    found, ramp = channels(shared, f"twincat-scope/{name}"), np.arange(1000)
    expected = {"var_BIT": ramp > 0, "var_INT8": ramp.astype(np.int8), "var_REAL64": ramp, "func_scaled": 1 - ramp}
    for channel, values in expected.items():
        assert np.array_equal(found[channel].values, values)
        assert np.array_equal(found[channel].time_s, ramp / 1000)
    assert (found["func_units_scaled"].unit, found["var_BIT"].unit) == ("dV", None)
    assert "test_special([{äöü!?ß$²}])" in found
    if name != "no_oversampling.csv":
        assert found["func_OS"].values == pytest.approx(np.arange(4996) / 5)
        assert [found[each].rate_hz for each in ("func_OS", "func_freesample")] == pytest.approx([5000, 200])
        assert found["func_freesample"].time_s[[0, -1]] == pytest.approx([-0.003, 0.997])


def test_a_twincat_export_as_a_recording_with_three_rates(shared):
    settings = (
        '[press.channels]\ncrank_count = "var_INT16"\nmotor_current_a = "func_OS"\nflywheel_count = "func_freesample"'
    )
    block, problems = read(shared / "real" / "twincat-scope" / "decimal_comma.csv", settings=settings)
    assert np.array_equal(block.crank_count, np.arange(1000))
    assert block.motor_current_a == pytest.approx(block.crank_count)
    assert block.flywheel_count[2:998] == pytest.approx(block.crank_count[2:998])
    assert not problems


@pytest.mark.parametrize(
    ("name", "separator", "names"),
    [("Wellenform.csv", ",", ["Channel A"]), ("PicoScopeData.txt", "\t", ["Kanal A", "Kanal B"])],
)
def test_picoscope_exports(shared, name, separator, names):
    time_ms, *volts = np.loadtxt(shared / "real" / "picoscope" / name, delimiter=separator, skiprows=3).T
    found = channels(shared, f"picoscope/{name}")
    assert list(found) == names
    for channel, values in zip(found.values(), volts, strict=True):
        assert (channel.unit, list(channel.values)) == ("V", list(values))
        assert channel.time_s == pytest.approx(time_ms / 1000)


def test_labview_text_exports(shared):
    found = channels(shared, "labview/long_single_header_multi_ch.lvm")
    expected = np.loadtxt(shared / "real" / "labview" / "long_single_header_multi_ch.lvm", skiprows=22)
    assert {name: channel.unit for name, channel in found.items()} == {"F": "g", "m_1": "m/s^2", "m_2": "m/s^2"}
    assert np.array_equal([channel.values for channel in found.values()], expected.T)
    assert found["F"].time_s == pytest.approx(np.arange(16384) * 0.000977)
    force = channels(shared, "labview/short.lvm")["Excitation (Trigger)"]
    assert (force.unit, len(force.values), force.values[0], force.values[-1]) == ("Newtons", 10, 0.914018, 0.680572)
    assert force.rate_hz == pytest.approx(25600)


def test_a_raw_daqmx_tdms_file_is_scaled(shared):
    found = list(channels(shared, "labview/raw1.tdms").values())
    assert [(len(each.values), each.unit, round(each.rate_hz)) for each in found] == [(2000, "Volts", 50000)] * 7
    assert found[0].values[:2] == pytest.approx([-0.18402661, 0.14801477])


def test_a_file_without_names_or_times_is_listed_with_the_reason(shared):
    found = channels(shared, "motor-current-waveform/SC_HLT_001.csv")
    assert list(found) == ["column 1", "column 2", "column 3"]
    assert (found["column 3"].values[0], len(found["column 3"].values), found["column 3"].rate_hz) == (
        -6.7485,
        5000,
        None,
    )
    assert "rate_hz" in found["column 1"].why_no_time
