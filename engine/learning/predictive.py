"""What a fleet says of a panel not yet seen, in the terms that a model has.

A model holds one normal distribution of the constants, one exact mean curve, and one kind of scatter. The posterior
also doubts the fleet's mean, its spread and its curve, most of all at sizes that no panel has reached. That doubt
must not be lost. What the constants can express of it widens them, and the scatter is raised to cover the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from striation.engine.basics.arrays import Array
from striation.engine.learning.intervals import Expansion, Intervals
from striation.engine.learning.mixed import scatter_covariance
from striation.engine.learning.spreads import Posterior

_TAIL = 0.01
_UNSEEN = 0.3
"""Past the sizes reached, ln(da/dN) may drift from the law by this much for each √(growth in ln size)."""
_UNLIKE = 0.25
"""Panels are not equally steady: the standard deviation of ln(the scatter's log_sd) among them."""
_MARGIN = 1.07
"""On every standard deviation: measured scatter has heavier tails than a normal process, and varies along the crack."""
_MUCH_RAISED, _LENGTHS = 1.4, (0.05, 0.15, 0.5)
_READ_TO = 0.05
"""How well a new panel's readings are taken to give its mean log rate over one cell."""


class Predictive(NamedTuple):
    """The spread of a new panel about the fleet's mean constants and curve."""

    covariance: Array
    log_sd: float
    log_sd_spread: float
    """The scatter's `log_sd` is lognormal, with that median and this standard deviation of its logarithm."""
    correlation_growth: float


def shared_moments(posterior: Posterior) -> tuple[Array, Array]:
    """The mean and covariance of the shared coefficients."""
    weights, means = posterior.weights, np.array([fit.mean for fit in posterior.fits])
    off = means - weights @ means
    within = np.tensordot(weights, [fit.covariance for fit in posterior.fits], 1)
    return weights @ means, within + off.T * weights @ off


def predictive_of(
    posterior: Posterior, cells: Intervals, law: Expansion, reached: tuple[float, float], *, scattered: bool
) -> Predictive:
    """`cells` cover a new panel's life, and `reached` is the range of ln(size) that the fleet has shown."""
    weights, spreads = posterior.weights, posterior.spreads
    count = len(spreads[0].between)
    slopes, life = law.design[:, :count], law.cycles / law.cycles.sum()
    scatters = np.array(
        [scatter_covariance(cells.low, cells.high, each.log_sd, each.correlation_growth) for each in spreads]
    )
    scatter = np.tensordot(weights, scatters, 1)
    between = np.tensordot(weights, [each.between for each in spreads], 1)
    shared, unseen = shared_moments(posterior)[1], _unseen((cells.low + cells.high) / 2, *reached)
    whole = slopes @ between @ slopes.T + law.design @ shared @ law.design.T + unseen + scatter

    # The constants that best stand for a departure of the log rate.
    reach = between + shared[:count, :count]
    imitate = np.linalg.solve(slopes @ reach @ slopes.T + 0.01 * np.eye(life.size), slopes @ reach).T
    as_constants = np.hstack([np.eye(count), imitate @ law.design[:, count:]])
    left_over = unseen if scattered else unseen + scatter
    covariance = between + as_constants @ shared @ as_constants.T + imitate @ left_over @ imitate.T

    on_life = life @ law.design
    variances = [
        on_life[:count] @ each.between @ on_life[:count] + on_life @ fit.covariance @ on_life
        for each, fit in zip(spreads, posterior.fits, strict=True)
    ]
    covariance *= _heavy_tail(weights, np.array(variances) + 1e-12)

    length = float(np.exp(weights @ np.log([each.correlation_growth for each in spreads])))
    unit = scatter_covariance(cells.low, cells.high, 1.0, length)
    quarter = slice(life.size // 4)
    log_sds = 0.5 * np.log(scatters[:, quarter, quarter].sum(axis=(1, 2)) / unit[quarter, quarter].sum())
    middle = float(weights @ log_sds)
    spread = float(np.sqrt(weights @ (log_sds - middle) ** 2 + _UNLIKE**2))
    by_constants, log_sd = slopes @ covariance @ slopes.T, float(np.exp(middle))
    best = _covering(cells, law.cycles, by_constants, whole, log_sd, length)
    if best.log_sd > _MUCH_RAISED * log_sd:
        # The doubt now outweighs the scatter, and may wander over quite another length.
        others = (_covering(cells, law.cycles, by_constants, whole, log_sd, each) for each in _LENGTHS)
        best = min(best, *others)
    return Predictive(_MARGIN**2 * covariance, _MARGIN * best.log_sd, spread, best.length)


class _Cover(NamedTuple):
    width: float
    """The mean, over the stages of life, of the RUL's relative standard deviation."""
    log_sd: float
    length: float


def _covering(
    cells: Intervals, cycles: Array, by_constants: Array, true: Array, log_sd: float, length: float
) -> _Cover:
    """The least scatter, from `log_sd` up, with which the RUL's error is understated at no stage of life.

    `true` is the covariance of the cells' log rates, of which the constants stand for `by_constants`.
    """
    unit, noise = scatter_covariance(cells.low, cells.high, 1.0, length), _READ_TO**2 * np.eye(cycles.size)
    while True:
        assumed = by_constants + log_sd**2 * unit + noise
        errors = np.zeros((cycles.size // 2, cycles.size))
        for error, seen in zip(errors, range(0, cycles.size, 2), strict=True):
            error[seen:] = cycles[seen:] / cycles[seen:].sum()
            error[:seen] = -np.linalg.solve(assumed[:seen, :seen], assumed[:seen] @ error)
        claimed, real = ((errors @ each * errors).sum(axis=1) for each in (assumed, true + noise))
        if (shortfall := float((real / claimed).max())) <= 1 or log_sd >= 1.5:
            return _Cover(float(np.sqrt(claimed).mean()), log_sd, length)
        log_sd *= max(shortfall**0.5, 1.02)


def _unseen(log_size: Array, least: float, most: float) -> Array:
    """The covariance of two random walks that set out from either end of the sizes reached."""
    below, above = np.maximum(least - log_size, 0.0), np.maximum(log_size - most, 0.0)
    return _UNSEEN**2 * (np.minimum.outer(below, below) + np.minimum.outer(above, above))


def _heavy_tail(weights: Array, variances: Array) -> float:
    """The factor on its variance with which one normal reaches as far into the tail as this mixture of them."""
    factors = np.geomspace(1.0, 4.0, 100)
    bounds = ndtri(_TAIL) * np.sqrt(factors * (weights @ variances))
    beyond = ndtr(bounds[:, None] / np.sqrt(variances)) @ weights
    return float(factors[int((beyond[:-1] > _TAIL).sum())])
