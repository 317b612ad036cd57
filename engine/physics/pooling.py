"""Many levels of load as a few that do the same damage, whatever weight the law gives to the mean stress.

Small ripples on a high mean do nothing under Paris' law, and much under Walker's. So the levels are judged by a family
of laws, (range^γ max^(1−γ))^m, that spans both. Like levels are pooled, most finely where any of those laws finds
damage. The pools' counts are then adjusted, as little as will do, until each of the laws sums to its true damage.
Laws of other forms lie between those of the family, and are kept nearly as well.
"""

import numpy as np

from striation.engine.basics.arrays import Array, Indices, kernel

_FINE_BIN = 0.02
_TAKEN_BACK = 8
"""The pools for half cycles that are taken back."""
_GAMMA = np.array([1.0, 0.75, 0.5, 0.25, 0.0, 1.0, 0.5, 1.0, 0.5, 1.0, 1.0, 0.5])
_STEEPER = np.array([1.0, 1.0, 1.0, 1.0, 1.0, 0.75, 0.75, 1.25, 1.25, 2.0, 4.0, 4.0])
"""Each law's γ, and its exponent over the given one. The first is Paris' law, whose damage is kept exactly."""
_NEWTON_STEPS = 30


def pooled(high: Array, low: Array, share: Array, exponent: float, count: int) -> tuple[Array, Array, Array]:
    """At most `count` levels, as their maxima, minima and shares. Every level given must open the crack."""
    tensile = high - np.maximum(low, 0.0)
    scale = tensile.max()
    # The rate depends less on the ratio than on the range, so the ratio's axis is drawn at half scale.
    points = np.array([np.log(tensile / scale).clip(-15.0), 0.5 * np.log(((high - low) / high).clip(1e-6, 100.0))])
    sides = ((1.0, count - _TAKEN_BACK * bool((share < 0).any())), (-1.0, _TAKEN_BACK))
    centres, shares = [], []
    for sign, most in sides:
        if (chosen := sign * share > 0).any():
            centre, times = _pools(*_binned(points[:, chosen], sign * share[chosen], exponent), exponent, most)
            centres.append(centre)
            shares.append(sign * times)
    log_range, half_log_open = np.concatenate(centres, axis=1)
    ratio = 1.0 - np.exp(2.0 * half_log_open)
    high = scale * np.exp(log_range) / (1.0 - np.maximum(ratio, 0.0))
    return high, ratio * high, np.concatenate(shares)


def _damages(points: Array, exponent: float) -> Array:
    """Of one cycle at each point: a row for each law."""
    log_open = np.minimum(2.0 * points[1], 0.0)
    return np.asarray(np.exp(exponent * _STEEPER[:, None] * (points[0] - (1.0 - _GAMMA[:, None]) * log_open)))


def _binned(points: Array, share: Array, exponent: float) -> tuple[Array, Array]:
    """The centres of damage in a fine grid, which bounds the work however many cycles came."""
    if share.size <= 2000:
        return points, share
    damage = share * np.exp(exponent * points[0])
    cells = ((points - points.min(axis=1, keepdims=True)) / _FINE_BIN).astype(np.intp)
    key = cells[0] * (cells[1].max() + 1) + cells[1]
    totals = np.bincount(key, damage).astype(float)
    used = totals > 0
    centres = np.array([np.bincount(key, damage * axis)[used] for axis in points]) / totals[used]
    return centres, totals[used] * np.exp(-exponent * centres[0])


def _pools(points: Array, share: Array, exponent: float, count: int) -> tuple[Array, Array]:
    """The centre and the share of each pool."""
    each = _damages(points, exponent)
    totals = np.maximum((each * share).sum(axis=1), 1e-300)[:, None]
    weights = share * (each / totals).mean(axis=0)
    centres, pool_weights = _split(np.ascontiguousarray(points[:, weights > 0]), weights[weights > 0], count)
    each = _damages(centres, exponent) / totals
    mean = each.mean(axis=0)
    times = _raked(each / mean, pool_weights) / mean
    return centres, times / (each[0] @ times)


def _raked(each: Array, weights: Array) -> Array:
    """The weights nearest to these, in relative entropy, at which every row of `each` sums to one."""
    best, least = weights, np.inf
    for _ in range(_NEWTON_STEPS):
        error = 1.0 - each @ weights
        if (worst := np.abs(error).max()) < least:
            best, least = weights, worst
        if worst < 1e-4:
            break
        # The ridge serves where the laws cannot be told apart, as when all cycles start from zero.
        curvature = (each * weights) @ each.T + 1e-4 * np.eye(len(each))
        change = np.linalg.solve(curvature, error) @ each
        weights = weights * np.exp(change / max(np.abs(change).max(), 1.0))
    return best


@kernel
def _split(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Centres and totals of pools, made by cutting the pool with the most spread at its centre, again and again."""
    pool_of, pools = np.zeros(weights.size, np.intp), 1
    centres, spreads, totals = np.zeros((2, count)), np.zeros((2, count)), np.zeros(count)
    _measure(points, weights, pool_of, 0, centres, spreads, totals)
    while pools < count:
        widest, axis = 0, 0
        for pool in range(pools):
            for each in range(2):
                if spreads[each, pool] > spreads[axis, widest]:
                    widest, axis = pool, each
        members, above = 0, 0
        for i in range(weights.size):
            members += pool_of[i] == widest
            above += (pool_of[i] == widest) & (points[axis, i] > centres[axis, widest])
        if above in (0, members):
            break
        for i in range(weights.size):
            if pool_of[i] == widest and points[axis, i] > centres[axis, widest]:
                pool_of[i] = pools
        _measure(points, weights, pool_of, widest, centres, spreads, totals)
        _measure(points, weights, pool_of, pools, centres, spreads, totals)
        pools += 1
    return centres[:, :pools], totals[:pools]


@kernel
def _measure(
    points: Array, weights: Array, pool_of: Indices, pool: int, centres: Array, spreads: Array, totals: Array
) -> None:
    for axis in range(2):
        total, moment, spread = 0.0, 0.0, 0.0
        for i in range(weights.size):
            if pool_of[i] == pool:
                total, moment = total + weights[i], moment + weights[i] * points[axis, i]
        for i in range(weights.size):
            if pool_of[i] == pool:
                spread += weights[i] * (points[axis, i] - moment / total) ** 2
        centres[axis, pool], spreads[axis, pool], totals[pool] = moment / total, spread, total
