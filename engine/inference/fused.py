"""Many readings in one kernel, for the commonest setting: a power law, a known geometry, and plain sensors.

It does what `SampleSet.observe` does, from the same formulas, for a block of samples that stays in the processor's
cache. The work arrays are rows of one flat array, so that the compiler can see that they do not overlap.
"""

import math

import numpy as np

from striation.engine.basics.arrays import Array, exp1, greater, inlined, kernel, lesser, log1, long_kernel
from striation.engine.inference import scatter_filter as scatter
from striation.engine.inference.departures import awake_share
from striation.engine.model.likelihoods import LOG_ROOT_TWO_PI
from striation.engine.physics.pace_table import shape_at
from striation.engine.physics.stepping import FASTEST, SLOWEST, advance_into, cycles_for, growth_for

CYCLES, BEGINS, ENDS, TARGET, VARIANCE, BEND, SHARE = range(7)
"""The columns of a reading. Its cycles are in `flown` where they are negative. `BEND` is for a cycle squared."""

_B = 256
_SIZE, _PACE, _SLOPE, _X, _UU, _UX, _XX, _LIFE = range(0, 8 * _B, _B)
_FIT, _WEIGHT, _LATEST, _EXPECTED, _SPREAD, _MOST = range(8 * _B, 14 * _B, _B)
_LEVEL, _M, _LOG_SD, _LENGTH, _DWELL, _CREEP = range(14 * _B, 20 * _B, _B)
_AT, _SHAPE, _REACH, _FLOWN, _SPENT, _LEFT = range(20 * _B, 26 * _B, _B)
_TRIAL, _TO_SHAPE, _TO_AT, _TO_SIZE, _TO_PACE = range(26 * _B, 31 * _B, _B)
_GIVEN = _SIZE, _X, _UU, _UX, _XX, _LIFE, _FIT, _WEIGHT, _LEVEL, _M, _LOG_SD, _LENGTH, _DWELL, _CREEP
_MOST_STRETCHES = 400


@inlined
def _pace(level: float, shape: float) -> float:
    return lesser(greater(exp1(level + shape), SLOWEST), FASTEST)


@inlined
def _look_up(w: Array, at: int, shape: int, first: float, density: float, rows: Array) -> None:
    if density == 0.0:
        for i in range(_B):
            w[_SLOPE + i], w[_REACH + i] = 0.5 * w[_M + i] - 1.0, 1e3
            w[shape + i] = w[_SLOPE + i] * w[at + i]
    else:
        for i in range(_B):
            w[shape + i], w[_SLOPE + i], w[_REACH + i] = shape_at(first, density, rows, w[at + i], w[_M + i])


@inlined
def _grow(w: Array, ceiling: float, first: float, density: float, rows: Array) -> None:
    """Spends the cycles in `_LEFT`, in stretches of constant slope, up to a ceiling on ln(size)."""
    for _ in range(_MOST_STRETCHES):
        for i in range(_B):
            steady = w[_TO_PACE + i] * w[_LEFT + i]
            wanted = growth_for(steady, w[_SLOPE + i]) if w[_SLOPE + i] * steady < 0.999 else 1e3
            room = greater(ceiling - w[_TO_AT + i], 0.0)
            w[_TRIAL + i] = w[_TO_AT + i] + greater(lesser(lesser(wanted, w[_REACH + i]), room), -w[_REACH + i])
        _look_up(w, _TRIAL, _TO_SHAPE, first, density, rows)
        unfinished = 0
        for i in range(_B):
            grown, pace = w[_TRIAL + i] - w[_TO_AT + i], _pace(w[_LEVEL + i], w[_TO_SHAPE + i])
            chord = (w[_TO_SHAPE + i] - w[_SHAPE + i]) / grown if abs(grown) > 1e-9 else w[_SLOPE + i]
            left = w[_LEFT + i] - cycles_for(grown, w[_TO_PACE + i], pace, chord)
            rest = left * pace
            held = (w[_TRIAL + i] >= ceiling - 1e-12) & (rest >= 0.0)
            near = (abs(rest) < 2e-3) & (not held)
            rest = rest if near else 0.0
            w[_TO_AT + i], w[_SHAPE + i] = w[_TRIAL + i] + rest, w[_TO_SHAPE + i] + w[_SLOPE + i] * rest
            w[_TO_PACE + i], w[_LEFT + i] = pace * (1.0 + w[_SLOPE + i] * rest), 0.0 if near else left
            unfinished += 0 if near | held else 1
        if unfinished == 0:
            break


