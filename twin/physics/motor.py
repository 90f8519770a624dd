"""The induction motor, from its nameplate.

With x = slip / breakdown slip, Kloss gives the torque M = 2 M_k x / (1 + x²). The circuit behind that formula
draws a rotor current proportional to x / sqrt(1 + x²), lagging by arctan x. Added as a phasor to the magnetising
current I_0, that gives the line current I² = I_0² + I_k² x² / (1 + x²), and the rated point fixes I_k.
"""

import math
from dataclasses import dataclass
from typing import Self

from twin.compiling import kernel_part
from twin.description import Motor


@kernel_part
def kloss(x: float) -> float:
    """Torque over breakdown torque, at x = slip / breakdown slip."""
    return 2 * x / (1 + x * x)


@kernel_part
def rotor_share(x: float) -> float:
    """The share of I_k² that the rotor adds to the squared line current."""
    return x * x / (1 + x * x)


def stable_branch(torque_share: float) -> float:
    """The inverse of `kloss` below breakdown. Beyond breakdown torque it gives 1."""
    share = max(-1.0, min(1.0, torque_share))
    return share / (1 + math.sqrt(1 - share * share))


@dataclass(frozen=True)
class InductionMotor:
    synchronous_rad_s: float
    rated_torque_nm: float
    breakdown_torque_nm: float
    breakdown_slip: float
    rated_current_a: float
    no_load_current_a: float

    @classmethod
    def from_nameplate(cls, plate: Motor, no_load_current_a: float | None = None) -> Self:
        """The no-load current is the one observed, else the description's, else the one that cos phi implies."""
        rated_torque = 1000 * plate.power_kw / (plate.rated_rpm * math.pi / 30)
        rated_x = stable_branch(1 / plate.breakdown_ratio)
        cos_phi = plate.assumed_power_factor
        # Rated reactive current, less the rotor's part of it.
        implied = plate.rated_current_a * (math.sqrt(1 - cos_phi**2) - cos_phi * rated_x)
        return cls(
            synchronous_rad_s=plate.synchronous_rpm * math.pi / 30,
            rated_torque_nm=rated_torque,
            breakdown_torque_nm=plate.breakdown_ratio * rated_torque,
            breakdown_slip=plate.rated_slip / rated_x,
            rated_current_a=plate.rated_current_a,
            no_load_current_a=no_load_current_a or plate.no_load_current_a or max(implied, 0.2 * plate.rated_current_a),
        )

    @property
    def rated_x(self) -> float:
        return stable_branch(self.rated_torque_nm / self.breakdown_torque_nm)

    @property
    def rotor_current_a2(self) -> float:
        """I_k² of the module's formula."""
        return (self.rated_current_a**2 - self.no_load_current_a**2) / rotor_share(self.rated_x)

    def torque_nm(self, slip: float) -> float:
        return self.breakdown_torque_nm * kloss(slip / self.breakdown_slip)

    def slip_at_torque(self, torque_nm: float) -> float:
        return self.breakdown_slip * stable_branch(torque_nm / self.breakdown_torque_nm)

    def speed_rad_s(self, slip: float) -> float:
        return self.synchronous_rad_s * (1 - slip)

    def current_a(self, slip: float) -> float:
        return math.sqrt(self.no_load_current_a**2 + self.rotor_current_a2 * rotor_share(slip / self.breakdown_slip))

    def slip_at_current(self, current_a: float) -> float:
        """Zero at or under the no-load current, and 1 at or over the locked rotor's."""
        share = max(0.0, current_a**2 - self.no_load_current_a**2) / self.rotor_current_a2
        return 1.0 if share >= 1 else min(1.0, self.breakdown_slip * math.sqrt(share / (1 - share)))

    def shaft_power_w(self, slip: float) -> float:
        return self.torque_nm(slip) * self.speed_rad_s(slip)
