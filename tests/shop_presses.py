"""Random presses as shops have them, and a day's recording of each, with its truth.

    shop = shop_press(7)                        # or shop_press(7, strokes_a_minute=600, wet=True)
    new = shop.record()                         # day 0, the baseline
    healthy = shop.record(day=1)                # another die, pressure, voltage and temperature
    worn = shop.record(day=2, brake_wear_mm=2)  # any field of `Condition`
    glazed = shop.record(day=3, **shop.faults["friction_loss"])
    analysed(shop.press, worn.block), worn.stops

To make one law wrong, give its field of `Build`: `shop_press(7, spring_exponent=0.7)`.
"""

import math
from dataclasses import dataclass, fields, replace
from types import SimpleNamespace

import numpy as np

from tests.streams import changed
from twin.description import Press
from twin.signals import Block, join
from twin.simulator import Build, Condition, Instruments, Job, PressSimulator, Scenario, TrueStop, TrueStroke
from twin.simulator.trials import commission

LAWS = {field.name for field in fields(Build)}


@dataclass(frozen=True)
class Recording:
    block: Block
    stops: list[TrueStop]
    strokes: list[TrueStroke]
    condition: Condition
    simulator: PressSimulator


@dataclass(frozen=True)
class ShopPress:
    seed: int
    press: Press
    """What the plant wrote down. Like a nameplate, it is a little off."""
    true_press: Press
    build: Build
    instruments: Instruments
    sound: Condition
    rate_hz: float
    faults: dict[str, dict[str, float]]
    """For each cause, the changes of the condition that make it clearly due."""

    def condition(self, day=0, **changes):
        """Day 0 is as described. Any other has what comes and goes with no fault."""
        if not day:
            return replace(self.sound, **changes)
        uniform = np.random.default_rng([self.seed, day, 1]).uniform
        design = commission(self.true_press, self.build)
        today = {
            "supply_pressure_mpa": self.press.brake.supply_pressure_mpa * uniform(0.92, 1.1),
            "die_inertia": uniform(-0.03, 0.08),
            "counterbalance_error": uniform(-1, 1) * min(0.08, 0.08 * design.brake_nm / design.rated_nm),
            "oil_c": uniform(20, 65),
            "motor_heat_k": uniform(-30, 20),
            "voltage_factor": uniform(0.97, 1.03),
        }
        return replace(self.sound, **today | changes)

    def jobs(self, day=0):
        """Twelve measured stops: ten at the top, one on the way down and one on the way up."""
        uniform = np.random.default_rng([self.seed, day, 2]).uniform
        load = uniform(0.3, 0.7)
        slow, fast = (uniform(0.4, 0.7), uniform(0.7, 1)) if self.press.motor.variable_speed else (1, 1)
        return (
            Job(load * fast**2, strokes=4, speed=fast),
            Job(0, mode="mid_stroke", strokes=1, speed=fast),
            Job(
                load * fast**2, mode="continuous", strokes=max(4, round(_strokes_a_minute(self.press) / 15)), speed=fast
            ),
            Job(0, mode="mid_stroke", strokes=1, speed=slow, stop_deg=240),
            Job(load * slow**2, strokes=3, speed=slow),
        )

    def record(self, day=0, jobs=None, start_s=0.0, **changes):
        """Each job once. `changes` are fields of `Condition`."""
        condition, jobs = self.condition(day, **changes), jobs or self.jobs(day)
        home_time = replace(jobs[-1], motor_off_s=1e7)
        scenario = Scenario(condition, jobs=(*jobs, home_time), instruments=self.instruments, build=self.build)
        simulator = PressSimulator(self.true_press, scenario, self.rate_hz, start_s, seed=1000 * self.seed + day)
        blocks = []
        while simulator.job is not home_time:
            blocks.append(simulator.advance(0.5))
        return Recording(join(blocks[:-1]), simulator.stops, simulator.strokes, condition, simulator)


