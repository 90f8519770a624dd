"""The schematic of a press. The browser plays the twin's latest states on it, and never runs ahead of them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import streamlit as st

from dashboard import markup
from dashboard.answers import machine as answers
from dashboard.widgets import show
from twin.description import Press
from twin.records import TwinState


@cache
def _source(ending: str) -> str:
    return Path(__file__).with_name(f"machine.{ending}").read_text(encoding="utf-8")


def machine(press: Press, marks: Sequence[answers.Mark], states: Sequence[TwinState], live: bool) -> None:
    mount = st.components.v2.component("machine", html=_source("svg"), css=_source("css"), js=_source("js"))
    data = {
        "press": press.id,
        "kind": press.drive.kind,
        "marks": {each.part: f"{each.tone} {'named' if each.named else 'suspected'}" for each in marks},
        "way": answers.slide_way(press),
        "frames": answers.motion(press, states if live else states[-1:]),
    }
    mount(key="machine", data=data)
    keys = (
        markup.badge(each.part.capitalize(), each.tone) + f" {'' if each.named else 'May be at fault: '}{each.why}"
        for each in marks
    )
    show.html(markup.tag("div", "pt-marks", markup.joined(markup.tag("p", "", each) for each in keys)))
    moving = " It moves a few seconds behind the press." * (live and bool(states))
    commanded = "Latch and slide" if press.drive.latch else "Clutch and brake"
    show.note(f"Not to scale.{moving} {commanded} are drawn as commanded.")
