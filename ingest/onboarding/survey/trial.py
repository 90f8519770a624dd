"""A trial run of the twin on the start of a source."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ingest.onboarding.survey.abilities import abilities, too_slow
from ingest.onboarding.survey.plausibility import contradictions, observations
from ingest.onboarding.survey.report import Fault, Survey
from twin.description import Press
from twin.signals import Block, join

MAX_SAMPLES = 1_000_000
MEND_FIRST = "a fault has to be mended first"


def start_of(blocks: Iterable[Block]) -> Block:
    kept, count = [], 0
    for block in blocks:
        kept.append(block)
        if (count := count + len(block)) >= MAX_SAMPLES:
            break
    return join(kept)[:MAX_SAMPLES]


def try_twin(survey: Survey, block: Block, press: Press) -> None:
    """Add to the survey what the twin makes of these samples."""
    from twin.stream import PressTwin

    rate_hz = 1 / float(np.median(np.diff(block.time_s))) if len(block) > 1 else None
    survey.faults += contradictions(block, press)
    if slow := too_slow(rate_hz):
        survey.faults.append(Fault(slow))
    if any(fault.serious for fault in survey.faults):
        survey.estimates = abilities(block.channels(), rate_hz, press, blocked=MEND_FIRST)
        return
    twin = PressTwin(press)
    results = [twin.feed(block), twin.finish()]
    stops = [stop for each in results for stop in each.stops]
    measured = sum(stop.measured for stop in stops)
    survey.seen = [f"Strokes: {twin.strokes}. Stops: {len(stops)}, {measured} measured.", *observations(block, press)]
    spoilt = (stop.reasons.get("speed_rpm") for stop in stops if not stop.measured and stop.kind != "inch")
    survey.faults += [Fault(f"{count} x a stop is not measured: {why}") for why, count in Counter(spoilt).items()]
    for cause, count in Counter(gap.cause for each in results for gap in each.gaps).items():
        survey.faults.append(Fault(f"{count} x a gap: {cause}"))
    survey.estimates = abilities(block.channels(), rate_hz, press, stops)
