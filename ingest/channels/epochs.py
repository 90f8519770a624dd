"""Times that are counted from an epoch."""

from ingest.channels.names import SECONDS
from twin.signals import Floats
from twin.units import DAY_S

# Seconds in one unit, and the unit's count at the start of 1970.
SCALES = {unit: (seconds, 0.0) for unit, seconds in SECONDS.items()} | {
    "excel": (DAY_S, 25569.0),
    "filetime": (1e-7, 116444736e9),
    "labview": (1.0, 2082844800.0),
}


def unix_s(values: Floats, unit: str) -> Floats:
    seconds, origin = SCALES[unit]
    # Dividing gives exactly the float that the same time written in seconds would.
    return (values - origin) * seconds if seconds >= 1 else (values - origin) / round(1 / seconds)
