"""The pages, the bar that leads to them, and what stands above and below each."""

import json
from functools import cache, partial
from pathlib import Path

import streamlit as st
from markupsafe import Markup

from dashboard import markup
from dashboard.answers.alerts import waits
from dashboard.answers.fleet import service_words
from dashboard.pages import alerts, compare, fleet, it, maintenance, press, set_up, stop_test, upload, what_if
from dashboard.plant import Plant
from dashboard.serving.gate import LOG_OUT_PATH
from dashboard.serving.site import current_site
from dashboard.widgets import show as page
from dashboard.wording.parts import Link
from twin.notices import ADVICE_ONLY

STATUS_EVERY_S = 10
PLOTLY_AFTER_MS = 1500
PAGES = {
    "fleet": ("Fleet", fleet.draw),
    "press": ("Press", press.draw),
    "alerts": ("Alerts", alerts.draw),
    "compare": ("Compare", compare.draw),
    "maintenance": ("Maintenance", maintenance.draw),
    "stop-test": ("Stop test", stop_test.draw),
    "what-if": ("What if", what_if.draw),
    "upload": ("Upload", upload.draw),
    "it": ("IT", it.draw),
}
_WIDGETS = Path(__file__).parent / "widgets"
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="6" fill="none" '
    'stroke="#3b82d6" stroke-width="3"/><circle cx="10" cy="6" r="2" fill="#3b82d6"/></svg>'
)


def show() -> None:
    pages = [
        st.Page(partial(page.with_plant, draw), title=title, url_path=path, default=path == "fleet")
        for path, (title, draw) in PAGES.items()
    ]
    setting_up, described = st.Page(set_up.draw, title="Set-up", url_path="set-up"), current_site().config_path.exists()
    chosen = st.navigation([*pages, setting_up], position="top" if described else "hidden")
    st.set_page_config(f"{chosen.title} · presstwin", _ICON, "wide")
    st.html(_WIDGETS / "style.css")
    st.html(f"<script>{_script()}</script>", unsafe_allow_javascript=True)
    if not current_site().is_open_to(st.context.cookies):
        page.notice("You are logged out. Load the page again to log in.", "warning")
        return
    if described:
        page.refreshing(_status, STATUS_EVERY_S)
    elif chosen.url_path != setting_up.url_path:
        st.switch_page(setting_up)
    # A container for each page keeps Streamlit from showing one page's parts in another's places.
    with st.container(key=f"page-{chosen.title}"):
        chosen.run()
    page.note(ADVICE_ONLY)


@cache
def _script() -> str:
    """The page's script, and a call for Plotly while the first page is read: it takes the browser seconds to load."""
    static = Path(st.__file__).parent / "static"
    plotly = [f"./{path.relative_to(static).as_posix()}" for path in static.glob("static/js/PlotlyChart.*.js")]
    early = "".join(f"setTimeout(() => import({json.dumps(url)}), {PLOTLY_AFTER_MS});" for url in plotly)
    return (_WIDGETS / "page.js").read_text(encoding="utf-8") + early


def _status(plant: Plant) -> None:
    site, settings = current_site(), plant.config.plant
    parts = [markup.tag("b", "", settings.name or "presstwin")]
    simulated = [plant.label(press_id) for press_id in plant.presses if plant.simulated(press_id)]
    if simulated:
        which = f": {simulated[0]}" if len(simulated) == 1 else f" on {len(simulated)} presses"
        parts.append(markup.badge(f"Simulated data{which * (len(simulated) < len(plant.presses))}", "plain"))
    if waiting := sum(map(waits, plant.cases)):
        parts.append(markup.link(Link(f"Cases waiting: {waiting}", "alerts")))
    parts.append(markup.tag("span", "pt-note", f"{plant.formats.clock(plant.now_s)} {settings.timezone}"))
    if person := site.person(st.context.cookies):
        parts.append(Markup('<a href="{}" target="_self">Log out {}</a>').format(LOG_OUT_PATH, person))
    if problem := page.service_problem(site.data):
        parts.append(markup.notice(service_words(problem), "urgent"))
    page.html(markup.tag("div", "pt-status", markup.joined(parts)))
