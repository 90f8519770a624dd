"""The changes that can be asked about, and the description of the press after them."""

from msgspec import Struct

from twin.description import Press
from twin.drives import KINDS, drive_of
from twin.errors import InputError

_RANGES = {
    "tighten_mm": (-300, 300),
    "more_wear_mm": (0, 300),
    "belt_slip_rated": (0, 0.15),
    "speed_factor": (0.5, 2),
    "load_factor": (0.1, 5),
    "flywheel_factor": (0.2, 5),
    "ring_inertia_kgm2": (1e-6, 1e6),
}


class Changes(Struct, frozen=True, kw_only=True):
    """The defaults change nothing."""

    tighten_mm: float = 0.0
    """More compression of the brake's springs."""
    more_wear_mm: float = 0.0
    reline: bool = False
    clean_muffler: bool = False
    tension_belt: bool = False
    """Back to the baseline's slip."""
    belt_slip_rated: float | None = None
    speed_factor: float = 1.0
    """The crank's speed over today's, by other pulleys."""
    load_factor: float = 1.0
    """The job's work over today's."""
    flywheel_factor: float = 1.0
    """The flywheel's inertia over today's."""
    drive_kind: str | None = None
    ring_inertia_kgm2: float | None = None
    """For a change to a planetary drive."""

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise InputError(f"{name} is {value:g}. Give a value from {least:g} to {most:g}")
        if self.drive_kind is not None and self.drive_kind not in KINDS:
            raise InputError(f"drive_kind is {self.drive_kind!r}. Give one of {', '.join(KINDS)}")
        if self.tension_belt and self.belt_slip_rated is not None:
            raise InputError("tension_belt and belt_slip_rated both set the belt's slip. Give one of them")

    @property
    def of_the_brake(self) -> bool:
        return bool(self.tighten_mm or self.more_wear_mm or self.reline or self.clean_muffler)


def changed_press(press: Press, changes: Changes) -> Press:
    """Only what the inertias and speeds rest on is kept true in it."""
    kind, ring = changes.drive_kind or press.drive.kind, changes.ring_inertia_kgm2 or press.drive.ring_inertia_kgm2
    if kind != press.drive.kind:
        if KINDS[kind].slip_inertia_of(press.drive.ratio, ring) is None:
            raise InputError(f"a {kind} drive takes ring_inertia_kgm2, and a drive.ratio above 2")
        if missing := drive_of(press).missing_for_brake_torque():
            raise InputError(f"drives cannot be compared without {' and '.join(missing)}. Add that to plant.toml")
    # A stand-in for a missing inertia must not shrink as the speed grows, so today's is written in.
    inertias, rotor = drive_of(press).bare_inertias(), press.motor.inertia_kgm2 * press.belt.ratio**2
    described = press.drive.flywheel_inertia_kgm2
    drive = {
        "kind": kind,
        "ring_inertia_kgm2": ring,
        "crank_inertia_kgm2": inertias.crank,
        "flywheel_inertia_kgm2": changes.flywheel_factor
        * (described or max(inertias.flywheel / press.drive.ratio**2 - rotor, 1e-9)),
    }
    belt = {"ratio": press.belt.ratio / changes.speed_factor}
    return press.model_copy(
        update={"drive": press.drive.model_copy(update=drive), "belt": press.belt.model_copy(update=belt)}
    )
