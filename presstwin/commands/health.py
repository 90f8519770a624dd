"""`presstwin health` and `presstwin compare`: what the store knows of one press, and of all."""

import time
from typing import Annotated

import typer

from ingest.store.database import open_store
from presstwin.options import DataOption, JsonOption, PressOption
from presstwin.output import number, print_json, print_table
from twin.errors import InputError
from twin.notices import ADVICE_ONLY
from twin.units import DAY_S


def health(data: DataOption, press: PressOption = None, as_json: JsonOption = False) -> None:
    """Print a press's wear, findings, remaining life, cycle time, verdicts and predictions. Dates are in UTC."""
    from msgspec.structs import replace

    from ingest.store import reading
    from ingest.store.health import awaiting_rework, latest_health, unreadable_checkpoints
    from ingest.store.offers import open_offers
    from presstwin.views.health import print_health

    with open_store(data) as db:
        press_id = reading.find_press(db, press)[1]
        found, stale = latest_health(db, press_id), press_id in awaiting_rework(db)
        found = found and replace(found, offers=open_offers(db, press_id, found.offers))
        unreadable = unreadable_checkpoints(db).get(press_id)
        simulated = any(summary.simulated for summary in reading.summaries(db) if summary.id == press_id)
    if found is None:
        raise InputError(f"the store holds no health of {press_id} yet. Start `presstwin run`, or import a recording")
    if as_json:
        facts = {"press": press_id, "simulated": simulated, "out_of_date": stale, "unreadable_checkpoints": unreadable}
        print_json({**facts, "health": found})
        return
    print(f"{press_id}{' (simulated data)' if simulated else ''}: {found.strokes:,} strokes\n")
    print_health(found)
    if unreadable:
        print(f"\n{unreadable.text}")
    print("\nA repair, a measurement or an import is still being worked in.\n" if stale else "")
    print(ADVICE_ONLY)


def compare(
    data: DataOption,
    days: Annotated[
        float | None, typer.Option(min=0.05, help="Compare means over so many days, not the present.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Set the presses side by side on measures that are fair between sizes, and name those unlike their peers."""

    from ingest.store import reading
    from ingest.store.fleet import compare_fleet
    from twin.fleet.measures import MEASURES

    with open_store(data) as db:
        comparison = compare_fleet(db, None if days is None else time.time() - days * DAY_S)
        simulated = [summary.id for summary in reading.summaries(db) if summary.simulated]
    if as_json:
        print_json({"simulated": simulated, "comparison": comparison})
        return
    rows = {**comparison.presses, **({"(median)": comparison.medians} if comparison.medians else {})}
    print_table(
        ["press", *MEASURES],
        (
            [press_id, *(number(found.get(name), 2, measure.scale) for name, measure in MEASURES.items())]
            for press_id, found in rows.items()
        ),
    )
    print("", *(f"{name}: {measure.title}, {measure.unit}" for name, measure in MEASURES.items()), "", sep="\n")
    for outlier in comparison.outliers:
        print(f"{outlier.press_id} is unlike its peers. {outlier.explanation}")
    if comparison.note:
        print(comparison.note)
    if simulated:
        print(f"Simulated data: {', '.join(simulated)}.")
    print(ADVICE_ONLY)
