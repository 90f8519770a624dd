"""Gets the slow filter of `twin.health.slow` ready before the first stop needs it."""

import importlib

import numpy as np

from twin.health import states
from twin.health.records import BrakeModel
from twin.health.sight import SEEN, Sight
from twin.health.slow import PER
from twin.units import DAY_S

__all__ = ["DAY_S", "PER", "warm_up"]


def warm_up() -> None:
    """Import filterpy and load the brake's compiled model now, so that no stop has to wait for them."""
    importlib.import_module("filterpy.kalman")
    brake = BrakeModel(
        speed_rad_s=1.0, full_rad_s2=1.0, springs=1.0, exhaust_s=1.0, valve_delay_s=0.0, supply_mpa=2.0, balance_mpa=1.0
    )
    Sight(brake, None, travels=False).expected(np.zeros(states.STATES), np.ones((1, SEEN)))
