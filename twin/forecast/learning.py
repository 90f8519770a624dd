"""Corrects a series' own forecast by how the same forecast missed on earlier lives, and takes its spread from them.

A Bayesian linear regression in which each life counts once. Its prior is what the series says by itself. With one or
two lives it moves a part of the way from there, and with many the prior no longer matters.
"""

import numpy as np

from twin.forecast.lives import Lesson
from twin.robust import Z90
from twin.signals import Floats

USUAL_SCATTER = 0.2
"""Of the logarithm of remaining life between lives that look alike: the jobs to come are not known.

It is taken to be less for a series that is sure of itself.
"""
SCATTER_DOUBT = 0.6
SIGN_EFFECT = 0.3
SCATTERS = np.geomspace(0.004, 2.5, 48)
GRID = np.sinh(np.linspace(-7, 7, 141)) / 200


def log_miss(signs: Floats, error: float, alone: Floats, lessons: list[Lesson]) -> Floats:
    """The 10, 50 and 90 % quantiles of the logarithm of true over foretold life. `alone` holds the prior's."""
    lean, doubt = alone[1], (alone[2] - alone[0]) / (2 * Z90)
    prior = np.append(doubt, np.full(len(signs), SIGN_EFFECT))
    weights = np.concatenate([lesson.weights for lesson in lessons])
    known = np.concatenate([lesson.signs for lesson in lessons])
    miss = np.concatenate([lesson.miss for lesson in lessons])
    centre = np.average(known, axis=0, weights=weights)
    usual_error = float(np.median([lesson.weights @ lesson.error for lesson in lessons]))
    miss = miss - lean
    design = np.column_stack([np.ones(len(miss)), known - centre]) * prior
    asked = np.append(1, signs - centre) * prior

    # Along the eigenvectors the coefficients are independent, so every scatter is solved at once.
    strength, axes = np.linalg.eigh(design.T @ (design * weights[:, None]))
    pull, asked = axes.T @ design.T @ (weights * miss), axes.T @ asked
    variance = SCATTERS**2
    damped = np.maximum(strength, 0) + variance[:, None]
    mean = (pull / damped) @ asked
    # Readings much noisier than those of the earlier lives add a spread that those cannot show.
    deviation = np.sqrt(variance * (1 + (1 / damped) @ asked**2) + max(error**2 - 4 * usual_error**2, 0))

    log_weight = (
        -(weights @ miss**2 - np.sum(pull**2 / damped, axis=1)) / (2 * variance)
        - len(lessons) * np.log(SCATTERS)
        - np.sum(np.log(damped / variance[:, None]), axis=1) / 2
        - 3
        * np.log1p(
            np.log(SCATTERS / np.hypot(min(USUAL_SCATTER, doubt / 2), usual_error)) ** 2 / (5 * SCATTER_DOUBT**2)
        )
    )
    deviation *= _tail_factor(miss - design @ axes @ (pull / damped[np.argmax(log_weight)]), weights)
    return lean + _mixture_quantiles(np.exp(log_weight - log_weight.max()), mean, deviation)


def _tail_factor(residuals: Floats, weights: Floats) -> float:
    """How wide the middle 80 % of the residuals is, against a normal distribution's. A few odd lives make it less."""
    order = np.argsort(np.abs(residuals))
    lives = float(weights.sum())
    seen = np.interp(0.8 * lives, np.cumsum(weights[order]) - weights[order] / 2, np.abs(residuals)[order])
    normal = Z90 * np.sqrt(weights @ residuals**2 / lives)
    return float(1 + (seen / normal - 1) * lives / (lives + 10)) if normal else 1.0


def _mixture_quantiles(weights: Floats, mean: Floats, deviation: Floats) -> Floats:
    at = np.average(mean, weights=weights) + GRID
    z = (at[:, None] - mean) / deviation
    below = (1 + np.tanh(np.sqrt(2 / np.pi) * (z + 0.044715 * z**3))) / 2  # the normal distribution, within 0.0002
    return np.interp([0.1, 0.5, 0.9], below @ weights / weights.sum(), at)
