"""Each kind of export, in the variations that tools write, gives the clean recording's values and times."""

import io
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from ingest.files import list_channels, open_recording, read_table
from ingest.files.sheet import Frame
from tests.ingest.files.exports import (
    CHANNELS,
    ROWS,
    START,
    START_S,
    at,
    blocks,
    codesys,
    influx,
    lines,
    long,
    twincat_with_blanks,
    wide,
    wincc_row,
)
from tests.sources import assert_same, clean, press_with, read
from twin.errors import InputError
from twin.signals import join

ISO, WHOLE = "%Y-%m-%d %H:%M:%S.%L", "%Y-%m-%d %H:%M:%S"
NAMED = ",".join(CHANNELS)


def ahead(hours):
    return lambda ms: at(ms, ISO, hours)


def seconds(ms):
    return f"{ms / 1000:.3f}"


def in_milliamperes(name, text):
    return f"{float(text) * 1000:.0f}" if name == "motor_current_a" else text


def with_unit(name, text):
    if name != "motor_current_a":
        return text
    return f"{float(text) * 1000:.0f} mA" if text < "10.40" else f"{text} A"


ZONED = {
    "utc": wide("Time (UTC)", ISO),
    "utc in a name": wide("timestamp_utc", ISO),
    "utc first": wide("Date,UTC Time", "%Y-%m-%d,%H:%M:%S.%L"),
    "utc with the date": wide("Date (UTC),Time", "%Y-%m-%d,%H:%M:%S.%L"),
    "utc among the units": wide("Time", ISO, below=["UTC,,,A"]),
    "camel case": wide("DateTimeUTC", ISO),
    "offset": wide("TIME (UTC+09:00)", ahead(9)),
    "half hours": wide("Time [GMT+5:30]", ahead(5.5)),
    "behind": wide('"Date Time, GMT-0700"', ahead(-7)),
    "bare offset": wide("Timestamp (+01:00)", ahead(1)),
    "place": wide("Time (Europe/Berlin)", ahead(1)),
    "abbreviation": wide("Zeit (MEZ)", ahead(1)),
    "the plant's abbreviation": wide("Date-Time (CDT)", ahead(-5)),
    "as windows names it": wide("Time (UTC-06:00) Central Time", ahead(-5)),
    "in a title": wide("Time", ahead(9), above=["Time zone: Asia/Tokyo"]),
    "beside the local time": wide("Local Time,UTC Time", lambda ms: f"{at(ms, ISO, 3)},{at(ms)}"),
    "in words": wide("Time", ahead(1), above=["Time zone,W. Europe Standard Time"]),
    "in a column": wide("Time,Zone", lambda ms: at(ms, ISO, 1) + ",+01:00"),
    "abbreviation in the cells": wide("Time", lambda ms: at(ms, ISO, 1) + " CET"),
    "in the cells": wide("Time (UTC)", lambda ms: at(ms, ISO, 2) + " +0200 EET"),
}
DATED = {
    "date and time": wide("Date and Time", ISO),
    "a number that is no offset": wide("Zeit-1", ISO),
    "french": wide("Horodatage", ISO),
    "any name": wide("Nr,Aufgenommen", lambda ms: f"{ms},{at(ms)}"),
    "any names of two": wide("Giorno,Orario", "%d/%m/%Y,%H:%M:%S.%L"),
    "an epoch of any name": wide("created", lambda ms: round(START_S * 1000) + ms),
    "semicolon before ms": wide("Header:,Date,Time", "Data,%m/%d/%Y,%H:%M:%S;%L"),
    "colon before ms": wide("Time", "%m/%d/%Y %H:%M:%S:%L"),
    "colon before bare ms": wide("Time", "%m/%d/%Y %H:%M:%S:%l"),
    "blank before ms": wide("Time", "%d.%m.%Y %H:%M:%S %L"),
    "separator before ms": wide("Time", "%Y-%m-%d %H:%M:%S,%L"),
    "groups of digits": wide("Time", "%Y-%m-%d %H:%M:%S.%L.000.000"),
    "plc literal": wide("Time", "LDT#%Y-%m-%d-%H:%M:%S.%L"),
    "digits alone": wide("Time", "%Y%m%d_%H%M%S.%L"),
    "month's name": wide("Logged", "%d-%b-%Y %H:%M:%S.%L"),
    "ms column": wide("Date&Time,ms", f"{WHOLE},%l"),
    "millitm": wide(";Date,Time,Millitm", "%m/%d/%Y,%H:%M:%S,%l"),
    "us column": wide("Timestamp,Microseconds", f"{WHOLE},%f"),
    "a unit for a name": wide("Time,(us)", f"{WHOLE},%f"),
    "fraction column": wide("Time,Fraction", f"{WHOLE},0.%L"),
    "ms called time": wide("Timestamp,Time_ms", f"{WHOLE},%l"),
    "seconds and nanoseconds": wide(
        "stamp.sec,stamp.nanosec", lambda ms: f"{START_S + ms / 1000 + 1e-4:.4f}"[:10] + at(ms, ",%f000")
    ),
    "seven columns": wide("Year,Month,Day,Hour,Minute,Second,Millisecond", "%Y,%m,%d,%H,%M,%S,%l"),
    "date and three columns": wide("Date,Hour,Min,Sec", "%d.%m.%Y,%H,%M,%S.%L"),
    "minutes and seconds": wide("Time,Seconds", "%Y-%m-%d %H:%M,%S.%L"),
    "timer beside the clock": wide("Timestamp,Elapsed (ms)", lambda ms: f"{at(ms, WHOLE)},{ms}"),
    "uptime beside the clock": wide(
        "Date,Time,Uptime [us]", lambda ms: at(ms, "%d.%m.%Y,%H:%M:%S,") + str(7_654_321 + 1000 * ms)
    ),
    "epoch beside the clock": wide("Time,Epoch", lambda ms: f"{at(ms, WHOLE, 1)},{round(START_S * 1000) + ms}"),
    "types above the names": wide(
        "TIME", ISO, above=["[LOGGING],RCPU_1,3,4", "DATETIME[YYYY],BIT[1;0],LONG[DEC.0],FLOAT"]
    ),
    "units and types below": wide(
        "TIMESTAMP", ISO, below=["DT,BOOL,DINT,REAL", "TS,,counts,mA", ",Smp,Smp,Avg"], cell=in_milliamperes
    ),
    "keyed rows": wide(
        "Name", ISO, below=["Range,1,65535,20", "Unit,,,mA", "Time,,,"], end=["#EndMark"], cell=in_milliamperes
    ),
    "units among words": wide(
        "No.,Date&Time", lambda ms: f"{ms},{at(ms)}", below=["NO.,Time,Logic,Pulse,mA"], cell=in_milliamperes
    ).replace("Logic,Pulse", "Logic,"),
    "closing mark": wide("Time", ISO, end=["*** END OF FILE ***"]),
    "header again": wide("Time", ISO).replace(f"{at(30)},", f"Time,{NAMED}\n{at(30)},"),
    "unit in each cell": wide("Time", ISO, cell=with_unit),
    "unit after a decimal comma": wide("Time", ISO, mark=";", cell=lambda n, t: with_unit(n, t).replace(".", ",")),
    "sign apart": wide("Time", ISO, cell=lambda name, text: f"+ {text}"),
    "a row for each tag": long("time,tag,value", lambda ms, name, text: f"{at(ms)},{name},{text}"),
    "sorted by tag": long(
        "TagName;DateTime;Value;Quality", lambda ms, n, t: f"P1.{n};{at(ms)};{t.replace('.', ',')};192", by_tag=True
    ),
    "tags with thousands marks": long("time,tag,value", lambda ms, name, text: f'{at(ms)},{name},"{Decimal(text):,}"'),
    "values under any name": long("Zeit;Variable;Istwert", lambda ms, name, text: f"{at(ms)};{name};{text}"),
    "tags without a header": long("", lambda ms, name, text: f"{at(ms)},{name},{text}"),
    "seconds and an offset": long(
        "alias,timeInSeconds,offsetInNanos,value",
        lambda ms, name, text: f"/p/{name},{int(START_S + ms / 1000 + 1e-4)},{at(ms, '%f000')},{text}",
    ),
    "tags under any name": long("Zeit;Messstelle;Wert", lambda ms, name, text: f"{at(ms)};{name};{text}"),
    "a column of units": long(
        "Timestamp,Name,Value,Unit,Status",
        lambda ms, n, t: f"{at(ms)},{n.removesuffix('_a')},{in_milliamperes(n, t)},{'mA' * n.endswith('_a')},Good",
    ),
    "tags with units in the cells": long("time,tag,value", lambda ms, n, t: f"{at(ms)},{n},{with_unit(n, t)}"),
    "a column for each type": long(
        "tagpath,intvalue,floatvalue,dataintegrity,t_stamp",
        lambda ms, n, t: f"press/{n},{f',{t}' if '.' in t else f'{t},'},192,{round(START_S * 1000) + ms}",
    ),
    "factorytalk": long(
        ";Date,Time,Millitm,Tagname,Value,Status,Marker",
        lambda ms, n, t: at(ms, "%m/%d/%Y,%H:%M:%S,%l") + f",{n},{t},,",
    ),
    "wincc": long('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', wincc_row, end=['"$RT_COUNT$";181;;;;']),
    "influxdb 2": influx(),
    "blocks with a key": blocks(lambda _, name: ["", f"Tag:,{name}", "Time,Value"], lambda ms, t: f"{at(ms)},{t}"),
    "blocks with headers": blocks(lambda _, name: [f"Time,{name}"], lambda ms, text: f"{at(ms)},{text}"),
    "blocks with a title": blocks(lambda _, name: [f"[{name}]", "Time;Value"], lambda ms, t: f"{at(ms)};{t}"),
    "a time for each trend": lines(
        ";".join(f"{name} Time;{name} ValueY" for name in CHANNELS),
        *(";".join(f"{at(ms)};{text}" for text in row) for ms, row in enumerate(ROWS)),
    ),
}
STARTED = {
    "tia": wide("Sample,X(ms) [13.03.2026 11:59:59 970 UTC]", lambda ms: f"{ms},{ms}"),
    "start and interval": wide("No", str, above=[f"Start time,{at(0)}", "Sampling interval,1 ms"]),
    "start and rate": lines(f"# Start: {at(0)}", "# Sample rate (kHz): 1", NAMED, *map(",".join, ROWS)),
    "start in two rows": wide("t [s]", seconds, above=["Start date,13.03.2026", "Start time,11:59:59.970"]),
    "yokogawa": wide(
        '"TraceName"',
        lambda ms: "",
        above=['"Model","DL850"'],
        below=[
            '"VUnit",,,mA',
            '"HResolution"' + ",1.0E-03" * 3,
            '"Date"' + ",2026/03/13" * 3,
            '"Time"' + ",11:59:59.97" * 3,
        ],
        cell=in_milliamperes,
    ),
    "twincat with blanks": twincat_with_blanks(),
    "twincat with blanks in names": twincat_with_blanks(["run", "crank count", "motor current"]),
}
UNDATED = {
    "x-axis": wide("x-axis", lambda ms: f"{ms / 1000:+.6E}", below=["second,,,Ampere"]),
    "second": wide("Second", seconds, above=["Record Length,Analog:60"]),
    "even steps of any name": wide("when", seconds),
    "unit in the time's cells": wide("Time", lambda ms: f"{ms} ms" if ms < 30 else f"{seconds(ms)} s"),
    "plc literals": wide("Time", "T#{}ms".format, cell=lambda _, text: text if "." in text else f"16#{int(text):04X}"),
    "minutes and seconds alone": wide("Time", "00:00.{:03}".format),
    "as pandas writes a duration": wide("Time", "0 days 00:00:00.{:03}".format),
    "rigol": wide("X", str, channels=[*CHANNELS, "Start", "Increment", ""], below=["Sequence,,,Amp,0.0e+00,1.0e-03"]),
    "codesys in ms": codesys(17, 1),
    "codesys in us": codesys(33, 1000),
    "time again for each channel": lines(
        ",".join(f"Time (s),{name}" for name in CHANNELS),
        *(",".join(f"{seconds(ms)},{text}" for text in row) for ms, row in enumerate(ROWS)),
    ),
}


