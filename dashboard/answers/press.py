"""How one press is doing: its brake, its belt and its cycle."""

from collections.abc import Sequence
from statistics import median

from dashboard.answers.fleet import due_tile, margin_tile, wear_tile
from dashboard.answers.standing import Standing, without_concern
from dashboard.plant import Plant
from dashboard.wording.formats import Formats, sentence
from dashboard.wording.parts import Answer, Cell, Column, Table, Tile, Tone
from twin.description import Press
from twin.drives import drive_of
from twin.health.records import OUTCOME_TITLES, CycleTime, Health, Outcome
from twin.health.wording import repair_title
from twin.records import Stroke
from twin.units import DAY_S

OF_A_STROKE = ("energy_j", "forming_work_j", "force_kn", "flywheel_dip")
USUAL_STROKES = 30
LEAST_LOSS_S = 0.005
UNREADABLE_SHOWN_S = VERDICT_SHOWN_S = 30 * DAY_S
VERDICT_TONES: dict[Outcome, Tone] = {
    "restored": "calm",
    "partly": "warning",
    "no_change": "warning",
    "too_early": "plain",
}
NOT_WORKED_IN = "A repair, a measurement or an import is not yet worked into these figures."
_LOSSES = {"belt": "Belt", "brake": "Brake", "load": "Another job"}


def answer(plant: Plant, found: Standing) -> Answer:
    text = f"{plant.label(found.press.id)}: {found.state.title.lower()}"
    lost = plant.unreadable.get(found.press.id)
    notes = [
        "" if found.concerns else without_concern(found),
        NOT_WORKED_IN if found.reworking else "",
        lost.text if lost and plant.now_s < lost.found_s + UNREADABLE_SHOWN_S else "",
    ]
    return Answer(text, " ".join(filter(None, notes)), found.state.tone)


def wear_quantity(health: Health) -> str:
    """Where the wear has no scale in millimetres, the torque stands for it."""
    unscaled = health.brake_wear_mm is None and health.brake_torque_share is not None
    return "brake_torque_share" if unscaled else "brake_wear_mm"


def no_brake(press: Press) -> str | None:
    reason = None if press.has_brake else drive_of(press).no_brake_reason
    return reason and f"Stop time, stop angle and lining wear do not apply. {sentence(reason)}"


def headline_tiles(plant: Plant, found: Standing) -> list[Tile]:
    drive = [health_tile(plant.formats, found.health, name) for name in ("belt_slip_rated", "min_cycle_s")]
    if not found.press.has_brake:
        energy = health_tile(plant.formats, found.health, "energy_j")
        return [*drive, energy, Tile("Brake", "Does not apply", "A clutchless drive has none.")]
    if found.press.reports_only:
        return [margin_tile(plant, found), due_tile(found), wear_tile(plant, found)]
    return [margin_tile(plant, found), wear_tile(plant, found), due_tile(found), *drive]


def latest_verdict(plant: Plant, found: Standing) -> tuple[str, Tone] | None:
    """On the press's latest repair, while that is news."""
    if not found.health.verdicts:
        return None
    last = found.health.verdicts[-1]
    if last.at_s < (found.health.at_s or 0) - VERDICT_SHOWN_S:
        return None
    text = f"{repair_title(last.kind)} on {plant.formats.day(last.at_s)}: {OUTCOME_TITLES[last.verdict].lower()}."
    told = any(concern.cause == "failed_repair" for concern in found.concerns)
    return text if told else f"{text} {plant.formats.prose(last.evidence)}", VERDICT_TONES[last.verdict]


def health_tile(formats: Formats, health: Health, name: str) -> Tile:
    quantity, value = formats.quantity(name), getattr(health, name)
    if value is None:
        return Tile(quantity.title, "Not known", formats.prose(health.reasons.get(name, "nothing is measured yet")))
    low, high = health.intervals.get(name, (None, None))
    known = low is not None and high is not None and quantity.number(low) != quantity.number(high)
    detail = f"Likely {quantity.number(low or 0)} to {quantity.text(high or 0)}" if known else ""
    return Tile(quantity.title, quantity.text(value), detail)


