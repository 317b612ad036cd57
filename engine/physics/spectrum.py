"""Loads as the integrator takes them: a few levels, each with its share of the cycles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, Values, log
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.physics.pooling import pooled

MAX_LEVELS = 32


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
        # A window's loads are weighed again with each record, and always by their model's exponent.
        known: tuple[float, float] | None = self.__dict__.get("_damage")
        if known is None or known[0] != exponent:
            damage = float((self.share * _mean_tensile_power(self.high, self.low, exponent)).sum())
            known = self.__dict__["_damage"] = exponent, damage
        return known[1]

    def variation(self, exponent: float) -> float:
        """The coefficient of variation of one cycle's damage, if the levels come at random."""
        if not self.shuffled or (mean := self.damage(exponent)) < 1e-100:
            return 0.0
        each = _mean_tensile_power(self.high, self.low, exponent) / mean
        return float(np.sqrt(max((self.share * each**2).sum() - 1.0, 0.0)))


def same_load(one: Spectrum | None, other: Spectrum | None) -> bool:
    """By value, since a restored belief holds copies where a live one shares an object."""
    if one is None or other is None or one is other:
        return one is other
    if type(one) is not Spectrum or type(other) is not Spectrum:
        return False  # It is more than its levels, and stands in a history only once.
    pairs = (one.high, other.high), (one.low, other.low), (one.share, other.share)
    return one.period == other.period and all(np.array_equal(mine, theirs) for mine, theirs in pairs)


def _mean_tensile_power(high: Array, low: Array, exponent: float) -> Array:
    """For each level, over the samples."""
    powers: Array = np.minimum(np.maximum(high - np.maximum(low, 0.0), 0.0), 1e12) ** exponent
    return powers[:, 0] if powers.shape[1] == 1 else powers.mean(axis=1)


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
    """Any number of known levels as at most `MAX_LEVELS` that do the same damage, in rising order."""
    harmful = (high > 1e-100) & (high > low) & (share != 0.0)
    high, low, share = high[harmful], low[harmful], share[harmful]
    if high.size <= 8 * MAX_LEVELS:
        levels, index = np.unique(high + 1j * low, return_inverse=True)
        high, low, share = levels.real, levels.imag, np.bincount(index, share, levels.size).astype(float)
        high, low, share = high[share != 0.0], low[share != 0.0], share[share != 0.0]
    if high.size > MAX_LEVELS:
        high, low, share = pooled(high, low, share, exponent, MAX_LEVELS)
    if high.size == 0:
        high, low, share = np.zeros(1), np.zeros(1), np.ones(1)
    order = np.argsort(high, kind="stable")
    return Spectrum(high[order, None], low[order, None], share[order], peak)
