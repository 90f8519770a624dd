"""What the rest of the twin knows about a drive.

A drive has two degrees of freedom: the crank's speed w, and the flywheel's speed u referred to the crank (so u = w
while the drive is engaged). Every kind has the kinetic energy

    T = J_crank w² / 2 + J_flywheel u² / 2 + J_slip (w - u)² / 2,

an element that grips on w - u (a clutch, or the ring's brake) and a brake on w. Kinds differ in J_slip.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from twin.description import Press

# Stand-ins for inertias that the description leaves out. They only let the filter follow the signals:
# a torque or an energy that would rest on one is reported as None.
FLYWHEEL_ENERGY_S = 3.0  # the flywheel's energy, in seconds of rated motor power
CRANK_SHARE = 0.02  # the crank's inertia, as a share of the flywheel's


@dataclass(frozen=True)
class Inertias:
    """The three inertias of the module's formula, in kg m² at the crank. The flywheel's includes the rotor."""

    crank: float
    flywheel: float
    slip: float

    @property
    def engaged(self) -> float:
        return self.crank + self.flywheel

    @property
    def braked(self) -> float:
        """What the brake feels while the flywheel runs free."""
        return self.crank + self.slip * self.flywheel / (self.slip + self.flywheel)

    def stop_heat_j(self, crank_rad_s: float) -> float:
        """What the brake takes in a stop from this speed."""
        return self.braked * crank_rad_s**2 / 2

    def engagement_heat_j(self, flywheel_rad_s: float) -> float:
        """What the grip takes in bringing a standing crank up to the flywheel, without the motor's help."""
        return (self.slip + self.crank * self.flywheel / self.engaged) * flywheel_rad_s**2 / 2


class DriveModel(ABC):
    has_brake = True
    """Without one, the crank always turns with the flywheel, `run` commands a latch, and there are no stops."""
    no_brake_reason: str | None = None
    """Why brake quantities do not apply, where they do not."""

    def __init__(self, press: Press) -> None:
        self.press = press

    @staticmethod
    @abstractmethod
    def slip_inertia_of(ratio: float, ring_inertia_kgm2: float | None) -> float | None:
        """J_slip, or None where it cannot be had from these."""

    def slip_inertia_kgm2(self) -> float | None:
        return self.slip_inertia_of(self.press.drive.ratio, self.press.drive.ring_inertia_kgm2)

    def missing_for_brake_torque(self) -> list[str]:
        """The keys without which a deceleration cannot be turned into a torque."""
        return ["drive.crank_inertia_kgm2"] if self.press.drive.crank_inertia_kgm2 is None else []

    def inertias(self) -> Inertias:
        """With stand-ins for those that the description leaves out."""
        return self.bare_inertias()

    def bare_inertias(self) -> Inertias:
        """The same without the planets, where there are any."""
        press = self.press
        if press.drive.flywheel_inertia_kgm2 is None:
            flywheel = 2 * FLYWHEEL_ENERGY_S * 1000 * press.motor.power_kw / press.synchronous_crank_rad_s**2
        else:
            rotor = press.motor.inertia_kgm2 * press.belt.ratio**2
            flywheel = (press.drive.flywheel_inertia_kgm2 + rotor) * press.drive.ratio**2
        crank = press.drive.crank_inertia_kgm2 or CRANK_SHARE * flywheel
        return Inertias(crank, flywheel, self.slip_inertia_kgm2() or 0.0)

    def braked_inertia_kgm2(self) -> float | None:
        """The inertia that the brake feels, or None where there is none or the description cannot give it."""
        return None if not self.has_brake or self.missing_for_brake_torque() else self.inertias().braked
