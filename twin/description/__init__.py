"""What a plant tells us about a press: the `[[press]]` table of plant.toml.

Bounds are wide enough for any crank press and narrow enough to catch a value in the wrong unit.
Each description is also the hint in that key's error message.
"""

from twin.description.drive import Belt, Brake, Drive, Latch, Planets
from twin.description.findings import Findings
from twin.description.motor import Motor
from twin.description.press import LIMITED, Guard, Limits, Press, Sensors
from twin.description.section import Section
from twin.description.slide import Slide
from twin.description.torsion import Chain, Element

__all__ = [
    "LIMITED",
    "Belt",
    "Brake",
    "Chain",
    "Drive",
    "Element",
    "Findings",
    "Guard",
    "Latch",
    "Limits",
    "Motor",
    "Planets",
    "Press",
    "Section",
    "Sensors",
    "Slide",
]
