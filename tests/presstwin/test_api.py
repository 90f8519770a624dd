"""The Python interface: its examples, DataFrames in the place of files, bad input, and what it loads."""

import ast
import doctest
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

import presstwin
from presstwin.cli import build_app
from presstwin.output import json_text
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"
WORN, NEW = EXAMPLES / "simulated-worn-brake.csv.gz", EXAMPLES / "simulated-new-brake.csv.gz"
PLANT, SHEET = EXAMPLES / "plant.toml", EXAMPLES / "simulated-stop-times.csv"
PRESS = presstwin.load_plant(PLANT).press("stamp-160")
MANUAL = (ROOT / "docs/python.md").read_text(encoding="utf-8")
NOON = pd.Timestamp("2026-03-01 12:00")


def command(*words):
    build_app()(list(map(str, words)), standalone_mode=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the examples expect: the folder of examples, and a store in `data`."""
    folder = tmp_path_factory.mktemp("checkout")
    (folder / "examples").symlink_to(EXAMPLES)
    options = "--config", PLANT, "--press", PRESS.id, "--data", folder / "data"
    command("import", WORN, "--start", "2025-03-01 12:00", *options)
    return folder


@pytest.fixture(scope="module")
def signals():
    return pd.read_csv(WORN)


@pytest.fixture(scope="module")
def result():
    return presstwin.analyze(WORN, PRESS, baseline=NEW)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["", "load_plant", "analyze", "forecast", "simulate", "open_store", "PressTwin"])
def test_the_example_in_each_docstring_holds(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    text = (getattr(presstwin, name) if name else presstwin).__doc__
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert tried and not failed


@pytest.mark.slow
def test_the_manuals_examples_run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, names)
        assert capsys.readouterr().out, example


@pytest.mark.slow
def test_the_worked_example_plots_both_recordings(result, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["plot_stops.py", str(tmp_path / "stops.html")])
    before, today = runpy.run_path(str(EXAMPLES / "plot_stops.py"))["figure"].data
    assert list(today.y) == [stop.braking_angle_deg for stop in result.stops if stop.measured]
    assert np.median(before.y) < np.median(today.y)
    assert "simulated data" in (tmp_path / "stops.html").read_text(encoding="utf-8")
    assert "brake_wear" in capsys.readouterr().out


def test_every_name_is_typed_described_and_in_the_manual():
    source = ast.parse(Path(presstwin.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    typed = [alias.asname for node in ast.walk(source) if isinstance(node, ast.ImportFrom) for alias in node.names]
    assert sorted(filter(None, typed)) == presstwin.__all__
    for name in presstwin.__all__:
        thing = getattr(presstwin, name)
        assert thing.__doc__ and not thing.__doc__.startswith(f"{name}("), name
        assert (ROOT / thing.__module__.partition(".")[0] / "py.typed").exists(), name
        assert re.search(rf"`{name}\b", MANUAL) and name in dir(presstwin), name
    assert not hasattr(presstwin, "analyse")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "unused"),
    [
        ("import presstwin", {"numpy", "pydantic", "typer"}),
        ("from presstwin.cli import build_app; build_app()(['--help'], standalone_mode=False)", {"numpy", "pydantic"}),
        (f"import presstwin; presstwin.load_plant({str(PLANT)!r})", set()),
    ],
)
def test_the_numerical_libraries_load_only_when_needed(code, unused):
    code += f"\nimport sys; sys.exit(' '.join({unused | {'numba', 'pandas', 'filterpy'}} & set(sys.modules)) or 0)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_command_prints_what_the_function_returns(result, capsys):
    command("analyze", WORN, "--baseline", NEW, "--config", PLANT, "--press", PRESS.id, "--json")
    printed = json.loads(capsys.readouterr().out)
    for key in ("stops", "health", "findings"):
        assert printed[key] == json.loads(json_text(getattr(result, key)))


@pytest.mark.slow
def test_dataframes_give_what_their_files_do(signals, tmp_path):
    readings, before = pd.DataFrame({"time": [20.0], "stop_time_s": [0.19]}), signals.copy()
    readings.to_csv(tmp_path / "readings.csv", index=False)
    files = presstwin.analyze(WORN, PRESS, baseline=NEW, readings=tmp_path / "readings.csv")
    baseline = pd.read_csv(NEW)
    frames = presstwin.analyze(signals, PRESS, baseline=baseline, readings=readings)
    assert (frames.stops, frames.strokes, frames.health) == (files.stops, files.strokes, files.health)
    assert frames.readings.measurements == files.readings.measurements != []
    assert signals.equals(before)


def elapsed(table):
    return pd.to_timedelta((table["time_s"] * 1000).round().to_numpy(), "ms")


SHAPES = {
    "named index": lambda table: table.set_index("time_s"),
    "index and column": lambda table: table.set_index("time_s", drop=False),
    "timedeltas": lambda table: table.drop(columns="time_s").set_index(elapsed(table)),
    "datetimes": lambda table: table.drop(columns="time_s").set_index(NOON + elapsed(table)),
    "zoned": lambda table: table.drop(columns="time_s").assign(time=NOON.tz_localize("Asia/Tokyo") + elapsed(table)),
    "newest first": lambda table: table[::-1],
    "nullable": lambda table: table.convert_dtypes().astype({"run": "boolean"}),
    "arrow": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda table: table.astype(object).astype({"run": "category"}),
    "decimal commas": lambda table: table.map(lambda value: str(value).replace(".", ",")),
    "other columns": lambda table: table.assign(tags=[["a", 1]] * len(table)).join(pd.Series(1j, table.index, name=7)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_dataframe_may_have_any_usual_shape(shape, signals, result):
    found = presstwin.analyze(SHAPES[shape](signals[:12_000]), PRESS)
    assert not found.problems
    assert found.stops[0].stop_time_s == pytest.approx(result.stops[0].stop_time_s, abs=2e-4)


def test_a_bad_cell_is_reported_by_its_row(signals):
    table = signals[:2000].astype({"crank_count": object})
    table.loc[[9, 19], "crank_count"] = ["broken", None]
    (problem,) = presstwin.analyze(table, PRESS).problems
    assert (problem.cause, problem.lines) == ("crank_count is blank or not a number", [10, 20])


def test_a_press_brings_its_plants_time_zone(signals, tmp_path):
    text = PLANT.read_text(encoding="utf-8").replace("[plant]", '[plant]\ntimezone = "Asia/Tokyo"')
    (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    press = presstwin.load_plant(tmp_path / "plant.toml").press(PRESS.id)
    found = presstwin.analyze(SHAPES["datetimes"](signals[:2000]), press)
    assert found.start_s == NOON.tz_localize("Asia/Tokyo").timestamp()


def test_the_stops_frame_has_numbers_whatever_was_measured(result):
    table = result.stops_frame()
    assert table["stop_time_s"].dropna().tolist() == [stop.stop_time_s for stop in result.stops if stop.measured]
    for stops in ([], [presstwin.Stop(at_s=1.0, kind=None, reasons={"stop_time_s": "a gap"})]):
        other = presstwin.Analysis(PRESS, result.problems, stops=stops).stops_frame()
        assert other.dtypes.equals(table.dtypes) and len(other) == len(stops)
    assert np.isnan(other["stop_time_s"][0]) and other["reasons"][0] == "stop_time_s: a gap"


def test_a_forecast_from_a_dataframe_is_that_from_its_file():
    columns = "Date", "Stop time ms", 200, "Press"
    expected = presstwin.forecast(SHEET, *columns).remaining
    table = pd.read_csv(SHEET, parse_dates=["Date"])
    for each in (table, table.set_index(["Press", "Date"]), table.assign(Date=table["Date"].dt.date)):
        assert presstwin.forecast(each, *columns).remaining == expected


@pytest.mark.slow
def test_a_simulation_gives_what_the_command_writes(tmp_path):
    options = "--seconds", 5, "--seed", 3, "--fault", "brake_wear_mm=2", "--out", tmp_path / "worn.csv"
    command("simulate", "--config", PLANT, "--press", PRESS.id, *options)
    simulation = presstwin.simulate(PRESS, presstwin.Scenario(presstwin.Condition(brake_wear_mm=2)), seed=3)
    table = pd.concat([simulation.frame(2), simulation.frame(3)], ignore_index=True)
    assert table.equals(pd.read_csv(tmp_path / "worn.csv"))


def test_the_store_answers_as_the_commands_do(folder, capsys):
    store = presstwin.open_store(str(folder / "data"))
    capsys.readouterr()
    command("export", "stops", "--data", store.folder, "--json")
    stops = msgspec.json.decode(capsys.readouterr().out, type=list[presstwin.Stop])
    assert store.stops() == stops
    assert store.stops_frame(PRESS.id, stops[1].at_s, stops[3].at_s)["at_s"].tolist() == [stops[1].at_s, stops[2].at_s]
    assert store.health().strokes == store.presses()[0].strokes > 0
    assert (store.out_of_date(), store.alerts()) == (False, [])
    with pytest.raises(presstwin.InputError, match="the earlier first"):
        store.stops(from_s=float("nan"))
    for question in (store.stops, store.health, store.alerts):
        with pytest.raises(presstwin.InputError, match="holds no press 'other'"):
            question("other")
        with pytest.raises(presstwin.InputError, match="Give the press's id"):
            question(PRESS)


TINY = pd.DataFrame({"time_s": [0.0, 0.001], "crank_count": [0, 0]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: presstwin.load_plant("none.toml"), "none.toml: No such file"),
        (lambda: presstwin.load_plant(None), "path is None. Give a path"),
        (lambda: presstwin.load_plant(PLANT).press("x"), "no press has the id 'x'"),
        (lambda: presstwin.analyze("none.csv", PRESS), "none.csv: No such file"),
        (lambda: presstwin.analyze([1, 2], PRESS), "recording is of type list. Give a file's path or a pandas"),
        (lambda: presstwin.analyze(WORN, "stamp-160"), "press is 'stamp-160'. Give one from load_plant"),
        (lambda: presstwin.analyze(pd.DataFrame(), PRESS), "the DataFrame given as recording: .*crank_count"),
        (lambda: presstwin.analyze(TINY[:0], PRESS), "the DataFrame given as recording: it has no usable row"),
        (lambda: presstwin.analyze(TINY[["crank_count"]], PRESS), "no column holds the time"),
        (lambda: presstwin.analyze(TINY, PRESS, baseline=TINY), "the DataFrame given as baseline: a baseline takes"),
        (lambda: presstwin.analyze(TINY, PRESS, readings=TINY), "the DataFrame given as readings: it needs a column"),
        (lambda: presstwin.forecast(TINY, "time_s", "y", 1), "the DataFrame given as table: .*'y'"),
        (lambda: presstwin.forecast(TINY, 0, "y", 1), "x is 0. Give a column's name"),
        (lambda: presstwin.forecast(TINY, "x", "y", "200"), "limit is '200'. Give a number"),
        (lambda: presstwin.forecast(TINY, "time_s", "crank_count", float("nan")), "limit"),
        (lambda: presstwin.forecast(TINY, "x", "y", 1, date_order="dmy"), "date_order is 'dmy'"),
        (lambda: presstwin.forecast(TINY, "x", "y", 1, lower="no"), "lower is 'no'"),
        (lambda: presstwin.simulate(PRESS, 60), "scenario is 60. Give a presstwin.Scenario"),
        (lambda: presstwin.simulate(PRESS, seed=0.5), "seed is 0.5. Give a whole number"),
        (lambda: presstwin.simulate(PRESS, start_s=-1), "start_s is -1"),
        (lambda: presstwin.simulate(PRESS).frame(-1), "cannot advance by -1 s"),
        (lambda: presstwin.open_store("none"), "none holds no store"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(presstwin.InputError, match=message):
        call()
