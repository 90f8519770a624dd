"""The table of samples inside the twin: a row for each sample, NaN where a signal is missing.

Counters are unwrapped, and the crank's counts from top dead centre.
"""

import math

import numpy as np

from twin.compiling import kernel
from twin.errors import InputError
from twin.signals import Block, Floats

TIME, CRANK, RUN, CURRENT, FLYWHEEL, PRESSURE = range(6)
COLUMNS = 6

LATEST_S = 1e11
"""A larger time is not in seconds."""
LARGEST_COUNT = 2.0**53
LARGEST_READING = 1e6
"""Of current or pressure. A larger one is a logger's mark for a missing value."""

_FAULTS = (
    "time_s must be a number of seconds that rises from sample to sample",
    "crank_count must be a number no larger than 2^53",
    "run must be 0 or 1",
)


def no_samples() -> Floats:
    return np.empty((0, COLUMNS))


def table_of(block: Block, after_s: float, with_flywheel: bool) -> Floats:
    """Raises InputError for a block that breaks the rules of `Block` or is not later than `after_s`."""
    samples = np.empty((len(block), COLUMNS))
    flywheel = block.flywheel_count if with_flywheel else None
    signals = (block.time_s, block.crank_count, block.run, block.motor_current_a, flywheel, block.air_pressure_mpa)
    for column, values in enumerate(signals):
        if values is not None and len(values) != len(samples):
            raise InputError("every signal must have as many samples as time_s")
        samples[:, column] = math.nan if values is None else values
    row, fault = _screen(samples, after_s, block.run is not None)
    if row < len(samples):
        raise InputError(f"at {samples[row, TIME]:.4f} s: {_FAULTS[fault]}")
    return samples


@kernel()
def _screen(samples: Floats, after_s: float, has_run: bool) -> tuple[int, int]:
    """Blank the optional readings that cannot be true. Returns the first unusable row and its column."""
    for i in range(len(samples)):
        if samples[i, TIME] <= after_s or not abs(samples[i, TIME]) < LATEST_S:
            return i, TIME
        if not abs(samples[i, CRANK]) <= LARGEST_COUNT:
            return i, CRANK
        if has_run and samples[i, RUN] != 0 and samples[i, RUN] != 1:
            return i, RUN
        after_s = samples[i, TIME]
        for column in range(CURRENT, COLUMNS):
            if abs(samples[i, column]) > (LARGEST_COUNT if column == FLYWHEEL else LARGEST_READING):
                samples[i, column] = math.nan
    return len(samples), 0
