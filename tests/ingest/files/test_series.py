import pytest

from ingest.files.series import date_of, read_log
from twin.errors import InputError


def log_of(tmp_path, text, *columns, **options):
    (tmp_path / "log.csv").write_text(text)
    return read_log(tmp_path / "log.csv", *columns, **options)


def test_rows_are_grouped_and_ordered_and_those_left_out_are_told(tmp_path):
    log = log_of(tmp_path, "p,x,y\n07,2,5\nb,1,\n07,1,4\n,3,6\n07,,7\n", "x", "y", "p")
    assert {name: (list(x), list(y)) for name, (x, y) in log.series.items()} == {"07": ([1, 2], [4, 5]), "b": ([], [])}
    assert "no 'p'" in str(log.problems)
    assert "no 'x'" in str(log.problems)


def test_a_total_or_a_note_under_the_table_is_no_series(tmp_path):
    log = log_of(tmp_path, "p,x,y\na,1,4\na,2,5\nTotal,,9\nChecked by J. Ortiz\n", "x", "y", "p")
    assert list(log.series) == ["a"]


def test_ambiguous_dates_need_their_order(tmp_path):
    text = "day,y\n01/02/2026,4\n01/03/2026,5\n"
    with pytest.raises(InputError, match="day or the month"):
        log_of(tmp_path, text, "day", "y")
    days, _ = log_of(tmp_path, text, "day", "y", date_order="day_first").series["all"]
    assert (str(date_of(days[0])), days[1] - days[0]) == ("2026-02-01", 28)


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("x,y\n1,2\n", ("x", "x"), "twice"),
        ("x,y\n1,2026-01-02\n", ("x", "y"), "holds dates"),
        ("x,y\n1,\n2,\n", ("x", "y"), "in column 'y'"),
        ("x,y\n1,\n,2\n", ("x", "y"), "no row"),
    ],
)
def test_unusable_tables_are_refused(tmp_path, text, columns, words):
    with pytest.raises(InputError, match=words):
        log_of(tmp_path, text, *columns)


def test_a_name_in_other_capitals_or_letters_is_no_second_series(tmp_path):
    names = ["NORTH", "North", "North.", "Ｎｏｒｔｈ", "North", "North 2"]
    rows = "".join(f"{x},1,{name}\n" for x, name in enumerate(names))
    (tmp_path / "log").write_text(f"x,y,press\n{rows}", encoding="utf-8")
    series = read_log(tmp_path / "log", "x", "y", "press").series
    assert {name: len(x) for name, (x, _) in series.items()} == {"North": 5, "North 2": 1}
