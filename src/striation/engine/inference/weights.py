"""The samples' weights, kept as logarithms, and the statistics that are taken with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from striation.engine.arrays import Array, Indices, bits_of, exp1, kernel, summing_kernel
from striation.engine.checkpoint import stored

_NEGLIGIBLE = -36.0
"""A log weight this far below the greatest is lost in a sum anyway, and is taken as no weight."""
_BINS = 1024


@stored
@dataclass(frozen=True, eq=False)
class Weights:
    log: Array

    @cached_property
    def _sums(self) -> tuple[Array, float, float, float]:
        top = float(self.log.max())
        linear, total, squares = _exponentiate(self.log, top)
        return linear, total, top + math.log(total), total * total / squares

    @property
    def linear(self) -> Array:
        """Scaled so that the greatest is 1."""
        return self._sums[0]

    @property
    def total(self) -> float:
        """The sum of `linear`."""
        return self._sums[1]

    @property
    def log_total(self) -> float:
        """ln Σ exp(log)."""
        return self._sums[2]

    @property
    def effective(self) -> float:
        """Kish's effective number of samples."""
        return self._sums[3]

    def times(self, log_likelihood: Array) -> "Weights":
        return Weights(self.log + log_likelihood)

    def mean(self, values: Array | float) -> float:
        return _weighted_sum(self.linear, values) / self.total if isinstance(values, np.ndarray) else values

    def moments(self, values: Array) -> tuple[float, float]:
        """The mean and the variance."""
        mean = self.mean(values)
        return mean, _weighted_squares(self.linear, values, mean) / self.total

    def share_at_most(self, values: Array, limit: float) -> float:
        return min(_weight_at_most(self.linear, values, limit) / self.total, 1.0)

    def quantiles(self, values: Array, probabilities: Sequence[float] | Array) -> Array:
        """For each probability, the least value at which the cumulative weight reaches it."""
        return _select(
            values, self.linear, np.asarray(probabilities, dtype=np.float64) * (self.total * (1 - 1e-12))
        )

    def resample(self, offset: float) -> Indices:
        """Systematic resampling, with an offset between 0 and 1."""
        return _systematic(self.linear, self.total, offset)


@summing_kernel
def _exponentiate(log: Array, top: float) -> tuple[Array, float, float]:
    linear = np.empty(log.size)
    total, squares = 0.0, 0.0
    _exp_below(log, top, linear)
    for i in range(log.size):
        total += linear[i]
        squares += linear[i] * linear[i]
    return linear, total, squares


@kernel
def _exp_below(log: Array, top: float, linear: Array) -> None:
    for i in range(log.size):
        below = log[i] - top
        linear[i] = exp1(below) if below > _NEGLIGIBLE else 0.0


@summing_kernel
def _weighted_sum(weights: Array, values: Array) -> float:
    total = 0.0
    for i in range(values.size):
        total += weights[i] * values[i]
    return total


@summing_kernel
def _weighted_squares(weights: Array, values: Array, mean: float) -> float:
    total = 0.0
    for i in range(values.size):
        total += weights[i] * (values[i] - mean) ** 2
    return total


@summing_kernel
def _weight_at_most(weights: Array, values: Array, limit: float) -> float:
    total = 0.0
    for i in range(values.size):
        weight = weights[i]
        total += weight if values[i] <= limit else 0.0
    return total


@kernel
def _systematic(weights: Array, total: float, offset: float) -> Indices:
    count = weights.size
    chosen = np.zeros(count + 1, np.intp)
    # Each sample marks the first place that is its own; a running maximum fills in the rest without a branch.
    reached, last = 0.0, 0
    for i in range(count):
        chosen[min(int(reached + offset), count)] = i
        reached += weights[i] * (count / total)
        last = i if weights[i] > 0.0 else last
    for i in range(1, count):
        chosen[i] = min(max(chosen[i], chosen[i - 1]), last)
    return chosen[:count]


@kernel
def _select(values: Array, weights: Array, targets: Array) -> Array:
    """Weighted order statistics without a sort: a histogram finds the bin, and only that bin is searched.

    The bins are cut from the floats' bit patterns, so they are logarithmic and a long tail does not crowd them.
    """
    count, sign = values.size, np.int64(0x7FFFFFFFFFFFFFFF)
    keys = np.empty(count, np.int64)
    least, most = sign, -sign
    for i in range(count):
        bits = bits_of(values[i])
        key = (bits ^ ((bits >> 63) & sign)) >> 1
        keys[i] = key
        least, most = (
            min(least, key if weights[i] > 0.0 else sign),
            max(most, key if weights[i] > 0.0 else -sign),
        )
    shift = 0
    while (most - least) >> shift >= _BINS:
        shift += 1
    held, heads = np.zeros(_BINS + 4), np.full(_BINS + 4, -1, np.int32)
    links = np.empty(count, np.int32)
    for i in range(count):
        place = np.uint64((keys[i] - least) >> shift if weights[i] > 0.0 else _BINS + (i & 3))
        held[place] += weights[i]
        links[i], heads[place] = heads[place], i
    top = (most - least) >> shift
    for place in range(1, top + 1):
        held[place] += held[place - 1]
    found, members = np.empty(targets.size), np.empty(count, np.int32)
    for k in range(targets.size):
        low, high = 0, top
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if held[middle] >= targets[k] else (middle + 1, high)
        size, member = 0, heads[low]
        while member >= 0:
            members[size], member, size = member, links[member], size + 1
        found[k] = _quickselect(values, weights, members, size, targets[k] - (held[low - 1] if low else 0.0))
    return found


@kernel
def _quickselect(values: Array, weights: Array, members: np.ndarray, size: int, target: float) -> float:
    while True:
        pivot = values[members[size // 2]]
        below, equal, smaller, larger = 0.0, 0.0, 0, 0
        for k in range(size):
            value, weight = values[members[k]], weights[members[k]]
            below, equal = below + weight * (value < pivot), equal + weight * (value == pivot)
            smaller, larger = smaller + (value < pivot), larger + (value > pivot)
        downwards = below >= target and smaller > 0
        if not downwards and (below + equal >= target or larger == 0):
            return float(pivot)
        target -= 0.0 if downwards else below + equal
        kept = 0
        for k in range(size):
            value = values[members[k]]
            members[kept] = members[k]
            kept += (value < pivot) if downwards else (value > pivot)
        size = kept
