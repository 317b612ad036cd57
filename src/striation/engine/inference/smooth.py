"""The shortcut for the papers' own setting: a closed-form curve, no scatter, and sensors of known normal noise.

There a whole history is weighed in one kernel, a block of samples at a time, so that they stay in the cache.
"""

import math

import numpy as np

from striation.engine.arrays import Array, greater, kernel, lesser
from striation.engine.context import Context
from striation.engine.inference.history import History
from striation.engine.inference.likelihoods import LOG_ROOT_TWO_PI
from striation.engine.physics.stepping import advance_into

_BLOCK = 512


def readings_of(context: Context, history: History) -> Array | None:
    """A row for each observation: cycles since the last, size, variance, and bend. None if any does not suit."""
    if not context.is_smooth or any(leg.load is not None for leg in history.legs):
        return None
    rows, clock = [], history.origin
    for seen in history.observations:
        if seen.value is None or (sensor := context.plain_sensors.get(seen.sensor)) is None:
            return None
        rows.append((seen.clock - clock, *sensor.size_and_variance(seen), 0.5 * seen.clock_variance))
        clock = seen.clock
    return np.array(rows).reshape(-1, 4)


@kernel
def replay(size: Array, pace: Array, slope: Array, cap: Array, readings: Array) -> tuple[Array, Array, Array, Array]:
    """The log likelihoods of all readings but the last, and of the last; and the sizes and paces at the last."""
    count = size.size
    past, latest, end_size, end_pace = np.zeros(count), np.zeros(count), np.empty(count), np.empty(count)
    work = np.empty((6, _BLOCK))
    for low in range(0, count, _BLOCK):
        high = min(low + _BLOCK, count)
        n, slopes = high - low, slope[low:high]
        a, h, next_a, next_h, cycles, unused = (
            work[0, :n],
            work[1, :n],
            work[2, :n],
            work[3, :n],
            work[4, :n],
            work[5, :n],
        )
        for i in range(n):
            a[i], h[i] = size[low + i], pace[low + i]
        for k in range(readings.shape[0]):
            cycles[:] = readings[k, 0]
            advance_into(a, h, slopes, cycles, cap[low:high], next_a, next_h, unused)
            a, h, next_a, next_h = next_a, next_h, a, h
            total = latest[low:high] if k == readings.shape[0] - 1 else past[low:high]
            target, factor, bend = readings[k, 1], 0.5 / readings[k, 2], readings[k, 3]
            constant = -0.5 * math.log(readings[k, 2]) - LOG_ROOT_TWO_PI
            for i in range(n):
                expected = a[i] * (1.0 + lesser(greater(bend * (1.0 + slopes[i]) * h[i] * h[i], -0.5), 1.0))
                total[i] += constant - factor * (target - expected) ** 2
        for i in range(n):
            end_size[low + i], end_pace[low + i] = a[i], h[i]
    return past, latest, end_size, end_pace