def shop_press(seed, **chosen):
    """`chosen` replaces what the seed drew: any name in `_draw`, or a field of `Build`."""
    drawn = _draw(np.random.default_rng(seed), chosen)
    assert set(chosen) <= set(drawn) | LAWS, f"not known: {set(chosen) - set(drawn) - LAWS}"
    values = drawn | chosen
    d = SimpleNamespace(**values)
    press = Press.model_validate(_description(f"shop-{seed}", d))
    brake, drive = press.brake, press.drive
    off = 1 + d.description_error * np.random.default_rng([seed, 0]).uniform(-1, 1, 4)
    true_press = changed(
        press,
        brake={"air_gap_mm": brake.air_gap_mm * off[0], "release_pressure_mpa": brake.release_pressure_mpa * off[1]},
        drive={
            "crank_inertia_kgm2": drive.crank_inertia_kgm2 * off[2],
            "flywheel_inertia_kgm2": drive.flywheel_inertia_kgm2 * off[3],
        },
    )
    return ShopPress(
        seed=seed,
        press=press,
        true_press=true_press,
        build=Build(**{name: value for name, value in values.items() if name in LAWS}),
        instruments=Instruments(air_pressure=d.air_pressure, scan_s=d.scan_s, eccentricity_deg=d.eccentricity_deg),
        sound=Condition(
            belt_slip_rated=d.belt_slip_rated,
            backlash_deg=d.backlash_deg,
            ringing_hz=d.ringing_hz,
            ringing_damping=0.15,
            supply_swing=d.supply_swing,
        ),
        rate_hz=d.rate_hz,
        faults={
            "brake_wear": {"brake_wear_mm": d.worn_share * d.preload_mm},
            "slow_exhaust": {"exhaust_factor": d.clogged},
            "friction_loss": {"friction_factor": d.glazed},
            "slow_valve": {"valve_late_s": d.late_s, "valve_late_start_s": d.late_s * d.late_start_share},
            "belt_slip": {"belt_slip_rated": d.belt_slip_rated + d.slack},
        },
    )


def _strokes_a_minute(press):
    return press.synchronous_crank_rad_s * 30 / math.pi


