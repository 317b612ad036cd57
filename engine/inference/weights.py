"""The samples' weights, kept as logarithms, and the statistics that are taken with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from striation.engine.basics.arrays import Array, Indices, bits_of, exp2_single, kernel, single, summing_kernel
from striation.engine.basics.checkpoint import stored

_NEGLIGIBLE = -36.0
"""A log weight this far below the greatest is lost in a sum anyway, and is taken as no weight."""
_BINS = 1024
_BLOCK = 256
_REACHED = 1 - 1e-12
"""Keeps rounding from carrying a quantile past a sample at which it is met exactly."""


@stored
@dataclass(frozen=True, eq=False)
class Weights:
    log: Array
    linear: Array = field(init=False)
    """Scaled so that the greatest is 1, and good to single precision."""
    total: float = field(init=False)
    log_total: float = field(init=False)
    effective: float = field(init=False)
    """Kish's effective number of samples."""

    def __post_init__(self) -> None:
        linear, top, total, squares = _exponentiate(self.log)
        self.__dict__.update(linear=linear, total=total, log_total=top + math.log(total), effective=total**2 / squares)

    def times(self, log_likelihood: Array) -> "Weights":
        return Weights(self.log + log_likelihood)

    def mean(self, values: Array | float) -> float:
        return _weighted_sum(self.linear, values) / self.total if isinstance(values, np.ndarray) else values

    def moments(self, values: Array) -> tuple[float, float]:
        """The mean and the variance."""
        return _moments(self.linear, self.total, values)

    def share_at_most(self, values: Array, limit: float) -> float:
        return min(_weight_at_most(self.linear, values, limit) / self.total, 1.0)

    def quantiles(self, values: Array, probabilities: Sequence[float] | Array, *, rising: bool = False) -> Array:
        """For each probability, the least value at which the cumulative weight reaches it."""
        return (_scan if rising else _select)(values, self.linear, self.total, np.array(probabilities, np.float64))

    def resample(self, offset: float) -> Indices:
        """Systematic resampling, with an offset between 0 and 1."""
        return _systematic(self.linear, self.total, offset)


@summing_kernel
def _exponentiate(log: Array) -> tuple[Array, float, float, float]:
    linear, tops = np.empty(log.size), np.empty(log.size // _BLOCK + 1)
    top, total, squares = -1e300, 0.0, 0.0
    for low in range(0, log.size, _BLOCK):
        block, most = log[low : low + _BLOCK], -1e300
        for i in range(block.size):
            most = block[i] if block[i] > most else most
        tops[low // _BLOCK], top = most, max(top, most)
    for low in range(0, log.size, _BLOCK):
        block = linear[low : low + _BLOCK]
        if tops[low // _BLOCK] - top < _NEGLIGIBLE:
            block[:] = 0.0
            continue
        _exp_below(log[low : low + _BLOCK], top, block)
        for i in range(block.size):
            total += block[i]
            squares += block[i] * block[i]
    return linear, top, total, squares


@kernel
def _exp_below(log: Array, top: float, linear: Array) -> None:
    for i in range(log.size):
        below = single((log[i] - top) * 1.4426950408889634)
        linear[i] = exp2_single(below) if below > single(_NEGLIGIBLE * 1.4426950408889634) else single(0.0)


@summing_kernel
def _weighted_sum(weights: Array, values: Array) -> float:
    total = 0.0
    for i in range(values.size):
        total += weights[i] * values[i]
    return total


@summing_kernel
def _moments(weights: Array, total: float, values: Array) -> tuple[float, float]:
    mean, squares = 0.0, 0.0
    for i in range(values.size):
        mean += weights[i] * values[i]
    mean /= total
    for i in range(values.size):
        squares += weights[i] * (values[i] - mean) ** 2
    return mean, squares / total


@summing_kernel
def _scan(values: Array, weights: Array, total: float, probabilities: Array) -> Array:
    """As `_select`, for values in rising order."""
    found, held = np.empty(probabilities.size), np.zeros(values.size // _BLOCK + 2)
    for low in range(0, values.size, _BLOCK):
        block, part = weights[low : low + _BLOCK], 0.0
        for i in range(block.size):
            part += block[i]
        held[low // _BLOCK + 1] = held[low // _BLOCK] + part
    for k in range(probabilities.size):
        target, number = probabilities[k] * total * _REACHED, 0
        while (number + 1) * _BLOCK < values.size and held[number + 1] < target:
            number += 1
        i = number * _BLOCK
        reached = held[number] + weights[i]
        while reached < target and i + 1 < values.size:
            i += 1
            reached += weights[i]
        found[k] = values[i]
    return found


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
def _select(values: Array, weights: Array, total: float, probabilities: Array) -> Array:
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
        slot = np.uint64((keys[i] - least) >> shift if weights[i] > 0.0 else _BINS + (i & 3))
        held[slot] += weights[i]
        links[i], heads[slot] = heads[slot], i
    top = int((most - least) >> shift)
    for place in range(1, top + 1):
        held[place] += held[place - 1]
    found, members = np.empty(probabilities.size), np.empty(count, np.int32)
    for k in range(probabilities.size):
        low, high, target = 0, top, probabilities[k] * total * _REACHED
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if held[middle] >= target else (middle + 1, high)
        size, member = 0, heads[low]
        while member >= 0:
            members[size], member, size = member, links[member], size + 1
        found[k] = _quickselect(values, weights, members, size, target - (held[low - 1] if low else 0.0))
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
