"""The second process changes no result, whatever becomes of it."""

from contextlib import closing

import pytest

from ingest.config import load_config
from ingest.mqtt.decoding import BlockDecoder
from ingest.mqtt.payload import encode_block, samples_topic
from ingest.service.processor import Processor
from ingest.service.second_core import SecondCore
from ingest.store.batch import Batch
from ingest.store.database import open_store
from tests.servers import wait_until
from tests.service import PLANT, PRESS_ID, read_recording
from twin.stream import PressTwin

CONFIG = load_config(PLANT)
TABLES = ("stops", "curves", "strokes", "gaps", "states", "summaries", "checkpoints", "refusals")


def rounds():
    """With a swap, a repeat, a hole, and a clock that jumps back."""
    recording = read_recording()
    blocks = [*recording[:22_000].cut(250), *recording[23_000:40_000].cut(250)]
    blocks[30], blocks[33] = blocks[33], blocks[30]
    blocks.insert(50, blocks[45])
    later = recording[40_000:52_000]
    later.time_s[:] -= 39.5
    sent = [(samples_topic(PRESS_ID), encode_block(block, 1000)) for block in [*blocks, *later.cut(250)]]
    return [sent[start : start + 2] for start in range(0, len(sent), 2)]


def stored(folder, second_core=None, killed_at=None):
    with open_store(folder, create=True) as db:
        processor = Processor(db, CONFIG, CONFIG.presses, BlockDecoder(), second_core=second_core)
        for number, messages in enumerate(rounds()):
            if number == killed_at:
                second_core.process.kill()
            batch = Batch(1.8e9 + number / 2, True)
            processor.process(messages, batch, number / 2)
            processor.commit(batch)
        return {table: db.execute(f"SELECT * FROM {table}").fetchall() for table in TABLES}


@pytest.mark.slow
@pytest.mark.parametrize("killed_at", [None, 40])
def test_the_store_is_the_same_as_with_one_process(tmp_path, monkeypatch, caplog, killed_at):
    expected, fed_here, feed = stored(tmp_path / "one"), [], PressTwin.feed
    assert len(expected["stops"]) > 8
    assert len(expected["gaps"]) == 2
    monkeypatch.setattr(PressTwin, "feed", lambda twin, block: fed_here.append(block) or feed(twin, block))
    with closing(SecondCore([CONFIG.press(PRESS_ID)], CONFIG.service.state_every_s)) as second_core:
        wait_until(lambda: second_core.ready, "the second process")
        assert stored(tmp_path / "two", second_core, killed_at) == expected
    assert len(fed_here) > 40 if killed_at else len(fed_here) < 5
    assert ("goes on with one core" in caplog.text) == bool(killed_at)
