"""A digital twin of crank presses. It only advises, and is no safety device.

>>> import presstwin
>>> press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
>>> presstwin.analyze("examples/simulated-worn-brake.csv.gz", press).stops[0].kind
'top'

Each name is loaded at its first use, so that the command line starts without the numerical libraries.
"""

import importlib
from typing import TYPE_CHECKING

_NAMES = {
    "ingest.onboarding.analysis": ("Analysis",),
    "presstwin.api.analysis": ("analyze",),
    "presstwin.api.forecasting": ("Forecast", "forecast"),
    "presstwin.api.plant": ("Plant", "Press", "load_plant"),
    "presstwin.api.simulation": ("Simulation", "simulate"),
    "presstwin.api.store": ("Store", "open_store"),
    "twin.alerts.records": ("Alert",),
    "twin.errors": ("InputError",),
    "twin.forecast": ("Remaining",),
    "twin.health.records": ("Finding", "Health"),
    "twin.records": ("Results", "Stop", "StopCurve", "Stroke"),
    "twin.signals": ("Block",),
    "twin.simulator": ("Build", "Condition", "Growth", "Instruments", "Job", "Scenario"),
    "twin.stream": ("PressTwin",),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from ingest.onboarding.analysis import Analysis as Analysis
    from presstwin.api.analysis import analyze as analyze
    from presstwin.api.forecasting import Forecast as Forecast
    from presstwin.api.forecasting import forecast as forecast
    from presstwin.api.plant import Plant as Plant
    from presstwin.api.plant import Press as Press
    from presstwin.api.plant import load_plant as load_plant
    from presstwin.api.simulation import Simulation as Simulation
    from presstwin.api.simulation import simulate as simulate
    from presstwin.api.store import Store as Store
    from presstwin.api.store import open_store as open_store
    from twin.alerts.records import Alert as Alert
    from twin.errors import InputError as InputError
    from twin.forecast import Remaining as Remaining
    from twin.health.records import Finding as Finding
    from twin.health.records import Health as Health
    from twin.records import Results as Results
    from twin.records import Stop as Stop
    from twin.records import StopCurve as StopCurve
    from twin.records import Stroke as Stroke
    from twin.signals import Block as Block
    from twin.simulator import Build as Build
    from twin.simulator import Condition as Condition
    from twin.simulator import Growth as Growth
    from twin.simulator import Instruments as Instruments
    from twin.simulator import Job as Job
    from twin.simulator import Scenario as Scenario
    from twin.stream import PressTwin as PressTwin
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'presstwin' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
