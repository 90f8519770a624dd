"""The service goes on from where release 0.1.0 stopped.

The file holds the rows that it had stored of the simulated example, in the middle of a stop: the block from 4.25 s was
missing, and two later ones were waiting for it.
"""

import lzma
from pathlib import Path

import msgspec
import pytest

from tests.gateways import Bench, recording
from tests.live import ROUTES
from tests.service import assert_same_stops, file_stops

STORED = msgspec.msgpack.decode(
    lzma.decompress(Path(__file__).with_name("simulated-0.1.0-checkpoints.xz").read_bytes())
)


@pytest.mark.parametrize("route", STORED)
def test_the_stop_under_way_and_the_waiting_blocks_are_not_lost(db, route):
    send, settings = ROUTES[route]
    bench, sent = Bench(db, settings), send(recording())
    for table, rows in STORED[route].items():
        db.executemany(f"INSERT INTO {table} VALUES (?, ?, ?)", rows)
    bench.restart().send(sent[17:18] + sent[20:]).wait()
    # That release did not store the filter's speed at the command, so the fit has the counts alone to go by.
    assert_same_stops(bench.stops(), file_stops(recording()), rel=1e-3)
    assert (bench.summary().gaps, bench.causes()) == (0, "")
    assert db.execute("SELECT count(*) FROM held_blocks").fetchone() == (0,)
