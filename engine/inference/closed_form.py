"""Shortcuts for the commonest setting: a closed-form curve, the declared load, and sensors of known normal noise.

Each does in one kernel what `Ensemble` does in many calls, with the same result. A whole history is weighed a
block of samples at a time, so that they stay in the processor's cache.
"""

import math
from functools import lru_cache

import numpy as np

from striation.engine.basics.arrays import Array, exp1, greater, inlined, kernel, lesser, log1, long_kernel
from striation.engine.inference import scatter_filter
from striation.engine.inference.context import Context
from striation.engine.inference.history import History
from striation.engine.model.likelihoods import LOG_ROOT_TWO_PI, gaussian, kalman
from striation.engine.model.observation import Observation
from striation.engine.physics.stepping import FASTEST, SLOWEST, advance_exactly, advance_into, pace_exactly

_BLOCK = 512


def readings_of(context: Context, history: History) -> Array | None:
    """A row for each observation: cycles since the last, size, variance, and bend. None if any does not suit."""
    if not (context.is_closed_form and history.observations) or any(leg.load is not None for leg in history.legs):
        return None
    return _readings(context, history.origin, history.observations)


@lru_cache(maxsize=8)
def _readings(context: Context, clock: float, observations: tuple[Observation, ...]) -> Array | None:
    rows = []
    for seen in observations:
        if seen.value is None or (sensor := context.plain_sensors.get(seen.sensor)) is None:
            return None
        rows.append((seen.clock - clock, *sensor.size_and_variance(seen), 0.5 * seen.clock_variance))
        clock = seen.clock
    return np.array(rows)


@kernel
def start(c: Array, m: Array, initial: Array, cap: float, offset: float, per_m: float) -> tuple[Array, Array, Array]:
    """Sizes, paces and slopes, from the terms in `Context.pace_terms`."""
    size, pace, slope = np.empty(c.size), np.empty(c.size), np.empty(c.size)
    for i in range(c.size):
        size[i], slope[i] = lesser(greater(initial[i], 1e-9), cap), m[i] / 2 - 1
    for i in range(c.size):
        pace[i] = log1(c[i]) + slope[i] * log1(size[i])
    for i in range(c.size):
        pace[i] = lesser(greater(exp1(pace[i] + offset + m[i] * per_m), SLOWEST), FASTEST)
    return size, pace, slope


@inlined
def _pooled(size: float, pace: float, slope: float, bend: float) -> float:
    return size * (1.0 + lesser(greater(bend * (1.0 + slope) * pace * pace, -0.5), 1.0))


@kernel
def sight(
    size: Array, pace: Array, slope: Array, cap: Array, cycles: float, target: float, variance: float
) -> tuple[Array, Array, Array]:
    """The log likelihood of one reading after so many cycles, and the sizes and paces then."""
    size, pace, _ = advance_exactly(size, pace, slope, np.full(size.size, cycles), cap)
    return gaussian(size, target, variance), size, pace


@long_kernel
def replay(size: Array, pace: Array, slope: Array, cap: Array, readings: Array) -> tuple[Array, Array, Array, Array]:
    """The log likelihoods of all readings but the last, and of the last; and the sizes and paces at the last."""
    count = size.size
    past, latest, end_size, end_pace = np.zeros(count), np.zeros(count), np.empty(count), np.empty(count)
    work = np.empty((6, _BLOCK))
    for low in range(0, count, _BLOCK):
        high = min(low + _BLOCK, count)
        n, slopes = high - low, slope[low:high]
        a, h, next_a, next_h = work[0, :n], work[1, :n], work[2, :n], work[3, :n]
        cycles, unused = work[4, :n], work[5, :n]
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
                total[i] += constant - factor * (target - _pooled(a[i], h[i], slopes[i], bend)) ** 2
        for i in range(n):
            end_size[low + i], end_pace[low + i] = a[i], h[i]
    return past, latest, end_size, end_pace


@long_kernel
def sight_with_scatter(
    size: Array,
    pace: Array,
    slope: Array,
    cap: Array,
    belief: Array,
    log_sd: Array,
    length: Array,
    life: Array,
    reading: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """One step of the Kalman filter, for a row of `readings_of`. `life` may be empty.

    Returns the log likelihood; the size, pace, belief and life after; and the size's mean and variance before.
    """
    count, cycles, target, variance, bend = size.size, reading[0], reading[1], reading[2], reading[3]
    ceiling, stop = target + 5.0 * math.sqrt(variance), np.empty(count)
    for i in range(count):
        stop[i] = lesser(greater(size[i], ceiling), cap[i])
    spent = scatter_filter.law_cycles(pace, belief, log_sd, length, cycles)
    grown, grown_pace, unused = advance_exactly(size, pace, slope, spent, stop)
    belief = scatter_filter.predict(pace, grown_pace, spent, belief, log_sd, length)
    mean, spread, lever = scatter_filter.linearise(grown, grown_pace, slope, unused, belief, target, variance)
    expected = np.empty(count)
    for i in range(count):
        expected[i] = _pooled(mean[i], grown_pace[i], slope[i], bend)
    log_likelihood, shift, kept = kalman(expected, spread, np.full(count, target), np.full(count, variance))
    size, belief = scatter_filter.correct(grown, mean, lever, shift, kept, belief, cap)
    pace = pace_exactly(grown, grown_pace, slope, size)
    life = scatter_filter.life_after(life, spent, unused, grown, grown_pace, size, pace)
    return log_likelihood, size, pace, belief, life, expected, spread


@long_kernel
def replay_with_scatter(
    size: Array, pace: Array, slope: Array, cap: Array, log_sd: Array, length: Array, readings: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """As `replay`, with each sample's belief about its scatter at the last reading."""
    count, no_life = size.size, np.empty(0)
    past, latest, end_size, end_pace = np.zeros(count), np.zeros(count), np.empty(count), np.empty(count)
    end_belief = np.empty((4, count))
    for low in range(0, count, _BLOCK):
        block = slice(low, min(low + _BLOCK, count))
        a, h = size[block], pace[block]
        belief = np.zeros((4, a.size))
        for i in range(a.size):
            belief[3, i] = log_sd[low + i] ** 2
        for k in range(readings.shape[0]):
            weighed, a, h, belief, _, _, _ = sight_with_scatter(
                a, h, slope[block], cap[block], belief, log_sd[block], length[block], no_life, readings[k]
            )
            total = latest[block] if k == readings.shape[0] - 1 else past[block]
            for i in range(a.size):
                total[i] += weighed[i]
        for i in range(a.size):
            end_size[low + i], end_pace[low + i] = a[i], h[i]
            for j in range(4):
                end_belief[j, low + i] = belief[j, i]
    return past, latest, end_size, end_pace, end_belief