def stroke_tiles(formats: Formats, strokes: Sequence[Stroke]) -> list[Tile]:
    tiles = []
    for name in OF_A_STROKE if strokes else ():
        quantity = formats.quantity(name)
        if values := [value for stroke in strokes if (value := getattr(stroke, name)) is not None]:
            detail = f"Median of the last {len(values)}{'. This is no load monitor' * (name == 'force_kn')}"
            tiles.append(Tile(quantity.title, quantity.text(median(values)), detail))
        else:
            tiles.append(Tile(quantity.title, "Not known", formats.prose(strokes[-1].reasons.get(name, ""))))
    return tiles


def ringing_tiles(formats: Formats, health: Health) -> list[Tile]:
    """Most encoders show no ringing, which is no lack."""
    if health.ringing_hz is None:
        return []
    first_hz = health.baseline.get("ringing_hz")
    baseline = "" if first_hz is None else f"At the baseline {formats.value('ringing_hz', first_hz)}. "
    shown = formats.value("ringing_hz", health.ringing_hz)
    return [Tile("Drive train's ringing", shown, f"{baseline}A lasting fall means loosening")]


def cycle_answer(formats: Formats, health: Health) -> str:
    if (cycle := health.cycle) is None:
        return formats.prose(f"The cycle time is not known: {health.reasons.get('min_cycle_s', 'no stroke yet')}")
    text = f"The press can make {cycle.strokes_per_minute:.1f} single strokes a minute on today's job."
    if cycle.baseline_min_cycle_s is None or not cycle.loss_s:
        return " ".join([text, *map(formats.prose, dict.fromkeys(cycle.reasons.values()))])
    lost_s = cycle.min_cycle_s - cycle.baseline_min_cycle_s
    if abs(lost_s) < LEAST_LOSS_S:
        return f"{text} Its cycle is as long as the baseline's."
    cause = max(cycle.loss_s, key=lambda name: cycle.loss_s[name] * lost_s)
    return (
        f"{text} Its cycle is {abs(lost_s):.2f} s {'longer' if lost_s > 0 else 'shorter'} than the baseline's "
        f"{cycle.baseline_min_cycle_s:.2f} s, mostly due to {'another job' if cause == 'load' else f'the {cause}'}."
    )


def strokes_table(formats: Formats, strokes: Sequence[Stroke]) -> Table:
    """Newest first."""
    quantities = {name: formats.quantity(name) for name in (*OF_A_STROKE, "min_cycle_s")}
    rows: list[list[Cell]] = [
        [formats.stamp(each.at_s), each.mode, *(quantities[name].scaled(getattr(each, name)) for name in quantities)]
        for each in reversed(strokes)
    ]
    return Table([Column("Time"), Column("Kind"), *map(Column.of, quantities.values())], rows)


def losses(press: Press, cycle: CycleTime) -> Table:
    """Empty while no cause adds or saves a time that shows."""
    columns = [Column("Due to"), Column("Added to the cycle, s", 2), Column("Parts lost a shift at full rate", 0)]
    shares_s = {name: lost_s for name, lost_s in cycle.loss_s.items() if press.brake or name != "brake"}
    rows = [[_LOSSES[name], lost_s, cycle.loss_parts_per_shift.get(name)] for name, lost_s in shares_s.items()]
    return Table(columns, rows if any(abs(lost_s) >= LEAST_LOSS_S for lost_s in shares_s.values()) else [])


def outlook(cycle: CycleTime) -> Table:
    columns = [Column("Forecast"), Column("Cycle, s", 2), Column("From", 2), Column("To", 2)]
    rows = [
        [
            f"In {each.days} days",
            *(getattr(each.min_cycle_s, p) for p in ("p50", "p10", "p90")),
            each.strokes_per_minute.p50,
        ]
        for each in cycle.outlook
    ]
    return Table([*columns, Column("Strokes a minute", 1)], rows)
