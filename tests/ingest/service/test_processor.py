"""From messages to the store, without a broker."""

import sqlite3
from dataclasses import replace

import pytest

from ingest.config import load_config
from ingest.mqtt.decoding import BlockDecoder
from ingest.mqtt.payload import encode_block, samples_topic
from ingest.service.processor import Processor
from ingest.store import reading, refusals
from ingest.store.batch import Batch
from tests.service import PLANT, PRESS_ID, assert_same_stops, file_stops, read_recording
from twin.stream import PressTwin

CONFIG = load_config(PLANT)


@pytest.fixture(scope="module")
def recording():
    return read_recording()[:22_000]


def messages(block, moved_s=0.0, press_id=PRESS_ID):
    moved = replace(block, time_s=block.time_s + moved_s)
    return [(samples_topic(press_id), encode_block(piece, 1000)) for piece in moved.cut(250)]


def start(db, stages=()):
    return Processor(db, CONFIG, CONFIG.presses, BlockDecoder(), stages)


def serve(db, sent):
    """A service that starts, takes one batch, and listens until every wait is over."""
    processor = start(db)
    for listening_s, batch_messages in ((0, sent), (10, []), (20, [])):
        batch = Batch(1.8e9, True)
        processor.process(batch_messages, batch, listening_s)
        processor.commit(batch)


def stored(db):
    return list(reading.stops(db, PRESS_ID))


@pytest.mark.slow
@pytest.mark.parametrize("moved_s", [0, 1e9, 1.8e9 + 86_400])
def test_any_time_scale_gives_the_files_stops_and_a_replay_adds_none(db, recording, moved_s):
    for _ in range(2):
        serve(db, messages(recording, moved_s))
        assert_same_stops(stored(db), file_stops(recording), moved_s)
    summary = reading.summaries(db)[-1]
    assert (summary.samples, summary.repeats, summary.gaps, summary.refusals) == (22_000, 88, 0, 0)


@pytest.mark.slow
def test_a_restart_after_every_message_loses_neither_the_twin_nor_a_waiting_block(db, recording):
    sent = messages(recording)
    serve(db, sent[:2])
    for pair in zip(sent[3::2], sent[2::2], strict=True):
        for message in pair:
            processor, batch = start(db), Batch(1.8e9, True)
            processor.process([message], batch, 0)
            processor.commit(batch)
    assert_same_stops(stored(db), file_stops(recording))
    assert db.execute("SELECT count(*) FROM held_blocks").fetchone() == (0,)


@pytest.mark.parametrize(("moved_s", "words"), [(-3600, "jumped back"), (3600, "jumped forward")])
def test_a_clock_jump_is_recorded_and_the_stops_after_it_are_measured(db, recording, moved_s, words):
    expected = file_stops(recording)
    cut = round((expected[0].at_s + 0.6) * 1000)
    serve(db, messages(recording[:cut], 1e9))
    serve(db, messages(recording[cut:], 1e9 + moved_s))
    (gap,) = reading.latest_gaps(db, PRESS_ID, 9)
    assert words in gap.cause
    assert gap.to_s - gap.from_s == pytest.approx(moved_s, abs=0.01)
    assert_same_stops(stored(db)[1:], expected[1:], 1e9 + moved_s)


def test_a_twin_that_fails_on_a_block_loses_only_that_block(db, recording, monkeypatch):
    feed = PressTwin.feed

    def failing(twin, block):
        results = feed(twin, block)
        if block.time_s[0] <= 1e6 + 5.1 <= block.time_s[-1]:
            raise ZeroDivisionError
        return results

    monkeypatch.setattr(PressTwin, "feed", failing)
    serve(db, messages(recording, 1e6, "planet-100") + messages(recording))
    assert_same_stops(stored(db), file_stops(recording))
    assert [(r.kind, r.press_id) for r in refusals.latest_refusals(db, 9)] == [("twin_error", "planet-100")]
    assert 0 < 22_000 - {summary.id: summary.samples for summary in reading.summaries(db)}["planet-100"] <= 250


def test_a_stage_shares_the_transaction_and_a_failed_commit_can_be_repeated(db, recording):
    class Stage:
        fails = True

        def write(self, db, batch):
            db.executemany("INSERT INTO notes VALUES (?)", [(row,) for u in batch.updates for row in u.new_stops])
            if self.fails:
                raise sqlite3.OperationalError("database or disk is full")

    db.execute("CREATE TABLE notes (stop REFERENCES stops)")
    sent, stage = messages(recording), Stage()
    serve(db, sent[:1])
    processor, batch = start(db, [stage]), Batch(1.8e9, True)
    processor.process(sent[1:], batch, 0)
    with pytest.raises(sqlite3.OperationalError):
        processor.commit(batch)
    assert stored(db) == []
    stage.fails = False
    processor.commit(batch)
    assert_same_stops(stored(db), file_stops(recording))
    assert db.execute("SELECT count(*) FROM notes").fetchone() == (len(stored(db)),)
