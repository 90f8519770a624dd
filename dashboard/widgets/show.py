"""Puts answers, tables and charts on the page."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import plotly.graph_objects as go
import streamlit as st

from dashboard import markup
from dashboard.plant import Plant, open_plant
from dashboard.serving.site import current_site
from dashboard.wording.formats import sentence
from dashboard.wording.parts import Answer, Table, Tile, Tone, file_name
from ingest.store import presence
from twin.errors import InputError


def html(content: str) -> None:
    if content:
        st.html(str(markup.joined([content])))


def answer(said: Answer) -> None:
    html(markup.answer(said))


def heading(text: str) -> None:
    html(markup.tag("h2", "pt-heading", markup.term(text)))


def text(words: str) -> None:
    html(markup.tag("p", "", words))


def note(words: str) -> None:
    html(markup.tag("p", "pt-note", words))


def notice(words: str, tone: Tone = "plain") -> None:
    html(markup.notice(words, tone))


def tiles(shown: Sequence[Tile]) -> None:
    html(markup.tiles(shown))


def table(shown: Table, *name: str, most_rows: int = 200) -> None:
    html(markup.table(Table(shown.columns, shown.rows[:most_rows])))
    if len(shown.rows) > most_rows:
        note(f"These are the first {most_rows} rows. The download has all {len(shown.rows):,}.")
    download(shown, *name)


def download(shown: Table, *name: str) -> None:
    stem = file_name(*name)
    look = {"icon": ":material/download:", "type": "tertiary"}
    st.download_button("Download CSV", shown.csv(), f"{stem}.csv", "text/csv", f"csv-{stem}", on_click="ignore", **look)  # type: ignore[arg-type]


def chart(figure: go.Figure, key: str) -> None:
    st.plotly_chart(
        figure, key=f"chart-{key}", config={"displayModeBar": False, "showTips": False, "showAxisDragHandles": False}
    )


def charts(figures: Mapping[str, go.Figure | None], key: str) -> None:
    """By their headings, two abreast where the screen is wide enough."""
    drawn = [(title, figure) for title, figure in figures.items() if figure is not None]
    for first in range(0, len(drawn), 2):
        pair = drawn[first : first + 2]
        for column, (title, figure) in zip(st.columns(len(pair), gap="medium"), pair, strict=True):
            with column:
                heading(title)
                chart(figure, f"{key}-{title}")


@contextmanager
def refusals(lead: str = "") -> Iterator[None]:
    """Bad input becomes a notice in place of the rest of the block."""
    try:
        yield
    except InputError as error:
        notice(f"{lead}: {error}" if lead else sentence(str(error)), "warning")


@st.cache_data(ttl=5, show_spinner=False)
def service_problem(data: Path) -> str | None:
    """Asking a running service takes a fifth of a second, so all viewers share one answer."""
    return presence.service_problem(data)


def with_plant(draw: Callable[[Plant], None]) -> None:
    site = current_site()
    with refusals(), open_plant(site.config(), site.data) as plant:
        draw(plant)


def refreshing(draw: Callable[[Plant], None], every_s: float) -> None:
    """Draws this part again and again from the store, and leaves the forms around it alone."""

    @st.fragment(run_every=every_s)
    def part() -> None:
        if current_site().is_open_to(st.context.cookies):
            with_plant(draw)
        else:
            st.rerun()

    part()
