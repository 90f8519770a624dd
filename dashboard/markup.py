"""Answers as HTML, for the pages and the printed record alike. `Markup.format` escapes all that is put in."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from markupsafe import Markup

from dashboard.answers import fleet
from dashboard.answers.activity import activity
from dashboard.answers.standing import Concern, Standing, without_concern
from dashboard.plant import Plant
from dashboard.wording.glossary import meaning
from dashboard.wording.parts import Answer, Cell, Column, Link, Marked, Table, Tile, Tone
from twin.quantities import Number

SIGNS: dict[Tone, str] = {"urgent": "▲", "warning": "◆", "stale": "◌", "calm": "●", "plain": "○"}
"""Colour is never the only signal."""
MOST_CONCERNS = 3
_CLASSES = dict.fromkeys(("Time", "Done", "Taken", "Date", "Last data", "Kind"), "unbroken") | {"Evidence": "evidence"}
"""Of the columns of text that the style sheets treat apart, by their titles."""
SHORT_TEXT = 20
"""Letters that fit half the width of a phone."""
MOST_ON_A_PHONE = 4
"""Columns. With more, or with long text in several, each row becomes a card."""


def joined(parts: Iterable[str]) -> Markup:
    return Markup().join(parts)


def tag(name: str, kind: str, content: str) -> Markup:
    """Nothing, if there is no content."""
    return Markup('<{0} class="{1}">{2}</{0}>').format(name, kind, content) if content else Markup()


def link(target: Link) -> Markup:
    return Markup('<a class="pt-link" href="{0.href}">{0.text}</a>').format(target)


def term(title: str, help: str = "") -> str:
    """With its meaning from the glossary, where that has one."""
    help = help or meaning(title)
    return Markup('<span tabindex="0" data-help="{}.">{}</span>').format(help, title) if help else title


def badge(text: str, tone: Tone) -> Markup:
    shape = Markup('<span class="pt-badge {}"><i aria-hidden="true">{}</i> {}</span>')
    return shape.format(tone, SIGNS[tone], term(text))


def tabs(links: Mapping[str, str], chosen: str) -> Markup:
    tab = Markup('<a class="pt-tab" role="tab" aria-selected="{}" href="{}">{}</a>')
    shown = joined(tab.format(str(title == chosen).lower(), href, title) for title, href in links.items())
    return Markup('<div class="pt-tabs" role="tablist">{}</div>').format(shown)


def answer(said: Answer) -> Markup:
    return tag("div", f"pt-answer {said.tone}", tag("h1", "", said.text) + tag("p", "", said.detail))


def notice(text: str, tone: Tone) -> Markup:
    return Markup('<p class="pt-notice {}" role="status">{}</p>').format(tone, text)


def tiles(shown: Iterable[Tile]) -> Markup:
    boxes = (tag("div", f"pt-tile {each.tone}", tag("small", "", term(each.title)) + _figure(each)) for each in shown)
    return tag("div", "pt-tiles", joined(boxes))


def _figure(tile: Tile, bar: str = "") -> Markup:
    sign = f"{SIGNS[tile.tone]} " if tile.tone == "urgent" else ""
    return joined([tag("b", tile.tone, sign + tile.text), bar, tag("small", "", tile.detail)])


def concerns(shown: Iterable[Concern]) -> Markup:
    cards = []
    for each in shown:
        alert = link(Link(each.handling or "Open the alert", each.href)) if each.href else ""
        head = tag("header", "", joined([badge(each.state.title, each.state.tone), tag("b", "", each.title), alert]))
        todo = Markup("<p><b>To do:</b> {}</p>").format(each.action)
        cards.append(tag("div", "pt-concern", head + tag("p", "", each.evidence) + todo))
    return tag("div", "pt-concerns", joined(cards))


def table(whole: Table) -> Markup:
    """Without the columns of remarks that no row has."""
    filled = [any(row[index] != "" for row in whole.rows) for index in range(len(whole.columns))]
    shown = Table(list(compress(whole.columns, filled)), [list(compress(row, filled)) for row in whole.rows])

    longest = [max(map(_letters, cells)) for cells in zip(*shown.rows, strict=True)]
    kinds = [
        ("number" if column.digits is not None else _CLASSES.get(column.title, "text")) + " long" * (most > SHORT_TEXT)
        for column, most in zip(shown.columns, longest, strict=True)
    ]
    cards = len(kinds) > MOST_ON_A_PHONE or sum(most > SHORT_TEXT for most in longest) > 1
    heading, cell = Markup('<th class="{}">{}</th>'), Markup('<td class="{}" data-title="{}">')
    places = list(zip(kinds, shown.columns, strict=True))
    head = joined(heading.format(kind, term(column.title, column.help)) for kind, column in places)
    starts, end = [cell.format(kind, column.title) for kind, column in places], Markup("</td>")
    rows = (
        joined(
            start + _cell(each, column) + end for start, each, column in zip(starts, row, shown.columns, strict=True)
        )
        for row in shown.rows
    )
    frame = Markup('<div class="pt-table{}"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>')
    return frame.format(" pt-cards" * cards, head, joined(tag("tr", "", row) for row in rows))


def _letters(cell: Cell) -> int:
    text = cell[0] if isinstance(cell, Link | Marked) else cell
    return len(text) if isinstance(text, str) else 0


def _cell(cell: Cell, column: Column) -> str:
    if isinstance(cell, Link):
        return link(cell)
    if isinstance(cell, Marked):
        why = tag("small", "pt-reason", f" ({cell.why})" if cell.why else "")
        return badge(cell.value if isinstance(cell.value, str) else _cell(cell.value, column), cell.tone) + why
    if isinstance(cell, Number):
        sign = "+" if cell.signed and round(cell.value, cell.digits) > 0 else ""
        return f"{sign}{cell.value:z,.{cell.digits}f}"
    if isinstance(cell, str):
        return term(cell) if column.title in ("", "Quantity") else cell
    return "–" if cell is None else f"{cell:z,.{column.digits or 0}f}"


def doing(plant: Plant, press_id: str, how_long: bool = True) -> Markup:
    now = activity(plant, press_id)
    return tag("span", f"pt-doing {now.title}", joined([term(now.title), now.since * how_long]))


def ranking(plant: Plant, ranked: Sequence[Standing]) -> Markup:
    titles = ("Press", "Why, and what to do", "Margin to the limit", "Lining used", "Service due")
    head = tag("div", "pt-head", joined(tag("span", "", term(title)) for title in titles))
    return tag("div", "pt-fleet", head + joined(_press_row(plant, each) for each in ranked))


def _press_row(plant: Plant, found: Standing) -> Markup:
    name = link(plant.link(found.press.id)) + badge(found.state.title, found.state.tone)
    name += doing(plant, found.press.id, how_long=not found.silence)
    if found.concerns:
        first, *others = found.concerns
        title = link(Link(first.title, first.href)) if first.href else first.title
        also = [each.title for each in others if each.title != found.silence]
        also[MOST_CONCERNS:] = [f"{len(also) - MOST_CONCERNS} more"] if len(also) > MOST_CONCERNS else []
        seen = first.handling and not first.handling.endswith(("Not acknowledged", "not acknowledged"))
        notes = [f"{first.handling}." if seen else "", f"Also: {'; '.join(also)}." if also else ""]
        why = tag("b", "", title) + tag("span", "", first.action) + tag("small", "", " ".join(notes).strip())
    else:
        why = tag("small", "", without_concern(found))
    if found.silence and found.concerns[0].title != found.silence:
        why += badge(found.silence, "stale")
    if found.reworking:
        why += tag("small", "", "A new entry is not yet worked in.")
    bar = Markup('<span class="pt-bar"><span style="width: {:.0%}"></span></span>')
    figures = [
        (fleet.margin_tile(plant, found), ""),
        (fleet.wear_tile(plant, found), "" if found.wear_used is None else bar.format(min(found.wear_used, 1))),
        (fleet.due_tile(found), ""),
    ]
    cells = [
        tag("div", "pt-figure", tag("em", "", term(tile.title)) + _figure(_brief(tile), bar)) for tile, bar in figures
    ]
    if not found.press.has_brake:
        cells = [tag("div", "pt-figure pt-wide", _figure(fleet.drive_tile(plant, found)))]
    content = tag("div", "pt-name", name) + tag("div", "pt-why", why) + joined(cells)
    return tag("div", f"pt-press {found.state.tone}{' old' if found.silence else ''}", content)


def _brief(tile: Tile) -> Tile:
    """A long reason waits on the press's own page."""
    return tile._replace(detail="") if len(tile.detail) > 60 and tile.text.startswith("Not ") else tile
