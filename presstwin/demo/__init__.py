"""`presstwin demo`: a simulated press shop with a past, and its live data."""

from enum import StrEnum, auto

CONFIG_NAME = "plant.toml"


class Stage(StrEnum):
    """How far the shop's process has come, in this order."""

    DESCRIBED = auto()
    STORY = auto()
    """With a line about one press."""
    HISTORY = auto()
    """With the broker's URL."""
    LIVE = auto()
    """With the seconds until the mishap."""
