"""Says why readings are left out, without saying it a thousand times a second."""

from ingest.channels.problems import Problems

QUIET_S = 60.0
MOST_CAUSES = 20


class Tally(Problems):
    """Each cause is told at once, and then with its count at most once in QUIET_S."""

    def __init__(self) -> None:
        super().__init__()
        self._told_s: dict[str, float] = {}

    def due(self, listening_s: float) -> list[str]:
        if not self:
            return []
        self._told_s = {cause: at_s for cause, at_s in self._told_s.items() if listening_s - at_s < QUIET_S}
        untold = [problem for problem in self if problem.cause not in self._told_s]
        told = untold[: MOST_CAUSES - len(self._told_s)]
        self._told_s |= {problem.cause: listening_s for problem in told}
        for problem in untold:
            del self._by_cause[problem.cause]
        return [problem.cause if problem.count == 1 else str(problem) for problem in told]
