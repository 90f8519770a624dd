"""How often the brake's cause, wear and life are right on random simulated presses: `python -m benchmarks.diagnosis`.

`visits` sets a day of twelve stops against one baseline day. `laws` does so with one law at a time made wrong.
`seasons` follows each press for 96 days. Each takes some minutes.
"""

import math
import sys
from collections import defaultdict
from statistics import mean, median

import numpy as np
from msgspec.structs import replace

from tests.shop_presses import shop_press
from tests.streams import analysed
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.units import DAY_S

STROKES_A_DAY = 5000
CASES = (
    (),
    (),
    ("brake_wear",),
    ("slow_exhaust",),
    ("friction_loss",),
    ("slow_valve",),
    ("brake_wear", "slow_exhaust"),
)
WRONG_LAWS = (
    {"spring_exponent": 0.7},
    {"spring_exponent": 1.3},
    {"seal_friction": 0.15},
    {"polytropic": 1.4, "critical_ratio": 0.1},
    {"flight_s": 0.02},
    {"description_error": 0.25},
)


def stops_of(shop, day, **changes):
    return analysed(shop.press, shop.record(day, **changes).block).stops


def visit(shop, tally, cases=CASES):
    baseline = stops_of(shop, 0)
    for day, causes in enumerate(cases, 1):
        changes = {name: value for cause in causes for name, value in shop.faults[cause].items()}
        tracker = HealthTracker(shop.press)
        tracker.add_all(baseline, [], all_good=True)
        tracker.close_baseline()
        tracker.add_all(stops_of(shop, day, **changes), [])
        tracker.catch_up()
        health, true_mm = report(tracker, forecast=False), changes.get("brake_wear_mm", 0.0)
        said = {finding.cause for finding in health.findings}
        named = said | {other for finding in health.findings for other in finding.alternatives}
        low, high = health.intervals.get("brake_wear_mm", (math.inf, math.inf))
        error = abs((math.inf if health.brake_wear_mm is None else health.brake_wear_mm) - true_mm)
        row = said == set(causes), named >= set(causes), bool(said), low <= true_mm <= high
        tally[" and ".join(causes) or "healthy"].append((*row, error / shop.press.brake.spring_preload_mm))


def wear_line(errors, inside):
    middle, p90 = np.quantile(errors, (0.5, 0.9), method="higher")
    return f"wear off by {middle:.1%} of the preload, p90 {p90:.1%}, inside {mean(inside):.0%}"


def show(tally):
    for name, rows in tally.items():
        right, named, found, inside, errors = zip(*rows, strict=True)
        print(
            f"  {name:30} of {len(rows)}: right {sum(right)}, named {sum(named)}, any finding {sum(found)}; "
            + wear_line(errors, inside)
        )


def visits():
    tally = defaultdict(list)
    for seed in range(100, 140):
        visit(shop_press(seed), tally)
    show(tally)


def laws():
    for law in WRONG_LAWS:
        tally = defaultdict(list)
        for seed in range(200, 206):
            visit(shop_press(seed, **law), tally, CASES[1:5])
        print(law)
        show(tally)


def season(shop, cause):
    """The fault grows evenly to its full size. Yields the day, its true wear and the health, from day 48 on."""
    tracker, sound = HealthTracker(shop.press), shop.sound
    for day in range(0, 97, 4):
        full = shop.faults.get(cause, {})
        changes = {name: getattr(sound, name) + (end - getattr(sound, name)) * day / 96 for name, end in full.items()}
        for stop in stops_of(shop, day, **changes):
            tracker.add(replace(stop, at_s=stop.at_s + day * DAY_S, strokes=stop.strokes + day * STROKES_A_DAY))
        if day >= 48 and day % 12 == 0:
            tracker.catch_up()
            yield day, changes.get("brake_wear_mm", 0.0), report(tracker, day * DAY_S)


def seasons():
    for cause in (None, "brake_wear", "slow_exhaust", "friction_loss"):
        right, false, errors, inside, lives = 0, 0, [], [], []
        for seed in range(300, 310):
            shop = shop_press(seed)
            brake, ever = shop.press.brake, set()
            for day, true_mm, health in season(shop, cause):
                said = {finding.cause for finding in health.findings}
                ever |= said
                low, high = health.intervals["brake_wear_mm"]
                errors.append(abs(health.brake_wear_mm - true_mm) / brake.spring_preload_mm)
                inside.append(low <= true_mm <= high)
                if true_mm:
                    left = (brake.wear_limit_mm / true_mm - 1) * day * STROKES_A_DAY
                    lives.append(abs((health.life.strokes.p50 or math.inf) / left - 1))
            right, false = right + (said == {cause} - {None}), false + bool(ever - {cause})
        life = f"; life off by {median(lives):.0%}" if lives else ""
        print(
            f"  {cause or 'healthy':14} of 10: right on the last day {right}, ever another cause {false}; "
            f"{wear_line(errors, inside)}{life}"
        )


if __name__ == "__main__":
    for job in (visits, laws, seasons):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(job.__name__)
            job()