@inlined
def _place(w: Array, first: float, density: float, rows: Array) -> None:
    """Finds each crack on its curve, from its size alone, so that a replay and a single step agree to the bit."""
    for i in range(_B):
        w[_AT + i] = log1(w[_SIZE + i])
    _look_up(w, _AT, _SHAPE, first, density, rows)
    for i in range(_B):
        w[_PACE + i] = _pace(w[_LEVEL + i], w[_SHAPE + i])


@inlined
def _weigh(w: Array, target: float, variance: float, bend: float, share: float, cap: float) -> None:
    """The Kalman step, from the grown cracks in the `_TO` rows."""
    for i in range(_B):
        w[_TO_SIZE + i] = exp1(w[_TO_AT + i])
        w[_MOST + i] = scatter.unshrunk_one(w[_SIZE + i], w[_UU + i], target, variance)
    for i in range(_B):
        belief = w[_X + i], w[_UU + i], w[_UX + i], w[_XX + i]
        w[_X + i], w[_UU + i], w[_UX + i], w[_XX + i] = scatter.predict_one(
            w[_PACE + i], w[_TO_PACE + i], w[_SPENT + i], belief, w[_LOG_SD + i], w[_LENGTH + i]
        )
    for i in range(_B):
        size, pace, slope = w[_TO_SIZE + i], w[_TO_PACE + i], w[_SLOPE + i]
        mean, spread, lever = scatter.linearise_one(size, pace, slope, w[_LEFT + i], w[_UU + i], target, variance)
        expected = pooled_size(mean, pace * w[_FLOWN + i], slope, bend)
        inverse, miss = 1.0 / (spread + variance), target - expected
        belief = w[_X + i], w[_UU + i], w[_UX + i], w[_XX + i]
        w[_SIZE + i], belief = scatter.correct_one(
            size, mean, lever, spread * inverse * miss, variance * inverse, belief, cap
        )
        w[_X + i], w[_UU + i], w[_UX + i], w[_XX + i] = belief
        w[_EXPECTED + i], w[_SPREAD + i], w[_LATEST + i] = expected, spread, miss * miss * inverse
    for i in range(_B):
        fit = lesser(-0.5 * (w[_LATEST + i] + log1(w[_SPREAD + i] + variance)) - LOG_ROOT_TWO_PI, w[_MOST + i])
        w[_LATEST + i], w[_FIT + i], w[_WEIGHT + i] = fit, w[_FIT + i] + fit, w[_WEIGHT + i] + share * fit


@inlined
def pooled_size(size: float, steady: float, slope: float, bend: float) -> float:
    """The mean of several readings lies above the curve at their mean clock, by half its curvature."""
    return size * (1.0 + lesser(greater(bend * (1.0 + slope) * steady * steady, -0.5), 1.0))


