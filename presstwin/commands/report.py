"""`presstwin report`: the record of a press, to print and sign."""

import math
import time
from pathlib import Path
from typing import Annotated

import typer

from ingest.store.database import open_store
from presstwin.moments import moment
from presstwin.options import ConfigOption, DataOption, JsonOption, PressOption, load_config
from presstwin.output import LIMIT_EXCEEDED, print_json
from twin.errors import InputError
from twin.notices import ADVICE_ONLY


def report(
    config: ConfigOption,
    data: DataOption,
    press: PressOption = None,
    out: Annotated[Path | None, typer.Option(help="The HTML file. By default a new one, by press and time.")] = None,
    since: Annotated[
        str | None,
        typer.Option(help="The stop test's start: seconds, or such as '2026-02-01 14:30'. By default the latest."),
    ] = None,
    until: Annotated[str | None, typer.Option(help="The stop test's end.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Write a one-page record of a press: its condition, its stop test, and a line to sign."""

    from dashboard.answers import stop_test
    from dashboard.answers.standing import State
    from dashboard.plant import Plant
    from dashboard.record.page import gather, record_html
    from dashboard.wording.parts import file_name

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is {out}. Give a name that ends in .html; a browser prints it or saves it as PDF")
    described = load_config(config)
    zone, period = described.plant.timezone, None
    if since or until:
        period = moment("--since", since, -math.inf, zone), moment("--until", until, math.inf, zone)
    chosen = described.press(press)
    with open_store(data) as db:
        plant = Plant(described, db, time.time())
        record = gather(plant, chosen, period)
        if period and record.no_test:
            raise InputError(record.no_test)
        page, simulated = record_html(plant, record), plant.simulated(chosen.id)
    out = out or Path(f"{file_name('record', chosen.id, f'{plant.formats.local(plant.now_s):%Y-%m-%d-%H%M%S}')}.html")
    out.write_text(page, encoding="utf-8")
    state = record.standing.state
    if as_json:
        test = {"stop_test": record.test, "reasons": {"stop_test": record.no_test} if record.no_test else {}}
        facts = {"press": chosen.id, "simulated": simulated, "file": str(out), "state": state.title}
        print_json(facts | test | {"notice": ADVICE_ONLY})
    else:
        said = f"{stop_test.answer(plant.formats, chosen, record.test).text}." if record.test else record.no_test
        print(f"{chosen.id}{' (simulated data)' * simulated}: {state.title.lower()}. {said}")
        print(f"Wrote {out}. Open it in a browser to print it.\n{ADVICE_ONLY}")
    if state is State.ACT or (record.test and stop_test.too_close(record.test)):
        raise typer.Exit(LIMIT_EXCEEDED)
