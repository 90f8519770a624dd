"""`presstwin export`: records from the store."""

import sys
from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.store.database import open_store
from presstwin.moments import moment
from presstwin.options import DataOption, JsonOption, PressOption
from presstwin.output import json_text, number, print_table
from twin.errors import InputError
from twin.notices import ADVICE_ONLY

if TYPE_CHECKING:
    from twin.records import Stop

TABLE_ROWS = 1000


GROUP_HELP = "Print records from the store."


def stops(
    data: DataOption,
    press: PressOption = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    since: Annotated[
        str | None,
        typer.Option(help="Only stops from this time on: seconds as in at_s, or such as '2026-02-01 14:30'."),
    ] = None,
    until: Annotated[str | None, typer.Option(help="Only stops before this time.")] = None,
) -> None:
    """Print a press's stops in the order of their arrival. The service may go on running."""

    from ingest.store import reading

    if as_json and as_csv:
        raise InputError("--json and --csv exclude each other. Give one of them")
    with open_store(data) as db:
        zone = reading.timezone(db)
        from_s, to_s = moment("--since", since, -float("inf"), zone), moment("--until", until, float("inf"), zone)
        _, press_id = reading.find_press(db, press)
        simulated = reading.is_simulated(db, press_id)
        found = reading.stops(db, press_id, from_s, to_s)
        if as_json:
            _print_json_list(found)
        elif as_csv:
            _print_csv(press_id, simulated, found)
        else:
            latest = deque(enumerate(found, start=1), TABLE_ROWS)
            count = latest[-1][0] if latest else 0
            print(f"{press_id}: {count:,} stops{' (simulated data)' if simulated else ''}")
            if count > TABLE_ROWS:
                print(f"These are the latest {TABLE_ROWS:,}; --csv and --json print all.")
            _print_table(stop for _, stop in latest)


def _print_json_list(stops: Iterable["Stop"]) -> None:
    """A stop to a line, so that memory does not grow with their number."""
    sys.stdout.write("[")
    for index, stop in enumerate(stops):
        sys.stdout.write(f"{',' if index else ''}\n{json_text(stop, indent=-1)}")
    sys.stdout.write("\n]\n")


def _print_csv(press_id: str, simulated: bool, stops: Iterable["Stop"]) -> None:
    from ingest.files.csv_writer import write_csv
    from ingest.files.stop_rows import COLUMNS, row_of

    write_csv(sys.stdout, ["press", *COLUMNS, "simulated"], ([press_id, *row_of(stop), simulated] for stop in stops))


def _print_table(stops: Iterable["Stop"]) -> None:
    from twin.quantities import QUANTITIES
    from twin.records import STOP_QUANTITIES

    print_table(
        ["at_s", "kind", *STOP_QUANTITIES, "exceeded", "not measured because"],
        (
            [
                number(stop.at_s, 3),
                stop.kind,
                *(number(getattr(stop, name), QUANTITIES[name].key_digits) for name in STOP_QUANTITIES),
                ", ".join(stop.exceeded) or None,
                None if stop.measured else "; ".join(dict.fromkeys(stop.reasons.values())),
            ]
            for stop in stops
        ),
    )
    print(ADVICE_ONLY)
