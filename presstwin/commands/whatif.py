"""`presstwin whatif`: a change, tried on the press's fitted twin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.store.database import open_store
from presstwin.options import ConfigOption, JsonOption, PressOption, load_config
from presstwin.output import print_json
from twin.errors import InputError
from twin.notices import ADVICE_ONLY

if TYPE_CHECKING:
    from ingest.config import Config
    from twin.health.records import Health


def whatif(
    config: ConfigOption,
    file: Annotated[Path | None, typer.Argument(help="A recording of the press as it is. Or give --data.")] = None,
    press: PressOption = None,
    data: Annotated[Path | None, typer.Option(help="The folder that holds the store.")] = None,
    baseline: Annotated[Path | None, typer.Option(help="A recording in good order. By default, FILE itself.")] = None,
    tighten_mm: Annotated[float, typer.Option(help="Tighten the springs by so much.")] = 0.0,
    more_wear_mm: Annotated[float, typer.Option(help="Let the lining wear by so much more.")] = 0.0,
    reline: Annotated[bool, typer.Option("--reline", help="Fit a new lining.")] = False,
    clean_muffler: Annotated[bool, typer.Option("--clean-muffler", help="Restore the baseline's exhaust.")] = False,
    tension_belt: Annotated[bool, typer.Option("--tension-belt", help="Restore the baseline's belt slip.")] = False,
    belt_slip_rated: Annotated[float | None, typer.Option(help="Set the belt's slip, as a fraction.")] = None,
    speed_factor: Annotated[float, typer.Option(help="The crank's speed over today's, such as 1.1.")] = 1.0,
    load_factor: Annotated[float, typer.Option(help="The job's work over today's.")] = 1.0,
    flywheel_factor: Annotated[float, typer.Option(help="The flywheel's inertia over today's.")] = 1.0,
    drive_kind: Annotated[str | None, typer.Option(help="friction, planetary or clutchless.")] = None,
    ring_inertia_kgm2: Annotated[float | None, typer.Option(help="For a change to a planetary drive.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show stops, cycle, energy and remaining life before and after a change, and what would restore the baseline."""
    if (file is None) == (data is None) or (data and baseline):
        raise InputError("give either a recording, perhaps with --baseline, or --data")

    from presstwin.views.whatif import print_what_if
    from twin.whatif import Changes, fastest_rate, spring_adjustment, what_if

    changes = Changes(
        tighten_mm=tighten_mm,
        more_wear_mm=more_wear_mm,
        reline=reline,
        clean_muffler=clean_muffler,
        tension_belt=tension_belt,
        belt_slip_rated=belt_slip_rated,
        speed_factor=speed_factor,
        load_factor=load_factor,
        flywheel_factor=flywheel_factor,
        drive_kind=drive_kind,
        ring_inertia_kgm2=ring_inertia_kgm2,
    )
    plant = load_config(config)
    described = plant.press(press)
    health, simulated = _stored(data, described.id) if data else _recorded(plant, described.id, file, baseline)
    result = what_if(described, health, changes)
    springs, rate = spring_adjustment(described, health), fastest_rate(described, health)
    if as_json:
        answers = {name: getattr(result, name) for name in result.__struct_fields__}
        reverse = {"spring_adjustment": springs, "fastest_rate": rate}
        print_json({"press": described.id, "simulated": simulated, **answers, **reverse, "notice": ADVICE_ONLY})
    else:
        print(f"{described.id}{' (simulated data)' if simulated else ''}\n")
        print_what_if(result, springs, rate)
        if file and not baseline:
            print("Without --baseline, this recording counts as the press in good order.")
        print(ADVICE_ONLY)


def _stored(data: Path, press_id: str) -> tuple["Health", bool]:
    from ingest.store import reading
    from ingest.store.health import latest_health

    with open_store(data) as db:
        health = latest_health(db, press_id)
        simulated = any(summary.simulated for summary in reading.summaries(db) if summary.id == press_id)
    if health is None:
        raise InputError(f"the store holds no health of {press_id} yet. Start `presstwin run`, or import a recording")
    return health, simulated


def _recorded(config: "Config", press_id: str, file: Path | None, baseline: Path | None) -> tuple["Health", bool]:
    from ingest.onboarding.analysis import analyse

    assert file is not None
    analysis = analyse(file, config.press(press_id), config.plant.timezone, baseline=baseline or file)
    return analysis.health, config.plant.simulated