@long_kernel
def follow_with_scatter(
    given: tuple[Array, ...], readings: Array, flown: Array, cap: float, first: float, density: float, rows: Array
) -> tuple[Array, Array]:
    """Takes each sample through the readings.

    `given` holds the rows that `_GIVEN` names. An empty one is all zeros, or a life or a dwell that the samples lack.
    `_FIT` sums the log likelihoods, and `_WEIGHT` each one's `SHARE`. Returns the rows `_SIZE` to `_LIFE`, and `_FIT`
    to `_MOST`.
    """
    count, w = given[0].size, np.empty(31 * _B)
    kept, left = np.empty((8, count)), np.empty((6, count))
    for low in range(0, count, _B):
        n = min(_B, count - low)
        for j in range(len(given)):
            source, row = given[j][low:], w[_GIVEN[j] :]
            held = min(n, source.size)
            for i in range(held):
                row[i] = source[i]
            for i in range(held, _B):
                row[i] = source[0] if held else 0.0
        for k in range(readings.shape[0] + 1):
            _place(w, first, density, rows)
            if k and given[5].size:
                for i in range(_B):
                    w[_LIFE + i] = scatter.life_after_one(
                        w[_LIFE + i],
                        w[_SPENT + i] - w[_LEFT + i],
                        w[_TO_SIZE + i],
                        w[_TO_PACE + i],
                        w[_SIZE + i],
                        w[_PACE + i],
                    )
            if k == readings.shape[0]:
                break
            cycles, begins, ends = readings[k, CYCLES], readings[k, BEGINS], readings[k, ENDS]
            for i in range(_B):
                w[_FLOWN + i] = cycles if cycles >= 0.0 else flown[k, low + min(i, n - 1)]
            if given[-1].size:
                for i in range(_B):
                    w[_FLOWN + i] *= awake_share(w[_DWELL + i], w[_CREEP + i], begins, ends)
            for i in range(_B):
                w[_SPENT + i] = w[_LEFT + i] = scatter.law_cycles_one(
                    w[_PACE + i], w[_X + i], w[_XX + i], w[_LOG_SD + i], w[_LENGTH + i], w[_FLOWN + i]
                )
                w[_TO_AT + i], w[_TO_PACE + i] = w[_AT + i], w[_PACE + i]
            target, variance = readings[k, TARGET], readings[k, VARIANCE]
            _grow(w, log1(lesser(target + 5.0 * math.sqrt(variance), cap)), first, density, rows)
            _weigh(w, target, variance, readings[k, BEND], readings[k, SHARE], cap)
        for j in range(14):
            out, row = kept[j, low:] if j < 8 else left[j - 8, low:], w[j * _B :]
            for i in range(n):
                out[i] = row[i]
    return kept, left


@long_kernel
def follow_smoothly(
    given: tuple[Array, ...], readings: Array, flown: Array, cap: float
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """As `follow_with_scatter`, for cracks that have none, on a curve of constant slope.

    From the sizes, paces, slopes, lives, fits and weights, it gives those but the slopes, then the latest log
    likelihoods and the expected sizes.
    """
    count, work = given[0].size, np.empty((7, 2 * _B))
    sizes, paces, lives = np.empty(count), np.empty(count), np.empty(given[3].size)
    fits, weights, latests, expecteds = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for low in range(0, count, 2 * _B):
        block = slice(low, low + 2 * _B)
        size, pace, slope, life, fit, weight = (
            given[0][block], given[1][block], given[2][block], given[3][block], given[4][block], given[5][block]
        )  # fmt: skip
        n, latest, expected = size.size, latests[block], expecteds[block]
        cycles, stop, unused = work[0, :n], work[1, :n], work[2, :n]
        for i in range(n):
            stop[i] = cap
        for k in range(readings.shape[0]):
            each, own = readings[k, CYCLES], flown[k if readings[k, CYCLES] < 0.0 else 0, low:]
            for i in range(n):
                cycles[i] = each if each >= 0.0 else own[i]
            is_last = k == readings.shape[0] - 1
            to_size = sizes[block] if is_last else work[3 + k % 2, :n]
            to_pace = paces[block] if is_last else work[5 + k % 2, :n]
            advance_into(size, pace, slope, cycles, stop, to_size, to_pace, unused)
            size, pace, target, bend = to_size, to_pace, readings[k, TARGET], readings[k, BEND]
            factor, constant = 0.5 / readings[k, VARIANCE], -0.5 * math.log(readings[k, VARIANCE]) - LOG_ROOT_TWO_PI
            means = size
            if bend or is_last:
                means = expected
                for i in range(n):
                    expected[i] = pooled_size(size[i], pace[i] * cycles[i], slope[i], bend)
            for i in range(n):
                latest[i] = constant - factor * (target - means[i]) ** 2
            life = _summed(lives[block], life, -1.0, cycles)
            fit = _summed(fits[block], fit, 1.0, latest)
            weight = _summed(weights[block], weight, readings[k, SHARE], latest)
    return sizes, paces, lives, fits, weights, latests, expecteds


@kernel
def _summed(out: Array, before: Array, factor: float, term: Array) -> Array:
    """`out` may be `before`, which is all zeros if it is empty."""
    if before.size == 0:
        for i in range(out.size):
            out[i] = 0.0 + factor * term[i]
    elif out.ctypes.data == before.ctypes.data:
        for i in range(out.size):
            out[i] += factor * term[i]
    else:
        for i in range(out.size):
            out[i] = before[i] + factor * term[i]
    return out
