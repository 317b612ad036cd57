"""Pooling a panel's readings into knots, between which the crack has clearly grown.

The knots are spread evenly over ln(size), so what is learnt does not depend on how often a sensor reports.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.learning.readings import Readings

_MOST_INTERVALS = 16
_LEAST_GROWTH = 0.03
"""In ln(size)."""
_CLEAR = 4.0
"""The growth between two knots, in standard deviations of its noise."""
_CLEAR_OF_START = 2.5
_BREAK = math.log(4.0)


class Knots(NamedTuple):
    """Points on one crack's curve. Clocks and sizes both rise."""

    clock: Array
    size: Array
    sd: Array


def knots_of(
    readings: Readings, initial: tuple[float, float], miss: tuple[float, float, float] | None = None
) -> Knots | None:
    """None where the readings show no clear growth, among themselves or from the initial crack.

    `initial` is that crack's median size, and the standard deviation of its logarithm. `miss` is a knot that the
    last miss stands for, so that the quiet before it is not learnt as slow growth.
    """
    (start, log_sd), knots = initial, _pooled(readings := without_stray_ends(readings))
    if (first := knots or _as_one(readings)) is None:
        return None
    if miss is not None:
        # A start that is well known stands among the readings, and must come before the miss.
        first = Knots(*(column[1:] for column in first)) if first.clock[0] <= 0.0 and first.size.size > 1 else first
        if 0.0 < miss[0] < first.clock[0] and (size := max(miss[1], 1.05 * start)) * 1.15 < first.size[0]:
            first = _led_by((miss[0], size, miss[2]), first)
            return _led_by((0.0, start, start * max(log_sd, 1e-4)), first)
    if first.clock[0] <= 0.0:
        return knots
    # A crack that was seen only once counts too, on less evidence. Those are often the fastest.
    size, doubt = max(float(first.size[0]), start), log_sd * (_CLEAR_OF_START if knots else 1.0)
    if math.log(size / start) <= math.hypot(doubt, _CLEAR_OF_START * first.sd[0] / size):
        return knots
    return _led_by((0.0, start, start * max(log_sd, 1e-4)), first)


def _led_by(knot: tuple[float, float, float], knots: Knots) -> Knots:
    return Knots(*(np.append(*pair) for pair in zip(knot, knots, strict=True)))


def _as_one(readings: Readings) -> Knots | None:
    if not readings.size.size:
        return None
    weights = readings.sd**-2
    clock, size = (np.array([weights @ column / weights.sum()]) for column in (readings.clock, readings.size))
    return Knots(clock, size, np.array([weights.sum() ** -0.5]))


def without_stray_ends(readings: Readings) -> Readings:
    """Without a first or last reading that alone breaks with the curve. Its order cannot give it away."""
    for _ in range(3):
        if (knots := _pooled(readings)) is None or (stray := _stray_end(readings, knots)) is None:
            break
        readings = readings.take(np.arange(readings.size.size) != stray)
    return readings


def _pooled(readings: Readings) -> Knots | None:
    from scipy.optimize import isotonic_regression

    _, clock, size, sd = readings
    if size.size < 2:
        return None
    rising = np.maximum(isotonic_regression(size, weights=sd**-2).x, np.minimum(sd, sd.mean()))
    position = np.maximum.accumulate(np.log(rising))
    position -= position[0]
    if position[-1] <= 0:
        return None
    step = position[-1] / max(min(int(position[-1] / _LEAST_GROWTH), _MOST_INTERVALS), 1)
    cell = np.rint(position / step).astype(np.intp)
    # A mean over a whole cell would smooth the scatter away, so far readings count only as the noise demands.
    weight = 1.0 / (sd**2 + (0.5 * rising * (position - cell * step)) ** 2)
    terms = weight, weight * clock, weight * size, (weight * sd) ** 2
    sums = np.array([np.bincount(cell, term) for term in terms])
    sums = sums[:, sums[0] > 0]
    while sums.shape[1] > 1:
        knots = Knots(sums[1] / sums[0], sums[2] / sums[0], np.sqrt(sums[3]) / sums[0])
        clearness = np.diff(knots.size) / np.hypot(knots.sd[1:], knots.sd[:-1])
        clearness = np.minimum(clearness, knots.size[:-1] / knots.sd[:-1])
        clearness[np.diff(knots.clock) <= 1e-9 * knots.clock[-1]] = -np.inf
        if clearness[worst := int(np.argmin(clearness))] >= _CLEAR:
            return knots
        sums[:, worst] += sums[:, worst + 1]
        sums = np.delete(sums, worst + 1, axis=1)
    return None


def _stray_end(readings: Readings, knots: Knots) -> int | None:
    if knots.size.size < 3:
        return None
    # 1/a falls at a nearly steady rate: exactly so for Paris' law with m = 4 on an infinite plate.
    log_rate = np.log(-np.diff(1 / knots.size) / np.diff(knots.clock))
    widths = np.diff(np.log(knots.size))
    for end, inner in ((-1, -2), (0, 1)):
        # An interval's cycles crowd towards its start, so another exponent shows over the earlier one's width.
        allowed = _BREAK + widths[min(end, inner)]
        leap = abs(readings.size[end] - readings.size[inner])
        if log_rate[end] - log_rate[inner] > allowed and leap > 0.5 * abs(knots.size[end] - knots.size[inner]):
            return end % readings.size.size
    return None
