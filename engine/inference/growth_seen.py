"""One sensor's readings as a few points, and the test of whether the growth that they show has stopped."""

import math

import numpy as np

from striation.engine.basics.arrays import Array, kernel

CLOCK, CYCLE, SIZE, COUNT, VARIANCE = range(5)
"""The columns of a point. It stands for so many independent readings, each of that declared variance."""
LEFT_OUT = -2.0
UNEVEN = 0.003
"""The standard deviation of a real crack about a smooth curve, as a share of its size."""

_MOST_POINTS, _AFTER_POOLING = 32, 24
_RATES = (0.1, 0.17, 0.27, 0.42, 0.65, 1.0, 1.6, 2.6)
_SPEEDING, _RATE_LOG_SD = 2.0, 0.5
"""A sound crack's next rate over its last is about lognormal: it speeds up as its size squared, and it scatters."""
_LEAST_GROWTH = 0.02
"""As a share of the size: less than this, seen or missed, is a step or a pause of ordinary growth."""


def pooled(points: Array) -> Array:
    """Neighbours are pooled where they are few against the readings that came after them."""
    if len(points) <= _MOST_POINTS:
        return points
    rows = points.tolist()
    while len(rows) > _AFTER_POOLING:
        counts = np.array([row[COUNT] for row in rows])
        at = int(np.argmin((counts[:-4] + counts[1:-3]) / np.cumsum(counts[::-1])[::-1][2:-2]))
        both = counts[at] + counts[at + 1]
        rows[at : at + 2] = [
            [(counts[at] * a + counts[at + 1] * b) / both for a, b in zip(*rows[at : at + 2], strict=True)]
        ]
        rows[at][COUNT] = both
    return np.array(rows)


@kernel
def extended(points: Array, row: tuple[float, float, float, float, float], far: float) -> tuple[Array, float]:
    """With a new point, and without one that is `far` out of order, since a crack does not shrink.

    Also returns the square of the last but one's distance from its neighbours' line, in its declared variances: −1
    if it has none, and `LEFT_OUT` if the new point was left out.
    """
    count, size = points.shape[0], row[SIZE]
    if count and row[CLOCK] == points[-1, CLOCK]:
        return points, LEFT_OUT  # Readings at one time show no growth, and mostly share their error.
    if count >= 3 and size < min(points[-1, SIZE], points[-2, SIZE], points[-3, SIZE]) - far:
        return points, LEFT_OUT
    if count and points[-1, SIZE] > max(size, points[-2, SIZE] if count > 1 else size) + far:
        count -= 1
    out = np.empty((count + 1, 5))
    for j in range(5):
        out[count, j] = row[j]
        for i in range(count):
            out[i, j] = points[i, j]
    if count < 2 or out[-1, CLOCK] <= out[-3, CLOCK]:
        return out, -1.0
    along = (out[-2, CLOCK] - out[-3, CLOCK]) / (out[-1, CLOCK] - out[-3, CLOCK])
    off = out[-2, SIZE] - (1 - along) * out[-3, SIZE] - along * size
    return out, off * off / (out[-2, VARIANCE] + (1 - along) ** 2 * out[-3, VARIANCE] + along**2 * row[VARIANCE])


@kernel
def stopped(points: Array, noise: float, resolution: float) -> tuple[float, int, float, float]:
    """The best evidence that growth stopped at one of the points; that point; the level; and the rate before.

    Each account is a line with a kink at the point, fitted over the readings after it and three times as long before.
    """
    count, best, best_at, best_level, best_rate = points.shape[0], 0.0, 0, 0.0, 0.0
    for at in range(1, count - 3):
        quiet, first = points[-1, CLOCK] - points[at, CLOCK], max(at - 2, 0)
        while first > 0 and points[at, CLOCK] - points[first - 1, CLOCK] <= 3.0 * quiet:
            first -= 1
        # Weighted sums of 1 and y, and of t, t² and t y before the kink and after it.
        total, ys, sums = 0.0, 0.0, np.zeros((2, 3))
        for i in range(first, count):
            t, y, side = points[i, CLOCK] - points[at, CLOCK], points[i, SIZE] - points[at, SIZE], int(i > at)
            uneven = (UNEVEN * points[i, SIZE]) ** 2 + resolution**2 / 12 + 1e-18
            weight = 1.0 / (noise * points[i, VARIANCE] / points[i, COUNT] + uneven)
            total, ys = total + weight, ys + weight * y
            sums[side, 0] += weight * t
            sums[side, 1] += weight * t * t
            sums[side, 2] += weight * t * y
        spread, along = sums[0, 1] - sums[0, 0] ** 2 / total, sums[0, 2] - sums[0, 0] * ys / total
        if spread <= 0.0 or along <= 0.0:
            continue
        rate = along / spread
        level = points[at, SIZE] + (ys - rate * sums[0, 0]) / total
        seen = rate * (points[at, CLOCK] - points[first, CLOCK])
        # A rounded value can step after next to no growth, and then rightly stand for a whole step.
        missed = rate * quiet * (1.0 - resolution / seen)
        if seen < _LEAST_GROWTH * level or missed < max(1.5 * resolution, _LEAST_GROWTH * level):
            continue
        going_on = 0.0
        for ratio in _RATES:
            ts = sums[0, 0] + ratio * sums[1, 0]
            explained = max(sums[0, 2] + ratio * sums[1, 2] - ts * ys / total, 0.0) ** 2
            explained /= sums[0, 1] + ratio**2 * sums[1, 1] - ts * ts / total
            going_on = max(going_on, explained - ((math.log(ratio) - _SPEEDING * seen / level) / _RATE_LOG_SD) ** 2)
        evidence = 0.5 * (along * rate - going_on)
        if evidence > best:
            best, best_at, best_level, best_rate = evidence, at, level, rate
    return best, best_at, best_level, best_rate
