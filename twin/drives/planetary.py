"""A planetary drive: the flywheel turns the sun, the carrier is the crank, and air holds the ring to drive.

With p = ring teeth / sun teeth, w_sun + p w_ring = (1 + p) w_carrier, so the ring turns at (1 + p) (w - u) / p.
Stopping the carrier spins the ring up, and the brake feels that as well (Hleba 2020, section 3).
"""

from twin.description import Planets
from twin.drives.base import DriveModel, Inertias


def planet_shares(p: float) -> tuple[float, float, float]:
    """Equation 3.6: what sun, ring and carrier each take of the planets' inertia, for spin against the carrier."""
    carrier = -4 * p / (p - 1) ** 2
    return -carrier / (1 + p), -carrier * p / (1 + p), carrier


def absolute_planet_shares(p: float) -> tuple[float, float, float]:
    """The same for the planets' spin against the frame, (p w_ring - w_sun) / (p - 1), on which their energy rests."""
    return 2 / (p - 1) ** 2, 2 * (p / (p - 1)) ** 2, -(((p + 1) / (p - 1)) ** 2)


def with_planets(bare: Inertias, ratio: float, planets: Planets | None) -> Inertias:
    """Their orbit goes to the carrier (3.2), and their spin is shared out."""
    if planets is None:
        return bare
    sun, ring, carrier = (planets.count * planets.inertia_kgm2 * share for share in absolute_planet_shares(ratio - 1))
    orbit = planets.count * planets.mass_kg * (planets.orbit_radius_mm / 1000) ** 2
    return Inertias(
        bare.crank + orbit + carrier, bare.flywheel + sun * ratio**2, bare.slip + ring * ring_gearing(ratio) ** 2
    )


def ring_gearing(ratio: float) -> float:
    """The ring's speed for each unit of w - u."""
    return ratio / (ratio - 1)


class PlanetaryDrive(DriveModel):
    @property
    def ring_gearing(self) -> float:
        return ring_gearing(self.press.drive.ratio)

    @staticmethod
    def slip_inertia_of(ratio: float, ring_inertia_kgm2: float | None) -> float | None:
        return None if ring_inertia_kgm2 is None or ratio <= 2 else ring_inertia_kgm2 * ring_gearing(ratio) ** 2

    def missing_for_brake_torque(self) -> list[str]:
        ring = ["drive.ring_inertia_kgm2"] if self.slip_inertia_kgm2() is None else []
        return super().missing_for_brake_torque() + ring

    def inertias(self) -> Inertias:
        return with_planets(self.bare_inertias(), self.press.drive.ratio, self.press.drive.planets)
