"""`presstwin maintenance`: the record of repairs and measurements."""

import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.store.database import open_store, transaction
from presstwin.options import ConfigOption, DataOption, JsonOption, PressOption, load_config
from presstwin.output import print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from sqlite3 import Connection

    from ingest.config import Config
    from ingest.store.measurements import StoredMeasurement

PersonOption = Annotated[str, typer.Option("--person", help="Who did it.")]
AtOption = Annotated[
    str | None, typer.Option("--at", help="When, as 2026-03-01T14:30 in the plant's zone. By default now.")
]
NoteOption = Annotated[str, typer.Option("--note", help="What was found and done.")]

SERVICE_PATIENCE_S, ASK_EVERY_S = 5.0, 0.1
"""A running service makes the prediction, and usually does so in its next batch."""


GROUP_HELP = "See what falls due, record repairs and measurements, and see what the twin makes of them."


def due(
    config: ConfigOption,
    data: DataOption,
    weeks: Annotated[int, typer.Option(min=1, max=260, help="How far to look ahead.")] = 8,
    out: Annotated[Path | None, typer.Option(help="Also write a .csv for a CMMS, or an .ics for a calendar.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List one job for each fault that stands or is forecast, with its part and its date."""
    from dashboard.answers import due as answers
    from dashboard.answers.fleet import ranked
    from dashboard.plant import Plant
    from twin.notices import ADVICE_ONLY

    writers = {".csv": answers.cmms_file, ".ics": answers.calendar}
    if out and out.suffix.lower() not in writers:
        raise InputError(f"--out is {out}. Give a name that ends in .csv for a CMMS, or in .ics for a calendar")
    described = load_config(config)
    with open_store(data) as db:
        plant = Plant(described, db, time.time())
        fleet = ranked(plant)
        jobs = answers.jobs(plant, fleet, weeks)
        if out:
            out.write_bytes(writers[out.suffix.lower()](plant, jobs))
        records = answers.records(plant, jobs)
    if as_json:
        print_json(records)
        return
    said = answers.answer(fleet, jobs, weeks)
    print(f"{said.text}. {said.detail}".strip())
    if jobs:
        names = ["priority", "due_date", "press_id", "asset", "part", "case", "work_order", "work"]
        print_table(
            [name.replace("_", " ") for name in names], ([each[name] or None for name in names] for each in records)
        )
    print("Simulated data. " * any(each["simulated"] for each in records) + ADVICE_ONLY)


def record(
    kind: Annotated[
        str,
        typer.Argument(
            help="lining_changed, gap_adjusted, springs_adjusted, lining_cleaned, muffler_changed, valve_changed, "
            "belt_tensioned, latch_repaired, inspection, other, recommissioned, or new_normal to accept the press as "
            "it now is."
        ),
    ],
    config: ConfigOption,
    data: DataOption,
    person: PersonOption,
    press: PressOption = None,
    at: AtOption = None,
    note: NoteOption = "",
) -> None:
    """Record a repair. The next stops give it a verdict. One in the past takes effect from when it was done."""
    from ingest.store.maintenance import maintenance, record_maintenance
    from twin.health.records import OUTCOME_TITLES, REPAIR_TITLES, Maintenance

    described, now_s = load_config(config), time.time()
    press_id = described.press(press).id
    repair = next((name for name in REPAIR_TITLES if name == kind.lower().replace("-", "_")), None)
    if repair is None:
        raise InputError(f"{kind!r} is no kind of repair. Give one of {', '.join(REPAIR_TITLES)}")
    at_s = now_s if at is None else _moment(at, described.plant.timezone)
    with open_store(data) as db:
        with transaction(db):
            event = Maintenance(at_s=at_s, kind=repair, person=person, note=note)
            number = record_maintenance(db, press_id, event, now_s)
        print(f"Repair {number} is recorded. {_work_in(db, described, press_id)}")
        for one in maintenance(db, press_id, at_s):
            if one.id == number and one.verdict:
                print(f"{OUTCOME_TITLES[one.verdict]}. {one.evidence}")


def measure(
    config: ConfigOption,
    data: DataOption,
    person: PersonOption,
    press: PressOption = None,
    air_gap_mm: Annotated[float | None, typer.Option(help="The brake's air gap, which is the piston's travel.")] = None,
    air_gap_in: Annotated[float | None, typer.Option(help="The same in inches.")] = None,
    lining_mm: Annotated[float | None, typer.Option(help="The lining's thickness.")] = None,
    lining_in: Annotated[float | None, typer.Option(help="The same in inches.")] = None,
    stop_time_s: Annotated[float | None, typer.Option(help="A stop-time meter's reading.")] = None,
    stop_time_ms: Annotated[float | None, typer.Option(help="The same in milliseconds.")] = None,
    at: AtOption = None,
    note: NoteOption = "",
    as_json: JsonOption = False,
) -> None:
    """Enter what a fitter measured. It corrects the twin, and is stored beside what the twin had predicted."""
    from ingest.store.measurements import record_measurement
    from presstwin.views.health import PREDICTION_HEADER, prediction_cells
    from twin.health.measurements import UNITS
    from twin.health.records import Measurement

    described, now_s = load_config(config), time.time()
    measured = described.press(press)
    event = Measurement(
        at_s=now_s if at is None else _moment(at, described.plant.timezone),
        air_gap_mm=_in_one_unit("--air-gap", UNITS["air_gap_mm"], {"mm": air_gap_mm, "in": air_gap_in}),
        lining_mm=_in_one_unit("--lining", UNITS["lining_mm"], {"mm": lining_mm, "in": lining_in}),
        stop_time_s=_in_one_unit("--stop-time", UNITS["stop_time_s"], {"s": stop_time_s, "ms": stop_time_ms}),
        person=person,
        note=note,
    )
    with open_store(data) as db:
        with transaction(db):
            number = record_measurement(db, measured, event, now_s)
        state, stored = _work_in(db, described, measured.id), _once_predicted(db, measured.id, number)
    if as_json:
        print_json(stored)
        return
    print(f"Measurement M{number} is recorded. {state}\n")
    inches = described.plant.inches or (air_gap_in, lining_in) != (None, None)
    print_table(PREDICTION_HEADER, (prediction_cells(each, inches) for each in stored.predictions))


def list_(
    data: DataOption,
    press: PressOption = None,
    as_json: JsonOption = False,
    only_measurements: Annotated[
        bool, typer.Option("--measurements", help="The measurements alone. Without it, --json prints the repairs.")
    ] = False,
) -> None:
    """Print the repairs with their verdicts and the measurements with their predictions, of one press or of all."""
    from ingest.store.maintenance import maintenance
    from ingest.store.measurements import measurements
    from presstwin.views.maintenance import print_measurements, print_repairs

    with open_store(data) as db:
        repairs, measured = maintenance(db, press), measurements(db, press)
    if as_json:
        print_json(measured if only_measurements else repairs)
    elif only_measurements:
        print_measurements(measured)
    else:
        print_repairs(repairs)
        if measured:
            print()
            print_measurements(measured)


def withdraw(
    number: Annotated[str, typer.Argument(help="A repair's number, such as 3, or a measurement's, such as M3.")],
    config: ConfigOption,
    data: DataOption,
    person: PersonOption,
) -> None:
    """Take back a wrong repair or measurement. Health is worked out as if it had never been."""
    from ingest.store.maintenance import withdraw_maintenance
    from ingest.store.measurements import withdraw_measurement

    if not (parts := re.fullmatch(r"(M?)([0-9]{1,30})", str(number).strip().upper())):
        raise InputError(f"{number!r} is no number of a record. `presstwin maintenance list` shows them, as 3 or M3")
    what, take_back = ("Measurement", withdraw_measurement) if parts[1] else ("Repair", withdraw_maintenance)
    described = load_config(config)
    with open_store(data) as db:
        with transaction(db):
            press_id = described.press(take_back(db, int(parts[2]), person, time.time())).id
        print(f"{what} {parts[0]} is withdrawn. {_work_in(db, described, press_id)}")


def decline(data: DataOption, person: PersonOption, press: PressOption = None, note: NoteOption = "") -> None:
    """Say that the repairs which the twin believes it has seen on a press were not done, so that it asks no more."""
    from ingest.store.health import latest_health
    from ingest.store.offers import decline_offer, open_offers
    from ingest.store.reading import find_press
    from twin.health.wording import repair_title

    with open_store(data) as db, transaction(db):
        press_id = find_press(db, press)[1]
        health = latest_health(db, press_id)
        if not (offers := open_offers(db, press_id, health.offers if health else ())):
            raise InputError(f"the twin offers no repair of {press_id}. `presstwin health` shows its offers")
        for offer in offers:
            decline_offer(db, press_id, offer, person, note, time.time())
    print(f"Declined: {', '.join(repair_title(offer.kind).lower() for offer in offers)}.")


def _work_in(db: "Connection", config: "Config", press_id: str) -> str:
    from ingest.store.tracking import rework

    done = rework(db, config.press(press_id), config.plant.shift_hours)
    return f"The health of {press_id} is up to date." if done else "The running service works it in."


def _in_one_unit(option: str, units: dict[str, float], given: dict[str, float | None]) -> float | None:
    values = [round(value * units[unit], 9) for unit, value in given.items() if value is not None]
    if len(values) > 1:
        raise InputError(f"{' and '.join(f'{option}-{unit}' for unit in given)} are one quantity. Give one of them")
    return values[0] if values else None


def _once_predicted(db: "Connection", press_id: str, number: int) -> "StoredMeasurement":
    from ingest.store.measurements import measurements

    deadline = time.monotonic() + SERVICE_PATIENCE_S
    while True:
        stored = next(each for each in measurements(db, press_id, withdrawn=True) if each.id == number)
        if stored.worked_in or time.monotonic() > deadline:
            return stored
        time.sleep(ASK_EVERY_S)


def _moment(text: str, timezone: str) -> float:
    from ingest.channels.moments import parse_moment

    # A date alone would put the day's stops from before the repair into the new baseline.
    return parse_moment("--at", text, timezone, date_alone=False)
