"""The forces and travel of a clutchless drive's wedge, and the lift of its cap (Zaporozhchenko 2008)."""

import math
from itertools import product
from typing import Any, get_args

from twin.description.wedge import jamming_angle_rad
from twin.design.checks import check
from twin.physics import latch
from twin.records import Record


class Forces(Record, frozen=True, kw_only=True):
    rod_n: float
    bush_n: float


class WedgeCase(Forces, frozen=True, kw_only=True):
    side: str
    bevel: str
    rotation: str
    action: str


class WedgeDesign(Record, frozen=True, kw_only=True):
    force_n: float
    angle_deg: float
    friction: float
    side: latch.Side
    bevel: latch.Bevel
    rotation: latch.Rotation
    engage: Forces
    release: Forces
    jamming_angle_deg: float
    cases: list[WedgeCase]
    flat_angle_deg: float
    travel_ratio: float
    """With the bevel to the rod, over with it to the bush."""
    travel_bevel_to_bush_mm: float | None
    travel_bevel_to_rod_mm: float | None
    cap_lift_mm: float | None
    reason: str | None
    """Why the lengths are missing."""
    cap_angle_deg: float | None = None
    flat_length_mm: float | None = None


def design_wedge(
    *,
    force_n: float,
    angle_deg: float,
    friction: float,
    layout: latch.WedgeLayout,
    bush_diameter_mm: float | None = None,
    flat_angle_deg: float = 30.0,
) -> WedgeDesign:
    check("force_n", force_n, 0.001, 1e9)
    check("angle_deg", angle_deg, 0.1, 89)
    check("friction", friction, 0, 1, "such as 0.1")
    check("bush_diameter_mm", bush_diameter_mm, 5, 5000)
    check("flat_angle_deg", flat_angle_deg, 1, 60)
    angle, flat = math.radians(angle_deg), math.radians(flat_angle_deg)

    def forces(of: latch.WedgeLayout, action: str) -> dict[str, Any]:
        return latch.wedge_forces(force_n, angle, friction, of, action == "engage")._asdict()

    def in_mm(diameters: float) -> float | None:
        return None if bush_diameter_mm is None else diameters * bush_diameter_mm

    layouts = map(latch.WedgeLayout._make, product(*map(get_args, (latch.Side, latch.Bevel, latch.Rotation))))
    to_bush, to_rod = latch.wedge_travel_m(1, flat, angle, "bush"), latch.wedge_travel_m(1, flat, angle, "rod")
    return WedgeDesign(
        force_n=force_n,
        angle_deg=angle_deg,
        friction=friction,
        **layout._asdict(),
        engage=Forces(**forces(layout, "engage")),
        release=Forces(**forces(layout, "release")),
        jamming_angle_deg=math.degrees(jamming_angle_rad(friction)),
        cases=[
            WedgeCase(**each._asdict(), action=action, **forces(each, action))
            for each, action in product(layouts, ("engage", "release"))
        ],
        flat_angle_deg=flat_angle_deg,
        travel_ratio=to_rod / to_bush,
        travel_bevel_to_bush_mm=in_mm(to_bush),
        travel_bevel_to_rod_mm=in_mm(to_rod),
        cap_lift_mm=in_mm(latch.cap_lift_m(1, flat)),
        cap_angle_deg=math.degrees(latch.cap_angle_rad(flat)),
        flat_length_mm=in_mm(latch.flat_length_m(1, flat)),
        reason="travel, cap lift and the flat's length need the bush's diameter" if bush_diameter_mm is None else None,
    )
