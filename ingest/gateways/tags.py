"""Which tag is which signal or figure, learnt as the tags appear: they need not all be in one message."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ingest.channels.names import called, listed, obvious, stem
from ingest.channels.usual_names import MESSAGE_RATE, MESSAGE_TIME
from ingest.gateways.times import time_name
from twin.errors import InputError

NAMES_SHOWN = 60


class Wanted(NamedTuple):
    source: str | None
    """What plant.toml calls the tag."""
    obvious: tuple[str, ...]
    """Otherwise, the stems of the names that are taken for it, best first."""


class Plan(NamedTuple):
    """How to read the rows that have one set of names."""

    roles: tuple[tuple[str, str], ...]
    """Each role with its tag."""
    clock: str | None
    clock_is_given: bool
    rate: str | None


def is_rate_name(name: str) -> bool:
    return stem(name) in MESSAGE_RATE


class Tags:
    """`bound` holds each role's tag. It is changed in place, and belongs in the checkpoint."""

    def __init__(self, wanted: Mapping[str, Wanted], table: str, clock: str | None, bound: dict[str, str]) -> None:
        self.wanted, self.bound = wanted, bound
        self.seen: dict[str, None] = {}
        self._table, self._clock = table, clock
        self._matters = functools.lru_cache(20_000)(self._name_matters)
        self._plan = functools.lru_cache(256)(self._make_plan)

    def plan(self, names: Iterable[str]) -> Plan:
        """Raises InputError where two tags could be the same thing."""
        return self._plan(tuple(filter(self._matters, names)))

    def missing(self, role: str) -> str:
        source = self.wanted[role].source
        return (
            f"no tag {source!r} has come" if source else f"no tag is named {role}"
        ) + f'. Under [press.{self._table}] write {role} = "NAME" with one of: {listed(self.seen)}'

    def _name_matters(self, name: str) -> bool:
        if len(self.seen) < NAMES_SHOWN:
            self.seen[name] = None
        if stem(name) in MESSAGE_TIME + MESSAGE_RATE or (self._clock and called(self._clock, [name])):
            return True
        return any(self._fitting(wanted, [name]) for wanted in self.wanted.values())

    def _make_plan(self, names: tuple[str, ...]) -> Plan:
        known = list(dict.fromkeys([*self.bound.values(), *names]))
        given = {name for wanted in self.wanted.values() if wanted.source for name in self._fitting(wanted, known)}
        bound: dict[str, str] = {}
        for role, wanted in self.wanted.items():
            found = self._fitting(wanted, known if wanted.source else [name for name in known if name not in given])
            if len(found) > 1:
                raise InputError(
                    f'{listed(found)} could each be {role}. Under [press.{self._table}] write {role} = "NAME" in full'
                )
            if found:
                bound[role] = found[0]
        if bound != self.bound:
            self.bound.clear()
            self.bound.update(bound)
            self._plan.cache_clear()
        clocks = called(self._clock, names) if self._clock else []
        return Plan(
            roles=tuple((role, name) for role, name in bound.items() if name in names),
            clock=clocks[0] if clocks else time_name(name for name in names if name not in bound.values()),
            clock_is_given=bool(clocks),
            rate=next(filter(is_rate_name, names), None),
        )

    @staticmethod
    def _fitting(wanted: Wanted, names: list[str]) -> list[str]:
        return called(wanted.source, names) if wanted.source else obvious(wanted.obvious, names)
