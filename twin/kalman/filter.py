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
        return rows[:written], [_record(row, run_known) for row in readouts[:due].tolist()]

    def reset(self) -> None:
        self._memory["lost"] = 1

    def estimate(self, run_known: bool) -> TwinState | None:
        """The state at the latest sample."""
        if not self._memory["started"][0]:
            return None
        readouts = np.empty((1, readout.WIDTH))
        kernel.run(*self._arrays, 0.0, no_samples(), np.empty((0, trace.WIDTH)), readouts)
        return _record(readouts[0].tolist(), run_known)


def _record(row: list[float], run_known: bool) -> TwinState:
    if not run_known:  # the filter then cannot tell the clutch's torque from the brake's
        row[readout.BRAKE_NM] = row[readout.SD + readout.BRAKE_NM] = math.nan
    known = [value if math.isfinite(value) else None for value in row]
    return TwinState(
        at_s=row[readout.AT],
        run=bool(row[readout.RUNNING]) if run_known else None,
        crank_angle_deg=row[readout.CRANK_DEG] % 360,
        crank_rpm=row[readout.CRANK_RPM],
        flywheel_rpm=known[readout.FLYWHEEL_RPM],
        motor_torque_nm=known[readout.MOTOR_NM],
        belt_slip=known[readout.BELT_SLIP],
        load_torque_nm=known[readout.LOAD_NM],
        brake_torque_nm=known[readout.BRAKE_NM],
        uncertainty={
            name: sd for name, sd in zip(readout.ESTIMATES, known[readout.SD :], strict=False) if sd is not None
        },
        measured_crank_angle_deg=row[readout.MEASURED_DEG] % 360,
        measured_current_a=known[readout.MEASURED_A],
        estimated_current_a=known[readout.ESTIMATED_A],
        innovation_ratio=known[readout.INNOVATION],
    )
