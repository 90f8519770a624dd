"""A changed brake's stops, and how far its lining may still wear."""

import math

from msgspec.structs import replace

from twin.description import Press
from twin.drives import drive_of
from twin.errors import InputError
from twin.health.records import BrakeModel, Health
from twin.health.stopping import WEAKEST, stopping, with_springs, with_wear
from twin.whatif.changes import Changes

_SCALED = ("braking_angle_deg", "stop_angle_deg", "stop_time_s")
NO_PRELOAD = "the springs' preload is not known"


def preload_of(press: Press, health: Health) -> float | None:
    return health.fitted.preload_mm or press.spring_brake.spring_preload_mm


class BrakeCase:
    """The model's figures are scaled so that, with nothing changed, they are the measured ones."""

    def __init__(self, press: Press, changed: Press, health: Health, changes: Changes) -> None:
        now, first = health.fitted.brake, health.fitted.baseline_brake
        assert now is not None and first is not None
        self._description, self._limits = press.spring_brake, press.limits.given()
        self._measured, self._modelled = health.recent, stopping(now)
        known = preload_of(press, health)
        if known is None and (changes.tighten_mm or changes.more_wear_mm):
            raise InputError(f"millimetres cannot be tried here: {health.reasons.get('brake_wear_mm', NO_PRELOAD)}")
        preload = self._preload = known or self._description.assumed_preload_mm
        self.wear_mm = (0.0 if changes.reline else health.brake_wear_mm or 0.0) + changes.more_wear_mm

        model = replace(now, springs=1.0, full_rad_s2=first.full_rad_s2, swept=first.swept) if changes.reline else now
        springs = model.springs + (changes.tighten_mm - changes.more_wear_mm) / preload
        if springs <= WEAKEST:
            raise InputError(
                f"that leaves the springs no force: they are compressed by {press.length(model.springs * preload)}"
            )
        if springs > model.springs and springs * model.balance_mpa >= model.supply_mpa:
            most = press.length((model.supply_mpa / model.balance_mpa - model.springs) * preload, ".0f")
            raise InputError(f"the air could no longer release the brake. Tighten by well under {most}")
        model = with_springs(with_wear(model, changes.more_wear_mm / preload), springs)
        heavier = drive_of(changed).inertias().braked / drive_of(press).inertias().braked
        self.wear_factor = heavier * changes.speed_factor**2
        """A lining wears in proportion to the heat that it takes."""
        self.model = replace(
            model,
            speed_rad_s=model.speed_rad_s * changes.speed_factor,
            full_rad_s2=model.full_rad_s2 / heavier,
            exhaust_s=model.exhaust_s / (max(health.exhaust_factor or 1, 1) if changes.clean_muffler else 1),
        )

    def stop(self, model: BrakeModel | None = None) -> dict[str, float]:
        """Of the quantities that are measured on this press. The cam stays where it is."""
        made, measured = stopping(model or self.model), self._measured
        values = {
            name: measured[name] * getattr(made, name) / getattr(self._modelled, name)
            for name in _SCALED
            if name in measured
        }
        if "overrun_deg" in measured:
            values["overrun_deg"] = measured["overrun_deg"] + made.stop_angle_deg - self._modelled.stop_angle_deg
        return values

    def exceeded(self, model: BrakeModel | None = None, margin: float = 0.0) -> list[str]:
        values = self.stop(model)
        return [name for name, limit in self._limits.items() if values.get(name, -math.inf) > limit * (1 - margin)]

    def wear_left(self) -> tuple[str, float]:
        """The first limit that wear would reach, and the millimetres until then."""

        def passed(more_mm: float) -> list[str]:
            return self.exceeded(with_wear(self.model, more_mm / self._preload))

        if over := passed(0.0):
            return over[0], 0.0
        low, high = 0.0, max(self._description.wear_limit_mm - self.wear_mm, 0.0)
        if not passed(high):
            return "brake_wear_mm", high
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (low, middle) if passed(middle) else (middle, high)
        return passed(high)[0], low
