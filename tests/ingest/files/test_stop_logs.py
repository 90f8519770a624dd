from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.files.stop_logs import LogOptions, read_stop_log
from tests.ingest.files.writers import xlsx
from tests.sources import press_with
from twin.errors import InputError

TIMES = [datetime(2025, 3, day, 8, 30) for day in (13, 14)]
PLAIN = (
    "time,stop time,stop angle,strokes,kind\n2025-03-13 08:30,0.18,38,1000,top\n2025-03-14 08:30,0.2,41.5,9000,mid\n"
)
LOGS = {
    "plain": PLAIN,
    "german, newest first": "Bremsprüfung\n\nDatum;Uhrzeit;Nachlaufzeit [ms];Nachlaufwinkel;Hübe;Kind\n"
    "14.03.2025;08:30:00;200;41,5;9.000;Mid-stroke\n13.03.2025;08:30:00;180;38;1.000;TOP\n".encode("cp1252"),
    "full-width brackets": PLAIN.replace("stop time", "stop time（ｓ）"),
    "typed units": PLAIN.replace("0.18", "180 ms").replace("0.2,", "200 ms,").replace("38", "38°").replace(".5", ".5°"),
    "workbook": xlsx(
        [
            ["Date", "Stop time (s)", "Stop angle", "Strokes", "Kind"],
            [TIMES[0], 0.18, 38, 1000, "top"],
            [TIMES[1], 0.2, 41.5, 9000, "mid_stroke"],
        ]
    ),
}


def read(tmp_path, content, *options, columns=None):
    (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_stop_log(tmp_path / "log", press_with(), "UTC", LogOptions(columns or {}, *options))


@pytest.mark.parametrize("form", LOGS)
def test_a_log_as_people_keep_it(tmp_path, form):
    log = read(tmp_path, LOGS[form])
    assert [stop.at_s for stop, _ in log.stops] == [moment.replace(tzinfo=UTC).timestamp() for moment in TIMES]
    figures = [(stop.stop_time_s, stop.stop_angle_deg, stop.strokes, stop.kind) for stop, _ in log.stops]
    assert figures == [(0.18, 38, 1000, "top"), (0.2, 41.5, 9000, "mid_stroke")]
    assert not log.problems


def test_only_this_presss_rows_are_taken(tmp_path):
    text = "Tag,Ts,Machine\n2025-03-13,180,P7\n2025-03-13,400,P8\n2025-03-14,190,p7\n"
    with pytest.raises(InputError, match=r"--named.*'P7', 'P8'"):
        read(tmp_path, text, "ms", columns={"date": "Tag", "stop_time": "Ts"})
    log = read(tmp_path, text, "ms", "P7", columns={"date": "Tag", "stop_time": "Ts"})
    assert [(stop.stop_time_s, counted) for stop, counted in log.stops] == [(0.18, False), (0.19, False)]
    assert log.problems.total == 1


def test_a_bad_row_is_named_and_costs_only_itself(tmp_path):
    log = read(tmp_path, PLAIN + "2025-03-15 08:30,190,40,9500,top\n,0.2,40,9600,top\n2025-03-16 08:30,0.2,,,top\n")
    assert len(log.stops) == 3
    assert sorted(line for problem in log.problems for line in problem.lines) == [4, 5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,stop time\n2025-03-13,18\n", "--stop-time-unit"),
        ("date,stop angle (mm)\n2025-03-13,18\n", "no angle"),
        ("time,stop time\n12,0.2\n", "holds no dates"),
        ("strokes,stop time\n12,0.2\n", "--column time=NAME"),
        ("date,stop time\n01/02/2025,0.2\n", "--date-order"),
        ("date,stop time (s),stop time (ms)\n2025-03-13,0.2,200\n", "--column stop_time=NAME"),
        ("date,stop time (s)\n2025-03-13,200\n", "no row is a usable stop"),
    ],
)
def test_doubt_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=f"log: .*{words}"):
        read(tmp_path, content)


@pytest.mark.slow
@given(st.integers(0, len(PLAIN)), st.integers(0, 12), st.text('0123456789,;.:-/e" \nms°', max_size=25))
def test_no_text_crashes_it(tmp_path_factory, start, length, junk):
    with suppress(InputError):
        assert read(tmp_path_factory.getbasetemp(), PLAIN[:start] + junk + PLAIN[start + length :]).stops
