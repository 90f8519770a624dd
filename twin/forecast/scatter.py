"""The ways in which readings may stray from the course of wear, and how common each is taken to be.

x is a share of the record, and every size is a standard deviation as a share of the way to the limit.
"""

from dataclasses import dataclass

import numpy as np

from twin.signals import Floats

USUAL_SIZE, SIZE_DOUBT = 0.015, 1.3
"""The log-normal prior of noise and of sway: four times in five, between 0.3 and 8 % of the way to the limit."""
NOISES = np.geomspace(0.0005, 0.5, 13)
WALKS = np.array([0.0, 0.03, 0.08, 0.2])
"""Wear that comes unevenly adds a random walk, of one of these sizes over a whole life."""
SWAYS = np.geomspace(0.004, 0.3, 5)
SWAY_MEMORIES = (0.08, 0.5)
"""Heat, season or job sway the level and let it return, within about these shares of the record."""
SWAY_PRIOR = 0.3


@dataclass(frozen=True)
class Scatter:
    """One covariance of the readings for each entry of `noise`. They share their eigenvectors, `axes`."""

    noise: Floats
    walk: Floats
    sway: Floats
    prior: Floats
    axes: Floats
    precision: Floats
    """A row for each covariance: the inverse of its eigenvalues."""
    with_now: Floats
    """A row for each: the covariance of the present walk or sway with the readings, along `axes`."""
    now: Floats
    """The variance of the present walk or sway."""


def scatters(x: Floats, worn: float, readings_a_point: float) -> list[Scatter]:
    """For points at `x` of a record that has come the share `worn` of the way."""
    at = np.append(x, 1)
    kinds = [(np.minimum(at[:, None], at) * worn, WALKS, np.full(len(WALKS), (1 - SWAY_PRIOR) / len(WALKS)))]
    for memory in SWAY_MEMORIES:
        kinds.append(
            (np.exp(-np.abs(at[:, None] - at) / memory), SWAYS, SWAY_PRIOR / len(SWAY_MEMORIES) * _prior(SWAYS))
        )
    found = []
    for kernel, sizes, prior in kinds:
        values, axes = np.linalg.eigh(kernel[:-1, :-1])
        size, noise = np.repeat(sizes, len(NOISES)), np.tile(NOISES, len(sizes))
        found.append(
            Scatter(
                noise=noise,
                walk=size * (sizes is WALKS),
                sway=size * (sizes is SWAYS),
                prior=np.outer(prior, _prior(NOISES)).ravel(),
                axes=axes,
                precision=1 / (np.outer(size**2, np.maximum(values, 0)) + noise[:, None] ** 2 / readings_a_point),
                with_now=np.outer(size**2, kernel[-1, :-1] @ axes),
                now=size**2 * kernel[-1, -1],
            )
        )
    return found


def _prior(sizes: Floats) -> Floats:
    weights = np.exp(-((np.log(sizes / USUAL_SIZE) / SIZE_DOUBT) ** 2) / 2)
    return weights / weights.sum()
