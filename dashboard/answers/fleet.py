"""Which press needs me, why, and by when."""

import math

from dashboard.answers.activity import activity
from dashboard.answers.standing import Standing, State, standing, without_concern
from dashboard.plant import Plant
from dashboard.wording.formats import counted, is_dated
from dashboard.wording.life import NOW, due_title
from dashboard.wording.parts import NO_BRAKE, Answer, Cell, Column, Table, Tile
from twin.health.records import Quantiles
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
    worst = min(fleet, key=lambda each: (each.first_due_s, each.urgency))
    if worst.first_due_s == math.inf:
        return ""
    if worst.overtaken:
        return f"First due: {plant.label(worst.press.id)}, now."
    when, cause = worst.due.text, life_words(worst.health.life).process
    return f"First due: {plant.label(worst.press.id)}, {when[0].lower()}{when[1:]}, from {cause}."


def service_words(problem: str) -> str:
    if problem.startswith("no service"):
        return "The service is not running, so no stop is measured and no alert is raised. Start “presstwin run”."
    return f"The service is not working, so stops may go unmeasured and raise no alert: {problem}."


def margin_tile(plant: Plant, found: Standing) -> Tile:
    title = "Margin to the limit"
    if (excess := found.excess) and not (found.margin and found.margin[1] < 0):
        when = f" on {plant.formats.clock(excess.at_s)}" if excess.at_s and is_dated(excess.at_s) else ""
        if excess.value is None or excess.limit is None:
            return Tile(title, "None left", f"{excess.title}{when}", "urgent")
        return Tile(title, "None left", _against(plant, excess.cause, excess.value, excess.limit, when), "urgent")
    if not found.press.limits.given(None):
        return Tile(title, "No limit set", "Add [press.limits] to plant.toml.")
    if found.margin is None:
        return Tile(title, "Not known", "No usual stop is measured.")
    name, left = found.margin
    detail = _against(plant, name, found.health.recent[name], found.press.limits.given()[name], "")
    if left < 0:
        return Tile(title, "None left", detail, "urgent")
    if found.unwatched:
        return Tile(title, "Not known", f"{found.unwatched.title}.")
    return Tile(title, f"{100 * left:.0f} %" if left >= 0.01 else "Under 1 %", detail)


def _against(plant: Plant, name: str, value: float, limit: float, when: str) -> str:
    quantity = plant.formats.quantity(name)
    if quantity.number(value) == quantity.number(limit):
        quantity = quantity._replace(digits=quantity.digits + 2)
    return f"{quantity.title} {quantity.text(value)}{when}, limit {quantity.text(limit)}"


def due_tile(found: Standing) -> Tile:
    if found.overtaken:
        return Tile("Service due", NOW, f"{found.overtaken.title}.", "urgent")
    return Tile(due_title(found.health.life), *found.due, "urgent" if found.due.text == NOW else "plain")


def _margin_percent(found: Standing) -> float | None:
    """Negative for an excess."""
    margins = [found.margin[1]] if found.margin and not found.unwatched else []
    if excess := found.excess:
        if excess.value is None or excess.limit is None:
            return None
        margins.append(1 - excess.value / excess.limit)
    return 100 * min(margins) if margins else None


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
        *map(Column, ("Press", "Id", "State", "Why", "Action", "Activity", "Last data")),
        *(Column("Margin to the limit, %", 0), Column.of(wear), Column("Lining used, %", 0)),
        *map(Column, ("Brake due, early", "Brake due, likely", "Brake due, late", "Due from")),
    ]
    rows = []
    for each in fleet:
        due_s = (
            Quantiles(p10=plant.now_s, p50=plant.now_s, p90=plant.now_s) if each.overtaken else each.health.life.due_s
        )
        heard_s = plant.heard_s.get(each.press.id)
        why = "; ".join(concern.title for concern in each.concerns) or without_concern(each)
        brake: list[Cell] = [
            _margin_percent(each),
            wear.scaled(each.health.brake_wear_mm),
            each.wear_used and 100 * each.wear_used,
            *(at_s and f"{formats.local(at_s):%Y-%m-%d}" for at_s in (due_s.p10, due_s.p50, due_s.p90)),
            each.overtaken.title if each.overtaken else life_words(each.health.life).process if due_s.p10 else "",
        ]
        rows.append(
            [
                *(each.press.label, each.press.id, each.state.title, why),
                " ".join(concern.action for concern in each.concerns),
                activity(plant, each.press.id).title,
                heard_s and formats.stamp(heard_s),
                *(brake if each.press.has_brake else [NO_BRAKE] * len(brake)),
            ]
        )
    return Table(columns, rows)
