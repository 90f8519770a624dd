"""Remaining life beside a straight line and ProgPy, with and without earlier lives. Prints Markdown tables.

    python -m benchmarks.forecast [--data FOLDER] [--progpy]

FOLDER holds the reference data; without it only the lives simulated here are used. `--progpy` compares with
ProgPy instead, and needs `pip install progpy`, which the product does not.
"""

import argparse
import csv
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from tests.twin.forecast.simulated import SHAPES, flat_series, simulated_life
from twin.forecast import Life, Remaining, limit_is_lower, remaining_life, remaining_lives
from twin.signals import Floats

Series = tuple[Floats, Floats]
Quantiles = tuple[float, float, float]
Shares = tuple[float, ...]
Forecaster = Callable[[Series, float, list[Series]], Quantiles]

TABLES = [
    ("Brake linings, simulated", "recordings/brake-lives.csv", "lining", "strokes", "stop_time_ms", (200, 185)),
    ("Fatigue cracks, measured", "real/crack-growth/virkler.csv", "specimen", "kilocycles", "crack_mm", (49.8, 33)),
    ("Milling tools, measured", "real/tool-wear/labels_with_tool_class.csv", "case", "time", "VB", (0.4, 0.5, 0.6)),
]
HALVES, SHARES = (0.5, 0.75), (0.3, 0.5, 0.75, 0.9)


def data_sets(folder: Path | None) -> Iterator[tuple[str, list[Series], float]]:
    for name, path, by, x, y, limits in TABLES if folder else []:
        rows = defaultdict(list)
        with Path(folder or "", path).open(newline="") as file:
            for row in csv.DictReader(file):
                if row[y]:
                    rows[row[by]].append((float(row[x]), float(row[y])))
        for limit in limits:
            yield f"{name}, limit {limit}", [(np.array(v)[:, 0], np.array(v)[:, 1]) for v in rows.values()], limit
    for shape in SHAPES:
        for count in (120, 16):
            rng = np.random.default_rng(1)
            lives = [simulated_life(rng, shape, count)[:2] for _ in range(60)]
            yield f"{shape.capitalize()}, {count} readings, simulated", lives, 200


def true_end(series: Series, limit: float) -> float | None:
    """The first crossing; of a running median of nine where there are over 40 readings."""
    x, y = series
    if len(y) > 40:
        y = np.array([np.median(y[max(0, row - 4) : row + 5]) for row in range(len(y))])
    rows = np.flatnonzero((y[:-1] < limit) & (y[1:] >= limit))
    return float(np.interp(limit, y[rows[0] : rows[0] + 2], x[rows[0] : rows[0] + 2])) if len(rows) else None


