"""The compiled reader of lists, against Python's own JSON."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.mqtt.numbers import plain_numbers

SHORT = st.from_regex(r"-?(0|[1-9][0-9]{0,6})(\.[0-9]{1,8})?", fullmatch=True)
ANY = st.recursive(st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(), st.lists)

pytestmark = pytest.mark.slow


@settings(max_examples=300)
@given(st.lists(SHORT, min_size=1), st.sampled_from([",", ", ", " ,\r\n\t"]))
def test_short_numbers_are_read_to_the_last_bit(numbers, separator):
    text = f"[{separator.join(numbers)}]".encode()
    assert plain_numbers(text).tobytes() == np.array(json.loads(text), float).tobytes()


@settings(max_examples=300)
@given(ANY)
def test_any_other_json_is_read_rightly_or_not_at_all(value):
    read = plain_numbers(json.dumps(value).encode())
    assert read is None or read.tolist() == value


@pytest.mark.parametrize("text", [b"[]", b"[1e3]", b"[1,null]", b"[true]", b"[[1]]", b"7", b"[1234567890123456]"])
def test_what_is_left_to_the_general_reader(text):
    assert plain_numbers(text) is None
