"""What a stroke says about the limit on its engagement."""

from collections.abc import Iterator

from twin.alerts.records import Abnormal, Borderline, Normal, Verdict
from twin.alerts.settings import AlertRules
from twin.quantities import QUANTITIES
from twin.records import Stroke
from twin.strokes.engagement import KEY

_ANGLE = QUANTITIES[KEY]


def judge_engagement(stroke: Stroke, limit: float | None, rules: AlertRules) -> Iterator[Verdict]:
    """A stroke without an engagement says nothing."""
    value = stroke.engagement_deg
    if limit is None:
        yield Normal(cause="engagement_deg")
    elif KEY in stroke.exceeded:
        seen = f"{_ANGLE.title} {_ANGLE.text(value)}" if value else f"Too long: {stroke.reasons[KEY]}"
        yield Abnormal(
            cause=KEY,
            severity="warning",
            title=f"{_ANGLE.title} over its limit",
            evidence=f"{seen}. The limit is {_ANGLE.text(limit)}.",
            action="Check the air pressure and the valve's inlet, the lining of the clutch or of the ring's brake, and "
            "that the crank's brake lets go in time.",
            source="stop",
            hovers=value is None or value <= limit * (1 + rules.clear_margin),
            value=value,
            limit=limit,
            at_s=stroke.at_s,
        )
    elif value is not None:
        good = value <= limit * (1 - rules.clear_margin)
        yield Normal(cause=KEY, needed=rules.clear_stops) if good else Borderline(cause=KEY)
