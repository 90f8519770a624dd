"""Which press is unlike the others?"""

import streamlit as st

from dashboard.answers import compare as answers
from dashboard.answers import histories
from dashboard.answers.periods import Period
from dashboard.charts.presses import MOST_ROWS, history_chart, measure_chart
from dashboard.plant import Plant
from dashboard.widgets import ask, show
from ingest.store.fleet import compare_fleet
from twin.fleet.measures import MEASURES
from twin.fleet.outliers import Comparison
from twin.quantities import QUANTITIES

SIDE_BY_SIDE, OVER_TIME, OVER_STROKES = TABS = "Side by side", "Over time", "Over strokes"
MOST_EXPLAINED = 3


def draw(plant: Plant) -> None:
    top = st.container()
    with st.container(horizontal=True):
        hint = "All, or choose two or more"
        chosen = st.multiselect(
            "Presses", list(plant.presses), None, plant.label, placeholder=hint, width=520, **ask.kept("presses")
        )
        period = ask.period(plant, "As things stand")
    comparison = _comparison(plant, period.from_s if period.picked else None, period.to_s, len(plant.healths))
    with top:
        show.answer(answers.answer(plant, comparison, chosen))
    if not any(comparison.presses.values()):
        return
    # The first is in the answer above, unless that is of a pair.
    outliers = [each for each in comparison.outliers if not chosen or each.press_id in chosen][len(chosen) != 2 :]
    for outlier in outliers[:MOST_EXPLAINED]:
        show.notice(f"{plant.label(outlier.press_id)} stands out from the fleet. {outlier.explanation}", "warning")
    show.note("The table marks the others, and choosing a press explains it." * (len(outliers) > MOST_EXPLAINED))
    tab = ask.tabs(TABS)
    name = _measure(list(MEASURES if tab == SIDE_BY_SIDE else histories.CHARTED), comparison, chosen)
    show.heading(plant.formats.quantity(name).heading)
    if tab == SIDE_BY_SIDE:
        _side_by_side(plant, comparison, chosen or list(plant.presses), name)
    else:
        _histories(plant, chosen or answers.worst_first(plant, comparison, name), name, period, tab == OVER_STROKES)


def _measure(names: list[str], comparison: Comparison, chosen: list[str]) -> str:
    """Until one is chosen, it is the one in which the presses differ most."""
    telling = answers.telling_measure(comparison, chosen)
    telling = telling if telling in names else "wear_used"
    titles = {name: QUANTITIES[name].title for name in names}
    name = st.selectbox(
        "Measure",
        names,
        None,
        titles.__getitem__,
        placeholder=titles[telling],
        width=340,
        filter_mode=None,
        **ask.kept("measure"),
    )
    return name or telling


def _side_by_side(plant: Plant, comparison: Comparison, shown: list[str], name: str) -> None:
    if figure := measure_chart(plant, comparison, shown, name):
        show.chart(figure, "compare")
        show.note(f"The chart shows the worst {MOST_ROWS}." * (len(shown) > MOST_ROWS))
    else:
        show.notice("None of these presses has this measure in this period.")
    show.table(answers.table(plant, comparison, shown), "comparison", most_rows=1000)
    show.note("Each measure is a share of the press's own limit, baseline or size. A dash means: not known.")


def _histories(plant: Plant, shown: list[str], name: str, period: Period, by_strokes: bool) -> None:
    if not (found := histories.histories(plant, shown, name, period)):
        show.notice("None of these presses has this measure in this period.")
        return
    show.chart(history_chart(plant, found, name, period, by_strokes), "histories")
    cut = len(found) == histories.MOST_PRESSES < len(shown)
    show.note(
        "Each line is one press. Drag across the chart to zoom in, or click on a name to hide its line."
        + f" It shows {len(found)} at most: choose presses to see the others." * cut
    )
    show.download(histories.table(plant, found, name), "history", name)


@st.cache_data(ttl=30, max_entries=20, show_spinner=False)
def _comparison(_plant: Plant, from_s: float | None, to_s: float, presses: int) -> Comparison:
    """Kept for a moment, so that choosing presses or a measure does not work the fleet out again."""
    return compare_fleet(_plant.db, from_s, to_s)
