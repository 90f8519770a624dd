"""`presstwin series`, on the measured tables 4.2 to 4.4 of Hleba's thesis (Zaporizhzhia Polytechnic, 2020)."""

import json
import sys

import pytest
from pytest import approx

from presstwin.cli import main
from tests.conftest import ROOT
from tests.twin.design.test_planetary import rig, switched

STOPS, TORQUES = ROOT / "examples/hleba-tables-4-2-and-4-3.csv", ROOT / "examples/hleba-table-4-4.csv"


@pytest.fixture
def series(monkeypatch, capsys, tmp_path):
    def run(table, options, status=0):
        if isinstance(table, str):
            (tmp_path / "table.csv").write_text(table)
            table = tmp_path / "table.csv"
        monkeypatch.setattr(sys, "argv", ["presstwin", "series", str(table), *options.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, error = capsys.readouterr()
        assert stopped.value.code == status, error
        return error if status else json.loads(out) if "--json" in options else out

    return run


def test_hleba_table_4_2_braking_times_repeat(series):
    out = series(STOPS, "--columns a_ms,b_ms,c_ms")
    assert "scatter alike: Cochran's ratio is 0.529, where chance explains up to 0.554" in out
    assert "means agree" in out


def test_hleba_table_4_3_braking_angles_repeat(series):
    got = series(STOPS, "--columns a_deg,b_deg,c_deg --json")
    assert [each["interval"]["mean"] for each in got["series"]] == [13.1875, 13.75, 13.3125]
    assert [*got["scatter"]["variances"], got["scatter"]["ratio"]] == approx([1.096, 1.533, 1.696, 0.392], abs=5e-4)
    assert got["series"][1]["normality"]["d"] == approx(0.86012, abs=5e-6)


def test_hleba_table_4_4_the_thesis_model_fits(series):
    fit = series(TORQUES, "--columns a_ms,b_ms,c_ms --model thesis_ms --fitted 1 --json")["fit"]
    assert (fit["adequacy_variance"], fit["variance_about_model"]) == approx((0.632, 1.4987), rel=0.03)
    assert (fit["ratio"], fit["critical"], fit["adequate"]) == approx((1.412, 2.216, True), abs=1e-3)


def test_hleba_table_4_4_our_model_fits_and_one_that_ignores_the_ring_does_not(series):
    header, *rows = TORQUES.read_text().splitlines()
    for ring, verdict in (({}, "The model fits"), ({"inertia_kgm2": 1e-4}, "The model misses")):
        ms = {
            nm: 1000 * switched(rig(ring=ring, crank={"brake_nm": int(nm)}), False).end.time_s
            for nm in ("45", "60", "80")
        }
        table = "\n".join([f"{header},ours_ms", *(f"{row},{ms[row[:2]]}" for row in rows)])
        assert verdict in series(table, "--columns a_ms,b_ms,c_ms --model ours_ms --fitted 2")


def test_series_may_be_unequal_unlike_or_without_scatter(series):
    out = series("a,b\n10.0,20\n10.1,25\n10.2,30\n9.9,\n10.0,\n", "--columns a,b")
    assert "One series scatters more" in out and "means differ" in out
    assert "do not scatter" in series("a,b\n1,2\n1,2\n", "--columns a,b")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (STOPS, "--columns a_ms", "two or more"),
        (STOPS, "--columns a_ms,a_ms", "each column once"),
        (STOPS, "--columns a_ms,x", "'x'"),
        (STOPS, "--columns a_ms,b_deg", "one unit"),
        (STOPS, "--columns a_ms,b_ms --fitted 1", "--model"),
        (TORQUES, "--columns a_ms,b_ms --model thesis_ms --fitted 12", "fewer fitted"),
        ("a,b\n1,2\n2,oops\n3,4\n4,5\n", "--columns a,b", "line 3"),
        ("a,b\n1,2\n2,1e200\n3,4\n", "--columns a,b", "line 3"),
        ("a,b\n1,2\n2,\n", "--columns a,b", "at least 2"),
        ("a,b,m\n1,2,1\n2,3,\n", "--columns a,b --model m", "line 3 has no value"),
    ],
)
def test_a_table_that_cannot_be_tested_gets_a_clear_error(series, table, options, words):
    assert words in series(table, options, status=2)
