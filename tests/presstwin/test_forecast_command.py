import json
import os
from datetime import date, timedelta

import pytest
from pytest import approx

from tests.commands import presstwin

pytestmark = pytest.mark.slow


def forecast(tmp_path, text, *options, **process):
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    return presstwin("forecast", tmp_path / "log.csv", *options, **process)


def test_a_weekly_sheet_gives_days_and_dates(tmp_path):
    first = date(2026, 1, 5)
    rows = [f"{first + timedelta(weeks=week):%d.%m.%Y};{150 + week + week % 3 / 2}" for week in range(30)]
    sheet = "Date;Stop time\n" + "\n".join(row[:11] + row[11:].replace(".", ",") for row in rows)
    options = "--x", "Date", "--y", "Stop time", "--limit", 200
    done = forecast(tmp_path, sheet, *options, "--json")
    got = json.loads(done.stdout)["all"]
    assert done.returncode == 0
    assert got["remaining"]["p10"] < 143 < got["remaining"]["p90"]
    assert got["dates"]["p50"] == str(first + timedelta(weeks=29, days=int(got["remaining"]["p50"])))
    table = forecast(tmp_path, sheet, *options).stdout
    assert got["dates"]["p50"] in table
    assert "only advises" in table


def test_falling_series_learn_from_the_one_that_is_over(tmp_path):
    rows = [f"{name},{k},{10 - k / 5}" for name, count in (("old", 45), ("new", 21)) for k in range(count)]
    sheet = "\n".join(["part,hours,mm", *rows, "idle,1,10", "new,22,broken"])
    done = forecast(tmp_path, sheet, "--x", "hours", "--y", "mm", "--by", "part", "--limit", 2, "--json")
    got = json.loads(done.stdout)
    assert (done.returncode, got["old"]["remaining"]["p50"], got["idle"]["remaining"]["p50"]) == (1, 0, None)
    assert (got["new"]["remaining"]["p50"], got["new"]["lives_used"]) == (approx(20, rel=0.15), 1)
    assert "69" in done.stderr


def test_a_wrong_column_is_bad_input(tmp_path):
    done = forecast(tmp_path, "strokes,ms\n1,150\n", "--x", "strokes", "--y", "time", "--limit", 200, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "log.csv" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_console_that_lacks_a_character_gets_its_escape(tmp_path, encoding):
    name = "Пресс é 🔧"
    sheet = "press,weeks,время\n" + "".join(f"{name},{week},{150 + week}\n" for week in range(8))
    options = "--x", "weeks", "--y", "время", "--by", "press", "--limit", 200
    console = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    assert list(json.loads(forecast(tmp_path, sheet, *options, "--json", **console).stdout)) == [name]
    table = forecast(tmp_path, sheet, *options, **console)
    header, row = table.stdout.splitlines()[2:4]
    assert (table.returncode, row[:6], row.index("157 at")) == (0, r"\u041f", header.index("last reading"))
