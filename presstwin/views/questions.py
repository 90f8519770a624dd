"""Asks a person for the values that a draft still lacks."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import typer

from ingest.channels.names import find_one, listed
from ingest.config.keys import other_forms
from ingest.files import RawChannel
from ingest.onboarding.drafting.draft import NAMEPLATE, WORTH_ASKING, Draft, choices_of, field_of
from ingest.onboarding.drafting.sample import unmapped
from presstwin.views.survey import print_line
from twin.errors import InputError
from twin.signals import CHANNELS

_MEANINGS = {
    "crank_count": "the crank's encoder",
    "run": "the clutch and brake valve's command",
    "motor_current_a": "the motor's current",
    "flywheel_count": "the flywheel's encoder",
    "air_pressure_mpa": "the pressure in the brake's cylinder",
}


def ask_for_the_rest(draft: Draft, channels: Sequence[RawChannel]) -> None:
    print("Press Enter to leave a value blank. Ctrl-C ends the questions and keeps the answers.")
    print("For another unit, write it after the number: 6 in, 5 bar, 80 psi or 20 hp.")
    with suppress(typer.Abort):
        for key in (*NAMEPLATE, *WORTH_ASKING):
            if (field := field_of(key)) and draft.applies(key) and draft.get(key) is None:
                choices = " or ".join(choices_of(field.annotation))
                _ask(draft, key, f"{key}, {field.description}" + (f" ({choices})" if choices else ""), str)
        names = [channel.name for channel in channels]
        for signal in CHANNELS if channels else ():
            if (fitting := unmapped(draft, channels).get(signal)) is not None:
                print_line(f"The sample has {listed(names)}." + (f" {listed(fitting)} would fit." if fitting else ""))
                question = f"Which is {_MEANINGS[signal]}"
                _ask(draft, f"channels.{signal}", question, lambda text: find_one(text, names, "the channel"))


def _with_unit(key: str, answer: str) -> tuple[str, str]:
    """The answer "6 in" for stroke_mm is the answer "6" for stroke_in."""
    for form in (key, *others) if (others := other_forms(key)) else ():
        if found := re.fullmatch(rf"(.*\d)\s*{form.rpartition('_')[2]}", answer, re.IGNORECASE):
            return form, found[1]
    return key, answer


def _ask(draft: Draft, key: str, question: str, understand: Callable[[str], str]) -> None:
    while text := typer.prompt(question, default="", show_default=False).strip():
        try:
            draft.give(*_with_unit(key, understand(text)))
        except InputError as error:
            print_line(f"  {error}")
        else:
            return
