"""Keeps a recording that has been analysed: as a press's history, or as its baseline too."""

import time
from pathlib import Path

from ingest.config import Config
from ingest.files.stop_logs import LogOptions
from ingest.onboarding.analysis import Analysis
from ingest.onboarding.history.importing import Files, open_files, store_files
from ingest.store.database import open_store, transaction
from ingest.store.maintenance import record_maintenance, signed
from ingest.store.tracking import rework
from twin.errors import InputError
from twin.health import baseline
from twin.health.records import Maintenance

JUST_BEFORE_S = 0.001


def why_no_baseline(analysis: Analysis) -> str | None:
    """A baseline that is not of a press in good order would hide its faults from then on."""
    if analysis.faults or not all(map(baseline.is_good, analysis.stops)):
        return "a stop went over a limit or the latch failed, so the press was not in good order"
    if analysis.findings:
        return "it has a finding, so the press was not in good order"
    # The store would complete a shorter one with later stops, which may be of a worn brake.
    stops = sum(baseline.is_telling(stop, analysis.press) for stop in analysis.stops)
    if analysis.press.brake and stops < baseline.STOPS:
        return f"a baseline takes {baseline.STOPS} measured stops from working speed, and it has {stops}"
    return None


def keep(
    path: Path,
    analysis: Analysis,
    config: Config,
    folder: Path,
    *,
    name: str | None = None,
    start_s: float | None = None,
    baseline_by: str | None = None,
    force: bool = False,
) -> Files:
    """`start_s` dates a recording without dates. `baseline_by` names who accepts it as the press's new normal.

    `name` stands for the path in the list of imports.
    """
    press = analysis.press
    if analysis.misfit:
        raise InputError(analysis.misfit.words())
    if baseline_by is not None:
        signed(baseline_by, "")
        if why := why_no_baseline(analysis):
            raise InputError(f"it cannot be the baseline: {why}")
    files = open_files([path], press, press.time.timezone or config.plant.timezone, LogOptions({}), start_s, force)
    files.tallies[0].file = name or str(path)
    store_files(files, folder, config, press)
    if baseline_by is not None:
        note = "The baseline is learnt from a recording that begins here."
        event = Maintenance(at_s=files.since_s - JUST_BEFORE_S, kind="new_normal", person=baseline_by, note=note)
        with open_store(folder) as db:
            with transaction(db):
                record_maintenance(db, press.id, event, time.time())
            rework(db, press, config.plant.shift_hours)
    return files
