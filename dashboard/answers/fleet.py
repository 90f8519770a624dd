"""Which press needs me, why, and by when."""

import math

from dashboard.answers.standing import Standing, State, standing, without_concern
from dashboard.plant import Plant
from dashboard.wording.formats import counted
from dashboard.wording.parts import NO_BRAKE, Answer, Cell, Column, Table, Tile
from twin.health.wording import life_words

NO_SCALE = "The wear in millimetres is not known."


def ranked(plant: Plant) -> list[Standing]:
    return sorted((standing(plant, press) for press in plant.config.presses), key=lambda each: each.urgency)


def answer(plant: Plant, fleet: list[Standing]) -> Answer:
    needy = [each for each in fleet if each.state in (State.ACT, State.PLAN, State.CHECK)]
    silent = sum(each.silence is not None for each in fleet)
    learning = sum(each.state is State.LEARNING for each in fleet)
    notes = [
        _worst_brake(plant, fleet),
        f"No fresh data from {counted(silent, 'press', 'presses')}." if silent else "",
        f"Too early to tell for {counted(learning, 'press', 'presses')}." if learning else "",
    ]
    detail = " ".join(filter(None, notes))
    if needy:
        verb = "needs" if len(needy) == 1 else "need"
        first = "" if len(needy) == 1 else " First"
        text = f"{len(needy)} of {counted(len(fleet), 'press', 'presses')} {verb} you"
        return Answer(f"{text}{first and '.'}{first}: {plant.label(needy[0].press.id)}", detail, needy[0].state.tone)
    if not plant.heard_s.keys() & plant.presses.keys():
        advice = "Start “presstwin run” and point the gateways at its broker, or try a recording under Upload."
        return Answer("No press has sent data yet", advice, "stale")
    if silent == len(fleet):
        return Answer("No press is sending data", detail, "stale")
    if silent or learning:
        return Answer("Nothing found so far, but not every press can be judged", detail, "stale" if silent else "plain")
    return Answer("Nothing found on any press", detail, "calm")


def _worst_brake(plant: Plant, fleet: list[Standing]) -> str:
    worst = min(fleet, key=lambda each: (each.due_s, each.urgency))
    if worst.due_s == math.inf:
        return ""
    when, cause = worst.due.text, life_words(worst.health.life).process
    return f"First due: {plant.label(worst.press.id)}, {when[0].lower()}{when[1:]}, from {cause}."


def service_words(problem: str) -> str:
    if problem.startswith("no service"):
        return "The service is not running, so no stop is measured and no alert is raised. Start “presstwin run”."
    return f"The service is not working, so stops may go unmeasured and raise no alert: {problem}."


def margin_tile(plant: Plant, found: Standing) -> Tile:
    title = "Margin to the limit"
    if not found.press.limits.given():
        return Tile(title, "No limit set", "Add [press.limits] to plant.toml.")
    if found.margin is None:
        return Tile(title, "Not known", "No usual stop is measured.")
    name, left = found.margin
    quantity = plant.formats.quantity(name)
    detail = f"{quantity.title} {quantity.text(found.health.recent[name])}"
    detail += f", limit {quantity.text(found.press.limits.given()[name])}"
    if left < 0:
        return Tile(title, f"{max(-100 * left, 1):.0f} % over", detail, "urgent")
    return Tile(title, f"{100 * left:.0f} %", detail)


def wear_tile(plant: Plant, found: Standing) -> Tile:
    title, brake, wear = "Lining used", found.press.brake, plant.formats.quantity("brake_wear_mm")
    if brake is None or found.wear_used is None:
        why = found.health.reasons.get("brake_wear_mm", "no stop is measured yet")
        if (share := found.health.brake_torque_share) is not None:
            return Tile(title, f"Torque {100 * share:.0f} %", f"Of the baseline's. {NO_SCALE}")
        return Tile(title, "Not known", plant.formats.prose(why))
    detail = f"{wear.number(found.health.brake_wear_mm or 0)} of {wear.text(brake.wear_limit_mm)}"
    return Tile(title, f"{100 * found.wear_used:.0f} %", detail, "urgent" if found.wear_used >= 1 else "plain")


def drive_tile(plant: Plant, found: Standing) -> Tile:
    """Stands in for the brake's figures on a press that has none."""
    known = [
        f"{plant.formats.quantity(name).title}: {plant.formats.value(name, value)}."
        for name in ("belt_slip_rated", "min_cycle_s", "energy_j")
        if (value := getattr(found.health, name)) is not None
    ]
    return Tile("Brake", "Clutchless drive: brake figures do not apply", " ".join(known))


def table(plant: Plant, fleet: list[Standing]) -> Table:
    formats, wear = plant.formats, plant.formats.quantity("brake_wear_mm")
    columns = [
        *map(Column, ("Press", "Id", "State", "Why", "Action", "Last data")),
        *(Column("Margin to the limit, %", 0), Column.of(wear), Column("Lining used, %", 0)),
        *map(Column, ("Brake due, early", "Brake due, likely", "Brake due, late", "Due from")),
    ]
    rows = []
    for each in fleet:
        due_s, heard_s = each.health.life.due_s, plant.heard_s.get(each.press.id)
        why = "; ".join(concern.title for concern in each.concerns) or without_concern(each)
        brake: list[Cell] = [
            100 * each.margin[1] if each.margin else None,
            wear.scaled(each.health.brake_wear_mm),
            each.wear_used and 100 * each.wear_used,
            *(at_s and f"{formats.local(at_s):%Y-%m-%d}" for at_s in (due_s.p10, due_s.p50, due_s.p90)),
            life_words(each.health.life).process if due_s.p10 else "",
        ]
        rows.append(
            [
                *(each.press.label, each.press.id, each.state.title, why),
                " ".join(concern.action for concern in each.concerns),
                heard_s and formats.stamp(heard_s),
                *(brake if each.press.has_brake else [NO_BRAKE] * len(brake)),
            ]
        )
    return Table(columns, rows)
