"""The record of repairs and measurements as text."""

from collections.abc import Sequence
from datetime import UTC, datetime

from ingest.store.maintenance import StoredMaintenance
from ingest.store.measurements import StoredMeasurement
from presstwin.output import print_table
from presstwin.views.health import PREDICTION_HEADER, prediction_cells


def print_repairs(repairs: Sequence[StoredMaintenance]) -> None:
    print_table(
        ["number", "press", "UTC", "repair", "verdict", "person", "note"],
        ([one.id, one.press_id, _utc(one.at_s), one.kind, one.verdict, one.person, one.note] for one in repairs),
    )
    if judged := [[one.id, one.evidence] for one in repairs if one.evidence]:
        print()
        print_table(["number", "what the verdict rests on"], judged)


def print_measurements(measurements: Sequence[StoredMeasurement]) -> None:
    print_table(
        ["number", "press", "UTC", *PREDICTION_HEADER, "person", "note"],
        (
            [f"M{one.id}", one.press_id, _utc(one.at_s), *prediction_cells(prediction), one.person, one.note]
            for one in measurements
            for prediction in one.predictions
        ),
    )


def _utc(at_s: float) -> str:
    return f"{datetime.fromtimestamp(at_s, UTC):%F %R}"
