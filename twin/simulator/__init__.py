"""A simulated press: the signals that a gateway would send, and the truth behind them."""

from twin.simulator.press import PressSimulator
from twin.simulator.scenario import Build, Condition, Growth, Instruments, Job, Scenario
from twin.simulator.truth import Trace, TrueLatchFault, TrueStop, TrueStroke

__all__ = [
    "Build",
    "Condition",
    "Growth",
    "Instruments",
    "Job",
    "PressSimulator",
    "Scenario",
    "Trace",
    "TrueLatchFault",
    "TrueStop",
    "TrueStroke",
]
