"""The distribution that rare futures are drawn from: a mixture of normals, fitted to weighted points.

The points are scaled so that the belief itself is roughly standard normal. A part of the draws comes from wider copies
of the fitted normals, which keeps the weights bounded, and a part from a very wide one, which finds other ways to fail.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from striation.engine.basics.arrays import Array, exp, log
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.weights import Weights

_SPREADS, _SPREAD_SHARES = np.array([1.07, 1.8]), np.array([0.85, 0.15])
"""Each normal is drawn from at these multiples of its fitted standard deviations."""
_SCOUT_SD, _SCOUT_SHARE = 2.2, 0.05
_MOST_NORMALS, _MOST_POINTS, _STEPS = 16, 6000, 5


class Mixture(NamedTuple):
    shares: Array
    means: Array
    """One row for each normal."""
    factors: Array
    """The Cholesky factor of each covariance."""

    @staticmethod
    def standard(size: int) -> "Mixture":
        return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])._with_scout(0.3)

    def _with_scout(self, share: float) -> "Mixture":
        size = self.means.shape[1]
        return self._joined(Mixture(np.ones(1), np.zeros((1, size)), _SCOUT_SD * np.eye(size)[None]), share)

    def with_normal(self, points: Array, weights: Array, share: float) -> "Mixture":
        """With one more normal, fitted to these points."""
        return self._joined(_maximised(points, weights[None] / weights.sum()), share)

    def _joined(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            np.append((1.0 - share) * self.shares, share * other.shares),
            np.vstack([self.means, other.means]),
            np.concatenate([self.factors, other.factors]),
        )

    def draw(self, uniforms: Array) -> Array:
        """Points, one a column, from uniform ones with one more row."""
        edges = np.cumsum(np.outer(self.shares, _SPREAD_SHARES))
        which, spread = np.divmod(np.searchsorted(edges, uniforms[0] * edges[-1]), _SPREADS.size)
        points: Array = ndtri(uniforms[1:]) * _SPREADS[spread]
        for index, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            own = np.flatnonzero(which == index)
            points[:, own] = mean[:, None] + factor @ points[:, own]
        return points

    def log_density(self, points: Array) -> Array:
        """Up to a constant that depends only on the number of rows."""
        heights, squares = self._terms(points)
        heights = heights + (np.log(_SPREAD_SHARES) - points.shape[0] * np.log(_SPREADS))[:, None, None]
        each = (heights - (0.5 / _SPREADS**2)[:, None, None] * squares).reshape(-1, points.shape[1])
        top = each.max(axis=0)
        return np.asarray(top + log(exp(each - top).sum(axis=0)))

    def _terms(self, points: Array) -> tuple[Array, Array]:
        """For each normal, the log of its share's density at its mean, and each point's squared distance from that."""
        inverses = np.linalg.inv(self.factors)
        squares = np.empty((self.shares.size, points.shape[1]))
        for row, mean, inverse in zip(squares, self.means, inverses, strict=True):
            scores = inverse @ (points - mean[:, None])
            np.einsum("jn,jn->n", scores, scores, out=row)
        return (np.log(self.shares) - np.log(np.einsum("kjj->kj", self.factors)).sum(axis=1))[:, None], squares

    @staticmethod
    def fitted(points: Array, weights: Array, order: Array) -> "Mixture":
        """By expectation and maximisation, from groups of equal weight along `order`."""
        picks = Weights(log(weights + 1e-300)).resample(0.5)
        chosen, counts = np.unique(picks[:: max(picks.size // _MOST_POINTS, 1)], return_counts=True)
        rising = np.argsort(order[chosen], kind="stable")
        points, weights, size = points[:, chosen[rising]], counts[rising] / counts.sum(), points.shape[0]
        normals = min(max(math.floor(1.0 / (weights @ weights) / (20 + 6 * size)), 2), _MOST_NORMALS)
        groups = np.floor((np.cumsum(weights) - weights / 2) * normals)
        mixture = _maximised(points, (groups == np.arange(normals)[:, None]) * weights)
        for _ in range(_STEPS):
            pause_point()
            heights, squares = mixture._terms(points)
            each = heights - 0.5 * squares
            belonging = exp(each - each.max(axis=0))
            mixture = _maximised(points, belonging * (weights / belonging.sum(axis=0)))
        return mixture._with_scout(_SCOUT_SHARE)


def _maximised(points: Array, memberships: Array) -> Mixture:
    """A normal for each row of weights. One that few points support leans towards the belief's own spread."""
    memberships, size = memberships[memberships.sum(axis=1) > 1e-6], points.shape[0]
    shares = memberships.sum(axis=1)
    memberships = memberships / shares[:, None]
    means, covariances = memberships @ points.T, []
    for mean, own in zip(means, memberships, strict=True):
        offsets, support = points - mean[:, None], 1.0 / (own @ own)
        covariance, doubt = (offsets * own) @ offsets.T, size / (size + support)
        least = max(doubt**3 * float(covariance.diagonal().mean()), doubt**8, 1e-14)
        covariances.append(covariance + np.diag(doubt**2 * covariance.diagonal() + least))
    return Mixture(shares / shares.sum(), means, np.linalg.cholesky(np.array(covariances)))