def cases(lives: list[Series], limit: float, shares: Shares = HALVES) -> Iterator[tuple[Series, list[Series], float]]:
    """Each life cut at each share of its length, with every other life as history, and what it truly had left."""
    ends = [true_end(life, limit) for life in lives]
    for number, ((x, y), end) in enumerate(zip(lives, ends, strict=True)):
        others = [lives[k] for k in range(1 - number % 2, len(lives), 2) if ends[k]]
        for share in shares:
            if end and (shown := x <= share * end).sum() >= 3:
                yield (x[shown], y[shown]), others[number // 2 :] + others[: number // 2], end - x[shown][-1]


def ours(most_lives: int) -> Forecaster:
    kept: dict[tuple[int, float], tuple[Series, Life]] = {}

    def forecast(series: Series, limit: float, history: list[Series]) -> Quantiles:
        for life in history[:most_lives]:
            if (id(life), limit) not in kept:
                kept[id(life), limit] = life, Life(*life, limit)
        lives = [kept[id(life), limit][1] for life in history[:most_lives]]
        return _quantiles(remaining_life(*series, limit, lives, likely=True))

    return forecast


def alone(sign: int) -> Forecaster:
    """As the command forecasts a sheet of one series, finding the direction itself. A sign of -1 mirrors the series."""

    def forecast(series: Series, limit: float, history: list[Series]) -> Quantiles:
        sheet, limit = {"all": (series[0], sign * series[1])}, sign * limit
        return _quantiles(remaining_lives(sheet, limit, falling=limit_is_lower(sheet.values(), limit))["all"])

    return forecast


def _quantiles(got: Remaining) -> Quantiles:
    p10, p50, p90 = (math.inf if value is None else value for value in (got.p10, got.p50, got.p90))
    return p10, p50, p90


def straight_line(series: Series, limit: float, history: list[Series]) -> Quantiles:
    slope, start = np.polyfit(*series, 1)
    return math.nan, (limit - start) / slope - series[0][-1] if slope > 0 else math.inf, math.nan


def figures(forecaster: Forecaster, lives: list[Series], limit: float, shares: Shares) -> tuple[float, float, float]:
    """Median error, the share inside the 80 % interval, and the share with no figure, which count against both."""
    pairs = [(forecaster(shown, limit, others), left) for shown, others, left in cases(lives, limit, shares)]
    (p10, p50, p90), left = np.array([said for said, _ in pairs]).T, np.array([left for _, left in pairs])
    inside = math.nan if np.isnan(p10).all() else np.mean((p10 <= left) & (left <= p90))
    return float(np.median(np.abs(p50 / left - 1))), float(inside), float(np.isinf(p50).mean())


def score(forecaster: Forecaster, lives: list[Series], limit: float, shares: Shares = HALVES) -> str:
    error, inside, silent = figures(forecaster, lives, limit, shares)
    cell = f"{error:.1%}".replace("inf%", "none") + ("" if math.isnan(inside) else f" / {inside:.0%}")
    return (cell + (f" ({silent:.0%})" if silent else "")).replace("%", " %")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def beside_progpy(folder: Path | None) -> None:
    """Each reference table at its first limit only, since ProgPy takes minutes."""
    from benchmarks.forecast_progpy import progpy_forecast

    firsts = {f"{name}, limit {limits[0]}" for name, *_, limits in TABLES}
    forecasters = ours(1000), progpy_forecast, ours(0), lambda series, limit, _: progpy_forecast(series, limit, [])
    print_header("Series", "presstwin, with history", "ProgPy, with history", "presstwin, without", "ProgPy, without")
    for name, lives, limit in data_sets(folder):
        if name in firsts or not folder:
            print_row(name, *(score(forecaster, lives, limit) for forecaster in forecasters))


def without_history(folder: Path | None) -> None:
    forecasters = {"Rising": alone(1), "Mirrored": alone(-1), "Straight line": straight_line}
    print_header("Series, with no earlier life", "Forecasts", *forecasters)
    for name, lives, limit in data_sets(folder):
        cells = (score(forecaster, lives, limit, SHARES) for forecaster in forecasters.values())
        print_row(name, len(list(cases(lives, limit, SHARES))), *cells)


def false_trends() -> None:
    """Of 500 flat series, how many get a forecast: on a press, in a sheet, and in a sheet with earlier lives."""
    rng = np.random.default_rng(2)
    history = [Life(x, y, 200) for x, y, _ in (simulated_life(rng, "brake") for _ in range(5))]
    lengths, callers = (3, 6, 12, 30, 200), ((0, False), (0, True), (len(history), True))
    print_header("Correlation of neighbours", *(f"{length} readings" for length in lengths))
    for correlation in (0, 0.8, 0.95):
        cells = []
        for length in lengths:
            flats = [flat_series(rng, length, correlation) for _ in range(500)]
            counts = (
                sum(remaining_life(x, y, 200, history[:lives], likely=likely).p50 is not None for x, y in flats)
                for lives, likely in callers
            )
            cells.append(" / ".join(map(str, counts)))
        print_row(correlation, *cells)


def speed() -> None:
    rng = np.random.default_rng(3)
    history = [Life(x, y, 200) for x, y, _ in (simulated_life(rng, "brake", rows=300) for _ in range(30))]
    x, y, _ = simulated_life(rng, "brake", rows=500)
    calls: dict[str, Callable[[], object]] = {
        "numpy.polyfit": lambda: np.polyfit(x[:300], y[:300], 1),
        "No earlier life": lambda: remaining_life(x[:300], y[:300], 200),
        "30 earlier lives": lambda: remaining_life(x[:300], y[:300], 200, history),
    }
    print_header("300 readings", "Processor time, ms", "Ratio")
    times = []
    for name, call in calls.items():
        runs = []
        for _ in range(50):
            start = time.process_time()
            call()
            runs.append(time.process_time() - start)
        times.append(statistics.median(runs))
        print_row(name, f"{times[-1] * 1000:.2f}", f"{times[-1] / times[0]:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--progpy", action="store_true")
    options = parser.parse_args()
    forecasters = {"All earlier lives": ours(1000), "Two": ours(2), "Straight line": straight_line}
    if options.progpy:
        beside_progpy(options.data)
        return
    print_header("Series", "Forecasts", *forecasters)
    for name, lives, limit in data_sets(options.data):
        print_row(name, len(list(cases(lives, limit))), *(score(f, lives, limit) for f in forecasters.values()))
    without_history(options.data)
    false_trends()
    speed()


if __name__ == "__main__":
    main()
