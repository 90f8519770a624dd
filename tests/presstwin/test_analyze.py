import gzip
import json
import os
import pty
import subprocess
import sys

import numba
import pytest

from presstwin.views.progress import COMPILING, progress_bar
from tests.commands import presstwin
from tests.conftest import ROOT

NEW, WORN = (ROOT / f"examples/simulated-{state}-brake.csv.gz" for state in ("new", "worn"))
PRESS = ["--config", ROOT / "examples/plant.toml", "--press", "stamp-160"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lines():
    return gzip.decompress(NEW.read_bytes()).decode().splitlines(keepends=True)


def test_a_worn_brake_gives_the_contracts_document_and_exit_status_1():
    done = presstwin("analyze", WORN, *PRESS, "--baseline", NEW, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, done.stderr.replace(f"presstwin: {COMPILING}\n", "")) == (1, "")
    assert (found["press"], found["strokes"], len(found["stops"]), found["simulated"]) == ("stamp-160", 20, 19, True)
    assert found["stops"][0]["exceeded"] == ["braking_angle_deg", "overrun_deg"]
    assert [finding["cause"] for finding in found["findings"]] == ["brake_wear", "slow_exhaust"]
    assert all(found["health"][name] > 0 for name in ("brake_wear_mm", "belt_slip_rated", "min_cycle_s"))


def test_without_a_baseline_wear_is_not_guessed(tmp_path):
    done = presstwin("analyze", NEW, *PRESS, "--plot", tmp_path / "stops.png")
    assert done.returncode == 0
    assert "20 strokes, 19 stops, 0 over a limit" in done.stdout
    assert "no baseline yet" in done.stdout
    assert "no safety device" in done.stdout
    assert (tmp_path / "stops.png").read_bytes().startswith(b"\x89PNG")


def test_malformed_rows_are_counted_with_their_cause_and_stop_nothing(tmp_path, lines):
    (tmp_path / "a.csv").write_text("".join([*lines[:100], "x,y\n", "0.0995,1,oops,3\n", *lines[100:]]))
    done = presstwin("analyze", tmp_path / "a.csv", *PRESS, "--json")
    found = json.loads(done.stdout)
    assert len(found["stops"]) == 19
    assert sum(problem["count"] for problem in found["problems"]) == 2
    assert "line 101" in done.stderr


def test_a_baseline_with_too_few_stops_is_refused(tmp_path, lines):
    (tmp_path / "short.csv").write_text("".join(lines[:12_000]))
    done = presstwin("analyze", WORN, *PRESS, "--baseline", tmp_path / "short.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert "short.csv: a baseline takes 5 measured stops" in done.stderr


@pytest.mark.parametrize("arguments", [["missing.csv"], [NEW, "--plot", "a.bmp"], [NEW, "--baseline", "missing.csv"]])
def test_bad_input_gets_one_line_that_names_it(arguments):
    done = presstwin("analyze", *arguments, *PRESS)
    assert done.returncode == 2
    assert arguments[-1] in done.stderr
    assert done.stderr.count("\n") == 1


def test_a_run_that_compiles_says_so_once(capsys):
    with progress_bar():
        assert [numba.njit(lambda x: x + 1)(x) for x in (1, 2.0)] == [2, 3.0]
    assert capsys.readouterr() == ("", f"presstwin: {COMPILING}\n")


def test_a_progress_bar_shows_on_a_terminal():
    code = """import pathlib
from presstwin.views import progress
progress.PATIENCE_S = 0
with progress.progress_bar() as tell:
    tell(pathlib.Path("[red]long.csv"), 0.5)"""
    screen, terminal = pty.openpty()
    subprocess.run(
        [sys.executable, "-c", code], stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"}, cwd=ROOT
    )
    os.close(terminal)
    assert b"[red]long.csv" in os.read(screen, 65536)
    os.close(screen)
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, cwd=ROOT).stderr
