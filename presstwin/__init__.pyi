# The names that `import presstwin` offers. Type checkers read them here, and so does __init__.py.
# ruff: noqa: I001

from ingest.onboarding.analysis import Analysis as Analysis
from presstwin.api.analysis import analyze as analyze
from presstwin.api.forecasting import Forecast as Forecast, forecast as forecast
from presstwin.api.plant import Plant as Plant, Press as Press, load_plant as load_plant
from presstwin.api.simulation import Simulation as Simulation, simulate as simulate
from presstwin.api.store import Store as Store, open_store as open_store
from twin.alerts.records import Alert as Alert
from twin.errors import InputError as InputError
from twin.forecast import Remaining as Remaining
from twin.health.records import Finding as Finding, Health as Health
from twin.records import Results as Results, Stop as Stop, StopCurve as StopCurve, Stroke as Stroke
from twin.signals import Block as Block
from twin.simulator import (
    Build as Build,
    Condition as Condition,
    Growth as Growth,
    Instruments as Instruments,
    Job as Job,
    Scenario as Scenario,
)
from twin.stream import PressTwin as PressTwin
