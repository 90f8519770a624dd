import gzip
import subprocess
import sys

import numpy as np
import pytest

from ingest.config import load_config
from ingest.files import open_recording
from tests.conftest import ROOT
from tests.sources import NAMES, assert_same, cells, clean, csv_text, press_with, read
from twin.errors import InputError
from twin.signals import join

PLAIN = csv_text()
ROWS = cells(clean())
GERMAN = csv_text(separator=";").replace(".", ",")
SAVED = {
    "gzip": gzip.compress(PLAIN.encode()),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": csv_text(separator="\t").encode("utf-16"),
    "utf-16 without mark": PLAIN.encode("utf-16-le"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "no last line feed": PLAIN.rstrip(),
    "decimal comma": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "tab and decimal comma": GERMAN.replace(";", "\t"),
    "quoted decimal comma": csv_text([[f'"{cell}"'.replace(".", ",") for cell in row] for row in ROWS]),
    "thousands": csv_text([[t, r, f'"{int(c):,}"', a] for t, r, c, a in ROWS]),
    "pipes": csv_text(separator="|"),
    "aligned": csv_text(separator="   "),
    "padded": csv_text(separator=" , "),
    "closing separator": PLAIN.replace("\n", ",\n"),
    "titles": ("Presse Süd, Halle 2\nRate,1000\nTime,12:00:00\n\n" + PLAIN).encode("cp1252"),
    "units": csv_text([["s", "", "", "A"], *ROWS], ["Time", "RUN", "Crank Count", "Current"]),
    "russian units": csv_text([["с", "", "", "А"], *ROWS], ["Время", "run", "crank", "current"]).encode("cp1251"),
    "commented header": "# " + PLAIN,
    "words": csv_text([[t, ["FALSE", "True"][int(r)], c, a] for t, r, c, a in ROWS]),
    "wide digits": PLAIN.replace("1090", "１０９０"),
    "newest first": csv_text(ROWS[::-1]),
    "index and notes": csv_text([[str(n), *row, '"a, b\nc"'] for n, row in enumerate(ROWS)], ["", *NAMES, "note"]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, form):
    block, problems = read(tmp_path / "log", SAVED[form])
    assert_same(block, clean())
    assert not problems


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.030,1", "too few cells"),
        ("0.030,1,1090,10.55,7", "more cells"),
        ("soon,1,1090,10.55", "time is unreadable"),
        ("0.030,1,ERR,10.55", "crank_count is blank or not a number"),
        ("0.030,,1090,10.55", "run is blank or not a number"),
        ("0.030,1,inf,10.55", "crank_count is blank or not a number"),
        ('0.030,"1,1090,10.55', "too few cells"),
        ("0.030,1,10\0\0\0\0\0,10.55", "crank_count is blank or not a number"),
        ("0.029,1,1090,10.55", "time repeats"),
        ("0.001,1,1090,10.55", "time goes back"),
        ("9000,1,1090,10.55", "far ahead"),
        ("0.033,1,1090,10.55", "far ahead"),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, cause):
    block, problems = read(tmp_path / "log", csv_text([*ROWS[:30], [row], *ROWS[31:]]))
    assert_same(block, clean()[np.arange(60) != 30])
    (problem,) = problems
    assert cause in problem.cause
    assert (problem.count, problem.lines) == (1, [32])


@pytest.mark.parametrize("wild", [[0], [1], [20, 21, 22], [58]])
def test_wild_times_do_not_make_good_rows_late(tmp_path, wild):
    rows = [[f"{5000 + index}", *row[1:]] if index in wild else row for index, row in enumerate(ROWS)]
    assert_same(read(tmp_path / "log", csv_text(rows))[0], clean()[~np.isin(np.arange(60), wild)])


def test_a_bad_optional_cell_becomes_nan(tmp_path):
    block, problems = read(tmp_path / "log", PLAIN.replace("10.55", "#VALUE!"))
    assert list(np.flatnonzero(np.isnan(block.motor_current_a))) == [30]
    assert (len(block), problems.total) == (60, 1)


def test_a_column_that_is_blank_throughout_is_named(tmp_path):
    _, problems = read(tmp_path / "log", csv_text([[*row[:3], ""] for row in ROWS]))
    assert "'motor_current_a', is blank throughout" in str(problems)


@pytest.mark.parametrize("lost", [5, 8, 13])
def test_a_last_line_cut_short_is_left_out(tmp_path, lost):
    block, problems = read(tmp_path / "log", PLAIN[:-lost])
    assert_same(block, clean()[:-1])
    assert problems.total == 1


def test_a_gzip_file_cut_short_is_read_as_far_as_it_goes(tmp_path):
    block, problems = read(tmp_path / "log", gzip.compress(csv_text(cells(clean(5000))).encode())[:-5000])
    assert len(block) > 3000
    assert_same(block, clean(len(block)))
    assert "cut short" in str(problems)


def test_a_column_with_a_reading_in_every_tenth_row_is_a_slower_channel(tmp_path):
    rows = [[*row[:3], row[3] if index % 10 == 0 else ""] for index, row in enumerate(ROWS[:51])]
    block, problems = read(tmp_path / "log", csv_text(rows))
    assert_same(block, clean(51))
    assert not problems


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_a_long_file_comes_in_chunks_with_progress_and_true_line_numbers(tmp_path, order):
    rows = cells(clean(70_000))[::order]
    rows[65_000] = ["oops"]
    (tmp_path / "log").write_text(csv_text(rows))
    recording = open_recording(tmp_path / "log", press_with(bits=32))
    blocks, progress = zip(*((block, recording.progress) for block in recording), strict=True)
    assert_same(join(blocks), clean(70_000)[(np.arange(70_000) != 65_000)[::order]])
    assert 0 < progress[0] < progress[-1] <= recording.progress == 1
    assert [problem.lines for problem in recording.problems] == [[65_002]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (csv_text([]), "no usable row"),
        (csv_text([row[1:] for row in ROWS], NAMES[1:]), r"\[press.time\] give rate_hz"),
        (csv_text([[t, str(24 * int(r)), c, a] for t, r, c, a in cells(clean(200))]), "give threshold"),
        (csv_text([[t, r, c, "-9"] for t, r, c, _ in ROWS]), "waveform = true"),
        (PLAIN.replace("motor_current_a", "air_pressure"), 'give unit, such as "bar"'),
        (csv_text([["0", *row[1:]] for row in ROWS]), "too coarse"),
        ("time_ms;crank_count\n1;1.234\n2;1.236\n", 'decimal = ","'),
        (GERMAN.replace(";", ","), "more cells"),
    ],
    ids=lambda value: value[:12],
)
def test_doubt_names_the_file_and_the_setting(tmp_path, content, words):
    with pytest.raises(InputError, match=f"log: .*{words}"):
        read(tmp_path / "log", content)


def test_shared_recordings_read_as_numpy_reads_them(shared):
    path = shared / "recordings" / "rig-40-0.csv.gz"
    block = join(list(open_recording(path, load_config(shared / "recordings" / "plant.toml").press("rig-40"))))
    with gzip.open(path, "rt") as file:
        names, expected = file.readline().strip().split(","), np.loadtxt(file, delimiter=",")
    assert np.array_equal([getattr(block, name) for name in names], expected.T)


def test_the_plain_path_imports_nothing_heavy():
    code = """import sys
from ingest.config import load_config
from ingest.files import open_recording
press = load_config("examples/plant.toml").press("stamp-160")
assert list(open_recording("examples/simulated-new-brake.csv.gz", press))
print(*{"pandas", "openpyxl", "nptdms", "pyarrow.compute"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == ""
