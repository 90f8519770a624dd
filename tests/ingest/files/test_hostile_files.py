import contextlib
import gzip
import io
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.files import list_channels, read_table
from tests.conftest import ROOT
from tests.ingest.files import exports, writers
from tests.sources import csv_text, read
from twin.errors import InputError

SEEDS = {
    "nothing": b"",
    "csv": csv_text().encode(),
    "dates": b"Date;Time;crank;run\n" + b"".join(b"25.10.2026;02:59:%02d,5;7;TRUE\n" % second for second in range(9)),
    "utf-16": csv_text().encode("utf-16"),
    "gzip": gzip.compress(csv_text().encode(), mtime=0),
    **{name: getattr(writers, name)() for name in ("xlsx", "parquet", "tdms", "lvm", "lgraph", "twincat")},
}
LAYOUTS = {
    "codesys": exports.codesys(16, 1).encode(),
    "influx": exports.influx().encode(),
    "wincc": exports.long('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', exports.wincc_row).encode(),
    "blocks": exports.blocks(
        lambda _, name: [f"Tag: {name}", "Time,Value"], lambda ms, text: f"{ms}ms,{text}"
    ).encode(),
    "titles": exports.wide("No", str, above=["Start,13.03.2026 12:00 CET", "Interval,1 ms"], below=[",,,A"]).encode(),
    "blanks": exports.twincat_with_blanks().encode(),
}
JUNK = st.binary(max_size=20) | st.text('0123456789,;.:-/e" \t\n', max_size=12).map(str.encode)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([None, 0, 1, 9, 200, 10**6]), JUNK), min_size=1, max_size=4)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [*SEEDS, "layouts"])
@given(edits=EDITS, layout=st.sampled_from(list(LAYOUTS)))
def test_no_bytes_crash_a_reader(tmp_path_factory, seed, edits, layout):
    data, path = SEEDS.get(seed, LAYOUTS[layout]), tmp_path_factory.getbasetemp() / "junk"
    for place, length, junk in edits:
        start = int(place * len(data))
        data = data[:start] + junk + data[start + (len(junk) if length is None else length) :]
    with contextlib.suppress(InputError):
        block, _ = read(path, data, timezone="Europe/Berlin")
        assert (np.diff(block.time_s) > 0).all()
        assert np.isfinite(block.crank_count).all()
        assert block.run is None or set(block.run) <= {0, 1}
    with contextlib.suppress(InputError):
        list_channels(path)
    with contextlib.suppress(InputError):
        read_table(path, ["time"], ["run"])


def workbook_with(sheet):
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(SEEDS["xlsx"])) as source,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, sheet if name.endswith("sheet2.xml") else source.read(name))
    return data.getvalue()


def parquet_of_one_huge_text():
    data = io.BytesIO()
    pq.write_table(pa.table({"time": ["0" * 2**27], "crank": [1]}), data, compression="zstd", write_statistics=False)
    return data.getvalue()


def bombs():
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
    return {
        "endless line": gzip.compress(b"1" * 2**20) * 4000,
        "endless blank lines": gzip.compress(SEEDS["csv"]) + gzip.compress(b"\n" * 2**20) * 4000,
        "endless zeros": gzip.compress(b"\0" * 2**20) * 4000,
        "wide": b"time,crank" + b",x" * 10**5 + b"\n",
        "nested json": b"[" * 10**6,
        "nested sheet": workbook_with(b"<a>" * 10**7),
        "entities": workbook_with(f'<!DOCTYPE a [<!ENTITY e0 "0">{entities}]><a>&e10;</a>'),
        "huge text": parquet_of_one_huge_text(),
        "huge name": SEEDS["tdms"][:32] + struct.pack("<I", 2**32 - 1) + SEEDS["tdms"][36:],
    }


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    for name, content in (made := bombs()).items():
        (tmp_path / name).write_bytes(content)
    code = """import pathlib, resource, sys
import nptdms, openpyxl, pyarrow.parquet
from tests.sources import read
from twin.errors import InputError
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        read(path)
    except InputError:
        print(path.name)
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])"""
    *refused, peak_kb = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path], cwd=ROOT, text=True
    ).splitlines()
    assert set(refused) == set(made)
    assert int(peak_kb) < 500_000


def test_a_missing_file_and_a_folder(tmp_path):
    for path, words in ((tmp_path / "none.csv", "No such file"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=words):
            read(path)
