"""The linear mixed model of a fleet's growth (after Laird and Ware, 1982).

For each interval of each panel:

    ln(the law's cycles / the cycles taken) = design · (shared coefficients + the panel's own constants)
                                              + scatter + noise

The shared coefficients are the fleet's mean constants and a smooth curve over ln(size). Scatter is the average of an
Ornstein-Uhlenbeck process over the interval. Neighbouring intervals share a knot, so their noise is opposed. Given
how large each of these is (`Spreads`), all of them integrate out exactly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Indices, long_kernel
from striation.engine.basics.pauses import pause_point
from striation.engine.learning.intervals import Fleet
from striation.engine.physics.scatter import averaged


class Spreads(NamedTuple):
    """How large each part of the model is."""

    between: Array
    """The covariance of the constants from panel to panel."""
    shared_root: Array
    """A square root of the prior covariance of the shared coefficients."""
    log_sd: float
    correlation_growth: float
    noise_factor: float
    """The sensors' real noise, as a multiple of what they were taken to have."""


class Fit(NamedTuple):
    """The posterior of the shared coefficients, as departures from their prior mean."""

    log_evidence: float
    mean: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The model, expanded about one value of the shared coefficients."""

    fleet: Fleet
    table: Array
    """A row for each interval: its design, and then its log ratio had the coefficients been at their prior mean."""
    noise: Array

    def whitened(self, spreads: Spreads) -> tuple[Array, float]:
        """The table with its rows made independent and of unit variance, and half the log determinant."""
        intervals = self.fleet.intervals
        return _whiten(
            self.table,
            self.fleet.starts,
            intervals.low,
            intervals.high,
            self.noise * spreads.noise_factor,
            spreads.between,
            spreads.log_sd,
            spreads.correlation_growth,
        )

    def fit(self, spreads: Spreads) -> Fit:
        pause_point()
        table, half_log_determinant = self.whitened(spreads)
        products, root = table.T @ table, spreads.shared_root
        factor = np.linalg.cholesky(np.eye(root.shape[1]) + root.T @ products[:-1, :-1] @ root)
        half = np.linalg.solve(factor, root.T)
        explained = half @ products[:-1, -1]
        misfit = products[-1, -1] - explained @ explained
        log_evidence = -half_log_determinant - np.log(factor.diagonal()).sum() - 0.5 * misfit
        return Fit(float(log_evidence), half.T @ explained, half.T @ half)


@long_kernel
def scatter_covariance(low: Array, high: Array, log_sd: float, length: float) -> Array:
    """The covariance of the scatter's averages over adjoining stretches of ln(size)."""
    out, reach = np.empty((low.size, low.size)), np.empty(low.size)
    for j in range(low.size):
        ends, with_end, left = averaged((high[j] - low[j]) / length)
        out[j, j] = log_sd * log_sd * (left + with_end * with_end)
        for k in range(j):
            out[j, k] = out[k, j] = with_end * reach[k]
            reach[k] *= ends
        reach[j] = log_sd * log_sd * with_end
    return out


@long_kernel
def _whiten(
    table: Array,
    starts: Indices,
    low: Array,
    high: Array,
    noise: Array,
    between: Array,
    log_sd: float,
    length: float,
) -> tuple[Array, float]:
    out, half_log_determinant, count = table.copy(), 0.0, between.shape[0]
    carried = np.empty(count)
    for panel in range(starts.size - 1):
        first, end = starts[panel], starts[panel + 1]
        factor = scatter_covariance(low[first:end], high[first:end], log_sd, length)
        # Each row of the covariance is completed, turned into a row of its Cholesky factor, and applied.
        for j in range(end - first):
            row = out[first + j]
            own_noise = noise[first + j, 0] ** 2 + noise[first + j, 1] ** 2
            # Scatter has mean one in cycles, and noise mean zero in growth: neither has in the logarithm.
            row[row.size - 1] += 0.5 * (own_noise - factor[j, j])
            factor[j, j] += own_noise + 1e-8
            if j:
                factor[j, j - 1] -= noise[first + j, 0] * noise[first + j - 1, 1]
            for a in range(count):
                carried[a] = 0.0
                for b in range(count):
                    carried[a] += between[a, b] * table[first + j, b]
            for k in range(j + 1):
                value = factor[j, k]
                for a in range(count):
                    value += carried[a] * table[first + k, a]
                for i in range(k):
                    value -= factor[j, i] * factor[k, i]
                if k < j:
                    value /= factor[k, k]
                    factor[j, k], earlier = value, out[first + k]
                    for column in range(row.size):
                        row[column] -= value * earlier[column]
                else:
                    factor[j, j] = math.sqrt(max(value, 1e-12))
            inverse = 1.0 / factor[j, j]
            for column in range(row.size):
                row[column] *= inverse
            half_log_determinant -= math.log(inverse)
    return out, half_log_determinant
