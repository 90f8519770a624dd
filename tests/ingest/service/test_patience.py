"""What may wait for the store changes no result, delays no alarm, and is not lost in a crash."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from ingest.service.unsaved import Rota
from tests.gateways import START_S, TOPIC, Bench, gateway
from tests.live import EVERY_ROUTE, SECONDS, assert_undisturbed, minute, plain, undisturbed
from tests.service import PRESS_ID, RECORDING, file_stops, read_recording

pytestmark = pytest.mark.slow


def patient(db, settings=""):
    bench = Bench(db, settings)
    bench.patience_s = 10
    return bench


def blocks_until_stored(bench, sent):
    """For each stop over a limit, how many blocks it took."""
    found = []
    for number, message in enumerate(sent):
        found += [number] * (bench.round([message], 0.25).summary().exceeded_stops - len(found))
    return found


@EVERY_ROUTE
def test_the_results_are_those_of_an_undisturbed_stream(db, send, settings):
    assert_undisturbed(patient(db, settings).send(send(minute()), SECONDS).wait(12))


@pytest.mark.parametrize("size", [250, 40])
@pytest.mark.parametrize("stuck", [False, True], ids=["slow stops", "a crank that does not stop"])
def test_a_stop_over_its_limit_is_stored_with_the_very_block_that_shows_it(db, size, stuck):
    block = minute()[:24_000]
    if stuck:
        start = int(1000 * (undisturbed().stops[1].at_s - START_S))
        onward = block.crank_count[start] + np.round(3.3 * np.arange(len(block) - start))
        run = np.where(np.arange(len(block)) < start + 1, block.run, 0.0)
        block = replace(block, crank_count=np.concatenate([block.crank_count[:start], onward]), run=run)
    other = {"other": ""}
    at_once = blocks_until_stored(Bench(db, ""), plain(block, size))
    bench = patient(db, other)
    bench.summary = lambda: Bench.summary(bench, "other")
    sent = [(topic.replace(PRESS_ID, "other"), payload) for topic, payload in plain(block, size)]
    assert at_once and blocks_until_stored(bench, sent) == at_once


@pytest.mark.parametrize("killed_at", [13, 41, 58, 101, 150])
def test_what_was_not_acknowledged_at_a_crash_makes_the_store_whole(db, killed_at):
    bench, sent = patient(db), plain(minute())
    for message in sent[:killed_at]:
        bench.round([message], 0.25)
    since_s = bench.processor.unsaved_since_s
    acknowledged = killed_at if math.isinf(since_s) else round(since_s / 0.25) - 1
    # Another press may have held up the acknowledgements of what was stored.
    assert_undisturbed(bench.restart().send(sent[max(0, acknowledged - 30) :], 5).wait(12))


def test_good_stops_wait_for_their_turn_and_no_longer(db):
    block = read_recording(RECORDING.with_name("simulated-new-brake.csv.gz"))[:19_000]
    bench, counts = patient(db), []
    for message in plain(block) + [None] * 8:
        counts.append(bench.round([message] if message else [], 0.25).summary().stops)
    assert len(set(counts)) == 3 and counts[-1] == len(file_stops(block)) == 3
    assert bench.processor.unsaved_since_s == math.inf


def test_a_report_without_a_time_is_stored_and_acknowledged_at_once(db):
    bench = patient(db, gateway(more="[press.reported]\nstop_time_s = { from = 'T' }"))
    bench.round([(TOPIC, json.dumps({"T": 0.1}).encode())], 0.1)
    assert bench.processor.unsaved_since_s == math.inf


def test_every_press_has_a_turn_within_the_patience_and_few_have_it_together():
    ids = [str(number) for number in range(600)]
    rota = Rota(ids)
    turns = [rota.turns(number / 10, 10) for number in range(1, 111)]
    assert set().union(*turns) == set(ids) and max(map(len, turns)) <= 70
