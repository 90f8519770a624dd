"""A survey as text."""

from itertools import groupby
from typing import TYPE_CHECKING

from presstwin.output import print_table

if TYPE_CHECKING:
    from ingest.onboarding.survey.report import Ability, Fault, Survey


def print_survey(survey: "Survey") -> None:
    facts = [survey.format, f"{len(survey.channels)} channel{'s' * (len(survey.channels) != 1)}"]
    if survey.duration_s is not None:
        facts.append(f"{'' if survey.is_whole else 'the first '}{survey.duration_s:.4g} s")
    if survey.press:
        facts.append(f"as press {survey.press}")
    print_line(f"{survey.source}: {', '.join(filter(None, facts))}")
    print()
    rows = [
        (
            *(each.name, each.signal, each.unit, each.readings),
            *(None if value is None else f"{value:.10g}" for value in (each.rate_hz, each.lowest, each.highest)),
            each.looks_like,
        )
        for each in survey.channels
    ]
    print_table(["channel", "signal", "unit", "readings", "rate Hz", "lowest", "highest", "looks like"], rows)
    if survey.seen:
        print()
        print_line(" ".join(survey.seen))
    print()
    print_faults(survey.faults)
    for heading, possible in (("Can be estimated", True), ("Cannot be estimated", False)):
        abilities = sorted((each for each in survey.estimates if each.possible == possible), key=_reason)
        if abilities:
            print(f"\n{heading}:")
        for reason, alike in groupby(abilities, _reason):
            print_line(f"  {', '.join(each.quantity for each in alike)}{': ' if reason else ''}{reason}")
    if survey.press is None:
        print("\nWith --config, the signals are also checked against the press. `presstwin init` writes that file.")


def print_faults(faults: "list[Fault]") -> None:
    print("Faults:" if faults else "No faults seen.")
    for fault in sorted(faults, key=lambda fault: not fault.serious):
        print_line(f"  {'Mend' if fault.serious else 'Note'}: {fault.text}")


def print_line(text: str) -> None:
    """Names from a file or a broker cannot steer the terminal."""
    print("".join(letter if letter.isprintable() else " " for letter in text))


def _reason(ability: "Ability") -> str:
    return ability.reason or ""
