"""Work that is too slow to do again at every click."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

_T = TypeVar("_T")


def once(name: str, key: tuple, work: Callable[[], _T]) -> _T:
    """Only the latest result of each name is kept, and only for this viewer."""
    if st.session_state.get(name, (None,))[0] != key:
        with st.spinner("Working through the signals. The first time after an installation takes about a minute."):
            st.session_state[name] = key, work()
    return st.session_state[name][1]
