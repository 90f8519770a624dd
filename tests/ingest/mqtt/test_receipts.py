"""Acknowledgements may be put off only while the broker goes on sending."""

import math

import pytest

from ingest.mqtt.receipts import PROBE_S, Receipt, Receipts

ROUND_S, PATIENCE_S = 0.02, 10


def play(window, asked, seconds=300, a_round=4):
    """Against a broker that sends `window` ahead. Returns its longest queue in seconds, and the early commits."""
    receipts, queued, owed, longest, early = Receipts(asked), 0, 0, 0, 0
    for number in range(round(seconds / ROUND_S)):
        now_s, queued = number * ROUND_S, queued + a_round
        sent = min(queued, window - owed)
        receipts.add([Receipt(number, 1)] * sent, now_s)
        awaited = receipts.are_awaited(now_s)
        before_s = math.inf if awaited else now_s - PATIENCE_S if number % 25 == 0 else 0
        queued, owed, early = queued - sent, owed + sent - len(receipts.take(before_s)), early + awaited
        longest = max(longest, queued * ROUND_S / a_round)
    return longest, early


def test_a_wide_window_is_used():
    assert play(50_000, 50_000) == (0, 0)


@pytest.mark.parametrize("window", [20, 32, 1000])
def test_a_window_that_the_broker_does_not_name_holds_the_stream_up_only_briefly(window):
    longest_s, early = play(window, 50_000)
    assert longest_s < PROBE_S + 0.3 and early > 30


def test_a_window_that_was_asked_for_never_holds_it_up():
    assert play(100, 100)[0] == 0


def test_receipts_keep_their_order_and_qos_0_needs_none():
    receipts = Receipts(100)
    receipts.add([Receipt(7, 1), Receipt(0, 0), Receipt(8, 1)], 1.0)
    receipts.add([Receipt(9, 1)], 2.0)
    assert [receipts.take(before_s) for before_s in (1.0, 2.0, 3.0)] == [[], [(7, 1), (8, 1)], [(9, 1)]]
