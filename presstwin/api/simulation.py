"""The signals of a simulated press, and the truth behind them."""

from typing import TYPE_CHECKING

from presstwin.api.arguments import number, of_type, refusal, whole_number
from presstwin.api.plant import Press, checked_press
from twin.simulator import PressSimulator, Scenario

if TYPE_CHECKING:
    import pandas as pd

LATEST_START_S = 4e9


class Simulation(PressSimulator):
    """A simulated press at work. Each `frame` or `advance` carries on from the last; `stops` holds the true stops."""

    def frame(self, seconds: float) -> "pd.DataFrame":
        """The next `seconds` of signals, as `presstwin simulate` writes them and `analyze` reads them."""
        from presstwin.simulated import signals_frame

        return signals_frame(self.advance(number("seconds", seconds)))


def simulate(
    press: Press,
    scenario: Scenario | None = None,
    *,
    rate_hz: float = 1000,
    start_s: float = 0.0,
    seed: int = 0,
    keep: int = 10_000,
) -> Simulation:
    """Start a simulated press: a new one on mixed jobs, unless `scenario` says otherwise.

    The same seed gives the same signals. `start_s` is the first sample's time. The latest `keep` true stops and
    strokes are kept.

    >>> import presstwin
    >>> press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
    >>> worn = presstwin.simulate(press, presstwin.Scenario(presstwin.Condition(brake_wear_mm=2)))
    >>> measured = presstwin.analyze(worn.frame(30), press).stops[0]
    >>> abs(measured.stop_time_s - worn.stops[0].stop_time_s) < 0.005
    True
    """
    if scenario is not None:
        of_type("scenario", scenario, Scenario, "a presstwin.Scenario")
    if not 0 <= number("start_s", start_s) <= LATEST_START_S:
        raise refusal("start_s", start_s, f"0 to {LATEST_START_S:,.0f}")
    rate_hz, seed, keep = number("rate_hz", rate_hz), whole_number("seed", seed), whole_number("keep", keep)
    return Simulation(checked_press(press), scenario, rate_hz, start_s, seed, keep)
