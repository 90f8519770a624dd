"""Simulated stop times in ms, which start near 150 and have their limit at 200."""

import numpy as np

SHAPES = {
    "brake": lambda worn: 1.2 * (1 / (1 - worn / 2.2) - 1) + 0.08 * np.exp(-worn / 0.04),
    "straight": lambda worn: worn,
    "exponential": lambda worn: np.expm1(2.5 * worn) / np.expm1(2.5),
    "slowing": lambda worn: worn**0.7,
    "s-shaped": lambda worn: 0.25 * -np.expm1(-worn / 0.06) + 0.35 * worn + 0.4 * worn**4,
    "levelling": lambda worn: np.expm1(-0.7 * worn) / np.expm1(-0.7),
    "knee": lambda worn: 0.3 * worn + 0.7 * worn**6,
}
FORESEEABLE = [shape for shape in SHAPES if shape != "knee"]
"""Nothing in the readings before a knee tells of it."""


def simulated_life(rng, shape, rows=120, noise=1.2):
    """Strokes, stop times, and the stroke at which the limit is truly reached. The pace changes with each job."""
    jobs = np.cumsum(rng.random(rows) < 10 / rows)
    worn = np.cumsum(rng.lognormal(0, 0.3, rows + 1)[jobs])
    worn *= 1.15 / worn[-1]
    x = np.arange(1, rows + 1) * 8e5 / rows * rng.lognormal(0, 0.3)
    start = rng.normal(150, 2)
    strays = (rng.random(rows) < 0.02) * rng.uniform(8, 30, rows)
    return x, start + (200 - start) * SHAPES[shape](worn) + rng.normal(0, noise, rows) + strays, np.interp(1, worn, x)


def flat_series(rng, rows, correlation, noise=1.5):
    """No wear at all: AR(1) noise about a level of 150 to 185."""
    wander = rng.normal(0, noise, rows)
    for row in range(1, rows):
        wander[row] = correlation * wander[row - 1] + np.sqrt(1 - correlation**2) * wander[row]
    return np.arange(rows) * 5000.0, rng.uniform(150, 185) + wander
