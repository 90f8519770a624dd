"""The binary block, written here as mqtt.md describes it."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.gateways.sniffing import Sniffer
from ingest.mqtt.payload import decode_block
from twin.errors import InputError


def binary(types=b"hB-If", columns=((-3, 4), (1, 0), (2**32 - 1, 0), (0.5, math.nan)), t0=1.5, rate_hz=500, count=2):
    codes = types.replace(b"-", b"").decode()
    body = b"".join(struct.pack(f"<2{code}", *column) for code, column in zip(codes, columns, strict=False))
    return b"\x89PT1" + struct.pack("<Idd", count, t0, rate_hz) + types + b"\x01\0\0" + body


def test_each_signal_comes_in_its_own_type():
    samples = decode_block(binary())
    block = samples.block
    assert (block.time_s.tolist(), samples.simulated, block.motor_current_a) == ([1.5, 1.502], True, None)
    np.testing.assert_equal(list(block.channels().values()), [[-3, 4], [1, 0], [2**32 - 1, 0], [0.5, math.nan]])
    assert Sniffer().sniff("presstwin/p/samples", binary()).tags["crank_count"].values == [-3, 4]


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (binary()[:20], "Send it whole"),
        (binary(count=2**25), "little-endian"),
        (binary(b"-B---", [(1, 0)]), "crank_count, is needed"),
        (binary(b"e----", [(1, 0)]), "one of b B"),
        (binary(b"f----", [(1, math.nan)]), "crank_count holds NaN"),
        (binary(b"h-f--", [(1, 2), (1, math.inf)]), "motor_current_a holds a value beyond"),
        (binary(b"hB---", [(1, 2), (1, 2)]), "other than 0 and 1"),
        (binary(t0=math.nan), "t0 is nan"),
        (binary(rate_hz=math.nan), "rate_hz is nan"),
    ],
)
def test_a_bad_block_is_refused_with_its_cause(payload, words):
    with pytest.raises(InputError, match=words):
        decode_block(payload)


@given(st.integers(4, len(binary()) - 1), st.binary(min_size=1, max_size=8))
def test_a_damaged_block_is_refused_or_keeps_the_rules(place, noise):
    try:
        block = decode_block(binary()[:place] + noise + binary()[place + len(noise) :]).block
    except InputError:
        return
    assert np.isfinite([block.time_s, block.crank_count]).all() and (np.diff(block.time_s) > 0).all()
