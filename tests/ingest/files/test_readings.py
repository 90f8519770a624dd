"""A fitter's sheet, by itself and through `analyze` and `import`."""

import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import load_config
from ingest.files.readings import read_readings
from ingest.onboarding.analysis import analyse
from tests.commands import presstwin
from tests.conftest import ROOT
from twin.errors import InputError
from twin.health.measurements import values_of

PLANT = ROOT / "examples/plant.toml"
PRESS = load_config(PLANT).press("stamp-160")
NEW, WORN = (ROOT / f"examples/simulated-{state}-brake.csv.gz" for state in ("new", "worn"))
NOON_S = 1_772_366_400.0
"""2026-03-01T12:00Z."""

pytestmark = pytest.mark.slow


def sheet(folder, text):
    (folder / "gaps.csv").write_text(text, encoding="utf-8")
    return folder / "gaps.csv"


def dated(folder, path, start_s):
    head, *rows = gzip.decompress(path.read_bytes()).decode().splitlines()
    moved = (f"{float(time) + start_s:.4f},{rest}" for time, _, rest in (row.partition(",") for row in rows))
    (folder / path.stem).write_text("\n".join([head, *moved]))
    return folder / path.stem


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("time,air_gap_mm\n2026-03-01T12:00Z,1.27\n", {"air_gap_mm": 1.27}),
        ("time,air_gap_in,lining_in\n2026-03-01 13:00,0.05,\n", {"air_gap_mm": 1.27}),
        (
            "Date;Time;Air gap [inch];Stop time (ms)\n2026-03-01;13:00;0,05;180\n",
            {"air_gap_mm": 1.27, "stop_time_s": 0.18},
        ),
        (
            "Brake checks\n\ntime,Lining thickness,Gap\n1772366400,9.5 mm,0.05 in\n",
            {"air_gap_mm": 1.27, "lining_mm": 9.5},
        ),
        ("press,time,stop_time_s\nother,2026-03-01 09:00,0.4\nSTAMP-160,2026-03-01 13:00,0.2\n", {"stop_time_s": 0.2}),
    ],
)
def test_sheets_as_people_keep_them(tmp_path, text, values):
    (measurement,) = read_readings(sheet(tmp_path, text), PRESS, "Europe/Berlin").measurements
    assert (measurement.at_s, values_of(measurement)) == (NOON_S, pytest.approx(values))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,wear\n2026-03-01,1\n", "needs a column time and one of air_gap_mm"),
        ("time,stop_time_s\n2026-03-01,0.2\n2026-03-02,200\n", "line 3: the stop time is 200 s"),
        ("time,air_gap_cm\n2026-03-01,0.12\n", "is in cm"),
        ("time,air_gap_mm\n2026-03-01,0.12 in\n", "in and mm|in, mm"),
        ("time,air_gap_mm,air_gap_in\n2026-03-01,1.27,0.05\n", "Keep one"),
        ("time,air_gap_mm\n2026-03-01,\n", "no row has both"),
    ],
)
def test_a_doubtful_sheet_is_refused_by_name(tmp_path, text, said):
    with pytest.raises(InputError, match=f"gaps.csv.*({said})"):
        read_readings(sheet(tmp_path, text), PRESS)


@given(st.dictionaries(st.integers(0, 10**7), st.integers(50, 500), min_size=1, max_size=8))
def test_rows_come_back_in_order_of_time(tmp_path_factory, rows):
    text = "time,air_gap_mm\n" + "".join(f"{NOON_S + after:.0f},{gap / 100}\n" for after, gap in rows.items())
    found = read_readings(sheet(tmp_path_factory.mktemp("sheet"), text), PRESS).measurements
    assert [(each.at_s - NOON_S, round(each.air_gap_mm * 100)) for each in found] == sorted(rows.items())


def test_analyze_takes_a_reading_just_after_the_end_and_none_from_later(tmp_path):
    new, worn = dated(tmp_path, NEW, NOON_S - 90 * 86_400), dated(tmp_path, WORN, NOON_S)
    known = "time,air_gap_mm\n2025-12-01T12:10Z,1.2\n2026-03-01T12:30Z,5.0\n"
    found = analyse(worn, PRESS, baseline=new, readings=sheet(tmp_path, known))
    assert [each.at_s - NOON_S for each in found.health.predictions] == [600 - 90 * 86_400, 1800]
    assert found.health.brake_wear_mm != analyse(worn, PRESS, baseline=new).health.brake_wear_mm
    assert found.health.predictions[0].predicted is None and found.health.predictions[1].predicted > 1.2
    with_later = analyse(worn, PRESS, baseline=new, readings=sheet(tmp_path, f"{known}2026-03-02T12:00Z,1.2\n"))
    assert with_later.health == found.health
    assert "1 x the reading was taken over 4 hours after" in str(with_later.readings.problems)


def test_a_sheet_must_be_on_the_recordings_clock(tmp_path):
    with pytest.raises(InputError, match="seconds on the recording's own clock"):
        analyse(NEW, PRESS, readings=sheet(tmp_path, "time,air_gap_mm\n2026-03-01T12:00Z,1.2\n"))
    seconds = sheet(tmp_path, "time,air_gap_mm\n30,1.2\n")
    with pytest.raises(InputError, match="have no date"):
        analyse(dated(tmp_path, NEW, NOON_S), PRESS, readings=seconds)
    done = presstwin("analyze", NEW, "--config", PLANT, "--press", PRESS.id, "--readings", seconds)
    assert "30.0 s  Air gap   1.20 mm" in done.stdout


def test_importing_twice_adds_nothing_and_revives_nothing(tmp_path):
    data = ["--config", PLANT, "--data", tmp_path / "data"]

    def imported(text, *files):
        done = presstwin("import", *files, *data, "--press", PRESS.id, "--readings", sheet(tmp_path, text), "--json")
        tally = next(each for each in json.loads(done.stdout)["files"] if each["kind"] == "readings")
        return tally["measurements"], tally["known_measurements"]

    assert imported("time,air_gap_mm\n0,1.2\n60,1.25\n", NEW, "--start", "2026-03-01T12:00Z") == (2, 0)
    presstwin("maintenance", "withdraw", "M2", *data, "--person", "A")
    again = "time,air_gap_mm,lining_mm,by\n2026-03-01T12:00Z,1.2,9.5,Ann\n2026-03-01T12:01Z,1.25,,\n"
    assert imported(again) == (1, 1)
    assert imported(again) == (0, 2)
    listed = json.loads(presstwin("maintenance", "list", *data[2:], "--measurements", "--json").stdout)
    assert [(each["at_s"], each["air_gap_mm"], each["lining_mm"], each["person"]) for each in listed] == [
        (NOON_S, 1.2, None, "import"),
        (NOON_S, None, 9.5, "Ann"),
    ]
