"""What fitters measured, and how well the twin had predicted it."""

from collections.abc import Sequence

from dashboard.plant import Plant
from dashboard.wording.formats import Formats, counted
from dashboard.wording.parts import Cell, Column, Table
from ingest.store.measurements import StoredMeasurement
from twin.health.records import Prediction


def table(plant: Plant, measurements: Sequence[StoredMeasurement], of_one_press: bool = False) -> Table:
    """The newest first, with a row for each value."""
    formats = plant.formats
    rows: list[list[Cell]] = [
        [
            formats.stamp(one.at_s),
            "" if of_one_press else plant.link(one.press_id),
            *_figures(formats, each),
            one.person,
            one.note,
        ]
        for one in reversed(measurements)
        for each in one.predictions
    ]
    numbers = (Column(title, 0) for title in ("Measured", "Predicted", "From", "To"))
    before, after = map(Column, ("Taken", "Press", "Quantity")), map(Column, ("Why no prediction", "By", "Note"))
    return Table([*before, *numbers, *after], rows)


def _figures(formats: Formats, prediction: Prediction) -> list[Cell]:
    quantity = formats.quantity(prediction.quantity)
    values = (prediction.measured, prediction.predicted, *(prediction.interval or (None, None)))
    return [quantity.heading, *map(quantity.cell, values), formats.prose(prediction.reason)]


def track_record(measurements: Sequence[StoredMeasurement]) -> str:
    inside = [
        each.interval[0] <= each.measured <= each.interval[1]
        for one in measurements
        for each in one.predictions
        if each.interval
    ]
    if not inside:
        return "The twin has not predicted any of these."
    return (
        f"The twin had predicted {counted(len(inside), 'value')}, and {sum(inside)} lay in its range, which should "
        "hold 80 % of them. A prediction is kept as it was first made."
    )


def in_words(formats: Formats, measurement: StoredMeasurement) -> str:
    def one(each: Prediction) -> str:
        quantity = formats.quantity(each.quantity)
        predicted = "" if each.predicted is None else f" (predicted {quantity.text(each.predicted)})"
        return f"{quantity.words} {quantity.text(each.measured)}{predicted}"

    return ", ".join(map(one, measurement.predictions))


def label(plant: Plant, measurement: StoredMeasurement) -> str:
    where = f"{plant.formats.clock(measurement.at_s)}: {plant.label(measurement.press_id)}"
    return f"{where}, {in_words(plant.formats, measurement)}"
