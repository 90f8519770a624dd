"""The demo's plant.toml: the simulator's fleet, with light curtains where a press can stop in mid-stroke."""

import tomllib
from pathlib import Path

from ingest.config import Config, load_config
from presstwin.demo import CONFIG_NAME
from twin.description import Press
from twin.simulator import fleet

_NEXT_PRESS = "\n[[press]]"
_SETTINGS = """
[mqtt]
protocol = "3.1.1"  # The demo's broker speaks no other.

[retention]
stroke_days = 365
"""
_GUARD = """
[press.guard]
distance_mm = 650
resolution_mm = 14
response_s = 0.015
control_s = 0.02
monitor_allowance_s = 0.02
"""


def plant_toml() -> str:
    head, *tables = fleet.plant_toml().split(_NEXT_PRESS)
    return _NEXT_PRESS.join([head + _SETTINGS, *(table + _GUARD for table in tables)]) + fleet.clutchless_toml()


def presses() -> dict[str, Press]:
    return {table["id"]: Press.model_validate(table) for table in tomllib.loads(plant_toml())["press"]}


def write_plant(folder: Path) -> Config:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / CONFIG_NAME).write_text(plant_toml(), encoding="utf-8")
    return load_config(folder / CONFIG_NAME)
