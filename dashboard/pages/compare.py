"""Which press is unlike the others?"""

import math
from datetime import timedelta

import streamlit as st

from dashboard.answers import compare as answers
from dashboard.charts.presses import MOST_ROWS, measure_chart
from dashboard.plant import Plant
from dashboard.widgets import show
from ingest.store.fleet import compare_fleet
from twin.fleet.measures import MEASURES
from twin.fleet.outliers import Comparison
from twin.quantities import QUANTITIES

PERIODS_DAYS = {"As things stand": None, "Last 7 days": 7, "Last 30 days": 30, "Last 90 days": 90, "Choose dates": None}
MOST_EXPLAINED = 3


def draw(plant: Plant) -> None:
    top, row = st.container(), st.container(horizontal=True)
    chosen = row.multiselect(
        "Presses",
        list(plant.presses),
        format_func=plant.label,
        placeholder="All, or choose two or more",
        key="presses",
        bind="query-params",
    )
    period = row.selectbox("Period", list(PERIODS_DAYS), width=200, filter_mode=None, key="period", bind="query-params")
    today = plant.formats.local(plant.now_s).date()
    days = PERIODS_DAYS[period]
    from_s, to_s = days and plant.formats.unix(today - timedelta(days=days)), math.inf
    if period == "Choose dates":
        first = row.date_input("From", today - timedelta(days=14), format="YYYY-MM-DD", width=150)
        last = row.date_input("To", today, format="YYYY-MM-DD", width=150)
        from_s, to_s = plant.formats.unix(min(first, last)), plant.formats.unix(max(first, last) + timedelta(days=1))
    comparison = _comparison(plant, from_s, to_s, len(plant.healths))
    with top:
        show.answer(answers.answer(plant, comparison, chosen))
    if not any(comparison.presses.values()):
        return
    # The first is in the answer above, unless that is of a pair.
    outliers = [each for each in comparison.outliers if not chosen or each.press_id in chosen][len(chosen) != 2 :]
    for outlier in outliers[:MOST_EXPLAINED]:
        show.notice(f"{plant.label(outlier.press_id)} stands out from the fleet. {outlier.explanation}", "warning")
    show.note("The table marks the others, and choosing a press explains it." * (len(outliers) > MOST_EXPLAINED))
    shown, names = chosen or list(plant.presses), list(MEASURES)
    index = names.index(answers.telling_measure(comparison, chosen))
    name = st.selectbox("Measure", names, index, lambda each: QUANTITIES[each].title, width=340, filter_mode=None)
    if figure := measure_chart(plant, comparison, shown, name):
        show.chart(figure, "compare")
        show.note(f"The chart shows the worst {MOST_ROWS}." * (len(shown) > MOST_ROWS))
    else:
        show.notice("None of these presses has this measure in this period.")
    show.table(answers.table(plant, comparison, shown), "comparison", most_rows=1000)
    show.note("Each measure is a share of the press's own limit, baseline or size. A dash means: not known.")


@st.cache_data(ttl=30, max_entries=20, show_spinner=False)
def _comparison(_plant: Plant, from_s: float | None, to_s: float, presses: int) -> Comparison:
    """Kept for a moment, so that choosing presses or a measure does not work the fleet out again."""
    return compare_fleet(_plant.db, from_s, to_s)