def _draw(random, chosen):
    """Each draw takes one random number, so that choosing one value leaves the others as they were."""
    uniform = random.uniform

    def spread(least, most):
        return math.exp(uniform(math.log(least), math.log(most)))

    def one_of(*values):
        return values[int(uniform(0, len(values)))]

    def sometimes(chance, value, otherwise=0.0):
        return value if uniform() < chance else otherwise

    pace = chosen.get("strokes_a_minute", spread(20, 600))
    gap_mm = chosen.get("air_gap_mm", round(spread(0.5, 3), 1))
    braking_s = spread(0.06, 0.16)
    exhaust_s = spread(0.02, 0.06)
    # A PLC's 100 Hz would leave a fast press under ten samples a turn.
    plc = chosen.get("plc", uniform() < 0.15 and pace < 150)
    rate_hz, scan_s = one_of(500, 1000, 1000, 2000, 5000), one_of(0.002, 0.004, 0.007, 0.01)
    return {
        "strokes_a_minute": pace,
        "power_kw": round(spread(2.2, 110), 1),
        "rated_slip": uniform(0.02, 0.05),
        "belt_ratio": uniform(2.5, 6),
        "flywheel_s": uniform(2, 5),
        "crank_share": uniform(0.02, 0.05),
        "planetary": uniform() < 0.2,
        "variable_speed": uniform() < 0.25,
        "wet": uniform() < 0.2,
        "hydraulic": uniform() < 0.15,
        "air_mpa": round(uniform(0.45, 0.65), 2),
        "oil_mpa": round(uniform(5, 10), 1),
        "release_share": uniform(0.3, 0.45),
        "air_gap_mm": gap_mm,
        "preload_mm": round(max(spread(8, 25), 6 * gap_mm)),
        "description_error": 0.05,
        "belt_slip_rated": uniform(0.008, 0.015),
        "supply_swing": uniform(0, 0.03),
        # The instruments
        "plc": plc,
        "rate_hz": 100 if plc else rate_hz,
        "scan_s": scan_s if plc else 0.0,
        "counts": one_of(1024, 2048, 3600, 4096, 4096, 8192, 16384),
        "counter_bits": one_of(16, 32),
        "flywheel_counts": sometimes(0.3, 512, None),
        "air_pressure": uniform() < 0.2,
        "backlash_deg": sometimes(0.25, uniform(0.1, 0.6)),
        "ringing_hz": sometimes(0.4, spread(25, 90)),
        "eccentricity_deg": sometimes(0.3, uniform(0.02, 0.15)),
        # The laws
        "braking_angle_deg": max(8, 3 * pace * braking_s),
        "clutch_torque": spread(2, 8),
        "valve_delay_s": uniform(0.01, 0.03),
        "exhaust_s": exhaust_s,
        "fill_s": exhaust_s * spread(0.7, 1.6),
        "dead_volume_mm": gap_mm * spread(2, 12),
        "polytropic": uniform(1, 1.4),
        "critical_ratio": uniform(0.25, 0.53),
        "seal_friction": uniform(0.01, 0.05),
        "flight_s": spread(0.002, 0.006),
        "film_s": spread(0.008, 0.02),
        "slip_compensation": uniform(0.6, 0.9),
        # The faults
        "worn_share": uniform(0.16, 0.25),
        "clogged": uniform(1.6, 2.5),
        "glazed": uniform(0.72, 0.82),
        "late_s": uniform(0.02, 0.04),
        "late_start_share": uniform(0, 1),
        "slack": uniform(0.015, 0.03),
    }


def _description(name, d):
    ratio = max(1.0, 1500 / d.belt_ratio / d.strokes_a_minute)
    rad_s = d.strokes_a_minute * math.pi / 30
    flywheel_kgm2 = 2 * d.flywheel_s * 1000 * d.power_kw / rad_s**2
    crank_kgm2 = d.crank_share * flywheel_kgm2
    drive = {"kind": "friction", "crank_inertia_kgm2": crank_kgm2}
    if d.planetary and ratio > 2.5:
        drive = {"kind": "planetary", "crank_inertia_kgm2": crank_kgm2 / 2, "ring_inertia_kgm2": crank_kgm2 / 3}
    supply_mpa = d.oil_mpa if d.hydraulic else d.air_mpa
    return {
        "id": name,
        "nominal_force_kn": 60 * d.power_kw,
        "motor": {
            "power_kw": d.power_kw,
            "rated_rpm": round(1500 * (1 - d.rated_slip)),
            "rated_current_a": round(2.2 * d.power_kw**0.95, 1),
            "power_factor": 0.85,
            "voltage_v": 400,
            "frequency_hz": 50,
            "variable_speed": d.variable_speed,
        },
        "belt": {"ratio": 1500 / ratio / d.strokes_a_minute},
        "drive": {"ratio": ratio, "flywheel_inertia_kgm2": flywheel_kgm2 / ratio**2, **drive},
        "slide": {"stroke_mm": max(20, round(8000 / d.strokes_a_minute))},
        "brake": {
            "kind": "wet" if d.wet else "dry",
            "air_gap_mm": d.air_gap_mm,
            "spring_preload_mm": d.preload_mm,
            "wear_limit_mm": 0.3 * d.preload_mm,
            "release_pressure_mpa": d.release_share * supply_mpa,
            "supply_pressure_mpa": supply_mpa,
        },
        "sensors": {
            "crank_counts_per_turn": d.counts,
            "counter_bits": d.counter_bits,
            "flywheel_counts_per_turn": d.flywheel_counts,
        },
    }
