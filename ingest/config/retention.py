"""The `[retention]` table of plant.toml. Stops are kept for ever."""

from pydantic import Field

from twin.description import Section


class Retention(Section):
    stroke_days: float = Field(90.0, ge=1, description="the days for which single strokes are kept")
    gap_days: float = Field(365.0, ge=1, description="the days for which gaps and clock jumps are kept")
    curve_every: int = Field(100, ge=1, description="of stops within their limits, one in this many keeps its curve")
    latest_curves: int = Field(20, ge=1, le=10_000, description="how many of a press's latest stops keep their curves")
    latest_states: int = Field(600, ge=1, le=100_000, description="how many of a press's latest states are kept")
