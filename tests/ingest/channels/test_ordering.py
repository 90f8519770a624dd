import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.channels import ordering
from ingest.channels.fingerprints import Fingerprints
from ingest.channels.released import JUMPED_BACK, JUMPED_FORWARD, Jump, Position, Sequencer
from ingest.mqtt.payload import Samples
from twin.signals import Block

RATE_HZ, WINDOW_S, NOW_S = 100, 2.0, 1.8e9


def stream(start_s, seconds, size=25, first_count=0):
    """Blocks whose counts number the samples."""
    rows = np.arange(round(seconds * RATE_HZ), dtype=float)
    return [Samples(block, 1 / RATE_HZ) for block in Block(start_s + rows / RATE_HZ, first_count + rows).cut(size)]


def counts(blocks):
    return [count for samples in blocks for count in samples.block.crank_count]


class Bench:
    """Sends blocks `pace_s` apart, and gathers what comes out."""

    def __init__(self, pace_s=0.0):
        self.pace_s, self.clock_s = pace_s, 0.0
        self.sequencer = Sequencer(WINDOW_S, Fingerprints(lambda _: None), Position(), [])
        self.passed, self.jumps, self.refused, self.repeats = [], [], [], 0

    def send(self, blocks):
        for samples in blocks:
            self._advance([samples], self.pace_s)
        return self

    def wait(self, seconds=3 * WINDOW_S):
        for _ in range(round(seconds * 4)):
            self._advance([], 0.25)
        return self

    def _advance(self, blocks, step_s):
        self.clock_s += step_s
        outcome = self.sequencer.advance(blocks, self.clock_s, NOW_S + self.clock_s)
        self.passed += [step for step in outcome.passed if isinstance(step, Samples)]
        self.jumps += [step.cause for step in outcome.passed if isinstance(step, Jump)]
        self.refused += [kind for kind, _ in outcome.refused]
        self.repeats += outcome.repeats


PACES = pytest.mark.parametrize("pace_s", [0.0, 0.25], ids=["backlog", "live"])


@given(st.sampled_from([0, 1e9, NOW_S + 3600]), st.integers(1, 300), st.integers(0, 1000), st.booleans())
def test_shuffled_and_repeated_blocks_pass_once_and_in_order(start_s, size, seed, started):
    chance, blocks = random.Random(seed), stream(start_s, 12, size)
    bench = Bench().send(blocks[:started]).wait()
    sent = [
        (place + chance.uniform(0, 6), block) for place, block in enumerate(blocks) for _ in range(chance.randint(1, 2))
    ]
    bench.send(block for _, block in sorted(sent, key=lambda pair: pair[0])).wait()
    assert counts(bench.passed) == counts(blocks)
    assert (bench.jumps, bench.refused, bench.repeats) == ([], [], len(sent) + started - len(blocks))


def test_a_block_in_order_does_not_wait():
    blocks = stream(NOW_S, 1)
    assert counts(Bench().send(blocks[:1]).wait().send(blocks[1:]).passed) == counts(blocks)


@PACES
@pytest.mark.parametrize("size", [1, 25, 77, 5000])
def test_a_replay_is_dropped_however_it_is_cut_and_what_follows_it_passes(pace_s, size):
    bench = Bench(pace_s * size / 25).send(stream(0, 20)).wait().send(stream(0, 20, size)).wait()
    assert counts(bench.passed) == counts(stream(0, 20))
    assert counts(bench.send(stream(0, 30, size)).wait().passed) == counts(stream(0, 30))
    assert (bench.jumps, bench.refused) == ([], [])


@PACES
def test_a_missing_block_is_given_up_and_refused_when_it_comes_late(pace_s):
    blocks = stream(NOW_S, 10)
    in_time = blocks[:9] + blocks[10:]
    bench = Bench(pace_s).send(in_time[:30]).wait().send([blocks[9]]).wait().send(in_time[30:])
    assert counts(bench.passed) == counts(in_time)
    assert (bench.jumps, bench.refused) == ([], ["late"])


@PACES
@pytest.mark.parametrize("pause_s", [0, 60])
@pytest.mark.parametrize(("stray_s", "kind"), [(NOW_S + 3e8, "stray_time"), (NOW_S + 3600, "stray_time"), (0, "late")])
def test_one_stray_block_disturbs_nothing(pace_s, pause_s, stray_s, kind):
    blocks = stream(NOW_S, 10)
    bench = Bench(pace_s).send(blocks[:20]).wait().send(stream(stray_s, 0.25)).wait(pause_s).send(blocks[20:]).wait()
    assert counts(bench.passed) == counts(blocks)
    assert (bench.jumps, bench.refused) == ([], [kind])


@PACES
@pytest.mark.parametrize("stray_seconds", [0.25, 8])
@pytest.mark.parametrize("before", [0, 20])
def test_good_blocks_pass_even_after_a_stray_was_believed(pace_s, stray_seconds, before):
    blocks, stray = stream(NOW_S, 10), stream(NOW_S + 3e8, stray_seconds, 1000, first_count=10**6)
    bench = Bench(pace_s).send(blocks[:before]).wait().send(stray).wait().send(blocks[before:]).wait()
    assert [count for count in counts(bench.passed) if count < 10**6] == counts(blocks)


@pytest.mark.slow
@PACES
@pytest.mark.parametrize("size", [1, 25, 2000])
@pytest.mark.parametrize("jump_s", [3600, -3600, -20, -1, -0.5, -0.1])
def test_a_lasting_jump_is_followed_without_loss(pace_s, size, jump_s):
    before, after = stream(NOW_S, 20, size), stream(NOW_S + 20 + jump_s, 25, size, first_count=2000)
    bench = Bench(pace_s * size / 25).send(before).wait().send(after).wait()
    assert counts(bench.passed) == counts(before + after)
    assert (bench.jumps, bench.refused) == ([JUMPED_FORWARD if jump_s > 0 else JUMPED_BACK], [])


def test_a_lone_block_after_a_real_pause_passes():
    first, second = stream(NOW_S, 0.25), stream(NOW_S + 60, 0.25)
    bench = Bench().send(first).wait(60).send(second).wait()
    assert (len(bench.passed), bench.jumps) == (2, [])


def test_what_waits_is_bounded(monkeypatch):
    monkeypatch.setattr(ordering, "MOST_PARCELS", 10)
    blocks = stream(0, 20)[::2]
    bench = Bench().send(blocks)
    assert len(bench.sequencer.held()) == 10
    assert counts(bench.wait().passed) == counts(blocks)
