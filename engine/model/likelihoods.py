"""The kernels that weigh a reading against each sample's crack.

Without scatter a sample has one size, and the likelihood is the sensor's density there. With scatter it has a
normal belief about its size, and the likelihood is the density averaged over that belief; the reading then also
shifts the belief's mean and shrinks its variance. All lengths are in mm of crack size a.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, exp1, greater, inlined, kernel, lesser, log1, long_kernel

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
PLATEAU, TABLE, MISS = range(3)
_NODES = 24
_REACH = 4.5
_SOFT_EDGE = 0.02
_FLOOR = 1e-7


class Weighing(NamedTuple):
    log_likelihood: Array
    shift: Array | None = None
    """The change in each sample's mean size."""
    kept: Array | None = None
    """The share of each sample's variance that remains."""


@kernel
def gaussian(size: Array, target: float, variance: float) -> Array:
    """The common case: one known noise, and one size a sample."""
    out = np.empty(size.size)
    constant, factor = -0.5 * math.log(variance) - LOG_ROOT_TWO_PI, 0.5 / variance
    for i in range(size.size):
        out[i] = constant - factor * (target - size[i]) ** 2
    return out


@kernel
def kalman(size: Array, spread: Array, target: Array, variance: Array) -> tuple[Array, Array, Array]:
    """A normal reading of a normal size, whose variance is `spread`."""
    out, shift, kept = np.empty(size.size), np.empty(size.size), np.empty(size.size)
    for i in range(size.size):
        total = spread[i] + variance[i]
        inverse, miss = 1.0 / total, target[i] - size[i]
        out[i] = -0.5 * (miss * miss * inverse + log1(total)) - LOG_ROOT_TWO_PI
        shift[i], kept[i] = spread[i] * inverse * miss, variance[i] * inverse
    return out, shift, kept


@inlined
def _log_below(z: float) -> float:
    """ln Φ(z)."""
    return log1(0.5 * math.erfc(-z * math.sqrt(0.5))) if z > -30.0 else -0.5 * z * z - log1(-z) - LOG_ROOT_TWO_PI


@kernel
def log_detection(size: Array, a50: Array, log_sd: Array) -> Array:
    """ln POD(a) = ln Φ(ln(a/a50)/σ)."""
    out = np.empty(size.size)
    for i in range(size.size):
        out[i] = _log_below(log1(size[i] / a50[i]) / log_sd[i])
    return out


@kernel
def _log_shape(kind: int, size: float, target: float, scale: float, knots: Array, heights: Array) -> float:
    if kind == MISS:  # the target is a50, and the only height is the number of misses
        return float(heights[0]) * _log_below(-log1(size / target) / scale)
    error = target - size
    if kind == PLATEAU:  # the knots are its two ends, in mm
        beyond = greater(greater(knots[0] - error, error - knots[1]), 0.0) / scale
        return -0.5 * beyond * beyond - log1(knots[1] - knots[0] + scale * math.sqrt(2 * math.pi))
    error /= scale
    beyond = greater(knots[0] - error, error - knots[-1])
    if beyond > 0.0:
        # Not zero but steep, so that samples outside a bounded sensor's range can still be told apart.
        return log1(_FLOOR / scale) - 0.5 * (beyond / _SOFT_EDGE) ** 2
    k = 1
    while knots[k] < error:
        k += 1
    along = (error - knots[k - 1]) / greater(knots[k] - knots[k - 1], 1e-300)
    return log1(greater(heights[k - 1] + along * (heights[k] - heights[k - 1]), _FLOOR) / scale)


@long_kernel
def shaped(
    kind: int, size: Array, spread: Array, target: Array, scale: Array, knots: Array, heights: Array
) -> tuple[Array, Array, Array]:
    """A reading of any shape, by the midpoint rule over the sizes that both the sample and the sensor allow."""
    out, shift, kept = np.empty(size.size), np.zeros(size.size), np.ones(size.size)
    for i in range(size.size):
        sd = math.sqrt(spread[i])
        if sd < 1e-4 * scale[i]:
            out[i] = _log_shape(kind, size[i], target[i], scale[i], knots, heights)
            continue
        if kind == MISS:
            least, most = -np.inf, target[i] * exp1(6.0 * scale[i])
        elif kind == PLATEAU:
            least, most = target[i] - knots[1] - 6.0 * scale[i], target[i] - knots[0] + 6.0 * scale[i]
        else:
            least, most = target[i] - knots[-1] * scale[i], target[i] - knots[0] * scale[i]
        # Where the two barely meet, the window is the sliver of the sensor's range that is nearest to the sample.
        low = greater(least, lesser(size[i] - _REACH * sd, most - sd))
        high = lesser(most, greater(size[i] + _REACH * sd, least + sd))
        step = (high - low) / _NODES
        top, total, first, second = -np.inf, 0.0, 0.0, 0.0
        for node in range(_NODES):
            offset = low + (node + 0.5) * step - size[i]
            term = _log_shape(kind, size[i] + offset, target[i], scale[i], knots, heights) - 0.5 * (offset / sd) ** 2
            rescale = exp1(lesser(top - term, 0.0))
            top = greater(top, term)
            weight = exp1(term - top)
            total, first = total * rescale + weight, first * rescale + weight * node
            second = second * rescale + weight * node * node
        out[i] = top + log1(total * step / sd) - LOG_ROOT_TWO_PI
        mean = first / total
        shift[i] = low + (mean + 0.5) * step - size[i]
        kept[i] = greater(second / total - mean * mean, 1 / 12) * (step / sd) ** 2
    return out, shift, kept
