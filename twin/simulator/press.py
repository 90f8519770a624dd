"""One simulated press, advanced in blocks."""

import math

import numpy as np

from twin.description import Press
from twin.errors import InputError
from twin.signals import Block, Floats
from twin.simulator import trials
from twin.simulator.kernel import COLUMNS
from twin.simulator.latch_shift import LatchShift
from twin.simulator.machine import Machine
from twin.simulator.scenario import Condition, Job, Scenario
from twin.simulator.sensors import SensorSet
from twin.simulator.shift import Shift
from twin.simulator.truth import Trace, TrueLatchFault, TrueStop, TrueStroke

LEAST_RATE_HZ, MOST_RATE_HZ = 10, 100_000
MOST_BLOCK_SAMPLES = 20_000_000


class PressSimulator:
    """The same seed gives the same signals, wherever the blocks are cut.

    `stops`, `strokes` and `latch_faults` hold the latest `keep` of each.
    """

    def __init__(
        self,
        press: Press,
        scenario: Scenario | None = None,
        rate_hz: float = 1000,
        start_s: float = 0.0,
        seed: int = 0,
        keep: int = 10_000,
    ) -> None:
        if not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
            raise InputError(f"a rate of {rate_hz:g} Hz cannot be simulated. Give {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz")
        if seed < 0 or keep < 1:
            raise InputError("the seed must be 0 or more, and keep 1 or more")
        self.press = press
        self.scenario = scenario = scenario or Scenario()
        self.rate_hz = rate_hz
        self.start_s = start_s
        self.design = trials.commission(press, scenario.build)
        self._steps_per_sample = math.ceil(1 / (rate_hz * self.design.longest_step_s) - 1e-9)
        step_s = 1 / (rate_hz * self._steps_per_sample)
        speed = scenario.jobs[0].speed if scenario.jobs else 1.0
        self._machine = Machine(self.design, scenario.condition, step_s, scenario.instruments, speed)
        for_work, for_sensors = np.random.default_rng(seed).spawn(2)
        self._sensors = SensorSet(press, scenario.instruments, for_sensors)
        self._shift = (Shift if self.design.has_brake else LatchShift)(self._machine, scenario, start_s, for_work, keep)
        self._work = self._shift.work()
        self._until = next(self._work)
        self._samples = 0
        self._owed_samples = 0.0

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self.start_s + self._samples / self.rate_hz

    @property
    def condition(self) -> Condition:
        """The machine as it is now. Set it to bring on a fault or to make a repair."""
        return self._shift.condition

    @condition.setter
    def condition(self, condition: Condition) -> None:
        self._shift.set_condition(condition)

    @property
    def job(self) -> Job:
        """The job in hand. One that is set takes over after the present cycle, for good."""
        return self._shift.job

    @job.setter
    def job(self, job: Job) -> None:
        self._shift.check_job(job)
        self._shift.next_job = job

    @property
    def stops(self) -> list[TrueStop]:
        """A stop is listed once the crank is at rest."""
        return self._shift.stops

    @property
    def strokes(self) -> list[TrueStroke]:
        return self._shift.strokes

    @property
    def latch_faults(self) -> list[TrueLatchFault]:
        """A clutchless drive's missed and uncommanded strokes. `drain` leaves them."""
        return self._shift.latch_faults

    @property
    def stroke_count(self) -> int:
        return self._shift.stroke_count

    @property
    def exhaust_s(self) -> float:
        """The time constant with which the brake's cylinder now empties."""
        return self._machine.parameters.exhaust_s

    def min_cycle_s(self, job: Job | None = None) -> float | None:
        """The true shortest cycle in the present condition, or None where the press cannot finish a stroke."""
        job = job or self.job
        return trials.min_cycle_s(self.design, self.condition, job.load, job.speed)

    def drain(self) -> tuple[list[TrueStop], list[TrueStroke]]:
        """Hand over the stops and strokes so far, and forget them."""
        drained = self.stops, self.strokes
        self._shift.stops, self._shift.strokes = [], []
        return drained

    def advance(self, seconds: float) -> Block:
        """The next `seconds` of signals. A fraction of a sample is carried over to the next call."""
        return self._advance(seconds)[0]

    def advance_with_trace(self, seconds: float) -> tuple[Block, Trace]:
        """The signals, and the true state at each of their samples."""
        block, true = self._advance(seconds)
        torque_share = self._machine.parameters.breakdown_nm / self.design.rated_nm * true["kloss"]
        return block, Trace(
            time_s=block.time_s,
            crank_angle_deg=np.degrees(true["crank_rad"]),
            crank_rpm=true["crank_rad_s"] * 30 / math.pi,
            flywheel_rpm=true["flywheel_rad_s"] * self.press.drive.ratio * 30 / math.pi,
            motor_torque_nm=torque_share * self.design.motor.rated_torque_nm,
            belt_slip=true["belt_slip"],
            load_torque_nm=true["load_nm"],
            brake_torque_nm=true["brake_nm"],
            air_pressure_mpa=true["pressure_mpa"],
        )

    def _advance(self, seconds: float) -> tuple[Block, dict[str, Floats]]:
        if not 0 <= seconds * self.rate_hz <= MOST_BLOCK_SAMPLES:
            raise InputError(
                f"cannot advance by {seconds:g} s. Give 0 to {MOST_BLOCK_SAMPLES / self.rate_hz:g} s at a time"
            )
        self._owed_samples += seconds * self.rate_hz
        count = max(0, round(self._owed_samples))
        self._owed_samples -= count
        samples = np.empty((count, len(COLUMNS)))
        filled = 0
        while True:
            rows, reached = self._machine.move(self._until, self._steps_per_sample, samples[filled:])
            filled += rows
            if not reached:
                break
            self._until = next(self._work)
        time_s = self.start_s + np.arange(self._samples, self._samples + count) / self.rate_hz
        self._samples += count
        true = dict(zip(COLUMNS, samples.T, strict=True))
        return self._sensors.read(time_s, true, self.condition), true
