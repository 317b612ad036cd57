"""Each sample's crack from now until it fails, as a short table that is quick to read at any cycle."""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, dense, exp1, greater, inlined, kernel, lesser, log
from striation.engine.basics.schema import MAX_CYCLE
from striation.engine.inference.course import Course
from striation.engine.inference.estimator import Samples

CELLS = 20
"""Node k stands where a share (1 − k/CELLS)³ of the span is left, since a crack runs away towards its end."""
_ARRESTED = 20.0
"""In times of growth: how long a crack that never fails is followed."""
_PARTS = 3


class Tracks(NamedTuple):
    spans: Array
    """The cycles that each row covers. The size stays as it is after them."""
    log_sizes: Array
    """A row for each sample, and a column for each node."""

    @staticmethod
    def of(samples: Samples) -> "Tracks":
        course, growth = samples.size_after, samples.growth
        present = dense(course(0.0), samples.rul.size)
        endless = np.minimum(_ARRESTED / growth.pace(present), MAX_CYCLE)
        spans = np.maximum(np.where(samples.rul > MAX_CYCLE, endless, samples.rul), 1e-9)
        times = (spans * (1.0 - (1.0 - node / CELLS) ** 3) for node in range(1, CELLS + 1))
        later = course.through(times) if isinstance(course, Course) else map(course, times)
        sizes = np.maximum.accumulate(np.minimum([present, *later], np.maximum(growth.critical, present)))
        return Tracks(spans, np.ascontiguousarray(log(sizes).T))

    def log_sizes_at(self, cycles: float, first: int = 0) -> Array:
        """Of the samples from `first` on."""
        left = np.cbrt(np.maximum(1.0 - cycles / self.spans[first:], 0.0))
        return _read(self.log_sizes[first:], CELLS * (1.0 - left))


@inlined
def _between(table: Array, i: int, place: float) -> float:
    """The cubic through four nodes of a row, held between the two nearest."""
    cell = min(int(place), CELLS - 1)
    j = min(max(cell - 1, 0), CELLS - 3)
    x, a, b, c, d = place - j, table[i, j], table[i, j + 1], table[i, j + 2], table[i, j + 3]
    value = a + x * (b - a + (x - 1.0) * (0.5 * (c - 2.0 * b + a) + (x - 2.0) * (d - a + 3.0 * (b - c)) * (1 / 6)))
    one, other = table[i, cell], table[i, cell + 1]
    return float(lesser(greater(value, lesser(one, other)), greater(one, other)))


@kernel
def _read(table: Array, places: Array) -> Array:
    out = np.empty(places.size)
    for i in range(out.size):
        out[i] = _between(table, i, places[i])
    return out


@kernel
def cycles_to_gather(spans: Array, log_rates: Array, wanted: Array) -> Array:
    """The cycles in which a rate, given at the nodes, adds up to `wanted`. A cycle counts the rate at its end."""
    out = np.empty(spans.size)
    for i in range(out.size):
        time, level = 0.0, log_rates[i, 0]
        rate = exp1(level)
        left, slope = wanted[i] + 0.5 * rate, 0.0
        for step in range(1, _PARTS * CELLS + 1):
            share = 1.0 - step / (_PARTS * CELLS)
            until, to_level = spans[i] * (1.0 - share * share * share), _between(log_rates, i, step / _PARTS)
            to_rate, rise = exp1(to_level), to_level - level
            gathered = (until - time) * (rate if abs(rise) < 1e-6 else (to_rate - rate) / rise)
            if gathered >= left:
                slope = 0.0 if abs(rise) < 1e-6 else rise / (until - time)
                break
            time, level, rate, left = until, to_level, to_rate, left - gathered
        out[i] = time - 0.5 + (left / rate if slope == 0.0 else math.log1p(greater(slope * left / rate, -1.0)) / slope)
    return out
