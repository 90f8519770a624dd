"""The repairs that the twin believes it has seen, less those that a person has declined."""

import sqlite3
from collections.abc import Iterable

from ingest.store.maintenance import signed
from ingest.store.reading import find_press
from twin.health.records import Offer, Repair
from twin.units import HOUR_S

SAME_STEP_S = HOUR_S
"""Health that is worked out again may date the same step a few stops apart."""
_OF_THE_LINING: tuple[Repair, ...] = ("lining_changed", "gap_adjusted", "springs_adjusted")
"""One step of the torque is offered as any of these."""


def open_offers(db: sqlite3.Connection, press_id: str, offers: Iterable[Offer]) -> list[Offer]:
    def is_declined(offer: Offer) -> bool:
        query = "SELECT kind FROM declined_offers WHERE press = ? AND abs(at_s - ?) <= ?"
        kinds = db.execute(query, (find_press(db, press_id)[0], offer.at_s, SAME_STEP_S))
        return any(kind == offer.kind or {kind, offer.kind} <= {*_OF_THE_LINING} for (kind,) in kinds.fetchall())

    return [offer for offer in offers if not is_declined(offer)]


def decline_offer(db: sqlite3.Connection, press_id: str, offer: Offer, person: str, note: str, now_s: float) -> None:
    """Inside a transaction. The twin's estimates stay as they are."""
    row = (find_press(db, press_id)[0], offer.at_s, offer.kind, *signed(person, note), now_s)
    db.execute("INSERT INTO declined_offers VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