@pytest.mark.parametrize("form", ZONED)
def test_a_stated_zone_goes_before_the_plants(tmp_path, form):
    block, problems = read(tmp_path / "log", ZONED[form], timezone="America/Chicago")
    assert_same(block, clean(), START_S)
    assert not problems


@pytest.mark.parametrize("form", DATED)
def test_a_dated_export(tmp_path, form):
    block, problems = read(tmp_path / "log", DATED[form])
    assert_same(block, clean(), START_S)
    assert not problems


@pytest.mark.parametrize("form", [*STARTED, *UNDATED])
def test_an_export_that_counts_from_zero(tmp_path, form):
    block, problems = read(tmp_path / "log", (STARTED | UNDATED)[form])
    assert_same(block, clean())
    assert not problems
    epoch_s = open_recording(tmp_path / "log", press_with()).epoch_s
    assert epoch_s == (pytest.approx(START_S, abs=1e-5) if form in STARTED else None)


@pytest.mark.parametrize("text", [DATED["wincc"], DATED["influxdb 2"], STARTED["twincat with blanks"]], ids=len)
def test_the_tags_are_listed_as_the_channels(tmp_path, text):
    (tmp_path / "log").write_text(text)
    found = {each.name: round(each.rate_hz) for each in list_channels(tmp_path / "log")}
    assert found == dict.fromkeys(CHANNELS, 1000)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide("Time (IST)", ISO), "'IST', which .* more than one offset"),
        (wide("Time (EST)", ISO), "'EST', which on 2026-03-13"),
        (wide("Time (UTC+01:00) Amsterdam", ISO), "more than one offset"),
        (wide("Sent,Received", f"{ISO},{ISO}"), "'Sent', 'Received' could each be the time"),
        (wide("No", str, above=["Sample rate,10"]), "leaves the step in doubt: 'Sample rate 10'"),
        (wide("No", str, above=["Sample rate,1 kHz", "Interval,2 ms"]), "leaves the step in doubt"),
        (wide("Time,Spare (ms)", f"{WHOLE},7"), "too coarse"),
        (wide("Time,Zone", lambda ms: f"{at(ms)},+0{1 + ms // 30}:00"), "in the zones '.01:00', '.02:00'"),
        (wide("Time (China Standard Time)", ISO), "'China Standard Time', which"),
        (codesys(1, 1), "have no unit"),
        (influx(["P1", "P2"]), "'P1/crank_count', 'P2/crank_count' could each be"),
        (influx().replace("_measurement,press", "press,_measurement", 1), "line 68 begins a table with other columns"),
        (wide("Time", ISO, cell=lambda name, text: f"{text} %" if "." in text else text), "'%', which is no unit"),
    ],
    ids=lambda value: value[:14],
)
def test_what_stays_in_doubt_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "log", text)


