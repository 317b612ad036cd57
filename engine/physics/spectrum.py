"""Loads as the integrator takes them: a few levels, each with its share of the cycles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, Values, log
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached

MAX_LEVELS = 32
_FINE_BIN = 0.02


@stored
@dataclass(frozen=True, eq=False)
class Spectrum:
    """A stationary load, in MPa or kN."""

    high: Array
    """Each level's maximum: one row a level, with one column, or one for each sample if it is uncertain."""
    low: Array
    share: Array
    """How often each level occurs in a cycle. A negative share takes back a half cycle counted earlier."""
    peak: Values
    """The greatest load, which decides when the toughness is reached."""
    shuffled: bool = False
    """Whether levels come at random, so that a short life sees more or fewer of each than its share."""
    period: float = 0.0
    """The cycles after which the levels repeat in their order, or 0 if they have no order."""

    @cached
    def log_high(self) -> Array:
        return log(self.high)

    @cached
    def ratio(self) -> Array:
        """R = low/high, and 0 for a level that never opens the crack."""
        opens = self.high > 1e-100
        return np.where(opens, np.maximum(self.low / np.where(opens, self.high, 1.0), -1e6), 0.0)

    def damage(self, exponent: float) -> float:
        """The mean of (tensile range)^exponent over a cycle: what Paris' law would compare loads by."""
        return float((self.share * _tensile_power(self.high, self.low, exponent).mean(axis=1)).sum())

    def variation(self, exponent: float) -> float:
        """The coefficient of variation of one cycle's damage, if the levels come at random."""
        if not self.shuffled or (mean := self.damage(exponent)) < 1e-100:
            return 0.0
        each = _tensile_power(self.high, self.low, exponent).mean(axis=1) / mean
        return float(np.sqrt(max((self.share * each**2).sum() - 1.0, 0.0)))


def same_load(one: Spectrum | None, other: Spectrum | None) -> bool:
    """By value, since a restored belief holds copies where a live one shares an object."""
    if one is None or other is None or one is other:
        return one is other
    pairs = (one.high, other.high), (one.low, other.low), (one.share, other.share)
    return one.period == other.period and all(np.array_equal(mine, theirs) for mine, theirs in pairs)


def _tensile_power(high: Array, low: Array, exponent: float) -> Array:
    return np.clip(high - np.maximum(low, 0.0), 0.0, 1e12) ** exponent


def spectrum_of(levels: Sequence[tuple[Values, Values]], counts: Sequence[float]) -> Spectrum:
    """The spectrum of these (maximum, minimum) levels, in their order."""
    ends = np.array(np.broadcast_arrays(*(np.atleast_1d(end) for level in levels for end in level)), dtype=float)
    high, low = ends[0::2].copy(), np.minimum(ends[1::2], ends[0::2])
    peak = high.max(axis=0)
    return Spectrum(high, low, np.array(counts) / sum(counts), peak if peak.size > 1 else float(peak[0]))


def mixture(parts: Sequence[tuple[Spectrum, float]], cycles: float, exponent: float) -> Spectrum:
    """Known loads, each acting for so many cycles, as one load spread evenly over `cycles`."""
    high = np.concatenate([part.high[:, 0] for part, _ in parts])
    low = np.concatenate([part.low[:, 0] for part, _ in parts])
    counts = np.concatenate([part.share * count for part, count in parts])
    return condense(high, low, counts / cycles, max(float(part.peak) for part, _ in parts), exponent)


def condense(high: Array, low: Array, share: Array, peak: float, exponent: float) -> Spectrum:
    """Any number of known levels as at most `MAX_LEVELS`, in rising order.

    Like levels are pooled so that the damage under a power law of this exponent is kept exactly. Under another
    law it is kept to second order in the pools' widths, which are narrowest where the damage is.
    """
    harmful = (high > 1e-100) & (high > low) & (share != 0.0)
    high, low, share = high[harmful], low[harmful], share[harmful]
    if high.size <= 8 * MAX_LEVELS:
        levels, index = np.unique(high + 1j * low, return_inverse=True)
        high, low, share = levels.real, levels.imag, np.bincount(index, share, levels.size).astype(float)
        high, low, share = high[share != 0.0], low[share != 0.0], share[share != 0.0]
    if high.size > MAX_LEVELS:
        high, low, share = _pooled(high, low, share, exponent)
    if high.size == 0:
        high, low, share = np.zeros(1), np.zeros(1), np.ones(1)
    order = np.argsort(high, kind="stable")
    return Spectrum(high[order, None], low[order, None], share[order], peak)


def _pooled(high: Array, low: Array, share: Array, exponent: float) -> tuple[Array, Array, Array]:
    tensile = high - np.maximum(low, 0.0)
    scale = tensile.max()
    # The rate depends less on the ratio than on the range, so the ratio's axis is drawn at half scale.
    points = np.array([np.log(tensile / scale).clip(-15.0), 0.5 * np.log(((high - low) / high).clip(1e-6, 100.0))])
    damage = share * np.exp(exponent * points[0])
    pools = _split(*_binned(points[:, damage > 0], damage[damage > 0]), MAX_LEVELS - 8 * bool((damage < 0).any()))
    pools += [(centre, -total) for centre, total in _split(*_binned(points[:, damage < 0], -damage[damage < 0]), 8)]
    centres, totals = np.array([centre for centre, _ in pools]), np.array([total for _, total in pools])
    ratio = 1.0 - np.exp(2.0 * centres[:, 1])
    high = scale * np.exp(centres[:, 0]) / (1.0 - np.maximum(ratio, 0.0))
    return high, ratio * high, totals * np.exp(-exponent * centres[:, 0])


def _binned(points: Array, damage: Array) -> tuple[Array, Array]:
    """The centres of damage in a fine grid, which bounds the work of `_split` however many cycles came."""
    if damage.size <= 2000:
        return points, damage
    cells = ((points - points.min(axis=1, keepdims=True)) / _FINE_BIN).astype(np.intp)
    key = cells[0] * (cells[1].max() + 1) + cells[1]
    totals = np.bincount(key, damage).astype(float)
    used = totals > 0
    return np.array([np.bincount(key, damage * axis)[used] for axis in points]) / totals[used], totals[used]


def _split(points: Array, damage: Array, count: int) -> list[tuple[Array, float]]:
    """Centres and totals of pools, made by cutting the pool with the most spread at its centre, again and again."""

    def pool(members: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
        centre = (members * weights).sum(axis=1) / weights.sum()
        return ((members - centre[:, None]) ** 2 * weights).sum(axis=1), centre, members, weights

    pools = [pool(points, damage)] if damage.size else []
    while 0 < len(pools) < count:
        widest = max(range(len(pools)), key=lambda index: max(pools[index][0]))
        spread, centre, members, weights = pools[widest]
        axis = spread.argmax()
        above = members[axis] > centre[axis]
        if above.all() or not above.any():
            break
        pools[widest : widest + 1] = [pool(members[:, side], weights[side]) for side in (above, ~above)]
    return [(centre, float(weights.sum())) for _, centre, _, weights in pools]
