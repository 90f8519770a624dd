"""From the true motion to what the instruments read."""

import math

import numpy as np

from twin.description import Press
from twin.signals import Block, Floats
from twin.simulator.scenario import Condition, Instruments


class SensorSet:
    def __init__(self, press: Press, instruments: Instruments, random: np.random.Generator) -> None:
        self._press = press
        self._instruments = instruments
        # A stream for each noise, so that none depends on the others or on where the blocks are cut.
        self._current_noise, self._pressure_noise, self._dither = random.spawn(3)
        self._last_current_a: float | None = None
        self._last_noise: dict[np.random.Generator, float] = {}

    def read(self, time_s: Floats, true: dict[str, Floats], condition: Condition) -> Block:
        sensors, instruments = self._press.sensors, self._instruments
        angle_rad = true["encoder_rad"]
        if instruments.eccentricity_deg:
            angle_rad = angle_rad + math.radians(instruments.eccentricity_deg) * np.sin(angle_rad)
        # Each count is centred on its angle, so that the counter reads top_count at the top.
        crank = np.floor(angle_rad * (sensors.crank_counts_per_turn / math.tau) + (sensors.top_count + 0.5))
        if instruments.dither:
            flickers = self._dither.random(len(time_s)) < instruments.dither
            crank += flickers & (true["crank_rad_s"] == 0) & (not condition.encoder_dead)
        flywheel = pressure = None
        if instruments.flywheel and sensors.flywheel_counts_per_turn:
            counts_per_rad = self._press.drive.ratio * sensors.flywheel_counts_per_turn / math.tau
            flywheel = self._wrap(np.floor(true["flywheel_rad"] * counts_per_rad))
        if instruments.air_pressure and self._press.brake:
            noise = instruments.pressure_noise_mpa * self._noise(self._pressure_noise, true["fresh"])
            pressure = np.round(true["read_pressure_mpa"] + noise, 4)
        return Block(
            time_s,
            self._wrap(crank),
            run=true["run"].copy() if instruments.run else None,
            motor_current_a=self._current(true, condition) if instruments.motor_current else None,
            flywheel_count=flywheel,
            air_pressure_mpa=pressure,
        )

    def _wrap(self, counts: Floats) -> Floats:
        return (counts.astype(np.int64) & (2**self._press.sensors.counter_bits - 1)).astype(np.float64)

    def _noise(self, random: np.random.Generator, fresh: Floats) -> Floats:
        """One standard normal value for each scan, held as long as its readings."""
        drawn = np.append(self._last_noise.get(random, 0.0), random.standard_normal(np.count_nonzero(fresh)))
        self._last_noise[random] = drawn[-1]
        return drawn[np.cumsum(fresh, dtype=np.intp)]

    def _current(self, true: dict[str, Floats], condition: Condition) -> Floats:
        noise_a = self._instruments.current_noise * self._press.motor.rated_current_a
        current: Floats = true["lagged_current_a"] + noise_a * self._noise(self._current_noise, true["fresh"])
        np.abs(current, out=current).round(3, out=current)
        if len(current):
            if condition.current_stuck:
                current[:] = current[0] if self._last_current_a is None else self._last_current_a
            self._last_current_a = float(current[-1])
        return current