def test_a_given_zone_settles_an_abbreviation(tmp_path):
    block, _ = read(tmp_path / "log", wide("Time (CST)", ahead(8)), '[press.time]\ntimezone = "Asia/Shanghai"')
    assert_same(block, clean(), START_S)


def test_a_sheets_zone_is_read_too(tmp_path):
    (tmp_path / "log").write_text("Date,Time (UTC+9),x\n2026-03-13,21:00,1\n")
    table = read_table(tmp_path / "log", ["x"], moment=["Date", "Time (UTC+9)"], timezone="Europe/Berlin")
    assert table.numbers["Date"] == pytest.approx([START_S + 0.03], abs=1e-3)


def test_one_press_is_chosen_from_a_table_of_several(tmp_path):
    settings = "[press.channels]\n" + "".join(f'{name} = "P2/{name}"\n' for name in CHANNELS)
    assert_same(read(tmp_path / "log", influx(["P1", "P2"]), settings)[0], clean(), START_S)


def test_a_frame_with_a_row_for_each_tag():
    frame = pd.read_csv(io.StringIO(DATED["a row for each tag"]), parse_dates=["time"])
    assert_same(join(list(open_recording(Frame(frame, "frame"), press_with()))), clean(), START_S)


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad_NoCommunication"), ("192", "0"), ("0", "2147483648")])
@pytest.mark.parametrize("tag", ["run", "crank_count"])
def test_nothing_is_held_over_a_reading_of_bad_quality(tmp_path, tag, good, bad):
    def row(ms, name, text):
        return f"{at(ms)},{name}," + (f"0,{bad}" if name == tag and 25 <= ms < 30 else f"{text},{good}")

    block, problems = read(tmp_path / "log", long("time,tag,value,quality", row))
    assert_same(block, clean()[np.arange(60) // 5 != 5], START_S)
    assert problems.counts["the reading's quality is not good"] == 5


def test_a_number_without_the_unit_of_the_others_is_not_guessed(tmp_path):
    block, problems = read(tmp_path / "log", DATED["unit in each cell"].replace("10.55 A", "10.55"))
    assert list(np.flatnonzero(np.isnan(block.motor_current_a))) == [30]
    assert problems.total == 1


def test_a_missing_sample_number_leaves_its_time_out(tmp_path):
    text = STARTED["start and interval"].replace(f"30,{','.join(ROWS[30])}\n", "")
    assert_same(read(tmp_path / "log", text)[0], clean()[np.arange(60) != 30])


def mdf(path, start=START, version="4.10"):
    """`run` has names for its states, and the current a group of its own, a scale and twice the rate."""
    asammdf = pytest.importorskip("asammdf")
    block, states = clean(), {"val_0": 0, "text_0": b"Braked", "val_1": 1, "text_1": b"Driven"}
    run = asammdf.Signal(block.run.astype(np.uint8), block.time_s, name="run", conversion=states)
    crank = asammdf.Signal(block.crank_count.astype(np.uint16), block.time_s, name="crank_count")
    ticks = np.arange(120)
    current = asammdf.Signal(ticks, ticks / 2000, name="Current", unit="mA", conversion={"a": 5.0, "b": 10250.0})
    with asammdf.MDF(version=version) as file:
        file.header.start_time = start
        file.append([run, crank])
        file.append([current])
        return file.save(path / "log.mf4", compression=2)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "epoch_s"), [(START, START_S), (START.replace(tzinfo=None), START_S - 3600)])
def test_an_mdf_file(tmp_path, start, epoch_s):
    path = mdf(tmp_path, start)
    block, problems = read(path)
    assert_same(block, clean())
    assert not problems
    assert open_recording(path, press_with(), "Europe/Berlin").epoch_s == pytest.approx(epoch_s, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kept", [8, 100, 700])
@pytest.mark.filterwarnings("error")
def test_a_damaged_mdf_file_is_refused_in_one_sentence(tmp_path, capfd, kept):
    with pytest.raises(InputError, match="log: "):
        read(tmp_path / "log", mdf(tmp_path).read_bytes()[:kept])
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_an_unfinished_mdf_file_is_read_and_not_changed(tmp_path):
    whole = mdf(tmp_path).read_bytes()
    unfinished = b"UnFinMF " + whole[8:60] + b"\1\0" + whole[62:]
    assert_same(read(tmp_path / "log", unfinished)[0], clean())
    assert (tmp_path / "log").read_bytes() == unfinished


def test_without_asammdf_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(InputError, match=r"pip install .\.\[mdf\]"):
        read(tmp_path / "log", b"MDF     4.10    ")
