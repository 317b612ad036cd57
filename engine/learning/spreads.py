"""How large each part of the mixed model is: weak priors, and an integral over their posterior.

A best estimate of a spread from five panels is often far too small. Integrating keeps the larger ones in play.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri, ndtri

from striation.engine.basics.arrays import Array
from striation.engine.basics.points import uniform_points
from striation.engine.learning.constants import Constants
from striation.engine.learning.mixed import Fit, MixedModel, Spreads

# Lognormal priors, as (median, log_sd).
_MEDIANS, _LOG_SDS = np.array(
    [
        (0.15, 0.8),  # the scatter's log_sd
        (0.15, 1.0),  # its correlation_growth
        (1.0, 0.4),  # the factor on the sensors' noise
        (0.15, 0.7),  # the shared curve's height
        (0.35, 0.7),  # its length in ln(size), past `_ROUGHEST`
        (1.5, 0.6),  # how many times wider than the model's prior that of the fleet's mean is
    ]
).T
_BETWEEN, _BETWEEN_LOG_SD = 0.2, 0.9
"""The same for the standard deviation of ln(da/dN) from panel to panel."""
_ROUGHEST = 0.15
"""A shorter curve could swing between the knots unseen."""
_MOST_DIRECTIONS = 3
_FELT = 0.01
"""A direction is learnt if one standard deviation of the model's prior moves ln(da/dN) by this much."""
_DRAWS, _DEGREES, _LIMIT, _LARGE = 256, 8, 7.0, 1500


@dataclass(frozen=True, eq=False)
class SpreadPrior:
    """Maps standard normal scores to `Spreads`.

    Growth tells of few combinations of a law's constants: mainly the level of the rate, and its slope. Those are
    learnt. The others keep the spread that the model gave them.
    """

    learnt: Array
    """Directions in the constants, as columns one standard deviation of the model's prior long."""
    kept: Array
    medians: Array
    """Of the spread along each learnt direction."""
    points: Array

    @classmethod
    def of(cls, constants: Constants, design: Array, points: Array) -> Self:
        root = np.linalg.cholesky(constants.covariance)
        effect = design[:, : len(root)] @ root
        squares, turn = np.linalg.eigh(effect.T @ effect / len(effect))
        felt, directions = np.sqrt(np.maximum(squares[::-1], 0.0)), root @ turn[:, ::-1]
        count = min(int((felt > _FELT).sum()), _MOST_DIRECTIONS)
        return cls(directions[:, :count], directions[:, count:], np.minimum(_BETWEEN / felt[:count], 0.7), points)

    @property
    def size(self) -> int:
        return len(_MEDIANS) + len(self.medians) * (len(self.medians) + 1) // 2

    def at(self, scores: Array) -> Spreads:
        fixed, (constants, count) = _MEDIANS.size, self.learnt.shape
        log_sd, length, noise, height, curve_length, freedom = _MEDIANS * np.exp(_LOG_SDS * scores[:fixed])
        sds = self.medians * np.exp(_BETWEEN_LOG_SD * scores[fixed : fixed + count])
        mixing = np.eye(count)
        mixing[np.tri(count, k=-1, dtype=bool)] = 0.7 * scores[fixed + count :]
        between = self.learnt @ (mixing * (sds / np.sqrt((mixing**2).sum(axis=1)))[:, None])
        # Matérn's covariance of order 3/2.
        apart = np.sqrt(3.0) * np.abs(self.points[:, None] - self.points) / (_ROUGHEST + curve_length)
        curve = np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-8 * np.eye(self.points.size))
        shared = np.zeros((constants + self.points.size,) * 2)
        shared[:constants, :constants] = np.hstack([freedom * self.learnt, 1e-3 * self.kept])
        shared[constants:, constants:] = height * curve
        return Spreads(between @ between.T + self.kept @ self.kept.T, shared, log_sd, length, noise)


class Posterior(NamedTuple):
    """Weighted draws of the spreads, each with the fit that it gives."""

    weights: Array
    spreads: list[Spreads]
    fits: list[Fit]


def integrate(model: MixedModel, prior: SpreadPrior) -> Posterior:
    """Importance sampling from Student's t: first about the mode, then with the moments that this finds."""
    from scipy.optimize import minimize

    def cost(scores: Array) -> float:
        return 0.5 * float(scores @ scores) - model.fit(prior.at(scores)).log_evidence

    def scaled(scores: Array) -> float:
        # The search's first step is as long as the gradient, which grows with the fleet.
        return cost(scores) / math.sqrt(len(model.table))

    bounds = [(-_LIMIT, _LIMIT)] * prior.size
    centre: Array = minimize(scaled, np.zeros(prior.size), method="L-BFGS-B", bounds=bounds, tol=1e-5).x
    curvatures, axes = np.linalg.eigh(_curvature(cost, centre))
    covariance = axes / np.maximum(curvatures, 0.7) @ axes.T
    # A large fleet's posterior is narrow and nearly normal, and each draw is dear.
    draws = _DRAWS if len(model.table) < _LARGE else _DRAWS // 4
    for attempt in range(4):
        uniforms = uniform_points(prior.size + 1, draws, seed=attempt)
        steps = ndtri(uniforms[1:]) * np.sqrt(_DEGREES / chdtri(_DEGREES, uniforms[0]))
        scores = (centre[:, None] + np.linalg.cholesky(covariance) @ steps).T
        spreads = [prior.at(each) for each in np.clip(scores, -_LIMIT - 1, _LIMIT + 1)]
        fits = [model.fit(each) for each in spreads]
        log_weights = (
            np.array([fit.log_evidence for fit in fits])
            - 0.5 * (scores**2).sum(axis=1)
            + 0.5 * (_DEGREES + prior.size) * np.log1p((steps**2).sum(axis=0) / _DEGREES)
        )
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        if (effective := 1 / (weights @ weights)) > 0.3 * draws:
            break
        trust = effective / (effective + prior.size)
        centre = centre + trust * (weights @ scores - centre)
        covariance = trust * np.cov(scores.T, aweights=weights, ddof=0) + (1 - trust) * covariance
    return Posterior(weights, spreads, fits)


def _curvature(cost: Callable[[Array], float], at: Array, step: float = 0.05) -> Array:
    steps = step * np.eye(at.size)
    here, ahead = cost(at), [cost(at + each) for each in steps]
    out = np.diag([forth + cost(at - each) - 2 * here for forth, each in zip(ahead, steps, strict=True)])
    for j, k in zip(*np.tril_indices(at.size, -1), strict=True):
        out[j, k] = out[k, j] = cost(at + steps[j] + steps[k]) - ahead[j] - ahead[k] + here
    return out / step**2
