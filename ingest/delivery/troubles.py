"""What is wrong with the service itself. The health check, the status topic and the notices all read this one list.

It is held in memory, since the store may be the trouble. A file beside the store remembers what was told, where it can.
"""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ingest.store.presence import replace_file
from twin.alerts.records import Severity
from twin.records import Record
from twin.units import DAY_S, HOUR_S

TOLD_NAME = "told.json"
CALM_S = 5.0
"""A trouble is told to be over when it has stayed away this long."""
CALM_GROWTH = 3
"""That time grows by this factor with each return in a day, up to an hour, so that flapping makes few messages."""


class Trouble(Record, frozen=True, kw_only=True):
    key: str
    """The same for as long as it is the same trouble, however its cause is worded."""
    title: str
    cause: str
    """What was seen and what to do about it, as in the log."""
    effect: str = ""
    severity: Severity = "urgent"
    blinds: bool = True
    """Whether a stop over its limit could go untold. The service is healthy while no such trouble is present."""
    press_id: str | None = None
    """None if it concerns every press."""


class News(Record, frozen=True, kw_only=True):
    trouble: Trouble
    since_s: float
    over_s: float | None = None


class _Told(msgspec.Struct):
    begun: dict[str, News] = {}
    """By key: what was announced, and not yet told to be over."""
    waiting: dict[str, dict[str, News]] = {}
    """By address and key. Only a trouble's latest news waits."""


@dataclass(slots=True)
class _Spell:
    """On the steady clock."""

    trouble: Trouble
    from_s: float
    until_s: float
    patience_s: float


class Troubles:
    """Any thread may call any method. `addresses` says by name whether an address hears of a trouble."""

    def __init__(
        self,
        folder: Path,
        addresses: Mapping[str, Callable[[Trouble], bool]],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._path = folder / TOLD_NAME
        self._addresses = addresses
        self._clock = clock
        self._lock = threading.Lock()
        self._spells: dict[str, _Spell] = {}
        self._ended_s: dict[str, float] = {}
        """Of the troubles whose next spell is only expected."""
        self._announced_s: dict[str, list[float]] = {}
        self._looked_s = math.inf
        try:
            self._told = msgspec.json.decode(self._path.read_bytes(), type=_Told)
        except (OSError, ValueError):
            self._told = _Told()
        self._told.waiting = {name: self._told.waiting.get(name, {}) for name in addresses}

    def note(self, trouble: Trouble, patience_s: float = 0.0, lasts_s: float = math.inf) -> None:
        """It is present from now until `end`, or for `lasts_s`. People are told once it has lasted `patience_s`."""
        with self._lock:
            now, spell = self._clock(), self._spells.get(trouble.key)
            from_s = spell.from_s if spell and spell.from_s <= now < spell.until_s else now
            spell = self._spells[trouble.key] = _Spell(trouble, from_s, now + lasts_s, patience_s)
            if self._announce(spell, now):
                self._save()

    def expect(self, trouble: Trouble, after_s: float, patience_s: float) -> None:
        """It is present after `after_s`, unless it is expected anew before that."""
        with self._lock:
            now, spell = self._clock(), self._spells.get(trouble.key)
            if spell and spell.from_s <= now:
                self._ended_s[trouble.key] = now
            self._spells[trouble.key] = _Spell(trouble, now + after_s, math.inf, patience_s)

    def end(self, key: str) -> None:
        with self._lock:
            if spell := self._spells.get(key):
                spell.until_s = min(spell.until_s, self._clock())

    def looked(self) -> None:
        """The service has looked for every trouble, so one from before its start that is not noted is over."""
        self._looked_s = min(self._looked_s, self._clock())

    def present(self) -> list[Trouble]:
        """The gravest first."""
        with self._lock:
            now = self._clock()
            found = [spell.trouble for spell in self._spells.values() if spell.from_s <= now < spell.until_s]
        return sorted(found, key=lambda trouble: (not trouble.blinds, trouble.severity != "urgent", trouble.key))

    def problem(self) -> str | None:
        """Why the service is not healthy, if it is not."""
        causes = list(dict.fromkeys(trouble.cause for trouble in self.present() if trouble.blinds))
        return ". Also, ".join([*causes[:2], f"{len(causes) - 2} more"] if causes[3:] else causes) or None

    def news_for(self, address: str) -> list[News]:
        with self._lock:
            now = self._clock()
            changes = [self._announce(spell, now) for spell in self._spells.values()]
            changes += [self._resolve(news, now) for news in list(self._told.begun.values())]
            if any(changes):
                self._save()
            return list(self._told.waiting[address].values())

    def delivered(self, address: str, news: Sequence[News]) -> None:
        with self._lock:
            waiting = self._told.waiting[address]
            self._told.waiting[address] = {key: each for key, each in waiting.items() if each not in news}
            self._save()

    def _announce(self, spell: _Spell, now: float) -> bool:
        key = spell.trouble.key
        if key in self._told.begun or not spell.from_s + spell.patience_s <= now < spell.until_s:
            return False
        self._announced_s[key] = [at_s for at_s in self._announced_s.get(key, ()) if at_s > now - DAY_S] + [now]
        self._told.begun[key] = News(trouble=spell.trouble, since_s=time.time() - (now - spell.from_s))
        self._post(self._told.begun[key])
        return True

    def _resolve(self, news: News, now: float) -> bool:
        key = news.trouble.key
        spell = self._spells.get(key)
        ended_s = spell.until_s if spell and spell.from_s <= now else self._ended_s.get(key, -math.inf)
        gone_s = max(self._looked_s, ended_s)
        returns = len(self._announced_s.get(key, ())[1:])
        if now < gone_s + min(CALM_S * CALM_GROWTH**returns, HOUR_S):
            return False
        del self._told.begun[key]
        self._post(msgspec.structs.replace(news, over_s=time.time() - (now - gone_s)))
        return True

    def _post(self, news: News) -> None:
        for name, hears_of in self._addresses.items():
            if hears_of(news.trouble):
                self._told.waiting[name][news.trouble.key] = news

    def _save(self) -> None:
        if self._addresses:
            with suppress(OSError):  # At worst, a restart tells people a second time.
                replace_file(self._path, msgspec.json.encode(self._told))
