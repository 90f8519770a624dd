"""Inputs that several pages share. The address holds what is chosen, so that a link or a reload shows the same."""

import math
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote, urlencode

import streamlit as st

from dashboard import markup
from dashboard.answers.periods import BY_DATES, LAST_S, Period
from dashboard.plant import Plant
from dashboard.serving.site import current_site
from dashboard.widgets import show
from ingest.config import PressConfig
from twin.alerts.states import LONGEST_NAME

NAME_COOKIE = "presstwin_name"
"""Written by page.js."""


def kept(key: str) -> dict[str, Any]:
    """The arguments that keep one of Streamlit's inputs in the address, under this key."""
    return {"key": key, "bind": "query-params"}


def tabs(titles: Iterable[str]) -> str:
    """The title of the open tab. They are links, since Streamlit's own tabs ignore a link from a page that has tabs."""
    query = {key: st.query_params.get_all(key) for key in st.query_params}
    links = {title: f"?{urlencode(query | {'tab': [title]}, doseq=True)}" for title in titles}
    wanted = st.query_params.get("tab", "")
    chosen = wanted if wanted in links else next(iter(links))
    show.html(markup.tabs(links, chosen))
    return chosen


def press(plant: Plant) -> PressConfig | None:
    """None where the link names a press that the plant lacks. No other is then shown in its place."""
    ids = list(plant.presses)
    remembered = st.session_state.get("last-press")
    wanted = st.query_params.get("press") or (remembered if remembered in ids else ids[0])
    known = wanted in plant.presses
    st.session_state["press"] = wanted if known else None
    st.selectbox("Press", ids, 0 if known else None, plant.label, key="press", on_change=_follow_press, width=340)
    if not known:
        show.notice(f"The plant has no press {wanted[:100]}. Choose one from the list.", "warning")
        return None
    st.session_state["last-press"] = wanted
    if "press" not in st.query_params:
        st.query_params["press"] = wanted
    return plant.presses[wanted]


def _follow_press() -> None:
    if chosen := st.session_state["press"]:
        st.query_params["press"] = chosen
        st.query_params.pop("stop", None)


def period(plant: Plant, *own: str) -> Period:
    """The page's `own` views come first, and have no ends. A zoom in page.js writes the same keys into the address."""
    title = st.selectbox("Period", [*own, *LAST_S, BY_DATES], width=170, filter_mode=None, **kept("period"))
    if title in LAST_S:
        return Period(title, (plant.now_s - LAST_S[title]) // 60 * 60)
    if title != BY_DATES:
        return Period(title)
    first, last = (
        st.datetime_input(word, None, format="YYYY-MM-DD", step=60, width=210, **kept(word.lower()))
        for word in ("From", "To")
    )
    ends = plant.formats.unix(first) if first else -math.inf, plant.formats.unix(last) if last else math.inf
    return Period(title, min(ends), max(ends))


def person(key: str) -> str:
    """The login's name, or without a login the one that is typed, which the browser remembers."""
    site = current_site()
    if site.logins:
        name = site.person(st.context.cookies) or ""
        show.note(f"This is recorded under your name, {name}.")
        return name
    last = st.session_state.get("person") or unquote(st.context.cookies.get(NAME_COOKIE, ""))[:LONGEST_NAME]
    return st.text_input("Your name", last, LONGEST_NAME, f"name-{key}", width=340) or ""


def done(name: str, message: str) -> None:
    """After a change: remember who made it, and draw the page afresh with a word of it."""
    st.session_state["person"], st.session_state["done"] = name, message
    st.rerun()


def confirm() -> None:
    if message := st.session_state.pop("done", None):
        show.notice(message, "calm")
