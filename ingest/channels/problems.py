"""A tally of the rows and readings that could not be used."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

LINES_KEPT = 5

Lines = NDArray[np.int64]
RefusalKind = Literal["malformed", "too_large", "unknown_press", "late", "stray_time", "twin_error"]


@dataclass
class Problem:
    cause: str
    count: int = 0
    lines: list[int] = field(default_factory=list)
    """The first few line numbers, where the source has lines."""

    def __str__(self) -> str:
        more = ", ..." if self.count > len(self.lines) else ""
        where = f" (line {', '.join(map(str, self.lines))}{more})" if self.lines else ""
        return f"{self.count} x {self.cause}{where}"


class Problems:
    """Iterates one Problem for each cause, and is false while there is none."""

    def __init__(self) -> None:
        self._by_cause: dict[str, Problem] = {}

    def add(self, cause: str, lines: Sequence[int] | Lines = (), count: int | None = None) -> None:
        count = len(lines) if count is None else count
        if count:
            problem = self._by_cause.setdefault(cause, Problem(cause))
            problem.count += count
            problem.lines += map(int, lines[: LINES_KEPT - len(problem.lines)])

    def add_where(self, cause: str, wrong: NDArray[np.bool_], lines: Lines | None) -> None:
        self.add(cause, () if lines is None else lines[wrong], int(np.count_nonzero(wrong)))

    @property
    def counts(self) -> dict[str, int]:
        return {problem.cause: problem.count for problem in self}

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def __iter__(self) -> Iterator[Problem]:
        return iter(self._by_cause.values())

    def __len__(self) -> int:
        return len(self._by_cause)

    def __str__(self) -> str:
        return "; ".join(map(str, self))
