"""Stops and strokes made without signals, for histories that are too long to simulate sample by sample."""

import math
import random

from msgspec.structs import replace

from tests.twin.health.shop import FRICTION
from twin.health.records import BrakeModel, Measurement
from twin.health.report import report
from twin.health.stopping import stopping, with_springs
from twin.health.tracker import HealthTracker
from twin.records import Stop, Stroke

START_S = 1_790_000_000.0
DAY_S = 86_400
NEW = BrakeModel(
    speed_rad_s=5.8, full_rad_s2=85, springs=1, exhaust_s=0.03, valve_delay_s=0.018, supply_mpa=0.55, balance_mpa=0.2
)


class Recorder:
    """Set `wear` (a share of the preload), `friction`, `exhaust` and `belt` between calls."""

    def __init__(self, press=FRICTION, seed=0, scatter=0.02, strays=0.0, at_s=START_S):
        self.press, self.scatter, self.strays, self.random = press, scatter, strays, random.Random(seed)
        self.at_s, self.strokes = at_s, 0
        self.wear, self.friction, self.exhaust, self.belt, self.speed = 0.0, 1.0, 1.0, 0.01, 1.0
        self.command_deg, self.run_strokes, self.late_s = 328.0, 1, 0.0

    def stop(self, strokes=1, seconds=4.0):
        self.strokes += strokes
        self.at_s += seconds
        gauss = self.random.gauss
        stray = self.random.uniform(0.6, 1.3) if self.random.random() < self.strays else 1
        brake = with_springs(NEW, 1 - self.wear)
        brake = replace(
            brake,
            speed_rad_s=NEW.speed_rad_s * self.speed * gauss(1, 0.003),
            full_rad_s2=brake.full_rad_s2 * self.friction * stray * gauss(1, self.scatter),
            exhaust_s=NEW.exhaust_s * self.exhaust,
            valve_delay_s=gauss(NEW.valve_delay_s + self.late_s, 0.0007),
        )
        made = stopping(brake)
        values = {name: getattr(made, name) for name in made._fields[:5]} | {"overrun_deg": made.stop_angle_deg - 32}
        return Stop(
            at_s=self.at_s,
            kind="top" if self.command_deg > 270 else "mid_stroke",
            measured=True,
            speed_rpm=brake.speed_rad_s * 30 / math.pi,
            exceeded=tuple(name for name, limit in self.press.limits.given().items() if values[name] > limit),
            command_angle_deg=self.command_deg,
            strokes=self.strokes,
            run_s=1.05,
            run_angle_deg=360.0 * self.run_strokes - 32,
            brake_alone=True,
            torque_rise_s=brake.exhaust_s * gauss(1, 0.06),
            **values,
        )

    def stroke(self, energy_j=12_000.0, motor_slip=0.0):
        gauss = self.random.gauss
        return Stroke(
            at_s=self.at_s + 0.5,
            number=self.strokes,
            mode="single",
            flywheel_dip=gauss(0.06, 0.003),
            start_dip=0.0,
            energy_j=energy_j,
            min_cycle_s=gauss(0.55 + 26 * (0.03 + self.belt), 0.02),
            idle_current_a=gauss(10, 0.03),
            slip_at_rated=gauss(self.belt + motor_slip, 0.0006),
            slip_at_no_load=gauss(-0.001, 0.0004),
        )

    def both(self, strokes=1, seconds=4.0):
        return self.stop(strokes, seconds), self.stroke()


class History(Recorder):
    """One stop an hour, after 500 strokes."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.tracker = HealthTracker(self.press)

    def go(self, stops, **growing_to):
        steps = {name: (end - getattr(self, name)) / stops for name, end in growing_to.items()}
        for _ in range(stops):
            for name, step in steps.items():
                setattr(self, name, getattr(self, name) + step)
            for record in self.both(500, 3600):
                self.tracker.add(record)
        return self

    def measure(self, **readings):
        return self.tracker.measured(Measurement(at_s=self.at_s + 60, **readings))

    def repair(self, kind, **now):
        self.__dict__.update(now)
        if kind:
            self.tracker.repaired(kind)
        return self

    @property
    def health(self):
        return report(self.tracker, self.at_s)

    @property
    def causes(self):
        return {finding.cause for finding in self.health.findings}
