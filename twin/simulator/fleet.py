"""Eight invented presses, each ageing in its own way, for the demo and for `presstwin simulate`."""

import tomllib
from typing import NamedTuple

from twin.description import Press
from twin.simulator.scenario import Condition, Growth, Instruments, Scenario


class _Sheet(NamedTuple):
    id: str
    name: str
    force_kn: int
    motor: tuple[float, int, float, float, float]
    """kW, rpm, A, cos phi and the rotor's kg m²."""
    ratios: tuple[float, float]
    """Of the belt and of the drive."""
    inertias: tuple[float, float, float | None]
    """Flywheel, crank and, in a planetary drive, ring."""
    stroke_mm: int
    preload_mm: int
    counts: tuple[int, int | None]
    """Of the crank's and the flywheel's encoder."""


_SHEETS = (
    _Sheet("press-1", "Punching 250 kN", 250, (3, 1430, 6.3, 0.8, 0.01),
           (4.0, 4), (9, 0.9, 0.7), 65, 14, (2048, 256)),
    _Sheet("press-2", "Blanking 630 kN", 630, (5.5, 1445, 11, 0.82, 0.02),
           (4.4, 4.5), (28, 22, None), 100, 10, (4096, None)),
    _Sheet("press-3", "Bending 1 MN", 1000, (7.5, 1450, 14.8, 0.83, 0.03),
           (4.6, 5), (52, 8, 5), 125, 16, (4096, 512)),
    _Sheet("press-4", "Stamping 1.6 MN A", 1600, (15, 1455, 28.5, 0.85, 0.1),
           (4.8, 5.5), (125, 140, None), 180, 12, (4096, 512)),
    _Sheet("press-5", "Stamping 1.6 MN B", 1600, (15, 1455, 28.5, 0.85, 0.1),
           (4.8, 5.5), (125, 140, None), 180, 12, (4096, 512)),
    _Sheet("press-6", "Trimming 2.5 MN", 2500, (22, 1460, 41, 0.86, 0.16),
           (5.0, 6), (210, 45, 20), 200, 18, (3600, 360)),
    _Sheet("press-7", "Drawing 4 MN", 4000, (37, 1465, 67, 0.87, 0.35),
           (4.5, 10), (280, 1100, None), 315, 15, (8192, None)),
    _Sheet("press-8", "Forging 16 MN", 16000, (110, 975, 198, 0.87, 4.5),
           (3.8, 4), (2600, 1500, None), 300, 14, (3600, 360)),
)  # fmt: skip

_HEAD = """\
# Invented presses. Their data is simulated.

[plant]
name = "Simulated press shop"
simulated = true
"""

_PRESS = """
[[press]]
id = "{sheet.id}"
name = "{sheet.name}"
nominal_force_kn = {sheet.force_kn}

[press.motor]
power_kw = {sheet.motor[0]}
rated_rpm = {sheet.motor[1]}
rated_current_a = {sheet.motor[2]}
power_factor = {sheet.motor[3]}
voltage_v = 400
frequency_hz = 50
inertia_kgm2 = {sheet.motor[4]}

[press.belt]
ratio = {sheet.ratios[0]}

[press.drive]
kind = "{kind}"
ratio = {sheet.ratios[1]}
flywheel_inertia_kgm2 = {sheet.inertias[0]}
crank_inertia_kgm2 = {sheet.inertias[1]}
{ring}
[press.slide]
stroke_mm = {sheet.stroke_mm}

[press.brake]
springs_adjustable = true
spring_preload_mm = {sheet.preload_mm}
wear_limit_mm = {wear_limit_mm}
release_pressure_mpa = 0.2
supply_pressure_mpa = 0.55

[press.sensors]
crank_counts_per_turn = {sheet.counts[0]}
{flywheel_encoder}
[press.limits]
braking_angle_deg = 15
overrun_deg = 10
"""

_CLUTCHLESS = """
[[press]]
id = "press-9"
name = "Clutchless punching 400 kN"
nominal_force_kn = 400

[press.motor]
power_kw = 4
rated_rpm = 960
rated_current_a = 8.9
power_factor = 0.76
voltage_v = 400
frequency_hz = 50
inertia_kgm2 = 0.04

[press.belt]
ratio = 8

[press.drive]
kind = "clutchless"
ratio = 1
flywheel_inertia_kgm2 = 110
crank_inertia_kgm2 = 1.2

[press.drive.latch]
kind = "wedge"
angle_deg = 30
friction = 0.1

[press.slide]
stroke_mm = 60

[press.sensors]
crank_counts_per_turn = 4096
"""

# Thousands of times faster than a real press ages, so that it shows within minutes.
_WITH_AIR = Instruments(air_pressure=True)
_SCENARIOS = {
    "press-2": Scenario(growth=Growth(brake_wear_mm=0.008)),
    "press-3": Scenario(growth=Growth(exhaust_factor=0.003), instruments=_WITH_AIR),
    "press-4": Scenario(instruments=_WITH_AIR),
    "press-5": Scenario(Condition(brake_wear_mm=3.2), Growth(brake_wear_mm=0.001), instruments=_WITH_AIR),
    "press-6": Scenario(growth=Growth(belt_slip_rated=0.0001)),
    "press-9": Scenario(Condition(missed_stroke_chance=0.03, uncommanded_stroke_chance=0.003)),
}


def plant_toml() -> str:
    """The fleet's description, as a plant would write it."""
    return _HEAD + "".join(map(_press_toml, _SHEETS))


def presses() -> list[Press]:
    return [Press.model_validate(table) for table in tomllib.loads(plant_toml())["press"]]


def clutchless_toml() -> str:
    """One more `[[press]]`, which may be appended to `plant_toml`."""
    return _CLUTCHLESS


def clutchless_press() -> Press:
    return Press.model_validate(tomllib.loads(_CLUTCHLESS)["press"][0])


def scenario_of(press_id: str) -> Scenario:
    """2 wears its lining, 3 clogs its muffler, 5 starts worn past its limit, 6 slackens its belt; 9's latch errs."""
    return _SCENARIOS.get(press_id, Scenario())


def _press_toml(sheet: _Sheet) -> str:
    ring, flywheel_counts = sheet.inertias[2], sheet.counts[1]
    return _PRESS.format(
        sheet=sheet,
        kind="planetary" if ring else "friction",
        ring=f"ring_inertia_kgm2 = {ring}\n" if ring else "",
        wear_limit_mm=sheet.preload_mm / 4,
        flywheel_encoder=f"flywheel_counts_per_turn = {flywheel_counts}\n" if flywheel_counts else "",
    )
