"""Gets the slow filter of `twin.health.slow_filter` ready before the first stop needs it."""

import numpy as np

from twin.health import brake_states
from twin.health.records import BrakeModel
from twin.health.stop_model import SEEN, StopModel


def warm_up() -> None:
    """Load the brake's compiled model now, so that no stop has to wait for it."""
    brake = BrakeModel(
        speed_rad_s=1.0, full_rad_s2=1.0, springs=1.0, exhaust_s=1.0, valve_delay_s=0.0, supply_mpa=2.0, balance_mpa=1.0
    )
    StopModel(brake, None, travels=False).expected(np.zeros(brake_states.STATES), np.ones((1, SEEN)))
