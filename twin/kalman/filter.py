"""The filter as the stream uses it: samples in, trace and readable states out."""

import math

import numpy as np
from msgspec import Struct, field

from twin.conditioning.table import TIME, no_samples
from twin.description import Press
from twin.kalman import kernel, layout, readout, trace
from twin.kalman.layout import STATES
from twin.records import TwinState
from twin.signals import Floats


class FilterState(Struct):
    x: Floats = field(default_factory=lambda: np.zeros(STATES))
    P: Floats = field(default_factory=lambda: np.zeros((STATES, STATES)))
    memory: Floats = field(default_factory=lambda: np.zeros(layout.MEMORY.itemsize // 8))


class DriveFilter:
    def __init__(self, press: Press, state: FilterState, state_every_s: float | None = None) -> None:
        self.state = state
        self._every_s = float(state_every_s or 0)
        state.memory = np.pad(state.memory, (0, layout.MEMORY.itemsize // 8 - len(state.memory)))
        self._memory = state.memory.view(layout.MEMORY)
        self._arrays = layout.constants_of(press), self._memory, state.x, state.P, kernel.workspace()

    @property
    def resets(self) -> int:
        """How often the filter has lost the press, or seen the motor start, and begun again."""
        return int(self._memory["resets"][0])

    def run(self, samples: Floats, run_known: bool = True) -> tuple[Floats, list[TwinState]]:
        """Filter the samples. Returns their rows of the trace, and the states that fell due."""
        most = (
            int(min(len(samples), (samples[-1, TIME] - samples[0, TIME]) / self._every_s + 3)) if self._every_s else 0
        )
        rows, readouts = np.empty((len(samples), trace.WIDTH)), np.empty((most + 1, readout.WIDTH))
        written, due = kernel.run(*self._arrays, self._every_s, samples, rows, readouts)
        return rows[:written], _records(readouts[:due], run_known)

    def reset(self) -> None:
        self._memory["lost"] = 1

    def estimate(self, run_known: bool) -> TwinState | None:
        """The state at the latest sample."""
        if not self._memory["started"][0]:
            return None
        readouts = np.empty((1, readout.WIDTH))
        kernel.run(*self._arrays, 0.0, no_samples(), np.empty((0, trace.WIDTH)), readouts)
        return _records(readouts, run_known)[0]


def _records(readouts: Floats, run_known: bool) -> list[TwinState]:
    if not len(readouts):
        return []
    if not run_known:  # the filter then cannot tell the clutch's torque from the brake's
        readouts[:, readout.BRAKE_NM] = readouts[:, readout.SD + readout.BRAKE_NM] = math.nan
    values, unknown = readouts.astype(object), ~np.isfinite(readouts)
    unknown[:, : readout.FLYWHEEL_RPM] = False
    values[unknown] = None
    rows = values.tolist()
    return [
        TwinState(
            at_s=at_s,
            run=bool(run) if run_known else None,
            crank_angle_deg=deg % 360,
            crank_rpm=rpm,
            flywheel_rpm=flywheel,
            motor_torque_nm=motor,
            belt_slip=slip,
            load_torque_nm=load,
            brake_torque_nm=brake,
            uncertainty={name: sd for name, sd in zip(readout.ESTIMATES, sds, strict=True) if sd is not None},
            measured_crank_angle_deg=read_deg % 360,
            measured_current_a=read_a,
            estimated_current_a=model_a,
            innovation_ratio=innovation,
        )
        for deg, rpm, flywheel, motor, slip, load, brake, *sds, at_s, run, read_deg, read_a, model_a, innovation in rows
    ]
