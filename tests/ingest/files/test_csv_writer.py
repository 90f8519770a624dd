import csv
import io

import numpy as np
import pytest

from ingest.files.csv_writer import write_csv


def written(*cells):
    file = io.StringIO(newline="")
    write_csv(file, ["header"], [cells])
    file.seek(0)
    return list(csv.reader(file))[1]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\t1", "\r=1"])
def test_no_text_is_a_formula(text):
    assert written(text) == [f"'{text}"]


def test_numbers_and_plain_text_stay_as_they_are():
    assert written(-4.5, np.float64(2), -3, None, np.nan, True, 'a,"b"\n') == [
        "-4.5",
        "2.0",
        "-3",
        "",
        "",
        "true",
        'a,"b"\n',
    ]
